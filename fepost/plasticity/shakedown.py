"""Estimate how an elastic cycle settles in a perfectly plastic material that is held around it."""

import numpy as np

from fepost.core.tensors import von_mises
from fepost_readers.source import Array

_RETURNS = 12  # to the yield surface. A proportional cycle needs one
_SWEEPS = 4  # from one end of a chord to the step that is farthest from it


def farthest_step(path: Array, origin: Array) -> Array:
    """Return the stress of each path (points, steps, 6) that is farthest from `origin`."""
    steps = von_mises(path - origin[:, None]).argmax(axis=1)
    return np.asarray(path[np.arange(len(path)), steps])


def stress_range(path: Array) -> Array:
    """Return the von Mises range of each path (points, steps, 6): its longest chord."""
    start = end = farthest_step(path, path.mean(axis=1))
    for _ in range(_SWEEPS):
        start = end
        end = farthest_step(path, start)
    return von_mises(end - start)


def residual_stress(path: Array, yield_stress: float) -> Array:
    """Return the static stress (points, 6) that brings each path within the yield surface.

    The highest stress is scaled back to the surface in turn, so a free surface stays free.
    """
    residual = np.zeros((len(path), 6))
    for _ in range(_RETURNS):
        peak = farthest_step(path, -residual) + residual
        excess = 1.0 - yield_stress / np.maximum(von_mises(peak), yield_stress)
        if excess.max(initial=0.0) < 1e-6:
            break
        residual -= excess[:, None] * peak
    return residual
