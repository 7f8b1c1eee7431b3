"""Decide which rows of a sheet or a text are titles, names, units, comments and data."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from fepost.tables.cells import Cell, cell_text, is_number, is_placeholder
from fepost.tables.headings import Heading, is_unit, parse_heading
from fepost_readers.errors import InputError

HEAD_ROWS = 1000
"""The layout is found from this many rows at the top, so the data must begin within them."""

COMMENT_MARKS = ("#", "//", "%", "!")
_TOTALS = re.compile(r"((grand |sub)?totals?|sum|summe|mean|average|mittelwert):?", re.IGNORECASE)
_EXTREMES = re.compile(r"(max|min)(imum)?\.?:?", re.IGNORECASE)
_BEGINS_AS_NUMBER = re.compile(r"\W?\.?\d(?!\s?N)")  # but 2Nf is a name


class Row(NamedTuple):
    """One row of a table."""

    number: int  # from 1, as an editor counts
    cells: Sequence[Cell]

    @property
    def filled(self) -> list[Cell]:
        """The cells that are not blank."""
        return [cell for cell in self.cells if cell != ""]

    @property
    def width(self) -> int:
        """The number of cells, without the blank ones at the end."""
        width = len(self.cells)
        while width and self.cells[width - 1] == "":
            width -= 1
        return width

    @property
    def numeric_columns(self) -> set[int]:
        """The indices of the cells that are numbers."""
        return {index for index, cell in enumerate(self.cells) if is_number(cell)}

    @property
    def has_comment_mark(self) -> bool:
        """Whether the row begins like a comment. A placeholder such as #N/A does not count."""
        first = self.cells[0] if self.cells else ""
        is_marked = isinstance(first, str) and first.startswith(COMMENT_MARKS)
        return is_marked and not is_placeholder(first)


@dataclass(frozen=True)
class Layout:
    """Where the names and the data of a table are."""

    header: Row | None  # the row of names
    headings: list[Heading]
    first_data_row: int  # the number of the first row that may hold data
    numeric_columns: set[int]  # the indices of the columns that mostly hold numbers


def strip_comment_mark(text: str) -> str:
    """Remove comment marks and white space from the beginning of the text."""
    return text.lstrip("#/%! \t")


def _mostly_numeric_columns(rows: list[Row]) -> set[int]:
    """Return the columns that hold a number in most data rows, or else in any of them.

    Only the last run of rows with numbers counts, because titles may hold numbers too.
    """
    run: list[set[int]] = []
    for row in reversed(rows):
        if row.numeric_columns:
            run.append(row.numeric_columns)
        elif run:
            break
    columns = set[int]().union(*run)
    majority = {index for index in columns if 2 * sum(index in each for each in run) > len(run)}
    return majority or columns


def _is_unit_row(row: Row) -> bool:
    """Whether at least half the cells are units or ruled lines, and none is a number except 1."""
    texts = [cell_text(cell) for cell in row.filled]
    unit_count = sum(is_unit(text) or not text.strip("-=") for text in texts)
    has_number = any(is_number(text) and text != "1" for text in texts)
    return 2 * unit_count >= len(texts) and not has_number


def _is_text_row(row: Row) -> bool:
    """Whether the row holds words, and not numbers, mistyped numbers or placeholders."""
    cells = row.filled
    if any(map(is_number, cells)) or all(map(is_placeholder, cells)):
        return False
    is_repeated = len(cells) > 1 and len(set(cells)) == 1
    mistyped_count = sum(bool(_BEGINS_AS_NUMBER.match(str(cell))) for cell in cells)
    return not is_repeated and 2 * mistyped_count <= len(cells)


def _may_be_header(row: Row, numeric_columns: set[int]) -> bool:
    """Whether the row may name the columns. A single cell above several columns is a title."""
    return _is_text_row(row) and (len(row.filled) > 1 or numeric_columns == {row.width - 1})


