"""Find every load factor at which a criterion is just met, where each trial is a solve.

Where plastic work counts as a benefit, the utilisation may rise above 1 and fall again.
"""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

_SCAN_STEP = 1.12  # the ratio of one load factor to the one before
_TOLERANCE = 1.5e-3  # of the load factor
_MAX_SCAN_STEPS = 40
_MAX_ROUNDS = 12
_NEAR_LIMIT = 0.9  # a peak of the utilisation above this may hide two roots
_FAR_ABOVE_LIMIT = 1.5  # a rising utilisation above this does not come back


class Trial(NamedTuple):
    utilisation: float  # infinite where the specimen collapses
    uncredited: float  # the same without what negative weights take off, so it grows with the load


class RootSearch:
    """`solve` gives the trial of a load factor. `trials` keeps all that have been solved."""

    def __init__(self, solve: Callable[[float], Trial]) -> None:
        self._solve = solve
        self.trials: dict[float, Trial] = {}

    def roots(self, guess: float) -> list[float]:
        """Return the roots in rising order, or [0] if every load fails. A collapse is a root."""
        start = self._below_all_roots(guess)
        if start == 0.0:
            return [0.0]
        self._scan(start)
        self._try_extrema()
        roots: list[float] = []
        for low, high in pairwise(sorted(self.trials)):
            if (self._utilisation(low) > 1.0) != (self._utilisation(high) > 1.0):
                tolerance = 4 * _TOLERANCE if roots else _TOLERANCE  # the lowest matters most
                roots.append(self._refine(low, high, tolerance))
        return roots

    def _trial(self, factor: float) -> Trial:
        if factor not in self.trials:
            self.trials[factor] = self._solve(factor)
        return self.trials[factor]

    def _utilisation(self, factor: float) -> float:
        return self._trial(factor).utilisation

    def _below_all_roots(self, factor: float) -> float:
        """Find a load factor just below the lowest root that there can be.

        The steps are those of Benedetti et al.: as if the energy grew with the square of the load.
        """
        for _ in range(_MAX_ROUNDS):
            uncredited = self._trial(factor).uncredited
            if 0.85 < uncredited < 1.0:
                break
            exponent = 0.5 if uncredited < 1.5 else 0.35
            step = (0.94 / max(uncredited, 1e-9)) ** exponent
            factor *= min(max(step, 0.4), 4.0)
        holding = (factor for factor, trial in self.trials.items() if trial.uncredited < 1.0)
        return max(holding, default=0.0)

    def _scan(self, factor: float) -> None:
        """Step up to twice the lowest root, or until the utilisation has clearly gone one way."""
        previous = highest = self._utilisation(factor)
        end = math.inf
        for _ in range(_MAX_SCAN_STEPS):
            solved = (each for each in self.trials if 1.03 * factor < each < _SCAN_STEP * factor)
            factor = min(solved, default=_SCAN_STEP * factor)
            utilisation = self._utilisation(factor)
            highest = max(highest, utilisation)
            if utilisation > 1.0:
                end = min(end, 2 * factor)
            point_of_no_return = _FAR_ABOVE_LIMIT if self._has_credit() else 1.0
            has_risen = utilisation > max(previous, point_of_no_return)
            has_fallen = utilisation < 0.5 * min(highest, 1.0)
            if has_risen or has_fallen or _SCAN_STEP * factor > end:
                return
            previous = utilisation

    def _has_credit(self) -> bool:
        return any(each.utilisation < each.uncredited * (1 - 1e-3) for each in self.trials.values())

    def _try_extrema(self) -> None:
        """Try the vertex of a parabola through each peak or dip that comes close to 1."""
        for _ in range(2):
            factors = sorted(self.trials)
            for x0, x1, x2 in zip(factors, factors[1:], factors[2:], strict=False):
                y0, y1, y2 = map(self._utilisation, (x0, x1, x2))
                is_high_peak = max(y0, y2) < y1 and _NEAR_LIMIT < y1 < 1.0
                is_low_dip = min(y0, y2) > y1 and 1.0 < y1 < 1 / _NEAR_LIMIT
                if (is_high_peak or is_low_dip) and math.isfinite(y0 + y2):
                    left = (x1 - x0) * (y1 - y2)
                    right = (x1 - x2) * (y1 - y0)
                    vertex = x1 - 0.5 * ((x1 - x0) * left - (x1 - x2) * right) / (left - right)
                    if min(abs(vertex / factor - 1) for factor in self.trials) > 5 * _TOLERANCE:
                        self._trial(vertex)

    def _refine(self, low: float, high: float, tolerance: float) -> float:
        """Use false position, with a bisection at every third step. A jump across 1 is a root."""
        for iteration in range(_MAX_ROUNDS):
            excess_low = self._utilisation(low) - 1
            excess_high = self._utilisation(high) - 1
            share = 0.5
            if math.isfinite(excess_low + excess_high):
                share = excess_low / (excess_low - excess_high)
            estimate = low + share * (high - low)
            if min(share, 1 - share) * (high - low) < tolerance * low:
                break
            factor = estimate if iteration % 3 < 2 else (low + high) / 2
            if (self._utilisation(factor) > 1.0) == (excess_low > 0):
                low = factor
            else:
                high = factor
        return estimate
