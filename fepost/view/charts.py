"""Panels of plain series. Describing them loads no plotting library; `chart_png` does."""

import io
import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from fepost.view.figure_page import Box, FigurePage

SIGNATURE = "fepost chart"  # in the metadata of every picture
COLOURS = ("#2a5caa", "#c96a00", "#12806f", "#a3338c", "#d0121a", "#6b5b1e", "#3b9fd1", "#59616d")
_MARKERS = "os^Dv"
MANY_POINTS = 60
_MOST_KEYS, _MOST_LETTERS = 10, 44


@dataclass(frozen=True)
class Series:
    """A band lies between ``y`` and ``upper``. Series of one ``group`` share a colour."""

    x: ArrayLike
    y: ArrayLike
    label: str = ""
    style: Literal["line", "dashed", "points", "open", "band"] = "line"
    group: int | None = None
    upper: ArrayLike | None = None


@dataclass(frozen=True)
class Panel:
    x_label: str
    y_label: str
    series: Sequence[Series]
    title: str = ""
    log_x: bool = False
    log_y: bool = False


def _draw_series(axes: "Axes", series: Series, group: int) -> Any:
    from matplotlib.colors import to_rgb

    x, y = np.asarray(series.x, float), np.asarray(series.y, float)
    colour, marker = COLOURS[group % len(COLOURS)], _MARKERS[group % len(_MARKERS)]
    if series.style == "band":
        return axes.fill_between(x, y, np.asarray(series.upper), color=colour, alpha=0.15, lw=0)
    pale = tuple(0.55 + 0.45 * part for part in to_rgb(colour))  # so that a line shows on it
    styles: dict[str, dict[str, Any]] = {
        "line": {"lw": 2.2, "zorder": 3},
        "dashed": {"lw": 2, "ls": "--", "zorder": 3},
        "points": {"ls": "", "marker": marker, "ms": 10, "mec": "white", "zorder": 4},
        "open": {"ls": "", "marker": marker, "ms": 9, "mfc": "white", "mew": 1.8, "zorder": 4},
        "cloud": {"ls": "", "marker": "o", "ms": 6, "mew": 0, "mfc": pale},
    }
    is_cloud = series.style == "points" and x.size > MANY_POINTS
    return axes.plot(x, y, color=colour, **styles["cloud" if is_cloud else series.style])[0]


def _key(axes: "Axes", entries: list[tuple[Any, str]]) -> None:
    from fepost.view.figure_page import RULE, font_families, one_line

    handles, labels = zip(*entries[:_MOST_KEYS], strict=True)
    title = f"first {_MOST_KEYS} of {len(entries)}" if len(entries) > _MOST_KEYS else None
    key = axes.legend(handles, ["-"] * len(labels), fontsize=16, edgecolor=RULE, title=title)
    for text, label in zip(key.get_texts(), map(one_line, labels), strict=True):
        label = label if len(label) <= _MOST_LETTERS else f"{label[: _MOST_LETTERS - 1]}…"
        text.set(text=label, parse_math=False, fontfamily=font_families(label))


def ruled_axes(sheet: "FigurePage", box: "Box") -> "Axes":
    from fepost.view.figure_page import INK, MUTED, RULE

    axes = sheet.chart(box)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(MUTED)
    axes.tick_params(which="both", labelsize=17, color=MUTED, labelcolor=INK)
    axes.grid(color=RULE, linewidth=0.7)
    axes.set_axisbelow(True)
    return axes


def labelled_axes(sheet: "FigurePage", box: "Box", panel: Panel) -> "Axes":
    """A panel without its series."""
    axes, (left, bottom, width, height) = ruled_axes(sheet, box), box
    axes.set(xscale="log" if panel.log_x else "linear", yscale="log" if panel.log_y else "linear")
    middle = bottom + height / 2
    sheet.write(left, bottom + height + 14, panel.title, 21, width, weight="bold")
    sheet.write(left + width / 2, bottom - 56, panel.x_label, 19, width, ha="center")
    sheet.write(left - 84, middle, panel.y_label, 19, rotation=90, ha="center", va="center")
    return axes


def _draw_panel(sheet: "FigurePage", box: "Box", panel: Panel) -> None:
    from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

    axes = labelled_axes(sheet, box, panel)
    taken = {series.group for series in panel.series}
    free, entries = (group for group in count() if group not in taken), []
    for series in panel.series:
        handle = _draw_series(axes, series, next(free) if series.group is None else series.group)
        entries += [(handle, series.label)] * bool(series.label)
    for axis, (low, high) in ((axes.xaxis, axes.get_xlim()), (axes.yaxis, axes.get_ylim())):
        if axis.get_scale() == "log" and high < 1000 * low and high < 1e5:
            axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high > 10 * low else "all"))
            axis.set_major_formatter(StrMethodFormatter("{x:g}"))
            axis.set_minor_formatter(NullFormatter())
    if entries:
        _key(axes, entries)


def chart_png(title: str, panels: Sequence[Panel], notes: Sequence[str] = ()) -> bytes:
    """A page with a line for each note under the title. All text is shown as it is written."""
    from fepost.view.figure_page import HEIGHT, MUTED, WIDTH, FigurePage, own_style

    columns = math.ceil(math.sqrt(len(panels))) or 1
    rows = math.ceil(len(panels) / columns) or 1
    top = HEIGHT - 80 - 30 * len(notes)
    width, height = (WIDTH - 20) // columns, (top - 10) // rows
    with own_style():
        sheet, file = FigurePage(), io.BytesIO()
        sheet.write(40, HEIGHT - 56, title, 32, WIDTH - 80, weight="bold")
        for line, note in enumerate(notes):
            sheet.write(40, HEIGHT - 92 - 30 * line, note, 19, WIDTH - 80, color=MUTED)
        for number, panel in enumerate(panels):
            row, column = divmod(number, columns)
            corner = 130 + column * width, top - (row + 1) * height + 72
            _draw_panel(sheet, (*corner, width - 160, height - 122), panel)
        sheet.figure.savefig(file, format="png", metadata={"Software": SIGNATURE})
    return file.getvalue()
