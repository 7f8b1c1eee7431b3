"""Parse one table that Mechanical's command Export Text File wrote."""

import csv
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fepost_readers.ansys.listing.rows import Rows, check_row_width, parse_rows
from fepost_readers.errors import InputError
from fepost_readers.source import Array
from fepost_readers.text import read_text

HEADER_SEARCH_LENGTH = 4096  # The header line must begin within this many characters.

# The titles of columns, in English, German and French.
_NODE = r"node(?: ?(?:number|id|no\.?))?|knoten(?:nummer)?|num\w+ d[eu] n\w+d"
_POSITION = r"(?:location|position|coordinate|koordinate|emplacement)"
_LOCATION = re.compile(rf"([xyz])[ -]{_POSITION}|{_POSITION} ([xyz])|([xyz])", re.IGNORECASE)
_NAME_AND_UNIT = re.compile(r"(.*?)\s*(?:[(\[]([^()\[\]]*)[)\]])?")

# A line with a column of nodes. The groups are the separators before and after that column.
_HEADER = re.compile(
    rf'^(?:.*([\t;,]))?[ "]*(?:{_NODE})[ "]*(?:([\t;,]).*)?$', re.IGNORECASE | re.MULTILINE
)
_LETTER_BUT_E = re.compile(r"[^\W\deE]")


@dataclass(frozen=True)
class Column:
    """A column of numbers, with the name and the unit from its title."""

    path: Path
    name: str
    unit: str  # empty if the title has none
    values: Array


@dataclass(frozen=True)
class Export:
    """An exported table, with its columns sorted into node locations and results."""

    rows: Rows
    locations: dict[int, Column]  # by axis, from 0
    results: list[Column]


def _find_header(text: str) -> re.Match[str] | None:
    matches = _HEADER.finditer(text[:HEADER_SEARCH_LENGTH])
    return next((match for match in matches if match[1] or match[2]), None)


def is_export(head: str) -> bool:
    """Return whether the beginning of a file, with its own line endings, is that of an export."""
    return _find_header(head.replace("\r\n", "\n")) is not None


def read_export(path: Path) -> Export:
    """Read the table. Its columns may be separated by tabs, semicolons or commas."""
    text = read_text(path)
    header = _find_header(text)
    if header is None:
        raise InputError(f"{path}: the file has no column Node Number.")
    header_line = text.count("\n", 0, header.start()) + 1
    separator = header[2] or header[1]
    raw_titles = next(csv.reader([header[0].rstrip(f" {separator}")], delimiter=separator))
    titles = [" ".join(unicodedata.normalize("NFKC", title).split()) for title in raw_titles]
    line_numbers, lines = _data_lines(path, text[header.end() + 1 :], header_line + 1, separator)
    used = _numeric_columns(titles, lines[0].split(separator))
    if used != list(range(len(titles))):
        for row, line_number in enumerate(line_numbers):
            words = lines[row].split(separator)
            check_row_width(path, line_number, words, len(titles))
            lines[row] = separator.join(words[index] for index in used)
    export = Export(parse_rows(path, line_numbers, lines, separator, len(used)), {}, [])
    for index, values in zip(used[1:], export.rows.values.T, strict=True):
        title = _NAME_AND_UNIT.fullmatch(titles[index])
        name, unit = title.groups(default="") if title else ("", "")
        column = Column(path, name, unit.strip(), values)
        if location := _LOCATION.fullmatch(name):
            axis = "".join(location.groups(default=""))
            export.locations["xyz".index(axis.lower())] = column
        else:
            export.results.append(column)
    return export


def _numeric_columns(titles: list[str], first_row: list[str]) -> list[int]:
    """Return the index of the node column, followed by those of the other columns of numbers.

    A column is taken as text, and left out, if it begins with text and its title has no unit.
    """
    node_column = int(
        np.argmax([bool(re.fullmatch(_NODE, each, re.IGNORECASE)) for each in titles])
    )
    left_out = {node_column}
    for index, (title, word) in enumerate(zip(titles, first_row, strict=False)):
        if _LETTER_BUT_E.search(word) and not title.endswith((")", "]")):
            left_out.add(index)
    return [node_column, *(index for index in range(len(titles)) if index not in left_out)]


def _data_lines(path: Path, body: str, first_line: int, separator: str) -> tuple[Array, list[str]]:
    """Return the numbers and the text of the non-empty lines, with decimal commas made points."""
    if separator != "," and "," in body:
        if "." in body:
            line_number = first_line + body.count("\n", 0, max(body.find("."), body.find(",")))
            raise InputError(
                f"{path}, line {line_number}: the numbers have both points and commas. Save them "
                "without thousands separators."
            )
        body = body.replace(",", ".")
    lines = body.replace('"', "").split("\n")
    if lines[-1].strip():
        raise InputError(
            f"{path}, line {first_line + len(lines) - 1}: the file ends in this row, which may be "
            "cut short. If it is whole, add a line break."
        )
    blanks = f" \t{separator}"
    kept = [index for index, line in enumerate(lines) if line.strip(blanks)]
    if not kept:
        raise InputError(f"{path}: the table has no rows.")
    return first_line + np.array(kept), [lines[index] for index in kept]
