"""What several criteria take from the material."""

from fepost.materials.material import Material
from fepost_readers.errors import InputError


def fatigue_limits(material: Material) -> tuple[float, float]:
    """f and t: the fully reversed axial and torsion limits."""
    f, t = material.need("axial_limit", "torsion_limit")
    return f, t


def ratio_warnings(material: Material, low: float, high: float, why: str) -> tuple[str, ...]:
    """A warning if t/f lies outside the range in which a criterion holds."""
    f, t = fatigue_limits(material)
    if low <= t / f <= high:
        return ()
    side = f"below {low:.3g}" if t / f < low else f"above {high:.3g}"
    return (f"torsion_limit / axial_limit = {t / f:.3f} is {side}: {why}.",)


def credits_tension(material: Material, below: float) -> tuple[str, ...]:
    why = "the criterion then counts a tensile mean stress as a benefit"
    return ratio_warnings(material, below, float("inf"), why)


def axial_limit_r0(material: Material) -> float:
    """f0, the maximum stress of the axial limit at R = 0."""
    if material.axial_limit_r0 is None and material.ultimate is None:
        raise InputError("needs axial_limit_r0, or ultimate to estimate it from.")
    if material.axial_limit_r0 is not None:
        return material.axial_limit_r0
    f, ultimate = material.need("axial_limit", "ultimate")
    return float(4 * f * ultimate / (f + 2 * ultimate))


def torsion_limit_r0(material: Material) -> float:
    """t0, likewise in torsion."""
    f, t = fatigue_limits(material)
    return material.torsion_limit_r0 or 4 * t / (1 + 2 * f / axial_limit_r0(material))


def shear_modulus(material: Material) -> float:
    young, poisson = material.need("young", "poisson")
    return float(young / (2 * (1 + poisson)))
