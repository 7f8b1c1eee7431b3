"""The step as a finite-element solver needs it: undivided, and with its consistent tangent.

The direction of flow is the normal at the end of the step alone, so the step is of first order.
"""

import math
from typing import NamedTuple

import numpy as np

from fepost_kernels.jit import Array, helper, kernel
from fepost_kernels.plasticity.deviators import (
    ZERO,
    Deviator,
    add,
    add_scaled,
    dot,
    fill_with_nan,
    get_row,
    length,
    multiply,
    scaled,
    set_row,
    subtract,
)
from fepost_kernels.plasticity.hardening import THRESHOLD, HardeningLaw, update_with_threshold
from fepost_kernels.plasticity.step import (
    BACKSTRESS,
    CENTRE,
    EXACT,
    PLASTIC,
    SCALARS,
    STRESS,
    Correction,
    Trial,
    commit,
    solve_return,
    yield_excess,
)


@helper
def _central_difference(
    law: HardeningLaw,
    term: int,
    backstress: Deviator,
    normal: Deviator,
    along: float,
    increment: float,
    d_along: float,
    d_increment: float,
) -> Deviator:
    """Return the derivative of an updated backstress by `along` or by `increment`.

    One of `d_along` and `d_increment` is the step of the difference, and the other is 0.
    """
    square = dot(backstress, backstress)
    width = 2.0 * (d_along + d_increment)
    high = update_with_threshold(law, term, square, along + d_along, increment + d_increment)
    low = update_with_threshold(law, term, square, along - d_along, increment - d_increment)
    retained_part = scaled((high.retained - low.retained) / width, backstress)
    return add_scaled(retained_part, (high.gain - low.gain) / width, normal)


@helper
def _write_slopes(
    law: HardeningLaw,
    state: Array,
    trial: Trial,
    solution: Correction,
    trial_radius: float,
    out: Array,
) -> None:
    """Fill the zeros `out` (5, 5) with the derivative of the plastic strain by the trial stress.

    The plastic strain grows by increment * normal, and the normal keeps its length. `trial_radius`
    is the distance of the trial stress from the centre of the yield surface.
    """
    normal = solution.normal
    increment = solution.increment
    normal_slope = solution.normal_slope

    # At first `out` is the normal's derivative at a fixed increment.
    for row in range(5):
        out[row, row] = solution.normal_by_stress[row]

    # A backstress with a threshold adds to the closed form what central differences show: the slope
    # of its own step, and how that step follows the direction of the trial stress.
    for term in range(len(law.kinematic)):
        if law.kinematic[term, THRESHOLD] == 0.0:
            continue
        backstress = get_row(state, BACKSTRESS + term)
        square = dot(backstress, backstress)
        along = dot(backstress, trial.onset)
        closed_form = update_with_threshold(law, term, square, along, increment)
        slope = _central_difference(
            law, term, backstress, normal, along, increment, 0.0, 1e-5 * increment
        )
        slope = add_scaled(slope, -closed_form.retained_slope, backstress)
        slope = add_scaled(slope, -closed_form.gain_slope, normal)
        normal_slope = subtract(normal_slope, multiply(solution.normal_by_stress, slope))
        d_along = 1e-6 * law.kinematic[term, THRESHOLD]
        by_along = _central_difference(
            law, term, backstress, normal, along, increment, d_along, 0.0
        )
        along_by_stress = scaled(1.0 / trial_radius, add_scaled(backstress, -along, trial.onset))
        for row in range(5):
            weight = -solution.normal_by_stress[row] * by_along[row]
            set_row(out, row, add_scaled(get_row(out, row), weight, along_by_stress))

    # The increment changes so that the normal keeps its length.
    increment_by_stress = ZERO
    for row in range(5):
        weight = -normal[row] / dot(normal, normal_slope)
        increment_by_stress = add_scaled(increment_by_stress, weight, get_row(out, row))
    for row in range(5):
        at_fixed_increment = scaled(increment, get_row(out, row))
        by_increment = normal[row] + increment * normal_slope[row]
        set_row(out, row, add_scaled(at_fixed_increment, by_increment, increment_by_stress))


@helper
def _step_with_slopes(
    law: HardeningLaw, moduli: Deviator, state: Array, change: Deviator, slopes: Array
) -> None:
    """Advance the state by one step and fill `slopes`. Both become NaN if there is no solution."""
    stress = add(get_row(state, STRESS), change)
    excess = yield_excess(state, stress)
    for row in range(5):
        set_row(slopes, row, ZERO)
    if excess == 0.0:
        set_row(state, STRESS, stress)
        return
    relative = subtract(stress, get_row(state, CENTRE))
    trial_radius = length(relative)
    trial = Trial(stress, moduli, scaled(1.0 / trial_radius, relative), 0.0, excess, EXACT)
    solution = solve_return(law, state, trial)
    if math.isnan(solution.increment):
        fill_with_nan(state)
        fill_with_nan(slopes)
        return
    _write_slopes(law, state, trial, solution, trial_radius, slopes)
    commit(law, state, trial, solution)


class Steps(NamedTuple):
    """The input and the output of `take_steps`."""

    change: Array  # (points, steps, 5): of the elastic stress
    slopes: Array  # out: (points, steps, 5, 5), the derivative of the plastic strain by that change
    plastic: Array  # out: (points, steps, 5), the plastic strain
    scalars: Array  # out: (points, steps, 5), the row SCALARS of the state


@helper
def _step_points(law: HardeningLaw, moduli: Array, states: Array, steps: Steps) -> None:
    """Fill the output of `steps`. `moduli` is (1, 5)."""
    for point in range(len(states)):
        state = states[point]
        changes = steps.change[point]
        for step in range(len(changes)):
            change = get_row(changes, step)
            _step_with_slopes(law, get_row(moduli, 0), state, change, steps.slopes[point, step])
            set_row(steps.plastic[point], step, get_row(state, PLASTIC))
            set_row(steps.scalars[point], step, get_row(state, SCALARS))


@kernel
def _take_steps(law: HardeningLaw, moduli: Array, states: Array, steps: Steps) -> None:
    """Leave the loop to a helper, in which views of arrays go without reference counts."""
    _step_points(law, moduli, states, steps)


def take_steps(law: HardeningLaw, moduli: Array, states: Array, change: Array) -> Steps:
    """Advance `states` in place by each `change` (points, steps, 5) of the elastic stress.

    All points share the `moduli` (5,). A state becomes NaN where a step has no solution.
    """
    shape = change.shape
    steps = Steps(np.ascontiguousarray(change), *map(np.empty, ((*shape, 5), shape, shape)))
    _take_steps(law, moduli[None], states, steps)
    return steps


def advance_states(
    law: HardeningLaw, moduli: Array, states: Array, change: Array
) -> tuple[Array, Array]:
    """Return new states after one `change` (points, 5), and the slopes (points, 5, 5)."""
    new_states = states.copy()
    steps = take_steps(law, moduli, new_states, change[:, None])
    return new_states, steps.slopes[:, 0]
