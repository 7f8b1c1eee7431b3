"""Lines of numbers in free format, as decks and listings have them."""

import numpy as np

from fepost_kernels.jit import Array, helper, inline, kernel
from fepost_kernels.parsing.numbers import (
    COMMA,
    FAILED,
    LOWER_D,
    LOWER_E,
    MINUS,
    NEWLINE,
    NOUGHT,
    PLUS,
    POINT,
    SPACE,
    ZERO,
    byte_at,
    is_digit,
    skip_blanks,
)

_CASE = 32
_FULL = 10**17  # further digits of a mantissa no longer count
_LARGEST_POWER = 300
_POWERS = np.array([float(10**power) for power in range(_LARGEST_POWER + 1)])


@inline
def _sign(text: Array, at: int) -> tuple[int, int]:
    byte = byte_at(text, at)
    return (-1 if byte == MINUS else 1), at + ((byte == MINUS) | (byte == PLUS))


@inline
def _mantissa(text: Array, at: int, value: int) -> tuple[int, int, int]:
    """Append digits to ``value``. Also returns how many were too many, and their end."""
    dropped = NOUGHT
    while is_digit(byte_at(text, at)):
        if value < _FULL:
            value = value * 10 + int(byte_at(text, at) - ZERO)
        else:
            dropped += 1
        at += 1
    return value, dropped, at


@inline
def _exponent(text: Array, at: int) -> tuple[int, int]:
    """``E3``, ``d-03`` or Fortran's bare ``-100``. Without one, the position stays."""
    letter = byte_at(text, at) | _CASE
    lettered = (letter == LOWER_E) | (letter == LOWER_D)
    sign, first = _sign(text, at + lettered)
    power, _, end = _mantissa(text, first, NOUGHT)
    if first == at or not (1 if lettered else 3) <= end - first <= 3:
        return 0, at
    return sign * power, end


@helper
def _number(text: Array, start: int, commas: bool) -> tuple[float, int]:
    """The value and its end, or FAILED."""
    sign, first = _sign(text, start)
    value, power, at = _mantissa(text, first, NOUGHT)
    digits = at - first
    if byte_at(text, at) == POINT or (byte_at(text, at) == COMMA and not commas):
        value, dropped, end = _mantissa(text, at + 1, value)
        digits, power, at = digits + end - at - 1, power - (end - at - 1 - dropped), end
    exponent, at = _exponent(text, at)
    power += exponent
    after = byte_at(text, at)
    if digits == 0 or power > _LARGEST_POWER - 20:
        return np.nan, FAILED
    if after > SPACE and not (commas and after == COMMA):
        return np.nan, FAILED
    size = _POWERS[min(abs(power), _LARGEST_POWER)]
    return sign * (value / size if power < 0 else value * size), at


@helper
def _word_end(text: Array, at: int, words: Array) -> int:
    """The end of one of ``words``, which are rows of lower-case bytes and zeros, or FAILED."""
    for row in range(len(words)):
        size = NOUGHT
        while words[row, size] and byte_at(text, at + size) | _CASE == words[row, size]:
            size += 1
        if not words[row, size] and byte_at(text, at + size) <= SPACE:
            return at + size
    return FAILED


@kernel
def read_lines(text: Array, commas: bool, words: Array, values: Array, places: Array) -> int:
    """Read the numbers that begin each line that is not blank. Returns the number of such lines.

    ``values`` is (lines, most numbers). ``places`` is (lines, 3): where the line begins, how many
    numbers it gave, and where its other text begins (FAILED without any). With ``commas`` these
    separate the entries, and an empty one is 0. Each of ``words`` stands for NaN.
    """
    at = line = NOUGHT
    while at < len(text) and line < len(values):
        start, count = at, NOUGHT
        at = skip_blanks(text, at)
        while count < values.shape[1] and byte_at(text, at) != NEWLINE:
            value, end = _number(text, at, commas)
            if end == FAILED and commas and byte_at(text, at) == COMMA:
                value, end = 0.0, at
            elif end == FAILED:
                end = _word_end(text, at, words)
            if end == FAILED:
                break
            end = skip_blanks(text, end)
            if commas and byte_at(text, end) != NEWLINE:
                if byte_at(text, end) != COMMA:
                    break
                end = skip_blanks(text, end + 1)
            values[line, count], count, at = value, count + 1, end
        rest = FAILED if byte_at(text, at) == NEWLINE else at
        if count or rest != FAILED:
            places[line, 0], places[line, 1], places[line, 2] = start, count, rest
            line += 1
        while byte_at(text, at) != NEWLINE:
            at += 1
        at += 1
    return line
