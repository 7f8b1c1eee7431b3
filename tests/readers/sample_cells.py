"""Cells and stresses to write into test files, and a check of the cells that are read back."""

import numpy as np
import pyvista

from fepost_readers.cells import CELL_TYPES
from fepost_readers.vtk.grid import to_grid


def linear_stress(points):
    """Return a stress that differs at every point and in every component, so a mix-up shows."""
    return np.asarray(points) @ np.arange(18.0).reshape(3, 6) ** 2 + np.arange(6)


def volumes(mesh):
    """Check that each midside node is in the middle of its edge, and return VTK's cell volumes."""
    for block in mesh.blocks:
        cell = CELL_TYPES[block.type]
        positions = mesh.points[block.nodes]
        if cell.quadratic:
            middles = positions[:, np.array(cell.edges)].mean(axis=2)
            np.testing.assert_allclose(positions[:, len(cell.corners) :], middles, atol=1e-6)
    return to_grid(mesh).compute_cell_sizes()["Volume"]


def parametric_points(vtk_type):
    """Return the nodes of a cell as VTK itself lays them out."""
    cell = pyvista._vtk.vtkGenericCell()
    cell.SetCellType(vtk_type)
    return np.reshape(cell.GetRepresentativeCell().GetParametricCoords(), (-1, 3))


def with_midsides(corners, cell_type):
    """Return the corners of a cell, followed by the middles of its edges if it is quadratic."""
    cell = CELL_TYPES[cell_type]
    return np.vstack([corners, corners[np.array(cell.edges)].mean(axis=1)])[: cell.size]


def vtk_cell(cell_type):
    """Return the nodes of a cell whose corners are VTK's own."""
    cell = CELL_TYPES[cell_type]
    return with_midsides(parametric_points(cell.vtk)[: len(cell.corners)], cell_type)
