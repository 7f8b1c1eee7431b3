"""`fepost validate`: recompute published tables, and show how closely fepost reproduces them."""

import sys
from itertools import groupby
from typing import Annotated, Any

from rich.text import Text
from typer import Argument, Exit

from fepost.cli.options import AsJson, Threads
from fepost.cli.terminal import progress_bar, say, show_table

_STATUS_STYLES = {"reproduced": "green", "missed": "bold red", "shown": "yellow"}
_VALUE_KEYS = ("measured", "printed", "reference", "ours")


def _format(value: float | None, spec: str, unit: str = "") -> str | None:
    return None if value is None else f"{value:{spec}}{unit}"


def _row_cells(row: dict[str, Any], footnotes: list[str]) -> dict[str, Any]:
    """Return the cells of a row by their headings, with None where the row has no value."""
    unit = "" if row["absolute"] else " %"
    status = row["status"]
    if row["reason"]:
        status += f" ({footnotes.index(row['reason']) + 1})"
    return {
        "Case": row["case"],
        **{key.capitalize(): _format(row[key], ".5g") for key in _VALUE_KEYS},
        "Deviation": _format(row["deviation"], "+z.3f" if row["absolute"] else "+z.2f", unit),
        "Within": _format(row["tolerance"], "g", unit),
        "Status": Text(status, _STATUS_STYLES[row["status"]]),
    }


def _show_paper(paper: dict[str, Any]) -> None:
    """Print the tables of a paper without their empty columns, and then its footnotes."""
    say(paper["title"], style="bold")
    footnotes = list(dict.fromkeys(row["reason"] for row in paper["rows"] if row["reason"]))
    for title, group in groupby(paper["rows"], lambda row: row["table"]):
        rows = [_row_cells(row, footnotes) for row in group]
        headings = [each for each in rows[0] if each == "Ours" or any(row[each] for row in rows)]
        say(f"\n{title}")
        cells = [[row[heading] or "-" for heading in headings] for row in rows]
        show_table(headings, cells, right_aligned=range(1, len(headings) - 1))
    say("".join(f"\n({number}) {text}" for number, text in enumerate(footnotes, start=1)) + "\n")


def validate(
    papers: Annotated[
        list[str] | None,
        Argument(
            help="The papers to check: energy, localization, fracture-plane, critical-distance or"
            " affected-depth. Default: all of them.",
            show_default=False,
        ),
    ] = None,
    as_json: AsJson = False,
    threads: Threads = None,
) -> None:
    """Check fepost against the tables of five published papers.

    Each table is computed again and compared with the printed values. The exit status is 1 if a row
    is outside its tolerance.
    """
    from fepost.results.writer import summary_text
    from fepost.validation import run

    with progress_bar() as progress:
        summary = run.validate(papers or [], threads, progress)
    if as_json:
        sys.stdout.write(summary_text(summary))
    else:
        for paper in summary["papers"].values():
            _show_paper(paper)
        say(
            f"Rows reproduced: {summary['reproduced']}. Outside their tolerance:"
            f" {summary['missed']}. Only shown, each with its reason: {summary['shown']}."
        )
    raise Exit(1 if summary["missed"] else 0)
