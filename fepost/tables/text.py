"""Tables in text. Long ones are read in bulk, where that must give what each cell would."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from fepost.core.schema import error_context
from fepost.tables.cells import evident_marks, is_number
from fepost.tables.layout import (
    COMMENT_MARKS,
    HEAD_ROWS,
    Layout,
    Row,
    data_rows,
    find_layout,
    is_total,
)
from fepost.tables.separators import (
    NOTHING,
    SPACES,
    declared_separator,
    find_separator,
    split_rows,
)
from fepost.tables.table import DataTable, Grid
from fepost_readers.errors import InputError
from fepost_readers.source import Array
from fepost_readers.text import read_text

_NO_DATA = re.compile(r"[\s,;|]*$|\s*(#|//|%|!)+(\s|$)")


def _aligned(rows: Iterable[Row], layout: Layout, separator: str) -> Iterator[Row]:
    """Refuses a row whose cells may have slipped into other columns."""
    model = layout.header
    for row in rows:
        model = model or row
        if separator == SPACES or not layout.header:
            fits = row.width == model.width or len(row.cells) == len(model.cells)
        else:
            beyond = row.cells[model.width :]
            fits = row.width <= len(model.cells) and not any(map(is_number, beyond))
        if not fits:
            hint = " Is there a comma in a number?" * (separator == "," and row.width > model.width)
            raise InputError(
                f"row {row.number} ends at column {row.width}, but row {model.number} at column"
                f" {model.width}.{hint}"
            )
        yield row


def _grid(lines: list[str], separator: str, layout: Layout) -> Grid:
    rows = _aligned(data_rows(split_rows(lines, separator), layout), layout, separator)
    grid = Grid.of(rows, len(layout.headings))
    if len(grid.columns) == 1 and '""' in lines[: grid.row_numbers[-1]]:
        # This is how programs write a missing value where it is the only one in its row.
        row = lines.index('""') + 1
        raise InputError(f"row {row}, column 1: the cell is empty.")
    return grid


def _load(body: list[str], separator: str, kinds: list[type]) -> Array | None:
    """A record for each line that is not empty."""
    try:
        records = np.loadtxt(
            body,
            dtype=[(str(at), kind) for at, kind in enumerate(kinds)],
            delimiter={SPACES: None, NOTHING: ";"}.get(separator, separator),
            comments=None,
            quotechar='"',
            ndmin=1,
        )
    except (ValueError, TypeError):
        return None
    return records if len(records) in (len(body), len(body) - body.count("")) else None


def _in_bulk(body: list[str], separator: str, layout: Layout, head: Grid) -> dict[int, Array]:
    """The numeric columns of a regular table. Nothing, if its cells need a closer look."""
    found = set[str]().union(*map(evident_marks, head.columns))
    first = body[head.row_numbers[0] - layout.first_row]
    if found == {","} and separator != ",":
        text = "\n".join(body)
        if "." in text and any("." in str(c) for at in layout.numeric for c in head.columns[at]):
            return {}
        body = text.replace(".", "\u00b7").replace(",", ".").split("\n")
    elif "," in found or (separator == ";" and not found and any("." in line for line in body)):
        return {}
    count = max(len(next(split_rows([first], separator)).cells), len(head.columns))
    numeric = [at for at in layout.numeric if all(map(is_number, head.columns[at]))]
    kinds: list[type] = [float if at in numeric else object for at in range(count)]
    records = _load(body, separator, kinds) if numeric else None
    if records is None and numeric:
        records = _load([line for line in body if not _NO_DATA.match(line)], separator, kinds)
    if records is None:
        return {}
    spare = range(len(layout.headings) or len(head.columns), count)
    if any(any(str(cell).strip() for cell in set(records[str(at)])) for at in spare):
        return {}
    labels = () if 0 in numeric else map(str.strip, set(records["0"]))
    if any(label.startswith(COMMENT_MARKS) or is_total(label, layout) for label in labels):
        return {}
    return {at: records[str(at)] for at in numeric}


def _lines(path: Path) -> list[str]:
    text = read_text(path).lstrip("\ufeff").rstrip("\x1a\0\n")
    if "\0" in text:
        raise InputError(f"{path}: this is not a table in text, xlsx or npy.")
    return text.split("\n")


def read_text_table(path: Path) -> DataTable:
    lines = _lines(path)
    with error_context(path):
        if separator := declared_separator(lines[0]):
            lines[0] = ""
        first_lines = lines[:HEAD_ROWS]
        separator = separator or find_separator(first_lines)
        layout = find_layout(split_rows(first_lines, separator))
        head = _grid(first_lines, separator, layout)

    def grid() -> Grid:
        with error_context(path):
            return _grid(lines, separator, layout) if len(lines) > HEAD_ROWS else head

    trusts_points = separator != ";"  # semicolons come from where a point groups thousands
    body = lines[layout.first_row - 1 :]
    if len(lines) > HEAD_ROWS and (ready := _in_bulk(body, separator, layout, head)):
        shape = len(next(iter(ready.values()))), len(head.columns)
        return DataTable(str(path), layout.headings, shape, grid, ready, trusts_points)
    return DataTable.of(str(path), layout.headings, grid(), trusts_points)
