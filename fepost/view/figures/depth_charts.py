"""Describe the charts against the depth under a hot spot, for the pictures and the report.

A `profile` holds columns of values by depth. `section` is that entry of an assessment's record.
"""

from dataclasses import dataclass, replace

import numpy as np

from fepost.view.charts import Panel, Series
from fepost.view.colours import BLUE, INK, MUTED, ORANGE, RED, TEAL
from fepost.view.wording import Record, depth_text, utilisation_text
from fepost_readers.source import Array

_DEPTH_LABEL = "Depth below the surface, mm"
_HIGHEST_UTILISATION = 1e6  # that a chart makes room for


@dataclass(frozen=True)
class DepthRange:
    """The depths in mm that a method takes its stress from. They are equal for a point."""

    label: str
    top: float
    bottom: float
    is_mode_iii: bool = False


def averaged_ranges(section: Record) -> list[DepthRange]:
    """Return the range of a control volume, one range for each mode of a path, or none."""
    if "radius" in section:
        reach = section["radius"] - section["offset"]
        return [DepthRange(f"control volume, {reach:.4g} mm deep", 0.0, reach)]
    ranges = []
    for key, mode in (("depths", "mode I"), ("depths_iii", "mode III")):
        if section.get(key):
            top, bottom = section[key]
            label = "point at" if top == bottom else f"line, {top:.4g} to"
            if section["depths_iii"]:
                label = f"{mode} {label}"
            ranges.append(DepthRange(f"{label} {bottom:.4g} mm", top, bottom, key == "depths_iii"))
    return ranges


def result_name(section: Record) -> str:
    """Return the word for a method's result: the value at a point is not an average."""
    is_point = all(depths.top == depths.bottom for depths in averaged_ranges(section))
    return "assessed" if is_point else "averaged"


def affected_depth_label(depth: float) -> str:
    return f"affected depth {depth_text(depth)} mm"


def _range_marks(section: Record, values: Array) -> list[Series]:
    """Shade the averaged depths, from zero to the extremes of a chart's `values`."""
    low = np.fmin.reduce(values, initial=0.0)
    high = np.fmax.reduce(values, initial=0.0)
    series = [Series([0, 0], [low, high], colour=MUTED)]  # the surface
    for depths in averaged_ranges(section):
        x = [depths.top, depths.bottom]
        series.append(Series(x, [low, low], style="band", upper=[high, high], colour=MUTED))
        end = Series([depths.bottom] * 2, [low, high], depths.label, "dashed", colour=MUTED)
        series.append(replace(end, style="dotted") if depths.is_mode_iii else end)
    return series


def stress_profile(profile: Record, section: Record) -> Panel:
    """Return the chart of the stress against the depth."""
    von_mises = np.array(profile["von_mises_amplitude"], float)
    principal = np.array(profile["largest_principal"], float)
    series = [
        Series(profile["depth"], von_mises, "von Mises amplitude", colour=BLUE),
        Series(profile["depth"], principal, "largest principal", "dashed", colour=ORANGE),
        *_range_marks(section, np.append(von_mises, principal)),
    ]
    return Panel(_DEPTH_LABEL, "Stress, MPa", series)


def utilisation_profile(profile: Record, section: Record, hotspot: Record) -> Panel:
    """Return the chart of the local utilisation against the depth, with the hot spot's results."""
    depths = profile["depth"]
    local = np.minimum(np.array(profile["utilisation"], float), _HIGHEST_UTILISATION)
    result = min(hotspot["utilisation"], _HIGHEST_UTILISATION)
    series = [
        Series(depths, local, "without averaging", colour=TEAL),
        Series(depths[:1], local[:1], style="points", group=0, colour=TEAL),
        Series([0, max([section["half_width"], *depths])], [1, 1], "1 = limit", colour=RED),
    ]
    if ranges := averaged_ranges(section):
        ends = [ranges[0].top, ranges[0].bottom]
        label = f"{result_name(section)} {utilisation_text(hotspot['utilisation'])}"
        series.append(Series(ends, [result, result], style="bold", colour=INK))
        series.append(Series([np.mean(ends)], [result], label, "points", group=0, colour=INK))
    if depth := hotspot.get("affected_depth"):
        label = affected_depth_label(depth)
        series.append(Series([depth], [1], label, "points", group=3, colour=RED))
    series += _range_marks(section, np.append(local, [result, 1]))
    return Panel(_DEPTH_LABEL, "Utilisation", series, "Below the surface")
