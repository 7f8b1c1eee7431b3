"""Read the binary records of a result file.

A pointer is a position in the file, counted in 32-bit words. The argument `what` names the content
of a record for error messages, such as "the nodes".
"""

import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fepost_kernels.parsing.rst import (
    BROKEN,
    FLAG_SHIFT,
    FRAMING_WORDS,
    ZLIB,
    find_record_starts,
    unpack_records,
)
from fepost_readers.errors import InputError
from fepost_readers.snapshot import Snapshot
from fepost_readers.source import Array

BYTES_PER_WORD = 4
MAX_WORDS_PER_VALUE = 4  # in the least efficient packing
_ZLIB_FLAG = ZLIB << FLAG_SHIFT
_INFLATION_ALLOWANCE = 1 << 20  # bytes that a record may inflate to, beyond the values wanted
_READ_AHEAD_WORDS = 1 << 14


class ResultFile(Snapshot):
    """A result file, read record by record."""

    def __init__(self, path: Path) -> None:
        super().__init__(path, binary=True)
        self.word_count = self.size // BYTES_PER_WORD
        self._buffer = 0, np.zeros(0, dtype=np.int32)  # the last words read, after their pointer

    def damaged(self, pointer: int, cause: str) -> InputError:
        """Return the error for a file that is damaged at a pointer."""
        return self.error(BYTES_PER_WORD * int(pointer), f"{cause}. The file is damaged.")

    def span(self, start: int, end: int, what: str) -> "Span":
        """Load the words from `start` to `end`, or to the end of the file if that comes first."""
        start = int(start)
        end = min(int(end), self.word_count)
        if not 0 <= start < end:
            nearest = max(0, min(start, self.word_count))
            raise self.damaged(nearest, f"the pointer to {what} leads outside the file")
        return Span(self, start, self._buffered_words(start, end - start), what)

    def record_end(self, pointer: int, what: str) -> int:
        """Return the pointer to the record that follows this one."""
        length = int(self.span(pointer, pointer + 1, what).words[0])
        end = int(pointer) + FRAMING_WORDS + length
        if length < 0 or end > self.word_count:
            raise self.damaged(pointer, f"the record of {what} has an impossible length")
        return end

    def read_up_to(self, pointer: int, count: int, what: str, dtype: type = np.int32) -> Array:
        """Return the first `count` values of a record, or all if it has fewer."""
        span = self.span(pointer, self.record_end(pointer, what), what)
        values, lengths = span.table(np.array([pointer], dtype=np.int64), count, dtype)
        return values[0, : lengths[0]]

    def read_exactly(self, pointer: int, count: int, what: str, dtype: type = np.int32) -> Array:
        """Return the first `count` values of a record, and refuse a shorter one."""
        values = self.read_up_to(pointer, count, what, dtype)
        if len(values) < count:
            raise self.damaged(pointer, f"the record of {what} has {len(values)} of {count} values")
        return values

    def read_index(self, pointer: int, count: int, what: str) -> Array:
        """Read a record of 64-bit offsets from its own position, and return them as pointers."""
        offsets = self.read_exactly(pointer, 2 * count, what).view(np.int64)
        if ((offsets < 0) | (offsets >= self.word_count - pointer)).any():
            raise self.damaged(pointer, f"the record of {what} points outside the file")
        return offsets + pointer

    def _buffered_words(self, start: int, count: int) -> Array:
        """Return words of the file. Small records lie close together, so this reads ahead."""
        if count > _READ_AHEAD_WORDS:
            return self._read_words(start, count)
        buffer_start, words = self._buffer
        if not buffer_start <= start <= buffer_start + len(words) - count:
            buffer_start = start
            words = self._read_words(start, min(_READ_AHEAD_WORDS, self.word_count - start))
            self._buffer = start, words
        return words[start - buffer_start :][:count]

    def _read_words(self, start: int, count: int) -> Array:
        return self.read(BYTES_PER_WORD * start, BYTES_PER_WORD * count).view("<i4")


@dataclass(frozen=True)
class Span:
    """A stretch of the file in memory, which begins at the pointer `start`."""

    file: ResultFile
    start: int
    words: Array
    what: str

    def record_pointers(self, count: int) -> Array:
        """Return the pointers to the first `count` records, which follow one another."""
        offsets = np.empty(count, dtype=np.int64)
        find_record_starts(self.words, offsets)
        return offsets + self.start

    def table(self, pointers: Array, width: int, dtype: type = np.float64) -> tuple[Array, Array]:
        """Unpack the records at these pointers.

        Return their first values, padded with zeros to the shape (records, width), and the full
        number of values in each record.
        """
        offsets = pointers - self.start
        values, lengths = _unpack_records(self.words, offsets, width, dtype)
        failed = lengths == BROKEN  # The kernel also fails on records that zlib has compressed.
        if failed.any():
            values[failed], lengths[failed] = self._unpack_compressed(offsets[failed], width, dtype)
        return values, lengths

    def _unpack_compressed(self, offsets: Array, width: int, dtype: type) -> tuple[Array, Array]:
        max_bytes = _INFLATION_ALLOWANCE + BYTES_PER_WORD * MAX_WORDS_PER_VALUE * width
        records = [self._inflate(offset, max_bytes) for offset in offsets.tolist()]
        starts = np.cumsum([0, *map(len, records[:-1])], dtype=np.int64)
        values, lengths = _unpack_records(np.concatenate(records), starts, width, dtype)
        if (lengths == BROKEN).any():
            raise self._malformed(offsets[lengths == BROKEN][0])
        return values, lengths

    def _inflate(self, offset: int, max_bytes: int) -> Array:
        """Return the words that a compressed record would have without zlib."""
        if (
            not 0 <= offset <= len(self.words) - FRAMING_WORDS
            or not self.words[offset + 1] & _ZLIB_FLAG
        ):
            raise self._malformed(offset)
        length, flags = self.words[offset : offset + 2].tolist()
        data = _decompress(self.words[offset + 2 :][: max(length, 0)].tobytes(), max_bytes)
        if data is None:
            raise self.file.error(
                BYTES_PER_WORD * (self.start + offset),
                f"a compressed record of {self.what} cannot be decompressed. If the file is not "
                "damaged, solve again with /FCOMP,RST,0.",
            )
        body = np.frombuffer(data + bytes(-len(data) % BYTES_PER_WORD), "<i4")
        return np.concatenate([[len(body), flags & ~_ZLIB_FLAG], body, [len(body)]], dtype=np.int32)

    def _malformed(self, offset: int) -> InputError:
        pointer = self.start + min(max(offset, 0), len(self.words))
        return self.file.damaged(pointer, f"a record of {self.what} is malformed")


def _unpack_records(words: Array, offsets: Array, width: int, dtype: type) -> tuple[Array, Array]:
    values: Array = np.zeros((len(offsets), width), dtype)
    lengths = np.empty(len(offsets), np.int64)
    unpack_records(words, offsets, values, lengths)
    return values, lengths


def _decompress(data: bytes, max_bytes: int) -> bytes | None:
    """Return the content of a complete zlib stream with a correct checksum, or None.

    Up to two words that give sizes may come before the stream.
    """
    for skipped_words in range(3):
        stream = zlib.decompressobj()
        try:
            inflated = stream.decompress(data[BYTES_PER_WORD * skipped_words :], max_bytes)
        except zlib.error:
            continue
        if stream.eof:
            return inflated
    return None
