"""Repeat a cycle until its loop no longer changes. Only the last loop is kept.

Where the state creeps on evenly from cycle to cycle, as under slow softening, it jumps ahead by as
many cycles as change it by a few per cent.
"""

import math
from typing import NamedTuple

import numpy as np

from fepost_kernels.jit import Array, helper, inline, kernel
from fepost_kernels.plasticity.balance import balanced_step, begin, reverse
from fepost_kernels.plasticity.deviators import copy, distance, get, plus, put, times
from fepost_kernels.plasticity.hardening import Law, radius_after
from fepost_kernels.plasticity.step import (
    ACCUMULATED,
    LAST_FLOW,
    PLASTIC,
    RADIUS,
    RADIUS_AREA,
    SCALARS,
    STRESS,
    virgin_states,
)
from fepost_kernels.threads import in_parallel

_STABLE = 5e-4  # of the yield stress: the change that is still to come
_STILL = 1e-8  # likewise: a change in one cycle that is only round-off
_LONGEST_JUMP = 0.03  # likewise
_SETTLING = 4  # cycles between jumps
_SLOW = 0.75  # one cycle's change over that of the one before
_MOST_RUNS = 400
_RAMP_STEPS = 16


class Loops(NamedTuple):
    rules: Array  # (points,) of `balance`
    moduli: Array  # (points, 5)
    static: Array  # (points, 5), which is applied first
    elastic: Array  # (points, steps, 5), with the static part; the cycle starts at its last step
    reverses: Array  # (points, steps): the two ends of its longest chord
    stress: Array  # out: (points, steps, 5); NaN if a step fails
    plastic: Array  # out, likewise
    cycles: Array  # out: (points,)
    ratchet: Array  # out: how far the plastic strain has moved since the first loading
    drift: Array  # out: how far it moved in the last cycle, or -1 if the loop is stable


class _Scratch(NamedTuple):
    virgin: Array
    state: Array
    spare: Array
    before: Array
    branch: Array


@inline
def _change(state: Array, before: Array, modulus: float) -> float:
    """The largest change of any part of the state, as a stress."""
    largest = abs(state[SCALARS, RADIUS] - before[SCALARS, RADIUS])
    for row in range(len(state)):
        scale = modulus if row == PLASTIC else 1.0 * (row != SCALARS)
        largest = max(largest, scale * distance(get(state, row), get(before, row)))
    return largest


@helper
def _jump(law: Law, state: Array, before: Array, cycles: float, ratio: float) -> None:
    """Each cycle's change is ``ratio`` times that of the one before."""
    total = ratio * (1.0 - ratio**cycles) / (1.0 - ratio) if ratio < 1.0 else cycles
    for row in range(len(state)):
        change = plus(get(state, row), -1.0, get(before, row))
        put(state, row, plus(get(state, row), cycles if row == SCALARS else total, change))
    radius, _, area = radius_after(law, state[SCALARS, ACCUMULATED])
    state[SCALARS, LAST_FLOW] = 0.0
    state[SCALARS, RADIUS], state[SCALARS, RADIUS_AREA] = radius, area


@inline
def _is_stable(law: Law, state: Array, flow: float, change: float, ratio: float) -> bool:
    if flow == 0.0:
        return True
    to_come = abs(radius_after(law, 1e9)[0] - state[SCALARS, RADIUS]) / law.yield_stress
    is_still = change < _STILL or (ratio < 1.0 and change < _STABLE * (1.0 - ratio))
    return is_still and (to_come < _STABLE or flow < 1e-12)


@inline
def _run(law: Law, rule: int, at: Loops, point: int, work: _Scratch, is_first: bool) -> bool:
    """One cycle; or the first loading, to the static stress and on to the cycle's start."""
    path, moduli, static = at.elastic[point], get(at.moduli, point), get(at.static, point)
    before = get(path, len(path) - 1)
    for index in range(2 * _RAMP_STEPS if is_first else len(path)):
        if is_first:
            rest = static if index < _RAMP_STEPS else plus(before, -1.0, static)
            change = times(1.0 / _RAMP_STEPS, rest)
        else:
            change, before = plus(get(path, index), -1.0, before), get(path, index)
            if at.reverses[point, index - 1]:
                reverse(work.branch, rule)
        if not balanced_step(law, work.state, work.spare, work.branch, rule, moduli, change, False):
            return False
        if not is_first:
            put(at.stress[point], index, get(work.state, STRESS))
            put(at.plastic[point], index, get(work.state, PLASTIC))
    return True


@helper
def _settle(law: Law, rule: int, most: float, at: Loops, point: int, work: _Scratch) -> bool:
    state, before = work.state, work.before
    copy(work.virgin, state)
    begin(work.branch, rule)
    if not _run(law, rule, at, point, work, True):
        return False
    first, cycles, last_change, since_jump = get(state, PLASTIC), 0.0, math.nan, 0
    for _ in range(_MOST_RUNS):
        copy(state, before)
        if not _run(law, rule, at, point, work, False):
            return False
        cycles, since_jump = cycles + 1.0, since_jump + 1
        change = _change(state, before, at.moduli[point, 0]) / law.yield_stress
        ratio = change / last_change if since_jump > 2 else math.nan
        flow, last_change = state[SCALARS, ACCUMULATED] - before[SCALARS, ACCUMULATED], change
        at.cycles[point], at.ratchet[point] = cycles, distance(get(state, PLASTIC), first)
        at.drift[point] = distance(get(state, PLASTIC), get(before, PLASTIC))
        if _is_stable(law, state, flow, change, ratio):
            at.drift[point] = -1.0
        if at.drift[point] < 0.0 or cycles >= most:
            break
        if since_jump >= _SETTLING and (_SLOW < ratio < 1.0 / _SLOW or change < _STILL):
            span = math.inf if change < _STILL else 1.0 / abs(1.0 - ratio)
            ahead = np.floor(min(min(_LONGEST_JUMP / change, span), 4.0 * cycles))
            ahead = min(ahead, most - cycles - _SETTLING)
            if ahead >= 2.0:
                _jump(law, state, before, ahead, ratio)
                cycles, since_jump = cycles + ahead, 0
    return True


@kernel
def _stabilise(law: Law, most: float, at: Loops, work: _Scratch) -> None:
    for point in range(len(at.elastic)):
        if not _settle(law, at.rules[point], most, at, point, work):
            at.stress[point], at.plastic[point] = math.nan, math.nan
            at.cycles[point] = at.ratchet[point] = at.drift[point] = math.nan


def stabilise(
    law: Law,
    rules: Array,
    moduli: Array,
    static: Array,
    elastic: Array,
    reverses: Array,
    most_cycles: float,
) -> Loops:
    count, steps, _ = elastic.shape
    given = (np.ascontiguousarray(array) for array in (rules, moduli, static, elastic, reverses))
    loops = Loops(*given, *np.empty((2, count, steps, 5)), *np.empty((3, count)))

    def task(part: slice) -> None:
        work = _Scratch(*virgin_states(law, 5))
        _stabilise(law, float(most_cycles), Loops(*(array[part] for array in loops)), work)

    in_parallel(task, count)
    return loops
