"""The largest defect to expect, and the fatigue limits that it leaves.

The limits fall with the sixth root of its size, which the formulas take in micrometres.
"""

import math
import re
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator
from scipy.optimize import brentq

from fepost.calibration.data import LENGTHS, Data, Files, Measured, spelling
from fepost.calibration.limits import with_limits
from fepost.calibration.outcome import Constant, Outcome, fitted, given, undetermined
from fepost.core.schema import Number, Positive, Table, error_context
from fepost.materials.material import Material
from fepost.view.charts import Panel, Series
from fepost_readers.errors import InputError
from fepost_readers.source import Array

_ROLES = {"size": ("sqrt_area", "sqrt(area)", "feret", "feret diameter")}
_PLACES = {"touching": 1.41, "surface": 1.43, "internal": 1.56}
_SMALLEST, _LARGEST = 1.0, 2e4  # um: beyond these the unit is wrong
_SHORT = 1000.0  # um: the end of Murakami's range
_FEWEST, _FEW = 3, 20
_LIMITS = ("axial_limit", "torsion_limit", "axial_limit_r0", "torsion_limit_r0")


def _plausible(size: float) -> float:
    if not _SMALLEST <= size <= _LARGEST:
        raise InputError(
            f"a defect of {size:.4g} um ({size / 1e3:.4g} mm) is not between 1 um and 20 mm."
            " Check the unit."
        )
    return size


def _micrometres(text: Any) -> float:
    found = re.fullmatch(r"\s*((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(\D+)", str(text))
    if not found or spelling(found[2]) not in LENGTHS:
        raise ValueError(f'write it with its unit, as "156 um" or "0.156 mm", not {text!r}.')
    return _plausible(1e3 * LENGTHS[spelling(found[2])] * float(found[1]))


Size = Annotated[float, BeforeValidator(_micrometres)]


class Options(Table):
    data: Data | None = None
    size: Size | None = None
    probability: Annotated[Number, Field(gt=0, lt=1)] | None = None
    return_period: Annotated[Number, Field(gt=1, le=1e15)] | None = None
    rule: Literal["murakami", "borsato", "scaling"] | None = None
    hardness: Annotated[Number, Field(ge=20, le=1200)] | None = None
    location: Literal["touching", "surface", "internal"] | Positive = "touching"
    reference_size: Size | None = None

    @model_validator(mode="after")
    def _keys_go_together(self) -> Self:
        if (self.data is None) == (self.size is None):
            raise ValueError("needs either data or size.")
        if sum(each is not None for each in (self.size, self.probability, self.return_period)) > 1:
            raise ValueError("give only one of size, probability and return_period.")
        if self.size and not self.rule:
            raise ValueError("a size needs a rule: murakami, borsato or scaling.")
        for key, rule in (("hardness", "murakami"), ("reference_size", "scaling")):
            if (self.rule == rule) != (getattr(self, key) is not None):
                raise ValueError(f'{key} and rule = "{rule}" go together.')
        return self


def _sizes(table: Measured) -> Array:
    if not table.unit("size"):
        raise InputError(
            f"{table.table.source}: the sizes have no unit, and um and mm are both usual. Give it"
            ' in the header, as in size [um], or with units = { size = "um" }.'
        )
    sizes = 1e3 * table.length("size")
    table.refuse("size", sizes <= 0, "is not positive")
    if len(set(sizes)) < _FEWEST:
        raise InputError(f"too few data: the fit needs {_FEWEST} different sizes.")
    middle = float(np.median(sizes))
    with error_context(table.table.source):
        _plausible(middle)
    table.refuse(
        "size", abs(np.log10(sizes / middle)) > 2, "is far from the others: check its unit"
    )
    return np.sort(sizes)


def _gumbel(sizes: Array) -> tuple[float, float]:
    """The location and the scale of largest likelihood."""
    above = sizes - sizes.min()

    def score(scale: float) -> float:
        return float(above.mean() - scale - np.average(above, weights=np.exp(-above / scale)))

    scale = brentq(score, 1e-6 * above.mean(), above.mean())
    return float(sizes.min() - scale * np.log(np.exp(-above / scale).mean())), scale


