"""Find the constants that give a set of tests their measured strengths, and judge the result."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, compress
from typing import Any

import numpy as np

from fepost.calibration.fit_result import Constant, fitted_constant, given_constant
from fepost.calibration.notch.monte_carlo import Draws, fit_draws
from fepost.calibration.notch.search import Predictor, StrengthSearch, UnknownValues
from fepost.calibration.notch.strength_tests import StrengthTest
from fepost_readers.errors import InputError
from fepost_readers.source import Array

_MAX_REFINEMENTS = 12
_MAX_CONFIRMATIONS = 4
# A test gets a warning if the fit misses it by more than either of these.
_MAX_MISS_IN_DEVIATIONS = 3.0
_MAX_RELATIVE_MISS = 0.1
_MAX_SHARE_WITHOUT_ROOT = 0.025  # as many draws as lie beyond one end of an interval


class NoRootError(InputError):
    """No constants within the criterion's range give the measured strengths."""


@dataclass(frozen=True)
class InverseProblem:
    """Some tests, and the unknowns that they are to determine."""

    tests: Sequence[StrengthTest]
    unknown_names: Sequence[str]
    make_predictor: Callable[[], Predictor]  # costly, so called only if there are enough tests
    advice: str  # tells the user which tests the fit needs
    fixed: Mapping[str, float] = field(default_factory=dict)
    to_constants: Callable[[UnknownValues], UnknownValues] = dict  # those that the user sees


