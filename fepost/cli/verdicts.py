"""Run a job, and show its results."""

import math
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rich.text import Text

from fepost.cli.terminal import progress_bar, say, show_table, warn
from fepost.rounding import (
    life_text,
    place_text,
    safety_factor_text,
    strength_text,
    utilisation_text,
)
from fepost.view.basis import rule_text, target_text

_STYLES = {"safe": "green", "unproven": "yellow", "unsafe": "bold red"}
_ROUNDINGS: dict[str, Callable[[Any], str]] = {
    "utilisation": utilisation_text,
    "safety_factor": safety_factor_text,
    "life": life_text,
    "strength": strength_text,
}


def _load_text(load: dict[str, Any], model_file: str) -> str:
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


def _row(name: str, verdict: str, point: dict[str, Any], has_life: bool) -> list[Any]:
    return [
        name,
        Text(verdict, _STYLES.get(verdict, "")),
        utilisation_text(point["utilisation"]),
        safety_factor_text(point["safety_factor"]),
        *(["-" if point["damage"] is None else life_text(point["life"])] if has_life else []),
        point["node"],
        place_text(point["position"]),
    ]


def _unassessed(point: dict[str, Any], has_life: bool) -> list[Any]:
    return ["", "no result", *["-"] * (2 + has_life), point["node"], place_text(point["position"])]


def _basis_text(record: dict[str, Any]) -> str:
    target = target_text(record)
    facts = target and f"utilisation and safety factor for a {target}", rule_text(record)
    strength = "strength" in record and f"strength {strength_text(record['strength'])}"
    events = record.get("history", {}).get("events", {})
    shares = events and "damage by " + ", ".join(f"{n} {share:.0%}" for n, share in events.items())
    return "; ".join(fact for fact in (strength, *facts, shares) if fact)


def show_summary(summary: dict[str, Any]) -> None:
    model, material = summary["model"], summary["material"]
    limits = [
        f"{k.replace('_', ' ')} {material[k]:g} MPa" for k in material if k.endswith("_limit")
    ]
    facts = Path(model["file"]).name, f"{model['nodes']:,} nodes", model["analysis"], model["units"]
    say(f"Model     {', '.join(facts)}")
    if factors := {
        k[3:]: v for k, v in summary.get("specimen", {}).items() if k[:3] == "kt_" and v
    }:
        say(f"Kt        {', '.join(f'{case} {value:.4g}' for case, value in factors.items())}")
    named = [material["name"], *limits] if "name" in material else limits
    say(f"Material  {', '.join(named) or 'as given in the job'}")
    for load in summary["loads"]:
        when = f" in {load['event']}" if "event" in load else ""
        say(f"Load      {_load_text(load, model['file'])}{when}")
    say("")
    has_life, rows = any("min_life" in each for each in summary["assessments"].values()), []
    for name, record in summary["assessments"].items():
        rows.append(_row(name, record["verdict"], record, has_life))
        for point in record["points"] if len(record.get("points", ())) > 1 else ():
            is_missing = point["utilisation"] is None
            rows.append(
                _unassessed(point, has_life) if is_missing else _row("", "", point, has_life)
            )
    heads = ["Assessment", "Verdict", "Utilisation", "Safety factor", *["Life"] * has_life, "Node"]
    show_table([*heads, "Position, mm"], rows, right=range(2, len(heads)))
    bases = {name: _basis_text(record) for name, record in summary["assessments"].items()}
    lines = [f"{name}: {text}." for name, text in bases.items() if text]
    for line in [""] * bool(lines) + lines:
        say(line)


def _cell(key: str, value: Any) -> Any:
    if key == "verdict":
        return Text(value or "", _STYLES.get(value, ""))
    if key in _ROUNDINGS and value is not None:
        return _ROUNDINGS[key](None if value == math.inf else value)
    return f"{value:.4g}" if isinstance(value, float) else "" if value is None else str(value)


def show_sweep(summary: dict[str, Any]) -> None:
    from fepost.studies.table import columns, rows

    table = [row | {"verdict": "no result"} if "error" in row else row for row in rows(summary)]
    keys = [key for key in columns(table) if key not in ("error", "roots", "mean_at_strength")]
    swept = summary["sweep"]["keys"]
    heads = [key if key in swept else key.replace("_", " ").capitalize() for key in keys]
    right = [n for n, key in enumerate(keys) if key not in ("assessment", "verdict")]
    show_table(heads, [[_cell(key, row.get(key)) for key in keys] for row in table], right)
    say(f"\nThe maps are those of case {summary['sweep']['worst_case']}, the worst.")


def run_and_show(job: Any, out: Path, as_json: bool, no_report: bool, **resources: Any) -> None:
    from fepost.output.numbers import summary_text
    from fepost.running import run

    with progress_bar() as progress:
        summary = run(job, out, report=not no_report, progress=progress, **resources).summary
    if as_json:
        sys.stdout.write(summary_text(summary))
    else:
        (show_sweep if "sweep" in summary else show_summary)(summary)
        say(f"\nResults are in {out}")
    warn(summary["warnings"])
