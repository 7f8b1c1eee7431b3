"""One table for each load case. Large ones wait in a temporary file."""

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

SMALL_BYTES = 1 << 25
_FEW_CASES, _FEW_CASES_BYTES = 4, 1 << 28


def _discard(file: Any) -> None:
    with suppress(OSError):  # on a full disk, closing tries the failed write again
        file.close()


class LoadCaseArray:
    """(cases, rows, columns). A case on disk is mapped only while it is in use, and only the
    pages that hold the rows asked for are read.
    """

    def __init__(self, cases: int, rows: int, columns: int) -> None:
        self.shape, size = (cases, rows, columns), 8 * rows * columns
        self._stride = -(-size // mmap.ALLOCATIONGRANULARITY) * mmap.ALLOCATIONGRANULARITY
        self._file: Any = None
        most = _FEW_CASES_BYTES if cases <= _FEW_CASES else SMALL_BYTES
        fits = cases * size <= most and memory.budget().claim(cases * size)
        self._held = np.empty(self.shape) if fits or not size else None

    def __len__(self) -> int:
        return self.shape[0]

    def put(self, case: int, pieces: Iterable[Array]) -> None:
        """``pieces`` are its rows in order."""
        row = 0
        for piece in pieces:
            if self._held is None:
                self._write(case * self._stride + 8 * row * self.shape[2], piece)
            else:
                self._held[case, row : row + len(piece)] = piece
            row += len(piece)

    def _write(self, start: int, piece: Array) -> None:
        folder = memory.budget().folder
        try:
            if self._file is None:
                self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
                weakref.finalize(self, _discard, self._file)
            self._file.seek(start)
            self._file.write(np.ascontiguousarray(piece, np.float64).data)
            self._file.flush()
        except OSError as error:
            raise OutputError(
                f"{folder or Path(tempfile.gettempdir())}: a working copy of the frames, of"
                f" {memory.size_text(len(self) * self._stride)}, cannot be written there"
                f" ({error.strerror})."
            ) from None

    def __getitem__(self, case: int) -> Array:
        """(rows, columns), not to be written to."""
        if self._held is not None:
            return np.asarray(self._held[case])
        size, start = 8 * self.shape[1] * self.shape[2], int(case) * self._stride
        view = mmap.mmap(self._file.fileno(), size, access=mmap.ACCESS_READ, offset=start)
        return np.frombuffer(view).reshape(self.shape[1:])

    def __iter__(self) -> Iterator[Array]:
        return (self[case] for case in range(len(self)))

    def take(self, rows: Array) -> Array:
        """(cases, *rows.shape, columns)."""
        if self._held is not None:
            return self._held.take(rows, axis=1)
        taken = np.empty((len(self), *rows.shape, self.shape[2]))
        for case in range(len(self)):
            taken[case] = self[case].take(rows, axis=0)
        return taken

    def weighted(self, matrix: Any) -> Array:
        """(sums, cases, columns), by a sparse matrix (sums, rows)."""
        sums = np.empty((matrix.shape[0], len(self), self.shape[2]))
        for case in range(len(self)):
            sums[:, case] = matrix @ self[case]
        return sums
