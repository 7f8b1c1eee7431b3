"""Local axes, and the rotation of tensors from local to global axes.

A set of axes is a 3x3 matrix whose rows are the unit vectors, in global components. A direction
that is undefined, such as the normal of a cell without area, is NaN.
"""

import numpy as np

from fepost_readers.shape_functions import shape_derivatives
from fepost_readers.source import Array

# The row and the column of each of xx yy zz xy yz xz in a 3x3 matrix.
VOIGT_ROWS = [0, 1, 2, 0, 1, 0]
VOIGT_COLUMNS = [0, 1, 2, 1, 2, 2]
_VOIGT_TO_MATRIX = np.array([[0, 3, 5], [3, 1, 4], [5, 4, 2]])


def normalised(vectors: Array) -> Array:
    """Return the vectors (..., 3) scaled to unit length."""
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.asarray(vectors / np.linalg.norm(vectors, axis=-1, keepdims=True))


def to_global(tensors: Array, axes: Array) -> Array:
    """Rotate tensors (..., 6) from their local axes (..., 3, 3) to the global axes.

    A tensor whose axes are NaN is returned unchanged.
    """
    axes = np.where(np.isnan(axes).any(axis=(-1, -2), keepdims=True), np.eye(3), axes)
    matrices = axes.swapaxes(-1, -2) @ tensors[..., _VOIGT_TO_MATRIX] @ axes
    return np.asarray(matrices[..., VOIGT_ROWS, VOIGT_COLUMNS])


def shell_normals(cell_type: str, positions: Array, natural: Array) -> Array:
    """Return the unit normals (cells, points, 3) of shell cells at points within them.

    `positions` (cells, nodes, 3) holds the coordinates of the nodes, and `natural` (points, 2 or
    3) the natural coordinates of the points.
    """
    derivatives = shape_derivatives(cell_type, natural[:, :2])
    normals = np.cross(derivatives[:, 0] @ positions, derivatives[:, 1] @ positions)
    # A collapsed corner has no normal. The small added term gives it the mean normal of its cell.
    return normalised(normals + 1e-9 * normals.mean(axis=1, keepdims=True))


def sine_between(normals: Array, directions: Array) -> Array:
    """Return the sine of the angle between each normal and its direction. Both are unit vectors."""
    return np.asarray(np.linalg.norm(np.cross(normals, directions), axis=-1))


def projected_shell_axes(normals: Array, directions: Array) -> Array:
    """Return the local axes (..., 3, 3) of a shell.

    The first axis is the direction projected on the shell, and the third is the normal.
    """
    second = normalised(np.cross(normals, directions))
    return np.stack(np.broadcast_arrays(np.cross(second, normals), second, normals), axis=-2)


def axis_to_project(normals: Array, axes: Array, min_sine: float) -> Array:
    """Return the axis of an orientation that is to be projected on a shell.

    That is the first axis, or the third where the sine of the angle between the first axis and
    the normal is below `min_sine`.
    """
    is_along_normal = sine_between(normals, axes[..., 0, :]) < min_sine
    return np.where(is_along_normal[..., None], axes[..., 2, :], axes[..., 0, :])
