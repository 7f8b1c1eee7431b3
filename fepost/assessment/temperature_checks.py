"""Weigh the loss of fatigue strength at the result's temperature against the margin."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fepost.assessment.material_checks import assessed_young
from fepost.assessment.result_map import ResultMap
from fepost.core.diagnostics import Diagnostic, doubt, not_checked, passed, warning
from fepost.core.units import UNITS
from fepost.loads.superposition import Loads
from fepost.model.stress_points import StressPoints
from fepost_readers.errors import InputError
from fepost_readers.source import Array, Field

_ZERO_CELSIUS = 273.15  # in kelvin
_ROOM_KELVIN = np.array([273.0, 293.0, 298.0, *(_ZERO_CELSIUS + np.arange(-60, 41))])
_ROUNDING = 0.006  # of a temperature that a file holds with five digits
_LIGHT_METAL = 90_000.0  # MPa: the modulus of aluminium alloys is lower
_MARGIN_BEYOND_RANGE = 10.0  # the safety factor that passes where the factor is not known
_REMEDY = "Give fatigue limits for that temperature, and then accept this check."


class _Softening(NamedTuple):
    """The temperature factor after the FKM guideline, in degrees Celsius."""

    metal: str
    start: float
    loss_per_degree: float
    end: float  # beyond this, creep governs

    def factor(self, celsius: Array) -> Array:
        factor = 1.0 - self.loss_per_degree * np.maximum(celsius - self.start, 0.0)
        return np.where(celsius > self.end + _ROUNDING, 1 / _MARGIN_BEYOND_RANGE, factor)


_STEEL = _Softening("steel", 100.0, 0.0014, 500.0)  # cast steel and cast iron lose less
_ALUMINIUM = _Softening("aluminium", 50.0, 0.0012, 200.0)


def _softening(result_map: ResultMap) -> _Softening:
    """Tell the metal by the job's modulus, or else by the solver's."""
    young = result_map.assessment.material.young or assessed_young(result_map) or np.inf
    return _ALUMINIUM if young < _LIGHT_METAL else _STEEL


def _at_nodes(stress_points: StressPoints, field: Field) -> Array:
    if field.location == "node":
        return field.load()[:, 0]
    return stress_points.values(field, None)[:, 0]


def _temperatures(loads: Loads) -> tuple[Array, float] | None:
    """Return the highest temperature of each node in the frames of the loads, and the lowest."""
    highest = None
    lowest = np.inf
    for model, frame, _ in loads.waveform.cases:
        if field := model.fields(frame).get("temperature"):
            values = _at_nodes(model.stress_points, field)[: len(model.points)]
            values = values[loads.models.node_rows(model)]
            highest = values if highest is None else np.fmax(highest, values)
            lowest = min(lowest, float(np.fmin.reduce(values, initial=np.inf)))
    return None if highest is None else (highest.astype(float), lowest)


def _in_celsius(values: Array, lowest: float, is_imperial: bool) -> tuple[Array, str]:
    """Convert from the likely unit, and name it. In doubt it is Celsius, which is the hottest."""
    if is_imperial:
        return (values - 32.0) / 1.8, "degrees Fahrenheit"
    if np.abs(_ROOM_KELVIN - lowest).min() < _ROUNDING:
        return values - _ZERO_CELSIUS, "kelvin"
    return values, "degrees Celsius"


def check_temperature(result_map: ResultMap) -> Iterator[Diagnostic]:
    """Check that the margin of each target covers what its temperature takes of the strength."""
    loads = result_map.assessment.loads
    try:
        temperatures = _temperatures(loads)
    except InputError:
        message = "the temperature is not stored at the same places as the stress."
        yield not_checked("temperature", message, "Write it at the nodes.")
        return
    if temperatures is None or np.isnan(temperatures[0][result_map.targets.node]).all():
        yield not_checked(
            "temperature",
            "the result holds no temperature.",
            "If the part runs hot, give fatigue limits for that temperature.",
        )
        return
    at_nodes, lowest = temperatures
    values = at_nodes[result_map.targets.node]
    celsius, unit = _in_celsius(values, lowest, loads.model.units == UNITS["in-psi"])
    softening = _softening(result_map)
    hot = np.flatnonzero(celsius > softening.start)
    if len(hot) == 0:
        yield passed(
            "temperature",
            f"the temperature reaches {np.nanmax(values):.4g}, taken as {unit}, at which"
            f" {softening.metal} keeps its fatigue strength.",
        )
        return
    points = result_map.points
    with np.errstate(divide="ignore"):  # a static load uses up the lowered limit too
        margin = np.fmin(points.safety_factor[hot], 1 / np.maximum(points.utilisation[hot], 0.0))
    factor = softening.factor(celsius[hot])
    row = np.nan_to_num(margin * factor, nan=np.inf, posinf=np.inf).argmin()
    target = hot[row]
    place = f"the temperature of {values[target]:.4g} at node {result_map.node_id(target)}"
    if celsius[target] > softening.end + _ROUNDING:
        effect = f"is above the {softening.end:g} °C from which {softening.metal} creeps"
    else:
        effect = f"takes about {1 - factor[row]:.0%} of the fatigue strength of {softening.metal}"
    finding = f"{place}, taken as {unit}, {effect}"
    if not margin[row] * factor[row] < 1.0:
        covered = f"{finding}, which the safety factor of {margin[row]:.3g} there covers."
        yield passed("temperature", covered)
        if factor[row] < 0.9:
            yield warning("temperature.not-included", f"{finding}, which the results leave out.")
        return
    remedy = _REMEDY
    if unit == "degrees Celsius" and lowest > _ROOM_KELVIN.min():
        remedy += " Accept it too if the values are in kelvin, and harmless."
    yield doubt(
        "temperature.too-hot",
        f"{finding}, and the safety factor there is only {margin[row]:.3g}.",
        remedy,
    )