def _find_header(rows_above: list[Row], numeric_columns: set[int], data_width: int) -> Row | None:
    """Return the last row of names above the data. Failing that, the last comment may hold them."""
    # A column of row numbers is often named #, and such a row is not a comment.
    candidates = [
        row
        for row in rows_above
        if (not row.has_comment_mark or (row.cells[0] == "#" and len(row.filled) > 1))
        and _may_be_header(row, numeric_columns)
    ]
    if candidates:
        return next((row for row in reversed(candidates) if not _is_unit_row(row)), candidates[-1])
    comments = [row for row in rows_above if row.has_comment_mark and not _is_unit_row(row)]
    if not comments:
        return None
    number, cells = comments[-1]
    row = Row(number, [strip_comment_mark(str(cells[0])), *cells[1:]])
    return row if row.width == data_width and _may_be_header(row, numeric_columns) else None


def _layout_with_header(header: Row, rows_above: list[Row], numeric_columns: set[int]) -> Layout:
    """Return the layout below a row of names, which a row of units may follow."""
    next_row = next((row for row in rows_above if row.number > header.number), None)
    units = [""] * header.width
    first_data_row = header.number + 1
    if next_row and _is_unit_row(next_row):
        units[: len(next_row.cells)] = map(cell_text, next_row.cells)
        first_data_row = next_row.number + 1
    headings = [parse_heading(str(header.cells[i]), units[i]) for i in range(header.width)]
    return Layout(header, headings, first_data_row, numeric_columns)


def _first_row_without_header(rows_above: list[Row], first_complete: Row) -> int:
    """Return the number of the first row that may hold data, in a table without names.

    That may be an incomplete row or a comment with numbers, which is then checked with the data.
    """
    for row in rows_above:
        if row.has_comment_mark or _is_text_row(row):
            continue
        has_words = not all(is_number(cell) or is_placeholder(cell) for cell in row.filled)
        if row.numeric_columns and not has_words:
            return row.number
        raise InputError(
            f"row {row.number} is neither a row of names nor a complete row of numbers."
            " Correct it, or put a row of names above the data."
        )
    comments = (row for row in rows_above if row.has_comment_mark and row.numeric_columns)
    return next(comments, first_complete).number


def find_layout(head: Iterable[Row]) -> Layout:
    """Return the layout of a table from its first rows.

    To be sure that no data is lost, only rows above the names and rows without numbers are skipped.
    """
    rows = [row for row in head if row.width]
    uncommented = [row for row in rows if not row.has_comment_mark]
    numeric_columns = _mostly_numeric_columns(uncommented) or _mostly_numeric_columns(rows)
    if not numeric_columns:
        raise InputError("holds no rows of numbers." if rows else "is empty.")
    complete_rows = (
        row
        for row in uncommented
        if numeric_columns <= row.numeric_columns or all(map(is_number, row.filled))
    )
    first = next(complete_rows, None) or next(row for row in reversed(rows) if row.numeric_columns)
    rows_above = [row for row in rows if row.number < first.number]
    if header := _find_header(rows_above, numeric_columns, first.width):
        return _layout_with_header(header, rows_above, numeric_columns)
    return Layout(None, [], _first_row_without_header(rows_above, first), numeric_columns)


def _check_comment(row: Row, layout: Layout) -> None:
    """Refuse a row with a comment mark that may also be data, such as that of the specimen #2."""
    first = str(row.cells[0])
    rest = strip_comment_mark(first)
    has_space = not rest or first.removesuffix(rest).endswith((" ", "\t"))
    has_labels = 0 not in layout.numeric_columns
    if not has_space and has_labels and row.numeric_columns & layout.numeric_columns:
        raise InputError(
            f"row {row.number} begins with '{first:.40}' and may be a comment or data."
            f" Put a space after the {first[0]} of a comment, or remove the {first[0]}."
        )


def is_summary_label(label: Cell, layout: Layout) -> bool:
    """Whether a row with this first cell summarises the others, as a total or a maximum does."""
    if not isinstance(label, str):
        return False
    is_extreme = 0 in layout.numeric_columns and _EXTREMES.fullmatch(label)
    return bool(_TOTALS.fullmatch(label) or is_extreme)


def data_rows(rows: Iterable[Row], layout: Layout) -> Iterator[Row]:
    """Yield the rows of data, without blank rows and comments. A summary row is refused."""
    for row in rows:
        if row.number < layout.first_data_row or not row.width:
            continue
        if is_summary_label(row.cells[0], layout):
            raise InputError(
                f"row {row.number} ('{row.cells[0]}') looks like a summary of the other rows."
                " Delete it, or put # in front."
            )
        if row.has_comment_mark:
            _check_comment(row, layout)
        else:
            yield row
