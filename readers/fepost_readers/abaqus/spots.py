"""Which sample belongs to which place of which cell."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from fepost_readers.abaqus.elements import Elements
from fepost_readers.abaqus.samples import BOTTOM_SECTION, Position, Samples
from fepost_readers.cells import CELL_TYPES
from fepost_readers.deck.element_types import is_continuum_shell, is_membrane
from fepost_readers.errors import InputError
from fepost_readers.integration import extrapolation, natural_points
from fepost_readers.numbering import ABSENT
from fepost_readers.severity import severity
from fepost_readers.source import Array

Face = Literal["top", "bottom"]
_MOST_POINTS = 27


class UnknownLayoutError(Exception):
    """The samples of a block lie at places that are not known."""


@dataclass(frozen=True)
class Spots:
    """The cells of one block that have output on one face."""

    cells: Array  # (cells,) rows of the block
    rows: Array  # (cells, places) rows of the samples
    natural: Array  # (places, 3)
    to_nodes: Array | None = None  # (nodes, places); None where the places are the nodes


def has_two_faces(elements: Elements, index: int) -> bool:
    return elements.mesh.blocks[index].kind == "shell" and not is_membrane(elements.types[index])


def find_spots(
    elements: Elements, index: int, position: Position, samples: Samples, face: Face
) -> Spots | None:
    """None if block ``index`` has no samples. Their owners are rows."""
    block = elements.mesh.blocks[index]
    if position == "nodes":
        return _averaged(elements, index, samples, face)
    first, end = elements.starts[index : index + 2]
    rows = np.flatnonzero((samples.owners >= first) & (samples.owners < end))
    if has_two_faces(elements, index):
        rows = rows[_on_face(samples.owners[rows] - first, samples.sections[rows], face)]
    if len(rows) == 0:
        return None
    is_layered = block.kind != "shell" and samples.sections[rows].max() > BOTTOM_SECTION
    if is_layered or is_continuum_shell(elements.types[index]):
        raise UnknownLayoutError
    cells, places = samples.owners[rows] - first, samples.places[rows]
    if position == "element-nodes":
        found, slots = np.nonzero(block.nodes[cells] == elements.nodes.rows(places)[:, None])
        table = _table(block.ids, block.nodes.shape[1], cells[found], slots, rows[found])
        return Spots(*table, _at_nodes(block.type))
    if position == "centroid":
        places = np.ones_like(places)
    if (wrong := (places < 1) | (places > _MOST_POINTS)).any():
        raise InputError(f"element {block.ids[cells[wrong][0]]} has no point {places[wrong][0]}.")
    count = int(places.max())
    return Spots(*_table(block.ids, count, cells, places - 1, rows), *point_rule(block.type, count))


def point_rule(cell_type: str, count: int) -> tuple[Array, Array]:
    """The natural coordinates of the points, and the matrix that carries values to the nodes."""
    nodes = _at_nodes(cell_type)
    if (natural := natural_points(cell_type, count)) is not None:
        return natural, extrapolation(cell_type, count)
    if count == 1:
        return nodes.mean(axis=0, keepdims=True), np.ones((len(nodes), 1))
    if (cell_type, count) == ("tetra10", 11):  # C3D10HS: the nodes, then the centre
        return np.vstack([nodes, nodes.mean(axis=0)]), np.eye(10, 11)
    raise UnknownLayoutError


def _at_nodes(cell_type: str) -> Array:
    shape = CELL_TYPES[cell_type]
    return np.pad(shape.natural, ((0, 0), (0, 3 - shape.dimension)))


def _on_face(owners: Array, sections: Array, face: Face) -> Array:
    """The outermost section point on that side. A single one stands for one face only."""
    lowest = np.full(owners.max(initial=0) + 1, np.iinfo(sections.dtype).max, dtype=sections.dtype)
    highest = np.zeros_like(lowest)
    np.minimum.at(lowest, owners, sections)
    np.maximum.at(highest, owners, sections)
    if face == "top":
        return (sections == highest[owners]) & (sections != BOTTOM_SECTION)
    is_below = (sections == BOTTOM_SECTION) | (sections < highest[owners])
    return (sections == lowest[owners]) & is_below


def _table(ids: Array, count: int, cells: Array, slots: Array, rows: Array) -> tuple[Array, Array]:
    table = np.full((len(ids), count), ABSENT)
    table[cells, slots] = rows
    filled = (table != ABSENT).sum(axis=1)
    if (partly := (filled > 0) & (filled < count)).any():
        raise InputError(
            f"element {ids[partly][0]} has values at {filled[partly][0]} of its {count} places. "
            "The file is damaged."
        )
    whole = np.flatnonzero(filled)
    return whole, table if len(whole) == len(ids) else table[whole]


def _averaged(elements: Elements, index: int, samples: Samples, face: Face) -> Spots | None:
    """A node between sections has a value for each, and nothing tells which: take the severest."""
    block = elements.mesh.blocks[index]
    if has_two_faces(elements, index):
        rows = np.flatnonzero(samples.sections > 0)
        rows = rows[_on_face(samples.owners[rows], samples.sections[rows], face)]
    else:
        rows = np.flatnonzero(samples.sections <= (block.kind == "shell"))
    values = np.nan_to_num(samples.values[rows]).astype(float)
    rows = rows[np.argsort(values[:, 0] if values.shape[1] == 1 else severity(values))]
    of_node = np.full(len(elements.mesh.points), ABSENT)
    of_node[samples.owners[rows]] = rows
    table = of_node[block.nodes]
    whole = np.flatnonzero((table != ABSENT).all(axis=1))
    if len(whole) and is_continuum_shell(elements.types[index]):
        raise UnknownLayoutError
    return Spots(whole, table[whole], _at_nodes(block.type)) if len(whole) else None
