"""The sides of cells that no other cell shares: faces of solids, and edges of plane cells."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fepost_kernels.sides import ALONE, node_codes, partners, side_keys
from fepost_readers.cells import CELL_TYPES, CellType, Nodes
from fepost_readers.shapes import jacobians
from fepost_readers.source import Array, CellBlock

_SIDE_TYPES = {2: ("line", "line3"), 3: ("triangle", "triangle6"), 4: ("quad", "quad8")}
PLANE_KINDS = ("plane", "plane-stress", "plane-strain", "axisymmetric")


@dataclass(frozen=True)
class BoundaryFaces:
    """Sides of one type, from one block."""

    type: str
    nodes: Array  # (sides, nodes of the type)
    sense: Array  # (sides,) -1 where the nodes turn inward, as in a cell that is inside out
    block: CellBlock

    def where(self, mask: Any) -> "BoundaryFaces":
        return replace(self, nodes=self.nodes[mask], sense=self.sense[mask])


def _local_nodes(shape: CellType, corners: Nodes) -> list[int]:
    edges = CELL_TYPES[_SIDE_TYPES[len(corners)][0]].edges if shape.quadratic else ()
    return [*corners, *(shape.midside(corners[one], corners[other]) for one, other in edges)]


def _sense(points: Array, block: CellBlock, cells: Array) -> Array:
    slopes = jacobians(block.type, points, block.nodes[cells])
    return np.where(np.linalg.det(slopes[:, :, : slopes.shape[1]]) < 0.0, -1.0, 1.0)


def boundary_faces(points: Array, blocks: list[CellBlock]) -> Iterator[BoundaryFaces]:
    """Without the two faces that a solver adds when it expands a plane element."""
    if not blocks:
        return
    codes, keys = node_codes(len(points)), []
    listed = [CELL_TYPES[b.type].sides[2 * (b.expanded_from in PLANE_KINDS) :] for b in blocks]
    for block, sides in zip(blocks, listed, strict=True):
        corners = np.array([(*side, side[-1], side[-1])[:4] for side in sides])
        keys.append(side_keys(codes, block.nodes, corners, CELL_TYPES[block.type].dimension))
    is_alone = partners(np.concatenate(keys, axis=None)) == ALONE
    masks = np.split(is_alone, np.cumsum([each.size for each in keys])[:-1])
    for block, sides, mask in zip(blocks, listed, masks, strict=True):
        for column, side in enumerate(sides):
            shape, cells = CELL_TYPES[block.type], np.flatnonzero(mask[column :: len(sides)])
            nodes = block.nodes[cells][:, _local_nodes(shape, side)]
            name = _SIDE_TYPES[len(side)][shape.quadratic]
            if len(cells):
                yield BoundaryFaces(name, nodes, _sense(points, block, cells), block)
