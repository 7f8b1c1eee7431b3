"""Describe the hysteresis loops of one point as plain data, for the summary."""

from collections.abc import Sequence
from itertools import pairwise
from typing import TypedDict

import numpy as np

from fepost.core.arrays import to_json_list
from fepost.core.tensors import resolved_stress_weights, voigt_to_matrix, von_mises
from fepost_readers.source import Array

DRAWN_CYCLES = (1, 2, 5, 10, 100)  # besides the first loading and the last cycle
_MAX_CYCLES_LISTED = 120
_MAX_STEPS_LISTED = 130


class CurveRecord(TypedDict):
    """The stress-strain curve of one cycle."""

    cycle: int | None  # 0 for the first loading, and None for a loop that never became stable
    strain: list[float | None]
    stress: list[float | None]


class LoopRecord(TypedDict):
    """The key `loop` of an assessment. Stress in MPa and strain are those along `direction`."""

    direction: list[float]
    curves: list[CurveRecord]
    cycles: list[int]  # from 1: those for which the next three lists have a value
    mean_stress: list[float | None]
    stress_amplitude: list[float | None]
    kappa: list[float | None]  # the relative change of the energy to the next cycle
    stable_at: int | None  # the first stable cycle


def range_ends(stress: Array) -> list[int]:
    """Return two steps of one cycle (steps, 6) that lie about as far apart as any."""
    first = int(von_mises(stress - stress.mean(axis=0)).argmax())
    return [first, int(von_mises(stress - stress[first]).argmax())]


def _main_direction(stress: Array) -> Array:
    """Return the principal axis of the largest range. In pure shear, take the more tensile."""
    start, end = stress[range_ends(stress)]
    ranges, axes = np.linalg.eigh(voigt_to_matrix(start - end))
    tension = np.einsum("ia,sij,ja->sa", axes, voigt_to_matrix(stress), axes).max(axis=0)
    axis = axes[:, (np.abs(ranges) + 1e-6 * tension).argmax()]
    return axis * np.sign(axis[np.abs(axis).argmax()]) + 0.0  # adding zero removes any -0.0


def _curve(cycle: int | None, stress: Array, strain: Array) -> CurveRecord:
    """Thin out a curve, but keep its lowest and highest stress."""
    steps = np.linspace(0, len(stress) - 1, min(len(stress), _MAX_STEPS_LISTED)).round().astype(int)
    steps = np.union1d(steps, [stress.argmin(), stress.argmax()])
    return CurveRecord(
        cycle=cycle, strain=to_json_list(strain[steps]), stress=to_json_list(stress[steps])
    )


def loop_record(
    stress: Array,
    strain: Array,
    ends: Sequence[int],
    kappa: Array,
    stable_at: int | None,
    stable_loop: tuple[Array, Array] | None = None,
) -> LoopRecord:
    """Describe a history of stress and strain tensors (steps, 6).

    The first loading ends at step `ends[0]`, and cycle n runs from `ends[n - 1]` to `ends[n]`.
    `stable_loop` is the stress and strain of the assessed loop, if the history does not reach it.
    """
    last_cycle = len(ends) - 1
    spans = [slice(start, end + 1) for start, end in pairwise([0, *ends])]
    direction = _main_direction(np.nan_to_num(stress[spans[-1]]))
    weights = resolved_stress_weights(direction, direction)
    normal_stress = stress @ weights
    normal_strain = strain @ weights

    drawn = sorted({0, *(n for n in DRAWN_CYCLES if n < last_cycle), last_cycle})
    curves = [_curve(n, normal_stress[spans[n]], normal_strain[spans[n]]) for n in drawn if ends[n]]
    if stable_loop is not None:
        closed = [np.append(tensors[-1] @ weights, tensors @ weights) for tensors in stable_loop]
        curves.append(_curve(stable_at, *closed))

    cycles = np.unique(np.geomspace(1, last_cycle, _MAX_CYCLES_LISTED).round().astype(int))
    first_step = 1 if last_cycle > 1 else 0  # step 0 of a cycle is the peak of the one before
    loops = [normal_stress[spans[n]][first_step:] for n in cycles]
    high, low = np.array([(loop.max(), loop.min()) for loop in loops]).T
    return LoopRecord(
        direction=direction.tolist(),
        curves=curves,
        cycles=cycles.tolist(),
        mean_stress=to_json_list((high + low) / 2),
        stress_amplitude=to_json_list((high - low) / 2),
        kappa=to_json_list(np.append(kappa, np.full(last_cycle, np.nan))[cycles - 1]),
        stable_at=stable_at,
    )
