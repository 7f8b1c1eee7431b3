"""The cycles of one signal."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fepost.core.arrays import numbers, plain
from fepost_kernels.damage.rainflow import count_signal, new_counter
from fepost_readers.errors import InputError
from fepost_readers.source import Array


@dataclass(frozen=True)
class RainflowCycles:
    """One entry a cycle, in the order in which they close."""

    ranges: Array
    means: Array
    counts: Array  # 1, or 0.5 for a half cycle
    starts: Array  # the samples, from 0, at which each turns
    ends: Array


def cycles_of(signal: Array, repeats: bool) -> RainflowCycles:
    at = new_counter(len(signal) // 2 + 1)
    found = count_signal(plain(signal), repeats, at)
    starts, ends = at.first[:found], at.second[:found]
    one, other = signal[starts], signal[ends]
    return RainflowCycles(np.abs(one - other), 0.5 * (one + other), at.weight[:found], starts, ends)


def rainflow(signal: ArrayLike, repeats: bool = False) -> RainflowCycles:
    """Count a signal by ASTM E1049. If it ``repeats``, every cycle closes.

    >>> rainflow([-2, 1, -3, 5, -1, 3, -4, 4, -2], repeats=True).ranges
    array([4., 3., 7., 9.])
    """
    values = numbers(signal, "signal")
    if values.ndim != 1 or len(values) == 0:
        raise InputError(f"signal must have the shape (samples,), not {values.shape}.")
    if not np.isfinite(values).all():
        raise InputError(f"signal has no finite value at sample {np.isfinite(values).argmin()}.")
    return cycles_of(values, bool(repeats))
