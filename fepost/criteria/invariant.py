"""Criteria on the amplitude of the deviator and the hydrostatic stress."""

import math
from collections.abc import Callable

from fepost.criteria.criterion import Criterion
from fepost.criteria.limits import credits_tension, fatigue_limits
from fepost.materials.material import Material


def _crossland(deviatoric_amplitude: float, hydrostatic_max: float, k: float) -> float:
    return deviatoric_amplitude + k * hydrostatic_max


def _sines(deviatoric_amplitude: float, hydrostatic_mean: float, k: float) -> float:
    return deviatoric_amplitude + k * hydrostatic_mean


def _calibrated(formula: Callable[..., float], material: Material) -> Criterion:
    f, t = fatigue_limits(material)
    warnings = credits_tension(material, below=0.577)
    return Criterion(formula, t, {"k": 3 * t / f - math.sqrt(3)}, warnings=warnings)


def crossland(material: Material) -> Criterion:
    """The longest chord of the deviatoric path, with the peak hydrostatic stress."""
    return _calibrated(_crossland, material)


def sines(material: Material) -> Criterion:
    """The longest chord of the deviatoric path, with the mean hydrostatic stress."""
    return _calibrated(_sines, material)
