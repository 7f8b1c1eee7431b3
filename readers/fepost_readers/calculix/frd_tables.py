"""Read the tables of an .frd file that hold real numbers by node: positions and results."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fepost_kernels.parsing.frd import read_real_records
from fepost_kernels.threads import in_parallel
from fepost_readers.errors import InputError
from fepost_readers.numbering import Numbering
from fepost_readers.snapshot import Snapshot
from fepost_readers.source import Array
from fepost_readers.text import decode

# The format code of a block is 0 for short text, 1 for long text, 2 for float32 and 3 for float64.
FLOAT32_FORMAT = 2
ID_WIDTHS = (5, 10)  # characters, in short and in long text
_VALUES_PER_LINE = 6
_BYTES_PER_PIECE = 1 << 19  # few enough to stay in the processor's cache


def parse_float(text: bytes) -> float:
    """Parse a number that may have a decimal comma or a Fortran exponent, correctly rounded."""
    text = text.strip().upper().replace(b",", b".").replace(b"D", b"E")
    return float(re.sub(rb"(?<=[\d.])(?=[+-])", b"E", text))


def damaged_line_error(file: Snapshot, block_name: str, offset: int) -> InputError:
    """Return an error that quotes the line at this offset."""
    line = decode(file.read(offset, 100).tobytes().split(b"\n")[0]).strip()
    return file.error(offset, f"the {block_name} block is damaged at {line!r}.")


@dataclass(frozen=True)
class NodeTable:
    """Where a table lies in the file. Each of its records holds a node id and `columns` values."""

    file: Snapshot
    name: str  # of the block
    start: int  # offset in the file
    size: int  # in bytes
    count: int  # of records, according to the header
    columns: int
    format_code: int

    @property
    def lines_per_record(self) -> int:
        return (self.columns + _VALUES_PER_LINE - 1) // _VALUES_PER_LINE

    @property
    def value_dtype(self) -> np.dtype:
        return np.dtype("<f4" if self.format_code == FLOAT32_FORMAT else "<f8")

    @property
    def record_dtype(self) -> np.dtype[np.void]:
        """The type of a binary record. Its values are plain bytes, which are copied in one go."""
        return np.dtype([("id", "<i4"), ("values", f"V{self.columns * self.value_dtype.itemsize}")])

    def read(self) -> tuple[Array, Array]:
        """Return the node ids, and the values as (count, columns)."""
        if self.count * self.columns > self.size or (self.size and not self.count):
            raise self._count_error()
        ids = np.empty(self.count, dtype=np.int64)
        values = np.empty((self.count, self.columns), dtype=self.value_dtype)
        if self.format_code >= FLOAT32_FORMAT:
            self._read_in_pieces(self._unpack_piece, ids, values)
        elif not self._read_in_pieces(self._parse_piece, ids, values):
            self._parse_in_one_go(ids, values)
        return ids, values

    def error(self, predicate: str) -> InputError:
        """Return an error whose message goes on from "the NAME block"."""
        return self.file.error(self.start, f"the {self.name} block {predicate}")

    def refuse_repeated(self, ids: Array) -> None:
        """Raise InputError if the table lists a node twice."""
        repeated_id = Numbering(ids).repeated()
        if repeated_id is not None:
            raise self.error(f"lists node {repeated_id} twice.")

    def _read_in_pieces(
        self, read_piece: Callable[[Array, Array, Array], bool], ids: Array, values: Array
    ) -> bool:
        """Fill `ids` and `values` on several threads, and return whether that succeeded.

        It succeeds if all records are undamaged and equally long.
        """
        record_size, remainder = divmod(self.size, max(self.count, 1))
        if remainder:
            return False
        rows_per_piece = max(1, _BYTES_PER_PIECE // max(record_size, 1))
        failed_rows = []

        def read_rows(rows: slice) -> None:
            buffer = np.empty(min(rows_per_piece, self.count) * record_size, dtype=np.uint8)
            first, end, _ = rows.indices(self.count)
            with self.file.open() as stream:
                for row in range(first, end, rows_per_piece):
                    piece = slice(row, min(row + rows_per_piece, end))
                    data = buffer[: (piece.stop - row) * record_size]
                    self.file.fill(stream, self.start + row * record_size, data)
                    if not read_piece(data, ids[piece], values[piece]):
                        failed_rows.append(row)
                        return

        if self.count > rows_per_piece:
            in_parallel(read_rows, self.count)
        else:
            read_rows(slice(None))
        return not failed_rows

    def _unpack_piece(self, data: Array, ids: Array, values: Array) -> bool:
        """Copy binary records, which cannot fail."""
        records = data.view(self.record_dtype)
        ids[:] = records["id"]
        values.view(records.dtype["values"])[:, 0] = records["values"]
        return True

    def _parse_piece(self, text: Array, ids: Array, values: Array) -> bool:
        """Parse records of text, and return whether they fill the text exactly."""
        return text[-1] == ord("\n") and self._parse(text, ids, values) == (len(ids), len(text))

    def _parse_in_one_go(self, ids: Array, values: Array) -> None:
        """Parse the whole table, whose records may differ in length, or report its damage."""
        count, end = self._parse(self.file.read(self.start, self.size), ids, values)
        if count < self.count and end < self.size:
            raise damaged_line_error(self.file, self.name, self.start + end)
        if count < self.count or end < self.size:
            raise self._count_error()

    def _parse(self, text: Array, ids: Array, values: Array) -> tuple[int, int]:
        """Fill `ids` and `values`. Return the number of records, and where they end in the text.

        The kernel skips a number that needs exact arithmetic, and notes its start and its length.
        """
        flat = values.reshape(-1)
        skipped_lengths = np.zeros(len(flat), dtype=np.uint8)
        count, end = read_real_records(
            text, ID_WIDTHS[self.format_code], ids, flat, skipped_lengths
        )
        if skipped_lengths.any():
            for index in np.flatnonzero(skipped_lengths):
                start = int(flat[index])
                number = text[start : start + int(skipped_lengths[index])]
                flat[index] = parse_float(number.tobytes())
        return count, end

    def _count_error(self) -> InputError:
        return self.error(f"does not hold the {self.count} nodes that its header announces.")
