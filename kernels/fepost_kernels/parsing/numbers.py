"""Read single numbers, and lists of integers, from text.

Every byte is fetched through `byte_at`, or after a check of the length, so no text can lead a
kernel outside its buffer. A helper that finds no number returns the position FAILED. Tests are
joined with `&` and `|` where that spares a branch, and an unsigned index spares the test for a
negative one.
"""

from fractions import Fraction
from math import frexp, ldexp

import numpy as np

from fepost_kernels.jit import Array, helper, inline, kernel

FAILED = -1
FIELD_WIDTH = 12  # of " 1.23456E+01"
POWERS_OF_TEN = np.array([float(10**power) for power in range(309)])

TAB, NEWLINE, RETURN, SPACE = b"\t\n\r "
HASH, OPEN_BRACKET, CLOSE_BRACKET, STAR, PLUS, COMMA, MINUS, POINT, ZERO = b"#()*+,-.0"
LOWER_A, LOWER_D, LOWER_E, LOWER_F, LOWER_I, LOWER_N, LOWER_Z, UPPER_E = b"adefinzE"
CASE_BIT = 32  # setting it makes a letter lower-case

_MAX_DIGITS = 18  # that an int64 holds
_MAX_EXACT_POWER = 22  # of ten, that a float64 holds exactly
_MAX_SPLIT_POWER = 280
_TAIL_ERROR = 2.0**-50


def _split_power(power: int) -> tuple[float, float]:
    """Return ten to this power in two parts: its first 26 bits, and the rest."""
    exact = Fraction(10) ** power
    fraction, exponent = frexp(exact)
    head = ldexp(int(fraction * 2**26), exponent - 26)
    return head, float(exact - Fraction(head))


_SPLIT_POWERS = np.array(
    [_split_power(power) for power in range(-_MAX_SPLIT_POWER, _MAX_SPLIT_POWER + 1)]
)


@inline
def byte_at(text: Array, position: int) -> np.int64:
    """Return a byte of the text, or a line feed beyond both of its ends."""
    return np.int64(text[np.uint64(position)] if 0 <= position < len(text) else NEWLINE)


@inline
def _unchecked_byte(text: Array, position: int) -> np.int64:
    """Return a byte whose position the caller has checked."""
    return np.int64(text[np.uint64(position)])


@inline
def is_digit(byte: np.int64) -> np.bool_:
    return np.uint64(byte - ZERO) < np.uint64(10)


@inline
def is_sign(byte: np.int64) -> bool:
    return (byte == PLUS) | (byte == MINUS)


@inline
def _is_decimal_mark(byte: np.int64) -> bool:
    return (byte == POINT) | (byte == COMMA)


@inline
def skip_blanks(text: Array, position: int) -> int:
    """Return the next position that holds no space, tab or carriage return."""
    byte = byte_at(text, position)
    while (byte == SPACE) | (byte == RETURN) | (byte == TAB):
        position += 1
        byte = byte_at(text, position)
    return position


@inline
def _skip_letters(text: Array, position: int) -> int:
    while LOWER_A <= (byte_at(text, position) | CASE_BIT) <= LOWER_Z:
        position += 1
    return position


@inline
def _read_digits(text: Array, position: int, value: int) -> tuple[int, int]:
    """Append a run of digits to `value`. Return that, and the end of the run."""
    while is_digit(byte_at(text, position)):
        value = value * 10 + int(byte_at(text, position) - ZERO)
        position += 1
    return value, position


@inline
def fixed_integer(text: Array, start: int, width: int) -> int:
    """Return the unsigned integer that is aligned to the right in a field, or FAILED."""
    value = 0
    has_digits = False
    is_valid = True
    for position in range(start, start + width):
        byte = byte_at(text, position)
        is_numeral = bool(is_digit(byte))
        is_valid &= is_numeral | ((byte == SPACE) & (not has_digits))
        has_digits |= is_numeral
        value = value * 10 + int(byte & 15)  # a space counts as 0
    return value if is_valid & has_digits else FAILED


@inline
def _times_power_of_ten(mantissa: int, power: int) -> float:
    """Return `mantissa * 10**power` correctly rounded, or infinity where that is not certain."""
    if mantissa < 2**53 and abs(power) <= _MAX_EXACT_POWER:
        return mantissa / POWERS_OF_TEN[-power] if power < 0 else mantissa * POWERS_OF_TEN[power]
    if mantissa < 2**27 and abs(power) <= _MAX_SPLIT_POWER:
        head = mantissa * _SPLIT_POWERS[power + _MAX_SPLIT_POWER, 0]  # this product is exact
        tail = mantissa * _SPLIT_POWERS[power + _MAX_SPLIT_POWER, 1]
        if head + tail * (1 - _TAIL_ERROR) == head + tail * (1 + _TAIL_ERROR):
            return head + tail
    return np.inf


