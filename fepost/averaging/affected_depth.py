"""How deep below the surface a criterion is violated."""

from collections.abc import Callable

import numpy as np

from fepost.averaging.stress_field import StressField
from fepost.averaging.surface_points import SurfacePoints
from fepost_readers.source import Array

_STOPS = 6
_ZOOMS = 3

Utilisation = Callable[[Array, Array], Array]
"""From stress (points, cases, 6) and the outward normals."""


def _smallest_cells(stress_field: StressField, surface_points: SurfacePoints) -> Array:
    continuum, (owner, cells) = stress_field.continuum, surface_points.seeds.nonzero()
    corners = continuum.points[continuum.nodes[cells]]
    gaps = np.linalg.norm(corners[:, 1:] - corners[:, :1], axis=2)
    sizes = np.full(len(surface_points), np.inf)
    np.minimum.at(sizes, owner, np.where(gaps > 0, gaps, np.inf).min(axis=1))
    return sizes


def _look(
    stress_field: StressField,
    surface_points: SurfacePoints,
    depths: Array,
    utilisation: Utilisation,
) -> tuple[Array, Array]:
    stress, reached = stress_field.below(surface_points, depths)
    outward = np.repeat(surface_points.outward, depths.shape[1], axis=0)
    return utilisation(stress.reshape(-1, *stress.shape[2:]), outward).reshape(
        depths.shape
    ), reached


def affected_depth(
    stress_field: StressField, surface_points: SurfacePoints, utilisation: Utilisation
) -> tuple[Array, Array]:
    """The first depth at which the utilisation falls below 1; and where it never does.

    There the depth is that of the wall, or of the whole model. NaN: no normal, or no stress.
    """
    at_low = utilisation(stress_field.on_surface(surface_points), surface_points.outward)
    at_low[np.isnan(surface_points.outward[:, 0])] = np.nan
    result, is_through = (
        np.where(np.isnan(at_low), np.nan, 0.0),
        np.zeros(len(surface_points), dtype=bool),
    )
    low, step, zooms = (
        np.zeros(len(surface_points)),
        _smallest_cells(stress_field, surface_points) / 2,
        np.zeros(len(surface_points)),
    )
    rows, farthest = np.flatnonzero(at_low > 1.0), stress_field.continuum.diagonal
    while len(rows):
        depths = low[rows, None] + step[rows, None] * np.arange(1, _STOPS + 1)
        values, reached = _look(stress_field, surface_points[rows], depths, utilisation)
        passed = np.cumprod(values > 1.0, axis=1).sum(axis=1)
        each, ends = np.arange(len(rows)), passed < _STOPS
        low[rows] += passed * step[rows]
        at_low[rows] = np.where(passed > 0, values[each, passed - 1], at_low[rows])
        at_high = values[each, np.minimum(passed, _STOPS - 1)]
        is_done = (ends & (zooms[rows] == _ZOOMS)) | (low[rows] > farthest)
        with np.errstate(invalid="ignore", divide="ignore"):
            share = (at_low[rows] - 1) / (at_low[rows] - at_high)
        result[rows] = low[rows] + step[rows] * np.where(np.isinf(at_low[rows]), 1.0, share)
        has_left = is_done & (reached < low[rows] + step[rows]) | (low[rows] > farthest)
        result[rows[has_left]], is_through[rows] = np.minimum(reached, farthest)[has_left], has_left
        step[rows] *= np.where(ends, 1.001 / _STOPS, np.where(zooms[rows] == 0, 2.0, 1.0))
        zooms[rows] += ends
        rows = rows[~is_done]
    return result, is_through
