"""The report of a calibration."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from fepost.view.charts import Panel
from fepost.view.report.pages import provenance, render, write_report
from fepost.view.report.svg_chart import SvgChart
from fepost.view.wording import Record, table_text


def _is_table(value: Any) -> bool:
    """Return whether a value is a list of rows that hold only plain cells."""
    if not isinstance(value, list) or not value or not all(isinstance(row, dict) for row in value):
        return False
    return not any(isinstance(cell, dict | list) for row in value for cell in row.values())


def _tables(summary: Record) -> dict[str, Any]:
    """Return by title whatever this kind of fit lists: its tests, records, roots or intervals."""
    entries = {key: value for key, value in summary.items() if key != "checksums"}
    intervals = entries.get("intervals")
    if isinstance(intervals, dict):
        entries["intervals"] = [{"constant": name, **each} for name, each in intervals.items()]
    return {
        key.replace("_", " ").capitalize(): table_text(value)
        for key, value in entries.items()
        if _is_table(value)
    }


def write_fit_report(
    summary: Record, panels: Sequence[Panel], folder: Path, fit_text: str, material: str
) -> list[str]:
    """Write a fit's report.html, and return any warning. `fit_text` and `material` are TOML."""

    def render_page() -> str:
        return render(
            "fit.html",
            title=f"Fit: {summary['kind']}",
            summary=summary,
            charts=list(map(SvgChart, panels)),
            tables=_tables(summary),
            material=material,
            fit_text=fit_text,
            provenance=provenance(),
        )

    return write_report(folder, render_page)
