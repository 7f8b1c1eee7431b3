"""Parse a report in comma-separated form. Each row names its frame, instance and section point.

The separator may also be a semicolon or a tab, and the numbers may then have decimal commas.
"""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from fepost_readers.abaqus.output import Position
from fepost_readers.abaqus.rpt.tables import FrameName, ReportTable, SectionValues, column_name
from fepost_readers.deck.listing import scan
from fepost_readers.errors import InputError
from fepost_readers.snapshot import Snapshot
from fepost_readers.source import Array
from fepost_readers.text import decode

_HEADER_START = re.compile(rb'\s*"?odb name"?\s*([,;\t])', re.I)
_LEADING_COLUMNS = ["odb name", "step", "frame", "part instance name"]
_POSITIONS: dict[tuple[str, ...], Position] = {  # by the columns of ids
    ("element label", "node label"): "element-node",
    ("element label", "intpt"): "integration-point",
    ("node label",): "node",
    ("element label",): "centroid",
}
_DESCRIPTIVE_COLUMNS = ("x", "y", "z", "section name", "material name", "section point", "")


@dataclass(frozen=True)
class _Header:
    """What the header line says about the rows below it."""

    names: list[str]  # of all columns
    separator: str
    position: Position
    id_columns: list[int]
    value_columns: list[int]
    section_point_column: int | None


def find_separator(file: Snapshot) -> bytes:
    """Return the separator of a report in this form, or nothing for any other file."""
    match = _HEADER_START.match(file.read(file.start, 1024).tobytes())
    return match[1] if match else b""


def read_separated_tables(file: Snapshot, separator: bytes) -> list[ReportTable]:
    """Return a table for each run of rows that have the same frame and instance."""
    tables = []
    header = None
    for start, end, line in _line_runs(file, separator):
        if match := _HEADER_START.match(line):
            header = _parse_header(file, start, line, match[1].decode())
        elif header and line.strip(b' \t\r\n,;"'):
            entries = _split_line(file, start, line, header.separator)
            if len(entries) != len(header.names):
                raise _bad_row_error(file, start)
            odb, step, description, instance = (" ".join(entry.split()) for entry in entries[:4])
            frame = FrameName(odb, step, description)
            names = [header.names[column] for column in header.value_columns]
            read = partial(_read_values, file, header, start, end)
            tables.append(ReportTable(frame, header.position, instance, names, start, read))
    if _may_be_cut(file, separator):
        cause = "the last row has no line end, so it may be cut short. If it is whole, add one."
        raise file.error(file.size - 1, cause)
    if header and _HEADER_START.match(line):
        raise file.error(start, "no rows follow this header. The file is cut short.")
    return tables


def _may_be_cut(file: Snapshot, separator: bytes) -> bool:
    """Without a line end, the last entry is known to be whole only if it fills a padded column."""
    lines = scan.last_two_lines(file)
    entry_above, last_entry = (line.rstrip().rpartition(separator)[2] for line in lines)
    fills_column = last_entry.startswith(b" ") and len(last_entry) == len(entry_above)
    return bool(lines[-1].strip()) and not fills_column


def _line_runs(file: Snapshot, separator: bytes) -> Iterator[tuple[int, int, bytes]]:
    """Yield the start, the end and the first line of each run with equal leading columns.

    A header is a run of its own.
    """
    leading_columns = re.compile(rb'(?:(?:"[^"\n]*"|[^"\n%b])*+%b){4}' % (separator, separator))
    run_start = file.start
    first_line = b""
    prefix = None  # with which the lines of the run begin
    for offset, piece in scan.read_pieces(file):
        line_start = 0
        while line_start < len(piece):
            line_end = piece.find(b"\n", line_start) + 1 or len(piece)
            if prefix is None or not piece.startswith(prefix, line_start):
                yield run_start, offset + line_start, first_line
                run_start = offset + line_start
                first_line = piece[line_start:line_end]
                match = leading_columns.match(first_line)
                prefix = match[0] if match and not _HEADER_START.match(first_line) else None
            line_start = line_end
    yield run_start, file.size, first_line


def _split_line(file: Snapshot, offset: int, line: bytes, separator: str) -> list[str]:
    try:
        return [entry.strip() for entry in next(csv.reader([decode(line)], delimiter=separator))]
    except csv.Error:
        raise _bad_row_error(file, offset) from None


def _bad_row_error(file: Snapshot, offset: int) -> InputError:
    cause = "this row should have an entry for each column, and a number for each label and value."
    return file.error(offset, cause)


def _parse_header(file: Snapshot, offset: int, line: bytes, separator: str) -> _Header:
    names = _split_line(file, offset, line, separator)
    lowered = [name.lower() for name in names]
    id_names = next((ids for ids in _POSITIONS if set(ids) <= set(lowered)), None)
    if lowered[:4] != _LEADING_COLUMNS or id_names is None:
        leading = ", ".join(_LEADING_COLUMNS)
        raise file.error(
            offset, f"the header needs {leading}, and then a node or an element label."
        )
    not_values = (*_LEADING_COLUMNS, *id_names, *_DESCRIPTIVE_COLUMNS)
    return _Header(
        names,
        separator,
        _POSITIONS[id_names],
        [lowered.index(name) for name in id_names],
        [column for column, name in enumerate(lowered) if name not in not_values],
        lowered.index("section point") if "section point" in lowered else None,
    )


def _parse_lines(header: _Header, lines: list[str]) -> Array | None:
    """Return a structured array with a field for each column, or None if a line is bad."""
    types = ["U1"] * len(header.names)  # One character is kept of a column that is not needed.
    for column in header.id_columns + header.value_columns:
        types[column] = "f8"
    if header.section_point_column is not None:
        types[header.section_point_column] = "O"
    try:
        table = np.loadtxt(lines, ",".join(types), None, header.separator, quotechar='"', ndmin=1)
    except ValueError:
        return None
    return table if len(table) == len(lines) else None


def _first_bad_line(header: _Header, lines: list[str]) -> int:
    """Find the first line that cannot be parsed, by bisection."""
    low = 0
    high = len(lines)
    while high - low > 1:
        middle = (low + high) // 2
        if _parse_lines(header, lines[low:middle]) is None:
            high = middle
        else:
            low = middle
    return low


def _read_values(file: Snapshot, header: _Header, start: int, end: int) -> list[SectionValues]:
    """Parse the rows between two offsets, and sort them by section point."""
    data = file.read(start, end - start)
    offsets = start + np.append(0, np.flatnonzero(data[:-1] == ord("\n")) + 1)
    text = data.tobytes().lower().replace(b"novalue", b"nan").decode("latin-1")
    if header.separator != ",":
        text = text.replace(",", ".")
    lines = text.split("\n")[: len(offsets)]
    table = _parse_lines(header, lines)
    if table is None:
        raise _bad_row_error(file, int(offsets[_first_bad_line(header, lines)]))
    numbers = np.column_stack([table[f"f{k}"] for k in header.id_columns + header.value_columns])
    numbers[np.isinf(numbers)] = np.nan
    rows = scan.split_off_ids(file, numbers, offsets, len(header.id_columns))
    names = [column_name(header.names[column]) for column in header.value_columns]
    if header.section_point_column is None:
        return [SectionValues("", names, rows)]
    codes: dict[str, int] = {}
    section_points = table[f"f{header.section_point_column}"]
    row_codes = np.array([codes.setdefault(point, len(codes)) for point in section_points])
    return [
        SectionValues(section_point.strip(), names, rows[row_codes == code])
        for section_point, code in codes.items()
    ]
