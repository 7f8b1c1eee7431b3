"""One criterion on cycles of stress: left side, utilisation, safety factor and critical plane."""

import math

import numpy as np

from fepost.core.diagnostics import warning
from fepost.criteria.compiled import compiled
from fepost.criteria.criterion import Criterion
from fepost.criteria.instants import InstantSearch
from fepost.criteria.plane_check import CriticalPlaneCheck
from fepost.criteria.planes import PlaneSearch
from fepost.criteria.point_results import Evaluator, PointResults, below_one_if_failed
from fepost.criteria.quantities import Term, point_terms
from fepost.criteria.safety_factor import fails_under_static_load, follow_critical_plane
from fepost.loads.stress_history import StressHistory
from fepost_readers.errors import InputError
from fepost_readers.source import Array


class StressEvaluator(Evaluator):
    def __init__(self, criterion: Criterion) -> None:
        if not 0.0 < criterion.limit < math.inf:
            raise InputError(f"the criterion's limit is {criterion.limit}, not a positive number.")
        self.criterion = criterion
        self._smoother = criterion.same_limit and StressEvaluator(criterion.same_limit)
        self._formula = compiled(criterion.formula, criterion.constants)
        self._cautions = {
            text: compiled(test, criterion.constants) for text, test in criterion.cautions.items()
        }
        formulas = [self._formula, *self._cautions.values()]
        self._of_point = {name for formula in formulas for name in formula.of_point}
        on_plane = {name for formula in formulas for name in formula.on_plane}
        self.needs_energy = any(formula.of_energy for formula in formulas)
        self._search: PlaneSearch | InstantSearch | None = None
        self._second_look: CriticalPlaneCheck | None = None
        if on_plane:
            self._search = PlaneSearch(criterion, self._formula, on_plane)
            self._second_look = CriticalPlaneCheck(criterion, self._formula, on_plane)
        elif self.needs_energy:
            self._search = InstantSearch(criterion.constants["poisson"])

    def _left_side(self, cycles: StressHistory) -> tuple[Array, dict[str, Term], Array | None]:
        ones = np.ones(len(cycles))
        terms, normal = point_terms(cycles, self._of_point, self.criterion.constants)
        if self._search:
            on_plane, normal = self._search(cycles, terms, ones)
            terms |= on_plane
        equivalent = np.maximum(self._formula.values(terms, ones), self.criterion.floor)
        if cycles.static is not None:
            equivalent[~np.isfinite(cycles.static).all(axis=1)] = np.nan
        return equivalent, terms, normal

    def utilisation(self, cycles: StressHistory) -> Array:
        return self._left_side(cycles)[0] / self.criterion.limit

    def evaluate(self, cycles: StressHistory) -> PointResults:
        (equivalent, terms, normal), ones = self._left_side(cycles), np.ones(len(cycles))
        utilisation = equivalent / self.criterion.limit
        factor = below_one_if_failed(self._safety_factor(cycles, terms, utilisation), utilisation)
        factor[np.isnan(utilisation)] = np.nan
        normal = np.full((len(cycles), 3), np.nan) if normal is None else normal
        diagnostics = [
            warning("criterion.caution", f"{text}.").at(test.values(terms, ones) > 0)
            for text, test in self._cautions.items()
        ]
        if self._second_look:
            diagnostics += self._second_look(cycles, terms, utilisation, self.utilisation)
        return PointResults(equivalent, utilisation, factor, normal, diagnostics)

    def _crossing(self, terms: dict[str, Term]) -> Array:
        return self._formula.crossing(terms, self.criterion.limit, self.criterion.singular)

    def _safety_factor(
        self, cycles: StressHistory, terms: dict[str, Term], utilisation: Array
    ) -> Array:
        if self._smoother:
            return self._smoother.evaluate(cycles).safety_factor
        if cycles.static is None and self._formula.degree:
            with np.errstate(divide="ignore", over="ignore"):
                return np.maximum(utilisation, 0.0) ** (-1.0 / self._formula.degree)
        factor, search = self._crossing(terms), self._search
        if self.criterion.singular:
            factor[(utilisation > 1.0) & (factor > 1.0 + 1e-9)] = 0.0
        if search is None:
            return factor

        def probe(rows: Array, factors: Array) -> tuple[Array, Array]:
            there = {name: terms[name].take(rows) for name in self._formula.of_point}
            there |= search(cycles.take(rows), there, factors)[0]
            return self._formula.values(there, factors) / self.criterion.limit, self._crossing(
                there
            )

        size = cycles.largest_component()
        factor = follow_critical_plane(probe, utilisation, factor, size)
        if cycles.static is not None and not self.criterion.singular:
            rows = np.flatnonzero((factor > 0.0) & cycles.static.any(axis=1))
            factor[rows[fails_under_static_load(probe, rows, size, cycles.static)]] = 0.0
        return factor
