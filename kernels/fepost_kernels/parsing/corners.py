"""Values at the corners of elements: into global axes, and out to all the nodes."""

import math

from fepost_kernels.jit import Array, helper, kernel

# A turn takes one axis towards the next. These are the places in xx yy zz xy yz xz of the two
# normal components, of their shear, and of the shear of each with the axis of the turn.
_ABOUT_X = (1, 2, 4, 3, 5)
_ABOUT_Y = (2, 0, 5, 4, 3)
_ABOUT_Z = (0, 1, 3, 5, 4)


@helper
def _turn(tensor: Array, places: tuple, degrees: float) -> None:
    if degrees == 0.0:
        return
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    first, second, shear, first_out, second_out = places
    a, b, ab = tensor[first], tensor[second], tensor[shear]
    tensor[first] = cos * cos * a + sin * sin * b - 2.0 * cos * sin * ab
    tensor[second] = sin * sin * a + cos * cos * b + 2.0 * cos * sin * ab
    tensor[shear] = cos * sin * (a - b) + (cos * cos - sin * sin) * ab
    a, b = tensor[first_out], tensor[second_out]
    tensor[first_out], tensor[second_out] = cos * a - sin * b, sin * a + cos * b


@kernel
def turn_to_global(tensors: Array, angles: Array) -> None:
    """``tensors`` (elements, corners, 6) are in axes that were turned by ``angles`` (..., 4).

    These are degrees about z, then the new x, the new y and the new z.
    """
    for element in range(tensors.shape[0]):
        for corner in range(tensors.shape[1]):
            tensor, turns = tensors[element, corner], angles[element, corner]
            _turn(tensor, _ABOUT_Z, turns[3])
            _turn(tensor, _ABOUT_Y, turns[2])
            _turn(tensor, _ABOUT_X, turns[1])
            _turn(tensor, _ABOUT_Z, turns[0])


@kernel
def spread(corners: Array, pairs: Array, first_rows: Array, out: Array) -> None:
    """Give each node of each element, from its first row on, the mean of a pair of corners."""
    for element in range(len(corners)):
        for node in range(len(pairs)):
            one, other = corners[element, pairs[node, 0]], corners[element, pairs[node, 1]]
            for component in range(out.shape[1]):
                mean = 0.5 * (one[component] + other[component])
                out[first_rows[element] + node, component] = mean
