"""The picture of the worst point's history, its rainflow matrix and its damage by range."""

from typing import Any

import numpy as np
from matplotlib.colors import LogNorm

from fepost.view.charts import Panel, labelled_axes
from fepost.view.figure_page import MUTED, RULE, WIDTH, Box, FigurePage, own_style
from fepost.view.heading import MARGIN, draw_heading
from fepost.view.profile import BLUE, RED

_SIGNAL: Box = (140, 500, 1420, 225)
_MATRIX: Box = (140, 84, 560, 290)
_KEY: Box = (715, 84, 20, 290)
_DAMAGE: Box = (980, 84, 580, 290)

History = dict[str, Any]


def _draw_signal(sheet: FigurePage, history: History, unit: str, gain: float) -> None:
    axes = labelled_axes(sheet, _SIGNAL, Panel("Sample", unit, []))
    axes.plot(history["samples"], gain * np.array(history["values"]), color=BLUE, lw=1.2)
    axes.margins(x=0.005)
    axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    for start in history["event_starts"][1:]:
        axes.axvline(start - 0.5, color=MUTED, lw=1.2, ls="--")


def _draw_matrix(sheet: FigurePage, history: History, unit: str, gain: float) -> None:
    panel = Panel(f"Range, {unit}", f"Mean, {unit}", [], "Cycles in a block")
    axes, counts = labelled_axes(sheet, _MATRIX, panel), np.array(history["matrix"]).T
    if counts.any():
        edges = (gain * np.array(history[key]) for key in ("range_edges", "mean_edges"))
        scale = LogNorm(min(counts[counts > 0].min(), 1), max(counts.max(), 10))
        cells = axes.pcolormesh(
            *edges, np.ma.masked_less_equal(counts, 0), norm=scale, ec=RULE, lw=0.3
        )
        sheet.figure.colorbar(cells, cax=sheet.chart(_KEY)).ax.tick_params(labelsize=16)


def _draw_damage(sheet: FigurePage, history: History, unit: str, gain: float) -> None:
    damage, edges = np.array(history["damage_by_range"]), gain * np.array(history["range_edges"])
    title = "Damage by range" if damage.any() else "No cycle does damage"
    axes = labelled_axes(
        sheet, _DAMAGE, Panel(f"Range, {unit}", "Share of the damage, %", [], title)
    )
    shares = 100 * (damage / (damage.max() or 1.0)) / max((damage / (damage.max() or 1.0)).sum(), 1)
    axes.bar(edges[:-1], shares, np.diff(edges), align="edge", color=RED, ec="white")
    axes.set(xlim=(0, edges[-1]), ylim=(0, None))


def _caption(record: dict[str, Any]) -> str:
    history = record["history"]
    on_plane = " on the critical plane" * (record["normal"] is not None)
    text = f"The {history['signal']}{on_plane} at node {record['node']}:"
    text += f" {history['cycles']:,.10g} cycles in a block"
    shares = [f"{name} {share:.0%}" for name, share in history.get("events", {}).items()]
    between = f", between them {history['between_events']:.0%}" if len(shares) > 1 else ""
    return f"{text}. Damage by event: {', '.join(shares)}{between}" if shares else text


def rainflow_sheet(name: str, summary: dict[str, Any]) -> FigurePage:
    sheet, record = FigurePage(), summary["assessments"][name]
    history = record["history"]
    unit, gain = (history["unit"], 1.0) if history["unit"] else ("%", 100.0)
    draw_heading(sheet, name, summary)
    sheet.write(MARGIN, 755, _caption(record), 19, WIDTH - 2 * MARGIN, color=MUTED)
    for draw in (_draw_signal, _draw_matrix, _draw_damage):
        draw(sheet, history, unit, gain)
    return sheet


def rainflow_png(name: str, summary: dict[str, Any]) -> bytes:
    with own_style():
        return rainflow_sheet(name, summary).png()
