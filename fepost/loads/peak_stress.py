"""The largest stress of a cycle, which fatigue criteria do not look at."""

import numpy as np

from fepost.loads.stress_history import StressHistory
from fepost.materials.material import Material
from fepost_kernels.mises import mises_peaks
from fepost_readers.source import Array

_TIME = np.radians(np.arange(0, 360, 5))
_WAVES = np.column_stack([np.ones(len(_TIME)), np.sin(_TIME), np.cos(_TIME)])
_ULTIMATE_AT_MOST = 5.0  # times the axial limit, in any metal


def history(cycles: StressHistory) -> Array:
    """(points, steps, 6), with the static stress."""
    stress = _WAVES @ cycles.stress if cycles.harmonic else cycles.stress
    return np.asarray(stress + cycles.static_or_zero()[:, None])


def peak_stresses(cycles: StressHistory) -> Array:
    """The largest von Mises stress of each point, to about 0.1 %. Missing steps do not count."""
    phases = _TIME if cycles.harmonic else np.zeros(0)
    return mises_peaks(cycles.stress, cycles.static_or_zero(), phases)


def peak_stress(cycles: StressHistory) -> float:
    return float(peak_stresses(cycles).max(initial=0.0))


def overload(peak: float, material: Material) -> tuple[list[str], list[str]]:
    """Warnings and doubts, for a part that the criterion finds safe."""
    start = f"the von Mises stress reaches {peak:.4g} MPa"
    end = "which a fatigue criterion does not check."
    if material.ultimate and peak > material.ultimate:
        return [], [f"{start}, above the ultimate strength, {end}"]
    if not material.ultimate and peak > _ULTIMATE_AT_MOST * (material.axial_limit or np.inf):
        return [], [f"{start}, probably above the ultimate strength, {end}"]
    if material.yield_strength and peak > material.yield_strength:
        return [f"{start}, above the yield strength, {end}"], []
    return [], []
