"""The charts of stress and utilisation against the depth under the worst spot."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from fepost.view.charts import ruled_axes
from fepost.view.figure_page import INK, MUTED, Box, FigurePage
from fepost.view.wording import depth_text, level_text

STRESS: Box = (890, 506, 656, 186)
UTILISATION: Box = (890, 184, 656, 244)
RED, BLUE, ORANGE, TEAL = "#d0121a", "#2a5caa", "#c96a00", "#12806f"
_STRESSES = {
    "von_mises_amplitude": ("von Mises amplitude", BLUE, "-"),
    "largest_principal": ("largest principal", ORANGE, "--"),
}
_HIGHEST = 1e6  # of a utilisation that a chart makes room for


@dataclass(frozen=True)
class Span:
    """The depths that a method takes its stress from. They are equal for a point."""

    label: str
    top: float
    bottom: float
    is_mode_iii: bool = False


def spans(section: dict[str, Any]) -> list[Span]:
    if "radius" in section:
        reach = section["radius"] - section["offset"]
        return [Span(f"control volume, {reach:.4g} mm deep", 0.0, reach)]
    found = []
    for key, mode in (("depths", "mode I "), ("depths_iii", "mode III ")):
        if section.get(key):
            top, bottom = section[key]
            text = "point at " if top == bottom else f"line, {top:.4g} to "
            label = f"{mode * bool(section['depths_iii'])}{text}{bottom:.4g} mm"
            found.append(Span(label, top, bottom, key == "depths_iii"))
    return found


def result_word(record: dict[str, Any]) -> str:
    return "assessed" if all(s.top == s.bottom for s in spans(record["section"])) else "averaged"


def affected_text(depth: float) -> str:
    return f"affected depth {depth_text(depth)} mm"


def _chart(sheet: FigurePage, box: Box, label: str, section: dict[str, Any]) -> Axes:
    axes = ruled_axes(sheet, box)
    axes.set_xlim(0, section["half_width"])
    axes.tick_params(length=5)
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
    sheet.write(box[0] - 76, box[1] + box[3] / 2, label, 19, rotation=90, ha="center", va="center")
    return axes


def _mark_spans(axes: Axes, section: dict[str, Any], is_keyed: bool) -> None:
    for span in spans(section):
        axes.axvspan(span.top, span.bottom, color=INK, alpha=0.08, lw=0)
        dashes = ":" if span.is_mode_iii else "-"
        axes.axvline(span.bottom, color=MUTED, lw=1.5, ls=dashes, label=span.label * is_keyed)


def key_above(axes: Axes, columns: int = 2) -> None:
    axes.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1.02),
        ncols=columns,
        fontsize=17,
        frameon=False,
        borderpad=0,
        borderaxespad=0.2,
        labelspacing=0.3,
        columnspacing=1.4,
    )


def _mark_result(axes: Axes, record: dict[str, Any], level: float) -> None:
    if found := spans(record["section"]):
        top, bottom = found[0].top, found[0].bottom
        label = f"{result_word(record)} {level_text(record['utilisation'])}"
        style: dict[str, Any] = {"color": INK, "mec": "white", "ms": 12, "clip_on": False}
        ends = [top, (top + bottom) / 2, bottom]
        axes.plot(ends, [level] * 3, "-o", markevery=[1], lw=3.5, label=label, zorder=4, **style)
    if depth := record.get("affected_depth"):
        axes.plot(depth, 1, "D", color=RED, mec="white", ms=12, label=affected_text(depth))


def draw_profile(sheet: FigurePage, record: dict[str, Any]) -> None:
    section, (left, bottom, width, _) = record["section"], UTILISATION
    if section["profile"] is None:
        text = "No profile: the surface has no normal at this spot."
        sheet.write(left + width / 2, 440, text, 20, ha="center", color=MUTED)
        return
    columns = {key: np.array(values, dtype=float) for key, values in section["profile"].items()}
    depths, local = columns["depth"], np.minimum(columns["utilisation"], _HIGHEST)
    dots: dict[str, Any] = {"marker": "o", "markevery": [0][: len(depths)], "ms": 7, "lw": 2.5}
    upper = _chart(sheet, STRESS, "Stress, MPa", section)
    for key, (label, colour, dashes) in _STRESSES.items():
        upper.plot(depths, columns[key], color=colour, ls=dashes, label=label, **dots)
    upper.update_datalim([(0, 0)])
    upper.set_ylim(bottom=0 if upper.dataLim.y0 >= 0 else None)
    lower = _chart(sheet, UTILISATION, "Utilisation", section)
    level = min(record["utilisation"], _HIGHEST)
    lower.plot(depths, local, color=TEAL, label="without averaging", **dots)
    lower.axhline(1, color=RED, lw=1.8, label="1 = limit")
    _mark_result(lower, record, level)
    lower.set_ylim(1.1 * np.nanmin([*local, level, 0]), 1.1 * np.nanmax([*local, level, 1]))
    for axes in (upper, lower):
        _mark_spans(axes, section, axes is upper)
        key_above(axes)
    sheet.write(left + width / 2, bottom - 54, "Depth below the surface, mm", 19, ha="center")
