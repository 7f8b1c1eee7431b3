"""The tables of a CalculiX .frd file. A record begins in a line " -1" and goes on in lines " -2".

Each kernel returns how much it has filled and where it stopped. It stops at the start of the first
line that it cannot take, so the text is sound if that is its end.
"""

import numpy as np

from fepost_kernels.jit import Array, helper, inline, kernel
from fepost_kernels.parsing.numbers import (
    FAILED,
    FIELD_WIDTH,
    MINUS,
    NEWLINE,
    SPACE,
    ZERO,
    byte_at,
    fixed_integer,
    read_any_real,
    read_usual_real,
    skip_blanks,
)

HEAD_INTEGERS = 4  # the integers before an element's nodes: its id, type, group and material
_HEAD_FIELD_WIDTH = 5  # of the last three of those
_TAG_WIDTH = 3
_REALS_PER_LINE = 6
_MAX_REAL_WIDTH = 255  # so that it fits in a byte
_MAX_INTEGER = 2**31 - 1


@inline
def _has_tag(text: Array, position: int, tag: int) -> bool:
    """Return whether the line at `position` begins with " -" and the digit `tag`."""
    has_dash = (byte_at(text, position) == SPACE) & (byte_at(text, position + 1) == MINUS)
    return has_dash & (byte_at(text, position + 2) == ZERO + tag)


@helper
def _skip_empty_lines(text: Array, position: int) -> int:
    """Return the start of the next line that is not blank, or the end of the text."""
    while position < len(text):
        end = skip_blanks(text, position)
        if byte_at(text, end) != NEWLINE:
            return position
        position = end + 1
    return len(text)


@inline
def _next_line(text: Array, position: int) -> int:
    """Return the start of the next line that is not empty, or FAILED if this one has more text."""
    if byte_at(text, position) == NEWLINE and byte_at(text, position + 2) == MINUS:
        return position + 1  # the usual case
    end = skip_blanks(text, position)
    return _skip_empty_lines(text, end + 1) if byte_at(text, end) == NEWLINE else FAILED


@inline
def _read_reals(
    text: Array, position: int, first: int, count: int, values: Array, deferred: Array
) -> int:
    """Read the rest of a line into `count` values from index `first`, and return `_next_line`."""
    for index in range(first, first + count):
        value = read_usual_real(text, position)
        end = position + FIELD_WIDTH
        if np.isinf(value):
            value, end = read_any_real(text, position)
            if end == FAILED or end - position > _MAX_REAL_WIDTH:
                return FAILED
            if np.isinf(value):
                value = position
                deferred[index] = end - position
        values[np.uint64(index)] = value
        position = end
    return _next_line(text, position)


@kernel
def read_real_records(
    text: Array, id_width: int, ids: Array, values: Array, deferred: Array
) -> tuple[int, int]:
    """Read records of an id and some reals, six to a line, into `ids` and the flat `values`.

    A number that needs exact arithmetic is left to the caller. Its entry in `values` is then its
    position, and its entry in the zeros `deferred` is its length.
    """
    columns = len(values) // max(len(ids), 1)
    position = _skip_empty_lines(text, 0)
    for row in range(len(ids)):
        ids[row] = fixed_integer(text, position + _TAG_WIDTH, id_width)
        for column in range(0, columns, _REALS_PER_LINE):
            if ids[row] == FAILED or not _has_tag(text, position, 2 if column else 1):
                return row, position
            first = row * columns + column
            count = min(_REALS_PER_LINE, columns - column)
            start = position + _TAG_WIDTH + id_width
            end = _read_reals(text, start, first, count, values, deferred)
            if end == FAILED:
                return row, position
            position = end
    return len(ids), position


@kernel
def read_element_records(
    text: Array, id_width: int, node_counts: Array, stream: Array
) -> tuple[int, int]:
    """Read element records into `stream`, as one run of integers.

    `node_counts` is indexed by the element type, and is 0 for an unknown one. The returned count is
    FAILED if the last record is not whole.
    """
    position = _skip_empty_lines(text, 0)
    filled = expected = 0
    while position < len(text):
        is_head = filled == expected
        if is_head:
            expected += HEAD_INTEGERS
        if expected > len(stream) or not _has_tag(text, position, 1 if is_head else 2):
            break
        end = position + _TAG_WIDTH
        width = id_width
        while filled < expected and byte_at(text, end + width - 1) > SPACE:
            value = fixed_integer(text, end, width)
            if not 0 <= value <= _MAX_INTEGER:
                break
            stream[filled] = value
            filled += 1
            end += width
            width = _HEAD_FIELD_WIDTH if is_head else id_width
        end = _next_line(text, end)
        if end == FAILED or (is_head and filled < expected):
            break
        if is_head:
            element_type = stream[filled - HEAD_INTEGERS + 1]
            if element_type >= len(node_counts) or node_counts[element_type] == 0:
                break
            expected += node_counts[element_type]
        position = end
    return (filled if filled == expected else FAILED), position


@kernel
def find_element_starts(stream: Array, node_counts: Array, starts: Array) -> tuple[int, int]:
    """Fill `starts` with where the whole element records in a run of integers begin."""
    position = count = 0
    while count < len(starts) and position + HEAD_INTEGERS <= len(stream):
        element_type = stream[position + 1]
        nodes = node_counts[element_type] if 0 <= element_type < len(node_counts) else 0
        if nodes == 0 or position + HEAD_INTEGERS + nodes > len(stream):
            break
        starts[count] = position
        count += 1
        position += HEAD_INTEGERS + nodes
    return count, position
