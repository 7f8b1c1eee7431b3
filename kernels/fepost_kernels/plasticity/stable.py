"""Repeat a cycle until its loop no longer changes. Only the last loop is kept.

Where the state creeps on evenly from cycle to cycle, as under slow softening, it jumps ahead by as
many cycles as change it by a few per cent. A `ratio` is one cycle's change of the state over that
of the cycle before.
"""

import math
from typing import NamedTuple

import numpy as np

from fepost_kernels.jit import Array, helper, inline, kernel
from fepost_kernels.plasticity.balance import begin_loading, reverse_branch, step_with_rule
from fepost_kernels.plasticity.deviators import (
    add_scaled,
    copy_rows,
    distance,
    get_row,
    scaled,
    set_row,
    subtract,
)
from fepost_kernels.plasticity.hardening import HardeningLaw, yield_radius
from fepost_kernels.plasticity.step import (
    ACCUMULATED,
    INCREMENT_PER_EXCESS,
    PLASTIC,
    RADIUS,
    RADIUS_AREA,
    SCALARS,
    STRESS,
    virgin_states,
)
from fepost_kernels.threads import in_parallel

# Changes of the state, as shares of the yield stress.
_TOLERANCE = 5e-4  # a loop is stable if less than this is still to come
_ROUND_OFF = 1e-8  # in one cycle
_MAX_JUMP_CHANGE = 0.03

_CYCLES_BETWEEN_JUMPS = 4
_STEADY_RATIO = 0.75  # a jump needs a ratio between this and its inverse
_MAX_COMPUTED_CYCLES = 400
_RAMP_STEPS = 16
_SATURATING_STRAIN = 1e9  # an accumulated plastic strain at which all hardening has ended


class Loops(NamedTuple):
    """The input and the output of `stabilise`. The output of a point is NaN if a step fails."""

    rules: Array  # (points,): the rules of `balance`
    moduli: Array  # (points, 5)
    static: Array  # (points, 5): the elastic stress that is applied first
    elastic: Array  # (points, steps, 5): includes the static part, and starts at its last step
    is_reversal: Array  # (points, steps): true at the two ends of the cycle's longest chord
    stress: Array  # out: (points, steps, 5)
    plastic: Array  # out: (points, steps, 5), the plastic strain
    cycles: Array  # out: (points,), with those that were jumped over
    ratchet: Array  # out: (points,), how far the plastic strain has moved since the first loading
    drift: Array  # out: (points,), how far it moved in the last cycle, or -1 if the loop is stable


class _Workspace(NamedTuple):
    """Five arrays in the shape of a state."""

    virgin: Array
    state: Array
    trial_state: Array
    previous: Array  # the state one cycle earlier
    branch: Array


@inline
def _largest_change(state: Array, previous: Array, modulus: float) -> float:
    """Return the largest change of the radius or of any deviator of the state, as a stress."""
    largest = abs(state[SCALARS, RADIUS] - previous[SCALARS, RADIUS])
    for row in range(len(state)):
        scale = 0.0 if row == SCALARS else 1.0
        if row == PLASTIC:
            scale = modulus
        largest = max(largest, scale * distance(get_row(state, row), get_row(previous, row)))
    return largest


@helper
def _jump_ahead(
    law: HardeningLaw, state: Array, previous: Array, cycles: float, ratio: float
) -> None:
    """Extrapolate the state: its deviators as a geometric series, and its scalars linearly."""
    series = ratio * (1.0 - ratio**cycles) / (1.0 - ratio) if ratio < 1.0 else cycles
    for row in range(len(state)):
        change = subtract(get_row(state, row), get_row(previous, row))
        multiple = cycles if row == SCALARS else series
        set_row(state, row, add_scaled(get_row(state, row), multiple, change))
    radius, _, area = yield_radius(law, state[SCALARS, ACCUMULATED])
    state[SCALARS, INCREMENT_PER_EXCESS] = 0.0
    state[SCALARS, RADIUS] = radius
    state[SCALARS, RADIUS_AREA] = area


@inline
def _is_stable(
    law: HardeningLaw, state: Array, increment: float, change: float, ratio: float
) -> bool:
    """Return whether the last cycle was elastic, or too little change is still to come."""
    if increment == 0.0:
        return True
    final_radius, _, _ = yield_radius(law, _SATURATING_STRAIN)
    hardening_to_come = abs(final_radius - state[SCALARS, RADIUS]) / law.yield_stress
    has_settled = change < _ROUND_OFF or (ratio < 1.0 and change < _TOLERANCE * (1.0 - ratio))
    return has_settled and (hardening_to_come < _TOLERANCE or increment < 1e-12)


