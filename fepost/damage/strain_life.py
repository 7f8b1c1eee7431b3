"""A strain-life criterion on the cycles of a block, after a notch rule has followed it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fepost.core.tensors import SHEAR_TWICE, compliance, von_mises
from fepost.criteria.point_results import Evaluator, PointDetails, PointResults
from fepost.criteria.safety_factor import solve_safety_factor
from fepost.criteria.strain import NOT_ELASTIC, StrainEvaluator
from fepost.damage.counting import cycles_of
from fepost.damage.directions import directions
from fepost.damage.rainflow_matrix import Counted, history_record
from fepost.damage.stress_life import life_shift, points_per_chunk
from fepost.job.schema import Rainflow
from fepost.loads.duty_cycle import DutyCycle
from fepost.loads.stress_history import StressHistory
from fepost.materials.material import Material
from fepost.plasticity.correction import NOT_CONVERGED, NotchCorrection
from fepost.plasticity.history_correction import BlockCorrection
from fepost_readers.errors import InputError
from fepost_readers.source import Array

_EXPONENT = 5.0  # of the utilisation, as for a usual S-N curve


class StrainDamage(Evaluator):
    def __init__(
        self,
        inner: StrainEvaluator,
        correction: NotchCorrection | None,
        keys: Rainflow,
        material: Material,
        duty_cycle: DutyCycle,
    ) -> None:
        if keys.screen or keys.mean == "held":
            raise InputError("rainflow: screen and mean are for stress criteria.")
        if correction and correction.balance and len(duty_cycle.channels) > 1:
            raise InputError(
                f"{correction.rule.balance} remembers the turns of one channel, and this block has"
                f" {len(duty_cycle.channels)} that are not in proportion. Use darlet."
            )
        self.duty_cycle = duty_cycle
        self.points_per_chunk = points_per_chunk(50 * duty_cycle.channels.shape[1])
        self._inner, self.correction, self._keys = inner, correction, keys
        self._blocks = keys.blocks or inner.declared.cycles
        self._shift = life_shift(material.need("strain_life")[0].scatter, keys.survival)
        self._compliance = compliance(*material.need("young", "poisson"))
        constants = {k: v for k, v in inner.criterion.constants.items() if k != "cycles"}
        self.criterion = replace(inner.criterion, constants={"blocks": self._blocks, **constants})

    def _loops(self, one: StressHistory) -> tuple[Array, Array]:
        """Stress and plastic strain (samples, 6)."""
        assert one.unit_stresses is not None
        unit_stresses, duty_cycle = one.unit_stresses[0], self.duty_cycle
        if one.plastic is not None:  # the solver's own frames
            return one.stress[0, duty_cycle.rows], one.plastic[0, duty_cycle.rows]
        elastic = (
            one.static_or_zero()
            + duty_cycle.offset @ unit_stresses
            + duty_cycle.channels.T @ (duty_cycle.mix @ unit_stresses)
        )
        if self.correction is None:
            return elastic, np.zeros_like(elastic)
        return BlockCorrection(self.correction, duty_cycle, self._keys.residue == "repeat")(
            one, elastic
        )

    def _along(self, signal: Array, stress: Array, elastic: Array, plastic: Array) -> Counted:
        spans, weights = self.duty_cycle.spans(self._keys.residue == "repeat")
        found = [cycles_of(signal[start:stop], bool(closes)) for start, stop, closes in spans]
        pairs = np.concatenate(
            [np.column_stack([c.starts, c.ends]) + s[0] for c, s in zip(found, spans, strict=True)]
        )
        counts = np.concatenate(
            [c.counts * weight for c, weight in zip(found, weights, strict=True)]
        )
        with np.errstate(divide="ignore"):
            life = self._inner.life(
                self._inner.of_loop(stress[pairs], elastic[pairs], plastic[pairs])
            )
        damage = 1 / np.maximum(self._shift * life, 1e-30)
        ends, (first, second) = np.cumsum([len(c.counts) for c in found]), signal[pairs].T
        return Counted("strain", "", signal, first, second, counts, damage, ends, {})

    def _count(self, stress: Array, plastic: Array) -> Counted:
        """Along the direction in strain that does most damage, scaled to read as axial strain."""
        elastic = stress @ self._compliance
        strain = (elastic + plastic) * np.sqrt(SHEAR_TWICE)
        ways = directions(strain, self.duty_cycle.ends)
        ways *= (
            np.abs(ways).max(axis=1, keepdims=True)
            * np.where(ways[:, :3].sum(axis=1) < 0, -1, 1)[:, None]
        )
        found = (self._along(strain @ way, stress, elastic, plastic) for way in ways)
        return max(found, key=lambda each: each.counts @ each.damage)

    def describe(self, history: StressHistory, values: Mapping[str, Any]) -> PointDetails:
        counted = self._count(*self._loops(history))
        return PointDetails({"history": history_record(counted, self.duty_cycle)})

    def _assess(self, cycles: StressHistory) -> Array:
        """(3, points): the damage, the largest stress, and the largest plastic strain."""
        found = np.full((len(cycles), 3), np.nan)
        for row in range(len(cycles)):
            stress, plastic = self._loops(cycles.take(np.array([row])))
            if np.isfinite(stress).all():
                counted = self._count(stress, plastic)
                found[row] = (
                    counted.counts @ counted.damage,
                    von_mises(stress).max(),
                    2 / 3 * von_mises(plastic).max(),
                )
        return found.T

    def utilisation(self, cycles: StressHistory) -> Array:
        return np.asarray((self._assess(cycles)[0] * self._blocks) ** (1 / _EXPONENT))

    def evaluate(self, cycles: StressHistory) -> PointResults:
        damage, peak, flow = self._assess(cycles)
        level, size = (
            (damage * self._blocks) ** (1 / _EXPONENT),
            np.abs(cycles.stress).max(axis=(1, 2)),
        )
        with np.errstate(divide="ignore"):
            life, guess = 1 / damage, level**-0.6
        factor = solve_safety_factor(
            lambda r, f: self.utilisation(cycles.take(r).scaled(f)), level, guess, size, 1e-3
        )
        more, doubts = {"life": life}, [NOT_CONVERGED.at(np.isnan(damage) & np.isfinite(size))]
        if self.correction is None:
            doubts.append(NOT_ELASTIC.at(self._inner.should_have_yielded(cycles)))
        else:
            more["plastic_strain"] = flow
        normal, highest = (
            np.full((len(cycles), 3), np.nan),
            float(np.nan_to_num(peak).max(initial=0.0)),
        )
        return PointResults(
            level * self.criterion.limit, level, factor, normal, doubts, more, peak_stress=highest
        )
