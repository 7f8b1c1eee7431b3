"""A material's constants, in mm, MPa and degrees."""

import math
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from fepost.core.schema import (
    NotAFlag,
    NotNegative,
    Number,
    OneOrMany,
    Positive,
    Table,
    plain_errors,
)
from fepost.materials import library
from fepost_readers.errors import InputError

Negative = Annotated[Number, Field(lt=0)]
Share = Annotated[Number, Field(ge=0, le=1)]


class SnCurve(Table):
    """N = knee_cycles x safety_factor^slope. ``slope_after = inf`` is a true fatigue limit."""

    knee_cycles: Positive
    slope: Positive
    slope_after: Annotated[float, Field(gt=0), NotAFlag] | None = None
    cutoff_cycles: Positive | None = None  # a cycle with a longer life does no damage
    scatter: Annotated[NotNegative, Field(le=2)] | None = None  # standard deviation of log10 life

    @model_validator(mode="after")
    def _beyond_the_knee(self) -> Self:
        if self.cutoff_cycles and self.cutoff_cycles < self.knee_cycles:
            raise ValueError("cutoff_cycles lies before knee_cycles.")
        return self

    @property
    def cutoff_level(self) -> float:
        """The share of the fatigue limit below which there is no damage."""
        after = self.slope_after or self.slope
        if math.isinf(after):
            return 1.0 - 1e-12
        return (self.knee_cycles / self.cutoff_cycles) ** (1 / after) if self.cutoff_cycles else 0.0


class StrainEnergy(Table):
    alpha: Share | None = None
    strength: Positive | None = None  # mJ/mm^3
    radius: Positive | None = None


class EnergyM2(Table):
    alpha: Share
    strength: Positive  # mJ/mm^3
    beta: Number
    radius: Positive | None = None


class EnergyM3(Table):
    """Each weight is a step in the load ratio: Eq. 13 of Benedetti et al. (2020)."""

    alpha: Share
    strength: Positive
    beta: tuple[Number, Number, Number, Number]
    delta: tuple[Number, Number]
    radius: Positive | None = None


class CriticalDistance(Table):
    """L for each method, in mm. Loads of mode III take their own, where it is given."""

    line: Positive | None = None
    point: Positive | None = None
    line_iii: Positive | None = None
    point_iii: Positive | None = None


class StrainLife(Table):
    strength: Positive
    b: Negative
    ductility: Positive
    c: Negative
    scatter: Annotated[NotNegative, Field(le=2)] | None = None


class Backstress(Table):
    c: NotNegative
    gamma: NotNegative = 0.0
    threshold: NotNegative = 0.0


class Voce(Table):
    q: Number
    b: NotNegative
    threshold: NotNegative = 0.0


class Chaboche(Table):
    yield_stress: Positive
    kinematic: Annotated[tuple[Backstress, ...], OneOrMany] = ()
    isotropic: Annotated[tuple[Voce, ...], OneOrMany] = ()


class Calibration(Table):
    """A criterion's two constants, in place of those that the two limits give."""

    alpha: Number
    beta: Positive


def merged(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """Nested tables are merged too."""
    result = dict(base)
    for key, value in changes.items():
        both_tables = isinstance(value, dict) and isinstance(base.get(key), dict)
        result[key] = merged(base[key], value) if both_tables else value
    return result


class Material(Table):
    """The keys of ``[material]``. ``name`` takes a library material, and the others override it.

    >>> Material(axial_limit=398, torsion_limit=260).axial_limit
    398.0
    """

    name: str | None = None
    source: str | None = None
    young: Positive | None = None
    poisson: Annotated[Number, Field(gt=-1, lt=0.5)] | None = None
    yield_strength: Positive | None = None
    ultimate: Positive | None = None
    axial_limit: Positive | None = None  # fully reversed amplitudes
    torsion_limit: Positive | None = None
    axial_limit_r0: Positive | None = None  # at R = 0, as maximum stresses
    torsion_limit_r0: Positive | None = None
    walker_exponent: Annotated[Number, Field(gt=0, le=1)] | None = None
    sn: SnCurve | None = None
    sed: StrainEnergy | None = None
    sed_m2: EnergyM2 | None = None
    sed_m3: EnergyM3 | None = None
    critical_distance: CriticalDistance | None = None
    affected_depth: Positive | None = None
    strain_life: StrainLife | None = None
    chaboche: Chaboche | None = None
    fatemi_socie: Calibration | None = None
    mwcm: Calibration | None = None
    modified_swt: Calibration | None = None

    def __init__(self, /, **constants: Any) -> None:
        if isinstance(constants.get("name"), str):
            constants = merged(library.constants(constants.pop("name")), constants)
        with plain_errors():
            super().__init__(**constants)

    @model_validator(mode="after")
    def _below_ultimate(self) -> Self:
        for key in ("axial_limit", "torsion_limit", "yield_strength"):
            value = getattr(self, key)
            if value and self.ultimate and value > self.ultimate:
                raise ValueError(f"{key} = {value:g} exceeds ultimate = {self.ultimate:g}.")
        return self

    def need(self, *keys: str) -> tuple[Any, ...]:
        """The values of ``keys``, or an InputError that names those that are not set."""
        missing = [key for key in keys if getattr(self, key) is None]
        if missing:
            which = f"the material {self.name}" if self.name else "the material"
            raise InputError(f"needs {' and '.join(missing)}, which {which} does not give.")
        return tuple(getattr(self, key) for key in keys)


def as_material(material: Material | str | dict[str, Any]) -> Material:
    if not isinstance(material, Material | str | dict):
        raise InputError(f"material is a Material, a library name or a dict, not {material!r}.")
    if isinstance(material, Material):
        return material
    return Material(name=material) if isinstance(material, str) else Material(**material)
