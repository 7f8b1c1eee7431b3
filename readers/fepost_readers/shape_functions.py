"""The shape functions of the cell types, as polynomials in the natural coordinates.

A pyramid is treated as a hexahedron whose top face has shrunk to a point.
"""

import itertools
from functools import cache, reduce

import numpy as np

from fepost_readers.cells import CELL_TYPES
from fepost_readers.source import Array

# The hexahedron of each pyramid, and the node of the pyramid at each node of the hexahedron.
_AS_HEXAHEDRON = {
    "pyramid": ("hexahedron", [0, 1, 2, 3, 4, 4, 4, 4]),
    "pyramid13": ("hexahedron20", [0, 1, 2, 3, 4, 4, 4, 4, 5, 6, 7, 8, 4, 4, 4, 4, 9, 10, 11, 12]),
}


def _has_monomial(cell_type: str, powers: tuple[int, ...]) -> bool:
    """Return whether the shape functions of a cell type contain the monomial with these powers."""
    degree = 2 if CELL_TYPES[cell_type].quadratic else 1
    if cell_type.startswith(("triangle", "tetra")):
        return sum(powers) <= degree
    if cell_type.startswith("wedge"):
        powers = (powers[0] + powers[1], powers[2])
    return max(powers) <= degree and powers.count(2) <= 1


def monomials(powers: Array, natural: Array) -> Array:
    """Return the values (points, terms) of monomials at natural coordinates (points, dimension).

    `powers` (terms, dimension) holds the exponent of each coordinate in each monomial.
    """
    tables = [np.vander(coordinate, powers.max() + 1, increasing=True) for coordinate in natural.T]
    factors = (table[:, exponents] for table, exponents in zip(tables, powers.T, strict=True))
    return reduce(np.multiply, factors)


@cache
def polynomials(cell_type: str) -> tuple[Array, Array]:
    """Return the shape functions as powers (terms, dimension) and coefficients (terms, nodes)."""
    cell = CELL_TYPES[cell_type]
    if cell_type in _AS_HEXAHEDRON:
        hexahedron, nodes = _AS_HEXAHEDRON[cell_type]
        powers, coefficients = polynomials(hexahedron)
        return powers, coefficients @ np.eye(cell.size)[nodes]
    candidates = itertools.product(range(3), repeat=cell.dimension)
    powers = np.array([each for each in candidates if _has_monomial(cell_type, each)])
    return powers, np.linalg.inv(monomials(powers, cell.natural)).round(12)


def shape_values(cell_type: str, natural: Array) -> Array:
    """Return the shape functions (points, nodes) at natural coordinates (points, dimension)."""
    powers, coefficients = polynomials(cell_type)
    return monomials(powers, natural) @ coefficients


def shape_derivatives(cell_type: str, natural: Array) -> Array:
    """Return the derivatives of the shape functions with respect to the natural coordinates.

    `natural` has the shape (points, dimension), and the result (points, dimension, nodes).
    """
    powers, coefficients = polynomials(cell_type)
    derivatives = [
        powers[:, axis] * monomials(np.maximum(powers - unit_vector, 0), natural) @ coefficients
        for axis, unit_vector in enumerate(np.eye(powers.shape[1], dtype=int))
    ]
    return np.stack(derivatives, axis=1)


def centre_jacobians(cell_type: str, points: Array, nodes: Array) -> Array:
    """Return the Jacobian matrix at the centre of each cell, shape (cells, dimension, 3)."""
    return shape_derivatives(cell_type, CELL_TYPES[cell_type].centre)[0] @ points[nodes]
