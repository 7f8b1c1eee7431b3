"""Put listed stress on the nodes of a mesh, and check that it belongs to that mesh."""

from collections.abc import Iterator

import numpy as np

from fepost_readers.ansys.listing.rows import WRONG_MESH_ADVICE, Rows
from fepost_readers.cells import CELL_TYPES
from fepost_readers.severity import most_severe_rows
from fepost_readers.source import Array, Mesh


def scatter_to_nodes(rows: Rows, mesh: Mesh, doubts: list[str]) -> Array:
    """Return the stress (nodes, 6), with NaN at the nodes that are not listed.

    A node that is listed with different stresses gets the one with the largest von Mises value.
    """
    nodes = rows.nodes_in(mesh)
    stress = np.full((len(mesh.points), 6), np.nan)
    stress[nodes] = rows.values
    if not np.array_equal(stress[nodes], rows.values, equal_nan=True):
        worst = most_severe_rows(nodes, rows.values)
        stress[nodes[worst]] = rows.values[worst]
        doubts.append(
            "Some nodes are listed with several stresses. Each gets the one with the largest von "
            "Mises stress, which need not be the worst for fatigue. Open the .rst file instead."
        )
    return stress


def _quadratic_edges(mesh: Mesh) -> Iterator[tuple[Array, Array, Array]]:
    """Yield the start, end and midside nodes of one edge of all cells of a block at a time."""
    for block in mesh.blocks:
        cell = CELL_TYPES[block.type]
        if cell.quadratic and block.kind != "line":
            for midside, (start, end) in enumerate(cell.edges, start=len(cell.corners)):
                yield block.nodes[:, start], block.nodes[:, end], block.nodes[:, midside]


def check_midsides(rows: Rows, mesh: Mesh) -> None:
    """Refuse a listed midside node if neither corner of its edge is listed.

    This catches a wrong mesh that has all the listed node ids, but not the same ones at corners.
    """
    nodes = rows.nodes_in(mesh)
    is_listed, lacks_corners = np.zeros((2, len(mesh.points)), dtype=bool)
    is_listed[nodes] = True
    for starts, ends, midsides in _quadratic_edges(mesh):
        lacks_corners[midsides[~is_listed[starts] & ~is_listed[ends]]] = True
    if lacks_corners[nodes].any():
        row = int(lacks_corners[nodes].argmax())
        raise rows.error(
            row,
            f"node {rows.node_ids[row]} is a midside node of the mesh, and the corners beside it "
            f"are not listed. {WRONG_MESH_ADVICE}",
        )


def fill_midsides(stress: Array, mesh: Mesh) -> None:
    """Give each midside node without stress the mean of the corners of its edge, in place."""
    is_empty = np.isnan(stress[:, 0])
    for starts, ends, midsides in _quadratic_edges(mesh):
        cells = np.flatnonzero(is_empty[midsides])
        stress[midsides[cells]] = (stress[starts[cells]] + stress[ends[cells]]) / 2
        is_empty[midsides] = False


def count_unlisted_corners(is_listed: Array, mesh: Mesh) -> int:
    """Count the corner nodes of solid, plane and shell cells that the mask (nodes,) lacks."""
    is_corner = np.zeros(len(mesh.points), dtype=bool)
    for block in mesh.blocks:
        if block.kind != "line":
            is_corner[block.nodes[:, : len(CELL_TYPES[block.type].corners)]] = True
    return int((is_corner & ~is_listed).sum())
