"""The table of checks that stands under the verdict of a report."""

from collections import defaultdict
from typing import NamedTuple

from fepost.view.wording import Record

_STATUS_ORDER = ("failed", "accepted", "not-checked", "passed")


class CheckRow(NamedTuple):
    code: str
    status: str
    message: str
    remedy: str | None
    names: list[str]  # of the assessments with this outcome, or empty if all have it


def check_rows(records: dict[str, Record]) -> list[CheckRow]:
    """Return one row for each distinct outcome of a check, the failed ones first."""
    names_by_outcome = defaultdict(list)
    for name, record in records.items():
        for check in record["checks"]:
            outcome = (check["code"], check["status"], check["message"], check["remedy"])
            names_by_outcome[outcome].append(name)
    rows = [
        CheckRow(*outcome, names if len(names) < len(records) else [])
        for outcome, names in names_by_outcome.items()
    ]
    codes = list(dict.fromkeys(row.code for row in rows))
    return sorted(rows, key=lambda row: (_STATUS_ORDER.index(row.status), codes.index(row.code)))
