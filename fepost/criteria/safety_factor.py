"""The factor on the loads at which a utilisation reaches 1, where only trying can tell."""

from collections.abc import Callable

import numpy as np

from fepost.criteria.point_results import below_one_if_failed
from fepost_readers.source import Array

_MOST_ROUNDS = 60
_TRUSTED_ROUNDS = 6  # after these, every other round halves the bracket
_WIDEST = np.log(8.0)  # of one round
_LARGEST_STRESS, _SMALLEST_STRESS = 1e6, 1e-4  # MPa: beyond these the factor is infinite, or zero

Probe = Callable[[Array, Array], Array]
"""(points, factors) -> the utilisation there. NaN counts as a failure."""


def _logarithm(utilisation: Array) -> Array:
    return np.log(np.clip(np.nan_to_num(utilisation, nan=np.inf), 1e-30, 1e30))


def solve_safety_factor(
    probe: Probe, utilisation: Array, guess: Array, size: Array, tolerance: float
) -> Array:
    """The secant method in logarithms, within a bracket that starts at the factor 1.

    So the factor is below 1 exactly where ``utilisation`` is above. ``size`` is each point's
    largest cyclic stress.
    """
    result = np.where(np.isnan(utilisation), np.nan, np.where(utilisation > 1.0, 0.0, np.inf))
    rows = np.flatnonzero((size > 0.0) & ~np.isnan(utilisation))
    x, y = np.zeros(len(rows)), _logarithm(utilisation[rows])
    low, high = np.where(y > 0, -np.inf, 0.0), np.where(y > 0, 0.0, np.inf)
    with np.errstate(divide="ignore", invalid="ignore"):
        wanted = np.log(guess[rows])
    for turn in range(_MOST_ROUNDS):
        with np.errstate(invalid="ignore"):
            is_open, middle = np.isinf(high - low), 0.5 * (low + high)
            is_useful = (wanted > low) & (wanted < high)
        is_useful &= is_open | (turn < _TRUSTED_ROUNDS) | (turn % 2 == 0)
        onward = x - np.where(y > 0, 1.0, -1.0) * np.clip(2 * np.abs(y), 0.05, _WIDEST)
        tried = np.where(is_useful, wanted, np.where(is_open, onward, middle))
        tried = np.clip(tried, x - _WIDEST, x + _WIDEST) if turn else tried
        found = _logarithm(probe(rows, np.exp(tried)))
        low, high = np.where(found > 0, low, tried), np.where(found > 0, tried, high)
        with np.errstate(divide="ignore", invalid="ignore"):
            wanted = tried - found * (tried - x) / (found - y)
        x, y, stress = tried, found, np.exp(tried) * size[rows]
        is_close = (np.abs(y) < tolerance) & ((np.abs(wanted - x) < 5 * tolerance) | (y == 0))
        endings = [
            (is_close, np.clip(np.where(y == 0, x, wanted), low, high)),
            (high - low < tolerance, low),
            (np.isinf(low) & (stress < _SMALLEST_STRESS), -np.inf),
            (np.isinf(high) & (stress > _LARGEST_STRESS), np.inf),
        ]
        conditions, values = zip(*endings, strict=True)
        result[rows] = np.exp(np.select(conditions, values, default=low))
        going = ~np.any(conditions, axis=0)
        rows, x, y, low, high, wanted = (a[going] for a in (rows, x, y, low, high, wanted))
        if len(rows) == 0:
            break
    return below_one_if_failed(result, utilisation)
