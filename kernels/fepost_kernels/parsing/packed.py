"""Records of 32-bit words: a length, flags, the values, and the length again.

The values may be packed. With BITS they follow a count and a mask of those that are not zero.
With WINDOWS they follow a count, as single values, runs and repeats among zeros. With both, they
are a table whose columns are split into bands, and each band has its own windows.

No kernel reads or writes outside its arrays, whatever the words hold.
"""

import numpy as np

from fepost_kernels.jit import Array, helper, inline, kernel

BITS, WINDOWS, ZLIB, HALF, INTEGER = (1 << bit for bit in range(5))
FLAG_SHIFT = 27
FRAMING = 3  # the words of a record besides its values
BROKEN = -1
_UNDEFINED = 2.0**100


@inline
def _wide(words: Array, at: int) -> int:
    """A word as 64 bits, so that no sum of words overflows."""
    return np.int64(words[at])  # type: ignore[return-value]


@inline
def _end(words: Array, start: int) -> int:
    """Where the values of a record end."""
    if start < 0 or start + FRAMING > len(words):
        return BROKEN
    end = start + 2 + _wide(words, start)
    return end if start + 2 <= end < len(words) else BROKEN


@inline
def _halves(flags: int) -> int:
    """The size of a value in half words: int16, int32, float32 or float64."""
    return (2 if flags & INTEGER else 4) >> (1 if flags & HALF else 0)


@inline
def _value(words: Array, at: int, index: int, flags: int) -> float:
    if flags & INTEGER:
        if flags & HALF:
            return float(np.int16(words[at + (index >> 1)] >> (16 * (index & 1))))
        return float(words[at + index])
    if flags & HALF:
        value = np.float64(np.int32(words[at + index]).view(np.float32))
    else:
        low, high = _wide(words, at + 2 * index), _wide(words, at + 2 * index + 1)
        value = np.int64((high << 32) | (low & 0xFFFFFFFF)).view(np.float64)
    return np.nan if value == _UNDEFINED else value


@helper
def _by_bits(words: Array, at: int, end: int, flags: int, out: Array) -> int:
    count, mask, taken = words[at], words[at + 1], 0
    stored = 2 * (end - at - 2) // _halves(flags)
    if not 0 <= count <= 32:
        return BROKEN
    for index in range(count):
        if (mask >> index) & 1:
            if taken == stored:
                return BROKEN
            if index < len(out):
                out[index] = _value(words, at + 2, taken, flags)
            taken += 1
    return count if (taken * _halves(flags) + 1) // 2 == end - at - 2 else BROKEN


@helper
def _band(words: Array, at: int, end: int, flags: int, shape: tuple, out: Array) -> int:
    """Unpack the windows of one band, and return where they end."""
    rows, columns, offset, width = shape
    if at >= end:
        return BROKEN
    windows, at = words[at], at + 1
    for _ in range(windows):
        if at + 2 > end:
            return BROKEN
        first, length, at = _wide(words, at), 1, at + 1
        if first <= 0:
            first, length, at = -first, _wide(words, at), at + 1
        after = at + max(length, 1) * (_halves(flags) // 2)
        if after > end or first + abs(length) > rows * width:
            return BROKEN
        for index in range(first, first + abs(length)):
            place = index if width == columns else index // width * columns + offset + index % width
            if place >= len(out):
                break
            out[place] = _value(words, at, index - first if length > 0 else 0, flags)
        at = after
    return at


@helper
def _by_windows(words: Array, start: int, end: int, flags: int, out: Array) -> int:
    count, is_table = _wide(words, start), flags & BITS
    bands = _wide(words, start + 1) if is_table else 1
    at = start + 2 + bands if is_table else start + 1
    if count < 0 or bands < 1 or at > end or _halves(flags) == 1:
        return BROKEN
    columns, offset = 0, 0
    for band in range(bands):
        width = _wide(words, start + 2 + band) if is_table else 1
        if width < 1:
            return BROKEN
        columns += width
    for band in range(bands):
        width = _wide(words, start + 2 + band) if is_table else 1
        at = _band(words, at, end, flags, (count // columns, columns, offset, width), out)
        if at == BROKEN:
            return BROKEN
        offset += width
    return count if at == end and count % columns == 0 else BROKEN


@helper
def _record(words: Array, start: int, out: Array) -> int:
    end = _end(words, start)
    if end == BROKEN or words[end] != words[start]:
        return BROKEN
    flags, at = (words[start + 1] >> FLAG_SHIFT) & 31, start + 2
    if flags & ZLIB or (flags & (BITS | WINDOWS) and at + 2 > end):
        return BROKEN
    if flags & WINDOWS:
        return _by_windows(words, at, end, flags, out)
    if flags & BITS:
        return _by_bits(words, at, end, flags, out)
    count = 2 * (end - at) // _halves(flags)
    for index in range(min(count, len(out))):
        out[index] = _value(words, at, index, flags)
    return count


@kernel
def unpack(words: Array, starts: Array, out: Array, counts: Array) -> None:
    """Put each record's first values into a row of zeros, and their full count or BROKEN."""
    for row in range(len(starts)):
        counts[row] = _record(words, starts[row], out[row])


@kernel
def follow(words: Array, starts: Array) -> None:
    """Find the records that follow one another from word 0. A broken one is found again."""
    at = 0
    for row in range(len(starts)):
        starts[row] = at
        end = _end(words, at)
        if end != BROKEN:
            at = end + 1
