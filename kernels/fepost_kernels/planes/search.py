"""The entry points of the plane search: one loop over points for each family of planes."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from fepost_kernels.formula import PLANE_ROWS
from fepost_kernels.jit import Array, helper, inline, kernel
from fepost_kernels.path import CENTRE, MEAN, MISSING, SAMPLED, read_path
from fepost_kernels.planes.fracture import search_fracture
from fepost_kernels.planes.resolve import EXACT, resolve, scratch
from fepost_kernels.planes.shear import search_largest_shear
from fepost_kernels.planes.state import State, set_column
from fepost_kernels.planes.worst import search_worst
from fepost_kernels.tensors import (
    add,
    canonical,
    from_components,
    mix,
    product,
    row,
    set_row,
    tangents,
)
from fepost_kernels.threads import in_parallel


class Points(NamedTuple):
    """What a search reads and writes, one row a point."""

    cycle: Array  # (points, steps, 6), or (points, 3, 6) for one frequency
    static: Array  # (points, 6)
    factor: Array  # (points,) on the cycle
    shared: Array  # (points, quantities) at that factor
    surface: Array  # (points or 0, 2, 3) tangents
    normal: Array  # out: (points, 3)
    quantities: Array  # out: (points, PLANE_ROWS) of the unscaled cycle alone
    shear_centre: Array  # out: (points, 3), likewise


@helper
def _begin(
    state: State, samples: Array, screen: Array, points: Points, harmonic: bool, point: int
) -> bool:
    """Load a point; False if its stress is missing."""
    read_path(state, points.cycle[point], harmonic, samples)
    static, factor = from_components(row(points.static, point)), points.factor[point]
    if state.kind == MISSING or not math.isfinite(product(static, static)):
        return False
    state.size *= factor
    set_row(state.terms, MEAN, add(static, factor, row(state.terms, CENTRE)))
    for step in range(len(samples) if state.kind == SAMPLED else 0):
        set_row(screen, step, row(samples, step))
    for index in range(state.shared):
        state.shared_value[index] = points.shared[point, index]
    state.best, state.undefined = -math.inf, False
    return True


@helper
def _finish(state: State, samples: Array, points: Points, point: int) -> None:
    """Write the plane that was found, and what the cycle alone does on it."""
    if state.undefined or state.best == -math.inf:
        return
    normal = canonical((state.best_normal[0], state.best_normal[1], state.best_normal[2]))
    state.size /= points.factor[point]
    set_row(state.terms, MEAN, row(state.terms, CENTRE))
    set_column(state.normal, 0, normal)
    resolve(state, samples, 1, EXACT)
    u, v = tangents(normal)
    centre = mix(state.centre[0, 0], u, state.centre[1, 0], v)
    for axis in range(3):
        points.normal[point, axis], points.shear_centre[point, axis] = normal[axis], centre[axis]
    for quantity in range(PLANE_ROWS):
        points.quantities[point, quantity] = state.table[quantity, 0]


@kernel
def worst_plane(states: Array, samples: Array, screen: Array, at: Points, harmonic: bool) -> None:
    for point in range(len(at.cycle)):
        if _begin(states[0], samples, screen, at, harmonic, point):
            search_worst(states[0], samples, screen)
            _finish(states[0], samples, at, point)


@kernel
def shear_plane(states: Array, samples: Array, screen: Array, at: Points, harmonic: bool) -> None:
    for point in range(len(at.cycle)):
        if _begin(states[0], samples, screen, at, harmonic, point):
            search_largest_shear(states[0], samples, screen)
            _finish(states[0], samples, at, point)


@inline
def _take_surface(state: State, surface: Array, point: int) -> bool:
    """False where a rule needs the surface and the point has none."""
    if len(surface) == 0:
        return True
    for index in range(6):
        state.surface[index // 3, index % 3] = surface[point, index // 3, index % 3]
    return not math.isnan(state.surface[0, 0])


@kernel
def turned_plane(states: Array, samples: Array, screen: Array, at: Points, harmonic: bool) -> None:
    state = states[0]
    for point in range(len(at.cycle)):
        if _begin(state, samples, screen, at, harmonic, point) and _take_surface(
            state, at.surface, point
        ):
            search_fracture(state, samples, screen)
            _finish(state, samples, at, point)


def find_planes(
    family: Callable[..., None],
    settings: dict[str, Any],
    cycle: Array,
    harmonic: bool,
    static: Array,
    factor: Array,
    shared: Array,
    surface: Array | None = None,
) -> Points:
    """Run one of the kernels above on all points. ``settings`` are fields of the state."""
    count = len(cycle)
    outputs = (np.full((count, width), np.nan) for width in (3, PLANE_ROWS, 3))
    tangent_rows = np.empty((0, 2, 3)) if surface is None else surface
    points = Points(cycle, static, factor, shared, tangent_rows, *outputs)

    def task(part: slice) -> None:
        states, samples, screen = scratch(cycle.shape[1])
        for name, value in settings.items():
            states[name] = value
        states["shared"] = shared.shape[1]
        family(states, samples, screen, Points(*(array[part] for array in points)), harmonic)

    in_parallel(task, count)
    return points
