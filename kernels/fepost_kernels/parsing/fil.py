"""The records of an Abaqus results file: a length, a key and attributes, in words of 8 bytes.

In the text form a record begins with a star, and each word is an item that begins with a letter for
its type. Both kernels stop at the first record that their input does not hold whole. They return
the number of records before it, its position, and whether it is sound as far as it goes.
"""

import numpy as np

from fepost_kernels.jit import Array, helper, inline, kernel
from fepost_kernels.parsing.numbers import (
    CASE_BIT,
    FAILED,
    LOWER_N,
    MINUS,
    NEWLINE,
    POINT,
    POWERS_OF_TEN,
    RETURN,
    SPACE,
    STAR,
    ZERO,
    fixed_integer,
    is_digit,
    is_sign,
)

MIN_ITEM_WIDTH = 4  # characters, as in "I 11"
_MAX_RECORD_WORDS = 4096  # Abaqus keeps to 513
_TRUNCATED = -2  # in place of a position: the text ends inside an item
_STRING, _DOUBLE, _SINGLE, _INTEGER = b"ADEI"
_REAL_WIDTH = 22
_DECIMALS = 15


@inline
def _copy_characters(text: Array, position: int, count: int, item: Array) -> int:
    """Copy `count` characters to `item`, skipping line ends. Return their end or _TRUNCATED."""
    copied = 0
    while copied < count:
        if position >= len(text):
            return _TRUNCATED
        byte = text[np.uint64(position)]
        item[np.uint64(copied)] = byte
        copied += (byte != NEWLINE) & (byte != RETURN)
        position += 1
    return position


@inline
def _is_non_finite(item: Array) -> bool:
    """Return whether an item is like "NaN" or "Infinity": it has an N or n, and no digit."""
    has_n = has_digit = False
    for index in range(_REAL_WIDTH):
        has_n |= (item[index] | CASE_BIT) == LOWER_N
        has_digit |= bool(is_digit(np.int64(item[index])))
    return has_n and not has_digit


@inline
def _parse_real(item: Array) -> float:
    """Return the value of " 1.234567890123456D+01", which may have "-100" in place of "D+01".

    A number that is not finite gives NaN, and any other text gives infinity.
    """
    is_valid = ((item[0] == SPACE) | (item[0] == MINUS)) & (item[2] == POINT)
    mantissa = np.int64(item[1]) - ZERO
    is_valid &= is_digit(np.int64(item[1]))
    end = 3 + _DECIMALS
    for index in range(3, end):
        is_valid &= is_digit(np.int64(item[index]))
        mantissa = mantissa * 10 + np.int64(item[index]) - ZERO
    has_letter = (item[end] == _DOUBLE) | (item[end] == _SINGLE)
    sign_index = end + has_letter
    power = fixed_integer(item, sign_index + 1, _REAL_WIDTH - sign_index - 1)
    if not is_valid or power == FAILED or not is_sign(item[sign_index]):
        return np.nan if _is_non_finite(item) else np.inf
    power = (-power if item[sign_index] == MINUS else power) - _DECIMALS
    if abs(power) >= len(POWERS_OF_TEN):
        return 0.0 if power < 0 else np.nan
    size = mantissa / POWERS_OF_TEN[-power] if power < 0 else mantissa * POWERS_OF_TEN[power]
    return float(-size if item[0] == MINUS else size)


@inline
def _read_integer(text: Array, position: int, item: Array) -> tuple[int, int]:
    """Return an integer and its end. Its first two characters give the width of the rest."""
    position = _copy_characters(text, position, 2, item)
    if position < 0:
        return 0, position
    width = fixed_integer(item, 0, 2)
    if not 0 < width <= 11:
        return 0, FAILED
    position = _copy_characters(text, position, width, item)
    if position < 0:
        return 0, position
    is_negative = item[0] == MINUS
    size = fixed_integer(item, int(is_negative), width - is_negative)
    return (-size if is_negative else size), (position if 0 <= size < 2**31 else FAILED)


@helper
def _read_item(
    text: Array, position: int, item: Array, words: Array, reals: Array, index: int
) -> int:
    """Store the next item as the word `index`. Return its end, or FAILED, or _TRUNCATED."""
    position = _copy_characters(text, position, 1, item)
    if position < 0:
        return position
    if item[0] == _INTEGER:
        words[index], position = _read_integer(text, position, item)
        return position
    if item[0] == _STRING:
        position = _copy_characters(text, position, 8, item)
        words[index] = 0
        for character in range(8):
            words[index] |= np.int64(item[character]) << (8 * character)
        return position
    if item[0] != _DOUBLE and item[0] != _SINGLE:
        return FAILED
    position = _copy_characters(text, position, _REAL_WIDTH, item)
    reals[index] = _parse_real(item)
    return FAILED if position >= 0 and reals[index] == np.inf else position


@kernel
def text_records(
    text: Array, item: Array, words: Array, reals: Array, starts: Array, offsets: Array
) -> tuple[int, int, bool]:
    """Turn text into the `words` of the binary form, of which `reals` is a view.

    `starts` receives each record's first word, and `offsets` its position in the text. `item` is a
    work array of 22 bytes. The other arrays need room for one more entry than the text has items.
    """
    position = records = used_words = 0
    while True:
        while position < len(text) and 0 < text[position] <= SPACE:
            position += 1
        if position == len(text) or text[position] != STAR:
            return records, position, position == len(text)
        end = _read_item(text, position + 1, item, words, reals, used_words)
        length = words[used_words]
        if end >= 0 and not 2 <= length <= _MAX_RECORD_WORDS:
            return records, position, False
        index = 1
        while end >= 0 and index < length:
            end = _read_item(text, end, item, words, reals, used_words + index)
            index += 1
        if end < 0:
            return records, position, end == _TRUNCATED
        starts[records] = used_words
        offsets[records] = position
        position = end
        records += 1
        used_words += length


@kernel
def binary_records(words: Array, starts: Array) -> tuple[int, int, bool]:
    """Fill `starts` with each record's first word. It needs half as many entries as `words`."""
    position = records = 0
    while position < len(words):
        length = words[position] & 0xFFFFFFFF
        if not 2 <= length <= _MAX_RECORD_WORDS:
            return records, position, False
        if position + length > len(words):
            break
        starts[records] = position
        position += length
        records += 1
    return records, position, True
