"""Write the files of a fit, and keep a copy of any file of the user's that is in the way."""

import hashlib
import json
import re
import textwrap
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from fepost.core.atomic import (
    atomic_write,
    make_folder,
    rename_to_backup,
    text_writer,
    write_text,
    write_together,
)
from fepost.core.toml import toml_text
from fepost.results.writer import REPORT, is_our_report, summary_text
from fepost.view.charts import Panel
from fepost.view.figures.chart_picture import SIGNATURE, chart_png

_MATERIAL = "material.toml"
_SUMMARY = "fit.json"
_PICTURE = "fit.png"
FILE_NAMES = (_MATERIAL, _SUMMARY, _PICTURE, REPORT)

_ILLEGAL_IN_COMMENT = r"[\x00-\x1f\x7f\ud800-\udfff]"  # control characters and surrogates


def _checksum_line(body: str) -> str:
    """Return the first line of material.toml, which tells a later fit that the rest is unedited."""
    digest = hashlib.sha256(body.encode(errors="replace")).hexdigest()[:12]
    return f"# From fepost calibrate ({digest}). In mm and MPa."


def _material_text(summary: dict[str, Any]) -> str:
    """Return the text of material.toml, with the quality and the warnings as comments."""
    notes = [summary["quality"], *(f"Warning: {text}" for text in summary["warnings"])]
    notes = [re.sub(_ILLEGAL_IN_COMMENT, " ", note) for note in notes]
    comments = [f"# {line}" for note in notes for line in textwrap.wrap(note, width=98)]
    body = "\n".join(comments) + "\n\n" + toml_text({"material": summary["material"]})
    return f"{_checksum_line(body)}\n{body}"


def _is_from_earlier_fit(path: Path) -> bool:
    """Tell whether a fit wrote this file, so that it may be replaced."""
    with suppress(OSError, ValueError, AttributeError):
        if path.name == REPORT:
            return is_our_report(path)
        if path.name == _PICTURE:
            return f"Software\0{SIGNATURE}".encode() in path.read_bytes()
        if path.name == _SUMMARY:
            return json.loads(path.read_bytes()).keys() >= {"fepost", "kind", "constants"}
        first_line, body = path.read_text(encoding="utf-8").split("\n", 1)
        return first_line == _checksum_line(body)
    return False


def write_numbers(folder: Path, summary: dict[str, Any]) -> None:
    """Write material.toml and fit.json. Both are complete before either replaces an earlier file.

    A warning is added to `summary` for each file of the user's that had to be moved aside.
    """
    make_folder(folder)
    material_text = _material_text(summary)
    for name in FILE_NAMES:
        path = folder / name
        if path.is_file() and not _is_from_earlier_fit(path):
            backup = rename_to_backup(path)
            summary["warnings"].append(
                f"{path} was edited, or was not written by a fit. It is kept as {backup.name}."
            )
    texts = {_MATERIAL: material_text, _SUMMARY: summary_text(summary)}
    write_together({folder / name: text_writer(text) for name, text in texts.items()})
    for name in (_PICTURE, REPORT):  # they would show the earlier fit
        with suppress(OSError):
            (folder / name).unlink()


def _caption(summary: dict[str, Any]) -> list[str]:
    """Return the lines below the picture. No-break spaces keep each name beside its value."""
    constants = summary["constants"].items()
    values = ",  ".join(f"{name}\u00a0=\u00a0{each['value']:.6g}" for name, each in constants)
    quality = summary["quality"]
    if summary["warnings"]:
        quality += f" Read the warnings in {_SUMMARY}."
    return [*textwrap.wrap(values, width=135), quality]


def write_picture_and_report(
    folder: Path, summary: dict[str, Any], panels: Sequence[Panel], fit_text: str
) -> None:
    """Write fit.png, if there are panels, and the report. A failure only adds a warning."""
    from fepost.view.report.fit import write_fit_report

    warnings = summary["warnings"]
    saved_count = len(warnings)
    try:
        if panels:
            picture = chart_png(f"Fit: {summary['kind']}", panels, _caption(summary))
            with atomic_write(folder / _PICTURE) as draft:
                draft.write_bytes(picture)
    except Exception as error:  # a fault in a picture must never cost the user the numbers
        warnings.append(f"The numbers are saved, but {_PICTURE} is not ({error}).")
    material_text = (folder / _MATERIAL).read_text(encoding="utf-8")
    warnings += write_fit_report(summary, panels, folder, fit_text, material_text)
    if len(warnings) > saved_count:
        write_text(folder / _SUMMARY, summary_text(summary))
