"""Run a job, and show its results."""

import sys
from pathlib import Path
from typing import Any

from rich.text import Text

from fepost.cli.terminal import progress_bar, say, show_table, warn
from fepost.core.formatting import (
    life_text,
    place_text,
    safety_factor_text,
    utilisation_text,
)
from fepost.view.wording import basis_text, load_text, table_text

_STYLES = {"safe": "green", "unproven": "yellow", "unsafe": "bold red"}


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
        say(f"Load      {load_text(load, model['file'])}{when}")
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
    bases = {name: basis_text(record) for name, record in summary["assessments"].items()}
    lines = [f"{name}: {text}." for name, text in bases.items() if text]
    for line in [""] * bool(lines) + lines:
        say(line)


def show_sweep(summary: dict[str, Any]) -> None:
    from fepost.results.tables import rows

    heads, cells, right = table_text(rows(summary), summary["sweep"]["keys"])
    column = heads.index("Verdict")
    for row in cells:
        row[column] = Text(row[column], _STYLES.get(row[column], ""))
    show_table(heads, cells, right)
    say(f"\nThe maps are those of case {summary['sweep']['worst_case']}, the worst.")


def run_and_show(job: Any, out: Path, as_json: bool, no_report: bool, **resources: Any) -> None:
    from fepost.results.writer import summary_text
    from fepost.runner.run_job import run

    with progress_bar() as progress:
        summary = run(job, out, report=not no_report, progress=progress, **resources).summary
    if as_json:
        sys.stdout.write(summary_text(summary))
    else:
        (show_sweep if "sweep" in summary else show_summary)(summary)
        say(f"\nResults are in {out}{'' if no_report else ': open report.html'}")
    warn(summary["warnings"])
