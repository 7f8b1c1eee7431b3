"""Weighted least squares on strengths, for many starts or many sets of strengths at once.

The search moves "points" of shape (candidates, free unknowns). A point holds the coordinate of each
free unknown, which is scaled so that a change of 1 is large.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from fepost.calibration.notch.strength_tests import StrengthTest
from fepost_readers.source import Array

UnknownValues = Mapping[str, Any]
"""The value of each unknown by its name: a number, or an array with one for each candidate."""

_DIFFERENCE_STEP = 1e-6
_MAX_ITERATIONS = 80
_STARTS_PER_UNKNOWN = 16
_ROOT_TOLERANCE = 1e-4  # as a share of a strength
_MIN_SEPARATION = 0.03  # in a coordinate: minima that are closer count as one
_MIN_SENSITIVITY = 1e-4  # the change of log strength with a coordinate


@dataclass(frozen=True)
class Unknown:
    """A quantity that the search varies between `low` and `high`."""

    name: str
    low: float
    high: float
    is_length: bool = False
    power: float = 0.0  # if not 0, all strengths grow roughly as this power of the unknown
    usual: tuple[float, float] | None = None  # the range of the starts, if not the whole range
    may_have_no_effect: bool = False  # the fit is accepted even if no strength depends on it

    @property
    def is_log(self) -> bool:
        return self.is_length or bool(self.power)

    @property
    def start_range(self) -> tuple[float, float]:
        return self.usual or (self.low, self.high)

    def coordinate(self, value: Any) -> Array:
        """Return the logarithm of a value, or else the value over the width of the start range."""
        low, high = self.start_range
        return np.log(value) if self.is_log else np.divide(value, high - low)

    def value(self, coordinate: Array) -> Array:
        return np.exp(coordinate) if self.is_log else coordinate / self.coordinate(1.0)


class Predictor(Protocol):
    """Gives the strengths of some tests as a fast function of the unknowns."""

    tests: Sequence[StrengthTest]
    unknowns: Sequence[Unknown]
    tolerance: float  # the share of a strength within which it should agree with a full run

    def predict(self, values: UnknownValues) -> Array:
        """Return the strengths, with the shape (candidates, tests)."""

    def refine(self, values: UnknownValues) -> bool:
        """Improve the function near these values. Return False if there was no need."""

    def confirm(self, values: UnknownValues) -> tuple[Array, list[list[str]]]:
        """Return each test's strength and warnings by a full run, and correct the function."""


class Minima(NamedTuple):
    """Where the search has come to rest, for each candidate."""

    points: Array
    costs: Array  # weighted sums of squares
    is_root: Array


