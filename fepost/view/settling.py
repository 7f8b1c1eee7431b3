"""The charts of a loop's mean stress, amplitude and kappa against the cycles."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator, StrMethodFormatter

from fepost.plasticity.energies import STABLE_KAPPA
from fepost.view.charts import Panel, labelled_axes
from fepost.view.figure_page import INK, Box, FigurePage
from fepost.view.profile import BLUE, ORANGE, RED, TEAL, key_above
from fepost_readers.source import Array

RELAXATION: Box = (950, 444, 596, 250)
KAPPA: Box = (950, 84, 596, 250)
_STRESSES = {"mean_stress": ("mean stress", BLUE), "stress_amplitude": ("amplitude", ORANGE)}
_FEW_CYCLES = 25  # up to here the axis is linear, and each cycle has a dot
_LEAST_KAPPA = 1e-8  # a log scale has no place for 0, nor room for rounding noise


def _chart(sheet: FigurePage, box: Box, labels: tuple[str, str], loop: dict[str, Any]) -> Axes:
    last = max(loop["cycles"][-1], loop["stable_at"] or 0)
    axes = labelled_axes(sheet, box, Panel(*labels, [], log_x=last > _FEW_CYCLES))
    if last > _FEW_CYCLES:
        axes.set_xlim(last**-0.03, last**1.03)
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if last <= 300 else (1,)))
        axes.xaxis.set_minor_locator(NullLocator())
    else:
        axes.set_xlim(1 - 0.03 * last, 1.03 * last)
        axes.xaxis.set_major_locator(MaxNLocator(8, integer=True, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    return axes


def _draw_kappa(axes: Axes, cycles: Array, kappa: Array, style: dict[str, Any]) -> None:
    is_nil = kappa < _LEAST_KAPPA
    known = np.append(kappa[kappa >= _LEAST_KAPPA], STABLE_KAPPA)
    bottom = 10 ** np.floor(np.log10(known.min() / 3))
    axes.set(yscale="log", ylim=(bottom, 10 ** np.ceil(np.log10(1.5 * known.max()))))
    axes.yaxis.set_major_locator(LogLocator(numticks=7))
    axes.yaxis.set_minor_locator(NullLocator())
    axes.axhline(STABLE_KAPPA, color=RED, lw=1.8, ls="--", label=f"threshold {STABLE_KAPPA:g}")
    axes.plot(cycles, np.where(is_nil, bottom, kappa), color=TEAL, **style)
    if is_nil.any():
        mark: dict[str, Any] = {"ms": 11, "mfc": "white", "mew": 2, "clip_on": False, "zorder": 4}
        axes.plot(cycles[is_nil], [bottom] * is_nil.sum(), "v", color=TEAL, label="κ ≈ 0", **mark)


def draw_settling(sheet: FigurePage, loop: dict[str, Any]) -> None:
    cycles = np.array(loop["cycles"])
    style: dict[str, Any] = {"lw": 2.5, "marker": "o", "ms": 8 if len(cycles) <= _FEW_CYCLES else 3}
    upper = _chart(sheet, RELAXATION, ("", "Stress, MPa"), loop)
    for key, (label, colour) in _STRESSES.items():
        values = np.array(loop[key], dtype=float)
        first, last = (f"{round(value, 1) + 0.0:.4g}" for value in values[[0, -1]])
        upper.plot(cycles, values, color=colour, label=f"{label}, {first} to {last}", **style)
    upper.update_datalim([(1, 0)])
    upper.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    lower = _chart(sheet, KAPPA, ("Cycle", "Change of energy, |κ|"), loop)
    _draw_kappa(lower, cycles, np.abs(np.array(loop["kappa"], dtype=float)), style)
    for axes, columns in ((upper, 2), (lower, 3)):
        if stable := loop["stable_at"]:
            axes.axvline(stable, color=INK, lw=1.8, label=f"stable at {stable:,}" * (axes is lower))
        key_above(axes, columns)
