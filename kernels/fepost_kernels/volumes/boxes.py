"""Every cell is the image of a cube, and a box is a part of that cube.

The map is at most quadratic in each direction, so the 3 x 3 x 3 lattice of a box holds its geometry
exactly. A box is an array: rows 0 to 2 hold the lattice, point i + 3 j + 9 k in that column; row 3
holds the box's centre and half widths in the cube, and then bounds of its three lengths.
"""

import math

from fepost_kernels.jit import Array, helper, inline

COLUMNS = 32  # the 27 points, and the middle one again to fill the lanes
MIDDLE, SPAN, LENGTHS = 13, 3, 6
STRIDES = (1, 3, 9)


@inline
def across(axis: int) -> tuple[int, int]:
    """The other two directions. The second is the thickness of a plane cell."""
    return (1, 2) if axis == 0 else (0, 2) if axis == 1 else (0, 1)


@inline
def face_point(axis: int, index: int) -> int:
    """The column of one of the nine points of the lower face."""
    one, other = across(axis)
    return index % 3 * STRIDES[one] + index // 3 * STRIDES[other]


@inline
def length(box: Array, axis: int) -> float:
    """Of the longest of the four edges in one direction, by its longer half."""
    stride, longest = STRIDES[axis], 0.0
    for index in (0, 2, 6, 8):
        start = face_point(axis, index)
        for at in (start, start + stride):
            x, y = box[0, at + stride] - box[0, at], box[1, at + stride] - box[1, at]
            z = box[2, at + stride] - box[2, at]
            longest = max(longest, x * x + y * y + z * z)
    return 2.0 * math.sqrt(longest)


@helper
def halve(box: Array, upper: Array, axis: int) -> None:
    """``box`` becomes its lower half."""
    stride = STRIDES[axis]
    for row in range(3):
        for index in range(9):
            at = face_point(axis, index)
            a, b, c = box[row, at], box[row, at + stride], box[row, at + 2 * stride]
            box[row, at + stride], box[row, at + 2 * stride] = 0.375 * a + 0.75 * b - 0.125 * c, b
            upper[row, at], upper[row, at + 2 * stride] = b, c
            upper[row, at + stride] = 0.375 * c + 0.75 * b - 0.125 * a
        for spare in range(27, COLUMNS):
            box[row, spare], upper[row, spare] = box[row, MIDDLE], upper[row, MIDDLE]
    box[SPAN, 3 + axis] *= 0.5
    for column in range(LENGTHS + 3):
        upper[SPAN, column] = box[SPAN, column]
    upper[SPAN, axis] += box[SPAN, 3 + axis]
    box[SPAN, axis] -= box[SPAN, 3 + axis]
