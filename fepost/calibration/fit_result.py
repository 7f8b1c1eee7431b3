"""What every kind of fit returns: constants with their standard errors, warnings and charts."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from fepost.view.charts import Panel

_MAX_RELATIVE_ERROR = 0.5  # a constant with a larger standard error is undetermined

MaterialKeys = dict[str, Any]
"""Keys of `[material]`, nested as they are in a job."""


class Constant(NamedTuple):
    """One constant of a fit. A derived one is computed from the data or from other constants."""

    value: float
    standard_error: float | None = None
    status: Literal["fitted", "given", "derived", "undetermined"] = "derived"


def fitted_constant(value: float, error: float, scale: float = 0.0) -> Constant:
    """Return a constant that is fitted, or undetermined if its standard error is too large.

    If the value may well be near zero, give a `scale` to compare the error with.
    """
    is_determined = error <= _MAX_RELATIVE_ERROR * max(abs(value), scale)
    finite_error = float(error) if math.isfinite(error) else None
    return Constant(float(value), finite_error, "fitted" if is_determined else "undetermined")


def given_constant(value: float) -> Constant:
    """Return a constant that the fit does not vary."""
    return Constant(float(value), None, "given")


def values_of(constants: Mapping[str, Constant]) -> dict[str, float]:
    return {name: constant.value for name, constant in constants.items()}


def undetermined_warnings(constants: Mapping[str, Constant], advice: str) -> list[str]:
    """Return a warning that names the undetermined constants, if there are any."""
    names = [name for name, constant in constants.items() if constant.status == "undetermined"]
    text = f"The data do not determine {', '.join(names)}: other values fit about as well."
    return [f"{text} {advice}"] if names else []


@dataclass(frozen=True)
class FitResult:
    """The result of one kind of fit, before it is merged with the known material."""

    material_keys: MaterialKeys  # None as a value removes a known constant
    constants: dict[str, Constant]  # as they are listed for the user
    quality: str  # says in words how well the constants fit
    details: dict[str, Any] = field(default_factory=dict)  # further keys of fit.json
    warnings: list[str] = field(default_factory=list)
    panels: list[Panel] = field(default_factory=list)
