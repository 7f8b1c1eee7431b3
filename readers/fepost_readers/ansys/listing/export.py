"""One table that Mechanical's Export Text File wrote."""

import csv
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fepost_readers.ansys.listing.rows import Rows, parse_rows
from fepost_readers.errors import InputError
from fepost_readers.source import Array
from fepost_readers.text import read_text

_NODE = r"node(?: ?(?:number|id|no\.?))?|knoten(?:nummer)?|num\w+ d[eu] n\w+d"
_HEADER = re.compile(
    rf'^(?:.*([\t;,]))?[ "]*(?:{_NODE})[ "]*(?:([\t;,]).*)?$', re.IGNORECASE | re.MULTILINE
)
_PLACE = r"(?:location|position|coordinate|koordinate|emplacement)"
_LOCATION = re.compile(rf"([xyz])[ -]{_PLACE}|{_PLACE} ([xyz])|([xyz])", re.IGNORECASE)
_COLUMN = re.compile(r"(.*?)\s*(?:[(\[]([^()\[\]]*)[)\]])?")
HEAD = 4096  # characters within which the header must begin


@dataclass(frozen=True)
class Column:
    name: str
    unit: str
    index: int  # in the values of the rows


@dataclass(frozen=True)
class Export:
    rows: Rows
    locations: dict[int, Column]  # by axis
    results: list[Column]


def _header(text: str) -> re.Match[str] | None:
    return next((found for found in _HEADER.finditer(text[:HEAD]) if found[1] or found[2]), None)


def is_export(head: str) -> bool:
    """``head`` has the line ends of the file."""
    return _header(head.replace("\r\n", "\n")) is not None


def read_export(path: Path) -> Export:
    text = read_text(path)
    header = _header(text)
    if header is None:
        raise InputError(f"{path}: the file has no column Node Number.")
    line, separator = text.count("\n", 0, header.start()) + 1, header[2] or header[1]
    cells = next(csv.reader([header[0].rstrip(f" {separator}")], delimiter=separator))
    names = [" ".join(unicodedata.normalize("NFKC", cell).split()) for cell in cells]
    lines, texts = _body(path, text[header.end() + 1 :], line + 1, separator)
    used = _used_columns(names, texts[0].split(separator))
    if used != list(range(len(names))):
        pairs = zip(lines, texts, strict=True)
        texts = [_picked(path, *pair, separator, used, len(names)) for pair in pairs]
    export = Export(parse_rows(path, lines, texts, separator, len(used)), {}, [])
    for index, at in enumerate(used[1:]):
        found = _COLUMN.fullmatch(names[at])
        column = (
            Column(found[1], (found[2] or "").strip(), index) if found else Column("", "", index)
        )
        if axis := _LOCATION.fullmatch(column.name):
            export.locations["xyz".index(axis[axis.lastindex or 0].lower())] = column
        else:
            export.results.append(column)
    return export


def _used_columns(names: list[str], first_row: list[str]) -> list[int]:
    """That of the nodes, and then the others but for remarks: text under a name without a unit."""
    node = max(
        range(len(names)), key=lambda at: bool(re.fullmatch(_NODE, names[at], re.IGNORECASE))
    )
    remarks = {
        at
        for at, (name, cell) in enumerate(zip(names, first_row, strict=False))
        if re.search(r"[^\W\deE]", cell) and not name.endswith((")", "]"))
    }
    return [node, *(at for at in range(len(names)) if at != node and at not in remarks)]


def _picked(path: Path, line: int, text: str, separator: str, used: list[int], width: int) -> str:
    cells = text.split(separator)
    if len(cells) < width or "".join(cells[width:]).strip():
        raise InputError(f"{path}, line {line}: the row has {len(cells)} entries, not {width}.")
    return separator.join(cells[at] for at in used)


def _body(path: Path, body: str, first: int, separator: str) -> tuple[Array, list[str]]:
    """The numbers of the lines that are not empty, and their text with decimal points."""
    if separator != "," and "," in body:
        if "." in body:
            line = first + body.count("\n", 0, max(body.find("."), body.find(",")))
            raise InputError(
                f"{path}, line {line}: the numbers have both points and commas. Save them without "
                "thousands separators."
            )
        body = body.replace(",", ".")
    texts = body.replace('"', "").split("\n")
    if texts[-1].strip():
        raise InputError(
            f"{path}, line {first + len(texts) - 1}: the file ends in this row, which may be cut "
            "short. If it is whole, add a line break."
        )
    blank = f" \t{separator}"
    kept = [index for index, text in enumerate(texts) if text.strip(blank)]
    if not kept:
        raise InputError(f"{path}: the table has no rows.")
    return first + np.array(kept), [texts[at] for at in kept]
