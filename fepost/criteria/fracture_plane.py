"""Criteria whose critical plane is turned from the fracture plane, by an angle of the material.

The fracture plane is that of the first principal stress, at the instant of its peak.
"""

import math
from collections.abc import Callable

from fepost.core.schema import Number
from fepost.criteria.criterion import Criterion, FracturePlane, PlaneRule
from fepost.criteria.limits import fatigue_limits, ratio_warnings
from fepost.materials.material import Material

Axis = tuple[Number, Number, Number]
_Y_AXIS = (0.0, 1.0, 0.0)


def _carpinteri(
    formula: Callable[..., float],
    material: Material,
    rule: PlaneRule,
    axis: Axis,
    **constants: float,
) -> Criterion:
    """Declare one of the two Carpinteri criteria, which share their plane and their limit."""
    f, t = fatigue_limits(material)
    planes = FracturePlane(max(0.0, 3 * math.pi / 8 * (1 - (t / f) ** 2)), rule, axis)
    consequence = "the angle of the critical plane is extrapolated"
    warnings = ratio_warnings(material, 0.577, 1.0, consequence)
    return Criterion(formula, f, {"r": f / t, **constants}, planes=planes, warnings=warnings)


def _carpinteri_spagnoli(shear_amplitude: float, normal_max: float, r: float) -> float:
    return math.sqrt(normal_max**2 + (r * shear_amplitude) ** 2)


def carpinteri_spagnoli(
    material: Material, plane_rule: PlaneRule = "cone", axis: Axis = _Y_AXIS
) -> Criterion:
    """Peak normal stress and shear amplitude, on a plane turned from the fracture plane.

    Equation: sqrt(normal_max^2 + (r shear_amplitude)^2) <= f, with r = f / t. The plane is turned
    by (3 pi / 8) (1 - (t / f)^2). f and t are the axial and torsion fatigue limits.

    Options: `plane_rule` says which way the plane is turned: "cone", "in-plane" or "surface".
    The last two need `axis`, the direction of the part, which is y by default.

    Source: Carpinteri and Spagnoli, Int. J. Fatigue 23 (2001) 135, as Eq. 1 of Pereira et al.
    (2019).
    """
    return _carpinteri(_carpinteri_spagnoli, material, plane_rule, axis)


def _carpinteri_goodman(
    shear_amplitude: float, normal_amplitude: float, normal_mean: float, r: float, m: float
) -> float:
    return math.sqrt((normal_amplitude + m * normal_mean) ** 2 + (r * shear_amplitude) ** 2)


def carpinteri_goodman(
    material: Material, plane_rule: PlaneRule = "cone", axis: Axis = _Y_AXIS
) -> Criterion:
    """Carpinteri and Spagnoli's criterion, with Goodman's rule for the mean normal stress.

    Equation: sqrt((normal_amplitude + m normal_mean)^2 + (r shear_amplitude)^2) <= f, with
    r = f / t and m = f / ultimate. The plane is turned from the fracture plane by
    (3 pi / 8) (1 - (t / f)^2). f and t are the axial and torsion fatigue limits.

    Options: `plane_rule` says which way the plane is turned: "cone", "in-plane" or "surface".
    The last two need `axis`, the direction of the part, which is y by default.

    Source: Eq. 1 and 6 of Pereira et al. (2019).
    """
    f, _, ultimate = material.need("axial_limit", "torsion_limit", "ultimate")
    return _carpinteri(_carpinteri_goodman, material, plane_rule, axis, m=f / ultimate)


def _liu_mahadevan(
    shear_amplitude: float,
    normal_amplitude: float,
    normal_mean: float,
    hydrostatic_amplitude: float,
    f: float,
    t: float,
    eta: float,
    k: float,
) -> float:
    normal = normal_amplitude * (1 + eta * normal_mean / f) / f
    return math.sqrt(normal**2 + (shear_amplitude / t) ** 2 + k * (hydrostatic_amplitude / f) ** 2)


def liu_mahadevan(
    material: Material, plane_rule: PlaneRule = "cone", axis: Axis = _Y_AXIS
) -> Criterion:
    """Normal, shear and hydrostatic amplitudes, on a plane turned from the fracture plane.

    Equation: sqrt((normal_amplitude (1 + eta normal_mean / f) / f)^2 + (shear_amplitude / t)^2
    + k (hydrostatic_amplitude / f)^2) <= sqrt((t / f)^2 cos^2(2 delta) + sin^2(2 delta)).
    f and t are the axial and torsion fatigue limits. Their ratio gives eta, k, and the angle delta
    by which the plane is turned.

    Options: `plane_rule` says which way the plane is turned: "cone", "in-plane" or "surface".
    The last two need `axis`, the direction of the part, which is y by default.

    Source: Liu and Mahadevan, Int. J. Fatigue 27 (2005) 790, as Eq. 2 of Pereira et al. (2019),
    whose misprint in eta is corrected.
    """
    f, t = fatigue_limits(material)
    s = t / f
    if s > 1:
        cos_2delta = 1.0
        eta = 1.0
        k = 9 * (s**2 - 1)
    else:
        # The printed form of this root is 0 / 0 at s = 1 and at s = 1/2.
        a = 5 - 1 / s**2 - 4 * s**2
        c = 1 / s**2 - 3
        cos_2delta = max(-1.0, min(1.0, -c / (1 + math.sqrt(1 - a * c))))
        eta = 0.75 + (math.sqrt(3) - f / t) / (4 * (math.sqrt(3) - 1))
        k = 0.0
    limit = math.sqrt(cos_2delta**2 * s**2 + 1 - cos_2delta**2)
    planes = FracturePlane(math.acos(cos_2delta) / 2, plane_rule, axis)
    constants = {"f": f, "t": t, "eta": eta, "k": k}
    return Criterion(_liu_mahadevan, limit, constants, planes=planes, unit="")
