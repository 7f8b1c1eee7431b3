"""Criteria on the shakedown of the worst-oriented grain."""

from fepost.criteria.criterion import Criterion
from fepost.criteria.limits import credits_tension, fatigue_limits
from fepost.materials.material import Material


def _dang_van(mesoscopic_peak: float) -> float:
    return mesoscopic_peak


def dang_van(material: Material) -> Criterion:
    """The peak over time of the mesoscopic Tresca shear plus a share of the hydrostatic stress."""
    f, t = fatigue_limits(material)
    constants = {"hydrostatic_weight": 3 * (t / f - 0.5)}
    return Criterion(_dang_van, t, constants, warnings=credits_tension(material, below=0.5))


def _papadopoulos(generalised_shear_amplitude: float, hydrostatic_max: float, k: float) -> float:
    return generalised_shear_amplitude + k * hydrostatic_max


def papadopoulos_2001(material: Material) -> Criterion:
    """The largest generalised shear amplitude of all planes, with the peak hydrostatic stress."""
    f, t = fatigue_limits(material)
    warnings = credits_tension(material, below=0.5)
    return Criterion(_papadopoulos, t, {"k": 3 * (t / f - 0.5)}, warnings=warnings)
