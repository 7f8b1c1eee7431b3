"""Numbers from text held as an array of bytes.

Every byte is fetched through ``byte_at``, or after a check of the length, so no text can lead a
kernel outside its buffer. A helper that finds no number returns the position ``FAILED``.
"""

from fractions import Fraction
from math import frexp, ldexp

import numpy as np

from fepost_kernels.jit import Array, helper, inline, kernel

FAILED = -1
TAB, NEWLINE, RETURN, SPACE = b"\t\n\r "
HASH, OPEN, CLOSE, STAR, PLUS, COMMA, MINUS, POINT, ZERO = b"#()*+,-.0"
LOWER_A, LOWER_D, LOWER_E, LOWER_F, LOWER_I, LOWER_N, LOWER_Z = b"adefinz"
FIELD = 12  # the width of " 1.23456E+01"
NOUGHT: int = np.int64(0)  # type: ignore[assignment]
"""A literal 0 would have numba compile each helper that gets it a second time."""

_CASE = 32
_MOST_DIGITS = 18  # that an int64 holds
_EXACT = np.array([float(10**power) for power in range(23)])
_REACH = 280
_SLACK = 2.0**-50


def _split_power(power: int) -> tuple[float, float]:
    """Ten to this power, as its first 26 bits and the rest."""
    exact = Fraction(10) ** power
    fraction, exponent = frexp(exact)
    head = ldexp(int(fraction * 2**26), exponent - 26)
    return head, float(exact - Fraction(head))


_SPLIT = np.array([_split_power(power) for power in range(-_REACH, _REACH + 1)])


@inline
def byte_at(text: Array, at: int) -> np.int64:
    """Line feeds lie beyond both ends."""
    return np.int64(text[np.uint64(at)] if 0 <= at < len(text) else NEWLINE)


@inline
def is_digit(byte: np.int64) -> np.bool_:
    return np.uint64(byte - ZERO) < np.uint64(10)


@inline
def _is_point(byte: np.int64) -> bool:
    return (byte == POINT) | (byte == COMMA)


@inline
def _is_sign(byte: np.int64) -> bool:
    return (byte == PLUS) | (byte == MINUS)


@inline
def skip_blanks(text: Array, at: int) -> int:
    byte = byte_at(text, at)
    while (byte == SPACE) | (byte == RETURN) | (byte == TAB):
        at += 1
        byte = byte_at(text, at)
    return at


@inline
def _digits(text: Array, at: int, value: int) -> tuple[int, int]:
    """Append a run of digits to ``value``."""
    while is_digit(byte_at(text, at)):
        value = value * 10 + int(byte_at(text, at) - ZERO)
        at += 1
    return value, at


@inline
def fixed_integer(text: Array, at: int, width: int) -> int:
    """The whole number that ends a field of this width, or FAILED."""
    value, started, valid = 0, False, True
    for place in range(at, at + width):
        byte = byte_at(text, place)
        digit = bool(is_digit(byte))
        valid &= digit | ((byte == SPACE) & (not started))
        started |= digit
        value = value * 10 + int(byte & 15)  # a space counts as 0
    return value if valid & started else FAILED


@inline
def _scale(mantissa: int, power: int) -> float:
    """``mantissa * 10**power``, correctly rounded; infinity where that is not certain."""
    if mantissa < 2**53 and -len(_EXACT) < power < len(_EXACT):
        return mantissa / _EXACT[-power] if power < 0 else mantissa * _EXACT[power]
    if mantissa < 2**27 and abs(power) <= _REACH:
        head = mantissa * _SPLIT[power + _REACH, 0]  # exact
        tail = mantissa * _SPLIT[power + _REACH, 1]
        if head + tail * (1 - _SLACK) == head + tail * (1 + _SLACK):
            return head + tail
    return np.inf


@inline
def usual_real(text: Array, at: int) -> float:
    """The value of a field just like `` 1.23456E+01``; infinity for anything else."""
    if at < 0 or at + FIELD >= len(text):
        return np.inf
    sign, power_sign = _sure(text, at), _sure(text, at + 9)
    valid = ((sign == SPACE) | (sign == MINUS)) & _is_sign(power_sign)
    valid &= (_sure(text, at + 2) == POINT) & (_sure(text, at + 8) == LOWER_E - _CASE)
    valid &= ~is_digit(_sure(text, at + FIELD))
    mantissa = power = np.int64(0)
    for place in (1, 3, 4, 5, 6, 7):
        valid &= is_digit(_sure(text, at + place))
        mantissa = mantissa * 10 + _sure(text, at + place) - ZERO
    for place in (10, 11):
        valid &= is_digit(_sure(text, at + place))
        power = power * 10 + _sure(text, at + place) - ZERO
    if not valid:
        return np.inf
    size = _scale(int(mantissa), int(power * (COMMA - power_sign)) - 5)  # "+,-" are neighbours
    return size * (1.0 - 2.0 * (sign == MINUS))


