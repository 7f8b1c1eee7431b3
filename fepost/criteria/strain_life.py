"""The strain-life criteria. Each gives back the fully reversed axial strain-life curve.

Each has a left side, which measures the loop, and a right side, which is a curve over `reversals`.
"""

from collections.abc import Callable
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from fepost.core.schema import NotNegative, Number
from fepost.criteria.criterion import StrainCriterion
from fepost.materials.material import Material

Life = Annotated[Number, Field(ge=1, le=1e15)] | None
_DEFAULT_LIFE = 1e6  # cycles


def _declare(
    material: Material,
    left: Callable[..., Any],
    right: Callable[..., Any],
    cycles: float | None,
    extra_constants: dict[str, float] | None = None,
    **settings: Any,
) -> StrainCriterion:
    """Declare a criterion with the constants of the material's strain-life curve."""
    young, _, curve = material.need("young", "poisson", "strain_life")
    cycles = cycles or (material.sn.knee_cycles if material.sn else _DEFAULT_LIFE)
    constants = {"young": young, **curve.model_dump(exclude={"scatter"}), **(extra_constants or {})}
    return StrainCriterion(left, right, cycles, constants, **settings)


def _amplitude(strain_amplitude: Any) -> Any:
    return strain_amplitude


def _manson_coffin(
    reversals: Any, strength: float, b: float, ductility: float, c: float, young: float
) -> Any:
    return strength / young * reversals**b + ductility * reversals**c


def manson_coffin(material: Material, cycles: Life = None) -> StrainCriterion:
    """The equivalent strain amplitude on the Manson-Coffin-Basquin curve, without mean stress.

    Equation: strain_amplitude <= e + p.
    e = (strength / young) (2 N)^b and p = ductility (2 N)^c are the elastic and the plastic strain
    amplitude at a life of N cycles.

    Options: `cycles` is the target life. The default is the knee of the S-N curve, or 1,000,000.

    Source: Basquin (1910), Manson (1953) and Coffin (1954), with the strain amplitude of
    Levieil et al., Theor. Appl. Fract. Mech. 104 (2019) 102383.
    """
    return _declare(material, _amplitude, _manson_coffin, cycles)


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
    reduced_strength = strength - np.maximum(mean_stress, least_mean)
    curve = _manson_coffin(reversals, reduced_strength, b, ductility, c, young)
    return curve * (reduced_strength > 0)


def morrow(material: Material, cycles: Life = None) -> StrainCriterion:
    """The strain-life curve with Morrow's mean-stress correction.

    Equation: strain_amplitude <= (1 - mean_stress / strength) e + p.
    e = (strength / young) (2 N)^b and p = ductility (2 N)^c are the elastic and the plastic strain
    amplitude at a life of N cycles.

    Options: `cycles` is the target life. The default is the knee of the S-N curve, or 1,000,000.

    Source: Morrow (1968), with the strain amplitude and the mean stress of
    Levieil et al., Theor. Appl. Fract. Mech. 104 (2019) 102383.
    """
    return _declare(material, _amplitude, _morrow, cycles, {"least_mean": -np.inf})


def modified_morrow(material: Material, cycles: Life = None) -> StrainCriterion:
    """Morrow's mean-stress correction, without credit for a compressive mean stress.

    Equation: strain_amplitude <= (1 - max(mean_stress, 0) / strength) e + p.
    e = (strength / young) (2 N)^b and p = ductility (2 N)^c are the elastic and the plastic strain
    amplitude at a life of N cycles.

    Options: `cycles` is the target life. The default is the knee of the S-N curve, or 1,000,000.

    Source: proposed by Levieil et al., Theor. Appl. Fract. Mech. 104 (2019) 102383.
    """
    return _declare(material, _amplitude, _morrow, cycles, {"least_mean": 0.0})


def _swt(strain_amplitude: Any, max_stress: Any) -> Any:
    return strain_amplitude * np.maximum(max_stress, 0.0)


def _swt_curve(
    reversals: Any, strength: float, b: float, ductility: float, c: float, young: float
) -> Any:
    return strength**2 / young * reversals ** (2 * b) + strength * ductility * reversals ** (b + c)


