"""Parse the records of a .fil file, a piece at a time.

A record is a run of 8-byte words: its length, its key, and then its attributes. The binary form
stores the words in blocks, and the text form is converted to the same words.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from fepost_kernels.parsing.fil import MIN_ITEM_WIDTH, binary_records, text_records
from fepost_readers.errors import InputError
from fepost_readers.snapshot import Snapshot
from fepost_readers.source import Array
from fepost_readers.text import decode

CUT_SHORT = "The file is cut short, or the solver is still writing it."
NOT_A_RESULTS_FILE = "this is not the beginning of an Abaqus results file."

_BYTES_PER_PIECE = 1 << 22  # bytes that are read at a time
_MAX_KEY = 9999
# A binary block has the size of its words in a mark of 4 bytes before and after them.
_WORDS_PER_BLOCK = 512
_PAYLOAD_BYTES = 8 * _WORDS_PER_BLOCK
_BYTES_PER_BLOCK = _PAYLOAD_BYTES + 8
_SIZE_MARK = _PAYLOAD_BYTES.to_bytes(4, "little")


@dataclass(frozen=True)
class Records:
    """Some records of a file. Attributes count from 0, after the length and the key."""

    file: Snapshot
    words: Array  # int64
    starts: Array  # (records,) where each record begins in `words`
    offsets: Array  # (records,) where it begins in the file

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, selection: slice | Array) -> "Records":
        return Records(self.file, self.words, self.starts[selection], self.offsets[selection])

    @cached_property
    def keys(self) -> Array:
        return as_integers(self.words[self.starts + 1])

    @cached_property
    def sizes(self) -> Array:
        """The number of attributes of each record."""
        return as_integers(self.words[self.starts]) - 2

    def with_key(self, key: int) -> "Records":
        return self[np.flatnonzero(self.keys == key)]

    def table(self, attributes: Sequence[int]) -> Array:
        """Return these attributes as words (records, attributes), with 0 beyond a record's end."""
        columns = np.array(attributes, dtype=np.int64)
        words = self.words.take(self.starts[:, None] + (2 + columns), mode="clip")
        if (self.sizes <= columns.max(initial=0)).any():
            words[columns >= self.sizes[:, None]] = 0
        return words

    def integers(self, *attributes: int) -> Array:
        return as_integers(self.table(attributes))

    def reals(self, *attributes: int) -> Array:
        return self.table(attributes).view(np.float64)

    def ids(self) -> Array:
        """Return the first attribute of each record, which is the id of a node or an element."""
        return self.integers(0)[:, 0].astype(np.int64)

    def attributes(self, row: int) -> Array:
        """Return all attributes of one record, as words."""
        start = self.starts[row] + 2
        return self.words[start : start + self.sizes[row]]

    def error(self, cause: str, row: int = 0) -> InputError:
        """Return an error that names the place of a record in the file."""
        return self.file.error(self.offsets[row], cause)

    def refuse(self, is_bad: Array, cause: str) -> None:
        """Raise InputError at the first bad record, if there is one."""
        if is_bad.any():
            raise self.error(cause, int(is_bad.argmax()))


def as_integers(words: Array) -> Array:
    """Return the integers in words. Each fills half its word, and the rest may hold anything."""
    return words.astype(np.int32)


def as_text(words: Array) -> str:
    """Return the text in words of eight characters each."""
    return decode(words.astype("<i8").tobytes()).strip()


def concatenate_records(pieces: Sequence[Records]) -> Records:
    """Join records of one file."""
    shifts = np.cumsum([0, *(len(piece.words) for piece in pieces)])
    return Records(
        pieces[0].file,
        np.concatenate([piece.words for piece in pieces]),
        np.concatenate([piece.starts + shifts[k] for k, piece in enumerate(pieces)]),
        np.concatenate([piece.offsets for piece in pieces]),
    )