@inline
def read_usual_real(text: Array, start: int) -> float:
    """Return the value of a field just like " 1.23456E+01", or infinity for anything else."""
    if start < 0 or start + FIELD_WIDTH >= len(text):
        return np.inf
    sign = _unchecked_byte(text, start)
    power_sign = _unchecked_byte(text, start + 9)
    is_valid = ((sign == SPACE) | (sign == MINUS)) & is_sign(power_sign)
    is_valid &= _unchecked_byte(text, start + 2) == POINT
    is_valid &= _unchecked_byte(text, start + 8) == UPPER_E
    is_valid &= ~is_digit(_unchecked_byte(text, start + FIELD_WIDTH))
    mantissa = power = np.int64(0)
    for offset in (1, 3, 4, 5, 6, 7):
        byte = _unchecked_byte(text, start + offset)
        is_valid &= is_digit(byte)
        mantissa = mantissa * 10 + byte - ZERO
    for offset in (10, 11):
        byte = _unchecked_byte(text, start + offset)
        is_valid &= is_digit(byte)
        power = power * 10 + byte - ZERO
    if not is_valid:
        return np.inf
    power *= COMMA - power_sign  # the comma lies between plus and minus, so this is 1 or -1
    size = _times_power_of_ten(int(mantissa), int(power) - 5)
    return size * (1.0 - 2.0 * (sign == MINUS))


@helper
def _non_finite_end(text: Array, start: int) -> int:
    """Return the end of "NaN", "NAN(IND)", "Infinity" or a Fortran field of stars, or FAILED."""
    if byte_at(text, start) == STAR:
        for position in range(start, start + FIELD_WIDTH):
            if byte_at(text, position) != STAR:
                return FAILED
        return start + FIELD_WIDTH
    first = byte_at(text, start) | CASE_BIT
    second = byte_at(text, start + 1) | CASE_BIT
    third = byte_at(text, start + 2) | CASE_BIT
    is_nan = (first == LOWER_N) & (second == LOWER_A) & (third == LOWER_N)
    is_infinity = (first == LOWER_I) & (second == LOWER_N) & (third == LOWER_F)
    if not (is_nan | is_infinity):
        return FAILED
    end = _skip_letters(text, start)
    if byte_at(text, end) != OPEN_BRACKET:
        return end
    end = _skip_letters(text, end + 1)
    return end + 1 if byte_at(text, end) == CLOSE_BRACKET else FAILED


@helper
def _read_exponent(text: Array, start: int) -> tuple[int, int]:
    """Return the value and the end of "E+01", "D-001" or Fortran's bare "-100".

    Without an exponent, return 0 and `start`.
    """
    letter = byte_at(text, start) | CASE_BIT
    has_letter = (letter == LOWER_E) | (letter == LOWER_D)
    sign = byte_at(text, start + has_letter)
    if not is_sign(sign):
        return 0, start
    first_digit = start + has_letter + 1
    power, end = _read_digits(text, first_digit, 0)
    if _is_decimal_mark(byte_at(text, end)):  # the last digit begins the next number
        power //= 10
        end -= 1
    min_digits = 2 if has_letter else 3
    if not min_digits <= end - first_digit <= 3:
        return 0, start
    return (-power if sign == MINUS else power), end


@helper
def read_any_real(text: Array, start: int) -> tuple[float, int]:
    """Return the next number and its end, however C or Fortran wrote it, with or without a gap.

    Words for what is not finite give NaN. Infinity stands for a number that needs exact arithmetic.
    A number without an exponent must fill its field, or it could be the stump of a longer one.
    """
    position = skip_blanks(text, start)
    sign = -1.0 if byte_at(text, position) == MINUS else 1.0
    first_digit = position + is_sign(byte_at(text, position))
    mantissa, point = _read_digits(text, first_digit, 0)
    if not _is_decimal_mark(byte_at(text, point)):
        return np.nan, _non_finite_end(text, first_digit)
    if byte_at(text, point + 1) == HASH:  # as in -1.#IND0E+00
        position = _read_digits(text, _skip_letters(text, point + 2), 0)[1]
        return np.nan, _read_exponent(text, position - is_sign(byte_at(text, position)))[1]
    mantissa, mantissa_end = _read_digits(text, point + 1, mantissa)
    power, end = _read_exponent(text, mantissa_end)
    digits = mantissa_end - first_digit - 1
    if digits == 0 or (end == mantissa_end and end - start != FIELD_WIDTH):
        return np.nan, FAILED
    if digits > _MAX_DIGITS:
        return np.inf, end
    decimals = mantissa_end - point - 1
    return sign * _times_power_of_ten(mantissa, power - decimals), end


@kernel
def listed_integers(text: Array, leading: bool, values: Array) -> int:
    """Fill `values` from a list with commas, or with `leading` from the first entry of each line.

    Return how many there are, or FAILED if the list holds anything else.
    """
    position = count = 0
    while position < len(text):
        byte = byte_at(text, position)
        if (byte <= SPACE) | (byte == COMMA):
            position += 1
            continue
        value, end = _read_digits(text, position, 0)
        if not 0 < end - position <= _MAX_DIGITS or count == len(values):
            return FAILED
        values[count] = value
        count += 1
        position = end
        while leading and byte_at(text, position) != NEWLINE:
            position += 1
    return count
