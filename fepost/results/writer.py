"""The files of numbers that a run writes."""

import csv
import io
import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from fepost.core.atomic import keep_aside, make_folder, remove_drafts, text_writer, write_together
from fepost.core.file_names import as_text, file_stem
from fepost.model import hdf5
from fepost.results.data import ResultData
from fepost.results.tables import csv_text, rows
from fepost.results.vtu import write_vtu
from fepost_readers.errors import InputError

NUMBER_FILES = ("summary.json", "hotspots.csv", "results.vtu", "results.h5")
SWEEP_TABLE, SWEEP_PICTURE = "sweep.csv", "sweep.png"
REPORT, REPORT_MARK = "report.html", '<meta name="generator" content="fepost">'
_VALUES = ("utilisation", "safety_factor", "equivalent", "life", "damage")
_PICTURES = {  # each kind, and the key of a record that calls for it
    "map": "utilisation",
    "section": "section",
    "depth": "max_affected_depth",
    "life": "min_life",
    "loop": "loop",
    "rainflow": "history",
}

Records = Mapping[str, Mapping[str, Any]]


def pictures(records: Records) -> list[tuple[str, str]]:
    """The assessment and the kind of each picture that the records have the data for."""
    return [
        (name, kind) for name in records for kind, key in _PICTURES.items() if key in records[name]
    ]


def picture_path(folder: Path, name: str, kind: str = "map") -> Path:
    """The map bears the bare name, unless that could be another assessment's picture."""
    stem = file_stem(name)
    is_bare = kind == "map" and Path(stem).suffix[1:].casefold() not in _PICTURES
    return folder / (f"{stem}.png" if is_bare else f"{stem}.{kind}.png")


def _further_paths(folder: Path, summary: dict[str, Any]) -> list[Path]:
    """The files that only some runs write."""
    of_sweep = [folder / SWEEP_TABLE, folder / SWEEP_PICTURE] * ("sweep" in summary)
    return [*(picture_path(folder, *each) for each in pictures(summary["assessments"])), *of_sweep]


def output_paths(folder: Path, names: Iterable[str], is_sweep: bool) -> list[Path]:
    """All that a run with these assessments may write."""
    drawn = (picture_path(folder, name, kind) for name in names for kind in _PICTURES)
    return [
        *(folder / name for name in NUMBER_FILES + (SWEEP_TABLE, SWEEP_PICTURE) * is_sweep),
        folder / REPORT,
        *drawn,
    ]


def summary_text(summary: dict[str, Any]) -> str:
    return json.dumps(summary, indent=2, allow_nan=False) + "\n"


def _hotspot_table(summary: dict[str, Any]) -> str:
    text = io.StringIO()
    table = csv.writer(text)
    table.writerow(
        ["assessment", "rank", "node", *"xyz", *_VALUES, *(f"normal_{a}" for a in "xyz")]
    )
    for name, record in summary["assessments"].items():
        for rank, spot in enumerate(record["hotspots"], start=1):
            endless = {"safety_factor": "inf", "life": "" if spot["damage"] is None else "inf"}
            values = [endless.get(key, "") if spot[key] is None else spot[key] for key in _VALUES]
            place = [as_text(name), rank, spot["node"], *spot["position"]]
            table.writerow([*place, *values, *(spot["normal"] or [""] * 3)])
    return text.getvalue()


def _earlier_paths(folder: Path) -> list[Path]:
    """Those of the run that is about to be replaced, which would no longer match the numbers."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        return _further_paths(folder, json.loads((folder / "summary.json").read_bytes()))
    return []


def is_our_report(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        return REPORT_MARK.encode() in file.read(400)
    return False


def set_aside(folder: Path, summary: dict[str, Any]) -> list[str]:
    """Rename files of others that bear the name of an output, and say so."""
    is_ours = hdf5.kind_of(folder / "results.h5") == hdf5.RESULTS
    numbers = [folder / name for name in NUMBER_FILES]
    known = [*numbers, *_earlier_paths(folder)] * is_ours
    known += [folder / REPORT] * is_our_report(folder / REPORT)
    notes = []
    for path in [*numbers, folder / REPORT, *_further_paths(folder, summary)]:
        if path.is_file() and path not in known:
            spare = keep_aside(path)
            notes.append(f"{path} was not from an earlier run, and is kept as {spare.name}.")
    return notes


def write_numbers(results: ResultData, folder: Path) -> None:
    writers = {
        "results.h5": results.write,
        "results.vtu": lambda path: write_vtu(path, results.mesh, results.fields_with_values()),
        "hotspots.csv": text_writer(_hotspot_table(results.summary)),
        **(
            {SWEEP_TABLE: text_writer(csv_text(rows(results.summary)))}
            if "sweep" in results.summary
            else {}
        ),
        "summary.json": text_writer(summary_text(results.summary)),
    }
    stale = [path for path in _earlier_paths(folder) if path.name not in writers]
    stale += [folder / REPORT] * is_our_report(folder / REPORT)
    make_folder(folder)
    remove_drafts(folder)
    write_together({folder / name: write for name, write in writers.items()})
    for path in stale:
        try:
            path.unlink(missing_ok=True)
        except OSError as error:
            raise InputError(
                f"{path}: this file of the run before cannot be removed ({error.strerror})."
            ) from None
