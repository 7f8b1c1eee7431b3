"""The files that a fit writes."""

import hashlib
import json
import re
import textwrap
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from fepost.core.atomic import (
    keep_aside,
    make_folder,
    replacing,
    text_writer,
    write_text,
    write_together,
)
from fepost.core.toml import toml_text
from fepost.results.writer import REPORT, is_our_report, summary_text
from fepost.view.charts import SIGNATURE, Panel, chart_png

NAMES = MATERIAL, SUMMARY, PICTURE, _ = "material.toml", "fit.json", "fit.png", REPORT


def _seal(body: str) -> str:
    """The first line, by which a later run knows that nobody has edited the rest."""
    digest = hashlib.sha256(body.encode(errors="replace")).hexdigest()[:12]
    return f"# From fepost calibrate ({digest}). In mm and MPa."


def _material_text(summary: dict[str, Any]) -> str:
    notes = [summary["quality"], *(f"Warning: {text}" for text in summary["warnings"])]
    notes = [re.sub(r"[\x00-\x1f\x7f\ud800-\udfff]", " ", note) for note in notes]
    lines = [f"# {line}" for note in notes for line in textwrap.wrap(note, 98)]
    body = "\n".join(lines) + "\n\n" + toml_text({"material": summary["material"]})
    return f"{_seal(body)}\n{body}"


def _is_ours(path: Path) -> bool:
    with suppress(OSError, ValueError, AttributeError):
        if path.name == REPORT:
            return is_our_report(path)
        if path.name == PICTURE:
            return f"Software\0{SIGNATURE}".encode() in path.read_bytes()
        if path.name == SUMMARY:
            return json.loads(path.read_bytes()).keys() >= {"fepost", "kind", "constants"}
        first, body = path.read_text(encoding="utf-8").split("\n", 1)
        return first == _seal(body)
    return False


def _set_aside(path: Path) -> str:
    spare = keep_aside(path)
    return f"{path} was not as an earlier fit left it, and is kept as {spare.name}."


def write_numbers(folder: Path, summary: dict[str, Any]) -> None:
    """Both files are complete before the first takes its place."""
    make_folder(folder)
    text = _material_text(summary)
    present = [folder / name for name in NAMES if (folder / name).is_file()]
    summary["warnings"] += [_set_aside(path) for path in present if not _is_ours(path)]
    texts = {MATERIAL: text, SUMMARY: summary_text(summary)}
    write_together({folder / name: text_writer(each) for name, each in texts.items()})
    for name in (PICTURE, REPORT):  # they show the earlier fit
        with suppress(OSError):
            (folder / name).unlink()


def draw(folder: Path, summary: dict[str, Any], panels: Sequence[Panel], fit_text: str) -> None:
    """The picture, if there are panels, and the report."""
    from fepost.view.report.fit import write_fit_report

    before = len(summary["warnings"])
    values = ",  ".join(f"{n} = {each['value']:.6g}" for n, each in summary["constants"].items())
    lines = textwrap.wrap(values.replace(" = ", "\u00a0=\u00a0"), 135)
    warned = f" Read the warnings in {SUMMARY}." * bool(summary["warnings"])
    try:
        if panels:
            notes = [*lines, summary["quality"] + warned]
            picture = chart_png(f"Fit: {summary['kind']}", panels, notes)
            with replacing(folder / PICTURE) as draft:
                draft.write_bytes(picture)
    except Exception as error:  # no fault of a picture may cost the numbers
        summary["warnings"] += [f"The numbers are saved, but {PICTURE} is not ({error})."]
    material = (folder / MATERIAL).read_text(encoding="utf-8")
    summary["warnings"] += write_fit_report(summary, panels, folder, fit_text, material)
    if len(summary["warnings"]) > before:
        write_text(folder / SUMMARY, summary_text(summary))
