import sys
from itertools import groupby
from typing import Annotated, Any

from rich.text import Text
from typer import Argument, Exit

from fepost.cli.options import Json, Threads
from fepost.cli.terminal import progress_bar, say, show_table

_STYLES = {"reproduced": "green", "missed": "bold red", "shown": "yellow"}
_VALUES = ("measured", "printed", "reference", "ours")


def _cells(row: dict[str, Any], reasons: list[str]) -> dict[str, Any]:
    """By heading. None where the row has no value."""
    unit, deviation = "" if row["absolute"] else " %", row["deviation"]
    note = f" ({reasons.index(row['reason']) + 1})" if row["reason"] else ""
    return {
        "Case": row["case"],
        **{key.capitalize(): None if row[key] is None else f"{row[key]:.5g}" for key in _VALUES},
        "Deviation": None if deviation is None else f"{deviation:+z.{2 if unit else 3}f}{unit}",
        "Within": None if row["tolerance"] is None else f"{row['tolerance']:g}{unit}",
        "Status": Text(row["status"] + note, _STYLES[row["status"]]),
    }


def _show(paper: dict[str, Any]) -> None:
    """A table leaves out the columns that it has no value for."""
    say(paper["title"], style="bold")
    reasons = list(dict.fromkeys(row["reason"] for row in paper["rows"] if row["reason"]))
    for table, rows in groupby(paper["rows"], lambda row: row["table"]):
        cells = [_cells(row, reasons) for row in rows]
        heads = [head for head in cells[0] if head == "Ours" or any(row[head] for row in cells)]
        say(f"\n{table}")
        lines = [[row[head] or "-" for head in heads] for row in cells]
        show_table(heads, lines, right=range(1, len(heads) - 1))
    say("".join(f"\n({number}) {text}" for number, text in enumerate(reasons, start=1)) + "\n")


def validate(
    papers: Annotated[
        list[str] | None,
        Argument(
            help="energy, localization, fracture-plane, critical-distance or affected-depth."
            " Default: all.",
            show_default=False,
        ),
    ] = None,
    json: Json = False,
    threads: Threads = None,
) -> None:
    """Compute the tables of five papers again. Exits with 1 if a row misses its tolerance."""
    from fepost.results.writer import summary_text
    from fepost.validation import run

    with progress_bar() as progress:
        outcome = run.validate(papers or [], threads, progress)
    if json:
        sys.stdout.write(summary_text(outcome))
    else:
        for paper in outcome["papers"].values():
            _show(paper)
        say(
            f"Rows reproduced: {outcome['reproduced']}. Outside their tolerance:"
            f" {outcome['missed']}. Only shown, each with its reason: {outcome['shown']}."
        )
    raise Exit(1 if outcome["missed"] else 0)
