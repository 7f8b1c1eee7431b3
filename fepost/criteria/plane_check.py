"""Two ways in which a criterion that prescribes its plane can pass a point that should fail."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fepost.core.diagnostics import Diagnostic, doubt
from fepost.core.tensors import voigt_to_matrix
from fepost.criteria.compiled import Formula
from fepost.criteria.criterion import Criterion, FracturePlane
from fepost.criteria.planes import PlaneSearch
from fepost.criteria.quantities import Term
from fepost.loads.stress_history import StressHistory
from fepost_readers.source import Array

NEAR_TIE = 0.01  # about the error of a good mesh
WORTH_A_LOOK = 0.3  # utilisation

NEARLY_TIED = doubt(
    "criterion.tied-planes",
    "the criterion holds on its own plane, but fails on another that comes within 1 % of being"
    " chosen, which is less than a mesh can tell apart.",
)
_TURNED_AWAY = doubt(
    "criterion.plane-turned-away",
    "the amplitude alone would fail, and the criterion holds only because a tensile mean stress"
    " turns its plane away from it. Use a worst-plane criterion, such as findley.",
)


class CriticalPlaneCheck:
    def __init__(self, criterion: Criterion, formula: Formula, names: set[str]) -> None:
        self._criterion, self._formula = criterion, formula
        self._loosely = PlaneSearch(criterion, formula, names, NEAR_TIE)

    def __call__(
        self,
        cycles: StressHistory,
        terms: dict[str, Term],
        utilisation: Array,
        evaluate: Callable[[StressHistory], Array],
    ) -> list[Diagnostic]:
        planes, doubts = self._criterion.planes, []
        if isinstance(planes, FracturePlane):
            doubts.append(_TURNED_AWAY.at(_turned_away(cycles, utilisation < 1.0, evaluate)))
        if planes == "largest-shear" or (
            isinstance(planes, FracturePlane) and planes.rule == "cone"
        ):
            is_doubtful = (utilisation < 1.0) & (utilisation > WORTH_A_LOOK)
            rows = np.flatnonzero(is_doubtful)
            there, ones = (
                {n: terms[n].take(rows) for n in self._formula.of_point},
                np.ones(len(rows)),
            )
            there |= self._loosely(cycles.take(rows), there, ones)[0]
            is_doubtful[rows] = (
                self._formula.values(there, ones) > (1 + 2 * NEAR_TIE) * self._criterion.limit
            )
            doubts.append(NEARLY_TIED.at(is_doubtful))
        return doubts


def _turned_away(
    cycles: StressHistory, holds: Array, evaluate: Callable[[StressHistory], Array]
) -> Array:
    """Only under a mean stress whose tension is at least as large as its compression."""
    rows = np.flatnonzero(holds)
    some = cycles.take(rows)
    middle = some.stress[:, 0] if some.harmonic else (some.stress.max(1) + some.stress.min(1)) / 2
    swing = some.stress * [[0], [1], [1]] if some.harmonic else some.stress - middle[:, None]
    third, _, first = np.linalg.eigvalsh(voigt_to_matrix(middle + some.static_or_zero())).T
    pulled = np.flatnonzero(
        first > np.maximum(-0.99 * third, 1e-3 * np.abs(swing).max(axis=(1, 2)))
    )
    is_doubtful = np.zeros(len(cycles), dtype=bool)
    is_doubtful[rows[pulled]] = (
        evaluate(replace(some, stress=swing, static=None).take(pulled)) > 1.0
    )
    return is_doubtful
