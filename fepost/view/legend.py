"""The colour bars, with the limit and the worst spot marked on them."""

import math
from typing import Any

import numpy as np
from matplotlib.patches import Polygon
from matplotlib.ticker import MaxNLocator

from fepost.core.formatting import life_text
from fepost.view.figure_page import INK, MUTED, FigurePage
from fepost.view.heading import MARGIN
from fepost.view.life_scale import LifeScale, level_of
from fepost.view.scale import GREY, UNAFFECTED, DepthScale, Scale
from fepost.view.wording import depth_text, level_text
from fepost_readers.source import Array

_LEFT, _RIGHT, _BOTTOM, _TOP = 190, 1110, 48, 76
_KEYS = 1270  # where the swatches begin


def _x(scale: Scale, value: float) -> float:
    share = (min(max(value, scale.low), scale.high) - scale.low) / (scale.high - scale.low)
    return _LEFT + share * (_RIGHT - _LEFT)


def _arrow(sheet: FigurePage, scale: Scale, x: int, length: int, value: float) -> None:
    corners = [(x, _BOTTOM), (x + length, (_BOTTOM + _TOP) / 2), (x, _TOP)]
    sheet.overlay.add_patch(Polygon(corners, fc=scale.colours(np.array([value]))[0], ec="none"))


def _bar(sheet: FigurePage, scale: Scale, label: str) -> None:
    width, height = _RIGHT - _LEFT, _TOP - _BOTTOM
    row = scale.colours(scale.low + (scale.high - scale.low) * (np.arange(width) + 0.5) / width)
    sheet.figure.figimage(np.tile(row, (height, 1, 1)), _LEFT, _BOTTOM, zorder=-1)
    sheet.write(MARGIN, _BOTTOM + 7, label, 21)


def _tick(sheet: FigurePage, x: float, text: str) -> None:
    sheet.overlay.plot([x, x], [_BOTTOM - 6, _BOTTOM], color=MUTED, linewidth=1)
    sheet.write(x, _BOTTOM - 27, text, 19, ha="center")


def _tick_marks(sheet: FigurePage, scale: Scale, unit: float, taken: float) -> None:
    """Labelled in multiples of ``unit``, and clear of the pixel ``taken``."""
    for tick in MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(scale.low, scale.high * unit):
        x = _x(scale, tick / unit)
        if scale.low - 1e-9 <= tick / unit <= scale.high + 1e-9 and abs(x - taken) > 70:
            _tick(sheet, x, f"{round(tick, 9) + 0.0:g}")


def _limit(sheet: FigurePage, scale: Scale, text: str) -> float:
    """Marks the value 1. Returns the width of its text."""
    x = _x(scale, 1.0)
    sheet.overlay.plot([x, x], [_BOTTOM - 6, _TOP], color=INK, linewidth=3)
    return sheet.write(x, _BOTTOM - 27, text, 19, ha="center", weight="bold")


def _pointer(sheet: FigurePage, scale: Scale, value: float, text: str) -> None:
    x = _x(scale, value) + 15 * (value > scale.high)
    sheet.overlay.plot(x, _TOP + 8, marker="v", markersize=12, color=INK)
    on_left = x > (_LEFT + _RIGHT) / 2
    sheet.write(x + (-14 if on_left else 14), _TOP + 7, text, 18, ha="right" if on_left else "left")


def _keys(sheet: FigurePage, swatches: dict[str, Array], has_grey: bool, has_hidden: bool) -> None:
    keys = [(label, "s", colour) for label, colour in swatches.items()]
    keys += [("not assessed, or no result", "s", GREY)] * has_grey
    keys += [("point behind the surface", "D", np.ones(3))] * has_hidden
    for row, (text, marker, colour) in enumerate(keys):
        y = (_BOTTOM + _TOP) / 2 + 28 * ((len(keys) - 1) / 2 - row)
        size, edge = (20, 0) if marker == "s" else (10, 1.2)
        sheet.overlay.plot(_KEYS, y, marker=marker, ms=size, mfc=colour, mec=INK, mew=edge)
        sheet.write(_KEYS + 22, y - 7, text, 19)


def _just_over(scale: Scale) -> Array:
    return np.asarray(scale.colours(np.array([1.001]))[0])


def draw_legend(
    sheet: FigurePage,
    scale: Scale,
    record: dict[str, Any],
    lowest: float,
    has_grey: bool,
    has_hidden: bool,
    spot: str = "worst spot",
) -> None:
    _bar(sheet, scale, "Utilisation")
    _arrow(sheet, scale, _RIGHT, 30, np.inf)
    if lowest < scale.low:
        _arrow(sheet, scale, _LEFT, -20, lowest)
    _tick_marks(sheet, scale, 1.0, _x(scale, 1.0))
    _limit(sheet, scale, "1 = limit")
    worst, highest = level_text(record["utilisation"]), level_text(record["max_utilisation"])
    text = f"{spot} {worst}" + f" (highest elsewhere {highest})" * (highest != worst)
    _pointer(sheet, scale, record["utilisation"], text)
    _keys(sheet, {"over the limit": _just_over(scale)}, has_grey, has_hidden)


def draw_depth_legend(
    sheet: FigurePage, scale: DepthScale, has_grey: bool, has_hidden: bool
) -> None:
    if scale.deepest > 0:
        _bar(sheet, scale, "Depth, mm")
        _tick_marks(sheet, scale, scale.deepest, np.inf)
        _pointer(sheet, scale, 1.0, f"deepest {depth_text(scale.deepest)} mm")
    else:
        sheet.write(MARGIN, _BOTTOM + 7, "The affected depth is 0 wherever it has a result.", 21)
    _keys(sheet, {"0: surface within the limit": UNAFFECTED}, has_grey, has_hidden)


def _decades(sheet: FigurePage, scale: LifeScale, taken: float) -> None:
    """Without text where the target's own, ``taken`` pixels wide, stands."""
    first, last = (math.log10(scale.life_at(level)) for level in (scale.high, scale.quiet))
    for power in range(round(first), math.floor(last + 1e-9) + 1):
        x = _x(scale, float(level_of(10.0**power, scale.target)))
        is_clear = abs(x - _x(scale, 1.0)) > taken / 2 + 28
        _tick(sheet, x, life_text(10.0**power) if is_clear else "")


def draw_life_legend(
    sheet: FigurePage,
    scale: LifeScale,
    shortest: float,
    word: str,
    has_grey: bool,
    has_hidden: bool,
) -> None:
    """The worse end is on the right, as on the other bars. ``word`` names the target."""
    _bar(sheet, scale, f"Life, {scale.unit}")
    if (level := float(level_of(shortest, scale.target))) > scale.high:
        _arrow(sheet, scale, _RIGHT, 30, level)
    _decades(sheet, scale, _limit(sheet, scale, f"{life_text(scale.target)} = {word}"))
    text = "no finite life" if math.isinf(shortest) else f"shortest {life_text(shortest)}"
    _pointer(sheet, scale, level, text)
    longest = f"over {life_text(scale.life_at(0.0))}, or infinite"
    swatches = {f"short of the {word}": _just_over(scale)}
    swatches["infinite" if scale.quiet else longest] = UNAFFECTED
    _keys(sheet, swatches, has_grey, has_hidden)
