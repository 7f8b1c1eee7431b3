"""The report of a calibration."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from fepost.view.charts import Panel
from fepost.view.report.pages import circumstances, render, write_report
from fepost.view.report.plots import Plot
from fepost.view.wording import table_text


def _is_table(value: Any) -> bool:
    if not isinstance(value, list) or not value or not all(isinstance(row, dict) for row in value):
        return False
    return not any(isinstance(cell, dict | list) for row in value for cell in row.values())


def _tables(summary: dict[str, Any]) -> dict[str, Any]:
    """Whatever this kind of fit lists: its tests, records, roots or intervals."""
    found = {key: value for key, value in summary.items() if key != "checksums"}
    if isinstance(intervals := found.get("intervals"), dict):
        found["intervals"] = [{"constant": name, **each} for name, each in intervals.items()]
    return {
        key.replace("_", " ").capitalize(): table_text(value)
        for key, value in found.items()
        if _is_table(value)
    }


def write_fit_report(
    summary: dict[str, Any], panels: Sequence[Panel], folder: Path, fit_text: str, material: str
) -> list[str]:
    def page() -> str:
        return render(
            "fit.html",
            title=f"Fit: {summary['kind']}",
            summary=summary,
            plots=list(map(Plot, panels)),
            tables=_tables(summary),
            material=material,
            fit_text=fit_text,
            circumstances=circumstances(),
        )

    return write_report(folder, page)
