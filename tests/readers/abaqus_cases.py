"""Elements, integration points and fields, written down from the Abaqus manuals."""

import itertools

import numpy as np

from corpus import COMPONENTS

ABAQUS_ORDER = [0, 1, 2, 3, 5, 4]  # 11 22 33 12 13 23, from xx yy zz xy yz xz and back
_SQUARE = [(-1, -1), (1, -1), (1, 1), (-1, 1)]
_TRIANGLE = [(0, 0), (1, 0), (0, 1)]


def _with_midsides(corners, edges):
    corners = np.array(corners, dtype=float)
    return np.vstack([corners, *(corners[[int(a) - 1, int(b) - 1]].mean(0) for a, b in edges)])


def gauss(count, dimension):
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
IN_TRIANGLE = np.array([(1, 1), (4, 1), (1, 4)]) / 6
IN_TETRA = 0.1381966011250105 + np.eye(4, 3, -1) * 0.4472135954999579

ELEMENTS = {  # natural coordinates of the nodes, and of the integration points
    "C3D8": (BRICK20[:8], gauss(2, 3)),
    "C3D20": (BRICK20, gauss(3, 3)),
    "C3D20R": (BRICK20, gauss(2, 3)),
    "C3D10": (TETRA10, IN_TETRA),
    "C3D10HS": (TETRA10, np.vstack([TETRA10, [0.25] * 3])),
    "C3D15": (WEDGE15, np.array([(*at, z) for (z,) in gauss(3, 1) for at in IN_TRIANGLE])),
    "CPS8": (QUAD8, gauss(3, 2)),
    "CPE6": (TRIANGLE6, IN_TRIANGLE),
    "CAX8R": (QUAD8, gauss(2, 2)),
    "CAX4": (QUAD8[:4], gauss(2, 2)),
    "S8R": (QUAD8, gauss(2, 2)),
    "STRI65": (TRIANGLE6, IN_TRIANGLE),
}


def placed(natural):
    """Positions in a skewed element that lies at x > 0. A 2D one stays at z = 0."""
    full = np.pad(natural, ((0, 0), (0, 3 - natural.shape[1])))
    return full @ np.array([[2, 0.3, 0], [-0.2, 1.5, 0], [0.1, 0.2, 1]]) + [5, 1, 0]


def linear_stress(points):
    """Six different components, each linear in the position."""
    random = np.random.default_rng(1)
    return random.uniform(-99, 99, 6) + points @ random.uniform(-20, 20, (3, 6))


def says(notes, *words):
    return any(all(word in note for word in words) for note in notes)


def spot_rows(spots):
    return [(s["element"], s["point"], [s["stress"][name] for name in COMPONENTS]) for s in spots]
