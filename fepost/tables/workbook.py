"""Read a table from an Excel workbook."""

import io
import re
import warnings
from pathlib import Path
from typing import Any

from fepost.core.schema import error_context
from fepost.tables.cells import Cell
from fepost.tables.layout import HEAD_ROWS, Row, data_rows, find_layout
from fepost.tables.table import DataTable, Grid
from fepost_readers.errors import InputError, match_name

# The values of `data_type` in openpyxl.
_FORMULA = "f"
_NUMBER = "n"


def _as_cell(excel_cell: Any) -> Cell:
    """Return the content of a cell. A percentage becomes text, with the number that Excel shows."""
    content = excel_cell.value
    if isinstance(content, bool) or not isinstance(content, int | float):
        return "" if content is None else str(content).strip()
    # A cell that shows 0.5% holds 0.005. A quoted or escaped % in its format is only a label.
    if "%" in re.sub(r'"[^"]*"|\\.', "", excel_cell.number_format or ""):
        return f"{100 * content:.14e}%"
    return float(content)


def _open_workbook(data: bytes, saved_values: bool = True) -> Any:
    """Open a workbook. With `saved_values`, a formula is replaced by its last result."""
    import openpyxl

    return openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=saved_values)


def _excel_rows(data: bytes, name: str, saved_values: bool) -> list[Any]:
    sheet = _open_workbook(data, saved_values)[name]
    sheet.reset_dimensions()  # some programs declare too few rows
    return list(sheet.iter_rows())


def _read_sheet(data: bytes, name: str) -> list[Row]:
    """Return the rows of a sheet. A formula that has never been computed is refused."""
    typed_rows = _excel_rows(data, name, saved_values=False)
    has_formulas = any(cell.data_type == _FORMULA for row in typed_rows for cell in row)
    saved_rows = _excel_rows(data, name, saved_values=True) if has_formulas else typed_rows
    rows = []
    for number, (typed_row, saved_row) in enumerate(zip(typed_rows, saved_rows, strict=True), 1):
        for column, (typed, saved) in enumerate(zip(typed_row, saved_row, strict=True), 1):
            if typed.data_type == _FORMULA and saved.value is None and saved.data_type == _NUMBER:
                raise InputError(
                    f"row {number}, column {column} holds a formula without a saved value. Open the"
                    " workbook in a spreadsheet program and save it."
                )
        rows.append(Row(number, [_as_cell(cell) for cell in saved_row]))
    return rows


def _select_sheet(data: bytes, name: str | None) -> tuple[str, list[Row]]:
    """Return the title and the rows of the named sheet, or of the only visible one with numbers."""
    sheets = _open_workbook(data).worksheets
    if name is not None:
        title = match_name(name, (sheet.title for sheet in sheets), "sheet")
        return title, _read_sheet(data, title)
    visible = {
        sheet.title: _read_sheet(data, sheet.title)
        for sheet in sheets
        if sheet.sheet_state == "visible"
    }
    titles = [title for title, rows in visible.items() if any(row.numeric_columns for row in rows)]
    if len(titles) > 1:
        raise InputError(f"the sheets {', '.join(titles)} all hold numbers. Name one with `sheet`.")
    if not titles:
        raise InputError("no sheet holds numbers.")
    return titles[0], visible[titles[0]]


def read_workbook(path: Path, sheet: str | None) -> DataTable:
    """Read one sheet of an xlsx file as a table."""
    with error_context(path), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
        try:
            title, rows = _select_sheet(path.read_bytes(), sheet)
        except (InputError, ImportError, MemoryError):
            raise
        except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
            raise InputError(f"cannot be read as an xlsx workbook ({error}).") from None
    source = f"{path}, sheet {title}"
    with error_context(source):
        layout = find_layout(rows[:HEAD_ROWS])
        grid = Grid.from_rows(data_rows(rows, layout), len(layout.headings))
    return DataTable.from_grid(source, layout.headings, grid)
