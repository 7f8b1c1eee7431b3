"""A strain-life criterion on loops: left side, utilisation, life, safety factor and plane."""

import inspect
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from fepost.core.diagnostics import doubt
from fepost.core.tensors import SHEAR_TWICE, compliance, trace, von_mises
from fepost.criteria.compiled import check_arguments
from fepost.criteria.criterion import StrainCriterion
from fepost.criteria.plane_check import NEAR_TIE, NEARLY_TIED, WORTH_A_LOOK
from fepost.criteria.point_results import CriterionInfo, Evaluator, PointDetails, PointResults
from fepost.criteria.safety_factor import solve_safety_factor
from fepost.loads.stress_history import StressHistory
from fepost.materials.material import Material
from fepost.plasticity.law import SOFT, flow_stress, has_flowed
from fepost.plasticity.loops import loop_record
from fepost_kernels.formula import compile_formula
from fepost_kernels.planes.state import TIE
from fepost_kernels.planes.strain import QUANTITIES, Sides, strain_planes
from fepost_kernels.strain_ranges import strain_ranges
from fepost_readers.errors import InputError, choose
from fepost_readers.source import Array

OF_LOOP = ("strain_amplitude", "mean_stress", "max_stress")
_STEPS = 64
_SHORTEST, _LONGEST = 1e-6, 1e60  # reversals: beyond these the life is zero, or infinite
NOT_ELASTIC = doubt(
    "yield.elastic-strain",
    "the material would yield, so the elastic strain is too small. Set plasticity, or give the"
    " frames of an elastic-plastic solve.",
)

Quantities = dict[str, Array]


def _names(function: Callable[..., Any]) -> list[str]:
    return list(inspect.signature(function).parameters)


def _elastic_limits(material: Material) -> tuple[float, float]:
    """The peak stress, and the stress amplitude, up to which the strain is about elastic."""
    if material.chaboche:
        return flow_stress(material), math.inf
    curve, amplitude = material.strain_life, math.inf
    if curve and curve.c < curve.b:
        share = SOFT * curve.strength / (material.need("young")[0] * curve.ductility)
        amplitude = curve.strength * share ** (curve.b / (curve.c - curve.b))
    return material.yield_strength or math.inf, amplitude


