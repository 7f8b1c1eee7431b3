"""What evaluating a criterion gives, whichever kind it is."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from fepost.loads.stress_history import StressHistory
from fepost_readers.source import Array

Masks = dict[str, Array]


@dataclass(frozen=True)
class PointResults:
    equivalent: Array
    utilisation: Array
    safety_factor: Array
    normal: Array
    cautions: Masks  # where each applies
    doubts: Masks  # likewise: the point may fail although its utilisation is below 1
    more: dict[str, Array] = field(default_factory=dict)  # further fields, such as its own life
    peak: float | None = None  # the largest von Mises stress, if it is not that of the cycles


@dataclass(frozen=True)
class CriterionInfo:
    """What a summary says of a criterion."""

    limit: float  # without mean stress
    unit: str
    constants: Mapping[str, float]
    warnings: tuple[str, ...]
    static: bool = False


class Evaluator(Protocol):
    criterion: Any  # a Criterion, or Facts
    needs_energy: bool

    def utilisation(self, cycles: StressHistory) -> Array: ...

    def __call__(self, cycles: StressHistory) -> PointResults: ...


def below_one_if_failed(safety_factor: Array, utilisation: Array) -> Array:
    """Round-off in a root must not put the two measures on different sides of 1."""
    return np.where(utilisation > 1.0, np.minimum(safety_factor, 1.0 - 1e-16), safety_factor)


def interleaved(parts: Sequence[tuple[Array | slice, PointResults]]) -> PointResults:
    """One result from those of disjoint rows, which together are all. A lacking entry is zero."""
    count = sum(len(values.utilisation) for _, values in parts)

    def gathered(tables: list[dict[str, Array]]) -> dict[str, Array]:
        whole: dict[str, Array] = {}
        for (rows, _), table in zip(parts, tables, strict=True):
            for name, column in table.items():
                if name not in whole:
                    whole[name] = np.zeros((count, *column.shape[1:]), column.dtype)
                whole[name][rows] = column
        return whole

    names = ("equivalent", "utilisation", "safety_factor", "normal")
    main: Any = gathered([{name: getattr(values, name) for name in names} for _, values in parts])
    for name in ("cautions", "doubts", "more"):
        main[name] = gathered([getattr(values, name) for _, values in parts])
    return PointResults(**main, peak=max(values.peak or 0.0 for _, values in parts))
