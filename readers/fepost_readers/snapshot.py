"""Read a file in pieces, long after it was opened, and notice if it has changed."""

import codecs
import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import numpy as np

from fepost_readers.errors import InputError
from fepost_readers.source import Array
from fepost_readers.text import detect_encoding, read_text

_HEAD_BYTES = 1024  # The encoding and the line endings are judged by this many bytes.
_BYTES_PER_CHUNK = 1 << 20


def _file_state(stream: BinaryIO) -> tuple[int, int]:
    """Return the size of an open file, and the time of its last change."""
    status = os.fstat(stream.fileno())
    return status.st_size, status.st_mtime_ns


class Snapshot:
    """A file as it was when first opened. Reading it after a change raises an InputError.

    It holds no open handle. Text in UTF-16 or UTF-32, or with lone carriage returns as line
    endings, is converted to UTF-8 with line feeds and kept in memory. A `binary` file is never
    converted, whatever its first bytes look like.

    Attributes
    ----------
    path
        The path as the user gave it, for messages.
    is_text
        Whether errors name a line of the file, rather than a byte.
    start
        The offset of the first byte after any byte-order mark.
    size
        The number of bytes, after any conversion.
    """

    def __init__(self, path: Path, *, binary: bool = False) -> None:
        self.path = path
        self.is_text = not binary
        self._absolute_path = path.absolute()
        self._first_state: tuple[int, int] | None = None
        self._converted: bytes | None = None
        with self.open() as stream:
            self._first_state = _file_state(stream)
            head = b"" if binary else stream.read(_HEAD_BYTES)
        self.start = len(codecs.BOM_UTF8) if head.startswith(codecs.BOM_UTF8) else 0
        self.size = self._first_state[0]
        has_wide_characters = detect_encoding(head) and not self.start
        if has_wide_characters or (b"\r" in head and b"\n" not in head):
            self._converted = read_text(path).encode()
            self.start = 0
            self.size = len(self._converted)

    @contextmanager
    def open(self) -> Iterator[BinaryIO]:
        """Open the file as a binary stream. Check before and after that it has not changed."""
        if self._converted is not None:
            yield io.BytesIO(self._converted)
            return
        try:
            with self._absolute_path.open("rb") as stream:
                self._check_unchanged(stream)
                yield stream
                self._check_unchanged(stream)
        except OSError as error:
            raise InputError(f"{self.path}: cannot be read ({error.strerror}).") from None

    def read(self, start: int, size: int) -> Array:
        """Return `size` bytes from the offset `start` as uint8, or fewer at the end of the file."""
        buffer = np.empty(max(0, min(size, self.size - start)), dtype=np.uint8)
        with self.open() as stream:
            self.fill(stream, start, buffer)
        return buffer

    def fill(self, stream: BinaryIO, start: int, buffer: Array) -> None:
        """Fill a whole buffer with the bytes of the open file, from the offset `start`."""
        stream.seek(start)
        if stream.readinto(buffer) != buffer.nbytes:  # type: ignore[attr-defined]
            raise self._changed_error()

    def error(self, offset: int, cause: str) -> InputError:
        """Return an error that names the file, the line or byte at `offset`, and the cause."""
        place = f"line {self._line_number(offset)}" if self.is_text else f"byte {offset}"
        return InputError(f"{self.path}, {place}: {cause}")

    def _line_number(self, offset: int) -> int:
        starts = range(0, offset, _BYTES_PER_CHUNK)
        chunks = (self.read(start, min(_BYTES_PER_CHUNK, offset - start)) for start in starts)
        return 1 + sum(chunk.tobytes().count(b"\n") for chunk in chunks)

    def _check_unchanged(self, stream: BinaryIO) -> None:
        if self._first_state not in (None, _file_state(stream)):
            raise self._changed_error()

    def _changed_error(self) -> InputError:
        return InputError(
            f"{self.path}: the file has changed since it was opened. "
            "Wait for the solver to finish, then read it again."
        )
