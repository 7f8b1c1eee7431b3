"""The report of a job or a study."""

import base64
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from fepost.core.toml import toml_text
from fepost.results.data import ResultData
from fepost.results.tables import rows
from fepost.results.verdicts import least, safety_factor_of, worst_verdict
from fepost.results.writer import picture_path, pictures
from fepost.view.hull import Shape
from fepost.view.maps import NOUNS
from fepost.view.part import Part
from fepost.view.report.pages import circumstances, render, write_report
from fepost.view.report.plots import Plot
from fepost.view.report.spots import spot_plots
from fepost.view.report.turntable import turntable
from fepost.view.shading import scalar_fields, worst_assessment
from fepost.view.sweep_diagram import diagram
from fepost.view.wording import table_text
from fepost_readers.source import Array

_TURNED = ("utilisation", "safety_factor", "life", "affected_depth")
_MOST_PLACES = 12


def _pictures(summary: dict[str, Any], folder: Path) -> Iterator[tuple[str, str, str]]:
    for name, kind in pictures(summary["assessments"]):
        if (path := picture_path(folder, name, kind)).is_file():
            yield name, NOUNS[kind], base64.b64encode(path.read_bytes()).decode()


def _side_by_side(results: ResultData, part: Part) -> list[tuple[dict[str, Any], list[float]]]:
    """Every assessment's utilisation at the nodes that are among the worst of any."""
    records = results.summary["assessments"]
    spots = sorted(
        (pair for record in records.values() for pair in enumerate(record["hotspots"])),
        key=lambda pair: (pair[0], -pair[1]["utilisation"]),
    )
    places: dict[int, dict[str, Any]] = {}
    for _, spot in spots:
        places.setdefault(part.row_of(spot), spot)
    taken = list(places)[:_MOST_PLACES]
    values: Array = np.transpose([part.field(f"{name}.utilisation")[taken] for name in records])
    return [(places[row], each) for row, each in zip(taken, values.tolist(), strict=True)]


def _sweep(summary: dict[str, Any]) -> dict[str, Any] | None:
    if not (sweep := summary.get("sweep")):
        return None
    title, panels = diagram(summary)
    table = table_text(rows(summary), sweep["keys"])
    return sweep | {"title": title, "plots": list(map(Plot, panels)), "table": table}


def _leading(summary: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """Each assessment's record. In a sweep, that of its own worst case, with the worst verdict,
    life and strength of all cases.
    """
    found: dict[str, list[dict[str, Any]]] = {}
    for number, case in enumerate(summary.get("sweep", {}).get("cases", ()), start=1):
        for name, record in case.get("assessments", {}).items():
            found.setdefault(name, []).append(record | {"case": number})
    for name, record in summary["assessments"].items():
        found.setdefault(name, []).append(record)
    leading = {name: dict(min(records, key=safety_factor_of)) for name, records in found.items()}
    for name, record in leading.items():
        record["verdict"] = worst_verdict(found[name])
        for key in ("min_life", "strength"):
            if (value := least(found[name], key)) < np.inf:
                record[key] = value
    return leading


def _page(results: ResultData, folder: Path, job_text: str) -> str:
    summary, part, worst = results.summary, Part(results), worst_assessment(results)
    records = summary["assessments"]
    fields = [name for name in scalar_fields(results) if name.rpartition(".")[2] in _TURNED]
    fields.sort(key=lambda name: name != f"{worst}.utilisation")
    leading = _leading(summary)
    spots = {
        name: [
            (spot, list(spot_plots(record, spot, portrait)), portrait.get("problem"))
            for spot, portrait in zip(
                record["hotspots"], results.details[name]["spots"], strict=True
            )
        ]
        for name, record in records.items()
    }
    return render(
        "run.html",
        title=Path(summary["model"]["file"]).name,
        summary=summary,
        leading=leading,
        verdict=worst_verdict(leading.values()),
        worst=min(leading, key=lambda name: safety_factor_of(leading[name])),
        pictures=list(_pictures(summary, folder)),
        turntable=turntable(results, Shape(part, summary, revolve=True), fields),
        side_by_side=_side_by_side(results, part),
        spots=spots,
        details=results.details,
        sweep=_sweep(summary),
        material=toml_text({"material": summary["material"]}),
        specimen=toml_text({"specimen": summary["specimen"]}) if "specimen" in summary else "",
        job_text=job_text,
        circumstances=circumstances(),
    )


def write_run_report(results: ResultData, folder: Path, job_text: str) -> list[str]:
    """With the pictures that are in the folder."""
    return write_report(folder, lambda: _page(results, folder, job_text))
