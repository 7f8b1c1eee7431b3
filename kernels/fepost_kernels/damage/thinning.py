"""Drop the samples of several channels that no mix of them can tell from a straight line."""

import numpy as np

from fepost_kernels.jit import Array, helper, kernel

_ROUND_OFF = 1e-12


@helper
def _is_straight(samples: Array, start: int, end: int, tolerance: float) -> bool:
    """Return whether all samples between two lie near their chord, and none goes back along it."""
    squared_length = 0.0
    for channel in range(samples.shape[1]):
        squared_length += (samples[end, channel] - samples[start, channel]) ** 2
    length = np.sqrt(squared_length)
    farthest = 0.0
    for sample in range(start + 1, end):
        along = squared_distance = 0.0
        for channel in range(samples.shape[1]):
            offset = samples[sample, channel] - samples[start, channel]
            along += offset * (samples[end, channel] - samples[start, channel])
            squared_distance += offset * offset
        along = along / length if length > 0.0 else 0.0
        if squared_distance - along * along > tolerance**2:
            return False
        if not farthest - _ROUND_OFF <= along <= length + _ROUND_OFF:
            return False
        farthest = max(farthest, along)
    return True


@kernel
def needed_samples(samples: Array, tolerance: float) -> Array:
    """Return a mask of the rows of `samples` (samples, channels) that must be kept.

    The chord from each kept sample is doubled in length for as long as the path keeps to it.
    """
    is_needed = np.zeros(len(samples), np.bool_)
    start = 0
    while start < len(samples) - 1:
        is_needed[start] = True
        stride = 1
        while start + 2 * stride < len(samples) and _is_straight(
            samples, start, start + 2 * stride, tolerance
        ):
            stride *= 2
        start += stride
    is_needed[-1] = True
    return is_needed