class StrengthSearch:
    """Searches for the values of the unknowns that give the measured strengths.

    With as many tests as free unknowns, a "root" meets all strengths. With more tests, a root is a
    least sum of squares whose lengths lie inside their range.
    """

    def __init__(self, predictor: Predictor, fixed: Mapping[str, float]) -> None:
        self.predictor = predictor
        self._fixed = fixed
        self.free = [each for each in predictor.unknowns if each.name not in fixed]
        self.measured = np.array([test.strength for test in predictor.tests])
        # Without standard deviations, the relative errors are minimised.
        self.deviations = np.array([test.deviation or test.strength for test in predictor.tests])
        self.degrees_of_freedom = len(predictor.tests) - len(self.free)
        bounds = np.array([each.coordinate((each.low, each.high)) for each in self.free])
        self._low, self._high = bounds.T
        self._is_length = np.array([each.is_length for each in self.free])

    def values(self, points: Array) -> dict[str, Array]:
        """Return the values of all unknowns, fixed and free, at one point or at many."""
        fixed = {name: np.full(points.shape[:-1], value) for name, value in self._fixed.items()}
        return fixed | {each.name: each.value(points[..., n]) for n, each in enumerate(self.free)}

    def predict(self, points: Array) -> Array:
        return self.predictor.predict(self.values(points))

    def cost(self, predicted: Array, targets: Array) -> Array:
        """Return the weighted sum of squares over the tests, which are the last axis."""
        return (((predicted - targets) / self.deviations) ** 2).sum(axis=-1)

    def starts(self) -> Array:
        """Return points of the Halton sequence, moved to the level of the measured strengths."""
        from scipy.stats import qmc  # slow to import

        sequence = qmc.Halton(len(self.free), scramble=False)
        sequence.fast_forward(1)  # its first point is the corner at all lower bounds
        shares = np.ascontiguousarray(sequence.random(_STARTS_PER_UNKNOWN * len(self.free)))
        low, high = np.array([each.coordinate(each.start_range) for each in self.free]).T
        points = low + (high - low) * shares
        for column, unknown in enumerate(self.free):
            if unknown.power:
                ratios = self.measured / np.maximum(self.predict(points), 1e-3 * self.measured)
                points[:, column] += np.log(ratios).mean(axis=1) / unknown.power
        return np.clip(points, self._low, self._high)

    def _jacobian(self, points: Array, predicted: Array) -> Array:
        """Return the derivatives of the strengths, of shape (candidates, tests, free unknowns)."""
        count = len(self.free)
        neighbours = points[:, None] + _DIFFERENCE_STEP * np.eye(count)
        varied = self.predict(neighbours.reshape(-1, count)).reshape(len(points), count, -1)
        return (varied - predicted[:, None]).mT / _DIFFERENCE_STEP

    def _step(self, points: Array, predicted: Array, targets: Array, damping: Array) -> Array:
        """Return a damped Gauss-Newton step of at most 1 in each coordinate.

        An unknown that presses against its bound is held there.
        """
        jacobian = self._jacobian(points, predicted) / self.deviations[:, None]
        downhill = np.einsum("ctu,ct->cu", jacobian, (targets - predicted) / self.deviations)
        can_move = np.where(downhill > 0, points < self._high, points > self._low)
        jacobian *= can_move[:, None]
        scale = np.mean((self.measured / self.deviations) ** 2)
        matrix = jacobian.mT @ jacobian + scale * damping[:, None, None] * np.eye(len(self.free))
        step = np.linalg.solve(matrix, (downhill * can_move)[..., None])[..., 0]
        return step / np.maximum(np.abs(step).max(axis=1, keepdims=True), 1.0)

    def descend(self, starts: Array, targets: Array) -> Minima:
        """Run Levenberg's method within the bounds. Each start has its own row of `targets`."""
        points = starts.copy()
        predicted = self.predict(points)
        damping = np.full(len(points), 1e-3)
        active = np.arange(len(points))
        for _ in range(_MAX_ITERATIONS):
            step = self._step(points[active], predicted[active], targets[active], damping[active])
            trial_points = np.clip(points[active] + step, self._low, self._high)
            trial_predicted = self.predict(trial_points)
            cost = self.cost(predicted[active], targets[active])
            trial_cost = self.cost(trial_predicted, targets[active])
            is_better = trial_cost < cost
            points[active[is_better]] = trial_points[is_better]
            predicted[active[is_better]] = trial_predicted[is_better]
            damping[active] = np.maximum(damping[active] * np.where(is_better, 0.2, 8.0), 1e-12)
            has_stalled = is_better & (trial_cost > (1 - 1e-8) * cost)
            active = active[(np.abs(step).max(axis=1) > 1e-6) & ~has_stalled]
            if not len(active):
                break
        if self.degrees_of_freedom:
            is_root = ~(self.on_bounds(points) & self._is_length).any(axis=1)
        else:
            is_root = (np.abs(predicted - targets) < _ROOT_TOLERANCE * targets).all(axis=1)
        return Minima(points, self.cost(predicted, targets), is_root & (targets > 0).all(axis=1))

    def on_bounds(self, points: Array) -> Array:
        """Return whether each coordinate lies on one of its bounds."""
        return np.minimum(points - self._low, self._high - points) < 1e-4

    def minima(self) -> Minima:
        """Return the minimum to take, and after it the other roots that fit about as well.

        The least sum of squares comes first or, among exact roots, the shortest lengths.
        """
        starts = self.starts()
        points, costs, is_root = self.descend(starts, np.tile(self.measured, (len(starts), 1)))
        order = np.argsort(costs)
        is_contender = is_root
        if self.degrees_of_freedom:
            has_deviations = self.predictor.tests[0].deviation
            variance = 1.0 if has_deviations else costs.min() / self.degrees_of_freedom + 1e-8
            is_contender = is_root & (costs < costs.min() + variance) & is_root[order[0]]
        elif is_root.any():
            order = np.argsort(points @ self._is_length)
        contenders = order[is_contender[order]] if is_contender.any() else order[:1]
        is_compared = np.array([not each.may_have_no_effect for each in self.free])
        distinct: list[int] = []
        for row in contenders:
            separations = (np.abs(points[row] - points[distinct]) * is_compared).max(axis=1)
            if (separations > _MIN_SEPARATION).all():
                distinct.append(row)
        return Minima(points[distinct], costs[distinct], is_root[distinct])

    def undetermined(self, points: Array) -> list[Unknown]:
        """Return the unknowns that can change together and leave every strength as it is.

        They are judged at that one of the points where the tests determine the unknowns best.
        """
        sensitivities = self._jacobian(points, self.predict(points)) / self.measured[:, None]
        _, singular_values, directions = np.linalg.svd(sensitivities)
        best = singular_values[:, -1].argmax()
        null_space = directions[best][singular_values[best] < _MIN_SENSITIVITY]
        shares = np.linalg.norm(null_space, axis=0)
        return [each for each, share in zip(self.free, shares, strict=True) if share > 0.1]
