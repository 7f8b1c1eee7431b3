"""Describe the charts of a hot spot's hysteresis loops, for the pictures and the report.

A `loop` is that entry of an assessment's record: the curves of a few cycles, and the mean stress,
amplitude and kappa of many.
"""

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex

from fepost.plasticity.energies import STABLE_KAPPA
from fepost.view.charts import Panel, Series
from fepost.view.colours import BLUE, INK, MUTED, ORANGE, RED, TEAL
from fepost.view.wording import Record
from fepost_readers.source import Array

_MOST_MARKED_FRAMES = 40
_MOST_LINEAR_CYCLES = 25  # up to here the axis is linear, and each cycle has a marker
_SMALLEST_KAPPA = 1e-8  # a logarithmic axis has no place for 0, and no room for rounding noise


def is_single_cycle(loop: Record) -> bool:
    """Return whether the loop is one cycle of a solver, of which nobody knows if it is stable."""
    return len(loop["curves"]) == 1


def strain_and_stress(curve: Record) -> tuple[Array, Array]:
    """Return the strain in per cent, and the stress in MPa."""
    return 100 * np.array(curve["strain"], float), np.array(curve["stress"], float)


def hysteresis_loops(loop: Record) -> Panel:
    """Return the chart of the loops. Later ones are darker, and the last is bold."""
    *earlier_curves, last_curve = loop["curves"]
    series = []
    blues = colormaps["Blues"](np.linspace(0.3, 0.85, len(earlier_curves)))
    for curve, blue in zip(earlier_curves, blues, strict=True):
        strain, stress = strain_and_stress(curve)
        if curve["cycle"]:
            series.append(Series(strain, stress, f"cycle {curve['cycle']:,}", colour=to_hex(blue)))
        else:
            series.append(Series(strain, stress, "first loading", "dashed", colour=MUTED))

    strain, stress = strain_and_stress(last_curve)
    name = "last loop" if last_curve["cycle"] is None else f"cycle {last_curve['cycle']:,}"
    if is_single_cycle(loop):
        series.append(Series(strain, stress, "the cycle", "bold", colour=INK))
        if len(stress) <= _MOST_MARKED_FRAMES:
            label = "its frames, joined by straight lines"
            series.append(Series(strain, stress, label, "points", group=0, colour=INK))
    elif loop["stable_at"] is None:
        series.append(Series(strain, stress, f"{name}, not stable", "bold", colour=RED))
    else:
        series.append(Series(strain, stress, f"{name}, stable", "bold", colour=INK))
    return Panel("Strain, %", "Stress, MPa", series, "Hysteresis loops")


def _last_cycle(loop: Record) -> int:
    return max(loop["cycles"][-1], loop["stable_at"] or 0)


def _by_cycle(loop: Record, values: Array, label: str, colour: str) -> list[Series]:
    """Return a curve against the cycles, with markers if those are few."""
    series = [Series(loop["cycles"], values, label, colour=colour)]
    if len(values) <= _MOST_LINEAR_CYCLES:
        series.append(Series(loop["cycles"], values, style="points", group=0, colour=colour))
    return series


def stress_relaxation(loop: Record) -> Panel:
    """Return the chart of the mean stress and the amplitude against the cycles."""
    series = []
    for key, name, colour in (
        ("mean_stress", "mean stress", BLUE),
        ("stress_amplitude", "amplitude", ORANGE),
    ):
        values = np.array(loop[key], float)
        first, last = values[[0, -1]].round(1) + 0.0
        series += _by_cycle(loop, values, f"{name}, {first:.4g} to {last:.4g}", colour)
    series.append(Series([1, _last_cycle(loop)], [0, 0], style="dotted", colour=MUTED))
    if stable_at := loop["stable_at"]:
        stresses = np.array([0, *loop["mean_stress"], *loop["stress_amplitude"]], float)
        series.append(
            Series([stable_at] * 2, [np.nanmin(stresses), np.nanmax(stresses)], colour=INK)
        )
    return Panel("", "Stress, MPa", series, log_x=_last_cycle(loop) > _MOST_LINEAR_CYCLES)


def kappa_convergence(loop: Record) -> Panel:
    """Return the chart of kappa against the cycles, with the threshold of a stable loop."""
    kappa = np.abs(np.array(loop["kappa"], float))
    is_zero = kappa < _SMALLEST_KAPPA
    shown_values = np.append(kappa[kappa >= _SMALLEST_KAPPA], STABLE_KAPPA)
    bottom = 10 ** np.floor(np.log10(shown_values.min() / 3))
    top = 1.5 * shown_values.max()
    kappa[is_zero] = bottom
    all_cycles = [1, _last_cycle(loop)]
    series = _by_cycle(loop, kappa, "", TEAL)
    label = f"threshold {STABLE_KAPPA:g}"
    series.append(Series(all_cycles, [STABLE_KAPPA] * 2, label, "dashed", colour=RED))
    if is_zero.any():
        cycles = np.array(loop["cycles"])[is_zero]
        series.append(Series(cycles, kappa[is_zero], "κ ≈ 0", "open", group=4, colour=TEAL))
    if stable_at := loop["stable_at"]:
        series.append(
            Series([stable_at] * 2, [bottom, top], f"stable at {stable_at:,}", colour=INK)
        )
    log_x = _last_cycle(loop) > _MOST_LINEAR_CYCLES
    return Panel("Cycle", "Change of energy, |κ|", series, log_x=log_x, log_y=True)
