"""Follow straight paths through a mesh, for the values at given depths or the means between them.

A ray advances in steps of a fraction of a cell. A step that ends outside the mesh is halved, which
finds the depth at which the ray leaves. Means are integrated with two Gauss points in each step.
"""

import math
from typing import NamedTuple

import numpy as np

from fepost_kernels.cells import Cells
from fepost_kernels.jit import Array, helper, inline, kernel
from fepost_kernels.locate import (
    MAX_CANDIDATES,
    WALKER,
    Walker,
    beyond_face,
    enter_cell,
    evaluate_position,
    get_vector,
    locate,
    to_natural,
)
from fepost_kernels.tensors import Vector, combine, dot

_STEP_IN_CELLS = 0.3
_GAUSS_POINT = 0.5 - 0.5 / math.sqrt(3.0)  # the first of two on the interval from 0 to 1
_MAX_HALVINGS = 12
_MAX_STEPS = 100_000
_MAX_REFLECTIONS = 1000
_OUT_OF_ROWS = -1


class Rays(NamedTuple):
    """Straight paths, and the depths along each at which a value is wanted: its stops."""

    origin: Array  # (rays, 3)
    direction: Array  # (rays, 3): unit vectors
    depths: Array  # (rays, stops): rising, and above zero
    starts: Array  # (rays + 1,)
    seeds: Array  # seeds[starts[i] : starts[i + 1]] are the cells at origin i
    symmetry_planes: Array  # (planes, 3): axis, position, and the sign of the mesh's side


class RaySamples(NamedTuple):
    """Rows of weights on the monomials of cells. The rows of one stop add up to its value."""

    reached: Array  # (rays,): the depth at which each ray leaves the mesh, or infinity
    stop: Array  # (rows,): the index into the flattened `depths`
    cell: Array  # (rows,)
    flips: Array  # (rows,): a bit for each plane that has reflected the ray an odd number of times
    weights: Array  # (rows, monomials)


@inline
def _reflected_point(rays: Rays, ray: int, depth: float) -> tuple[Vector, int]:
    """Return the point at `depth`, reflected into the mesh at symmetry planes, and its flips."""
    x, y, z = combine(1.0, get_vector(rays.origin[ray]), depth, get_vector(rays.direction[ray]))
    flips = 0
    for _ in range(_MAX_REFLECTIONS):
        previous_flips = flips
        for plane in range(len(rays.symmetry_planes)):
            axis, position, side = get_vector(rays.symmetry_planes[plane])
            offset = (x, y, z)[int(axis)] - position
            if offset * side < -1e-9 * depth:
                x -= 2 * offset * (axis == 0)
                y -= 2 * offset * (axis == 1)
                z -= 2 * offset * (axis == 2)
                flips ^= 1 << plane
        if flips == previous_flips:
            break
    return (x, y, z), flips


@inline
def _crossing_length(walker: Walker, cells: Cells, direction: Vector) -> float:
    """Return how far a ray would run in the walker's cell, from face to face."""
    natural_direction = to_natural(walker, direction)
    cells_per_length = 0.0
    for face in range(6):
        wall = get_vector(cells.walls[cells.type[walker.cell], face])
        cells_per_length = max(cells_per_length, abs(dot(wall, natural_direction)))
    return 1.0 / cells_per_length


