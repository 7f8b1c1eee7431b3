"""The cell types, by meshio's names and in VTK's node order.

A cell is the right way out when the first face of a tetrahedron, pyramid, wedge or hexahedron
turns anticlockwise as seen from the other nodes. That is the solvers' order for all four, and it
holds for the linear wedge too, whatever the VTK version expects.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

Nodes = tuple[int, ...]


@dataclass(frozen=True)
class CellType:
    dimension: int
    corners: tuple[tuple[int, ...], ...]  # natural coordinates
    edges: tuple[Nodes, ...]  # in the order of the midside nodes
    sides: tuple[Nodes, ...]  # corners of the faces, or of a 2D cell's edges, turning outward
    vtk: int
    quadratic: bool = False

    @property
    def size(self) -> int:
        """The number of nodes."""
        return len(self.corners) + (len(self.edges) if self.quadratic else 0)

    @cached_property
    def natural(self) -> NDArray[np.float64]:
        """The natural coordinates of all nodes, (size, dimension)."""
        corners = np.array(self.corners, dtype=float)
        return np.vstack([corners, corners[np.array(self.edges)].mean(axis=1)])[: self.size]

    @property
    def centre(self) -> NDArray[np.float64]:
        """The mean of the nodes' natural coordinates, (1, dimension)."""
        return self.natural.mean(axis=0, keepdims=True)

    def midside(self, one: int, other: int) -> int:
        """The node between two corners."""
        edge = (one, other) if (one, other) in self.edges else (other, one)
        return len(self.corners) + self.edges.index(edge)


def _ring(*nodes: int) -> tuple[Nodes, ...]:
    return tuple(zip(nodes, nodes[1:] + nodes[:1], strict=True))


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
CELL_TYPES |= {
    name: replace(CELL_TYPES[linear], vtk=vtk, quadratic=True)
    for name, linear, vtk in [
        ("line3", "line", 21),
        ("triangle6", "triangle", 22),
        ("quad8", "quad", 23),
        ("tetra10", "tetra", 24),
        ("pyramid13", "pyramid", 27),
        ("wedge15", "wedge", 26),
        ("hexahedron20", "hexahedron", 25),
    ]
}
