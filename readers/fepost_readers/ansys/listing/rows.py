"""Rows of a listing, and how they are laid on a mesh."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fepost_readers.cells import CELL_TYPES
from fepost_readers.errors import InputError
from fepost_readers.numbering import ABSENT, Numbering
from fepost_readers.severity import severest
from fepost_readers.source import Array, Mesh

_NUMBER = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:E[-+]?[0-9]+)?|NAN|", re.IGNORECASE)
OTHER_MESH = "Give the mesh that was solved (--mesh)."


@dataclass(frozen=True)
class Rows:
    path: Path
    lines: Array  # their numbers in the file
    nodes: Array  # the solver's numbers
    values: Array

    def __getitem__(self, chosen: Array) -> "Rows":
        return Rows(self.path, self.lines[chosen], self.nodes[chosen], self.values[chosen])

    def error(self, row: int, cause: str) -> InputError:
        return InputError(f"{self.path}, line {self.lines[row]}: {cause}")

    def on(self, mesh: Mesh) -> Array:
        """The row of the points for each."""
        rows = Numbering(mesh.node_ids).rows(self.nodes)
        if (rows == ABSENT).any():
            row = int((rows == ABSENT).argmax())
            raise self.error(row, f"node {self.nodes[row]} is not in the mesh. {OTHER_MESH}")
        return rows


def joined(parts: Sequence[Rows]) -> Rows:
    columns = ([getattr(part, name) for part in parts] for name in ("lines", "nodes", "values"))
    return Rows(parts[0].path, *map(np.concatenate, columns))


def parse_rows(
    path: Path, lines: Array, texts: list[str], separator: str | None, width: int
) -> Rows:
    """Each text is a node number and then values, ``width`` in all. An empty value is NaN."""
    try:
        table = np.loadtxt(texts, delimiter=separator, comments=None, ndmin=2)
    except ValueError:
        table = np.zeros((0, 0))
    if table.shape != (len(texts), width):
        pairs = zip(lines, texts, strict=True)
        table = np.array([_row(path, line, text.split(separator), width) for line, text in pairs])
    nodes = table[:, 0]
    is_sound = (nodes >= 1) & (nodes < 2**53) & (np.floor(nodes) == nodes)
    is_sound &= ~(np.abs(table[:, 1:]) > 1e100).any(axis=1)
    if not is_sound.all():
        raise InputError(f"{path}, line {lines[is_sound.argmin()]}: this is no node with values.")
    return Rows(path, lines, nodes.astype(np.int64), table[:, 1:])


def _row(path: Path, line: int, words: list[str], width: int) -> list[float]:
    words = [word.strip() for word in words]
    if len(words) < width or any(words[width:]):
        raise InputError(f"{path}, line {line}: the row has {len(words)} entries, not {width}.")
    for word in words:
        if not _NUMBER.fullmatch(word):
            raise InputError(f"{path}, line {line}: '{word[:40]}' is not a number.")
    return [float(word or "nan") for word in words[:width]]


def at_nodes(rows: Rows, mesh: Mesh, doubts: list[str]) -> Array:
    """(nodes, 6). A node that is listed twice gets the stress of larger von Mises value."""
    places, values = rows.on(mesh), rows.values
    table = np.full((len(mesh.points), values.shape[1]), np.nan)
    table[places] = values
    if not np.array_equal(table[places], values, equal_nan=True):
        worst = severest(places, values)
        table[places[worst]] = values[worst]
        doubts.append(
            "Some nodes are listed with several stresses, and get that of the largest von Mises "
            "stress, which need not be the worst for fatigue. Open the .rst file instead."
        )
    return table


def _edges(mesh: Mesh) -> Iterable[tuple[Array, Array, Array]]:
    """The ends and the middles of the edges of quadratic cells."""
    for block in mesh.blocks:
        shape = CELL_TYPES[block.type]
        if shape.quadratic and block.kind != "line":
            for middle, (one, other) in enumerate(shape.edges, start=len(shape.corners)):
                yield block.nodes[:, one], block.nodes[:, other], block.nodes[:, middle]


def check_midsides(rows: Rows, mesh: Mesh) -> None:
    """Another mesh may have all the node numbers, but not the same ones at its corners."""
    places = rows.on(mesh)
    is_listed, is_stray = np.zeros((2, len(mesh.points)), dtype=bool)
    is_listed[places] = True
    for one, other, middle in _edges(mesh):
        is_stray[middle[~is_listed[one] & ~is_listed[other]]] = True
    if is_stray[places].any():
        row = int(is_stray[places].argmax())
        raise rows.error(
            row,
            f"node {rows.nodes[row]} is a midside node of the mesh, and the corners beside it are "
            f"not listed. {OTHER_MESH}",
        )


def fill_midsides(values: Array, mesh: Mesh) -> Array:
    """In place: a midside node without values gets the mean of its edge."""
    is_empty = np.isnan(values[:, 0])
    for one, other, middle in _edges(mesh):
        chosen = np.flatnonzero(is_empty[middle])
        values[middle[chosen]] = (values[one[chosen]] + values[other[chosen]]) / 2
        is_empty[middle] = False
    return values


def nodes_without(is_listed: Array, mesh: Mesh) -> int:
    """How many corners of solid, plane and shell cells are not listed."""
    is_corner = np.zeros(len(mesh.points), dtype=bool)
    for block in (each for each in mesh.blocks if each.kind != "line"):
        is_corner[block.nodes[:, : len(CELL_TYPES[block.type].corners)]] = True
    return int((is_corner & ~is_listed).sum())


def has_kind(mesh: Mesh, *kinds: str) -> bool:
    return any(block.kind in kinds for block in mesh.blocks)
