"""An upper bound of the damage on every plane, which needs no count at the point.

Rainflow pairs turns so that the sum of any convex function of the ranges is largest. So the k-th
root of the sum of range^k is a norm of the signal, and obeys the triangle inequality.
"""

import numpy as np

from fepost.core.tensors import trace, voigt_to_matrix, von_mises
from fepost.damage.counting import cycles_of
from fepost.loads.duty_cycle import DutyCycle
from fepost.loads.stress_history import StressHistory
from fepost_kernels.damage import planes, severity
from fepost_kernels.damage.search import Task
from fepost_readers.source import Array


def _size(stress: Array, signal: int) -> tuple[Array, Array]:
    """The most that the counted signal, and that the mean, can take from a tensor."""
    if signal == planes.MISES:
        return von_mises(stress), np.abs(trace(stress))
    values = np.linalg.eigvalsh(voigt_to_matrix(stress))
    largest = np.abs(values).max(axis=-1)
    return largest if signal == planes.NORMAL else np.ptp(values, axis=-1) / 2, largest


class DamageBound:
    """Each rule's severity is at most a share of the amplitude plus a share of the peak stress."""

    def __init__(
        self, task: Task, duty_cycle: DutyCycle, weakening: float, cycles: StressHistory
    ) -> None:
        assert cycles.unit_stresses is not None
        self._task, signal, unit_stresses = (
            task,
            task.block.signal,
            weakening * cycles.unit_stresses,
        )
        spans = list(zip(*task.block[:2], strict=True))
        self._slopes = sorted({task.curve.slope, task.curve.slope_after})
        counted = [
            [(cycles_of(c[a:b], bool(closes)), w) for (a, b, closes), w in spans]
            for c in duty_cycle.channels
        ]
        (swing, pull), (level, mean) = (
            _size(m @ unit_stresses, signal) for m in (duty_cycle.mix, duty_cycle.offset)
        )
        reach = np.abs(duty_cycle.channels).max(axis=1)
        self._most_cycles = sum(weight * (stop - start) for (start, stop, _), weight in spans) / 2
        self._peak, self._static = mean + pull @ reach, _size(cycles.static_or_zero(), signal)[1]
        self._amplitudes = {}
        for k in self._slopes:
            norms = [
                sum(w * c.counts @ (c.ranges / 2) ** k for c, w in each) ** (1 / k)
                for each in counted
            ]
            # A change of sign makes the von Mises stress jump, so only its size bounds a cycle.
            whole = (level + swing @ reach) * self._most_cycles ** (1 / k)
            self._amplitudes[k] = whole if signal == planes.MISES else swing @ norms

    def __call__(self, rows: Array, factors: Array) -> Array:
        """In units of the damage at the knee."""
        rule, peak, static = self._task.rule, factors * self._peak[rows], self._static[rows]
        if rule.holds_mean:
            peak, static = 0.0 * peak, static + peak
        share = (
            rule.per_amplitude * (1 - rule.per_mean)
            if rule.kind == severity.WALKER
            else abs(rule.per_mean)
        )
        room = np.maximum(1.0 - share * static, 1e-30)
        with np.errstate(over="ignore"):
            sums = [
                (
                    (
                        factors * rule.per_amplitude * self._amplitudes[k][rows]
                        + share * peak * self._most_cycles ** (1 / k)
                    )
                    / room
                )
                ** k
                for k in self._slopes
            ]
        is_flatter = self._task.curve.slope_after >= self._task.curve.slope
        return np.asarray(np.min(sums, axis=0) if is_flatter else np.sum(sums, axis=0))
