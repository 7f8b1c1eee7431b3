"""Find the lines of text in a listing, and parse the tables of numbers between them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fepost_readers.deck.number_lines import NAN_WORDS, NumberLines, are_valid_ids, parse_lines
from fepost_readers.snapshot import Snapshot
from fepost_readers.source import Array
from fepost_readers.text import decode

_BYTES_PER_PIECE = 1 << 23  # bytes that are read at a time
_MAX_LINE_BYTES = 1 << 16
_NAN_PATTERN = b"|".join(map(re.escape, NAN_WORDS))
# A line that is not blank, and begins neither with a number nor with a word for NaN.
_TEXT_LINE = re.compile(rb"\n[ \t]*+(?![\d\r\n]|-[\d.]|(?i:%s)\s)[^\n]+" % _NAN_PATTERN)


@dataclass(frozen=True)
class TextLine:
    """A line of text. Its body is the numbers and blank lines up to the next line of text."""

    text: str  # without the blanks around it
    start: int  # this and the next two are offsets in the file
    body_start: int
    body_end: int


@dataclass(frozen=True)
class TableRows:
    """The parsed rows of a table."""

    ids: Array  # (rows, 1 or 2) ids of nodes, elements or integration points
    values: Array  # (rows, columns)
    offsets: Array  # (rows,) where each row begins in the file

    def __getitem__(self, selection: Array) -> "TableRows":
        return TableRows(self.ids[selection], self.values[selection], self.offsets[selection])


def read_pieces(file: Snapshot) -> Iterator[tuple[int, bytes]]:
    """Yield whole lines, a few megabytes at a time, each time with their offset in the file."""
    with file.open() as stream:
        offset = stream.seek(file.start)
        while piece := stream.read(_BYTES_PER_PIECE) + stream.readline(_BYTES_PER_PIECE):
            yield offset, piece
            offset += len(piece)


def text_lines(file: Snapshot) -> Iterator[TextLine]:
    """Yield the lines that are neither blank nor rows of numbers."""
    previous = None  # a line whose body has not ended yet
    for offset, piece in read_pieces(file):
        for match in _TEXT_LINE.finditer(b"\n" + piece):
            start = offset + match.start()
            if previous:
                yield TextLine(*previous, start)
            text = decode(match[0][:_MAX_LINE_BYTES]).strip()
            previous = (text, start, offset + match.end() - 1)
    if previous:
        yield TextLine(*previous, file.size)


def read_body(file: Snapshot, line: TextLine, max_bytes: int = _MAX_LINE_BYTES) -> bytes:
    """Return the beginning of a line's body."""
    return file.read(line.body_start, min(max_bytes, line.body_end - line.body_start)).tobytes()


def _bytes_before(file: Snapshot, offset: int) -> bytes:
    start = max(file.start, offset - _MAX_LINE_BYTES)
    return file.read(start, offset - start).tobytes()


def whitespace_before(file: Snapshot, offset: int) -> bytes:
    """Return the blanks and line ends that come just before an offset."""
    text = _bytes_before(file, offset)
    return text[len(text.rstrip()) :]


def has_blank_line_before(file: Snapshot, offset: int) -> bool:
    return whitespace_before(file, offset).count(b"\n") > 1


def last_two_lines(file: Snapshot) -> list[bytes]:
    """Return the last line that has a line end, and whatever follows it."""
    return [b"", *_bytes_before(file, file.size).split(b"\n")][-2:]


def refuse_cut_row(file: Snapshot) -> None:
    """Refuse a last row without a line end, unless it is as long as the row before it."""
    previous, last = last_two_lines(file)
    if last.strip() and not (previous.strip() and len(last) >= len(previous.rstrip())):
        raise file.error(
            file.size - 1,
            "the file ends in the middle of this row. It is cut short, or is still being written.",
        )


def parse_body(file: Snapshot, line: TextLine, width: int) -> NumberLines:
    """Parse the first `width` numbers of each row in a line's body."""
    text = file.read(line.body_start, line.body_end - line.body_start)
    if np.count_nonzero(text == ord("\n")) * width > len(text) + _MAX_LINE_BYTES:
        raise file.error(line.start, "the rows of this table are too short for its columns.")
    return parse_lines(text, width)


def refuse_bad_rows(
    file: Snapshot, line: TextLine, body: NumberLines, is_bad: Array, expected: str
) -> None:
    """Raise InputError at the first bad row of a body. `expected` says what a row should hold."""
    if is_bad.any():
        row = int(is_bad.argmax())
        raise file.error(
            line.body_start + int(body.starts[row]),
            f"the row {body.quote(row)} should hold {expected}. The file is damaged or cut short.",
        )


def split_off_ids(file: Snapshot, numbers: Array, offsets: Array, id_columns: int) -> TableRows:
    """Split a table into ids, which are its first `id_columns` columns, and values."""
    ids = numbers[:, :id_columns]
    is_valid = are_valid_ids(ids)
    if not is_valid.all():
        cause = "the row does not begin with the number of a node or an element."
        raise file.error(int(offsets[is_valid.argmin()]), cause)
    return TableRows(ids.astype(np.int64), numbers[:, id_columns:], offsets)