@inline
def _sure(text: Array, at: int) -> np.int64:
    """A byte whose position the caller has checked."""
    return np.int64(text[np.uint64(at)])


@inline
def _skip_letters(text: Array, at: int) -> int:
    while LOWER_A <= byte_at(text, at) | _CASE <= LOWER_Z:
        at += 1
    return at


@helper
def _word_end(text: Array, at: int) -> int:
    """The end of ``NaN``, ``NAN(IND)``, ``Infinity`` or a Fortran field of stars."""
    if byte_at(text, at) == STAR:
        for place in range(at, at + FIELD):
            if byte_at(text, place) != STAR:
                return FAILED
        return at + FIELD
    one = byte_at(text, at) | _CASE
    two = byte_at(text, at + 1) | _CASE
    three = byte_at(text, at + 2) | _CASE
    is_nan = (one == LOWER_N) & (two == LOWER_A) & (three == LOWER_N)
    if not (is_nan | ((one == LOWER_I) & (two == LOWER_N) & (three == LOWER_F))):
        return FAILED
    at = _skip_letters(text, at)
    if byte_at(text, at) != OPEN:
        return at
    at = _skip_letters(text, at + 1)
    return at + 1 if byte_at(text, at) == CLOSE else FAILED


@helper
def _exponent(text: Array, at: int) -> tuple[int, int]:
    """``E+01``, ``D-001`` or Fortran's bare ``-100``. Without one, the position stays."""
    letter = byte_at(text, at) | _CASE
    lettered = (letter == LOWER_E) | (letter == LOWER_D)
    sign = byte_at(text, at + lettered)
    if not _is_sign(sign):
        return 0, at
    first = at + lettered + 1
    power, end = _digits(text, first, NOUGHT)
    if _is_point(byte_at(text, end)):  # the last digit begins the next number
        power, end = power // 10, end - 1
    if not 3 - lettered <= end - first <= 3:
        return 0, at
    return (-power if sign == MINUS else power), end


@helper
def any_real(text: Array, start: int) -> tuple[float, int]:
    """The next number and its end, however C or Fortran wrote it, with or without a gap.

    Words for what is not finite give NaN. Infinity stands for a number that needs exact arithmetic.
    A number without an exponent must fill its field, or it could be the stump of a longer one.
    """
    at = skip_blanks(text, start)
    sign = -1.0 if byte_at(text, at) == MINUS else 1.0
    first = at + _is_sign(byte_at(text, at))
    mantissa, point = _digits(text, first, NOUGHT)
    if not _is_point(byte_at(text, point)):
        return np.nan, _word_end(text, first)
    if byte_at(text, point + 1) == HASH:  # -1.#IND0E+00
        at = _digits(text, _skip_letters(text, point + 2), NOUGHT)[1]
        return np.nan, _exponent(text, at - _is_sign(byte_at(text, at)))[1]
    mantissa, at = _digits(text, point + 1, mantissa)
    power, end = _exponent(text, at)
    if at - first == 1 or (end == at and end - start != FIELD):
        return np.nan, FAILED
    if at - first - 1 > _MOST_DIGITS:
        return np.inf, end
    return sign * _scale(mantissa, power - (at - point - 1)), end


@kernel
def listed_integers(text: Array, leading: bool, values: Array) -> int:
    """Fill ``values`` from a list with commas, or from the ``leading`` entry of each line.

    Returns how many there are, or FAILED if the list holds anything else.
    """
    at = count = NOUGHT
    while at < len(text):
        byte = byte_at(text, at)
        if (byte <= SPACE) | (byte == COMMA):
            at += 1
            continue
        value, end = _digits(text, at, NOUGHT)
        if not 0 < end - at <= _MOST_DIGITS or count == len(values):
            return FAILED
        values[count] = value
        count, at = count + 1, end
        while leading and byte_at(text, at) != NEWLINE:
            at += 1
    return count
