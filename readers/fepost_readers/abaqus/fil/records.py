"""The records of a .fil file, a piece at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from fepost_kernels.parsing.fil import SHORTEST_ITEM, binary_records, text_records
from fepost_readers.snapshot import Snapshot
from fepost_readers.source import Array
from fepost_readers.text import decode

_PIECE = 1 << 22
_WORDS = 512  # of a binary block, which has its size in 4 bytes before and after it
_BLOCK = 8 * _WORDS + 8
_MARK = (8 * _WORDS).to_bytes(4, "little")
CUT_SHORT = "The file is cut short, or the solver is still writing it."


@dataclass(frozen=True)
class Records:
    """Attributes count from 0, after the length and the key."""

    words: Array  # int64
    starts: Array  # (records,) in the words
    offsets: Array  # (records,) in the file

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, which: slice | Array) -> "Records":
        return Records(self.words, self.starts[which], self.offsets[which])

    @cached_property
    def keys(self) -> Array:
        return _whole(self.words[self.starts + 1])

    @cached_property
    def sizes(self) -> Array:
        """The number of attributes."""
        return _whole(self.words[self.starts]) - 2

    def of(self, key: int) -> "Records":
        return self[np.flatnonzero(self.keys == key)]

    def table(self, columns: Sequence[int]) -> Array:
        """(records, columns) of words, with 0 where a record is too short."""
        wanted = np.array(columns, dtype=np.int64)
        words = self.words.take(self.starts[:, None] + (2 + wanted), mode="clip")
        if self.sizes.min(initial=_PIECE) <= wanted.max(initial=0):
            words[wanted >= self.sizes[:, None]] = 0
        return words

    def integers(self, *columns: int) -> Array:
        return _whole(self.table(columns))

    def reals(self, *columns: int) -> Array:
        return self.table(columns).view(np.float64)

    def attributes(self, row: int) -> Array:
        start = self.starts[row] + 2
        return self.words[start : start + self.sizes[row]]

    def listed(self, row: int) -> Array:
        """One record's attributes as whole numbers."""
        return _whole(self.attributes(row))


def _whole(words: Array) -> Array:
    """A whole number fills half of its word, and the rest may hold anything."""
    return words.astype(np.int32)


def as_text(words: Array) -> str:
    return decode(words.astype("<i8").tobytes()).strip()


def concatenated(pieces: Sequence[Records]) -> Records:
    shifts = np.cumsum([0, *(len(piece.words) for piece in pieces)])
    return Records(
        np.concatenate([piece.words for piece in pieces]),
        np.concatenate([piece.starts + by for piece, by in zip(pieces, shifts, strict=False)]),
        np.concatenate([piece.offsets for piece in pieces]),
    )


def open_records(path: Path) -> Snapshot:
    file = Snapshot(path, binary=True)
    head = file.read(0, 4).tobytes()
    if head == _MARK[::-1]:
        raise file.error(0, "this file is big-endian. Turn it into text with `abaqus ascfil`.")
    if head == _MARK:
        if cut := file.size % _BLOCK:
            raise file.error(file.size - cut, f"the last block is incomplete. {CUT_SHORT}")
        return file
    file = Snapshot(path)
    if not file.read(file.start, 256).tobytes().lstrip().startswith(b"*I"):
        raise file.error(0, "this is not the beginning of an Abaqus results file.")
    return file


def pieces(file: Snapshot, start: int, end: int) -> Iterator[Records]:
    """The records from the one at ``start``, up to the one at ``end`` or the end of the file."""
    while start < end:
        records, stop, is_sound = (_text if file.is_text else _binary)(file, start, end)
        if not is_sound:
            raise file.error(stop, "this record cannot be read. The file is damaged.")
        if stop == start:
            raise file.error(stop, f"this record is incomplete. {CUT_SHORT}")
        if (wrong := (records.keys < 1) | (records.keys > 9999)).any():
            raise file.error(records.offsets[wrong][0], "this record has no valid key.")
        if len(records):
            yield records
        start = stop


def _text(file: Snapshot, start: int, end: int) -> tuple[Records, int, bool]:
    text = file.read(start, min(_PIECE, end - start))
    words, starts, offsets = (np.empty(len(text) // SHORTEST_ITEM + 2, np.int64) for _ in range(3))
    item, reals = np.zeros(32, dtype=np.uint8), words.view(np.float64)
    count, stop, is_sound = text_records(text, item, words, reals, starts, offsets)
    used = starts[count - 1] + words[starts[count - 1]] if count else 0
    records = Records(words[:used].copy(), starts[:count].copy(), start + offsets[:count])
    return records, start + stop, is_sound


def _binary(file: Snapshot, start: int, end: int) -> tuple[Records, int, bool]:
    """Records may run from one block into the next."""
    origin, skipped = start - start % _BLOCK, start % _BLOCK // 8
    count = min(_PIECE // _BLOCK, -((origin - end) // _BLOCK))
    blocks = file.read(origin, count * _BLOCK).view("<i4").reshape(count, -1)
    if (wrong := (blocks[:, [0, -1]] != 8 * _WORDS).any(axis=1)).any():
        place = origin + _BLOCK * int(wrong.argmax())
        raise file.error(place, "this block lacks its size marks. The file is damaged.")
    words = blocks[:, 1:-1].copy().view("<i8").ravel()[skipped:]
    starts = np.empty(len(words) // 2 + 1, dtype=np.int64)
    count, stop, is_sound = binary_records(words, starts)
    starts[count] = stop
    block, word = np.divmod(starts[: count + 1] + skipped, _WORDS)
    offsets = origin + block * _BLOCK + 8 * word + 4 * (word > 0)
    count = int(np.searchsorted(offsets[:count], end))
    return Records(words, starts[:count].copy(), offsets[:count]), int(offsets[count]), is_sound
