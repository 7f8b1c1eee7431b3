"""A first loading and then cycles, until the loops around the root no longer change."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fepost.plasticity.loops import DRAWN_CYCLES
from fepost.specimens.solver.discrete import Discrete
from fepost.specimens.solver.newton import Newton
from fepost_readers.source import Array

_CONFIRMED = 2  # cycles
_FEWEST_POINTS = 6


class Schedule(NamedTuple):
    """Nominal stresses, (steps, cases)."""

    first: Array
    cycle: Array  # it ends where the first loading does
    is_proportional: bool  # its reversals are then its middle step and its last
    most_cycles: int


class Watch(NamedTuple):
    """A ball in which M2's reference energy must change by less than ``kappa`` a cycle."""

    centre: tuple[float, ...]
    radius: float
    alpha: float
    kappa: float


class _Watcher:
    def __init__(self, watch: Watch, system: Discrete, metric: Array) -> None:
        gaps = np.linalg.norm(system.places - watch.centre[: system.places.shape[1]], axis=1)
        self._rows = np.flatnonzero(gaps <= max(watch.radius, np.sort(gaps)[_FEWEST_POINTS - 1]))
        self._shares = system.weights[self._rows] / system.weights[self._rows].sum()
        self._watch, self._metric, self._reference = watch, metric, np.nan

    def is_calm(self, start: Array, middle: Array, end: Array) -> bool:
        """From the fields at a cycle's start and at its two reversals."""
        low, high = (fields[self._rows, :6] @ self._metric for fields in (middle, end))
        of_range, at_max = (self._shares @ np.vecdot(v, v) for v in (high - low, high))
        loop = self._shares @ (end[self._rows, 12] - start[self._rows, 12])
        before, alpha = self._reference, self._watch.alpha
        self._reference = of_range**alpha * at_max ** (1 - alpha) + loop / 2
        return bool(abs(self._reference - before) <= self._watch.kappa * before)


def solve_cycles(
    newton: Newton, schedule: Schedule, system: Discrete, watches: Sequence[Watch], metric: Array
) -> dict[str, Array]:
    """``fields`` (frames, integration points, 13), each frame's ``cycle``, and ``is_stable``.

    The square of ``stress @ metric`` is the elastic energy. Of a proportional cycle that is not
    drawn, only the reversals are kept.
    """
    frames = [newton.fields(newton.advance(load)) for load in schedule.first]
    numbers, calm = [0] * len(frames), 0
    watchers = [_Watcher(watch, system, metric) for watch in watches]
    for number in range(1, schedule.most_cycles + 1):
        steps = [newton.advance(load, index) for index, load in enumerate(schedule.cycle)]
        ends = [newton.fields(step) for step in (steps[len(steps) // 2 - 1], steps[-1])]
        are_calm = [watcher.is_calm(frames[-1], *ends) for watcher in watchers]
        calm = calm + 1 if all(are_calm) else 0
        is_last = calm == _CONFIRMED or number == schedule.most_cycles
        is_whole = is_last or number in DRAWN_CYCLES or not schedule.is_proportional
        kept = [newton.fields(step) for step in steps] if is_whole else ends
        frames += kept
        numbers += [number] * len(kept)
        if is_last:
            break
    is_stable = np.array(calm == _CONFIRMED)
    return {"fields": np.array(frames), "cycle": np.array(numbers), "is_stable": is_stable}
