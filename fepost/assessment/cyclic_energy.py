"""An assessment by M2 or M3: energies of a solver's cycles, up to the first stable one."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from fepost.assessment.assessment import ASIDE, AssessmentResult, Columns
from fepost.assessment.averaged import HAS_LEFT, IS_DIRECT, AveragedAssessment
from fepost.averaging import samples
from fepost.averaging.energy import NODAL
from fepost.averaging.methods import AlongNormal
from fepost.averaging.stress_field import StressField
from fepost.core.tensors import compliance, von_mises
from fepost.criteria.energy import CyclicEnergy
from fepost.criteria.point_results import PointResults
from fepost.loads.peak_stress import peak_stress
from fepost.loads.stress_history import StressHistory, cycle_record
from fepost.plasticity.energies import Energies, kappa_of, stable_cycle
from fepost.plasticity.frame_energies import FrameEnergies
from fepost.plasticity.law import flow_stress, has_flowed
from fepost.plasticity.loops import loop_record
from fepost.plasticity.reversals import Reversals
from fepost.plasticity.solver_strain import gives_strain
from fepost_readers.errors import InputError
from fepost_readers.source import Array

TERMS = ("elastic_range", "elastic_max", "plastic_range", "plastic_accumulated")
_ANCHORS_AT_ONCE = 2000
_KAPPA = ASIDE + "kappa"
_MATTERS = 0.5  # utilisation
_GROWN = 1.1
_COARSE = 0.1  # of the limit

_ENDS_EARLY = "the file ends before the loop is stable, so its last cycles stand in"
_UNCONFIRMED = "only the last kappa is small, and no further cycle confirms it"
_FEW_FRAMES = "the frames are too far apart to tell the plastic work. Write ten or more a reversal"
_GROWS_LATER = "a cycle after the first stable one has more energy, and is not counted"
_CREDIT = (
    "the criterion holds only because a negative weight takes off plastic work. It then does not"
    " grow with the load, and a lower load may fail"
)


class _Judged(NamedTuple):
    equivalent: Array
    terms: Array  # (4, anchors)
    kappa: Array  # (anchors, cycles - 1)
    stable_at: Array  # from 1; 0 where the frames end before
    is_confirmed: Array
    grows_later: Array
    uncredited: Array  # the left side without what negative weights take off


def _judge(energies: Energies, criterion: CyclicEnergy) -> _Judged:
    elastic = energies.elastic(criterion.constants["alpha"])
    plastic = criterion.loop_share * energies.loop_area
    kappa, rows = kappa_of(elastic + plastic), np.arange(len(elastic))
    stable_at, is_confirmed = stable_cycle(kappa)
    has_shaken_down = np.abs(plastic[:, -1]) <= 1e-6 * energies.elastic_range[:, -1]
    stable_at = np.where((stable_at == 0) & has_shaken_down, elastic.shape[1], stable_at)
    weighted = (
        criterion.constants["delta"] * plastic,
        criterion.constants["beta"] * energies.accumulated,
    )
    total = elastic + np.add(*weighted)
    worse_of_last = elastic.shape[1] - 1 - total[:, ::-1][:, :2].argmax(axis=1)
    at = rows, np.where(stable_at > 0, stable_at - 1, worse_of_last)
    terms = np.array([each[at] for each in (*energies[:2], plastic, energies.accumulated)])
    uncredited = elastic[at] + sum(np.maximum(each[at], 0.0) for each in weighted)
    is_later = np.arange(elastic.shape[1]) > at[1][:, None]
    grows_later = ((elastic + plastic) * is_later).max(axis=1) > _GROWN * (elastic + plastic)[at]
    is_confirmed |= has_shaken_down
    return _Judged(total[at], terms, kappa, stable_at, is_confirmed, grows_later, uncredited)


class CyclicEnergyAssessment(AveragedAssessment):
    """On elastic results it is an ordinary assessment, as the plastic terms are zero."""

    def place(self, stress_field: StressField) -> None:
        super().place(stress_field)
        self._energies = None
        if not gives_strain(stress_field.loading, self._material, stress_field.is_plane_stress):
            return
        if isinstance(self._method, AlongNormal) or self._maps_depth or self._placement.whole:
            raise InputError(
                "plastic work is averaged over a circle, a sphere or the stations of a tube, and"
                " not along a path, to a depth or over a whole line."
            )
        self._energies = FrameEnergies(
            stress_field.loading,
            self._material,
            stress_field.is_plane_stress,
            self.evaluator.criterion.by_chords,
        )
        self._reversals = Reversals(stress_field.loading)

    def _judged(self, part: slice) -> tuple[_Judged, _Judged]:
        assert self._energies
        surface_points, shapes = self._placement.surface_points[part], self._placement.shapes
        inside = surface = samples.at_anchors(surface_points)
        if shapes is not None:
            inside = samples.in_volumes(
                self._stress_field.continuum, surface_points, shapes[part], self._stress_field.sites
            )
        best, most = self._energies(inside, surface, self._reversals.steps)
        return _judge(best, self.evaluator.criterion), _judge(most, self.evaluator.criterion)

    def _values(self, part: slice) -> PointResults:
        (found, most), limit = self._judged(part), self.evaluator.criterion.limit
        utilisation, other = found.equivalent / limit, most.equivalent / limit
        with np.errstate(divide="ignore"):
            factor = np.maximum(utilisation, 0.0) ** -0.5
        ends_early, matters = found.stable_at == 0, found.uncredited > _MATTERS * limit
        flips = (utilisation <= 1.0) & (other > 1.0)
        cautions = {
            f"{_ENDS_EARLY}, far from the limit": ends_early & ~matters,
            _UNCONFIRMED: ~ends_early & ~found.is_confirmed,
            _FEW_FRAMES: (np.abs(other - utilisation) > _COARSE) & ~flips,
        }
        doubts = {
            _ENDS_EARLY: ends_early & matters,
            f"{_FEW_FRAMES}, as the verdict depends on it": flips,
            _GROWS_LATER: found.grows_later & (found.uncredited > 0.1 * limit),
            _CREDIT: (utilisation <= 1.0) & (found.uncredited > limit),
        }
        more = dict(zip(TERMS, found.terms, strict=True))
        more |= {"uncredited": found.uncredited, _KAPPA: found.kappa}
        more["cycles_to_stable"] = np.where(ends_early, np.nan, found.stable_at)
        normal = np.full((len(factor), 3), np.nan)
        return PointResults(found.equivalent, utilisation, factor, normal, cautions, doubts, more)

    def _most_at_once(self) -> int:
        return min(super()._most_at_once(), _ANCHORS_AT_ONCE)

    def _tensors_a_point(self) -> int:
        return (
            self._stress_field.loading.tensors_a_point
            if self._energies
            else super()._tensors_a_point()
        )

    def chunk(self, rows: slice) -> PointResults:
        if self._energies is None:
            return super().chunk(rows)
        if len(self._reversals.steps) < 3:
            raise InputError(
                "the frames hold no whole cycle. List them all, from the first loading on:"
                ' frames = "all".'
            )
        values, surface_points = self._values(rows), self._placement.surface_points[rows]
        peak = peak_stress(
            self._stress_field.loading.cycles_of(self._stress_field.on_surface(surface_points))
        )
        masks = {HAS_LEFT: False, IS_DIRECT: self._energies.by_element}
        more = {name: np.full(len(surface_points), each) for name, each in masks.items()}
        return replace(values, more=values.more | more, peak=peak)

    def _take_aside(self, columns: Columns) -> None:
        super()._take_aside(columns)
        if self._energies:
            self._kappa, self._stable_at = columns[_KAPPA], columns["cycles_to_stable"]

    @property
    def _knows_yielding(self) -> bool:
        return self._energies is not None

    def _energy_record(self, worst: int, outcome: AssessmentResult) -> dict[str, Any]:
        if self._energies is None:
            return super()._energy_record(worst, outcome)
        source = "element stress" if self._energies.by_element else NODAL
        return {"energy_from": source, "radius": self._method and self._method.reach}

    def _add_section(self, worst: int, depth: float, outcome: AssessmentResult) -> None:
        if self._energies is None:
            super()._add_section(worst, depth, outcome)

    def _history(self, row: int) -> tuple[Array, Array]:
        assert self._energies
        return self._energies.history(
            samples.at_anchors(self._placement.surface_points[row : row + 1])
        )

    def _loop(self, row: int, stress: Array, plastic: Array) -> dict[str, Any]:
        strain = stress @ compliance(*self._material.need("young", "poisson")) + plastic
        ends = [step + 1 for step in self._reversals.steps[::2]]
        stable_at = int(np.nan_to_num(self._stable_at[row])) or None
        return loop_record(stress, strain, ends, self._kappa[row], stable_at)

    def hotspot_details(self, row: int) -> dict[str, Any]:
        if self._energies is None:
            return super().hotspot_details(row)
        stress, plastic = self._history(row)
        cycle = cycle_record(StressHistory(stress[None, 1:]))
        return {"cycle": cycle, "loop": self._loop(row, stress, plastic)}

    def _add_worst_point(self, worst: int, values: Columns, outcome: AssessmentResult) -> None:
        if self._energies is None:
            constants = self._material.chaboche
            self._doubt_elastic(outcome, self._peak, constants.yield_stress if constants else None)
            return
        kappa, (stress, plastic) = self._kappa[worst], self._history(worst)
        outcome.details["loop"] = self._loop(worst, stress, plastic)
        outcome.details["kappa"] = [float(k) if np.isfinite(k) else None for k in kappa]
        if not self._reversals.is_even:
            outcome.doubts.append("the amplitude is not constant, which the criterion assumes.")
        if not has_flowed(stress, plastic, self._material.need("young")[0]):
            level = flow_stress(self._material) if self._material.chaboche else None
            self._doubt_elastic(outcome, float(von_mises(stress).max()), level)
        if not self._reversals.is_proportional:
            outcome.doubts.append("the loading is not proportional, which the criterion assumes.")
        if self._stress_field.loading.used[0][0].frame > min(
            self._stress_field.loading.used[0][0].model.stressed_frames
        ):
            outcome.warnings.append("plastic work before the first listed frame is estimated.")

    def _doubt_elastic(self, outcome: AssessmentResult, peak: float, level: float | None) -> None:
        level = level or self._material.yield_strength
        if level is None or peak > level:
            cause = "has no yield_strength" if level is None else f"yields at {level:.4g} MPa"
            outcome.doubts.append(
                f"the result is elastic, so the plastic terms are taken as zero. But the von Mises"
                f" stress reaches {peak:.4g} MPa, and the material {cause}."
            )
