"""Integration points in the order of Abaqus and CalculiX, and extrapolation from them to nodes."""

import itertools
import math
from functools import cache

import numpy as np

from fepost_readers.cells import CELL_TYPES, linear_type
from fepost_readers.shape_functions import monomials
from fepost_readers.source import Array

Rule = tuple[Array, Array]
"""The natural coordinates of the points of an integration rule, and the powers of the monomials
that interpolate between them. Both have the shape (points, dimension)."""

# The small and the large barycentric coordinate of a Gauss point, by the simplex's dimension.
_BARYCENTRIC = {2: (1 / 6, 2 / 3), 3: ((5 - math.sqrt(5)) / 20, (5 + 3 * math.sqrt(5)) / 20)}


def _line_rule(count: int) -> Rule:
    return np.polynomial.legendre.leggauss(count)[0][:, None], np.arange(count)[:, None]


def _simplex_rule(dimension: int, count: int) -> Rule:
    """Return the rule of a triangle or tetrahedron with one point, or with one near each corner."""
    if count == 1:
        return np.full((1, dimension), 1 / (dimension + 1)), np.zeros((1, dimension), dtype=int)
    corners = np.eye(dimension + 1, dimension, -1, dtype=int)
    small, large = _BARYCENTRIC[dimension]
    return small + (large - small) * corners, corners


def _product_rule(*rules: Rule) -> Rule:
    """Return the tensor product of rules, in which the points of the first vary fastest."""

    def combine(tables: tuple[Array, ...]) -> Array:
        return np.array([np.concatenate(rows[::-1]) for rows in itertools.product(*tables[::-1])])

    natural, powers = zip(*rules, strict=True)
    return combine(natural), combine(powers)


@cache
def _rules(cell_type: str) -> dict[int, Rule]:
    """Return the known rules of a cell type, by their number of points."""
    lines = [_line_rule(count) for count in (1, 2, 3)]
    rules = {
        "triangle": [_simplex_rule(2, 1), _simplex_rule(2, 3)],
        "tetra": [_simplex_rule(3, 1), _simplex_rule(3, 4)],
        "quad": [_product_rule(line, line) for line in lines],
        "hexahedron": [_product_rule(line, line, line) for line in lines],
        "wedge": [
            _product_rule(_simplex_rule(2, in_plane), _line_rule(layers))
            for in_plane, layers in [(1, 1), (1, 2), (3, 2), (3, 3)]
        ],
    }
    return {len(rule[0]): rule for rule in rules.get(linear_type(cell_type), [])}


def natural_points(cell_type: str, count: int) -> Array | None:
    """Return the natural coordinates (count, 3) of the integration points of a cell.

    The third coordinate of a 2D cell is 0. Return None if no rule with `count` points is known.
    """
    rule = _rules(cell_type).get(count)
    return None if rule is None else np.pad(rule[0], ((0, 0), (0, 3 - rule[0].shape[1])))


@cache
def extrapolation_matrix(cell_type: str, count: int) -> Array:
    """Return the matrix (nodes, count) that extrapolates from integration points to nodes.

    It evaluates, at the nodes, the polynomial through the points. The rule must be a known one.
    """
    natural, powers = _rules(cell_type)[count]
    at_nodes = monomials(powers, CELL_TYPES[cell_type].natural)
    return np.asarray(at_nodes @ np.linalg.inv(monomials(powers, natural)))
