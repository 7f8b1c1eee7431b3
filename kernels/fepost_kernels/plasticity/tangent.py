"""The step as a finite-element solver needs it: undivided, and with its consistent tangent."""

import math
from typing import NamedTuple

import numpy as np

from fepost_kernels.jit import Array, helper, kernel
from fepost_kernels.plasticity.deviators import (
    ZERO,
    Deviator,
    dot,
    each,
    get,
    length,
    plus,
    put,
    spoil,
    times,
)
from fepost_kernels.plasticity.hardening import Law, move_with_threshold
from fepost_kernels.plasticity.step import (
    BACKSTRESS,
    CENTRE,
    EXACT,
    PLASTIC,
    SCALARS,
    STRESS,
    Return,
    Trial,
    commit,
    excess,
    solve,
)


@helper
def _difference(
    law: Law,
    term: int,
    backstress: Deviator,
    normal: Deviator,
    along: float,
    flow: float,
    more_along: float,
    more_flow: float,
) -> Deviator:
    """The slope of the new backstress, by whichever of the two is nudged."""
    square, width = dot(backstress, backstress), 2.0 * (more_along + more_flow)
    high = move_with_threshold(law, term, square, along + more_along, flow + more_flow)
    low = move_with_threshold(law, term, square, along - more_along, flow - more_flow)
    kept = times((high.kept - low.kept) / width, backstress)
    return plus(kept, (high.gain - low.gain) / width, normal)


@helper
def _slopes(law: Law, state: Array, trial: Trial, found: Return, reach: float, out: Array) -> None:
    """The plastic strain, flow x normal, by the trial stress. The normal keeps its length.

    A backstress with a threshold adds to the closed form what central differences show: the slope
    of its own step, and how that step follows the trial's direction.
    """
    normal, flow, rate = found.normal, found.flow, found.rate
    for row in range(5):
        out[row, row] = found.softness[row]
    for term in range(len(law.kinematic)):
        if law.kinematic[term, 2] == 0.0:
            continue
        backstress = get(state, BACKSTRESS + term)
        square, along = dot(backstress, backstress), dot(backstress, trial.onset)
        own = move_with_threshold(law, term, square, along, flow)
        by_flow = _difference(law, term, backstress, normal, along, flow, 0.0, 1e-5 * flow)
        by_flow = plus(plus(by_flow, -own.kept_slope, backstress), -own.gain_slope, normal)
        rate = plus(rate, -1.0, each(found.softness, by_flow))
        nudge = 1e-6 * law.kinematic[term, 2]
        by_along = _difference(law, term, backstress, normal, along, flow, nudge, 0.0)
        turn = times(1.0 / reach, plus(backstress, -along, trial.onset))
        for row in range(5):
            put(out, row, plus(get(out, row), -found.softness[row] * by_along[row], turn))
    of_flow = ZERO
    for row in range(5):
        of_flow = plus(of_flow, -normal[row] / dot(normal, rate), get(out, row))
    for row in range(5):
        put(out, row, plus(times(flow, get(out, row)), normal[row] + flow * rate[row], of_flow))


@helper
def _step(law: Law, moduli: Deviator, state: Array, change: Deviator, slopes: Array) -> None:
    stress = plus(get(state, STRESS), 1.0, change)
    beyond = excess(state, stress)
    for row in range(5):
        put(slopes, row, ZERO)
    if beyond == 0.0:
        put(state, STRESS, stress)
        return
    relative = plus(stress, -1.0, get(state, CENTRE))
    reach = length(relative)
    trial = Trial(stress, moduli, times(1.0 / reach, relative), 0.0, beyond, EXACT)
    found = solve(law, state, trial)
    if math.isnan(found.flow):
        spoil(state)
        spoil(slopes)
        return
    _slopes(law, state, trial, found, reach, slopes)
    commit(law, state, trial, found)


class Steps(NamedTuple):
    """Each with the axes (points, steps) first."""

    change: Array  # of the elastic stress
    slopes: Array  # out: the derivative (5, 5) of the plastic strain by that change
    plastic: Array  # out
    scalars: Array  # out: that row of the state


@helper
def _each_point(law: Law, moduli: Array, states: Array, at: Steps) -> None:
    for point in range(len(states)):
        state, change = states[point], at.change[point]
        for index in range(len(change)):
            _step(law, get(moduli, 0), state, get(change, index), at.slopes[point, index])
            put(at.plastic[point], index, get(state, PLASTIC))
            put(at.scalars[point], index, get(state, SCALARS))


@kernel
def _update(law: Law, moduli: Array, states: Array, at: Steps) -> None:
    _each_point(law, moduli, states, at)


def take_steps(law: Law, moduli: Array, states: Array, change: Array) -> Steps:
    """``states`` are updated in place, to NaN where there is none."""
    shape = change.shape
    at = Steps(np.ascontiguousarray(change), *map(np.empty, ((*shape, 5), shape, shape)))
    _update(law, moduli[None], states, at)
    return at


def update(law: Law, moduli: Array, states: Array, change: Array) -> tuple[Array, Array]:
    """The states after one ``change`` (points, 5), and the slopes."""
    after = states.copy()
    return after, take_steps(law, moduli, after, change[:, None]).slopes[:, 0]
