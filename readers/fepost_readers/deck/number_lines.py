"""Parse lines of numbers in free format into an array."""

from dataclasses import dataclass

import numpy as np

from fepost_kernels.parsing.free_format import read_lines
from fepost_kernels.parsing.numbers import FAILED, NEWLINE
from fepost_readers.source import Array

NAN_WORDS = (b"novalue", b"nan", b"infinity", b"-infinity", b"+infinity")
_NAN_WORD_BYTES = np.array(NAN_WORDS, dtype="S10").view(np.uint8).reshape(len(NAN_WORDS), -1)
_ID_LIMIT = 2.0**40


@dataclass(frozen=True)
class NumberLines:
    """The numbers that begin each line of a text. Blank lines are left out."""

    text: Array  # bytes
    values: Array  # (lines, width), with zeros after the last number of a line
    starts: Array  # (lines,) where each line begins in the text
    counts: Array  # (lines,) how many numbers each line has
    tail_starts: Array  # (lines,) where other text follows the numbers, or FAILED

    @property
    def has_tail(self) -> Array:
        """For each line, whether other text follows its numbers."""
        return self.tail_starts != FAILED

    def quote(self, line: int) -> str:
        """Return the beginning of a line in quotes, for a message."""
        text = self.text[self.starts[line] :][:200].tobytes().split(b"\n")[0]
        return repr(" ".join(text.decode(errors="replace").split())[:60])


def parse_lines(text: Array, width: int, *, commas: bool = False) -> NumberLines:
    """Parse the first `width` numbers of each line. Blanks separate them, or else commas."""
    is_newline = text == NEWLINE
    max_lines = 1 + np.count_nonzero(is_newline[:-1] & ~is_newline[1:])
    values = np.zeros((max_lines, width))
    line_table = np.empty((max_lines, 3), dtype=np.int64)  # starts, counts and tail starts
    count = read_lines(text, commas, _NAN_WORD_BYTES, values, line_table)
    return NumberLines(text, values[:count], *line_table[:count].T)


def are_valid_ids(values: Array) -> Array:
    """Return for each row whether all its values can be ids of nodes, elements or points."""
    is_valid = (values >= 1) & (values < _ID_LIMIT) & (values == np.floor(values))
    return is_valid.all(axis=1)