def _format_constants(constants: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {value:.4g}" for name, value in constants.items())


class Inversion:
    """The solution of an inverse problem. The constructor solves it, or says why it cannot.

    `values` holds the unknowns, `constants` what the user sees of them, and `predicted` the
    strengths that full runs give with them. `roots` holds the constants of every root that was
    found, with the chosen one first.
    """

    def __init__(
        self, problem: InverseProblem, draw_count: int, generator: np.random.Generator
    ) -> None:
        self._problem = problem
        self.tests = problem.tests
        free_count = sum(name not in problem.fixed for name in problem.unknown_names)
        if len(self.tests) < free_count:
            raise InputError(
                f"too few data: this fit has {free_count} free constants, and needs as many tests,"
                f" not {len(self.tests)}. {problem.advice}"
            )
        self.search = StrengthSearch(problem.make_predictor(), problem.fixed)
        self.warnings: list[str] = []
        self._check_determined(self.search.starts())
        points, self.predicted = self._confirmed_roots()
        self.values = self._values_at(points[0])
        self.roots = list(map(self._constants_at, points))
        self.sum_of_squares = float(self.search.cost(self.predicted, self.search.measured))
        self.draws = self._monte_carlo(points[0], draw_count, generator)
        self.constants = self._constants_with_errors(points[0])
        self.warnings = [
            *self._several_roots_warnings(),
            *dict.fromkeys(self.warnings),
            *self._miss_warnings(),
        ]

    def _values_at(self, point: Array) -> dict[str, float]:
        values = self.search.values(point)
        return {name: float(values[name]) for name in self._problem.unknown_names}

    def _constants_at(self, point: Array) -> dict[str, float]:
        constants = self._problem.to_constants(self._values_at(point))
        return {name: float(value) for name, value in constants.items()}

    def _check_determined(self, points: Array) -> list[str]:
        """Return the names of the undetermined unknowns. Raise unless one of them may be so."""
        undetermined = self.search.undetermined(points)
        names = [each.name for each in undetermined]
        if undetermined and not any(each.may_have_no_effect for each in undetermined):
            raise InputError(
                f"too few data: the tests do not determine {' and '.join(names)}."
                f" {self._problem.advice}"
            )
        return names

    def _refined_roots(self) -> Array:
        """Search, and refine the predictor at the result, until it needs no more refinement."""
        minima = self.search.minima()
        for _ in range(_MAX_REFINEMENTS):
            if not self.search.predictor.refine(self._values_at(minima.points[0])):
                break
            minima = self.search.minima()
        else:
            self.warnings.append(
                "The search reached its limit of cyclic solves, so it may have missed a lower root."
            )
        if not minima.is_root[0]:
            raise self._no_root_error(minima.points[0])
        return minima.points

    def _no_root_error(self, nearest: Array) -> NoRootError:
        pairs = zip(self.search.predict(nearest[None])[0], self.search.measured, strict=True)
        strengths = ", ".join(
            f"{predicted:.4g} for {measured:.4g}" for predicted, measured in pairs
        )
        length = next((each for each in self.search.free if each.is_length), None)
        scope = f", with lengths from {length.low:.2g} to {length.high:.2g} mm" if length else ""
        return NoRootError(
            f"there is no root: no constants in the criterion's range give these strengths{scope}."
            f" The nearest ({_format_constants(self._constants_at(nearest))}) give {strengths}."
        )

    def _confirmed_roots(self) -> tuple[Array, Array]:
        """Fit, and run the pipeline with the result, until the two agree.

        Return the points of the roots, and the strengths of the full runs at the first of them.
        """
        search = self.search
        tolerance = search.predictor.tolerance
        for _ in range(_MAX_CONFIRMATIONS):
            points = self._refined_roots()
            expected = search.predict(points[:1])[0]
            strengths, warnings_by_test = search.predictor.confirm(self._values_at(points[0]))
            corrected = search.predict(points[:1])[0]
            gap = np.abs((corrected - expected) / search.measured).max()
            if gap < tolerance:
                break
        if gap > 5 * tolerance:
            self.warnings.append(
                f"The search and its check by full runs differ by {100 * gap:.2g} % in strength."
            )
        for warning in dict.fromkeys(chain(*warnings_by_test)):
            tests = compress(self.tests, (warning in each for each in warnings_by_test))
            self.warnings.append(f"In {', '.join(test.label for test in tests)}: {warning}")
        return points, strengths

    def _monte_carlo(
        self, point: Array, count: int, generator: np.random.Generator
    ) -> Draws | None:
        """Fit `count` random sets of strengths, if their scatter is known.

        If the tests have no standard deviations, the scatter about the fit stands in for them.
        """
        search = self.search
        has_deviations = self.tests[0].deviation
        if not count or not (has_deviations or search.degrees_of_freedom):
            return None
        deviations = search.deviations
        if not has_deviations:
            deviations = deviations * np.sqrt(self.sum_of_squares / search.degrees_of_freedom)
        strengths = generator.normal(search.measured, deviations, (count, len(deviations)))
        draws = fit_draws(search, point, strengths, self._problem.to_constants)
        if draws.without_root > _MAX_SHARE_WITHOUT_ROOT * count:
            self.warnings.append(
                f"{draws.without_root} of {count} draws have no root. The errors and intervals of"
                f" {', '.join(draws.constants)} leave them out, and so are too narrow."
            )
        return draws

    def _constants_with_errors(self, point: Array) -> dict[str, Constant]:
        """Return the constants of the chosen root. One that lies on a bound is undetermined."""
        on_bound = [each.name for each in compress(self.search.free, self.search.on_bounds(point))]
        undetermined = on_bound + self._check_determined(point[None])
        if on_bound:
            self.warnings.append(f"The fit ends at a bound of {' and '.join(on_bound)}.")
        constants = {}
        for name, value in self.roots[0].items():
            if name in self._problem.fixed:
                constants[name] = given_constant(value)
            elif name in undetermined:
                constants[name] = fitted_constant(value, np.inf)
            elif self.draws:
                constants[name] = fitted_constant(value, self.draws.standard_error(name))
            else:
                constants[name] = Constant(value, None, "fitted")
        return constants

    def _several_roots_warnings(self) -> list[str]:
        if len(self.roots) == 1:
            return []
        rule = "least sum of squares" if self.search.degrees_of_freedom else "shortest lengths"
        return [
            f"There are several roots ({len(self.roots)} found), and the one with the {rule} is"
            f" taken. Another is near {_format_constants(self.roots[1])}. Add a test, or narrow"
            " the range in `lengths`."
        ]

    def _miss_warnings(self) -> list[str]:
        warnings = []
        for test, predicted in zip(self.tests, self.predicted, strict=True):
            allowed = min(
                _MAX_MISS_IN_DEVIATIONS * (test.deviation or np.inf),
                _MAX_RELATIVE_MISS * test.strength,
            )
            if abs(predicted - test.strength) > allowed:
                verb = "overestimates" if predicted > test.strength else "underestimates"
                percent = 100 * abs(predicted / test.strength - 1)
                warnings.append(f"The fit {verb} the strength of {test.label} by {percent:.3g} %.")
        return warnings

    def test_records(self) -> list[dict[str, Any]]:
        """Return the entries of `tests` in fit.json."""
        return [
            {
                "test": test.label,
                "measured": test.strength,
                "deviation": test.deviation,
                "predicted": predicted,
                "error_percent": 100 * (predicted / test.strength - 1),
            }
            for test, predicted in zip(self.tests, self.predicted.tolist(), strict=True)
        ]
