"""The picture of the worst point's loops, and of how they settle."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from fepost.core.formatting import position_text
from fepost.view.charts import Panel, labelled_axes
from fepost.view.figure_page import INK, MUTED, WIDTH, Box, FigurePage, own_style
from fepost.view.heading import MARGIN, draw_heading
from fepost.view.profile import BLUE, RED, key_above
from fepost.view.settling import draw_settling
from fepost.view.wording import is_between_nodes
from fepost_readers.source import Array

LOOPS: Box = (140, 84, 660, 570)
ALONE: Box = (140, 84, 1000, 610)
_FIGURES = 1230  # where the figures of a single loop begin
_FEW_STEPS = 40  # up to here each has a dot

Record = dict[str, Any]


def _direction_text(direction: list[float]) -> str:
    axis = int(np.abs(direction).argmax())
    return "xyz"[axis] if abs(direction[axis]) > 0.9999 else position_text(np.round(direction, 2))


def place_caption(record: Record) -> str:
    text = f"Stress and strain along {_direction_text(record['loop']['direction'])}"
    text += f" at {'the point near ' * is_between_nodes(record)}node {record['node']}"
    if "average" not in record:
        return text
    if "kappa" in record:
        return f"{text}, on the surface; κ is that of the control volume"
    return f"{text}, after averaging"


def _is_given(loop: Record) -> bool:
    """Whether it is a solver's single cycle, of which nobody knows if it is stable."""
    return len(loop["curves"]) == 1


def state_text(record: Record) -> str:
    loop = record["loop"]
    if _is_given(loop):
        return "One cycle of the solver, taken as stable"
    if loop["stable_at"] is None:
        return "The loop did not become stable"
    by = ", by the notch rule's own test" * ("plasticity" in record)
    return f"Stable from cycle {loop['stable_at']:,}{by}"


def _points(curve: Record) -> tuple[Array, Array]:
    """Strain in per cent, and stress."""
    return 100 * np.array(curve["strain"], dtype=float), np.array(curve["stress"], dtype=float)


def _last_style(loop: Record) -> dict[str, Any]:
    cycle = loop["curves"][-1]["cycle"]
    if _is_given(loop):
        dots = "o" * (len(loop["curves"][0]["stress"]) <= _FEW_STEPS)
        label = "the cycle" + ", straight between its frames" * bool(dots)
        return {"color": INK, "label": label, "marker": dots, "ms": 9, "mec": "white"}
    name = "last loop" if cycle is None else f"cycle {cycle:,}"
    if loop["stable_at"] is None:
        return {"color": RED, "label": f"{name}, not stable"}
    return {"color": INK, "label": f"{name}, stable"}


def _draw_loops(sheet: FigurePage, box: Box, loop: Record) -> Axes:
    axes = labelled_axes(sheet, box, Panel("Strain, %", "Stress, MPa", []))
    *earlier, last = loop["curves"]
    for share, curve in zip(np.linspace(0.3, 0.85, len(earlier)), earlier, strict=True):
        style: dict[str, Any] = {"color": MUTED, "ls": "--", "label": "first loading"}
        if cycle := curve["cycle"]:
            style = {"color": colormaps["Blues"](share), "label": f"cycle {cycle:,}"}
        axes.plot(*_points(curve), lw=1.8, **style)
    axes.plot(*_points(last), lw=4, zorder=4, solid_capstyle="round", **_last_style(loop))
    axes.axhline(0, color=MUTED, lw=1, zorder=1)
    key_above(axes, columns=3)
    return axes


def _draw_figures(sheet: FigurePage, axes: Axes, loop: Record) -> None:
    strain, stress = _points(loop["curves"][-1])
    mean, amplitude = np.array([loop["mean_stress"][-1], loop["stress_amplitude"][-1]], float)
    figures = {
        "Largest stress, MPa": np.fmax.reduce(stress),
        "Smallest stress, MPa": np.fmin.reduce(stress),
        "Mean stress, MPa": round(mean, 3),
        "Stress amplitude, MPa": amplitude,
        "Strain amplitude, %": (np.fmax.reduce(strain) - np.fmin.reduce(strain)) / 2,
    }
    for row, (label, value) in enumerate(figures.items()):
        y = ALONE[1] + ALONE[3] - 20 - 100 * row
        sheet.write(_FIGURES, y, label, 18, color=MUTED)
        sheet.write(_FIGURES, y - 37, "no result" if np.isnan(value) else f"{value + 0.0:.4g}", 31)
    axes.axhline(mean, color=BLUE, lw=1.8, ls="--", label="mean stress")
    key_above(axes, columns=4)


def loop_sheet(name: str, summary: dict[str, Any]) -> FigurePage:
    sheet, record, y = FigurePage(), summary["assessments"][name], 761
    loop, right = record["loop"], WIDTH - MARGIN
    draw_heading(sheet, name, summary)
    colour = RED if loop["stable_at"] is None and not _is_given(loop) else INK
    taken = sheet.write(right, y, state_text(record), 19, ha="right", weight="bold", color=colour)
    sheet.write(MARGIN, y, place_caption(record), 19, right - taken - 24 - MARGIN, color=MUTED)
    if len(loop["cycles"]) > 1:
        _draw_loops(sheet, LOOPS, loop)
        draw_settling(sheet, loop)
    else:
        _draw_figures(sheet, _draw_loops(sheet, ALONE, loop), loop)
    return sheet


def loop_png(name: str, summary: dict[str, Any]) -> bytes:
    with own_style():
        return loop_sheet(name, summary).png()
