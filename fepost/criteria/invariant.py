"""Criteria on two invariants: the amplitude of the deviator, and the hydrostatic stress."""

import math
from collections.abc import Callable

from fepost.criteria.criterion import Criterion
from fepost.criteria.limits import fatigue_limits, tension_credit_warnings
from fepost.materials.material import Material


def _calibrated(formula: Callable[..., float], material: Material) -> Criterion:
    f, t = fatigue_limits(material)
    warnings = tension_credit_warnings(material, below=0.577)
    return Criterion(formula, t, {"k": 3 * t / f - math.sqrt(3)}, warnings=warnings)


def _crossland(deviatoric_amplitude: float, hydrostatic_max: float, k: float) -> float:
    return deviatoric_amplitude + k * hydrostatic_max


def crossland(material: Material) -> Criterion:
    """The amplitude of the deviator, plus a share of the peak hydrostatic stress.

    Equation: deviatoric_amplitude + k hydrostatic_max <= t, with k = 3 t / f - sqrt(3).
    The amplitude is half the longest chord of the deviatoric path, as sqrt(J2).
    f and t are the axial and torsion fatigue limits.

    Source: Crossland (1956).
    """
    return _calibrated(_crossland, material)


def _sines(deviatoric_amplitude: float, hydrostatic_mean: float, k: float) -> float:
    return deviatoric_amplitude + k * hydrostatic_mean


def sines(material: Material) -> Criterion:
    """The amplitude of the deviator, plus a share of the mean hydrostatic stress.

    Equation: deviatoric_amplitude + k hydrostatic_mean <= t, with k = 3 t / f - sqrt(3).
    The amplitude is half the longest chord of the deviatoric path, as sqrt(J2).
    f and t are the axial and torsion fatigue limits.

    Source: Sines (1959), here with the k of Crossland's criterion.
    """
    return _calibrated(_sines, material)