def open_records(path: Path) -> Snapshot:
    """Open a .fil file as binary or as text, according to its first bytes."""
    file = Snapshot(path, binary=True)
    first_bytes = file.read(0, 4).tobytes()
    if first_bytes == _SIZE_MARK[::-1]:
        raise file.error(0, "this file is big-endian. Turn it into text with `abaqus ascfil`.")
    if first_bytes == _SIZE_MARK:
        if remainder := file.size % _BYTES_PER_BLOCK:
            raise file.error(file.size - remainder, f"the last block is incomplete. {CUT_SHORT}")
        return file
    file = Snapshot(path)
    if not file.read(file.start, 256).tobytes().lstrip().startswith(b"*I"):
        raise file.error(0, NOT_A_RESULTS_FILE)
    return file


def read_pieces(file: Snapshot, start: int, end: int) -> Iterator[Records]:
    """Yield the records from the one at offset `start` up to offset `end`, a piece at a time."""
    read_piece = _read_text_piece if file.is_text else _read_binary_piece
    while start < end:
        records, next_start, is_intact = read_piece(file, start, end)
        if not is_intact:
            raise file.error(next_start, "this record cannot be read. The file is damaged.")
        if next_start == start:
            raise file.error(start, f"this record is incomplete. {CUT_SHORT}")
        has_bad_key = (records.keys < 1) | (records.keys > _MAX_KEY)
        records.refuse(has_bad_key, "this record has no valid key.")
        if len(records):
            yield records
        start = next_start


def _read_text_piece(file: Snapshot, start: int, end: int) -> tuple[Records, int, bool]:
    """Return the complete records, the offset of the next, and whether that one looks intact."""
    text = file.read(start, min(_BYTES_PER_PIECE, end - start))
    words, starts, offsets = np.empty((3, len(text) // MIN_ITEM_WIDTH + 2), dtype=np.int64)
    scratch = np.zeros(32, dtype=np.uint8)
    reals = words.view(np.float64)
    count, parsed, is_intact = text_records(text, scratch, words, reals, starts, offsets)
    word_count = starts[count - 1] + words[starts[count - 1]] if count else 0
    records = Records(
        file, words[:word_count].copy(), starts[:count].copy(), start + offsets[:count]
    )
    return records, start + parsed, is_intact


def _read_binary_piece(file: Snapshot, start: int, end: int) -> tuple[Records, int, bool]:
    """Do as `_read_text_piece`. A record may run from one block into the next."""
    first_block_offset = start - start % _BYTES_PER_BLOCK
    skipped_words = start % _BYTES_PER_BLOCK // 8
    blocks_to_end = math.ceil((end - first_block_offset) / _BYTES_PER_BLOCK)
    block_count = min(_BYTES_PER_PIECE // _BYTES_PER_BLOCK, blocks_to_end)
    data = file.read(first_block_offset, block_count * _BYTES_PER_BLOCK)
    blocks = data.view("<i4").reshape(block_count, -1)
    lacks_marks = (blocks[:, [0, -1]] != _PAYLOAD_BYTES).any(axis=1)
    if lacks_marks.any():
        offset = first_block_offset + _BYTES_PER_BLOCK * int(lacks_marks.argmax())
        raise file.error(offset, "this block lacks its size marks. The file is damaged.")
    words = blocks[:, 1:-1].copy().view("<i8").ravel()[skipped_words:]
    starts = np.empty(len(words) // 2 + 1, dtype=np.int64)
    count, next_word, is_intact = binary_records(words, starts)
    starts[count] = next_word
    block, word = np.divmod(starts[: count + 1] + skipped_words, _WORDS_PER_BLOCK)
    # A record that begins a block has the offset of the block, and so includes its size mark.
    offsets = first_block_offset + block * _BYTES_PER_BLOCK + 8 * word + 4 * (word > 0)
    count = int(np.searchsorted(offsets[:count], end))
    records = Records(file, words, starts[:count].copy(), offsets[:count])
    return records, int(offsets[count]), is_intact
