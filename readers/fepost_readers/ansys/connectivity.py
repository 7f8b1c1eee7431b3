"""Find the cells that the connectivity of ANSYS elements stands for.

An element may be degenerate (some of its corners coincide), may have dropped midside nodes (their
id is 0), or may be numbered inside out.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fepost_readers.cells import CELL_TYPES, linear_type
from fepost_readers.geometry import is_inside_out, mirrored_node_order
from fepost_readers.numbering import ABSENT
from fepost_readers.source import Array

MAX_NODES = 20  # Further nodes of an element are not read.

# For each degenerate form: its cell type, the pairs of corners that coincide, and the columns of
# the connectivity that remain, with the midside nodes last. The first form that fits is taken.
_DEGENERATE_FORMS: dict[str, list[tuple[str, list[tuple[int, int]], tuple[int, ...]]]] = {
    "hexahedron": [
        ("tetra", [(2, 3), (4, 5), (4, 6), (4, 7)], (0, 1, 2, 4, 8, 9, 11, 16, 17, 18)),
        ("pyramid", [(4, 5), (4, 6), (4, 7)], (0, 1, 2, 3, 4, 8, 9, 10, 11, 16, 17, 18, 19)),
        ("wedge", [(2, 3), (6, 7)], (0, 1, 2, 4, 5, 6, 8, 9, 11, 12, 13, 15, 16, 17, 18)),
    ],
    "quad": [("triangle", [(2, 3)], (0, 1, 2, 4, 5, 7))],
}


@dataclass(frozen=True)
class CellSelection:
    """The elements that are cells of one type. Their nodes are `nodes[rows][:, columns]`."""

    type: str
    rows: Array
    columns: Array


def find_undefined_node(layout: str, node_ids: Array, nodes: Array) -> tuple[int, int] | None:
    """Return the row of the first element that has an undefined node, and that node's id.

    `node_ids` (elements, nodes of the layout) is the connectivity as ids, and `nodes` is the same
    as rows of the points. A dropped midside node is not an undefined one.
    """
    corner_count = len(CELL_TYPES[layout].corners)
    is_undefined = nodes == ABSENT
    is_undefined[:, corner_count:] &= node_ids[:, corner_count:] != 0
    if not is_undefined.any():
        return None
    row, column = np.argwhere(is_undefined)[0]
    return row, node_ids[row, column]


def split_by_cell_type(layout: str, nodes: Array, points: Array) -> list[CellSelection]:
    """Sort the elements of one layout by the type of cell that each of them is.

    `nodes` (elements, nodes of the layout) holds rows of the points, and `ABSENT` for a dropped
    midside node. An element that has dropped one becomes the linear cell of its corners. The
    columns of a solid that is numbered inside out are reordered, so that its volume is positive.
    """
    return [
        oriented
        for by_shape in _split_degenerate(layout, nodes)
        for by_order in _split_by_order(by_shape, nodes, CELL_TYPES[layout].quadratic)
        for oriented in _split_inside_out(by_order, nodes, points)
    ]


def _select(cell_type: str, rows: Array, columns: Array, mask: Array) -> Iterator[CellSelection]:
    """Yield a selection of the rows in the mask, unless it would be empty."""
    if mask.any():
        yield CellSelection(cell_type, rows[mask], columns)


def _split_degenerate(layout: str, nodes: Array) -> Iterator[CellSelection]:
    """Yield selections of linear types, whose columns still include the midside nodes."""
    rows = np.arange(len(nodes))
    is_unassigned = np.ones(len(nodes), dtype=bool)
    for cell_type, coincident, columns in _DEGENERATE_FORMS.get(linear_type(layout), []):
        has_form = is_unassigned.copy()
        for first, second in coincident:
            has_form &= nodes[:, first] == nodes[:, second]
        is_unassigned &= ~has_form
        yield from _select(cell_type, rows, np.array(columns), has_form)
    yield from _select(linear_type(layout), rows, np.arange(nodes.shape[1]), is_unassigned)


def _split_by_order(cells: CellSelection, nodes: Array, quadratic: bool) -> Iterator[CellSelection]:
    """Yield the cells with all their midside nodes as quadratic, and the others as linear."""
    corner_count = CELL_TYPES[cells.type].size
    is_complete = np.zeros(len(cells.rows), dtype=bool)
    if quadratic:
        is_complete = (nodes[cells.rows][:, cells.columns[corner_count:]] != ABSENT).all(axis=1)
    yield from _select(f"{cells.type}{len(cells.columns)}", cells.rows, cells.columns, is_complete)
    yield from _select(cells.type, cells.rows, cells.columns[:corner_count], ~is_complete)


def _split_inside_out(cells: CellSelection, nodes: Array, points: Array) -> Iterator[CellSelection]:
    """Yield the cells of positive volume, and then the others with their columns mirrored."""
    cell = CELL_TYPES[cells.type]
    if cell.dimension < 3:
        yield cells
        return
    corners = nodes[cells.rows][:, cells.columns[: len(cell.corners)]]
    is_inverted = is_inside_out(points, cells.type, corners)
    yield from _select(cells.type, cells.rows, cells.columns, ~is_inverted)
    yield from _select(
        cells.type, cells.rows, cells.columns[mirrored_node_order(cells.type)], is_inverted
    )
