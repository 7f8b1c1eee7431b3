"""The records of an Ansys results file: a length, flags, the values, and the length again.

The file is an array of 32-bit words. The values of a record may be packed:

- With _BIT_MASK they follow a count, and a mask of those that are not zero.
- With _WINDOWS they follow a count, as single values, runs and repeats among zeros.
- With both, they are a table whose columns are split into bands, each with its own windows.

No kernel reads or writes outside its arrays, whatever the words hold.
"""

import numpy as np

from fepost_kernels.jit import Array, helper, inline, kernel

# The flags are the highest bits of a record's second word.
FLAG_SHIFT = 27
_BIT_MASK = 1
_WINDOWS = 2
ZLIB = 4
_HALF_SIZE = 8  # int16 for int32, or float32 for float64
_INTEGER = 16

FRAMING_WORDS = 3  # the words of a record besides its values
BROKEN = -1  # in place of a count or a position
_UNDEFINED = 2.0**100  # the value that stands for NaN


@inline
def _wide_word(words: Array, position: int) -> int:
    """Return a word as 64 bits, so that no sum of words overflows."""
    return np.int64(words[position])  # type: ignore[return-value]


@inline
def _values_end(words: Array, start: int) -> int:
    """Return where the values of the record at `start` end, or BROKEN."""
    if start < 0 or start + FRAMING_WORDS > len(words):
        return BROKEN
    end = start + 2 + _wide_word(words, start)
    return end if start + 2 <= end < len(words) else BROKEN


@inline
def _half_words(flags: int) -> int:
    """Return the size of one value in units of 16 bits."""
    return (2 if flags & _INTEGER else 4) >> (1 if flags & _HALF_SIZE else 0)


@inline
def _read_value(words: Array, start: int, index: int, flags: int) -> float:
    """Return one of the values that follow one another from the word `start`."""
    if flags & _INTEGER:
        if flags & _HALF_SIZE:
            return float(np.int16(words[start + (index >> 1)] >> (16 * (index & 1))))
        return float(words[start + index])
    if flags & _HALF_SIZE:
        value = np.float64(np.int32(words[start + index]).view(np.float32))
    else:
        low = _wide_word(words, start + 2 * index)
        high = _wide_word(words, start + 2 * index + 1)
        value = np.int64((high << 32) | (low & 0xFFFFFFFF)).view(np.float64)
    return np.nan if value == _UNDEFINED else value


@helper
def _unpack_masked(words: Array, start: int, end: int, flags: int, out: Array) -> int:
    """Unpack values that have a bit mask, and return their count or BROKEN."""
    count = words[start]
    mask = words[start + 1]
    value_words = end - start - 2
    stored = 2 * value_words // _half_words(flags)
    if not 0 <= count <= 32:
        return BROKEN
    taken = 0
    for index in range(count):
        if (mask >> index) & 1:
            if taken == stored:
                return BROKEN
            if index < len(out):
                out[index] = _read_value(words, start + 2, taken, flags)
            taken += 1
    return count if (taken * _half_words(flags) + 1) // 2 == value_words else BROKEN


@helper
def _unpack_band(words: Array, position: int, end: int, flags: int, band: tuple, out: Array) -> int:
    """Unpack the windows of one band of a table, and return where they end, or BROKEN.

    A window begins with the index of its first value. If that is positive, one value follows.
    Otherwise it is negated, and a length follows: positive for a run, and negative for a repeat.
    """
    rows, columns, first_column, width = band
    if position >= end:
        return BROKEN
    windows = words[position]
    position += 1
    for _ in range(windows):
        if position + 2 > end:
            return BROKEN
        first = _wide_word(words, position)
        length = 1
        position += 1
        if first <= 0:
            first = -first
            length = _wide_word(words, position)
            position += 1
        window_end = position + max(length, 1) * (_half_words(flags) // 2)
        if window_end > end or first + abs(length) > rows * width:
            return BROKEN
        for index in range(first, first + abs(length)):
            target = index
            if width != columns:
                target = index // width * columns + first_column + index % width
            if target >= len(out):
                break
            out[target] = _read_value(words, position, index - first if length > 0 else 0, flags)
        position = window_end
    return position


@helper
def _unpack_windows(words: Array, start: int, end: int, flags: int, out: Array) -> int:
    """Unpack values in windows, and return their count or BROKEN.

    In a table, the count is followed by the number of bands and by their widths. Other records are
    read as one band of one column.
    """
    count = _wide_word(words, start)
    is_table = flags & _BIT_MASK
    bands = _wide_word(words, start + 1) if is_table else 1
    position = start + 2 + bands if is_table else start + 1
    if count < 0 or bands < 1 or position > end or _half_words(flags) == 1:
        return BROKEN
    columns = first_column = 0
    for index in range(bands):
        width = _wide_word(words, start + 2 + index) if is_table else 1
        if width < 1:
            return BROKEN
        columns += width
    for index in range(bands):
        width = _wide_word(words, start + 2 + index) if is_table else 1
        band = count // columns, columns, first_column, width
        position = _unpack_band(words, position, end, flags, band, out)
        if position == BROKEN:
            return BROKEN
        first_column += width
    return count if position == end and count % columns == 0 else BROKEN


@helper
def _unpack_record(words: Array, record_start: int, out: Array) -> int:
    """Unpack as many values as `out` holds, and return their full count or BROKEN."""
    end = _values_end(words, record_start)
    if end == BROKEN or words[end] != words[record_start]:
        return BROKEN
    flags = (words[record_start + 1] >> FLAG_SHIFT) & 31
    start = record_start + 2
    if flags & ZLIB or (flags & (_BIT_MASK | _WINDOWS) and start + 2 > end):
        return BROKEN
    if flags & _WINDOWS:
        return _unpack_windows(words, start, end, flags, out)
    if flags & _BIT_MASK:
        return _unpack_masked(words, start, end, flags, out)
    count = 2 * (end - start) // _half_words(flags)
    for index in range(min(count, len(out))):
        out[index] = _read_value(words, start, index, flags)
    return count


@kernel
def unpack_records(words: Array, starts: Array, out: Array, counts: Array) -> None:
    """Put the first values of the record at each of `starts` into a row of the zeros `out`.

    `counts` receives how many values each record has. It is BROKEN for a damaged record, and for
    one that is compressed with ZLIB.
    """
    for row in range(len(starts)):
        counts[row] = _unpack_record(words, starts[row], out[row])


@kernel
def find_record_starts(words: Array, starts: Array) -> None:
    """Fill `starts` with the records that follow one another from word 0.

    The start of a broken record is repeated in all the remaining entries.
    """
    position = 0
    for row in range(len(starts)):
        starts[row] = position
        end = _values_end(words, position)
        if end != BROKEN:
            position = end + 1
