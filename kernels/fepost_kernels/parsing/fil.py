"""The records of an Abaqus results file: a length, a key and attributes, in words of 8 bytes.

Both kernels stop at the first record that their input does not hold whole, and return the number
of records before it, its position, and whether it is sound as far as it goes.
"""

import numpy as np

from fepost_kernels.jit import Array, helper, inline, kernel
from fepost_kernels.parsing.numbers import (
    FAILED,
    MINUS,
    NEWLINE,
    NOUGHT,
    PLUS,
    POINT,
    RETURN,
    SPACE,
    STAR,
    ZERO,
    fixed_integer,
    is_digit,
)

LONGEST_RECORD = 4096  # words; Abaqus keeps to 513
SHORTEST_ITEM = 4  # characters, as in "I 11"
_SHORT = -2  # the text ends inside an item
_TEXT, _DOUBLE, _SINGLE, _INTEGER = b"ADEI"
_REAL_WIDTH, _DECIMALS = 22, 15
_UPPER_N = ord("N")
_REACH = 308
_POWERS = np.array([float(10**power) for power in range(_REACH + 1)])


@inline
def _take(text: Array, at: int, count: int, item: Array) -> int:
    """Copy characters to ``item``. An item may run over the end of a line."""
    taken = 0
    while taken < count:
        if at >= len(text):
            return _SHORT
        byte = text[np.uint64(at)]
        item[np.uint64(taken)] = byte
        taken += (byte != NEWLINE) & (byte != RETURN)
        at += 1
    return at


@inline
def _real(item: Array) -> float:
    """`` 1.234567890123456D+01``, or ``-100`` in place of ``D+01``. Infinity for anything else."""
    valid = ((item[0] == SPACE) | (item[0] == MINUS)) & (item[2] == POINT)
    mantissa = np.int64(item[1]) - ZERO
    valid &= is_digit(np.int64(item[1]))
    for place in range(3, 3 + _DECIMALS):
        valid &= is_digit(np.int64(item[place]))
        mantissa = mantissa * 10 + np.int64(item[place]) - ZERO
    at = 18 + ((item[18] == _DOUBLE) | (item[18] == _SINGLE))
    power = fixed_integer(item, at + 1, _REAL_WIDTH - at - 1)
    if not valid or power == FAILED or not ((item[at] == PLUS) | (item[at] == MINUS)):
        return np.nan if _is_word(item) else np.inf
    power = (-power if item[at] == MINUS else power) - _DECIMALS
    if abs(power) > _REACH:
        return 0.0 if power < 0 else np.nan
    size = mantissa / _POWERS[-power] if power < 0 else mantissa * _POWERS[power]
    return float(-size if item[0] == MINUS else size)


@inline
def _is_word(item: Array) -> bool:
    """``NaN`` or ``Infinity``: no digit, and an N in either case."""
    has_n, has_digit = False, False
    for place in range(_REAL_WIDTH):
        has_n |= item[place] | SPACE == _UPPER_N | SPACE
        has_digit |= bool(is_digit(np.int64(item[place])))
    return has_n and not has_digit


@inline
def _integer(text: Array, at: int, item: Array) -> tuple[int, int]:
    """Two characters give the width of the rest."""
    at = _take(text, at, 2, item)
    if at < 0:
        return 0, at
    width = fixed_integer(item, 0, 2)
    if not 0 < width <= 11:
        return 0, FAILED
    at = _take(text, at, width, item)
    if at < 0:
        return 0, at
    is_negative = item[0] == MINUS
    value = fixed_integer(item, int(is_negative), width - is_negative)
    return (-value if is_negative else value), (at if 0 <= value < 2**31 else FAILED)


@helper
def _word(text: Array, at: int, item: Array, words: Array, reals: Array, row: int) -> int:
    """Store the next item, and return its end."""
    at = _take(text, at, 1, item)
    if at < 0:
        return at
    if item[0] == _INTEGER:
        words[row], at = _integer(text, at, item)
        return at
    if item[0] == _TEXT:
        at = _take(text, at, 8, item)
        words[row] = 0
        for place in range(8):
            words[row] |= np.int64(item[place]) << (8 * place)
        return at
    if item[0] != _DOUBLE and item[0] != _SINGLE:
        return FAILED
    at = _take(text, at, _REAL_WIDTH, item)
    reals[row] = _real(item)
    return FAILED if at >= 0 and reals[row] == np.inf else at


@kernel
def text_records(
    text: Array, item: Array, words: Array, reals: Array, starts: Array, offsets: Array
) -> tuple[int, int, bool]:
    """Turn text into the words of the binary form. ``reals`` is a view of ``words``.

    ``item`` has room for 22 bytes, and the other arrays for one more than the text has items.
    """
    at = count = used = NOUGHT
    while True:
        while at < len(text) and text[at] <= SPACE and text[at] != 0:
            at += 1
        if at == len(text) or text[at] != STAR:
            return count, at, at == len(text)
        end = _word(text, at + 1, item, words, reals, used)
        length = words[used]
        if end >= 0 and not 2 <= length <= LONGEST_RECORD:
            return count, at, False
        row = 1
        while end >= 0 and row < length:
            end = _word(text, end, item, words, reals, used + row)
            row += 1
        if end < 0:
            return count, at, end == _SHORT
        starts[count], offsets[count] = used, at
        at, count, used = end, count + 1, used + length


@kernel
def binary_records(words: Array, starts: Array) -> tuple[int, int, bool]:
    """Fill ``starts``, which has room for half as many entries as there are words."""
    at = count = NOUGHT
    while at < len(words):
        length = words[at] & 0xFFFFFFFF
        if not 2 <= length <= LONGEST_RECORD:
            return count, at, False
        if at + length > len(words):
            break
        starts[count] = at
        at, count = at + length, count + 1
    return count, at, True