@inline
def _run_cycle(
    law: HardeningLaw, rule: int, loops: Loops, point: int, work: _Workspace, is_first_loading: bool
) -> bool:
    """Run one cycle and write its loop. Return False if a step fails.

    The first loading instead ramps to the static stress, and from there to the start of the cycle.
    """
    path = loops.elastic[point]
    moduli = get_row(loops.moduli, point)
    static = get_row(loops.static, point)
    elastic = get_row(path, len(path) - 1)
    for step in range(2 * _RAMP_STEPS if is_first_loading else len(path)):
        if is_first_loading:
            ramp = static if step < _RAMP_STEPS else subtract(elastic, static)
            change = scaled(1.0 / _RAMP_STEPS, ramp)
        else:
            change = subtract(get_row(path, step), elastic)
            elastic = get_row(path, step)
            if loops.is_reversal[point, step - 1]:
                reverse_branch(work.branch, rule)
        if not step_with_rule(
            law, work.state, work.trial_state, work.branch, rule, moduli, change, False
        ):
            return False
        if not is_first_loading:
            set_row(loops.stress[point], step, get_row(work.state, STRESS))
            set_row(loops.plastic[point], step, get_row(work.state, PLASTIC))
    return True


@helper
def _stabilise_point(
    law: HardeningLaw, rule: int, max_cycles: float, loops: Loops, point: int, work: _Workspace
) -> bool:
    """Fill one point's output. Return False if a step fails."""
    state = work.state
    previous = work.previous
    copy_rows(work.virgin, state)
    begin_loading(work.branch, rule)
    if not _run_cycle(law, rule, loops, point, work, True):
        return False
    first_plastic = get_row(state, PLASTIC)
    cycles = 0.0
    previous_change = math.nan
    cycles_since_jump = 0
    for _ in range(_MAX_COMPUTED_CYCLES):
        copy_rows(state, previous)
        if not _run_cycle(law, rule, loops, point, work, False):
            return False
        cycles += 1.0
        cycles_since_jump += 1
        change = _largest_change(state, previous, loops.moduli[point, 0]) / law.yield_stress
        ratio = change / previous_change if cycles_since_jump > 2 else math.nan
        increment = state[SCALARS, ACCUMULATED] - previous[SCALARS, ACCUMULATED]
        previous_change = change
        loops.cycles[point] = cycles
        loops.ratchet[point] = distance(get_row(state, PLASTIC), first_plastic)
        loops.drift[point] = distance(get_row(state, PLASTIC), get_row(previous, PLASTIC))
        if _is_stable(law, state, increment, change, ratio):
            loops.drift[point] = -1.0
            break
        if cycles >= max_cycles:
            break
        is_steady = _STEADY_RATIO < ratio < 1.0 / _STEADY_RATIO or change < _ROUND_OFF
        if is_steady and cycles_since_jump >= _CYCLES_BETWEEN_JUMPS:
            decay_cycles = math.inf if change < _ROUND_OFF else 1.0 / abs(1.0 - ratio)
            jump = np.floor(min(min(_MAX_JUMP_CHANGE / change, decay_cycles), 4.0 * cycles))
            jump = min(jump, max_cycles - cycles - _CYCLES_BETWEEN_JUMPS)
            if jump >= 2.0:
                _jump_ahead(law, state, previous, jump, ratio)
                cycles += jump
                cycles_since_jump = 0
    return True


@kernel
def _stabilise_points(law: HardeningLaw, max_cycles: float, loops: Loops, work: _Workspace) -> None:
    """Fill the output of `loops`, with NaN at the points where a step fails."""
    for point in range(len(loops.elastic)):
        if not _stabilise_point(law, loops.rules[point], max_cycles, loops, point, work):
            loops.stress[point] = loops.plastic[point] = math.nan
            loops.cycles[point] = loops.ratchet[point] = loops.drift[point] = math.nan


def stabilise(
    law: HardeningLaw,
    rules: Array,
    moduli: Array,
    static: Array,
    elastic: Array,
    is_reversal: Array,
    max_cycles: float,
) -> Loops:
    """Return each point's stabilised loop, or its loop after `max_cycles`. See `Loops`."""
    points, steps, _ = elastic.shape
    inputs = map(np.ascontiguousarray, (rules, moduli, static, elastic, is_reversal))
    loops = Loops(*inputs, *np.empty((2, points, steps, 5)), *np.empty((3, points)))

    def task(rows: slice) -> None:
        chunk = Loops(*(array[rows] for array in loops))
        _stabilise_points(law, float(max_cycles), chunk, _Workspace(*virgin_states(law, 5)))

    in_parallel(task, points)
    return loops
