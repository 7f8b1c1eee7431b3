"""Nodes and integration points from the Abaqus manuals, and a stress field to test them with."""

import itertools

import numpy as np

from corpus import COMPONENTS

ABAQUS_ORDER = [0, 1, 2, 3, 5, 4]  # 11 22 33 12 13 23, from xx yy zz xy yz xz and back
_SQUARE = [(-1, -1), (1, -1), (1, 1), (-1, 1)]
_TRIANGLE = [(0, 0), (1, 0), (0, 1)]


def _with_midsides(corners, edges):
    """Add a node to each edge, which is given as the numbers of its two corners."""
    corners = np.array(corners, dtype=float)
    return np.vstack([corners, *(corners[[int(a) - 1, int(b) - 1]].mean(0) for a, b in edges)])


def gauss_points(count, dimension):
    """Return the Gauss points of a square or a cube, with the first coordinate running fastest."""
    line = {1: [0.0], 2: [-(3**-0.5), 3**-0.5], 3: [-(0.6**0.5), 0.0, 0.6**0.5]}[count]
    return np.array([each[::-1] for each in itertools.product(line, repeat=dimension)])


QUAD8 = _with_midsides(_SQUARE, ["12", "23", "34", "41"])
TRIANGLE6 = _with_midsides(_TRIANGLE, ["12", "23", "31"])
BRICK20 = _with_midsides(
    [(*corner, z) for z in (-1, 1) for corner in _SQUARE],
    ["12", "23", "34", "41", "56", "67", "78", "85", "15", "26", "37", "48"],
)
WEDGE15 = _with_midsides(
    [(*corner, z) for z in (-1, 1) for corner in _TRIANGLE],
    ["12", "23", "31", "45", "56", "64", "14", "25", "36"],
)
TETRA10 = _with_midsides(np.eye(4, 3, -1), ["12", "23", "31", "14", "24", "34"])
TRIANGLE_POINTS = np.array([(1, 1), (4, 1), (1, 4)]) / 6
TETRA_POINTS = 0.1381966011250105 + np.eye(4, 3, -1) * 0.4472135954999579

NATURAL_COORDINATES = {  # natural coordinates of the nodes, and of the integration points
    "C3D8": (BRICK20[:8], gauss_points(2, 3)),
    "C3D20": (BRICK20, gauss_points(3, 3)),
    "C3D20R": (BRICK20, gauss_points(2, 3)),
    "C3D10": (TETRA10, TETRA_POINTS),
    "C3D10HS": (TETRA10, np.vstack([TETRA10, [0.25] * 3])),
    "C3D15": (
        WEDGE15,
        np.array([(*point, z) for (z,) in gauss_points(3, 1) for point in TRIANGLE_POINTS]),
    ),
    "CPS8": (QUAD8, gauss_points(3, 2)),
    "CPE6": (TRIANGLE6, TRIANGLE_POINTS),
    "CAX8R": (QUAD8, gauss_points(2, 2)),
    "CAX4": (QUAD8[:4], gauss_points(2, 2)),
    "S8R": (QUAD8, gauss_points(2, 2)),
    "STRI65": (TRIANGLE6, TRIANGLE_POINTS),
}


def skewed_positions(natural):
    """Map natural coordinates into a skewed element at x > 0. A 2D element stays at z = 0."""
    padded = np.pad(natural, ((0, 0), (0, 3 - natural.shape[1])))
    return padded @ np.array([[2, 0.3, 0], [-0.2, 1.5, 0], [0.1, 0.2, 1]]) + [5, 1, 0]


def linear_stress(points):
    """Return six different components, each linear in the position."""
    random = np.random.default_rng(1)
    return random.uniform(-99, 99, 6) + points @ random.uniform(-20, 20, (3, 6))


def mentions(notes, *words):
    """Return whether one of the warnings or doubts has all these words."""
    return any(all(word in note for word in words) for note in notes)


def reference_points(spots):
    """Yield the element, the integration point and the stress of the corpus's reference values."""
    for spot in spots:
        yield spot["element"], spot["point"], [spot["stress"][name] for name in COMPONENTS]
