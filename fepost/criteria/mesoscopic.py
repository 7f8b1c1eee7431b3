"""Criteria on the shakedown of the worst-oriented grain."""

from fepost.criteria.criterion import Criterion
from fepost.criteria.limits import fatigue_limits, tension_credit_warnings
from fepost.materials.material import Material


def _dang_van(mesoscopic_peak: float) -> float:
    return mesoscopic_peak


def dang_van(material: Material) -> Criterion:
    """The peak over time of the mesoscopic Tresca shear plus a share of the hydrostatic stress.

    Equation: the maximum over time of (Tresca shear + hydrostatic_weight P) <= t, with
    hydrostatic_weight = 3 (t / f - 1/2). P is the hydrostatic stress. The shear is measured from
    the centre of the smallest ball around the deviatoric path.
    f and t are the axial and torsion fatigue limits.

    Source: Dang Van (1973).
    """
    f, t = fatigue_limits(material)
    warnings = tension_credit_warnings(material, below=0.5)
    return Criterion(_dang_van, t, {"hydrostatic_weight": 3 * (t / f - 0.5)}, warnings=warnings)


def _papadopoulos(generalised_shear_amplitude: float, hydrostatic_max: float, k: float) -> float:
    return generalised_shear_amplitude + k * hydrostatic_max


def papadopoulos_2001(material: Material) -> Criterion:
    """The largest generalised shear amplitude of all planes, with the peak hydrostatic stress.

    Equation: generalised_shear_amplitude + k hydrostatic_max <= t on the worst plane, with
    k = 3 (t / f - 1/2). f and t are the axial and torsion fatigue limits.

    Source: Papadopoulos, Int. J. Fatigue 23 (2001) 839.
    """
    f, t = fatigue_limits(material)
    warnings = tension_credit_warnings(material, below=0.5)
    return Criterion(_papadopoulos, t, {"k": 3 * (t / f - 0.5)}, warnings=warnings)
