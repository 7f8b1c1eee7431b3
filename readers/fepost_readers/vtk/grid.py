"""Convert our meshes to VTK's unstructured grids."""

from functools import cache

import numpy as np
import pyvista

from fepost_readers.cells import CELL_TYPES
from fepost_readers.geometry import cell_ids, mirrored_node_order
from fepost_readers.source import Array, CellBlock, Mesh


def to_grid(mesh: Mesh) -> pyvista.UnstructuredGrid:
    """Return a grid of all blocks in order, with the arrays `node_id` and `element_id`."""
    grid = pyvista.UnstructuredGrid(
        np.concatenate([_cell_array(block) for block in mesh.blocks]),
        np.concatenate([_vtk_types(block) for block in mesh.blocks]),
        np.array(mesh.points, dtype=np.float64),
    )
    grid.point_data.set_array(np.array(mesh.node_ids), "node_id")
    grid.cell_data.set_array(cell_ids(mesh.blocks), "element_id")
    return grid


def vtk_nodes(block: CellBlock) -> Array:
    """Return the connectivity of a block in the node order that the installed VTK expects."""
    return (
        block.nodes[:, mirrored_node_order(block.type)]
        if _needs_mirroring(block.type)
        else block.nodes
    )


def _vtk_types(block: CellBlock) -> Array:
    return np.full(len(block.nodes), CELL_TYPES[block.type].vtk, dtype=np.uint8)


def _cell_array(block: CellBlock) -> Array:
    """Return VTK's flat list of cells, in which each is its number of nodes and then its nodes."""
    size = CELL_TYPES[block.type].size
    cells = np.full((len(block.nodes), size + 1), size, dtype=pyvista.ID_TYPE)
    cells[:, 1:] = vtk_nodes(block)
    return cells.reshape(-1)


@cache
def _needs_mirroring(cell_type: str) -> bool:
    """Return whether the installed VTK gives our order a negative volume. Some do so for wedges."""
    if not cell_type.startswith("wedge"):
        return False
    cell = CELL_TYPES[cell_type]
    grid = pyvista.UnstructuredGrid([cell.size, *range(cell.size)], [cell.vtk], cell.natural)
    return bool(grid.compute_cell_sizes()["Volume"][0] < 0)
