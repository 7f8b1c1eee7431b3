"""Every load at which a criterion is just met, where each try is a solve.

Where plastic work counts as a benefit, the utilisation may rise above 1 and fall again.
"""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

_STEP = 1.12  # of the load, in the scan
_TOLERANCE = 1.5e-3  # of the load
_MOST_STEPS, _MOST_ROUNDS = 40, 12
_NEAR = 0.9  # a peak of the utilisation that may hide two roots
_HOPELESS = 1.5  # a rising utilisation that does not come back


class Try(NamedTuple):
    utilisation: float  # infinite where the specimen collapses
    uncredited: float  # without what negative weights take off: it grows with the load


class Search:
    def __init__(self, attempt: Callable[[float], Try]) -> None:
        self._attempt, self.tries = attempt, dict[float, Try]()

    def _at(self, factor: float) -> Try:
        if factor not in self.tries:
            self.tries[factor] = self._attempt(factor)
        return self.tries[factor]

    def _floor(self, factor: float) -> float:
        """A load below every root, and close to the lowest that there can be.

        These are the steps of Benedetti et al.: as if the energy grew with the load's square.
        """
        for _ in range(_MOST_ROUNDS):
            level = self._at(factor).uncredited
            if 0.85 < level < 1.0:
                break
            factor *= min(
                max((0.94 / max(level, 1e-9)) ** (0.5 if level < 1.5 else 0.35), 0.4), 4.0
            )
        return max((f for f, t in self.tries.items() if t.uncredited < 1.0), default=0.0)

    def _scan(self, factor: float) -> None:
        """Up to twice the lowest root, or until the utilisation has clearly gone one way."""
        before = highest = self._at(factor).utilisation
        end = math.inf
        for _ in range(_MOST_STEPS):
            known = (load for load in self.tries if 1.03 * factor < load < _STEP * factor)
            factor = min(known, default=_STEP * factor)
            now = self._at(factor).utilisation
            end, highest = min(end, 2 * factor) if now > 1.0 else end, max(highest, now)
            has_risen = now > before and now > (_HOPELESS if self._is_credited else 1.0)
            if has_risen or now < 0.5 * min(highest, 1.0) or _STEP * factor > end:
                return
            before = now

    @property
    def _is_credited(self) -> bool:
        return any(t.utilisation < t.uncredited * (1 - 1e-3) for t in self.tries.values())

    def _look_at_turns(self) -> None:
        """Try the top of a parabola through each turn that comes close to 1."""
        for _ in range(2):
            loads = sorted(self.tries)
            for a, b, c in zip(loads, loads[1:], loads[2:], strict=False):
                p, q, r = (self.tries[each].utilisation for each in (a, b, c))
                is_near = (max(p, r) < q and _NEAR < q < 1.0) or (
                    min(p, r) > q and 1.0 < q < 1 / _NEAR
                )
                if is_near and math.isfinite(p + r):
                    left, right = (b - a) * (q - r), (b - c) * (q - p)
                    top = b - 0.5 * ((b - a) * left - (b - c) * right) / (left - right)
                    if min(abs(top / load - 1) for load in self.tries) > 5 * _TOLERANCE:
                        self._at(top)

    def _root(self, low: float, high: float, tolerance: float) -> float:
        """False position, with every third step a bisection. A jump across 1 is a root."""
        for turn in range(_MOST_ROUNDS):
            below, above = (self._at(each).utilisation - 1 for each in (low, high))
            share = below / (below - above) if math.isfinite(below + above) else 0.5
            guess = low + share * (high - low)
            if min(share, 1 - share) * (high - low) < tolerance * low:
                break
            tried = guess if turn % 3 < 2 else (low + high) / 2
            is_like_low = (self._at(tried).utilisation > 1.0) == (below > 0)
            low, high = (tried, high) if is_like_low else (low, tried)
        return guess

    def roots(self, guess: float) -> list[float]:
        """In rising order. A collapse counts as one, and 0 if no load is low enough."""
        if (floor := self._floor(guess)) == 0.0:
            return [0.0]
        self._scan(floor)
        self._look_at_turns()
        fails = [(load, each.utilisation > 1.0) for load, each in sorted(self.tries.items())]
        brackets = [(a, b) for (a, one), (b, other) in pairwise(fails) if one != other]
        return [self._root(*ends, _TOLERANCE * (4 if n else 1)) for n, ends in enumerate(brackets)]
