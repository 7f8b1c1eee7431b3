"""The shape functions of the cell types, as polynomials in the natural coordinates.

A pyramid is a hexahedron whose top face has shrunk to a point.
"""

import itertools
from functools import cache, reduce

import numpy as np

from fepost_readers.cells import CELL_TYPES
from fepost_readers.source import Array

_AS_HEXAHEDRON = {
    "pyramid": ("hexahedron", [0, 1, 2, 3, 4, 4, 4, 4]),
    "pyramid13": ("hexahedron20", [0, 1, 2, 3, 4, 4, 4, 4, 5, 6, 7, 8, 4, 4, 4, 4, 9, 10, 11, 12]),
}


def _belongs(name: str, powers: tuple[int, ...]) -> bool:
    order = 1 + CELL_TYPES[name].quadratic
    if name.startswith(("triangle", "tetra")):
        return sum(powers) <= order
    if name.startswith("wedge"):
        powers = (powers[0] + powers[1], powers[2])
    return max(powers) <= order and powers.count(2) <= 1


def monomials(powers: Array, natural: Array) -> Array:
    """(points, terms)."""
    columns = [np.vander(x, powers.max() + 1, increasing=True) for x in natural.T]
    return reduce(np.multiply, (each[:, p] for each, p in zip(columns, powers.T, strict=True)))


@cache
def polynomials(name: str) -> tuple[Array, Array]:
    """The powers (terms, dimension) of the monomials, and their coefficients (terms, nodes)."""
    if name in _AS_HEXAHEDRON:
        brick, nodes = _AS_HEXAHEDRON[name]
        powers, coefficients = polynomials(brick)
        return powers, coefficients @ np.eye(CELL_TYPES[name].size)[nodes]
    shape = CELL_TYPES[name]
    every = itertools.product(range(3), repeat=shape.dimension)
    powers = np.array([each for each in every if _belongs(name, each)])
    return powers, np.linalg.inv(monomials(powers, shape.natural)).round(12)


def shape_values(name: str, natural: Array) -> Array:
    """(points, nodes), at natural coordinates (points, dimension)."""
    powers, coefficients = polynomials(name)
    return monomials(powers, natural) @ coefficients


def shape_slopes(name: str, natural: Array) -> Array:
    """The derivatives by the natural coordinates, (points, dimension, nodes)."""
    powers, coefficients = polynomials(name)
    slopes = [
        powers[:, axis] * monomials(np.maximum(powers - step, 0), natural) @ coefficients
        for axis, step in enumerate(np.eye(powers.shape[1], dtype=int))
    ]
    return np.stack(slopes, axis=1)


def jacobians(name: str, points: Array, nodes: Array) -> Array:
    """(cells, dimension, 3): the derivatives of the position at each cell's centre."""
    return shape_slopes(name, CELL_TYPES[name].centre)[0] @ points[nodes]
