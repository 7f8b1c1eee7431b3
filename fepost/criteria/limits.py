"""The fatigue limits and moduli that several criteria take from the material.

f and t are the fully reversed axial and torsion fatigue limits, as amplitudes in MPa.
"""

import math

from fepost.materials.material import Material
from fepost_readers.errors import InputError


def fatigue_limits(material: Material) -> tuple[float, float]:
    """Return f and t."""
    return material.need("axial_limit", "torsion_limit")


def ratio_warnings(
    material: Material, low: float, high: float, consequence: str
) -> tuple[str, ...]:
    """Return a warning if t / f lies outside the range in which a criterion is valid."""
    f, t = fatigue_limits(material)
    if low <= t / f <= high:
        return ()
    side = f"below {low:.3g}" if t / f < low else f"above {high:.3g}"
    return (f"torsion_limit / axial_limit = {t / f:.3f} is {side}: {consequence}.",)


def tension_credit_warnings(material: Material, below: float) -> tuple[str, ...]:
    """Return a warning if t / f is so low that the weight of the normal stress is negative."""
    consequence = "the criterion then counts a tensile mean stress as a benefit"
    return ratio_warnings(material, below, math.inf, consequence)


def axial_limit_r0(material: Material) -> float:
    """Return f0, the axial fatigue limit at R = 0 as a maximum stress, or an estimate of it."""
    if material.axial_limit_r0 is not None:
        return material.axial_limit_r0
    if material.ultimate is None:
        raise InputError("needs axial_limit_r0, or ultimate to estimate it from.")
    f, ultimate = material.need("axial_limit", "ultimate")
    return 4 * f * ultimate / (f + 2 * ultimate)


def torsion_limit_r0(material: Material) -> float:
    """Return t0, the torsion fatigue limit at R = 0 as a maximum stress, or an estimate of it."""
    f, t = fatigue_limits(material)
    return material.torsion_limit_r0 or 4 * t / (1 + 2 * f / axial_limit_r0(material))


def shear_modulus(material: Material) -> float:
    """Return G in MPa."""
    young, poisson = material.need("young", "poisson")
    return young / (2 * (1 + poisson))
