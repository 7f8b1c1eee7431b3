"""Any criterion on the stable loops of a notch rule."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fepost.criteria.point_results import Evaluator, Masks, PointResults, interleaved
from fepost.criteria.safety_factor import solve_safety_factor
from fepost.criteria.strain import NOT_ELASTIC, StrainEvaluator
from fepost.loads.peak_stress import peak_stress
from fepost.loads.stress_history import StressHistory
from fepost.materials.material import Material
from fepost.plasticity.correction import NOT_CONVERGED, STEPS, NotchCorrection, StabilisedLoop
from fepost_readers.source import Array

FIELDS = ("cycles_to_stable", "plastic_strain_amplitude", "ratchet_strain", "ratcheting")
_STEPS_AT_ONCE = 1 << 17
_TOLERANCE = 5e-4  # of the safety factor: about that of a stable loop
_MATTERS = 0.5  # utilisation
_NOTICEABLE = 0.1  # of the yield strain: a plastic amplitude that a stress criterion must not miss
_RATCHETS = 1e-3  # of the plastic amplitude, in one cycle

_RATCHETING = "the strain is still ratcheting at the last cycle, so the loop is not the stable one"
_UNSTABLE = "the loop is still changing at the last cycle"
_LOOP_IS_OPEN = (
    "the stable loop has plastic strain, which limits the stress and which this criterion does not"
    " see. Use a strain-life criterion"
)
_INNER = "there is no surface, so the point yields as an inclusion in the solid"
_NOT_IDENTIFIED = "the second result gives no sound operator, so that of a flat surface stands in"


class Corrected:
    needs_energy = False

    def __init__(self, inner: Evaluator, correction: NotchCorrection, material: Material) -> None:
        self.inner, self.correction, self.criterion = inner, correction, inner.criterion
        self._yield_strain = correction.law.yield_stress / material.need("young")[0]
        self._sees_strain = isinstance(inner, StrainEvaluator)
        self._as_given: Callable[[StressHistory], PointResults] = getattr(inner, "as_given", inner)

    def _groups(self, cycles: StressHistory) -> list[tuple[Array, bool]]:
        """Rows that stay elastic and rows that yield, a few thousand at a time."""
        size, groups = max(1, _STEPS_AT_ONCE // max(STEPS, cycles.stress.shape[1])), []
        for first in range(0, max(len(cycles), 1), size):
            rows = np.arange(first, min(first + size, len(cycles)))
            some = cycles.take(rows)
            yields, in_phase = self.correction.yields(some), some.in_phase()
            groups += [(rows[~yields], False)]
            groups += [(rows[yields & (in_phase == each)], True) for each in (False, True)]
        return [group for group in groups if len(group[0])] or groups[:1]

    def utilisation(self, cycles: StressHistory) -> Array:
        result = np.empty(len(cycles))
        for rows, yields in self._groups(cycles):
            some = cycles.take(rows)
            result[rows] = self.inner.utilisation(
                self.correction.stable(some).loops if yields else some
            )
        return result

    def _remarks(
        self, cycles: StressHistory, stable: StabilisedLoop, utilisation: Array
    ) -> tuple[Masks, Masks]:
        axes, ratchets = self.correction.axes(cycles), stable.drift > _RATCHETS * stable.amplitude
        unstable = {_RATCHETING: ratchets, _UNSTABLE: (stable.drift >= 0.0) & ~ratchets}
        matters = utilisation > _MATTERS
        cautions = {f"{text}, far from the limit": m & ~matters for text, m in unstable.items()}
        cautions[_INNER] = axes.is_inner
        if self.correction.identified:
            unknown = np.isnan(self.correction.found(cycles, axes)).all(axis=1)
            cautions[_NOT_IDENTIFIED] = unknown & ~axes.is_inner
        doubts = {text: mask & matters for text, mask in unstable.items()}
        doubts[NOT_CONVERGED] = np.isnan(stable.cycles)
        if not self._sees_strain:
            is_open = stable.amplitude > _NOTICEABLE * self._yield_strain
            doubts[_LOOP_IS_OPEN] = is_open & (utilisation <= 1.0)
        return cautions, doubts

    def _yielding(self, cycles: StressHistory) -> PointResults:
        stable = self.correction.stable(cycles)
        values = self._as_given(stable.loops)
        cautions, doubts = self._remarks(cycles, stable, values.utilisation)
        ratcheting = (stable.drift > _RATCHETS * stable.amplitude) + 0 * stable.drift
        fields = stable.cycles, stable.amplitude, stable.ratchet, ratcheting
        return replace(
            values,
            cautions=values.cautions | cautions,
            doubts={k: v for k, v in values.doubts.items() if k != NOT_ELASTIC} | doubts,
            more=values.more | dict(zip(FIELDS, fields, strict=True)),
            peak=peak_stress(stable.loops),
        )

    def _elastic(self, cycles: StressHistory) -> PointResults:
        values = self.inner(cycles)
        zeros = np.where(np.isnan(values.utilisation), np.nan, 0.0)
        more = values.more | dict.fromkeys(FIELDS, zeros)
        return replace(values, more=more, peak=peak_stress(cycles))

    def _safety_factor(self, cycles: StressHistory, values: PointResults) -> Array:
        """The elastic one holds where the point is elastic under both the load and that factor."""
        factor = values.safety_factor.copy()
        size = np.abs(cycles.stress).max(axis=(1, 2), initial=0.0)
        reached = np.fmax(np.minimum(factor, 1e6 / np.maximum(size, 1e-9)), 1.0)
        groups = self._groups(cycles.scaled(reached))
        is_open = values.more["cycles_to_stable"] > 0
        for rows, yields in groups:
            is_open[rows] |= yields
        rows = np.flatnonzero(is_open)
        some = cycles.take(rows)
        factor[rows] = solve_safety_factor(
            lambda picked, factors: self.utilisation(some.take(picked).scaled(factors)),
            values.utilisation[rows],
            factor[rows],
            size[rows],
            _TOLERANCE,
        )
        return factor

    def __call__(self, cycles: StressHistory) -> PointResults:
        values = interleaved(
            [
                (rows, (self._yielding if yields else self._elastic)(cycles.take(rows)))
                for rows, yields in self._groups(cycles)
            ]
        )
        return replace(values, safety_factor=self._safety_factor(cycles, values))
