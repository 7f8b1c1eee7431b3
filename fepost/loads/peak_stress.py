"""The largest stress of a cycle, which a fatigue criterion does not look at."""

import numpy as np

from fepost.loads.stress_history import StressHistory
from fepost.loads.waveform import harmonic_terms
from fepost_kernels.mises import mises_peaks
from fepost_readers.source import Array

_PHASES = np.radians(np.arange(0, 360, 5))


def stress_path(history: StressHistory) -> Array:
    """Return the total stress (points, steps, 6). A sine is sampled every 5 degrees."""
    stress = harmonic_terms(_PHASES) @ history.stress if history.harmonic else history.stress
    return np.asarray(stress + history.static_or_zero()[:, None])


def peak_stresses(history: StressHistory) -> Array:
    """Return the largest von Mises stress of each point, to about 0.1 %. NaN steps are skipped."""
    phases = _PHASES if history.harmonic else np.zeros(0)
    return mises_peaks(history.stress, history.static_or_zero(), phases)


def peak_stress(history: StressHistory) -> float:
    """Return the largest von Mises stress of all points."""
    return float(peak_stresses(history).max(initial=0.0))
