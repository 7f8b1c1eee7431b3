"""Parse the rows of a listing or an export, each of which is a node id and some values."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fepost_readers.errors import InputError
from fepost_readers.numbering import ABSENT, Numbering
from fepost_readers.source import Array, Mesh

WRONG_MESH_ADVICE = "Give the mesh that was solved (--mesh)."
_NUMBER_OR_EMPTY = re.compile(
    r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:E[-+]?[0-9]+)?|NAN|", re.IGNORECASE
)
_MAX_VALUE = 1e100


@dataclass(frozen=True)
class Rows:
    """Rows of a table, which remember their lines in the file for error messages."""

    path: Path
    line_numbers: Array
    node_ids: Array
    values: Array  # (rows, columns)

    def __getitem__(self, mask: Array) -> "Rows":
        return Rows(self.path, self.line_numbers[mask], self.node_ids[mask], self.values[mask])

    def error(self, row: int, cause: str) -> InputError:
        """Return an error that names the line of one row."""
        return InputError(f"{self.path}, line {self.line_numbers[row]}: {cause}")

    def nodes_in(self, mesh: Mesh) -> Array:
        """Return the node of each row as a row of `mesh.points`, and refuse an unknown node."""
        nodes = Numbering(mesh.node_ids).rows(self.node_ids)
        if (nodes == ABSENT).any():
            row = int((nodes == ABSENT).argmax())
            cause = f"node {self.node_ids[row]} is not in the mesh. {WRONG_MESH_ADVICE}"
            raise self.error(row, cause)
        return nodes


def concatenate_rows(parts: Sequence[Rows]) -> Rows:
    """Join rows from the same file."""
    return Rows(
        parts[0].path,
        np.concatenate([part.line_numbers for part in parts]),
        np.concatenate([part.node_ids for part in parts]),
        np.concatenate([part.values for part in parts]),
    )


def parse_rows(
    path: Path, line_numbers: Array, lines: list[str], separator: str | None, width: int
) -> Rows:
    """Parse lines of `width` entries: a node id, and then values. An empty value is NaN."""
    try:
        table = np.loadtxt(lines, delimiter=separator, comments=None, ndmin=2)
    except ValueError:
        table = np.zeros((0, 0))
    if table.shape != (len(lines), width):  # The slow way allows empty values, and names a fault.
        table = np.array(
            [
                _parse_row(path, number, line.split(separator), width)
                for number, line in zip(line_numbers, lines, strict=True)
            ]
        )
    ids = table[:, 0]
    values = table[:, 1:]
    is_valid = (ids >= 1) & (ids < 2**53) & (np.floor(ids) == ids)
    is_valid &= ~(np.abs(values) > _MAX_VALUE).any(axis=1)
    if not is_valid.all():
        raise InputError(
            f"{path}, line {line_numbers[is_valid.argmin()]}: the row does not begin with a node "
            "number, or has an impossibly large value."
        )
    return Rows(path, line_numbers, ids.astype(np.int64), values)


def check_row_width(path: Path, line_number: int, words: list[str], width: int) -> None:
    """Refuse a row with fewer than `width` entries, or with more unless those are blank."""
    if len(words) < width or "".join(words[width:]).strip():
        raise InputError(
            f"{path}, line {line_number}: the row has {len(words)} entries, not {width}."
        )


def _parse_row(path: Path, line_number: int, words: list[str], width: int) -> list[float]:
    check_row_width(path, line_number, words, width)
    words = [word.strip() for word in words[:width]]
    for word in words:
        if not _NUMBER_OR_EMPTY.fullmatch(word):
            raise InputError(f"{path}, line {line_number}: '{word[:40]}' is not a number.")
    return [float(word or "nan") for word in words]
