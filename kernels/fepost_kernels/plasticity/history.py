"""Points that follow a history of elastic stress from the virgin state."""

from typing import NamedTuple

import numpy as np

from fepost_kernels.jit import Array, helper, kernel
from fepost_kernels.plasticity.balance import NONE, balanced_step, begin, reverse
from fepost_kernels.plasticity.deviators import ZERO, copy, get, plus, put, spoil
from fepost_kernels.plasticity.hardening import Law
from fepost_kernels.plasticity.step import (
    ACCUMULATED,
    PLASTIC,
    SCALARS,
    STRESS,
    WORK,
    virgin_states,
)
from fepost_kernels.threads import in_parallel

REVERSES, CLOSES, OPENS = 1, 2, 4
"""After a step: a new branch replaces the last; a loop closes, and the branch that it interrupted
goes on; a new branch begins, and the last one waits."""


class Histories(NamedTuple):
    moduli: Array  # (points, 5)
    elastic: Array  # (points, steps, 5)
    turns: Array  # (points, steps): what each step does to the branch of Neuber's or Glinka's rule
    stress: Array  # out, likewise; NaN from a step that fails
    plastic: Array  # out, likewise
    accumulated: Array  # out: (points, steps)
    work: Array  # out, likewise


@helper
def _each_point(law: Law, rule: int, at: Histories, states: Array) -> None:
    virgin, state, spare = states[0], states[1], states[2]
    for point in range(len(at.elastic)):
        copy(virgin, state)
        top, branch = 3, states[3]
        begin(branch, rule)
        holds, before, moduli, path = True, ZERO, get(at.moduli, point), at.elastic[point]
        stress, plastic = at.stress[point], at.plastic[point]
        for index in range(len(path)):
            change, before = plus(get(path, index), -1.0, before), get(path, index)
            if holds and not balanced_step(law, state, spare, branch, rule, moduli, change, True):
                holds = False
                spoil(state)
            turn = at.turns[point, index]
            if turn:
                top += (turn & OPENS > 0) - 2 * (turn & CLOSES > 0)
                if turn & OPENS:
                    copy(states[top - 1], states[top])
                branch = states[top]
                if turn != CLOSES:
                    reverse(branch, rule)
            put(stress, index, get(state, STRESS))
            put(plastic, index, get(state, PLASTIC))
            at.accumulated[point, index] = state[SCALARS, ACCUMULATED]
            at.work[point, index] = state[SCALARS, WORK]


@kernel
def _follow(law: Law, rule: int, at: Histories, states: Array) -> None:
    _each_point(law, rule, at, states)  # apart, so that its views go without reference counts


def follow(
    law: Law,
    moduli: Array,
    elastic: Array,
    rule: int = NONE,
    turns: Array | None = None,
    alone: bool = False,
) -> Histories:
    """Straight from zero to the first step, and from each step to the next.

    ``alone`` keeps it on the calling thread.
    """
    shape = elastic.shape
    moduli = np.array(np.broadcast_to(moduli, (shape[0], 5)), order="C")
    outputs = (np.empty(each) for each in (shape, shape, shape[:2], shape[:2]))
    turns = np.array(np.broadcast_to(0 if turns is None else turns, shape[:2]), np.int8, order="C")
    depth = (
        4 + np.cumsum((turns & OPENS > 0) - 2 * (turns & CLOSES > 0), axis=1).max(initial=0)
        if rule
        else 4
    )
    points = Histories(moduli, np.ascontiguousarray(elastic), turns, *outputs)

    def task(part: slice) -> None:
        some = Histories(*(array[part] for array in points))
        _follow(law, rule, some, virgin_states(law, depth))

    if alone:
        task(slice(None))
    else:
        in_parallel(task, shape[0])
    return points
