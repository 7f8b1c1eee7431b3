"""One point's hysteresis loops, mean stress and kappa, as plain data for the summary."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fepost.core.arrays import listed
from fepost.core.tensors import resolving, voigt_to_matrix, von_mises
from fepost_readers.source import Array

_MOST_CYCLES_LISTED, _MOST_STEPS_LISTED = 120, 130
DRAWN_CYCLES = (1, 2, 5, 10, 100)  # besides the first loading and the last cycle


def range_ends(stress: Array) -> tuple[int, int]:
    """Two steps of one cycle that lie about as far apart as any."""
    first = int(von_mises(stress - stress.mean(axis=0)).argmax())
    return first, int(von_mises(stress - stress[first]).argmax())


def _direction(stress: Array) -> Array:
    """The principal axis of the largest range; in pure shear, the one with more tension."""
    values, vectors = np.linalg.eigh(
        voigt_to_matrix(np.subtract(*stress[list(range_ends(stress))]))
    )
    pull = np.einsum("ia,sij,ja->sa", vectors, voigt_to_matrix(stress), vectors).max(axis=0)
    axis = vectors[:, (np.abs(values) + 1e-6 * pull).argmax()]
    return np.asarray(axis * np.sign(axis[np.abs(axis).argmax()]) + 0.0)


def loop_record(
    stress: Array,
    strain: Array,
    ends: Sequence[int],
    kappa: Array,
    stable_at: int | None,
    stable: tuple[Array, Array] | None = None,
) -> dict[str, Any]:
    """From tensors (steps, 6). Cycle n runs from step ``ends[n - 1]`` to step ``ends[n]``.

    ``stable`` is the stress and strain of the assessed loop, if the steps do not reach it.
    """
    count = len(ends) - 1
    direction = _direction(np.nan_to_num(stress[ends[-2] : ends[-1] + 1]))
    weights = resolving(direction, direction)
    pull, stretch = stress @ weights, strain @ weights

    def curve(cycle: int | None, x: Array, y: Array) -> dict[str, Any]:
        rows = np.linspace(0, len(x) - 1, min(len(x), _MOST_STEPS_LISTED)).round().astype(int)
        rows = np.union1d(rows, [y.argmin(), y.argmax()])
        return {"cycle": cycle, "strain": listed(x[rows]), "stress": listed(y[rows])}

    spans = [slice(a, b + 1) for a, b in zip([0, *ends], ends, strict=False)]
    shown = sorted({0, *(n for n in DRAWN_CYCLES if n < count), count})
    curves = [curve(n, stretch[spans[n]], pull[spans[n]]) for n in shown if ends[n]]
    if stable is not None:
        y, x = (np.append(each[-1] @ weights, each @ weights) for each in stable)
        curves.append(curve(stable_at, x, y))
    cycles = np.unique(np.geomspace(1, count, _MOST_CYCLES_LISTED).round().astype(int))
    seen = [pull[spans[n]][1 if count > 1 else 0 :] for n in cycles]
    high, low = np.array([(each.max(), each.min()) for each in seen]).T
    return {
        "direction": direction.tolist(),
        "curves": curves,
        "cycles": cycles.tolist(),
        "mean_stress": listed((high + low) / 2),
        "stress_amplitude": listed((high - low) / 2),
        "kappa": listed(np.append(kappa, np.full(count, np.nan))[cycles - 1]),
        "stable_at": stable_at,
    }
