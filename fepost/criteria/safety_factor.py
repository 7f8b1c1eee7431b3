"""Find the load factor at which the utilisation reaches 1, where no closed form gives it.

Both searches here work on many points at once, and keep each root in a bracket.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from fepost.criteria.point_results import below_one_if_failed
from fepost_readers.source import Array

_SMALLEST_STRESS = 1e-4  # MPa: a point that fails below this has the safety factor zero

Probe = Callable[[Array, Array], Array]
"""Takes rows and load factors, and returns the utilisation there. NaN counts as a failure."""

PlaneProbe = Callable[[Array, Array], tuple[Array, Array]]
"""The same, but also returns the safety factor on the plane that is critical at those factors."""


class _Bracket:
    """The interval that holds the root of each point that is still searched."""

    def __init__(self, rows: Array, lowest: float, roots: Array, trusted_rounds: int) -> None:
        self.rows = rows
        self.low = np.full(len(rows), lowest)
        self.high = np.full(len(rows), np.inf)
        self.roots = roots  # of all points, filled in as they finish
        self._trusted_rounds = trusted_rounds

    def narrow(self, tried: Array, holds: Array) -> None:
        """Move the lower end to `tried` where the criterion holds, and the upper end elsewhere."""
        self.low = np.where(holds, tried, self.low)
        self.high = np.where(holds, self.high, tried)

    def contains(self, estimate: Array) -> Array:
        return (estimate > self.low) & (estimate < self.high)

    def must_bisect(self, iteration: int) -> bool:
        """After the trusted rounds, every other round halves the bracket, so that it converges."""
        return iteration >= self._trusted_rounds and iteration % 2 == 1

    def finish(self, *endings: tuple[Array, Any]) -> Array:
        """Store the root of the first ending (condition, root) that applies to each point.

        Return a mask of the points that go on. Until they finish, their root is the lower end.
        """
        conditions, roots = zip(*endings, strict=True)
        self.roots[self.rows] = np.select(conditions, roots, default=self.low)
        goes_on = ~np.any(conditions, axis=0)
        self.rows = self.rows[goes_on]
        self.low = self.low[goes_on]
        self.high = self.high[goes_on]
        return np.asarray(goes_on)


def _logarithm(utilisation: Array) -> Array:
    return np.log(np.clip(np.nan_to_num(utilisation, nan=np.inf), 1e-30, 1e30))


def solve_safety_factor(
    probe: Probe, utilisation: Array, guess: Array, size: Array, tolerance: float
) -> Array:
    """Solve by the secant method, with x = log(load factor) and y = log(utilisation).

    The bracket starts at the factor 1, so the result is below 1 exactly where `utilisation` is
    above 1. `size` is the largest cyclic stress of each point. The safety factor is infinite if
    the criterion still holds at 1e6 MPa.
    """
    longest_step = np.log(8.0)
    without_stress = np.where(utilisation > 1.0, -np.inf, np.inf)
    without_stress[np.isnan(utilisation)] = np.nan
    rows = np.flatnonzero((size > 0.0) & ~np.isnan(utilisation))
    bracket = _Bracket(rows, -np.inf, without_stress, trusted_rounds=6)
    x = np.zeros(len(rows))
    y = _logarithm(utilisation[rows])
    bracket.narrow(x, y <= 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        estimate = np.log(guess[rows])
    for iteration in range(60):
        with np.errstate(invalid="ignore"):
            is_open = np.isinf(bracket.high - bracket.low)
            middle = 0.5 * (bracket.low + bracket.high)
        outward = x - np.where(y > 0, 1.0, -1.0) * np.clip(2 * np.abs(y), 0.05, longest_step)
        is_usable = bracket.contains(estimate) & (is_open | (not bracket.must_bisect(iteration)))
        new_x = np.select([is_usable, is_open], [estimate, outward], middle)
        if iteration > 0:
            new_x = np.clip(new_x, x - longest_step, x + longest_step)
        new_y = _logarithm(probe(bracket.rows, np.exp(new_x)))
        bracket.narrow(new_x, new_y <= 0)
        with np.errstate(divide="ignore", invalid="ignore"):
            estimate = np.where(new_y == 0, new_x, new_x - new_y * (new_x - x) / (new_y - y))
        stress = np.exp(new_x) * size[bracket.rows]
        has_converged = (np.abs(new_y) < tolerance) & (np.abs(estimate - new_x) < 5 * tolerance)
        goes_on = bracket.finish(
            (has_converged, np.clip(estimate, bracket.low, bracket.high)),
            (bracket.high - bracket.low < tolerance, bracket.low),
            (np.isinf(bracket.low) & (stress < _SMALLEST_STRESS), -np.inf),
            (np.isinf(bracket.high) & (stress > 1e6), np.inf),
        )
        if not goes_on.any():
            break
        x = new_x[goes_on]
        y = new_y[goes_on]
        estimate = estimate[goes_on]
    return below_one_if_failed(np.exp(bracket.roots), utilisation)


def follow_critical_plane(
    probe: PlaneProbe, utilisation: Array, on_plane: Array, size: Array
) -> Array:
    """Find the safety factor where the critical plane moves as the loads grow.

    `on_plane` is the safety factor on the plane that is critical at the factor 1, which is a cheap
    root. The plane is searched again at that factor. This converges quadratically, because the
    criterion is stationary in the plane. The bracket catches the rest, such as a formula so steep
    that each plane fails just short of the last. The safety factor is infinite if the criterion
    still holds at 1e7 MPa.
    """
    tolerance = 1e-5
    growth = 30.0  # of the load factor in one round, while the bracket is open
    bracket = _Bracket(np.arange(len(size)), 0.0, np.full(len(size), np.nan), trusted_rounds=5)
    factor = np.ones(len(size))
    for iteration in range(100):
        holds = utilisation < 1.0
        bracket.narrow(factor, holds)
        stress = factor * size[bracket.rows]
        has_converged = np.abs(on_plane - factor) <= tolerance * factor
        has_converged &= np.abs(utilisation - 1.0) < 1e-3
        has_never_held = ~holds & (bracket.low == 0.0)
        goes_on = bracket.finish(
            (np.isnan(utilisation), np.nan),
            (has_converged, np.clip(on_plane, bracket.low, bracket.high)),
            (bracket.low >= bracket.high * (1.0 - tolerance), bracket.low),
            (has_never_held & ((on_plane == 0.0) | (stress < _SMALLEST_STRESS)), 0.0),
            (np.isinf(bracket.high) & ((stress == 0.0) | (stress > 1e7)), np.inf),
        )
        if not goes_on.any():
            break
        on_plane = on_plane[goes_on]
        is_usable = bracket.contains(on_plane) & (not bracket.must_bisect(iteration))
        factor = np.select(
            [is_usable, np.isinf(bracket.high), bracket.low == 0.0],
            [on_plane, bracket.low * growth, bracket.high / growth],
            np.sqrt(bracket.low * np.minimum(bracket.high, 1e100)),
        )
        utilisation, on_plane = probe(bracket.rows, factor)
    return bracket.roots


def fails_under_static_load(probe: PlaneProbe, rows: Array, size: Array, static: Array) -> Array:
    """Whether the static stress alone reaches the limit at `rows`, on any plane."""
    vanishing_factor = 1e-6 * np.abs(static[rows]).max(axis=1) / np.maximum(size[rows], 1.0)
    return probe(rows, vanishing_factor)[0] >= 1.0