@inline
def _set_candidates(walker: Walker, rays: Rays, ray: int, cell: int) -> int:
    """Start the walk from `cell`, or if that is -1 from the ray's seeds. Return how many cells."""
    if cell >= 0:
        walker.candidates[0] = cell
        return 1
    count = min(rays.starts[ray + 1] - rays.starts[ray], MAX_CANDIDATES // 2)
    for index in range(count):
        walker.candidates[index] = rays.seeds[rays.starts[ray] + index]
    return count


@inline
def _add_sample(
    out: RaySamples, rows: int, walker: Walker, stop: int, flips: int, weight: float
) -> int:
    """Add the walker's monomials to the last row if that matches, or else to a new one.

    Return the number of rows in use.
    """
    row = rows - 1
    if row < 0 or (out.stop[row], out.cell[row], out.flips[row]) != (stop, walker.cell, flips):
        row = rows
        out.stop[row] = stop
        out.cell[row] = walker.cell
        out.flips[row] = flips
        for term in range(out.weights.shape[1]):
            out.weights[row, term] = 0.0
    for term in range(out.weights.shape[1]):
        out.weights[row, term] += weight * walker.monomials[term]
    return row + 1


@helper
def _trace_ray(
    walker: Walker, cells: Cells, rays: Rays, ray: int, means: bool, out: RaySamples, rows: int
) -> int:
    """Append one ray's samples to the `rows` in use. Return their new number, or _OUT_OF_ROWS."""
    direction = get_vector(rays.direction[ray])
    stops = rays.depths.shape[1]
    enter_cell(walker, cells, rays.seeds[rays.starts[ray]])
    evaluate_position(walker, cells)
    step = 0.1 * _STEP_IN_CELLS * _crossing_length(walker, cells, direction)
    min_step = 1e-3 * step
    depth = 0.0
    cell = -1
    stop = halvings = 0
    out.reached[ray] = 0.0
    for _ in range(_MAX_STEPS):
        if rows + 3 > len(out.cell):
            return _OUT_OF_ROWS

        # Locate the end of the step, or try again with half the step.
        stop_depth = rays.depths[ray, stop]
        end = min(stop_depth, depth + step)
        point, flips = _reflected_point(rays, ray, end)
        candidates = _set_candidates(walker, rays, ray, cell)
        if not locate(walker, cells, point, candidates):
            step = 0.5 * (end - depth)
            halvings += 1
            if halvings > _MAX_HALVINGS:
                break
            continue
        end_cell = walker.cell
        max_step = _STEP_IN_CELLS * _crossing_length(walker, cells, direction)
        overshoot = 0.0  # a point just outside the mesh has been located too
        for face in range(6):
            overshoot = max(overshoot, beyond_face(walker, cells, face) * max_step / _STEP_IN_CELLS)
        out.reached[ray] = max(0.0, end - overshoot)

        # Sample the stop itself, or the step's two Gauss points.
        flat_stop = ray * stops + stop
        if not means and end == stop_depth:
            rows = _add_sample(out, rows, walker, flat_stop, flips, 1.0)
        if means and end > depth:
            for index in range(2):
                gauss_depth = depth + (end - depth) * abs(index - _GAUSS_POINT)
                point, flips = _reflected_point(rays, ray, gauss_depth)
                candidates = _set_candidates(walker, rays, ray, cell)
                if not locate(walker, cells, point, candidates):
                    out.reached[ray] = depth
                    return rows
                interval = stop_depth - (rays.depths[ray, stop - 1] if stop else 0.0)
                weight = 0.5 * (end - depth) / interval
                rows = _add_sample(out, rows, walker, flat_stop, flips, weight)

        depth = end
        cell = end_cell
        if end == stop_depth:
            stop += 1
        if stop == stops:
            out.reached[ray] = math.inf
            return rows
        step = max(min_step, min(max_step, 3.0 * step if halvings < 4 else step))
    return rows


@kernel
def _fill_samples(walkers: Array, cells: Cells, rays: Rays, means: bool, out: RaySamples) -> int:
    """Fill `out`, and return the number of rows in use or _OUT_OF_ROWS."""
    rows = 0
    for ray in range(len(rays.origin)):
        rows = _trace_ray(walkers[0], cells, rays, ray, means, out, rows)
        if rows == _OUT_OF_ROWS:
            break
    return rows


def trace_rays(cells: Cells, is_plane: bool, rays: Rays, means: bool) -> RaySamples:
    """Return the weights that give the value at each stop of each ray.

    With `means`, a stop gives the mean since the stop before it, or since the origin.
    """
    walkers = np.zeros(1, WALKER)
    walkers["is_plane"] = is_plane
    capacity = rays.depths.size * (16 if means else 1) + 8
    while True:
        stop, cell, flips = np.empty((3, capacity), np.int64)
        weights = np.empty((capacity, cells.powers.shape[1]))
        out = RaySamples(np.empty(len(rays.origin)), stop, cell, flips, weights)
        rows = _fill_samples(walkers, cells, rays, means, out)
        if rows != _OUT_OF_ROWS:
            return RaySamples(out.reached, *(array[:rows] for array in out[1:]))
        capacity *= 4
