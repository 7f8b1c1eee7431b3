"""Criteria that need only the axial limit: one amplitude, with a mean-stress correction."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Literal

from numba.extending import register_jitable

from fepost.criteria.criterion import Criterion, CycleCounting
from fepost.materials.material import Material

Formula = Callable[..., float]
MeanCorrection = Literal["none", "goodman", "gerber", "walker", "swt"]
_LEAST_RESERVE = 1e-6  # of the strength: a mean at the ultimate leaves none


@register_jitable
def _reduced(amplitude: float, mean: float, ultimate: float, power: float) -> float:
    """Goodman (power 1) and Gerber (2). A compressive mean earns no credit."""
    used = max(mean, 0.0) / ultimate
    reserve = 1.0 - (used if power == 1.0 else used * used)
    if reserve <= _LEAST_RESERVE:
        return max(amplitude / _LEAST_RESERVE, mean)
    return amplitude / reserve


@register_jitable
def _walker(amplitude: float, mean: float, exponent: float) -> float:
    """Negative where the whole cycle is compressive, which the floor turns into no damage."""
    peak = amplitude + mean
    return peak if peak <= 0.0 else peak ** (1.0 - exponent) * amplitude**exponent


def _normal(normal_amplitude: float) -> float:
    return normal_amplitude


def _normal_reduced(
    normal_amplitude: float, normal_mean: float, ultimate: float, power: float
) -> float:
    return _reduced(normal_amplitude, normal_mean, ultimate, power)


def _normal_sum(
    normal_amplitude: float, normal_mean: float, ultimate: float, power: float, f: float
) -> float:
    """The same limit as a sum. The quotient has a pole too narrow for a search to be sure of."""
    used = max(normal_mean, 0.0) / ultimate
    return normal_amplitude + f * (used if power == 1.0 else used * used)


def _normal_walker(normal_amplitude: float, normal_mean: float, exponent: float) -> float:
    return _walker(normal_amplitude, normal_mean, exponent)


def _mises(deviatoric_amplitude: float) -> float:
    return math.sqrt(3.0) * deviatoric_amplitude


def _mises_reduced(
    deviatoric_amplitude: float, hydrostatic_mean: float, ultimate: float, power: float
) -> float:
    return _reduced(math.sqrt(3.0) * deviatoric_amplitude, 3.0 * hydrostatic_mean, ultimate, power)


def _mises_walker(deviatoric_amplitude: float, hydrostatic_mean: float, exponent: float) -> float:
    return _walker(math.sqrt(3.0) * deviatoric_amplitude, 3.0 * hydrostatic_mean, exponent)


def _corrected(
    material: Material, correction: MeanCorrection, signal: Any, *formulas: Formula
) -> Criterion:
    plain, reduced, walker = formulas
    (f,) = material.need("axial_limit")
    if correction == "none":
        return Criterion(plain, f, counting=CycleCounting(signal))
    if correction == "goodman" or correction == "gerber":
        (ultimate,) = material.need("ultimate")
        power = 1.0 if correction == "goodman" else 2.0
        counting = CycleCounting(signal, correction, ultimate)
        return Criterion(reduced, f, {"ultimate": ultimate, "power": power}, counting=counting)
    (exponent,) = (0.5,) if correction == "swt" else material.need("walker_exponent")
    counting = CycleCounting(signal, "walker", exponent)
    return Criterion(walker, f, {"exponent": exponent}, floor=0.0, counting=counting)


def normal_stress(material: Material, mean_correction: MeanCorrection = "none") -> Criterion:
    """The largest normal stress amplitude of all planes, against the axial limit."""
    criterion = _corrected(
        material, mean_correction, "normal", _normal, _normal_reduced, _normal_walker
    )
    if criterion.formula is not _normal_reduced:
        return criterion
    f = criterion.limit
    return replace(criterion, same_limit=Criterion(_normal_sum, f, {**criterion.constants, "f": f}))


def von_mises(material: Material, mean_correction: MeanCorrection = "none") -> Criterion:
    """The von Mises amplitude, against the axial limit."""
    return _corrected(
        material, mean_correction, "signed-von-mises", _mises, _mises_reduced, _mises_walker
    )
