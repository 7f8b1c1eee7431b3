"""Which kind of table a file holds. Its first bytes tell, whatever its name."""

from contextlib import suppress
from os import PathLike
from pathlib import Path

import numpy as np

from fepost.core.paths import existing_file
from fepost.tables.arrays import read_array
from fepost.tables.table import DataTable
from fepost.tables.text import read_text_table
from fepost.tables.workbook import read_workbook
from fepost_readers.errors import InputError

_SPARE_LINES = 1000


def _rows_at_least(path: Path, is_array: bool, most: int) -> int:
    """Without parsing. Headings and comments may add some lines to a text."""
    if path.stat().st_size < most:
        return 0
    if is_array:
        with suppress(ValueError, OSError):
            return max(np.load(path, mmap_mode="r").shape, default=0)
        return 0
    count = -_SPARE_LINES
    with path.open("rb") as file:
        while count <= most and (piece := file.read(1 << 24)):
            count += piece.count(b"\n") or piece.count(b"\r")
    return count


def read_table(
    path: str | PathLike[str], sheet: str | None = None, most_rows: int | None = None
) -> DataTable:
    """A table in text, xlsx or npy. ``sheet`` is needed where several sheets hold numbers."""
    path = existing_file(Path(path))
    try:
        with path.open("rb") as file:
            start = file.read(8)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None
    if start.startswith(b"PK\x03\x04"):
        return read_workbook(path, sheet)
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: this is an xls or a locked workbook. Save it as xlsx or CSV.")
    if sheet is not None:
        raise InputError(f"{path}: this is no workbook, so it has no sheet '{sheet}'.")
    is_array = start.startswith(b"\x93NUMPY")
    if most_rows and _rows_at_least(path, is_array, most_rows) > most_rows:
        raise InputError(f"{path}: it has more than {most_rows:,} rows, which is the limit.")
    return read_array(path) if is_array else read_text_table(path)
