"""A sweep's summary as the panels of a diagram."""

import math
from dataclasses import replace
from typing import Any

from fepost.results.tables import Row, rows
from fepost.view.charts import Panel, Series

_SIZES = ("sqrt_area", "radius", "depth", "crack_length")
_LENGTHS = (*_SIZES, "root_radius", "diameter", "width", "half_width", "thickness", "length")
_UNITS = dict.fromkeys(_LENGTHS, "mm") | dict.fromkeys(("angle", "phase"), "degrees")
_GUIDE = 7  # the group of grey


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)


def _name(key: str) -> str:
    return key.split(".")[-1]


def _series(table: list[Row], x: str, y: str, others: list[str]) -> list[Series]:
    """One for each assessment, and each combination of the other keys."""
    groups: dict[str, list[tuple[Any, float]]] = {}
    short = [_name(key) for key in others]
    named = dict(zip(short if len(set(short)) == len(short) else others, others, strict=True))
    for row in table:
        if _is_number(row.get(y)) and row.get(x) is not None:
            names = [row["assessment"]] * (not y.startswith("kt_"))
            label = ", ".join([*names, *(f"{name} = {row[key]}" for name, key in named.items())])
            groups.setdefault(label, []).append((row[x], row[y]))
    series = []
    for group, (label, pairs) in enumerate(groups.items()):
        places, values = zip(*sorted(set(pairs)), strict=True)
        series += [
            Series(places, values, "", "line", group),
            Series(places, values, label, "points", group),
        ]
    return series


def _axis_label(key: str) -> str:
    unit = _UNITS.get(_name(key))
    return f"{key}, {unit}" if unit else key


def _with_guide(panel: Panel, x: list[float], y: list[float], label: str) -> Panel:
    guide = [Series(x, y, label, "dashed", _GUIDE)] * bool(panel.series)
    return replace(panel, series=[*panel.series, *guide])


def _with_rays(panel: Panel, table: list[Row]) -> Panel:
    """From the origin through the farthest strength of each ratio of mean to amplitude."""
    found = (row for row in table if _is_number(row.get("strength")) and row["strength"] > 0)
    ends = {
        round(row["mean_at_strength"] / row["strength"], 6): row
        for row in sorted(found, key=lambda row: row["strength"])
    }
    x, y = (
        [value for row in ends.values() for value in (0.0, row[key], math.nan)]
        for key in ("mean_at_strength", "strength")
    )
    return _with_guide(panel, x, y, "constant load ratio")


def _defect_size(summary: dict[str, Any], numeric: list[str]) -> str | None:
    is_pit = "pit" in summary.get("specimen", {}).get("shape", "")
    sizes = (f"specimen.{name}" for name in (_SIZES if is_pit else ("crack_length",)))
    return next((key for key in sizes if key in numeric), None)


def diagram(summary: dict[str, Any]) -> tuple[str, list[Panel]]:
    """A title and panels. Strength against life, ratio or defect size has a name of its own."""
    table, keys = rows(summary), summary["sweep"]["keys"]
    numeric = [key for key in keys if all(isinstance(row[key], int | float) for row in table)]
    kinds = {_name(key): key for key in numeric}
    load = "Nominal {}, MPa" if "specimen" in summary else "First load's {}"
    strength = load.format("amplitude at the limit")

    def panel(key: str, y: str, label: str, x: str = "", **style: Any) -> Panel:
        others = [each for each in keys if each != key]
        return replace(Panel(_axis_label(key), label, _series(table, x or key, y, others)), **style)

    if any("strength" in row for row in table):
        logs: dict[str, Any] = {"log_x": True, "log_y": True}
        if life := kinds.get("life") or kinds.get("cycles"):
            return "S-N diagram", [
                panel(life, "strength", strength, x_label="Life, cycles", **logs)
            ]
        if size := _defect_size(summary, numeric):
            return "Kitagawa diagram", [panel(size, "strength", strength, **logs)]
        if ratio := kinds.get("ratio") or kinds.get("mean"):
            mean = load.format("mean")
            haigh = panel(ratio, "strength", strength, "mean_at_strength", x_label=mean)
            return "Haigh diagram", [_with_rays(haigh, table)]
    x = max(numeric, key=lambda key: len({row[key] for row in table}), default="case")
    places = [row[x] for row in table if _is_number(row[x])] or [0]
    ends = [min(places), max(places)]
    log_x = ends[0] > 0 and ends[1] >= 20 * ends[0]
    cases = dict.fromkeys(each["case"] for each in summary["loads"] if each.get("case"))
    panels = [
        panel(x, "strength", "Strength, MPa" if "specimen" in summary else strength, log_x=log_x),
        _with_guide(panel(x, "utilisation", "Utilisation", log_x=log_x), ends, [1, 1], "limit"),
        panel(x, "life", "Life, cycles", log_x=log_x, log_y=True),
        *(panel(x, f"kt_{c}", f"Kt, {c}", log_x=log_x) for c in cases if x.startswith("specimen")),
    ]
    return f"Sweep of {', '.join(keys)}", [each for each in panels if each.series]