def swt(material: Material, cycles: Life = None) -> StrainCriterion:
    """Smith, Watson and Topper: the strain amplitude times the largest principal stress.

    Equation: max_stress strain_amplitude <= young e (e + p). There is no damage without tension.
    e = (strength / young) (2 N)^b and p = ductility (2 N)^c are the elastic and the plastic strain
    amplitude at a life of N cycles.

    Options: `cycles` is the target life. The default is the knee of the S-N curve, or 1,000,000.

    Source: Smith, Watson and Topper (1970), with the strain amplitude of
    Levieil et al., Theor. Appl. Fract. Mech. 104 (2019) 102383.
    """
    return _declare(material, _swt, _swt_curve, cycles, unit="MPa")


def _swt_on_plane(normal_strain_amplitude: Any, normal_max: Any) -> Any:
    return normal_strain_amplitude * normal_max


def swt_plane(material: Material, cycles: Life = None) -> StrainCriterion:
    """Normal strain amplitude times peak normal stress, on the worst plane.

    Equation: normal_max normal_strain_amplitude <= young e (e + p).
    e = (strength / young) (2 N)^b and p = ductility (2 N)^c are the elastic and the plastic strain
    amplitude at a life of N cycles.

    Options: `cycles` is the target life. The default is the knee of the S-N curve, or 1,000,000.

    Source: Smith, Watson and Topper (1970). The plane is the worst one, and not that of the largest
    strain, which under equibiaxial load is the free surface.
    """
    return _declare(material, _swt_on_plane, _swt_curve, cycles, planes="worst", unit="MPa")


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
    shear_strain = (1 + poisson) * stress / young + 1.5 * ductility * reversals**c
    return shear_strain * (1 + weight * stress / 2)


def fatemi_socie(
    material: Material, cycles: Life = None, k: NotNegative | None = None
) -> StrainCriterion:
    """Shear strain amplitude, raised by the peak normal stress, against the strain-life curve.

    Equation: shear_strain_amplitude (1 + weight normal_max)
    <= ((1 + poisson) e + 1.5 p) (1 + weight young e / 2), on the plane of largest shear strain,
    with weight = k / yield_strength.
    e = (strength / young) (2 N)^b and p = ductility (2 N)^c are the elastic and the plastic strain
    amplitude at a life of N cycles.

    Options: `cycles` is the target life. The default is the knee of the S-N curve, or 1,000,000.
    `k` is the sensitivity to normal stress. The default is the material's `fatemi_socie.alpha`,
    or 1.

    Source: Fatemi and Socie (1988).
    """
    yield_strength, poisson = material.need("yield_strength", "poisson")
    if k is None:
        k = material.fatemi_socie.alpha if material.fatemi_socie else 1.0
    constants = {"k": k, "weight": k / yield_strength, "poisson": poisson}
    return _declare(material, _fatemi_socie, _fatemi_socie_curve, cycles, constants)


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
    reduced_strength = strength - 2 * np.maximum(normal_mean, 0.0)
    elastic = (1 + poisson + s * (1 - poisson)) * reduced_strength / young * reversals**b
    plastic = (1.5 + 0.5 * s) * ductility * reversals**c
    return (elastic + plastic) * (reduced_strength > 0)


def brown_miller(material: Material, cycles: Life = None, s: NotNegative = 0.5) -> StrainCriterion:
    """Shear strain amplitude plus a share of the normal strain range, on the same plane.

    Equation: shear_strain_amplitude + 2 s normal_strain_amplitude
    <= (1 + poisson + s (1 - poisson)) (1 - 2 max(normal_mean, 0) / strength) e + (1.5 + 0.5 s) p,
    on the plane of largest shear strain.
    e = (strength / young) (2 N)^b and p = ductility (2 N)^c are the elastic and the plastic strain
    amplitude at a life of N cycles.

    Options: `cycles` is the target life. The default is the knee of the S-N curve, or 1,000,000.
    `s` is the weight of the normal strain range, by default 0.5.

    Source: Brown and Miller (1973), with Morrow's mean-stress correction.
    """
    constants = {"s": s, "poisson": material.need("poisson")[0]}
    return _declare(material, _brown_miller, _brown_miller_curve, cycles, constants)
