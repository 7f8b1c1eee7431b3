"""The blocks of an .frd file that hold a row of reals for each node."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fepost_kernels.parsing.records import real_rows
from fepost_kernels.threads import in_parallel
from fepost_readers.errors import InputError
from fepost_readers.snapshot import Snapshot
from fepost_readers.source import Array
from fepost_readers.text import decode

ID_WIDTHS = (5, 10)  # in the short and the long format
_PIECE = 1 << 19  # bytes, few enough to stay in the processor's cache


def to_float(word: bytes) -> float:
    """A number with a decimal comma or a Fortran exponent, correctly rounded."""
    word = word.strip().upper().replace(b",", b".").replace(b"D", b"E")
    return float(re.sub(rb"(?<=[\d.])(?=[+-])", b"E", word))


def damaged_line(file: Snapshot, name: str, offset: int) -> InputError:
    line = decode(file.read(offset, 100).tobytes().split(b"\n")[0]).strip()
    return file.error(offset, f"the {name} block is damaged at {line!r}.")


@dataclass(frozen=True)
class Table:
    file: Snapshot
    name: str
    start: int
    size: int  # in bytes
    count: int
    columns: int
    form: int  # 0 short text, 1 long text, 2 float32, 3 float64

    @property
    def lines(self) -> int:
        """Of a record in text."""
        return -(-self.columns // 6)

    @property
    def real(self) -> str:
        return "<f4" if self.form == 2 else "<f8"

    @property
    def record(self) -> np.dtype[np.void]:
        """Of a binary block. As plain bytes, the values of a node are copied in one go."""
        return np.dtype([("id", "<i4"), ("row", f"V{self.columns * np.dtype(self.real).itemsize}")])

    def read(self) -> tuple[Array, Array]:
        """The node numbers, and the values as (count, columns)."""
        if self.count * self.columns > self.size or (self.size and not self.count):
            raise self._miscounted()
        ids = np.empty(self.count, dtype=np.int64)
        values = np.empty((self.count, self.columns), dtype=self.real)
        if self.form >= 2:
            self._in_pieces(self._unpack, ids, values)
        elif not self._in_pieces(self._parses, ids, values):
            self._parse_whole(ids, values)
        return ids, values

    def _in_pieces(
        self, take: Callable[[Array, Array, Array], bool], ids: Array, values: Array
    ) -> bool:
        """Read on several threads. That succeeds if all records are sound and of one length."""
        length, spare = divmod(self.size, max(self.count, 1))
        rows = max(1, _PIECE // max(length, 1))
        failures = []

        def task(part: slice) -> None:
            buffer = np.empty(min(rows, self.count) * length, dtype=np.uint8)
            first, last, _ = part.indices(self.count)
            with self.file.open() as stream:
                for row in range(first, last, rows):
                    piece = slice(row, min(row + rows, last))
                    data = buffer[: (piece.stop - row) * length]
                    self.file.fill(stream, self.start + row * length, data)
                    if not take(data, ids[piece], values[piece]):
                        return failures.append(row)

        if spare:
            return False
        if self.count > rows:
            in_parallel(task, self.count)
        else:
            task(slice(None))
        return not failures

    def _unpack(self, data: Array, ids: Array, values: Array) -> bool:
        records = data.view(self.record)
        ids[:] = records["id"]
        values.view(records.dtype["row"])[:, 0] = records["row"]
        return True

    def _parse(self, text: Array, ids: Array, values: Array) -> tuple[int, int]:
        flat = values.reshape(-1)
        hard = np.zeros(len(flat), dtype=np.uint8)
        rows, stop = real_rows(text, ID_WIDTHS[self.form], ids, flat, hard)
        for index in np.flatnonzero(hard) if hard.any() else ():
            start = int(flat[index])
            flat[index] = to_float(text[start : start + int(hard[index])].tobytes())
        return rows, stop

    def _parses(self, text: Array, ids: Array, values: Array) -> bool:
        return text[-1] == ord("\n") and self._parse(text, ids, values) == (len(ids), len(text))

    def _parse_whole(self, ids: Array, values: Array) -> None:
        rows, stop = self._parse(self.file.read(self.start, self.size), ids, values)
        if rows < self.count and stop < self.size:
            raise damaged_line(self.file, self.name, self.start + stop)
        if rows < self.count or stop < self.size:
            raise self._miscounted()

    def _miscounted(self) -> InputError:
        cause = f"the {self.name} block does not hold the {self.count} nodes that its head counts."
        return self.file.error(self.start, cause)
