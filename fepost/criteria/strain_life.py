"""Strain-life criteria. Each is calibrated by the fully reversed axial curve alone."""

from collections.abc import Callable
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from fepost.core.schema import NotNegative, Number
from fepost.criteria.criterion import StrainCriterion
from fepost.materials.material import Material

Life = Annotated[Number, Field(ge=1, le=1e15)] | None
_USUAL_LIFE = 1e6


def _declared(
    material: Material,
    left: Callable[..., Any],
    right: Callable[..., Any],
    cycles: float | None,
    more: dict[str, float] | None = None,
    **keys: Any,
) -> StrainCriterion:
    young, _, curve = material.need("young", "poisson", "strain_life")
    cycles = cycles or (material.sn.knee_cycles if material.sn else _USUAL_LIFE)
    constants = {"young": young, **curve.model_dump(exclude={"scatter"}), **(more or {})}
    return StrainCriterion(left, right, cycles, constants, **keys)


def _amplitude(strain_amplitude: Any) -> Any:
    return strain_amplitude


def _manson_coffin(
    reversals: Any, strength: float, b: float, ductility: float, c: float, young: float
) -> Any:
    return strength / young * reversals**b + ductility * reversals**c


def manson_coffin(material: Material, cycles: Life = None) -> StrainCriterion:
    """The equivalent strain amplitude on the Manson-Coffin-Basquin curve, without mean stress."""
    return _declared(material, _amplitude, _manson_coffin, cycles)


def _morrow(
    reversals: Any,
    mean_stress: Any,
    least_mean: float,
    strength: float,
    b: float,
    ductility: float,
    c: float,
    young: float,
) -> Any:
    left = strength - np.maximum(mean_stress, least_mean)
    return _manson_coffin(reversals, left, b, ductility, c, young) * (left > 0)


def morrow(material: Material, cycles: Life = None) -> StrainCriterion:
    """The same with the mean stress taken off the fatigue strength."""
    return _declared(material, _amplitude, _morrow, cycles, {"least_mean": -np.inf})


def modified_morrow(material: Material, cycles: Life = None) -> StrainCriterion:
    """Morrow's, without a benefit from a compressive mean stress."""
    return _declared(material, _amplitude, _morrow, cycles, {"least_mean": 0.0})


def _swt(strain_amplitude: Any, max_stress: Any) -> Any:
    return strain_amplitude * np.maximum(max_stress, 0.0)


def _swt_curve(
    reversals: Any, strength: float, b: float, ductility: float, c: float, young: float
) -> Any:
    return strength**2 / young * reversals ** (2 * b) + strength * ductility * reversals ** (b + c)


def swt(material: Material, cycles: Life = None) -> StrainCriterion:
    """Smith, Watson and Topper: the strain amplitude times the largest principal stress."""
    return _declared(material, _swt, _swt_curve, cycles, unit="MPa")


def _swt_on_plane(normal_strain_amplitude: Any, normal_max: Any) -> Any:
    return normal_strain_amplitude * normal_max


def swt_plane(material: Material, cycles: Life = None) -> StrainCriterion:
    """Normal strain amplitude times peak normal stress, on the worst plane."""
    return _declared(material, _swt_on_plane, _swt_curve, cycles, planes="worst", unit="MPa")


def _fatemi_socie(shear_strain_amplitude: Any, normal_max: Any, weight: float) -> Any:
    return shear_strain_amplitude * (1 + weight * normal_max)


def _fatemi_socie_curve(
    reversals: Any,
    weight: float,
    strength: float,
    b: float,
    ductility: float,
    c: float,
    young: float,
    poisson: float,
) -> Any:
    stress = strength * reversals**b
    shear = (1 + poisson) * stress / young + 1.5 * ductility * reversals**c
    return shear * (1 + weight * stress / 2)


def fatemi_socie(
    material: Material, cycles: Life = None, k: NotNegative | None = None
) -> StrainCriterion:
    """Shear strain amplitude, raised by the peak normal stress, against a life."""
    strength, poisson = material.need("yield_strength", "poisson")
    if k is None:
        k = material.fatemi_socie.alpha if material.fatemi_socie else 1.0
    more = {"k": k, "weight": k / strength, "poisson": poisson}
    return _declared(material, _fatemi_socie, _fatemi_socie_curve, cycles, more)


def _brown_miller(shear_strain_amplitude: Any, normal_strain_amplitude: Any, s: float) -> Any:
    return shear_strain_amplitude + 2 * s * normal_strain_amplitude


def _brown_miller_curve(
    reversals: Any,
    normal_mean: Any,
    s: float,
    strength: float,
    b: float,
    ductility: float,
    c: float,
    young: float,
    poisson: float,
) -> Any:
    left = strength - 2 * np.maximum(normal_mean, 0.0)
    elastic = (1 + poisson + s * (1 - poisson)) * left / young * reversals**b
    return (elastic + (1.5 + 0.5 * s) * ductility * reversals**c) * (left > 0)


def brown_miller(material: Material, cycles: Life = None, s: NotNegative = 0.5) -> StrainCriterion:
    """Shear strain amplitude plus a share of the normal strain range, on the same plane."""
    more = {"s": s, "poisson": material.need("poisson")[0]}
    return _declared(material, _brown_miller, _brown_miller_curve, cycles, more)
