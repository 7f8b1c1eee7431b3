"""The affected depth: how deep below the surface a criterion is violated."""

from collections.abc import Callable

import numpy as np

from fepost.averaging.continuum_mesh import ContinuumMesh
from fepost.averaging.stress_field import StressField
from fepost.averaging.surface_points import SurfacePoints
from fepost_readers.source import Array

_STOPS = 6  # depths that are tried on each path in one pass
_REFINEMENTS = 3  # how often the step that holds the crossing is divided into `_STOPS` steps

Utilisation = Callable[[Array, Array], Array]
"""From unit stresses (points, cases, 6) and outward normals (points, 3) to the utilisation."""


def _cell_sizes(continuum: ContinuumMesh, points: SurfacePoints) -> Array:
    """Return the size in mm of the smallest cell at each point.

    The size of a cell is taken as the distance from its first node to the nearest other one.
    """
    point_rows, cells = points.seeds.nonzero()
    coordinates = continuum.points[continuum.nodes[cells]]
    distances = np.linalg.norm(coordinates[:, 1:] - coordinates[:, :1], axis=2)
    sizes = np.full(len(points), np.inf)
    np.minimum.at(sizes, point_rows, np.where(distances > 0, distances, np.inf).min(axis=1))
    return sizes


def affected_depth(
    field: StressField, points: SurfacePoints, utilisation: Utilisation
) -> tuple[Array, Array]:
    """Return the first depth in mm at which the utilisation falls to 1, and where it never does.

    Where it never does, the depth is the thickness of the wall, or the diagonal of the model. The
    depth is NaN at a point that has no normal or no stress.

    The search doubles its step until it brackets the crossing. It then refines the bracket, and
    interpolates linearly in the last one.
    """
    diagonal = field.continuum.diagonal
    # The top of each bracket is the greatest depth at which the criterion is known to be violated.
    top = np.zeros(len(points))
    at_top = utilisation(field.on_surface(points), points.outward)
    at_top[~points.has_normal] = np.nan
    step = _cell_sizes(field.continuum, points) / 2
    refinements = np.zeros(len(points))
    affected = np.where(np.isnan(at_top), np.nan, 0.0)
    is_through_wall = np.zeros(len(points), bool)

    rows = np.flatnonzero(at_top > 1.0)  # the points at which the search goes on
    while len(rows):
        depths = top[rows, None] + step[rows, None] * np.arange(1, _STOPS + 1)
        stress, exit_depths = field.stress_below(points[rows], depths)
        outward = np.repeat(points.outward[rows], _STOPS, axis=0)
        at_stops = utilisation(stress.reshape(-1, *stress.shape[2:]), outward).reshape(depths.shape)

        violated_stops = np.cumprod(at_stops > 1.0, axis=1).sum(axis=1)
        is_bracketed = violated_stops < _STOPS
        paths = np.arange(len(rows))
        top[rows] += violated_stops * step[rows]
        last_violated = at_stops[paths, violated_stops - 1]
        at_top[rows] = np.where(violated_stops > 0, last_violated, at_top[rows])
        at_bottom = at_stops[paths, np.minimum(violated_stops, _STOPS - 1)]
        with np.errstate(invalid="ignore", divide="ignore"):
            share = (at_top[rows] - 1) / (at_top[rows] - at_bottom)
        affected[rows] = top[rows] + step[rows] * np.where(np.isinf(at_top[rows]), 1.0, share)

        is_refined = is_bracketed & (refinements[rows] == _REFINEMENTS)
        is_beyond_model = top[rows] > diagonal
        has_left = (is_refined & (exit_depths < top[rows] + step[rows])) | is_beyond_model
        affected[rows[has_left]] = np.minimum(exit_depths, diagonal)[has_left]
        is_through_wall[rows] = has_left

        growth = np.where(refinements[rows] == 0, 2.0, 1.0)
        step[rows] *= np.where(is_bracketed, 1.001 / _STOPS, growth)  # just past the old bottom
        refinements[rows] += is_bracketed
        rows = rows[~(is_refined | is_beyond_model)]
    return affected, is_through_wall