class StrainEvaluator(Evaluator):
    def __init__(self, declared: StrainCriterion, material: Material) -> None:
        self.declared, (self._young, self._poisson) = declared, material.need("young", "poisson")
        self._compliance = compliance(self._young, self._poisson)
        self._elastic_limits = _elastic_limits(material)
        self._constants = {**declared.constants, "reversals": 2.0 * declared.cycles}
        named = {*_names(declared.left), *_names(declared.right)} - set(self._constants)
        known = [*OF_LOOP, *QUANTITIES]
        check_arguments(sorted(named), [*known, *self._constants])
        is_worst = choose(declared.planes, ("worst", "largest-shear"), "kind of planes") == "worst"
        self.on_planes, self._tie = bool(named & set(QUANTITIES)), 0.0 if is_worst else TIE
        if self.on_planes and (odd := named & {*OF_LOOP, *QUANTITIES[:is_worst]}):
            raise InputError(f"{min(odd)} is no quantity of the {declared.planes} plane.")
        limit = float(self._side(declared.right, dict.fromkeys(known, np.zeros(1)))[0])
        if not 0.0 < limit < math.inf:
            raise InputError(f"the criterion's limit is {limit}, not a positive number.")
        shown = {"cycles": declared.cycles, **declared.constants}
        self.criterion = CriterionInfo(limit, declared.unit, shown, declared.warnings)

    def _side(self, function: Callable[..., Any], values: Quantities) -> Array:
        given = self._constants | values
        with np.errstate(invalid="ignore", over="ignore", divide="ignore"):
            found = function(*(given[name] for name in _names(function)))
        return np.broadcast_to(found, next(iter(values.values())).shape)

    def sides(self) -> Sides:
        """The two formulas as machine code, for a table of `QUANTITIES`."""
        order, found = list(self._constants), list[Any]()
        for function in (self.declared.left, self.declared.right):
            names = _names(function)
            slots = (QUANTITIES.index(n) if n in QUANTITIES else ~order.index(n) for n in names)
            code = compile_formula(function, tuple(slots))
            found += [code.address, np.array(list(self._constants.values()), float)]
        return Sides(*found)

    def _measure(self, cycles: StressHistory, tie: float) -> tuple[Quantities, Array]:
        """NaN where the loop is not known. No point's samples depend on the other points."""
        if not cycles.harmonic or len(np.unique(in_phase := cycles.in_phase())) < 2:
            return self._measure_alike(cycles, tie)
        groups = np.flatnonzero(in_phase), np.flatnonzero(~in_phase)
        one, other = (self._measure_alike(cycles.take(rows), tie) for rows in groups)
        order = np.argsort(np.concatenate(groups))
        values = {name: np.concatenate([v, other[0][name]])[order] for name, v in one[0].items()}
        return values, np.concatenate([one[1], other[1]])[order]

    def _measure_alike(self, cycles: StressHistory, tie: float) -> tuple[Quantities, Array]:
        with np.errstate(invalid="ignore", over="ignore"):
            stress = cycles.sampled(_STEPS)
            elastic = stress @ self._compliance
            plastic = np.zeros_like(stress) if cycles.plastic is None else cycles.plastic
            is_missing = ~np.isfinite((elastic + plastic).sum(axis=(1, 2)))
        if is_missing.any():
            stress, elastic, plastic = (
                np.where(is_missing[:, None, None], 0.0, a) for a in (stress, elastic, plastic)
            )
        if self.on_planes:
            normal, found = strain_planes(self.sides(), tie, elastic + plastic, stress)
            values = dict(zip(QUANTITIES, found, strict=True))
        else:
            normal, values = (
                np.full((len(stress), 3), np.nan),
                self.of_loop(stress, elastic, plastic),
            )
        normal[is_missing] = np.nan
        return {name: np.where(is_missing, np.nan, v) for name, v in values.items()}, normal

    def of_loop(self, stress: Array, elastic: Array, plastic: Array) -> Quantities:
        """Eq. 27 and 28 of Levieil et al. (2019)."""
        weights = np.sqrt(SHEAR_TWICE / (1 + 2 * self._poisson**2)), np.sqrt(SHEAR_TWICE * 2 / 3)
        span, highest = strain_ranges(stress, elastic * weights[0], plastic * weights[1])
        mean = 0.5 * (trace(stress).max(axis=1) + trace(stress).min(axis=1))
        return dict(zip(OF_LOOP, (span / 2, mean, highest), strict=True))

    def _left(self, values: Quantities) -> Array:
        return np.maximum(self._side(self.declared.left, values), 0.0)

    def ratio(self, values: Quantities) -> Array:
        left, right = self._left(values), self._side(self.declared.right, values)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where((right <= 0.0) & ~np.isnan(left), np.inf, left / right)

    def life(self, values: Quantities) -> Array:
        """In cycles: by bisection in logarithms, and then secants on the nearly straight curve."""
        left = self._left(values)

        def excess(x: Array) -> Array:
            right = self._side(self.declared.right, values | {"reversals": np.exp(x)})
            return np.asarray(np.log(np.maximum(right, 1e-300) / np.maximum(left, 1e-200)))

        low, high = (np.full(len(left), math.log(end)) for end in (_SHORTEST, _LONGEST))
        above, below = excess(low), excess(high)
        ends = [np.isnan(left), above <= 0.0, below >= 0.0]
        for turn in range(13):
            with np.errstate(invalid="ignore", divide="ignore"):
                share = 0.5 if turn < 9 else np.clip(np.nan_to_num(above / (above - below)), 0, 1)
            middle = low + share * (high - low)
            lasts = (found := excess(middle)) > 0.0
            low, above = np.where(lasts, middle, low), np.where(lasts, found, above)
            high, below = np.where(lasts, high, middle), np.where(lasts, below, found)
        return np.select(ends, [np.nan, 0.0, np.inf], np.exp(middle) / 2)

    def utilisation(self, cycles: StressHistory) -> Array:
        return self.ratio(self._measure(cycles, self._tie)[0])

    def should_have_yielded(self, cycles: StressHistory) -> Array:
        """A linear solve may write its strain too."""
        with np.errstate(invalid="ignore", over="ignore"):
            stress = cycles.sampled(_STEPS)
            swing = stress - 0.5 * (stress.max(axis=1) + stress.min(axis=1))[:, None]
            peak, amplitude = (von_mises(each).max(axis=1) for each in (stress, swing))
        is_beyond = (peak > self._elastic_limits[0]) | (amplitude > self._elastic_limits[1])
        if cycles.plastic is None:
            return np.asarray(is_beyond)
        return np.asarray(is_beyond & ~has_flowed(stress, cycles.plastic, self._young))

    def as_given(self, cycles: StressHistory) -> PointResults:
        """With a rough safety factor, as if the utilisation grew with the loads."""
        values, normal = self._measure(cycles, self._tie)
        utilisation, doubts = self.ratio(values), []
        if self.on_planes and self._tie:
            is_doubtful = (utilisation < 1.0) & (utilisation > WORTH_A_LOOK)
            loosely = self._measure(cycles.take(np.flatnonzero(is_doubtful)), NEAR_TIE)[0]
            is_doubtful[is_doubtful] = self.ratio(loosely) > 1 + 2 * NEAR_TIE
            doubts.append(NEARLY_TIED.at(is_doubtful))
        doubts.append(NOT_ELASTIC.at(self.should_have_yielded(cycles)))
        with np.errstate(divide="ignore"):
            rough = 1.0 / utilisation
        more = {"life": self.life(values)}
        return PointResults(self._left(values), utilisation, rough, normal, doubts, more)

    def evaluate(self, cycles: StressHistory) -> PointResults:
        values = self.as_given(cycles)
        values.safety_factor[:] = solve_safety_factor(
            lambda rows, factors: self.utilisation(cycles.take(rows).scaled(factors)),
            values.utilisation,
            values.safety_factor,
            cycles.largest_component(),
            1e-7,
        )
        return values

    def describe(self, history: StressHistory, values: Mapping[str, Any]) -> PointDetails:
        """Return the hysteresis loop of a point whose plastic strain the solver has given."""
        if history.plastic is None:
            return PointDetails()
        stress = np.vstack([history.stress[0, -1], history.stress[0]])
        plastic = np.vstack([history.plastic[0, -1], history.plastic[0]])
        strain = stress @ self._compliance + plastic
        ends = [0, len(stress) - 1]
        return PointDetails({"loop": loop_record(stress, strain, ends, np.zeros(0), None)})