def _largest(options: Options, table: Measured) -> Outcome:
    sizes = _sizes(table)
    count, (location, scale) = len(sizes), _gumbel(sizes)
    beyond = (
        1 / options.return_period if options.return_period else 1 - (options.probability or 0.99)
    )
    variate = -math.log(-math.log1p(-beyond))

    def error(y: Any) -> Any:
        """Of the size at a reduced variate, from the inverse of Fisher's information."""
        return scale * np.sqrt((1 + 6 * (y + 1 - np.euler_gamma) ** 2 / np.pi**2) / count)

    size = _plausible(location + scale * variate)
    constants = {
        "location_um": fitted(location, error(0.0)),
        "scale_um": fitted(scale, scale * math.sqrt(6 / count) / math.pi),
        "size_um": fitted(size, error(variate)),
    }
    warnings = undetermined(constants, "Measure more sections.") + table.about_unused()
    if count < _FEW:
        warnings.append(f"The distribution rests on {count} sizes: its tail says little.")
    if size < sizes[-1]:
        warnings.append(
            f"A measured defect, of {sizes[-1]:.4g} um, exceeds the size that is taken."
        )
    measured = -np.log(-np.log(np.arange(1, count + 1) / (count + 1)))
    y = np.linspace(min(measured[0], variate), max(measured[-1], variate) + 0.3, 60)
    line, width = location + scale * y, 1.96 * error(y)
    series = [
        Series(measured, sizes, "measured", "points", 0),
        Series(y, line, "fitted", "line", 0),
        Series(y, line - width, "95 % confidence", "band", 0, line + width),
        Series([variate], [size], "size taken", "points", 1),
    ]
    quality = f"{100 - 100 * beyond:.6g} % of the largest defects are below {size:.4g} um."
    record = {"probability": 1 - beyond, "return_period": 1 / beyond, "count": count}
    panel = Panel("Reduced variate, -ln(-ln F)", "Size, \u00b5m", series, "Largest defects")
    return Outcome({}, constants, quality, record, warnings, [panel])


def _rule(options: Options, known: Material) -> tuple[str, float, float]:
    """The limit that it gives, that limit at 1 um, and the most that it can be."""
    if options.reference_size:
        name = "torsion_limit" if known.torsion_limit and not known.axial_limit else "axial_limit"
        (limit,) = known.need(name)
        return name, limit * options.reference_size ** (1 / 6), limit
    place, most = options.location, known.axial_limit or known.ultimate or math.inf
    factor = _PLACES[place] if isinstance(place, str) else place
    if options.hardness:
        return "axial_limit", factor * (options.hardness + 120), min(most, 1.6 * options.hardness)
    ultimate, yield_strength = known.need("ultimate", "yield_strength")
    return "axial_limit", factor * (0.62 * ultimate + 0.32 * yield_strength), most


def _limits(options: Options, known: Material, size: float) -> Outcome:
    with error_context(f"rule {options.rule}"):
        name, at_one, most = _rule(options, known)
    formula = at_one / size ** (1 / 6)
    limit, before = min(formula, most), getattr(known, name)
    limits = {key: getattr(known, key) for key in _LIMITS if getattr(known, key)}
    if limits and not before:
        raise InputError(f"to lower {', '.join(limits)} too, the material needs axial_limit.")
    limits = {key: value * limit / before for key, value in limits.items()} | {name: limit}
    keys, warnings = with_limits(known, limits)
    if formula > most * (1 + 1e-9):
        warnings.append(
            f"The rule gives {formula:.4g} MPa, which is more than the material bears without this"
            f" defect. The limit is held at {most:.4g} MPa."
        )
    if options.rule == "murakami" and size > _SHORT:
        warnings.append(f"Above {_SHORT:g} um a defect is a long crack, and the rule overrates it.")
    if blind := [k for k in ("sed", "sed_m2", "sed_m3", "strain_life") if getattr(known, k)]:
        warnings.append(f"These constants do not allow for the defect: {', '.join(blind)}.")
    x = np.geomspace(size / 30, 5 * size, 100)
    series = [
        Series(x, np.minimum(at_one / x ** (1 / 6), most), str(options.rule), "line", 0),
        Series([size], [limit], "size taken", "points", 1),
    ]
    panel = Panel("Size, \u00b5m", f"{name}, MPa", series, "Fatigue limit", log_x=True)
    quality = f"With a defect of {size:.4g} um, {name} is {limit:.4g} MPa ({options.rule})."
    constants = {key: Constant(value) for key, value in limits.items()}
    return Outcome(keys, constants, quality, {"uncapped_limit": formula}, warnings, [panel])


def fit(options: Options, known: Material, files: Files) -> Outcome:
    if options.data:
        first = _largest(options, files.open(options.data, _ROLES, "data"))
    else:
        first = Outcome({}, {"size_um": given(options.size or 0.0)}, "")
    second = Outcome({}, {}, "", warnings=["No rule is named, so the material is unchanged."])
    if options.rule:
        second = _limits(options, known, first.constants["size_um"].value)
    return Outcome(
        second.material,
        first.constants | second.constants,
        f"{first.quality} {second.quality}".strip(),
        first.record | second.record,
        first.warnings + second.warnings,
        first.panels + second.panels,
    )
