"""The element block of an .frd file."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fepost_kernels.parsing.records import HEAD, cell_starts, integer_stream
from fepost_readers.calculix.tables import ID_WIDTHS, damaged_line
from fepost_readers.cells import CELL_TYPES
from fepost_readers.snapshot import Snapshot
from fepost_readers.source import Array

_TYPES = {
    1: "hexahedron",
    2: "wedge",
    3: "tetra",
    4: "hexahedron20",
    5: "wedge15",
    6: "tetra10",
    7: "triangle",
    8: "triangle6",
    9: "quad",
    10: "quad8",
    11: "line",
    12: "line3",
}
_SIZES = np.array([0, *(CELL_TYPES[name].size for name in _TYPES.values())])
_ORDERS = {
    "hexahedron20": [*range(12), *range(16, 20), *range(12, 16)],
    "wedge15": [*range(9), *range(12, 15), *range(9, 12)],
}
_PIECE = 1 << 22


@dataclass(frozen=True)
class Elements:
    offset: int  # in the file
    stream: Array  # number, type, group, material and nodes of one element after the other
    starts: Array

    def by_type(self) -> Iterator[tuple[str, Array, Array, Array]]:
        """The cell type, and its element numbers, material numbers and node numbers."""
        types = self.stream[self.starts + 1]
        present = np.flatnonzero(np.bincount(types))
        for number in present:
            name, length = _TYPES[int(number)], HEAD + _SIZES[number]
            if len(present) == 1:
                records = self.stream.reshape(-1, length)
            else:
                records = sliding_window_view(self.stream, length)[self.starts[types == number]]
            nodes = records[:, HEAD:]
            if name in _ORDERS:
                nodes = nodes.take(_ORDERS[name], axis=1)
            yield name, records[:, 0].astype(np.int64), records[:, 3], nodes


def _whole_records(offset: int, stream: Array) -> Elements:
    starts = np.empty(len(stream) // HEAD, dtype=np.int64)
    count, end = cell_starts(stream, _SIZES, starts)
    return Elements(offset, stream[:end], starts[:count])


def text_elements(file: Snapshot, start: int, size: int, form: int) -> Elements:
    stream = np.empty(size // min(ID_WIDTHS) + HEAD, dtype=np.int32)
    filled, stop = integer_stream(file.read(start, size), ID_WIDTHS[form], _SIZES, stream)
    if filled < 0 or stop < size:
        raise damaged_line(file, "element", start + stop)
    return _whole_records(start, stream[:filled])


def binary_elements(file: Snapshot, start: int) -> Elements:
    """Nothing marks the end of the block: it lasts as long as there are element records."""
    streams, starts, words = [], [], 0
    while True:
        data = file.read(start + 4 * words, _PIECE)
        piece = _whole_records(start, data[: len(data) // 4 * 4].view("<i4"))
        streams.append(piece.stream)
        starts.append(piece.starts + words)
        words += len(piece.stream)
        if len(data) < _PIECE or piece.stream.nbytes < _PIECE - 4 * (HEAD + _SIZES.max()):
            return Elements(start, np.concatenate(streams), np.concatenate(starts))
