"""A store of any size: a quarter of a thick plate with a hole, in curved quadratic tetrahedra.

Its stresses are closed forms: Kirsch's tension in plane strain, and shear along the hole.
"""

from functools import partial
from itertools import permutations
from pathlib import Path
from typing import Any

import numpy as np

from fepost.model.store import write_store
from fepost_readers.cells import CELL_TYPES
from fepost_readers.source import Array, CellBlock, Field, Frame, Location, Mesh, Source

HOLE, WIDTH, THICKNESS, POISSON = 5.0, 25.0, 20.0, 0.3
PULL, SLIDE = 150.0, 50.0  # MPa: amplitudes, 90 degrees apart


def _tetrahedra() -> Array:
    """(6, 10, 3): those of one brick, on a lattice of half steps."""
    shape, found = CELL_TYPES["tetra10"], []
    for order in permutations(range(3)):
        corners = np.cumsum([[0, 0, 0], *2 * np.eye(3, dtype=int)[list(order)]], axis=0)
        corners = corners if np.linalg.det(corners[1:]) > 0 else corners[[0, 2, 1, 3]]
        found.append(np.vstack([corners, corners[np.array(shape.edges)].sum(axis=1) // 2]))
    return np.array(found)


def mesh(nodes: float) -> Mesh:
    """With at least so many nodes. As from a mesher, all corners come before the midside nodes."""
    bricks = int(np.ceil((nodes ** (1 / 3) - 1) / 2))
    lattice = np.indices(3 * [2 * bricks + 1]).reshape(3, -1).T
    order = np.argsort((lattice % 2).any(axis=1), kind="stable")
    rows = np.argsort(order).astype(np.int32).reshape(3 * [2 * bricks + 1])
    origins = 2 * np.indices(3 * [bricks], np.int16).reshape(3, -1).T
    places = origins[:, None, None] + _tetrahedra().astype(np.int16)
    cells = rows[tuple(np.moveaxis(places, -1, 0))].reshape(-1, 10)
    out, round_, along = lattice[order].T / (2 * bricks)
    radius, angle = HOLE * (WIDTH / HOLE) ** out, round_ * np.pi / 2
    points = np.column_stack([radius * np.cos(angle), radius * np.sin(angle), THICKNESS * along])
    block = CellBlock("tetra10", cells, np.arange(len(cells)) + 1, "solid", np.full(len(cells), -1))
    return Mesh(points.round(12), np.arange(len(points)) + 1, [block])


def tension(points: Array) -> Array:
    """For 1 MPa along y, far from the hole. Kt is 3, at x = HOLE."""
    z = points[:, 0] + 1j * points[:, 1]
    near = (HOLE / z) ** 2
    total = 1 + 2 * near.real
    rest = 1 + near - 2 * near * z.conj() / z + 3 * near**2
    parts = (total - rest.real) / 2, (total + rest.real) / 2, POISSON * total, rest.imag / 2
    return np.column_stack([*parts, 0 * total, 0 * total])


def shear(points: Array) -> Array:
    """For 1 MPa of yz, far from the hole. Kt is 2, at the same place."""
    flow = 1 + (HOLE / (points[:, 0] + 1j * points[:, 1])) ** 2
    return np.column_stack([np.zeros((len(points), 4)), flow.real, flow.imag])


def write(path: Path, nodes: float, frames: int = 2, location: Location = "element-node") -> Path:
    """Frame 1 is the tension and 2 the shear. Further frames lie between those, and below them."""
    plate = mesh(nodes)
    rows = plate.blocks[0].nodes.ravel() if location == "element-node" else slice(None)

    def stress(index: int) -> Array:
        pull, slide = (1 - index, index) if index < 2 else (np.sin(index) / 2, np.cos(index) / 2)
        return (pull * tension(plate.points) + slide * shear(plate.points)).astype(np.float32)[rows]

    fields = ({"stress": Field(location, "S", partial(stress, n))} for n in range(frames))
    saved = [Frame(1.0, step, 1, each) for step, each in enumerate(fields, start=1)]
    write_store(Source("benchmark", plate, saved), path, lambda done, total: None)
    return path


def job(path: Path, criterion: str = "findley", **assess: Any) -> dict[str, Any]:
    return {
        "model": {"file": str(path), "symmetry": ["x=0", "y=0"]},
        "material": {"name": "42CrMo4-QT", "axial_limit": 398, "torsion_limit": 260},
        "load": [{"frame": 1, "amplitude": PULL}, {"frame": 2, "amplitude": SLIDE, "phase": 90}],
        "assess": {"name": "a", "criterion": criterion, **assess},
    }
