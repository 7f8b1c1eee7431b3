"""The charts of one hot spot."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fepost.core.tensors import resolved_stress_weights
from fepost.model.surface import unit_vectors
from fepost.view.charts import Panel, Series
from fepost.view.report.plots import Plot
from fepost_readers.components import TENSOR_COMPONENTS
from fepost_readers.source import Array

Record = dict[str, Any]
_RED, _GREY = 4, 7  # groups of colour


def _time(cycle: Record) -> tuple[str, list[float]]:
    return ("Phase, degrees", cycle["phase"]) if "phase" in cycle else ("Step", cycle["step"])


def _stress(cycle: Record, title: str) -> Plot:
    (label, time), stress = _time(cycle), np.array(cycle["stress"], float)
    sizes = np.nan_to_num(np.abs(stress)).max(axis=1)
    groups = [group for group in range(6) if sizes[group] > 1e-4 * sizes.max()]
    series = [Series(time, stress[n], TENSOR_COMPONENTS[n], group=n) for n in groups]
    return Plot(Panel(label, "Stress, MPa", series, title))


def _on_plane(cycle: Record, normal: Array) -> Iterator[Plot]:
    """The shear's first direction is that in which it changes most."""
    (label, time), stress = _time(cycle), np.nan_to_num(np.array(cycle["stress"], float)).T
    first = unit_vectors(np.cross(normal, np.eye(3)[np.abs(normal).argmin()]))
    shear = stress @ np.transpose(
        [resolved_stress_weights(normal, t) for t in (first, np.cross(normal, first))]
    )
    swing = shear - shear.mean(axis=0)
    along, across = (shear @ np.linalg.eigh(swing.T @ swing)[1][:, ::-1]).T
    series = [Series(time, stress @ resolved_stress_weights(normal, normal), "normal")]
    series += [Series(time, along, "shear, along"), Series(time, across, "shear, across")]
    yield Plot(Panel(label, "Stress, MPa", series, "On the critical plane"))
    if np.ptp(across) > 0.01 * np.ptp(along):
        path = Series(np.append(along, along[0]), np.append(across, across[0]), group=1)
        yield Plot(Panel("Along, MPa", "Across, MPa", [path], "Shear path on that plane"), True)


def _counted(history: Record) -> Iterator[Plot]:
    name, unit_name = history["signal"].capitalize(), f", {history['unit']}" * bool(history["unit"])
    signal = Series(history["samples"], history["values"])
    yield Plot(Panel("Sample", name + unit_name, [signal], "Counted history"))
    edges, damage = (
        np.repeat(history["range_edges"], 2)[1:-1],
        np.repeat(history["damage_by_range"], 2),
    )
    bars = [Series(edges, 0 * damage, "", "band", 0, damage), Series(edges, damage, group=0)]
    yield Plot(Panel(f"Range{unit_name}", "Damage in a block", bars, "Damage by range"))


def _profile(profile: Record, reach: float | None) -> Plot:
    depth, values = profile["depth"], np.array(profile["utilisation"], float)
    series = [Series(depth, values, "without averaging", group=0)]
    series.append(Series([0, depth[-1]], [1, 1], "limit", "dashed", _RED))
    if reach:
        top = max(np.nan_to_num(values).max(), 1.0)
        series.append(Series([reach, reach], [0, top], "reach of the averaging", "dashed", _GREY))
    return Plot(Panel("Depth, mm", "Utilisation", series, "Below the surface"))


def _loop(loop: Record) -> Plot:
    series = [
        Series(100 * np.array(each["strain"], float), np.array(each["stress"], float), label)
        for each in loop["curves"]
        for label in [
            {0: "first loading", None: "last"}.get(each["cycle"], f"cycle {each['cycle']}")
        ]
    ]
    return Plot(Panel("Strain, %", "Stress, MPa", series, "Hysteresis loops"))


def spot_plots(record: Record, spot: Record, portrait: Record) -> Iterator[Plot]:
    """Under a notch rule the plane is that of the loop, so the elastic stress is not put on it."""
    if cycle := portrait.get("cycle"):
        is_corrected = "plasticity" in record and bool(portrait["loop"])
        is_mean = "section" in record and "average" in record
        title = "Averaged " * is_mean + "elastic " * is_corrected + "stress history"
        yield _stress(cycle, title.capitalize())
        if spot["normal"] and not is_corrected:
            yield from _on_plane(cycle, np.array(spot["normal"]))
    if portrait.get("history"):
        yield from _counted(portrait["history"])
    if portrait.get("profile"):
        yield _profile(portrait["profile"], portrait["reach"])
    if portrait.get("loop"):
        yield _loop(portrait["loop"])
