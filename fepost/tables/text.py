"""Read a table from a text file.

A long table is read in bulk by numpy, but only where that must give the same numbers as the slow
reading of one cell at a time.
"""

import re
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path

import numpy as np

from fepost.core.schema import error_context
from fepost.tables.cells import is_number, unambiguous_marks
from fepost.tables.layout import (
    COMMENT_MARKS,
    HEAD_ROWS,
    Layout,
    Row,
    data_rows,
    find_layout,
    is_summary_label,
)
from fepost.tables.separators import (
    NO_SEPARATOR,
    SPACES,
    declared_separator,
    find_separator,
    split_rows,
)
from fepost.tables.table import DataTable, Grid
from fepost_readers.errors import InputError
from fepost_readers.source import Array
from fepost_readers.text import read_text

_BLANK_OR_COMMENT = re.compile(r"[\s,;|]*$|\s*(#|//|%|!)+(\s|$)")


def _aligned_rows(rows: Iterable[Row], layout: Layout, separator: str) -> Iterator[Row]:
    """Yield the rows, and refuse one whose cells may have slipped into other columns."""
    reference = layout.header
    for row in rows:
        reference = reference or row
        if separator == SPACES or not layout.header:
            fits = row.width == reference.width or len(row.cells) == len(reference.cells)
        else:
            unnamed_cells = row.cells[reference.width :]
            fits = row.width <= len(reference.cells) and not any(map(is_number, unnamed_cells))
        if not fits:
            message = (
                f"row {row.number} ends at column {row.width}, but row {reference.number} ends at"
                f" column {reference.width}."
            )
            if separator == "," and row.width > reference.width:
                message += " Is there a comma in a number?"
            raise InputError(message)
        yield row


def _read_cells(lines: list[str], separator: str, layout: Layout) -> Grid:
    """Split the lines into cells, and check each row."""
    rows = _aligned_rows(data_rows(split_rows(lines, separator), layout), layout, separator)
    grid = Grid.from_rows(rows, len(layout.headings))
    # Programs write a missing value as "" if it is the only one in its row.
    if len(grid.columns) == 1 and '""' in lines[: grid.row_numbers[-1]]:
        number = lines.index('""') + 1
        raise InputError(f"row {number}, column 1: the cell is empty.")
    return grid


def _load_records(lines: list[str], separator: str, types: list[type]) -> Array | None:
    """Return a record for each line that is not empty, or None if numpy cannot read them so.

    The fields of a record are named "0", "1", and so on.
    """
    try:
        records = np.loadtxt(
            lines,
            dtype=[(str(index), each) for index, each in enumerate(types)],
            delimiter={SPACES: None, NO_SEPARATOR: ";"}.get(separator, separator),
            comments=None,
            quotechar='"',
            ndmin=1,
        )
    except (ValueError, TypeError):
        return None
    return records if len(records) in (len(lines), len(lines) - lines.count("")) else None


def _with_decimal_points(
    lines: list[str], separator: str, layout: Layout, head: Grid
) -> list[str] | None:
    """Return the lines with a point as their decimal mark, or None if the mark is in doubt."""
    marks = unambiguous_marks(chain(*head.columns))
    if marks == {","} and separator != ",":
        numbers = (cell for index in layout.numeric_columns for cell in head.columns[index])
        if any("." in str(cell) for cell in numbers):
            return None
        # A point becomes a middle dot, so that numpy refuses a later number that has one.
        return "\n".join(lines).replace(".", "\u00b7").replace(",", ".").split("\n")
    if "," in marks or (separator == ";" and not marks and any("." in line for line in lines)):
        return None
    return lines


def _read_in_bulk(lines: list[str], separator: str, layout: Layout, head: Grid) -> dict[int, Array]:
    """Return the numeric columns of a regular table by index, or none if it is not regular.

    `head` holds the cells of the first rows, which show the type of each column.
    """
    body = _with_decimal_points(lines[layout.first_data_row - 1 :], separator, layout, head)
    if body is None:
        return {}
    numeric = [i for i in layout.numeric_columns if all(map(is_number, head.columns[i]))]
    if not numeric:
        return {}
    first_row = next(split_rows([lines[head.row_numbers[0] - 1]], separator))
    width = max(len(first_row.cells), len(head.columns))
    types: list[type] = [float if index in numeric else object for index in range(width)]
    records = _load_records(body, separator, types)
    if records is None:
        body = [line for line in body if not _BLANK_OR_COMMENT.match(line)]
        records = _load_records(body, separator, types)
    if records is None:
        return {}
    # Cells beyond the last column, comments and totals all need the checks of the slow reading.
    extra_columns = range(len(layout.headings) or len(head.columns), width)
    if any(str(cell).strip() for index in extra_columns for cell in set(records[str(index)])):
        return {}
    labels = () if 0 in numeric else map(str.strip, set(records["0"]))
    if any(label.startswith(COMMENT_MARKS) or is_summary_label(label, layout) for label in labels):
        return {}
    return {index: records[str(index)] for index in numeric}


def _read_lines(path: Path) -> list[str]:
    """Return the lines of a file, without a byte-order mark or end-of-file characters."""
    text = read_text(path).lstrip("\ufeff").rstrip("\x1a\0\n")
    if "\0" in text:
        raise InputError(f"{path}: this is not a table in text, xlsx or npy.")
    return text.split("\n")


def read_text_table(path: Path) -> DataTable:
    """Read a text table, and find its separator and its layout from the first rows."""
    lines = _read_lines(path)
    with error_context(path):
        separator = declared_separator(lines[0])
        if separator:
            lines[0] = ""
        first_lines = lines[:HEAD_ROWS]
        separator = separator or find_separator(first_lines)
        layout = find_layout(split_rows(first_lines, separator))
        head = _read_cells(first_lines, separator, layout)
    # Semicolons are usual in countries where a point separates thousands.
    point_is_decimal = separator != ";"
    if len(lines) <= HEAD_ROWS:
        return DataTable.from_grid(str(path), layout.headings, head, point_is_decimal)

    def make_grid() -> Grid:
        with error_context(path):
            return _read_cells(lines, separator, layout)

    columns = _read_in_bulk(lines, separator, layout, head)
    if not columns:
        return DataTable.from_grid(str(path), layout.headings, make_grid(), point_is_decimal)
    shape = len(next(iter(columns.values()))), len(head.columns)
    return DataTable(str(path), layout.headings, shape, make_grid, columns, point_is_decimal)
