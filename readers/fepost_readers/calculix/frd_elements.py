"""Read the element block of an .frd file."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fepost_kernels.parsing.frd import HEAD_INTEGERS, find_element_starts, read_element_records
from fepost_readers.calculix.frd_tables import ID_WIDTHS, damaged_line_error
from fepost_readers.cells import CELL_TYPES
from fepost_readers.snapshot import Snapshot
from fepost_readers.source import Array

_CELL_TYPES_BY_CODE = {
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
_NODE_COUNTS = np.array([0, *(CELL_TYPES[name].size for name in _CELL_TYPES_BY_CODE.values())])
_VTK_NODE_ORDER = {
    "hexahedron20": [*range(12), *range(16, 20), *range(12, 16)],
    "wedge15": [*range(9), *range(12, 15), *range(9, 12)],
}
_BYTES_PER_WORD = 4
_BYTES_PER_PIECE = 1 << 22  # bytes that are read at a time


@dataclass(frozen=True)
class ElementBlock:
    """The element records. Each holds an id, a type code, a group, a material and the node ids."""

    offset: int  # in the file
    words: Array  # int32: one record after the other
    starts: Array  # (elements,) where each record begins in `words`

    def by_cell_type(self) -> Iterator[tuple[str, Array, Array, Array]]:
        """Yield each cell type with its element ids, material ids and node ids in VTK's order."""
        codes = self.words[self.starts + 1]
        distinct_codes = np.flatnonzero(np.bincount(codes)).tolist()
        for code in distinct_codes:
            cell_type = _CELL_TYPES_BY_CODE[code]
            length = HEAD_INTEGERS + _NODE_COUNTS[code]
            if len(distinct_codes) == 1:
                records = self.words.reshape(-1, length)
            else:
                records = sliding_window_view(self.words, length)[self.starts[codes == code]]
            node_ids = records[:, HEAD_INTEGERS:]
            if cell_type in _VTK_NODE_ORDER:
                node_ids = node_ids.take(_VTK_NODE_ORDER[cell_type], axis=1)
            yield cell_type, records[:, 0].astype(np.int64), records[:, 3], node_ids


def _complete_records(offset: int, words: Array) -> ElementBlock:
    """Keep the words up to the first one that does not begin a complete element record."""
    starts = np.empty(len(words) // HEAD_INTEGERS, dtype=np.int64)
    count, end = find_element_starts(words, _NODE_COUNTS, starts)
    return ElementBlock(offset, words[:end], starts[:count])


def read_text_elements(file: Snapshot, start: int, size: int, format_code: int) -> ElementBlock:
    """Parse an element block in text, which takes `size` bytes."""
    words = np.empty(size // min(ID_WIDTHS) + HEAD_INTEGERS, dtype=np.int32)
    count, end = read_element_records(
        file.read(start, size), ID_WIDTHS[format_code], _NODE_COUNTS, words
    )
    if count < 0 or end < size:
        raise damaged_line_error(file, "element", start + end)
    return _complete_records(start, words[:count])


def read_binary_elements(file: Snapshot, start: int) -> ElementBlock:
    """Read a binary element block. It has no end mark, and lasts as long as there are records."""
    longest_record = _BYTES_PER_WORD * (HEAD_INTEGERS + _NODE_COUNTS.max())
    words = []
    starts = []
    word_count = 0
    while True:
        data = file.read(start + _BYTES_PER_WORD * word_count, _BYTES_PER_PIECE)
        whole_words = data[: len(data) - len(data) % _BYTES_PER_WORD].view("<i4")
        piece = _complete_records(start, whole_words)
        words.append(piece.words)
        starts.append(piece.starts + word_count)
        word_count += len(piece.words)
        if len(data) < _BYTES_PER_PIECE or piece.words.nbytes < _BYTES_PER_PIECE - longest_record:
            return ElementBlock(start, np.concatenate(words), np.concatenate(starts))
