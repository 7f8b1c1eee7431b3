"""Decide which cells of a grid of planes may still hold the maximum.

A criterion is an upper envelope of smooth lobes, one for each choice of the steps that carry the
amplitudes. A lobe varies with twice the angle, so at a distance r from its top it has dropped by
about r^2 times a curvature that the stresses bound. A cell whose centre lies further than that
below the highest centre cannot hold the maximum.
"""

import math

from fepost_kernels.formula import PLANE_ROWS
from fepost_kernels.jit import helper, inline
from fepost_kernels.planes.resolve import apply_objective
from fepost_kernels.planes.state import State, get_column, set_column

_PERTURBATION = 0.01
_BISECTIONS = 16


@helper
def estimate_curvature(state: State, count: int, worst: int) -> float:
    """Return the most that a lobe drops per squared radian, from the first grid's values.

    It is the larger of two estimates. One is from how the formula answers a growth of all stresses
    on the worst plane. The other is from the range over the grid, which a large mean stress
    dominates.
    """
    highest = state.values[worst]
    first_value = state.values[0]  # column 0 is borrowed for the grown stresses
    lowest = math.inf
    for plane in range(count):
        lowest = min(lowest, state.values[plane])
    for quantity in range(PLANE_ROWS):
        state.table[quantity, 0] = state.table[quantity, worst] * (1.0 + _PERTURBATION)
    apply_objective(state, 1)
    growth = abs(state.values[0] - highest) / _PERTURBATION
    state.values[0] = first_value
    return max(2.0 * growth, 1.25 * (highest - lowest))


@inline
def _count_above(state: State, count: int, threshold: float) -> int:
    above = 0
    for plane in range(count):
        above += state.values[plane] >= threshold
    return above


@helper
def prune(state: State, count: int, worst: int, margin: float, max_kept: int) -> int:
    """Copy the worst cell and then those within `margin` of it to `kept_cells`. Return how many.

    Along a ridge of equal values more than `max_kept` qualify. Bisection then raises the threshold,
    so that the highest are kept.
    """
    highest = state.values[worst]
    threshold = highest - margin if math.isfinite(margin) else -math.inf
    if _count_above(state, count, threshold) > max_kept:
        low = threshold if threshold > -math.inf else highest - 2.0 * abs(highest)
        threshold = highest
        for _ in range(_BISECTIONS):
            middle = 0.5 * (low + threshold)
            if _count_above(state, count, middle) > max_kept:
                low = middle
            else:
                threshold = middle
    set_column(state.kept_cells, 0, get_column(state.cells, worst))
    kept = 1
    for plane in range(count):
        if state.values[plane] >= threshold and plane != worst and kept < max_kept:
            set_column(state.kept_cells, kept, get_column(state.cells, plane))
            kept += 1
    return kept
