"""Criteria on the strain energy density, at a point or averaged over a control volume.

Their quantities are energy stresses, sqrt(2 E W): the uniaxial stress that has the same energy.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from fepost.core.schema import Number, Positive
from fepost.criteria.criterion import Criterion
from fepost.materials.material import Material, StrainEnergy
from fepost_readers.errors import InputError

_UNIT = "mJ/mm3"
Loop = Literal["half", "full"]
Work = Literal["integral", "chord"]


def _constants(material: Material, *keys: str) -> tuple[dict[str, float], list[Any]]:
    young, poisson = material.need("young", "poisson")
    values = [getattr(material.sed, key, None) for key in keys]
    if missing := [f"sed.{key}" for key, value in zip(keys, values, strict=True) if value is None]:
        raise InputError(f"needs {' and '.join(missing)}, which the material does not give.")
    return {"young": young, "poisson": poisson}, values


def _walker(
    energy_stress_amplitude: float, energy_stress_max: float, alpha: float, young: float
) -> float:
    if energy_stress_max <= 0.0 or energy_stress_amplitude <= 0.0:
        return 0.0
    of_range, at_max = (2 * energy_stress_amplitude) ** 2, energy_stress_max**2
    return of_range**alpha * at_max ** (1 - alpha) / (2 * young)


def sed_m1(material: Material) -> Criterion:
    """The energies of the stress range and of the maximum load, joined by Walker's rule."""
    constants, (alpha, strength) = _constants(material, "alpha", "strength")
    return Criterion(_walker, strength, constants | {"alpha": alpha}, unit=_UNIT)


def _weighted_range(
    energy_stress_amplitude: float, energy_stress_mean: float, young: float
) -> float:
    """The difference of the energies at the cycle's two ends, or their sum if it passes zero."""
    high = abs(energy_stress_mean) + energy_stress_amplitude
    low = abs(energy_stress_mean) - energy_stress_amplitude
    return (high * high - low * abs(low)) / (2 * young)


def sed_cw(material: Material) -> Criterion:
    """The energy of the stress range, times Lazzarin's weight for the load ratio."""
    constants, (strength,) = _constants(material, "strength")
    return Criterion(_weighted_range, strength, constants, unit=_UNIT)


def _peak(energy_stress_peak: float, young: float) -> float:
    return energy_stress_peak**2 / (2 * young)


def sed_static(material: Material, critical: Positive | None = None) -> Criterion:
    """The largest energy, against that of the tensile strength. For brittle, static failure."""
    constants, _ = _constants(material)
    limit = critical or material.need("ultimate")[0] ** 2 / (2 * constants["young"])
    return Criterion(_peak, limit, constants, unit=_UNIT, static=True)


@dataclass(frozen=True, kw_only=True)
class CyclicEnergy(Criterion):
    """The formula is its elastic part. The constants ``delta`` and ``beta`` weigh plastic work."""

    loop_share: float
    by_chords: bool
    radius: float | None


def for_averaging(material: Material, criterion: Any) -> Material:
    """With the criterion's own control radius as the default."""
    if not isinstance(criterion, CyclicEnergy):
        return material
    return material.model_copy(update={"sed": StrainEnergy(radius=criterion.radius)})


def _cyclic(
    material: Material, fit: Any, delta: float, beta: float, loop: str, work: str
) -> Criterion:
    constants = _constants(material)[0] | {"alpha": fit.alpha, "delta": delta, "beta": beta}
    material.need(*["chaboche"] * (work == "chord"))
    share = 0.5 if loop == "half" else 1.0
    return CyclicEnergy(
        _walker,
        fit.strength,
        constants,
        unit=_UNIT,
        loop_share=share,
        by_chords=work == "chord",
        radius=fit.radius,
    )


def sed_m2(material: Material, loop: Loop = "half", work: Work = "integral") -> Criterion:
    """M1 on the stable loop, plus its plastic energy and a share of all plastic work before."""
    (fit,) = material.need("sed_m2")
    return _cyclic(material, fit, 1.0, fit.beta, loop, work)


def m3_weights(ratio: float, delta: Sequence[Any], beta: Sequence[Any]) -> tuple[Any, Any]:
    (d1, d2), (b1, b2, b3, b4) = delta, beta
    return np.tanh(d1 * ratio + d2), b1 * np.tanh(b2 * ratio + b3) + b4


def sed_m3(
    material: Material, ratio: Number, loop: Loop = "half", work: Work = "integral"
) -> Criterion:
    """M2 with weights on the plastic terms that follow the nominal load ratio."""
    (fit,) = material.need("sed_m3")
    delta, beta = map(float, m3_weights(ratio, fit.delta, fit.beta))
    return _cyclic(material, fit, delta, beta, loop, work)
