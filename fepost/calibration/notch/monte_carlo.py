"""Estimate intervals of fitted constants, by fits to strengths drawn around the measured ones."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fepost.calibration.notch.search import StrengthSearch, UnknownValues
from fepost_readers.source import Array

_RETRIES = 3  # further starts for a draw that finds no root
_DRAWS_PER_CHUNK = 2000
_MIN_DRAWS_WITH_ROOT = 10


@dataclass(frozen=True)
class Draws:
    """The constants that were fitted to each draw of the strengths."""

    count: int
    constants: dict[str, Array]  # only of the draws that have a root
    without_root: int

    def standard_error(self, name: str) -> float:
        values = self.constants[name]
        return float(values.std(ddof=1)) if len(values) >= _MIN_DRAWS_WITH_ROOT else np.inf

    def interval(self, name: str) -> dict[str, Any]:
        """Return the median and the ends of the middle 95 % of the draws that have a root."""
        values = self.constants[name]
        low = median = high = None
        if len(values) >= _MIN_DRAWS_WITH_ROOT:
            low, median, high = np.percentile(values, [2.5, 50, 97.5]).tolist()
        return {
            "low": low,
            "median": median,
            "high": high,
            "draws": self.count,
            "without_root": self.without_root,
        }


def fit_draws(
    search: StrengthSearch,
    best_point: Array,
    strengths: Array,
    to_constants: Callable[[UnknownValues], UnknownValues],
) -> Draws:
    """Fit each row of `strengths`, starting from the fit to the measured ones."""
    count = len(strengths)
    points = np.empty((count, len(best_point)))
    has_root = np.zeros(count, bool)
    for start in (best_point, *search.starts()[:_RETRIES]):
        unsolved = np.flatnonzero(~has_root)
        for first in range(0, len(unsolved), _DRAWS_PER_CHUNK):
            rows = unsolved[first : first + _DRAWS_PER_CHUNK]
            starts = np.tile(start, (len(rows), 1))
            points[rows], _, has_root[rows] = search.descend(starts, strengths[rows])
    constants = to_constants(search.values(points[has_root]))
    return Draws(count, dict(constants), int((~has_root).sum()))
