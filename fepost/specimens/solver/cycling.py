"""Solve a first loading and then cycles, until the loops around the root no longer change."""

from collections.abc import Sequence

import numpy as np

from fepost.plasticity.loops import DRAWN_CYCLES
from fepost.specimens.schedule import Schedule, StabilityCheck
from fepost.specimens.solver.discrete import DiscreteSystem
from fepost.specimens.solver.newton import FIELD_COLUMNS, NewtonSolver
from fepost_readers.source import Array

_STABLE_CYCLES = 2  # so many in a row end the solve
_MIN_MONITORED_POINTS = 6  # a smaller ball grows until it holds this many integration points
_STRESS = FIELD_COLUMNS["stress"]
_PLASTIC_WORK = FIELD_COLUMNS["plastic_work"].start


class _EnergyMonitor:
    """Follows the mean reference energy in one ball from cycle to cycle."""

    def __init__(self, check: StabilityCheck, system: DiscreteSystem, metric: Array) -> None:
        centre = check.centre[: system.specimen.dimension]
        distances = np.linalg.norm(system.integration_points - centre, axis=1)
        radius = max(check.radius, np.sort(distances)[_MIN_MONITORED_POINTS - 1])
        self._rows = np.flatnonzero(distances <= radius)
        self._weights = system.weights[self._rows] / system.weights[self._rows].sum()
        self._check = check
        self._metric = metric
        self._energy = np.nan

    def record_cycle(self, start: Array, middle: Array, end: Array) -> bool:
        """Record the fields at a cycle's start and reversals, and say whether it is stable."""
        rows = self._rows
        at_minimum = middle[rows, _STRESS] @ self._metric
        at_maximum = end[rows, _STRESS] @ self._metric
        stress_range = at_maximum - at_minimum
        range_energy = self._weights @ np.vecdot(stress_range, stress_range)
        maximum_energy = self._weights @ np.vecdot(at_maximum, at_maximum)
        loop_area = self._weights @ (end[rows, _PLASTIC_WORK] - start[rows, _PLASTIC_WORK])
        alpha = self._check.alpha
        previous = self._energy
        self._energy = range_energy**alpha * maximum_energy ** (1 - alpha) + loop_area / 2
        return bool(abs(self._energy - previous) <= self._check.kappa * previous)


def solve_cycles(
    solver: NewtonSolver,
    schedule: Schedule,
    system: DiscreteSystem,
    checks: Sequence[StabilityCheck],
    metric: Array,
) -> dict[str, Array]:
    """Return the `fields` (frames, integration points, 13), each frame's `cycle`, and `is_stable`.

    The square of `stress @ metric` must be the elastic strain energy density. Of a proportional
    cycle only the two reversals are kept, unless it is the last cycle or one that is drawn.
    """
    frames = [solver.fields(solver.advance(load)) for load in schedule.first_loading]
    cycle_of_frame = [0] * len(frames)
    monitors = [_EnergyMonitor(check, system, metric) for check in checks]
    stable_cycles = 0
    for cycle in range(1, schedule.max_cycles + 1):
        states = [solver.advance(load, step) for step, load in enumerate(schedule.cycle)]
        reversals = [solver.fields(states[len(states) // 2 - 1]), solver.fields(states[-1])]
        are_stable = [monitor.record_cycle(frames[-1], *reversals) for monitor in monitors]
        stable_cycles = stable_cycles + 1 if all(are_stable) else 0
        is_last = stable_cycles == _STABLE_CYCLES or cycle == schedule.max_cycles
        kept = reversals
        if is_last or cycle in DRAWN_CYCLES or not schedule.is_proportional:
            kept = [solver.fields(state) for state in states]
        frames += kept
        cycle_of_frame += [cycle] * len(kept)
        if is_last:
            break
    is_stable = np.array(stable_cycles == _STABLE_CYCLES)
    return {"fields": np.array(frames), "cycle": np.array(cycle_of_frame), "is_stable": is_stable}
