"""Read lines of numbers in free format, as decks and listings have them."""

import numpy as np

from fepost_kernels.jit import Array, helper, inline, kernel
from fepost_kernels.parsing.numbers import (
    CASE_BIT,
    COMMA,
    FAILED,
    LOWER_D,
    LOWER_E,
    MINUS,
    NEWLINE,
    POINT,
    POWERS_OF_TEN,
    SPACE,
    ZERO,
    byte_at,
    is_digit,
    is_sign,
    skip_blanks,
)

_FULL_MANTISSA = 10**17  # further digits no longer count
_MAX_POWER = 300


@inline
def _read_sign(text: Array, position: int) -> tuple[int, int]:
    """Return 1 or -1, and the position after the sign if there is one."""
    byte = byte_at(text, position)
    return (-1 if byte == MINUS else 1), position + is_sign(byte)


@inline
def _read_digits(text: Array, position: int, value: int) -> tuple[int, int, int]:
    """Append digits to `value`. Return that, how many digits did not fit in it, and their end."""
    dropped = 0
    while is_digit(byte_at(text, position)):
        if value < _FULL_MANTISSA:
            value = value * 10 + int(byte_at(text, position) - ZERO)
        else:
            dropped += 1
        position += 1
    return value, dropped, position


@inline
def _read_exponent(text: Array, start: int) -> tuple[int, int]:
    """Return the value and the end of "E3", "d-03" or Fortran's bare "-100", or 0 and `start`."""
    letter = byte_at(text, start) | CASE_BIT
    has_letter = (letter == LOWER_E) | (letter == LOWER_D)
    sign, first_digit = _read_sign(text, start + has_letter)
    power, _, end = _read_digits(text, first_digit, 0)
    min_digits = 1 if has_letter else 3
    if first_digit == start or not min_digits <= end - first_digit <= 3:
        return 0, start
    return sign * power, end


@helper
def _read_number(text: Array, start: int, commas: bool) -> tuple[float, int]:
    """Return a number and its end, or NaN and FAILED.

    Unless `commas` separate the entries, a comma may serve as the decimal point.
    """
    sign, first_digit = _read_sign(text, start)
    mantissa, power, position = _read_digits(text, first_digit, 0)
    digits = position - first_digit
    if byte_at(text, position) == POINT or (byte_at(text, position) == COMMA and not commas):
        mantissa, dropped, end = _read_digits(text, position + 1, mantissa)
        decimals = end - position - 1
        digits += decimals
        power -= decimals - dropped
        position = end
    exponent, position = _read_exponent(text, position)
    power += exponent
    next_byte = byte_at(text, position)
    if digits == 0 or power > _MAX_POWER - 20:  # the mantissa takes up to 18 more
        return np.nan, FAILED
    if next_byte > SPACE and not (commas and next_byte == COMMA):
        return np.nan, FAILED
    scale = POWERS_OF_TEN[min(abs(power), _MAX_POWER)]
    return sign * (mantissa / scale if power < 0 else mantissa * scale), position


@helper
def _word_end(text: Array, start: int, words: Array) -> int:
    """Return the end of whichever of `words` begins at `start`, in either case, or FAILED."""
    for row in range(len(words)):
        size = 0
        while words[row, size] and (byte_at(text, start + size) | CASE_BIT) == words[row, size]:
            size += 1
        if not words[row, size] and byte_at(text, start + size) <= SPACE:
            return start + size
    return FAILED


@kernel
def read_lines(text: Array, commas: bool, nan_words: Array, values: Array, layout: Array) -> int:
    """Read the numbers that begin each line that is not blank, and return the number of such lines.

    `values` (lines, columns) receives the numbers. `layout` (lines, 3) receives where each line
    begins, how many numbers it gave, and where its other text begins, or FAILED if it has none.

    With `commas`, these separate the entries, and an empty entry is 0. The rows of `nan_words` are
    lower-case words that end in zero bytes, and each of them stands for NaN.
    """
    position = line = 0
    while position < len(text) and line < len(values):
        line_start = position
        count = 0
        position = skip_blanks(text, position)
        while count < values.shape[1] and byte_at(text, position) != NEWLINE:
            value, end = _read_number(text, position, commas)
            if end == FAILED and commas and byte_at(text, position) == COMMA:
                value = 0.0
                end = position
            elif end == FAILED:
                end = _word_end(text, position, nan_words)
            if end == FAILED:
                break
            end = skip_blanks(text, end)
            if commas and byte_at(text, end) != NEWLINE:
                if byte_at(text, end) != COMMA:
                    break
                end = skip_blanks(text, end + 1)
            values[line, count] = value
            count += 1
            position = end
        other_text = FAILED if byte_at(text, position) == NEWLINE else position
        if count or other_text != FAILED:
            layout[line, 0] = line_start
            layout[line, 1] = count
            layout[line, 2] = other_text
            line += 1
        while byte_at(text, position) != NEWLINE:
            position += 1
        position += 1
    return line
