"""Every cell is the image of a cube from -1 to 1, and a box is a part of that cube.

The map is at most quadratic in each direction, so the 3 x 3 x 3 lattice of a box holds its geometry
exactly. A box is an array (4, COLUMNS). Rows 0 to 2 hold x, y and z of the lattice, with the point
(i, j, k) in column i + 3 j + 9 k. The last row holds the extent of the box.
"""

import math

from fepost_kernels.jit import Array, helper, inline

LATTICE_POINTS = 27
COLUMNS = 32  # the middle point is repeated to fill the lanes
MIDDLE_POINT = 13
STRIDES = (1, 3, 9)  # from a column to that of the next point along each axis

# The last row of a box, and the first of three columns for each thing that it holds.
EXTENT = 3
CENTRE = 0  # in the cube
HALF_WIDTH = 3  # in the cube
LENGTH_BOUND = 6  # an upper bound of `edge_length`


@inline
def other_axes(axis: int) -> tuple[int, int]:
    """Return the other two axes. In a plane cell, the second is the thickness."""
    return (1 if axis == 0 else 0), (1 if axis == 2 else 2)


@inline
def face_point(axis: int, index: int) -> int:
    """Return the column of one of the nine points on the lower face across `axis`."""
    first, second = other_axes(axis)
    return index % 3 * STRIDES[first] + index // 3 * STRIDES[second]


@inline
def edge_length(box: Array, axis: int) -> float:
    """Return the length of the longest of the four edges along `axis`, as twice its longer half."""
    stride = STRIDES[axis]
    longest_square = 0.0
    for corner in (0, 2, 6, 8):
        start = face_point(axis, corner)
        for column in (start, start + stride):
            x = box[0, column + stride] - box[0, column]
            y = box[1, column + stride] - box[1, column]
            z = box[2, column + stride] - box[2, column]
            longest_square = max(longest_square, x * x + y * y + z * z)
    return 2.0 * math.sqrt(longest_square)


@helper
def halve(box: Array, upper: Array, axis: int) -> None:
    """Cut a box across `axis`. It becomes its lower half, and `upper` receives the other."""
    stride = STRIDES[axis]
    for row in range(3):
        for index in range(9):
            low = face_point(axis, index)
            middle = low + stride
            high = low + 2 * stride
            a = box[row, low]
            b = box[row, middle]
            c = box[row, high]
            # The new middle points lie on the parabola through those three.
            box[row, middle] = 0.375 * a + 0.75 * b - 0.125 * c
            box[row, high] = upper[row, low] = b
            upper[row, high] = c
            upper[row, middle] = 0.375 * c + 0.75 * b - 0.125 * a
        for column in range(LATTICE_POINTS, COLUMNS):
            box[row, column] = box[row, MIDDLE_POINT]
            upper[row, column] = upper[row, MIDDLE_POINT]
    box[EXTENT, HALF_WIDTH + axis] *= 0.5
    for column in range(LENGTH_BOUND + 3):
        upper[EXTENT, column] = box[EXTENT, column]
    upper[EXTENT, CENTRE + axis] += box[EXTENT, HALF_WIDTH + axis]
    box[EXTENT, CENTRE + axis] -= box[EXTENT, HALF_WIDTH + axis]
