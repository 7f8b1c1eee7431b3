"""A summary as tables: of its cases, and of its hot spots."""

import csv
import io
import json
import math
from collections.abc import Iterable, Sequence
from typing import Any

from fepost.core.file_names import as_text

Row = dict[str, Any]
_RESULTS = ("verdict", "utilisation", "safety_factor", "life", "strength", "mean_at_strength")


class Rows(list[Row]):
    """A list that a notebook shows as a table."""

    def __init__(self, table: Iterable[Row] = (), own_keys: Sequence[str] = ()) -> None:
        super().__init__(table)
        self._own_keys = own_keys

    def _repr_html_(self) -> str:
        from fepost.view.report.notebook import table_html

        return table_html(self, self._own_keys)


def _results(record: Row, keys: Sequence[str]) -> Row:
    results = {key: record[key] for key in keys if key in record}
    if record["damage"] is None:
        del results["life"]
    return results | {k: math.inf for k in ("safety_factor", "life") if results.get(k, 0) is None}


def spot_rows(summary: dict[str, Any]) -> list[Row]:
    return [
        {"assessment": name, "rank": rank, "node": spot["node"]}
        | dict(zip("xyz", spot["position"], strict=True))
        | _results(spot, _RESULTS)
        for name, record in summary["assessments"].items()
        for rank, spot in enumerate(record["hotspots"], start=1)
    ]


def rows(summary: dict[str, Any]) -> list[Row]:
    """One for each case and assessment. A case that failed has its ``error``."""
    found = []
    for number, case in enumerate(summary.get("sweep", {"cases": [summary]})["cases"], start=1):
        start = {"case": number, **case.get("values", {})}
        factors = {k: v for k, v in case.get("specimen", {}).items() if k.startswith("kt_")}
        found += [start | {"error": case["error"]}] if "error" in case else []
        for name, record in case.get("assessments", {}).items():
            results = _results(record, (*_RESULTS, "roots"))
            found.append(start | {"assessment": name} | factors | results)
    return found


def _cell(value: Any) -> Any:
    if isinstance(value, list | tuple | dict):
        return json.dumps(value, ensure_ascii=False)
    return as_text(value) if isinstance(value, str) else value


def columns(table: list[Row]) -> list[str]:
    return sorted(
        dict.fromkeys(key for row in table for key in row), key=lambda key: key == "error"
    )


def csv_text(table: list[Row]) -> str:
    text = io.StringIO()
    writer, heads = csv.writer(text), columns(table)
    writer.writerows(
        [map(_cell, heads), *([_cell(row.get(key)) for key in heads] for row in table)]
    )
    return text.getvalue()
