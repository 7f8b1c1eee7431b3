"""The cell types, with meshio's names and VTK's node order.

A tetrahedron, pyramid, wedge or hexahedron has a positive volume when its first nodes run
anticlockwise around their face, as seen from the other nodes. The solvers use that order for all
four. We use it for the linear wedge too, although some versions of VTK expect the opposite.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

Nodes = tuple[int, ...]
"""Some nodes of a cell, by their indices within the cell."""


@dataclass(frozen=True)
class CellType:
    """The reference cell of one type. Its corner nodes come first, and then its midside nodes.

    Attributes
    ----------
    dimension
        1 for a line, 2 for a triangle or quadrilateral, and 3 for a solid.
    corners
        The natural coordinates of each corner.
    edges
        The two corners of each edge, in the order of the midside nodes.
    sides
        The corners of each face, or of each edge of a 2D cell. Their order gives an outward normal.
    vtk
        VTK's number for the type.
    quadratic
        Whether the cell has midside nodes.
    """

    dimension: int
    corners: tuple[tuple[int, ...], ...]
    edges: tuple[Nodes, ...]
    sides: tuple[Nodes, ...]
    vtk: int
    quadratic: bool = False

    @property
    def size(self) -> int:
        """The number of nodes."""
        return len(self.corners) + (len(self.edges) if self.quadratic else 0)

    @cached_property
    def natural(self) -> NDArray[np.float64]:
        """The natural coordinates of all nodes, with the shape (size, dimension)."""
        corners = np.array(self.corners, dtype=float)
        return np.vstack([corners, corners[np.array(self.edges)].mean(axis=1)])[: self.size]

    @property
    def centre(self) -> NDArray[np.float64]:
        """The mean of the nodes' natural coordinates, with the shape (1, dimension)."""
        return self.natural.mean(axis=0, keepdims=True)

    def midside(self, start: int, end: int) -> int:
        """Return the index of the midside node between two corners, given in either order."""
        edge = (start, end) if (start, end) in self.edges else (end, start)
        return len(self.corners) + self.edges.index(edge)


def linear_type(cell_type: str) -> str:
    """Return the name of the type without midside nodes, such as `tetra` for `tetra10`."""
    return cell_type.rstrip("0123456789")


def _ring(*corners: int) -> tuple[Nodes, ...]:
    """Return the edges of the closed polygon through these corners."""
    return tuple(zip(corners, corners[1:] + corners[:1], strict=True))


_TRIANGLE = ((0, 0), (1, 0), (0, 1))
_SQUARE = ((-1, -1), (1, -1), (1, 1), (-1, 1))

CELL_TYPES = {
    "line": CellType(1, ((-1,), (1,)), ((0, 1),), (), vtk=3),
    "triangle": CellType(2, _TRIANGLE, _ring(0, 1, 2), _ring(0, 1, 2), vtk=5),
    "quad": CellType(2, _SQUARE, _ring(0, 1, 2, 3), _ring(0, 1, 2, 3), vtk=9),
    "tetra": CellType(
        3,
        ((0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)),
        (*_ring(0, 1, 2), (0, 3), (1, 3), (2, 3)),
        ((0, 2, 1), (0, 1, 3), (1, 2, 3), (2, 0, 3)),
        vtk=10,
    ),
    "pyramid": CellType(
        3,
        (*((x, y, -1) for x, y in _SQUARE), (0, 0, 1)),
        (*_ring(0, 1, 2, 3), (0, 4), (1, 4), (2, 4), (3, 4)),
        ((0, 3, 2, 1), (0, 1, 4), (1, 2, 4), (2, 3, 4), (3, 0, 4)),
        vtk=14,
    ),
    "wedge": CellType(
        3,
        tuple((x, y, z) for z in (-1, 1) for x, y in _TRIANGLE),
        (*_ring(0, 1, 2), *_ring(3, 4, 5), (0, 3), (1, 4), (2, 5)),
        ((0, 2, 1), (3, 4, 5), (0, 1, 4, 3), (1, 2, 5, 4), (2, 0, 3, 5)),
        vtk=13,
    ),
    "hexahedron": CellType(
        3,
        tuple((x, y, z) for z in (-1, 1) for x, y in _SQUARE),
        (*_ring(0, 1, 2, 3), *_ring(4, 5, 6, 7), (0, 4), (1, 5), (2, 6), (3, 7)),
        ((0, 3, 2, 1), (4, 5, 6, 7), (0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7)),
        vtk=12,
    ),
}
_QUADRATIC_VTK_NUMBERS = {
    "line3": 21,
    "triangle6": 22,
    "quad8": 23,
    "tetra10": 24,
    "pyramid13": 27,
    "wedge15": 26,
    "hexahedron20": 25,
}
CELL_TYPES |= {
    name: replace(CELL_TYPES[linear_type(name)], vtk=vtk, quadratic=True)
    for name, vtk in _QUADRATIC_VTK_NUMBERS.items()
}
