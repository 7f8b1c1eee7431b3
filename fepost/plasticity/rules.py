"""The notch rules: plug-ins of the group ``fepost.plasticity``, and what they return."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from fepost.core.schema import Count, Number, Positive
from fepost.materials.material import Material
from fepost_readers.errors import InputError

_SURFACE_INCLUSION = 1.79  # Sauzay's Z
FLAT_Z = 0.79 / _SURFACE_INCLUSION


@dataclass(frozen=True)
class NotchRule:
    """In the surface's plane, stress = elastic stress - L : plastic strain.

    L is isotropic in that plane, with L1111 = ``stiffness`` and L1133 = ``z`` times that. With a
    ``balance``, L is the elastic stiffness, of which the rule finds a share at each step.
    """

    stiffness: float  # MPa
    z: float
    balance: Literal["neuber", "glinka"] | None = None

    @property
    def moduli(self) -> tuple[float, float]:
        """For shear in the plane, and for equibiaxial strain, in von Mises terms."""
        return 1.5 * self.stiffness * (1 - self.z), 0.5 * self.stiffness * (1 + self.z)


@dataclass(frozen=True, kw_only=True)
class IdentifiedRule(NotchRule):
    """It takes each node's operator from a second result, and its own where that fails."""

    second: Literal["incompressible", "plastic"]
    file: Path
    frame: int | None
    scale: float | None = None


def inclusion_modulus(material: Material) -> float:
    """2 G (1 - beta), of Eshelby's sphere."""
    young, poisson = material.need("young", "poisson")
    beta = 2 * (4 - 5 * poisson) / (15 * (1 - poisson))
    return float(young / (1 + poisson) * (1 - beta))


def darlet(
    material: Material,
    z: Number | None = None,
    file: Path | None = None,
    frame: Count | None = None,
) -> NotchRule:
    """A surface inclusion; z is given, or comes from a result with Poisson's ratio near 0.5."""
    stiffness = _SURFACE_INCLUSION * inclusion_modulus(material)
    if file is None and frame is not None:
        raise InputError("frame goes with file.")
    if file is not None and z is not None:
        raise InputError("give z or file, not both.")
    if file is None:
        return NotchRule(stiffness, FLAT_Z if z is None else z)
    return IdentifiedRule(stiffness, FLAT_Z, second="incompressible", file=file, frame=frame)


def herbland(
    material: Material, file: Path, frame: Count | None = None, scale: Positive | None = None
) -> NotchRule:
    """An operator that is fitted at each node to a monotonic elastic-plastic result."""
    stiffness = _SURFACE_INCLUSION * inclusion_modulus(material)
    return IdentifiedRule(stiffness, FLAT_Z, second="plastic", file=file, frame=frame, scale=scale)


def eshelby(material: Material) -> NotchRule:
    """A spherical inclusion, which is stiffer than a surface and so gives less strain."""
    return NotchRule(2 * inclusion_modulus(material), 0.5)


def _balanced(material: Material, balance: Literal["neuber", "glinka"]) -> NotchRule:
    young, poisson = material.need("young", "poisson")
    return NotchRule(young / (1 - poisson**2), poisson, balance)


def neuber(material: Material) -> NotchRule:
    """Stress times strain since the last reversal is that of the elastic solution."""
    return _balanced(material, "neuber")


def glinka(material: Material) -> NotchRule:
    """The strain energy density since the last reversal is that of the elastic solution."""
    return _balanced(material, "glinka")
