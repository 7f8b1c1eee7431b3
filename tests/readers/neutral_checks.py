"""What the tests of the neutral formats and of ANSYS's text files share."""

import numpy as np
import pyvista
from reading import load_all, replace_file

from fepost_readers.cells import CELL_TYPES
from fepost_readers.errors import InputError
from fepost_readers.vtk.grid import to_grid


def linear_stress(points):
    """Six different components that tell where they belong."""
    return np.asarray(points) @ np.arange(18.0).reshape(3, 6) ** 2 + np.arange(6)


def volumes(mesh):
    """By VTK, after a check that each midside node is in the middle of its edge."""
    for block in mesh.blocks:
        shape, cells = CELL_TYPES[block.type], mesh.points[block.nodes]
        if shape.quadratic:
            middles = cells[:, np.array(shape.edges)].mean(axis=2)
            np.testing.assert_allclose(cells[:, len(shape.corners) :], middles, atol=1e-6)
    return to_grid(mesh).compute_cell_sizes()["Volume"]


def vtk_cell(name):
    """The nodes of a cell, with the corners as VTK itself lays them out."""
    cell = pyvista._vtk.vtkGenericCell()
    cell.SetCellType(CELL_TYPES[name].vtk)
    points = np.reshape(cell.GetRepresentativeCell().GetParametricCoords(), (-1, 3))
    shape = CELL_TYPES[name]
    corners = points[: len(shape.corners)]
    return np.vstack([corners, corners[np.array(shape.edges)].mean(axis=1)])[: shape.size]


def cuts(data, count=40):
    return [data[:size] for size in np.linspace(0, len(data.rstrip()) - 2, count, dtype=int)]


def corruptions(data, count=150, letters=None, seed=1):
    random = np.random.default_rng(seed)
    for _ in range(count):
        changed = bytearray(data)
        for place in random.integers(len(data), size=random.integers(1, 4)):
            changed[place] = random.choice(list(letters or range(256)))
        yield bytes(changed)


def survivors(path, versions, open_file):
    """The sources of those versions of a file that are not refused. Any other error escapes."""
    for data in versions:
        replace_file(path, data)
        try:
            source = open_file(path)
            load_all(source)
        except InputError as error:
            assert str(path.parent) in str(error)
        else:
            yield source
