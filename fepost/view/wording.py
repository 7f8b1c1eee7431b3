"""A summary in the words that the terminal, the pictures and the report share."""

import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from fepost.core.formatting import (
    life_text,
    position_text,
    safety_factor_text,
    strength_text,
    utilisation_text,
)
from fepost.results.tables import columns
from fepost.results.verdicts import safety_factor_of

_AVERAGING = {
    "length": "L = {:.4g} mm",
    "length_iii": "mode III L = {:.4g} mm",
    "depth": "{:.4g} mm",
    "root_radius": "root radius {:.4g} mm",
    "whole": "one mean over the whole line",
}
_ROUNDINGS: dict[str, Callable[[Any], str]] = {
    "utilisation": lambda value: level_text(value),
    "safety_factor": safety_factor_text,
    "life": life_text,
    "strength": strength_text,
}


def life_unit(record: dict[str, Any]) -> str:
    return "blocks" if "rainflow" in record else "cycles"


def target_life(record: dict[str, Any]) -> float | None:
    """The life for which a strain-life criterion, or a count, gives its safety factor."""
    life: float | None = record.get("constants", {}).get(life_unit(record))
    return life if "min_life" in record else None


def marked_life(record: dict[str, Any], summary: dict[str, Any]) -> float:
    """The limit on a map of the life: the target, or else the knee of the S-N curve."""
    return float(target_life(record) or summary["material"]["sn"]["knee_cycles"])


def target_text(record: dict[str, Any]) -> str:
    life = target_life(record)
    return "" if life is None else f"target life of {life_text(life)} {life_unit(record)}"


def rule_text(record: dict[str, Any]) -> str:
    return f"notch rule {record['plasticity']['rule']}" if "plasticity" in record else ""


def shorter_life(record: dict[str, Any]) -> str:
    """Empty unless some point lives shorter than the one with the lowest safety factor."""
    shortest = life_text(record.get("min_life", record["life"]))
    return "" if shortest == life_text(record["life"]) else shortest


def level_text(utilisation: float) -> str:
    """The summary holds the largest float in place of infinity."""
    return "infinite" if utilisation > 1e300 else utilisation_text(utilisation)


def depth_text(depth: float) -> str:
    """Rounded up, as a utilisation is."""
    return utilisation_text(depth)


def is_between_nodes(record: dict[str, Any]) -> bool:
    """Whether its positions are points of the surface, which need not be nodes."""
    return "points" in record and any(key in record for key in ("section", "average", "kappa"))


def figures(record: dict[str, Any]) -> dict[str, str]:
    has_life, shortest = record["damage"] is not None, shorter_life(record)
    deepest, target = record.get("max_affected_depth"), target_life(record)
    when = "" if target is None else f" at {life_text(target)} {life_unit(record)}"
    return {
        f"Utilisation{when}": level_text(record["utilisation"]),
        f"Safety factor{when}": safety_factor_text(record["safety_factor"]),
        **({f"Life, {life_unit(record)}": life_text(record["life"])} if has_life else {}),
        **({"Shortest life": shortest} if shortest else {}),
        **({} if deepest is None else {"Max. affected depth, mm": depth_text(deepest)}),
        "Near node" if is_between_nodes(record) else "Worst node": str(record["node"]),
        "Position, mm": position_text(record["position"]),
    }


def averaging_text(record: dict[str, Any]) -> str:
    """Empty if there is no averaging."""
    if not (average := record.get("average")):
        return ""
    facts, section = [average["method"]], record.get("section", {})
    if "radius" in section:
        facts.append(f"radius {section['radius'] - section['offset']:.4g} mm")
    elif isinstance(radius := average.get("radius"), int | float):
        facts.append(f"radius {radius:.4g} mm")
    facts += [
        text.format(average[key])
        for key, text in _AVERAGING.items()
        if isinstance(average.get(key), int | float) and average[key]
    ]
    if "energy_from" in average:
        facts.append(f"energy from {average['energy_from']}")
    return ", ".join(facts)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def setting_text(record: dict[str, Any], summary: dict[str, Any]) -> str:
    count = record["nodes_assessed"]
    regions = {"free surface": "on the free surface", "points": "at chosen points"}
    regions |= {"all": "in the whole part", "notch line": "on the notch line"}
    where = f"{counted(count, 'node')} {regions.get(record['region'], 'in ' + record['region'])}"
    facts = [
        f"Criterion {record['criterion']}",
        target_text(record),
        rule_text(record),
        averaging_text(record),
        counted(count, "chosen point") if is_between_nodes(record) else where,
        summary["material"].get("name"),
        summary["model"]["analysis"],
        Path(summary["model"]["file"]).name,
    ]
    if sweep := summary.get("sweep"):
        facts.insert(0, f"Case {sweep['worst_case']} of {len(sweep['cases'])}")
    return "  ·  ".join(fact for fact in facts if fact)


