"""A mesh in the form that the kernels take. Plane cells lie in z = 0."""

from typing import NamedTuple

from fepost_kernels.jit import Array

BOUNDARY = -1
"""The neighbour across a free face. A face on the symmetry plane p has BOUNDARY - 1 - p."""


class Cells(NamedTuple):
    """The cells of a mesh, and tables that describe each type of cell.

    Every cell is the image of a cube, and its shape functions are polynomials in its natural
    coordinates. The axes "cell nodes" and "monomials" are padded to the size of the largest type.
    """

    points: Array  # (nodes, 3)
    nodes: Array  # (cells, cell nodes)
    type: Array  # (cells,): the row of each cell in the tables of types
    neighbours: Array  # (cells, 6): across the faces -x, +x, -y, +y, -z, +z of each cell's cube
    node_count: Array  # (types,)
    monomial_count: Array  # (types,)
    lattice: Array  # (types, cell nodes, 32): the shape functions on the cube's lattice
    powers: Array  # (types, monomials, 3): the power of each natural coordinate
    coefficients: Array  # (types, monomials, cell nodes): of each monomial in each shape function
    walls: Array  # (types, 6, 4): a and b, with a . natural + b = distance beyond a face, in cells
    middle: Array  # (types, 3): the natural coordinates of the cell's centre
