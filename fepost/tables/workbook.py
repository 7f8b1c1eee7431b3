"""Tables in Excel workbooks."""

import io
import re
import warnings
from pathlib import Path
from typing import Any

from fepost.core.schema import error_context
from fepost.tables.cells import Cell
from fepost.tables.layout import HEAD_ROWS, Row, data_rows, find_layout
from fepost.tables.table import DataTable, Grid
from fepost_readers.errors import InputError, choose


def _cell(cell: Any) -> Cell:
    content = cell.value
    if isinstance(content, bool) or not isinstance(content, int | float):
        return "" if content is None else str(content).strip()
    # A cell that shows 0.5% holds 0.005. A quoted or escaped % is only a label.
    if "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or ""):
        return f"{100 * content:.14e}%"
    return float(content)


def _cells(data: bytes, name: str, computed: bool) -> list[Any]:
    sheet = _open(data, computed)[name]
    sheet.reset_dimensions()  # some writers declare too few rows
    return list(sheet.iter_rows())


def _open(data: bytes, computed: bool = True) -> Any:
    import openpyxl

    return openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=computed)


def _rows(data: bytes, name: str) -> list[Row]:
    written = _cells(data, name, computed=False)
    has_formulas = any(cell.data_type == "f" for row in written for cell in row)
    saved = _cells(data, name, computed=True) if has_formulas else written
    rows = []
    for number, (sources, results) in enumerate(zip(written, saved, strict=True), start=1):
        for at, (source, result) in enumerate(zip(sources, results, strict=True), start=1):
            if source.data_type == "f" and result.value is None and result.data_type == "n":
                raise InputError(
                    f"row {number}, column {at} holds a formula without a saved value. Open the"
                    " workbook in a spreadsheet program and save it."
                )
        rows.append(Row(number, [_cell(cell) for cell in results]))
    return rows


def _sheet(data: bytes, name: str | None) -> tuple[str, list[Row]]:
    sheets = _open(data).worksheets
    if name is not None:
        name = choose(name, (each.title for each in sheets), "sheet")
        return name, _rows(data, name)
    shown = {s.title: _rows(data, s.title) for s in sheets if s.sheet_state == "visible"}
    filled = [title for title, rows in shown.items() if any(row.numeric for row in rows)]
    if len(filled) > 1:
        raise InputError(f"the sheets {', '.join(filled)} all hold numbers. Name one with `sheet`.")
    if not filled:
        raise InputError("no sheet holds numbers.")
    return filled[0], shown[filled[0]]


def read_workbook(path: Path, sheet: str | None) -> DataTable:
    with error_context(path), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
        try:
            name, rows = _sheet(path.read_bytes(), sheet)
        except (InputError, ImportError, MemoryError):
            raise
        except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
            raise InputError(f"cannot be read as an xlsx workbook ({error}).") from None
    source = f"{path}, sheet {name}"
    with error_context(source):
        layout = find_layout(rows[:HEAD_ROWS])
        grid = Grid.of(data_rows(rows, layout), len(layout.headings))
    return DataTable.of(source, layout.headings, grid)
