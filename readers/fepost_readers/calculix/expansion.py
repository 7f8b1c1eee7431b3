"""Recognise expanded elements: CalculiX solves plane, shell and beam elements as solids."""

import math

import numpy as np

from fepost_readers.cells import CELL_TYPES
from fepost_readers.source import Array, CellBlock, Mesh

EXPANDED_TYPES = {
    "line": "hexahedron",
    "line3": "hexahedron20",
    "triangle": "wedge",
    "triangle6": "wedge15",
    "quad": "hexahedron",
    "quad8": "hexahedron20",
}
_FLANK_SLOPE = math.tan(math.radians(1))  # of an axisymmetric sector
_RELATIVE_TOLERANCE = 1e-4


def parent_nodes(cell_type: str, solid_type: str) -> Array:
    """Return, for each new node of the expanded solid, the node of the cell that it stems from."""
    natural = CELL_TYPES[cell_type].natural
    projections = CELL_TYPES[solid_type].natural[:, None, : natural.shape[1]]
    return (projections == natural).all(axis=2).argmax(axis=1)


def mark_axisymmetric_sector(mesh: Mesh) -> None:
    """Mark the solids as expanded if they form one layer from -1 to +1 degree about the y axis."""
    solids = [block for block in mesh.blocks if block.kind == "solid"]
    # The first cell of each block is tested first, which rules out most meshes quickly.
    if all(_is_sector(mesh.points, block, limit) for limit in (1, None) for block in solids):
        for block in solids:
            block.expanded_from = "axisymmetric"


def _is_sector(points: Array, block: CellBlock, max_cells: int | None) -> bool:
    """Return whether the cells reach from one flank of the sector to the other."""
    if block.type not in EXPANDED_TYPES.values():
        return False
    corners = points[block.nodes[:max_cells, : len(CELL_TYPES[block.type].corners)]]
    back, front = np.split(corners, 2, axis=1)
    noise = 1e-9 * np.abs(corners).max()
    is_mirrored = np.allclose(back * (1, 1, -1), front, _RELATIVE_TOLERANCE, noise)
    flank_z = _FLANK_SLOPE * front[..., 0]
    return is_mirrored and np.allclose(np.abs(front[..., 2]), flank_z, _RELATIVE_TOLERANCE, noise)
