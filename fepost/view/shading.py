"""Any field of a run as levels on one strip of colours, for the views that can be turned."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps
from matplotlib.ticker import MaxNLocator

from fepost.core.formatting import life_text
from fepost.results.data import ResultData
from fepost.results.verdicts import safety_factor_of
from fepost.view.life_scale import LifeScale, level_of
from fepost.view.part import Part
from fepost.view.scale import Scale
from fepost.view.wording import life_unit, marked_life, target_life
from fepost_readers.errors import match_name
from fepost_readers.source import Array

COLOURS = 256
_LOWER_IS_WORSE = (".safety_factor", ".life")
_UNITS = {"affected_depth": "mm"}


@dataclass(frozen=True)
class Shading:
    name: str
    values: Array  # at the nodes
    levels: Array  # from 0 to 1, and NaN without a value
    colours: Array  # (COLOURS, 3) bytes
    ticks: dict[float, str]  # by level
    unit: str = ""
    limit: float | None = None  # the level at which the colours jump


def scalar_fields(results: ResultData) -> list[str]:
    """Those of the assessments that have a value anywhere."""
    fields = ((name, results.field(name)) for name in results.field_names if "." in name)
    return [name for name, each in fields if each.ndim == 1 and not np.isnan(each).all()]


def worst_assessment(results: ResultData) -> str:
    records = results.summary["assessments"]
    return str(min(records, key=lambda name: safety_factor_of(records[name])))


def field_named(results: ResultData, name: str | None) -> str:
    """An assessment's name stands for its utilisation, and a bare quantity for the worst's."""
    names, worst = scalar_fields(results), worst_assessment(results)
    full = [f"{name or worst}.utilisation", f"{worst}.{name}"]
    full += [f"{each}.{name}" for each in results.summary["assessments"]]
    folded = {each.casefold(): each for each in names}
    found = (folded[each.casefold()] for each in full if each.casefold() in folded)
    return name if name in names else next(found, None) or match_name(str(name), names, "field")


def _round_numbers(low: float, high: float) -> Array:
    found = np.asarray(MaxNLocator(9, steps=[1, 2, 5, 10]).tick_values(low, high)).round(12) + 0.0
    return found[(found >= low) & (found <= high)]


def _bytes(colours: Array) -> Array:
    return np.rint(255 * colours[:, :3]).astype(np.uint8)


def _plain(name: str, values: Array, unit: str) -> Shading:
    known = values[np.isfinite(values)]
    low, high = known.min(initial=0.0), known.max(initial=0.0)
    high = high if high > low else low + 1.0
    ticks = {float((v - low) / (high - low)): f"{v:g}" for v in _round_numbers(low, high)}
    colours = _bytes(colormaps["viridis"](np.linspace(0, 1, COLOURS)))
    return Shading(name, values, np.clip((values - low) / (high - low), 0, 1), colours, ticks, unit)


def _with_limit(
    name: str, values: Array, shares: Array, scale: Scale, marks: dict[float, str], unit: str = ""
) -> Shading:
    """``shares`` and ``marks`` are 1 at the limit, which falls between two colours.

    No node's level comes so close to it that a graphics card could round it to the other side.
    """
    limit = math.floor(COLOURS * (1 - scale.low) / (max(scale.high, 1.15) - scale.low)) / COLOURS
    span, gap = (1 - scale.low) / limit, 1.5 / COLOURS
    levels = np.clip((shares - scale.low) / span, 0, 1)
    levels = np.where(shares > 1, np.maximum(levels, limit + gap), np.minimum(levels, limit - gap))
    colours = _bytes(scale.colours(scale.low + span * (np.arange(COLOURS) + 0.5) / COLOURS))
    placed = {float((share - scale.low) / span): text for share, text in marks.items()}
    ticks = {at: text for at, text in placed.items() if 0 <= at <= 1 and abs(at - limit) > 0.05}
    return Shading(name, values, levels, colours, ticks | {limit: marks[1.0]}, unit, limit)


def _as_utilisation(
    name: str, values: Array, shares: Array, text: Callable[[float], str], unit: str = ""
) -> Shading:
    scale = Scale.around(shares)
    marks = {float(share): text(share) for share in _round_numbers(scale.low, scale.high)}
    return _with_limit(name, values, shares, scale, marks | {1.0: f"{text(1.0)} limit"}, unit)


def _as_life(name: str, values: Array, target: float, unit: str, word: str) -> Shading:
    is_damage = name.endswith(".damage")
    with np.errstate(divide="ignore"):
        lives = 1 / values if is_damage else values

    def text(life: float) -> str:
        return f"{1 / life:.3g}" if is_damage else life_text(life)

    scale, power = LifeScale.for_target(lives, target), round(math.log10(target))
    decades = (10.0**each for each in range(power - 6, power + 4))
    marks = {float(level_of(life, target)): text(life) for life in decades}
    marks = {level: each for level, each in marks.items() if level >= scale.quiet}
    marks[1.0] = f"{text(target)} {word}"
    unit = f"in one of the {unit}" if is_damage else unit
    return _with_limit(name, values, scale.bounded(lives), scale, marks, unit)


def on_part(part: Part, name: str) -> Array:
    return part.field(name, np.fmin if name.endswith(_LOWER_IS_WORSE) else np.fmax)


def shading(results: ResultData, part: Part, name: str) -> Shading:
    owner, _, quantity = name.rpartition(".")
    record = results.summary["assessments"][owner]
    values = on_part(part, name)
    if quantity in ("utilisation", "unaveraged"):
        return _as_utilisation(name, values, values, "{:g}".format)
    if quantity == "safety_factor":
        with np.errstate(divide="ignore"):
            return _as_utilisation(name, values, 1 / values, lambda s: f"{1 / s:.3g}" if s else "∞")
    if quantity in ("life", "damage"):
        target = marked_life(record, results.summary)
        word = "knee" if target_life(record) is None else "target"
        return _as_life(name, values, target, life_unit(record), word)
    if quantity != "equivalent":
        return _plain(name, values, _UNITS.get(quantity, ""))
    shares, limit = part.field(f"{owner}.utilisation"), record["limit"]
    if np.allclose(values, shares * limit, equal_nan=True):
        return _as_utilisation(name, values, shares, lambda s: f"{s * limit:.4g}", record["unit"])
    return _plain(name, values, record["unit"])  # its limit differs from node to node
