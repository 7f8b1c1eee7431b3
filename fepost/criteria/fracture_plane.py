"""Criteria whose critical plane is turned from the fracture plane by a material's own angle."""

import math

from fepost.core.schema import Number
from fepost.criteria.criterion import Criterion, FracturePlane, PlaneRule
from fepost.criteria.limits import fatigue_limits, ratio_warnings
from fepost.materials.material import Material

Axis = tuple[Number, Number, Number]
_Y = (0.0, 1.0, 0.0)


def _carpinteri_plane(material: Material, rule: PlaneRule, axis: Axis) -> FracturePlane:
    f, t = fatigue_limits(material)
    return FracturePlane(max(0.0, 3 * math.pi / 8 * (1 - (t / f) ** 2)), rule, axis)


def _carpinteri_range(material: Material) -> tuple[str, ...]:
    return ratio_warnings(material, 0.577, 1.0, "the angle of the critical plane is extrapolated")


def _carpinteri_spagnoli(shear_amplitude: float, normal_max: float, r: float) -> float:
    return math.sqrt(normal_max**2 + (r * shear_amplitude) ** 2)


def carpinteri_spagnoli(
    material: Material, plane_rule: PlaneRule = "cone", axis: Axis = _Y
) -> Criterion:
    """Peak normal stress and shear amplitude, on a plane turned from the fracture plane."""
    f, t = fatigue_limits(material)
    planes, warnings = _carpinteri_plane(material, plane_rule, axis), _carpinteri_range(material)
    return Criterion(_carpinteri_spagnoli, f, {"r": f / t}, planes=planes, warnings=warnings)


def _carpinteri_goodman(
    shear_amplitude: float, normal_amplitude: float, normal_mean: float, r: float, m: float
) -> float:
    return math.sqrt((normal_amplitude + m * normal_mean) ** 2 + (r * shear_amplitude) ** 2)


def carpinteri_goodman(
    material: Material, plane_rule: PlaneRule = "cone", axis: Axis = _Y
) -> Criterion:
    """Carpinteri and Spagnoli's criterion, with Goodman's rule for the mean normal stress."""
    f, t, ultimate = material.need("axial_limit", "torsion_limit", "ultimate")
    planes, warnings = _carpinteri_plane(material, plane_rule, axis), _carpinteri_range(material)
    constants = {"r": f / t, "m": f / ultimate}
    return Criterion(_carpinteri_goodman, f, constants, planes=planes, warnings=warnings)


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


def liu_mahadevan(material: Material, plane_rule: PlaneRule = "cone", axis: Axis = _Y) -> Criterion:
    """Normal, shear and hydrostatic amplitudes, on a plane turned from the fracture plane."""
    f, t = fatigue_limits(material)
    s, root3 = t / f, math.sqrt(3)
    if s > 1:
        cosine, eta, k = 1.0, 1.0, 9 * (s**2 - 1)
    else:
        a, c = 5 - 1 / s**2 - 4 * s**2, 1 / s**2 - 3
        cosine = max(-1.0, min(1.0, -c / (1 + math.sqrt(1 - a * c))))  # of twice the angle
        eta, k = 0.75 + (root3 - f / t) / (4 * (root3 - 1)), 0.0
    limit = math.sqrt(cosine**2 * s**2 + 1 - cosine**2)
    planes = FracturePlane(math.acos(cosine) / 2, plane_rule, axis)
    constants = {"f": f, "t": t, "eta": eta, "k": k}
    return Criterion(_liu_mahadevan, limit, constants, planes=planes, unit="")
