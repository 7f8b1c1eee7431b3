"""Tables whose records begin with a line tagged `` -1`` and go on in lines tagged `` -2``.

Each kernel returns how much it has filled and where it stopped. It stops at the start of the
first line that it cannot take, so the text is sound if that is its end.
"""

import numpy as np

from fepost_kernels.jit import Array, helper, inline, kernel
from fepost_kernels.parsing.numbers import (
    FAILED,
    FIELD,
    MINUS,
    NEWLINE,
    NOUGHT,
    SPACE,
    ZERO,
    any_real,
    byte_at,
    fixed_integer,
    skip_blanks,
    usual_real,
)

HEAD = 4  # the integers before a cell's nodes: number, type, group, material
_TAG = 3
_PER_LINE = 6
_SHORT = 5
_LARGEST = 2**31 - 1


@inline
def _is_tagged(text: Array, at: int, tag: int) -> bool:
    dash = (byte_at(text, at) == SPACE) & (byte_at(text, at + 1) == MINUS)
    return dash & (byte_at(text, at + 2) == ZERO + tag)


@helper
def _skip_empty_lines(text: Array, at: int) -> int:
    while at < len(text):
        end = skip_blanks(text, at)
        if byte_at(text, end) != NEWLINE:
            return at
        at = end + 1
    return len(text)


@inline
def _next_line(text: Array, at: int) -> int:
    """The start of the next line that is not empty; FAILED if this one has more to it."""
    if byte_at(text, at) == NEWLINE and byte_at(text, at + 2) == MINUS:
        return at + 1
    at = skip_blanks(text, at)
    return _skip_empty_lines(text, at + 1) if byte_at(text, at) == NEWLINE else FAILED


@inline
def _real_line(text: Array, at: int, first: int, count: int, values: Array, hard: Array) -> int:
    """Read ``count`` values to the end of the line, and return the start of the next."""
    for index in range(first, first + count):
        value, end = usual_real(text, at), at + FIELD
        if np.isinf(value):
            value, end = any_real(text, at)
            if end == FAILED or end - at > 255:
                return FAILED
            if np.isinf(value):
                value, hard[index] = at, end - at
        values[np.uint64(index)] = value
        at = end
    return _next_line(text, at)


@kernel
def real_rows(text: Array, width: int, ids: Array, values: Array, hard: Array) -> tuple[int, int]:
    """Records of a number ``width`` wide and of reals, six to a line, into flat ``values``.

    Where ``hard`` is not 0 it is the length of a number that needs exact arithmetic, and the value
    is that number's position.
    """
    columns = len(values) // max(len(ids), 1)
    at = _skip_empty_lines(text, NOUGHT)
    for row in range(len(ids)):
        ids[row] = fixed_integer(text, at + _TAG, width)
        for column in range(0, columns, _PER_LINE):
            if ids[row] == FAILED or not _is_tagged(text, at, 2 if column else 1):
                return row, at
            first, count = row * columns + column, min(_PER_LINE, columns - column)
            end = _real_line(text, at + _TAG + width, first, count, values, hard)
            if end == FAILED:
                return row, at
            at = end
    return len(ids), at


@kernel
def integer_stream(text: Array, width: int, sizes: Array, stream: Array) -> tuple[int, int]:
    """Cell records as one run of integers. ``sizes`` is the number of nodes of each type."""
    at = _skip_empty_lines(text, NOUGHT)
    filled = wanted = 0
    while at < len(text):
        is_head = filled == wanted
        wanted += HEAD * is_head
        if wanted > len(stream) or not _is_tagged(text, at, 1 if is_head else 2):
            break
        end, step = at + _TAG, width
        while filled < wanted and byte_at(text, end + step - 1) > SPACE:
            value = fixed_integer(text, end, step)
            if not 0 <= value <= _LARGEST:
                break
            stream[filled] = value
            filled, end, step = filled + 1, end + step, _SHORT if is_head else width
        end = _next_line(text, end)
        if end == FAILED or (is_head and filled < wanted):
            break
        if is_head:
            shape = stream[filled - HEAD + 1]
            if shape >= len(sizes) or sizes[shape] == 0:
                break
            wanted += sizes[shape]
        at = end
    return (filled if filled == wanted else FAILED), at


@kernel
def cell_starts(stream: Array, sizes: Array, starts: Array) -> tuple[int, int]:
    """Where the whole cell records in a run of integers begin."""
    at = count = 0
    while count < len(starts) and at + HEAD <= len(stream):
        shape = stream[at + 1]
        size = sizes[shape] if 0 <= shape < len(sizes) else 0
        if size == 0 or at + HEAD + size > len(stream):
            break
        starts[count] = at
        count, at = count + 1, at + HEAD + size
    return count, at
