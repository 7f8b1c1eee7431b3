"""Lines of numbers as an array."""

from dataclasses import dataclass

import numpy as np

from fepost_kernels.parsing.free_format import read_lines
from fepost_kernels.parsing.numbers import FAILED, NEWLINE
from fepost_readers.source import Array

NOT_NUMBERS = (b"novalue", b"nan", b"infinity", b"-infinity", b"+infinity")
_WORDS = np.array(NOT_NUMBERS, dtype="S10").view(np.uint8).reshape(len(NOT_NUMBERS), -1)
_LARGEST_NUMBER = 2.0**40


@dataclass(frozen=True)
class Lines:
    """Blank lines are left out."""

    text: Array
    values: Array  # (lines, width), with zeros after the last number
    starts: Array  # in the text
    counts: Array  # of numbers
    rests: Array  # where other text follows the numbers, or FAILED

    @property
    def has_rest(self) -> Array:
        return np.asarray(self.rests != FAILED)

    def quoted(self, line: int) -> str:
        text = self.text[self.starts[line] :][:200].tobytes().split(b"\n")[0]
        return repr(" ".join(text.decode(errors="replace").split())[:60])


def split_lines(text: Array, width: int, *, commas: bool = False) -> Lines:
    """The first ``width`` numbers of each line of these bytes."""
    breaks = text == NEWLINE
    most = 1 + np.count_nonzero(breaks[:-1] & ~breaks[1:])
    values, places = np.zeros((most, width)), np.empty((most, 3), dtype=np.int64)
    count = read_lines(text, commas, _WORDS, values, places)
    return Lines(text, values[:count], *places[:count].T)


def are_labels(values: Array) -> Array:
    """For each row, whether its entries can be numbers of nodes, elements or points."""
    whole = (values >= 1) & (values < _LARGEST_NUMBER) & (values == np.floor(values))
    return np.asarray(whole.all(axis=1))
