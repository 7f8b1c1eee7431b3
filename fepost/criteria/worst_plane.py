"""Criteria whose critical plane is the one on which they are largest."""

import math

from fepost.criteria.criterion import Criterion, CycleCounting
from fepost.criteria.limits import (
    axial_limit_r0,
    credits_tension,
    fatigue_limits,
    ratio_warnings,
    shear_modulus,
)
from fepost.materials.material import Calibration, Material
from fepost_readers.errors import InputError


def _findley(shear_amplitude: float, normal_max: float, k: float) -> float:
    return shear_amplitude + k * normal_max


def findley(material: Material) -> Criterion:
    """Shear amplitude plus a share of the peak normal stress, on the worst plane."""
    f, t = fatigue_limits(material)
    if f <= t:
        raise InputError(f"needs axial_limit above torsion_limit, but they are {f:g} and {t:g}.")
    root = 2 * math.sqrt(f / t - 1)
    warnings = credits_tension(material, below=0.5)
    k = (2 - f / t) / root
    counting = CycleCounting("shear", "findley", k)
    return Criterion(_findley, f / root, {"k": k}, warnings=warnings, counting=counting)


def _modified_swt(
    shear_amplitude: float,
    normal_amplitude: float,
    normal_max: float,
    alpha: float,
    young: float,
    shear_modulus: float,
) -> float:
    opening = 4 * alpha * normal_amplitude / young * max(normal_max, 0.0)
    return opening + 2 * (1 - alpha) * shear_amplitude**2 / shear_modulus


def _swt_from_limits(material: Material) -> Calibration:
    """The constants with which p Na Nmax + q Ca^2 peaks at the same value at f and at t."""
    f, t = fatigue_limits(material)
    if not t <= f < 2 * t:
        raise InputError(
            f"cannot be calibrated from the limits {f:g} and {t:g}: their ratio must lie from 1 to"
            " below 2. Give modified_swt = { alpha, beta } in the material."
        )
    square, (young,), modulus = (f / t) ** 2, material.need("young"), shear_modulus(material)
    p_over_q = 1 - square / 4 if square >= 2 else 1 / square
    odds = p_over_q * young / (2 * modulus)
    alpha = odds / (1 + odds)
    return Calibration(alpha=alpha, beta=2 * (1 - alpha) / modulus * t**2)


def modified_swt(material: Material) -> Criterion:
    """Normal and shear strain energy, on the worst plane."""
    fit = material.modified_swt or _swt_from_limits(material)
    modulus = shear_modulus(material)
    constants = {"alpha": fit.alpha, "young": material.need("young")[0], "shear_modulus": modulus}
    return Criterion(_modified_swt, fit.beta, constants, unit="mJ/mm3")


def _papuga(
    shear_amplitude: float,
    normal_amplitude: float,
    normal_mean: float,
    a: float,
    b: float,
    m: float,
) -> float:
    square = a * shear_amplitude**2 + b * (normal_amplitude + m * normal_mean)
    return math.copysign(math.sqrt(abs(square)), square)


def papuga_pcr(material: Material) -> Criterion:
    """Squared shear amplitude plus the normal amplitude and mean, on the worst plane."""
    f, t = fatigue_limits(material)
    if f < t:
        raise InputError(
            f"needs axial_limit of torsion_limit or more, but they are {f:g} and {t:g}."
        )
    square = (f / t) ** 2
    if square < 4 / 3:
        a, b = (square + math.sqrt(square**2 - square)) / 2, f
    else:
        a, b = (4 * square / (4 + square)) ** 2, 8 * f * square * (4 - square) / (4 + square) ** 2
    constants = {"a": a, "b": b, "m": t / axial_limit_r0(material)}
    warnings = ratio_warnings(material, 0.5, 1.0, "the normal stress then counts as a benefit")
    return Criterion(_papuga, f, constants, floor=0.0, warnings=warnings)
