"""Abaqus's local directions: those that it stores, and its default ones for shells.

Unless stated otherwise, `axes` holds only the first two directions, as rows (..., 2, 3).
`positions` (cells, nodes, 3) are those of the nodes, and `natural` holds natural coordinates.
"""

import math

import numpy as np

from fepost_readers.abaqus.errors import UnlocatedError
from fepost_readers.axes import (
    VOIGT_COLUMNS,
    VOIGT_ROWS,
    axis_to_project,
    projected_shell_axes,
    shell_normals,
    sine_between,
    to_global,
)
from fepost_readers.cells import CELL_TYPES
from fepost_readers.source import Array

_SWITCH_SINE = math.sin(math.radians(0.1))
UNSTABLE_SINE = 5 * _SWITCH_SINE
"""Below this sine to a shell's normal, the projection of a direction onto the shell is unstable."""

_ALIGNED_COSINE = math.cos(math.radians(25))
_ORTHONORMAL_TOLERANCE = 1e-3
_ROWS_PER_PIECE = 1 << 15


def default_direction(normals: Array) -> Array:
    """Return the global axis that Abaqus projects: x, or z if x is within 0.1° of the normal."""
    return axis_to_project(normals, np.eye(3), _SWITCH_SINE)


def is_near_switch(normals: Array) -> Array:
    """Mark the normals that are NaN, or whose default direction a slight tilt would change."""
    sine_to_x = sine_between(normals, np.eye(3)[0])
    return ~((sine_to_x <= _SWITCH_SINE / 2) | (sine_to_x >= UNSTABLE_SINE))


def _default_first_axis(normals: Array) -> Array:
    return projected_shell_axes(normals, default_direction(normals))[..., 0, :]


def default_shell_axes(cell_type: str, positions: Array, natural: Array, at_nodes: bool) -> Array:
    """Return the default axes (cells, points, 2, 3) of shells.

    Values `at_nodes` were extrapolated from inside the cell, so the centre sets their first axis.
    """
    normals = shell_normals(cell_type, positions, natural)
    centre = CELL_TYPES[cell_type].centre
    inner_normals = shell_normals(cell_type, positions, centre) if at_nodes else normals
    return projected_shell_axes(normals, _default_first_axis(inner_normals))[..., :2, :]


def uncertain_at_points(cell_type: str, positions: Array, natural: Array) -> Array:
    """Mark the shells whose default directions are uncertain at one of these points."""
    return np.asarray(is_near_switch(shell_normals(cell_type, positions, natural)).any(axis=1))


def uncertain_at_nodes(cell_type: str, points: Array, nodes: Array, is_averaged: bool) -> Array:
    """Mark the shells whose default directions are uncertain at their centre, or are mixed.

    Abaqus mixes components in different directions when it extrapolates to the nodes and, if
    `is_averaged`, when it averages over the cells around a node.
    """
    shape = CELL_TYPES[cell_type]
    positions = points[nodes]
    inside = np.vstack([shape.centre, (shape.centre + shape.natural) / 2])
    first_axes = _default_first_axis(shell_normals(cell_type, positions, inside))
    if is_averaged:
        neighbour_axis = np.zeros_like(points)  # that of any one cell at each node
        neighbour_axis[nodes] = first_axes[:, :1]
        first_axes = np.concatenate([first_axes, neighbour_axis[nodes]], axis=1)
    cosines_to_centre = (first_axes * first_axes[:, :1]).sum(axis=2)
    is_mixed = (np.abs(cosines_to_centre) < _ALIGNED_COSINE).any(axis=1)
    return is_mixed | uncertain_at_points(cell_type, positions, shape.centre)


def quaternion_axes(quaternions: Array) -> Array:
    """Return the axes (rows, 2, 3) of rotations from global to local, with the scalar part last.

    Plane models store only the last two of the four numbers.
    """
    x, y, z, w = np.pad(quaternions.astype(float), ((0, 0), (4 - quaternions.shape[1], 0))).T
    first = [w * w + x * x - y * y - z * z, 2 * (x * y - z * w), 2 * (x * z + y * w)]
    second = [2 * (x * y + z * w), w * w - x * x + y * y - z * z, 2 * (y * z - x * w)]
    return np.array([first, second]).transpose(2, 0, 1)


def require_orthonormal(axes: Array, element_ids: Array) -> None:
    """Refuse stored axes that are not unit vectors at right angles."""
    errors = np.abs(axes @ axes.transpose(0, 2, 1) - np.eye(2)).max(axis=(1, 2), initial=0)
    is_valid = errors < _ORTHONORMAL_TOLERANCE
    if not is_valid.all():
        raise UnlocatedError(
            f"the local directions of element {element_ids[is_valid.argmin()]} are not unit "
            "vectors at right angles. The file is damaged."
        )


def rotate_to_global(tensors: Array, axes: Array) -> None:
    """Rotate tensors (rows, 6) in place, except where their axes are NaN.

    If the local zz is NaN, only the global components that depend on it become NaN.
    """
    rows_with_axes = np.flatnonzero(~np.isnan(axes[:, 0, 0]))
    for start in range(0, len(rows_with_axes), _ROWS_PER_PIECE):
        rows = rows_with_axes[start : start + _ROWS_PER_PIECE]
        in_plane = axes[rows]
        normals = np.cross(in_plane[:, 0], in_plane[:, 1])
        local = tensors[rows].astype(float)
        lacks_zz = np.isnan(local[:, 2])
        local[lacks_zz, 2] = 0
        rotated = to_global(local, np.concatenate([in_plane, normals[:, None]], axis=1))
        depends_on_zz = np.abs(normals[:, VOIGT_ROWS] * normals[:, VOIGT_COLUMNS]) > 1e-6
        tensors[rows] = np.where(lacks_zz[:, None] & depends_on_zz, np.nan, rotated)
