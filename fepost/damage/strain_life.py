"""A strain-life criterion on the cycles of a block, after a notch rule has followed it."""

from dataclasses import replace

import numpy as np

from fepost.core.tensors import SHEAR_TWICE, compliance, von_mises
from fepost.criteria.point_results import PointResults
from fepost.criteria.safety_factor import solve_safety_factor
from fepost.criteria.strain import NOT_ELASTIC, StrainEvaluator
from fepost.damage.counting import cycles_of
from fepost.damage.directions import directions
from fepost.damage.rainflow_matrix import Counted
from fepost.damage.stress_life import life_shift
from fepost.job.schema import Rainflow
from fepost.loads.duty_cycle import Block
from fepost.loads.stress_history import StressHistory
from fepost.materials.material import Material
from fepost.plasticity.correction import NOT_CONVERGED, NotchCorrection
from fepost.plasticity.history_correction import BlockCorrection
from fepost_readers.errors import InputError
from fepost_readers.source import Array

_EXPONENT = 5.0  # of the utilisation, as for a usual S-N curve


class StrainDamage:
    """``block`` is set once the loads are known."""

    needs_energy = False
    block: Block

    def __init__(
        self,
        inner: StrainEvaluator,
        correction: NotchCorrection | None,
        keys: Rainflow,
        material: Material,
    ) -> None:
        if keys.screen or keys.mean == "held":
            raise InputError("rainflow: screen and mean are for stress criteria.")
        self._inner, self.correction, self._keys = inner, correction, keys
        self._blocks = keys.blocks or inner.declared.cycles
        self._shift = life_shift(material.need("strain_life")[0].scatter, keys.survival)
        self._compliance = compliance(*material.need("young", "poisson"))
        constants = {k: v for k, v in inner.criterion.constants.items() if k != "cycles"}
        self.criterion = replace(inner.criterion, constants={"blocks": self._blocks, **constants})

    def _loops(self, one: StressHistory) -> tuple[Array, Array]:
        """Stress and plastic strain (samples, 6)."""
        assert one.unit_stresses is not None
        unit_stresses, block = one.unit_stresses[0], self.block
        if one.plastic is not None:  # the solver's own frames
            return one.stress[0, block.rows], one.plastic[0, block.rows]
        elastic = (
            one.static_or_zero()
            + block.offset @ unit_stresses
            + block.channels.T @ (block.mix @ unit_stresses)
        )
        if self.correction is None:
            return elastic, np.zeros_like(elastic)
        return BlockCorrection(self.correction, block, self._keys.residue == "repeat")(one, elastic)

    def _along(self, signal: Array, stress: Array, elastic: Array, plastic: Array) -> Counted:
        spans, weights = self.block.spans(self._keys.residue == "repeat")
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
        ways = directions(strain, self.block.ends)
        ways *= (
            np.abs(ways).max(axis=1, keepdims=True)
            * np.where(ways[:, :3].sum(axis=1) < 0, -1, 1)[:, None]
        )
        found = (self._along(strain @ way, stress, elastic, plastic) for way in ways)
        return max(found, key=lambda each: each.counts @ each.damage)

    def counted(self, one: StressHistory) -> Counted:
        return self._count(*self._loops(one))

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

    def __call__(self, cycles: StressHistory) -> PointResults:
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
        more, doubts = {"life": life}, {NOT_CONVERGED: np.isnan(damage) & np.isfinite(size)}
        if self.correction is None:
            doubts[NOT_ELASTIC] = self._inner.should_have_yielded(cycles)
        else:
            more["plastic_strain"] = flow
        normal, highest = (
            np.full((len(cycles), 3), np.nan),
            float(np.nan_to_num(peak).max(initial=0.0)),
        )
        return PointResults(
            level * self.criterion.limit, level, factor, normal, {}, doubts, more, highest
        )
