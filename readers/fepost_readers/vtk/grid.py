"""Meshes as VTK grids."""

from functools import cache

import numpy as np
import pyvista

from fepost_readers.cells import CELL_TYPES
from fepost_readers.geometry import mirrored
from fepost_readers.source import Array, CellBlock, Mesh


def to_grid(mesh: Mesh) -> pyvista.UnstructuredGrid:
    """All blocks in order, with the point array ``node_id`` and the cell array ``element_id``."""
    grid = pyvista.UnstructuredGrid(
        np.concatenate([_counted_nodes(block) for block in mesh.blocks]),
        np.concatenate([_types(block) for block in mesh.blocks]),
        np.array(mesh.points, dtype=np.float64),
    )
    grid.point_data.set_array(np.array(mesh.node_ids), "node_id")
    grid.cell_data.set_array(np.concatenate([block.ids for block in mesh.blocks]), "element_id")
    return grid


def _types(block: CellBlock) -> Array:
    return np.full(len(block.nodes), CELL_TYPES[block.type].vtk, dtype=np.uint8)


def vtk_nodes(block: CellBlock) -> Array:
    return block.nodes[:, mirrored(block.type)] if _is_mirrored(block.type) else block.nodes


def _counted_nodes(block: CellBlock) -> Array:
    """The nodes of each cell, after their number."""
    size = CELL_TYPES[block.type].size
    cells = np.full((len(block.nodes), size + 1), size, dtype=pyvista.ID_TYPE)
    cells[:, 1:] = vtk_nodes(block)
    return cells.reshape(-1)


@cache
def _is_mirrored(name: str) -> bool:
    """Whether the installed VTK finds a negative volume for our order, as some do for wedges."""
    shape = CELL_TYPES[name]
    if not name.startswith("wedge"):
        return False
    cell = pyvista.UnstructuredGrid([shape.size, *range(shape.size)], [shape.vtk], shape.natural)
    return bool(cell.compute_cell_sizes()["Volume"][0] < 0)
