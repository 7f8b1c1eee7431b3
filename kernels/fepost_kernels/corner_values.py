"""Rotate the values at the corners of elements into global axes, and extend them to all nodes."""

import math

from fepost_kernels.jit import Array, helper, kernel

# A rotation takes one axis towards the next. These are the indices into xx yy zz xy yz xz of their
# two normal components, of their shear, and of the shear of each with the axis of the rotation.
_ABOUT_X = (1, 2, 4, 3, 5)
_ABOUT_Y = (2, 0, 5, 4, 3)
_ABOUT_Z = (0, 1, 3, 5, 4)


@helper
def _rotate(tensor: Array, components: tuple, degrees: float) -> None:
    """Rotate a tensor in place about one axis."""
    if degrees == 0.0:
        return
    cos = math.cos(math.radians(degrees))
    sin = math.sin(math.radians(degrees))
    first, second, shear, first_with_axis, second_with_axis = components
    aa = tensor[first]
    bb = tensor[second]
    ab = tensor[shear]
    tensor[first] = cos * cos * aa + sin * sin * bb - 2.0 * cos * sin * ab
    tensor[second] = sin * sin * aa + cos * cos * bb + 2.0 * cos * sin * ab
    tensor[shear] = cos * sin * (aa - bb) + (cos * cos - sin * sin) * ab
    a = tensor[first_with_axis]
    b = tensor[second_with_axis]
    tensor[first_with_axis] = cos * a - sin * b
    tensor[second_with_axis] = sin * a + cos * b


@kernel
def rotate_by_angles(tensors: Array, angles: Array) -> None:
    """Rotate `tensors` (elements, corners, 6) in place, from their local axes to the global ones.

    `angles` (elements, corners, 4) lead from the global axes to the local ones. They are degrees
    about z, and then about the new x, the new y and the new z.
    """
    for element in range(tensors.shape[0]):
        for corner in range(tensors.shape[1]):
            tensor = tensors[element, corner]
            degrees = angles[element, corner]
            _rotate(tensor, _ABOUT_Z, degrees[3])
            _rotate(tensor, _ABOUT_Y, degrees[2])
            _rotate(tensor, _ABOUT_X, degrees[1])
            _rotate(tensor, _ABOUT_Z, degrees[0])


@kernel
def extend_to_nodes(corner_values: Array, pairs: Array, first_rows: Array, out: Array) -> None:
    """Give each node of each element the mean of the values at a pair of its corners.

    `corner_values` is (elements, corners, components), and `pairs` is (nodes of an element, 2). The
    nodes of an element get the rows of `out` from its entry in `first_rows` on.
    """
    for element in range(len(corner_values)):
        for node in range(len(pairs)):
            first = corner_values[element, pairs[node, 0]]
            second = corner_values[element, pairs[node, 1]]
            for component in range(out.shape[1]):
                mean = 0.5 * (first[component] + second[component])
                out[first_rows[element] + node, component] = mean