def remarks(record: dict[str, Any], warnings: list[str]) -> list[str]:
    """What a picture that is pasted into a report must not hide."""
    lines = []
    if count := record["nodes_missing"]:
        lines.append(f"no result at {counted(count, 'node')}")
    elif record["verdict"] == "unproven":
        lines.append("not shown to be safe")
    elif record["verdict"] == "unsafe" and safety_factor_of(record) >= 1:
        lines.append("it fails in another case")
    if warnings:
        lines.append(f"{counted(len(warnings), 'warning')}: see report.html")
    return lines


def load_text(load: dict[str, Any], model_file: str) -> str:
    of = "" if load["file"] == model_file else f" of {Path(load['file']).name}"
    if "frames" in load:
        numbers = [str(number) for number in load["frames"]]
        listed = numbers if len(numbers) < 9 else [*numbers[:3], "...", numbers[-1]]
        zero = " and zero" * load["unloaded"]
        return f"frames {', '.join(listed)}{of}{zero} in turn x {load['scale']:g}"
    which = load.get("case") or f"frame {load['frame']}{of}"
    if "history" in load:
        column = f", column {load['column']}" if "column" in load else ""
        return f"{which} x {load['scale']:g} x history ({Path(load['history']).name}{column})"
    if not load.get("amplitude"):
        return f"{which} x {load['mean']:g}{', static' * ('static' in load)}"
    order = load["harmonic"] if load["harmonic"] > 1 else ""
    lag = f" {'-+'[load['phase'] < 0]} {abs(load['phase']):g} deg" if load["phase"] else ""
    wave = f"{load['amplitude']:g} sin({order}wt{lag})"
    factor = f"({load['mean']:g} + {wave})" if load["mean"] else wave
    return f"{which} x {factor}"


def basis_text(record: dict[str, Any], with_strength: bool = True) -> str:
    target = target_text(record)
    facts = target and f"utilisation and safety factor for a {target}", rule_text(record)
    is_listed = with_strength and "strength" in record
    strength = is_listed and f"strength {strength_text(record['strength'])}"
    events = record.get("history", {}).get("events", {})
    shares = events and "damage by " + ", ".join(f"{n} {share:.0%}" for n, share in events.items())
    return "; ".join(fact for fact in (strength, *facts, shares) if isinstance(fact, str) and fact)


def value_text(key: str, value: Any) -> str:
    if key in _ROUNDINGS and value is not None:
        return _ROUNDINGS[key](None if value == math.inf else value)
    return f"{value:.4g}" if isinstance(value, float) else "" if value is None else str(value)


def table_text(
    rows: Sequence[dict[str, Any]], own_keys: Sequence[str] = ()
) -> tuple[list[str], list[list[Any]], list[int]]:
    """Heads, cells, and the columns of numbers. ``own_keys`` are a user's, and stay as they are."""
    rows = [row | {"verdict": "no result"} if "error" in row else row for row in rows]
    keys = [key for key in columns(rows) if key not in ("error", "roots", "mean_at_strength")]
    heads = [key if key in own_keys else key.replace("_", " ").capitalize() for key in keys]
    right = [n for n, key in enumerate(keys) if key not in ("assessment", "verdict")]
    return heads, [[value_text(key, row.get(key)) for key in keys] for row in rows], right


def factor_text(record: dict[str, Any]) -> str:
    return safety_factor_text(record["safety_factor"])


def shortest_life_text(record: dict[str, Any]) -> str:
    if "min_life" not in record:
        return ""
    return f"{life_text(record['min_life'])} {life_unit(record)}"


def keys_text(keys: dict[str, Any]) -> str:
    texts = {k: f"{value:.6g}" if isinstance(value, float) else value for k, value in keys.items()}
    return ", ".join(f"{key} = {text}" for key, text in texts.items())
