"""An array with a table of values for each load case, held in memory or in a temporary file."""

import math
import mmap
import tempfile
import weakref
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from fepost.core import memory
from fepost.core.atomic import OutputError
from fepost_readers.source import Array

MAX_BYTES_IN_MEMORY = 1 << 25
"""An array above this size goes to a file, unless it has only a few load cases."""

_FEW_CASES = 4
_MAX_BYTES_OF_FEW_CASES = 1 << 28
_BYTES_PER_VALUE = 8


def _close_quietly(file: Any) -> None:
    with suppress(OSError):  # on a full disk, closing tries the failed write again
        file.close()


class LoadCaseArray:
    """A float64 array of the shape (cases, rows, columns), which is filled one case at a time.

    A large array is kept in a temporary file. A case in that file is mapped into memory only while
    it is in use, and only the pages that hold the requested rows are read.
    """

    def __init__(self, cases: int, rows: int, columns: int) -> None:
        self.shape = (cases, rows, columns)
        self._row_bytes = _BYTES_PER_VALUE * columns
        self._case_bytes = rows * self._row_bytes
        page = mmap.ALLOCATIONGRANULARITY  # a mapping must begin at a multiple of this
        self._stride = math.ceil(self._case_bytes / page) * page
        self._file: Any = None
        size = cases * self._case_bytes
        max_size = _MAX_BYTES_OF_FEW_CASES if cases <= _FEW_CASES else MAX_BYTES_IN_MEMORY
        fits = size <= max_size and memory.current_budget().claim(size)
        self._in_memory = np.empty(self.shape) if fits or not self._case_bytes else None

    def __len__(self) -> int:
        return self.shape[0]

    def put(self, case: int, pieces: Iterable[Array]) -> None:
        """Store the values of a case. `pieces` yields its rows in order, any number at a time."""
        row = 0
        for piece in pieces:
            if self._in_memory is None:
                self._write(case * self._stride + row * self._row_bytes, piece)
            else:
                self._in_memory[case, row : row + len(piece)] = piece
            row += len(piece)

    def _write(self, offset: int, piece: Array) -> None:
        folder = memory.current_budget().folder
        try:
            if self._file is None:
                self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
                weakref.finalize(self, _close_quietly, self._file)
            self._file.seek(offset)
            self._file.write(np.ascontiguousarray(piece, np.float64).data)
            self._file.flush()
        except OSError as error:
            raise OutputError(
                f"{folder or Path(tempfile.gettempdir())}: a working copy of the frames"
                f" ({memory.size_text(len(self) * self._stride)}) cannot be written there"
                f" ({error.strerror})."
            ) from None

    def __getitem__(self, case: int) -> Array:
        """Return the values of a case, with the shape (rows, columns). Do not write to them."""
        if self._in_memory is not None:
            return np.asarray(self._in_memory[case])
        offset = int(case) * self._stride
        pages = mmap.mmap(
            self._file.fileno(), self._case_bytes, access=mmap.ACCESS_READ, offset=offset
        )
        return np.frombuffer(pages).reshape(self.shape[1:])

    def __iter__(self) -> Iterator[Array]:
        return (self[case] for case in range(len(self)))

    def take(self, rows: Array) -> Array:
        """Return these rows of every case, with the shape (cases, *rows.shape, columns)."""
        if self._in_memory is not None:
            return self._in_memory.take(rows, axis=1)
        values = np.empty((len(self), *rows.shape, self.shape[2]))
        for case in range(len(self)):
            values[case] = self[case].take(rows, axis=0)
        return values

    def weighted_sums(self, weights: Any) -> Array:
        """Return weighted sums of the rows of every case, with the shape (sums, cases, columns).

        `weights` is a sparse matrix of the shape (sums, rows).
        """
        sums = np.empty((weights.shape[0], len(self), self.shape[2]))
        for case in range(len(self)):
            sums[:, case] = weights @ self[case]
        return sums
