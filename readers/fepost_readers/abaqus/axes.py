"""Abaqus's local directions: those that it stores, and its default ones for shells."""

import math

import numpy as np

from fepost_readers.axes import (
    COLUMNS,
    ROWS,
    first_or_third,
    projected,
    shell_normals,
    sines,
    to_global,
)
from fepost_readers.cells import CELL_TYPES
from fepost_readers.errors import InputError
from fepost_readers.source import Array

_UPRIGHT = math.sin(math.radians(0.1))
STEEP = 5 * _UPRIGHT  # the sine to the normal below which a direction's projection swings round
_ALIKE = math.cos(math.radians(25))
_PIECE = 1 << 15
_SLACK = 1e-3


def default_direction(normals: Array) -> Array:
    """What Abaqus projects on a shell: global x, or z where x is within 0.1° of the normal."""
    return first_or_third(normals, np.eye(3), _UPRIGHT)


def is_near_switch(normals: Array) -> Array:
    """Whether a slightly different normal would give another default direction, or it has none."""
    to_x = sines(normals, np.eye(3)[0])
    return ~((to_x <= _UPRIGHT / 2) | (to_x >= STEEP))


def _first_axis(normals: Array) -> Array:
    return projected(normals, default_direction(normals))[..., 0, :]


def default_shell_axes(cell_type: str, positions: Array, natural: Array, at_nodes: bool) -> Array:
    """(cells, places, 2, 3). Components at nodes were carried there from inside the cell."""
    normals = shell_normals(cell_type, positions, natural)
    centre = CELL_TYPES[cell_type].centre
    inner = shell_normals(cell_type, positions, centre) if at_nodes else normals
    return projected(normals, _first_axis(inner))[..., :2, :]


def unsure_at_points(cell_type: str, positions: Array, natural: Array) -> Array:
    """For each cell, whether its default directions are in doubt."""
    return np.asarray(is_near_switch(shell_normals(cell_type, positions, natural)).any(axis=1))


def unsure_at_nodes(cell_type: str, points: Array, nodes: Array, is_averaged: bool) -> Array:
    """Or whether Abaqus has mixed components of different directions on the way to the nodes."""
    centre, positions = CELL_TYPES[cell_type].centre, points[nodes]
    inside = np.vstack([centre, (centre + CELL_TYPES[cell_type].natural) / 2])
    first = _first_axis(shell_normals(cell_type, positions, inside))
    if is_averaged:
        at_node = np.zeros_like(points)
        at_node[nodes] = first[:, :1]
        first = np.concatenate([first, at_node[nodes]], axis=1)
    differ = (np.abs((first * first[:, :1]).sum(axis=2)) < _ALIKE).any(axis=1)
    return differ | unsure_at_points(cell_type, positions, centre)


def quaternion_axes(quaternions: Array) -> Array:
    """(rows, 2, 3) from rotations from global to local, with the scalar part last.

    Plane models store only the last two of the four numbers.
    """
    x, y, z, w = np.pad(quaternions.astype(float), ((0, 0), (4 - quaternions.shape[1], 0))).T
    first = [w * w + x * x - y * y - z * z, 2 * (x * y - z * w), 2 * (x * z + y * w)]
    second = [2 * (x * y + z * w), w * w - x * x + y * y - z * z, 2 * (y * z - x * w)]
    return np.array([first, second]).transpose(2, 0, 1)


def check_axes(axes: Array, owners: Array) -> None:
    errors = np.abs(axes @ axes.transpose(0, 2, 1) - np.eye(2)).max(axis=(1, 2), initial=0)
    if (wrong := ~(errors < _SLACK)).any():
        raise InputError(
            f"the local directions of element {owners[wrong][0]} are not unit vectors at right "
            "angles. The file is damaged."
        )


def turn_to_global(tensors: Array, axes: Array) -> None:
    """In place, for the rows that have axes. An unknown zz spoils only what depends on it."""
    given = np.flatnonzero(~np.isnan(axes[:, 0, 0]))
    for start in range(0, len(given), _PIECE):
        rows = given[start : start + _PIECE]
        local, plane = tensors[rows].astype(float), axes[rows]
        normals = np.cross(plane[:, 0], plane[:, 1])
        turn = np.concatenate([plane, normals[:, None]], axis=1)
        is_open = np.isnan(local[:, 2])
        local[is_open, 2] = 0
        turned = to_global(local, turn)
        depends = np.abs(normals[:, ROWS] * normals[:, COLUMNS]) > 1e-6
        tensors[rows] = np.where(is_open[:, None] & depends, np.nan, turned)
