"""The records of a result file. Places are counted in 32-bit words."""

import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fepost_kernels.parsing.packed import BROKEN, FLAG_SHIFT, FRAMING, ZLIB, follow, unpack
from fepost_readers.errors import InputError
from fepost_readers.snapshot import Snapshot
from fepost_readers.source import Array

WORD = 4
_ZLIB_FLAG = ZLIB << FLAG_SHIFT
_WORDS_PER_VALUE = 4  # at the worst of any packing
_LEAST_ROOM = 1 << 20  # bytes that any record may inflate to
_READ_AHEAD = 1 << 14
_NO_ZLIB = "If the file is sound, solve again with /FCOMP,RST,0."


class ResultFile(Snapshot):
    """A binary file that is read in words."""

    def __init__(self, path: Path) -> None:
        super().__init__(path, binary=True)
        self.words = self.size // WORD
        self._recent = 0, np.zeros(0, dtype=np.int32)

    def damaged(self, at: int, cause: str) -> InputError:
        return self.error(WORD * int(at), f"{cause}. The file is damaged.")

    def span(self, start: int, end: int, what: str) -> "Span":
        """The words from ``start`` to ``end``, or to the end of the file."""
        start, end = int(start), min(int(end), self.words)
        if not 0 <= start < end:
            raise self.damaged(max(0, min(start, self.words)), f"the place of {what} is outside it")
        return Span(self, start, self._read_words(start, end - start), what)

    def _read_words(self, start: int, count: int) -> Array:
        """Small records lie close together, so a few of them are read at once."""
        if count > _READ_AHEAD:
            return self.read(WORD * start, WORD * count).view("<i4")
        first, words = self._recent
        if not first <= start <= first + len(words) - count:
            ahead = min(_READ_AHEAD, self.words - start)
            first, words = self._recent = start, self.read(WORD * start, WORD * ahead).view("<i4")
        return words[start - first : start - first + count]

    def after(self, at: int, what: str) -> int:
        """Where the next record begins."""
        end = int(at) + FRAMING + int(self.span(at, at + 1, what).words[0])
        if not at + FRAMING <= end <= self.words:
            raise self.damaged(at, f"the record of {what} has an impossible length")
        return end

    def record(self, at: int, most: int, what: str, dtype: type = np.int32) -> Array:
        """The values of one record, but only the first ``most``."""
        span = self.span(at, self.after(at, what), what)
        values, counts = span.table(np.array([at], dtype=np.int64), most, dtype)
        return values[0, : counts[0]]

    def exactly(self, at: int, count: int, what: str, dtype: type = np.int32) -> Array:
        values = self.record(at, count, what, dtype)
        if len(values) < count:
            raise self.damaged(at, f"the record of {what} has {len(values)} of {count} values")
        return values

    def pointers(self, at: int, count: int, what: str) -> Array:
        """A record of 64-bit places, which count from its own."""
        places = self.exactly(at, 2 * count, what).view(np.int64)
        if ((places < 0) | (places >= self.words - at)).any():
            raise self.damaged(at, f"the record of {what} points outside the file")
        return places + at


@dataclass(frozen=True)
class Span:
    """A stretch of the file in memory."""

    file: ResultFile
    start: int
    words: Array
    what: str

    def sequence(self, count: int) -> Array:
        """The places of the first records."""
        starts = np.empty(count, dtype=np.int64)
        follow(self.words, starts)
        return starts + self.start

    def table(self, places: Array, width: int, dtype: type = np.float64) -> tuple[Array, Array]:
        """The first ``width`` values of each record, filled up with zeros, and how many it has."""
        starts = places - self.start
        values, counts = _unpacked(self.words, starts, width, dtype)
        if (left := counts == BROKEN).any():
            values[left], counts[left] = self._inflated(starts[left], width, dtype)
        return values, counts

    def _inflated(self, starts: Array, width: int, dtype: type) -> tuple[Array, Array]:
        room = _LEAST_ROOM + WORD * _WORDS_PER_VALUE * width
        records = [self._inflate(start, room) for start in starts.tolist()]
        places = np.cumsum([0, *map(len, records[:-1])], dtype=np.int64)
        values, counts = _unpacked(np.concatenate(records), places, width, dtype)
        if (counts == BROKEN).any():
            raise self._broken(starts[counts == BROKEN][0])
        return values, counts

    def _inflate(self, start: int, room: int) -> Array:
        """The record as it would be without zlib."""
        if not 0 <= start <= len(self.words) - FRAMING or not self.words[start + 1] & _ZLIB_FLAG:
            raise self._broken(start)
        length, flags = self.words[start : start + 2].tolist()
        data = _decompress(self.words[start + 2 : start + 2 + max(length, 0)].tobytes(), room)
        if data is None:
            cause = f"a compressed record of {self.what} cannot be inflated. {_NO_ZLIB}"
            raise self.file.error(WORD * (self.start + start), cause)
        body = np.frombuffer(data + bytes(-len(data) % WORD), "<i4")
        return np.concatenate([[len(body), flags & ~_ZLIB_FLAG], body, [len(body)]], dtype=np.int32)

    def _broken(self, start: int) -> InputError:
        at = self.start + min(max(start, 0), len(self.words))
        return self.file.damaged(at, f"a record of {self.what} does not hold together")


def _unpacked(words: Array, starts: Array, width: int, dtype: type) -> tuple[Array, Array]:
    values: Array = np.zeros((len(starts), width), dtype)
    counts = np.empty(len(starts), np.int64)
    unpack(words, starts, values, counts)
    return values, counts


def _decompress(data: bytes, room: int) -> bytes | None:
    """A whole zlib stream with a sound checksum. Up to two words of sizes may come before it."""
    for skipped in range(3):
        stream = zlib.decompressobj()
        try:
            inflated = stream.decompress(data[WORD * skipped :], room)
        except zlib.error:
            continue
        if stream.eof:
            return inflated
    return None
