"""A model of any size: a quarter of a thick plate with a hole, in curved quadratic tetrahedra.

Its stresses are closed forms: Kirsch's tension in plane strain, and shear along the hole's axis.
"""

from functools import partial
from itertools import permutations
from pathlib import Path
from typing import Any

import numpy as np

from fepost.model.store import write_store
from fepost_readers.cells import CELL_TYPES
from fepost_readers.source import Array, CellBlock, Field, Frame, Location, Mesh, Source

HOLE_RADIUS = 5.0  # mm
OUTER_RADIUS = 25.0
THICKNESS = 20.0
POISSON = 0.3
# The amplitudes of the remote tension and shear in MPa. They are 90 degrees out of phase.
TENSION_AMPLITUDE = 150.0
SHEAR_AMPLITUDE = 50.0


def _tetrahedra_of_brick() -> Array:
    """Return the nodes (6, 10, 3) of the six tetrahedra in a brick that is 2 wide."""
    edges = np.array(CELL_TYPES["tetra10"].edges)
    tetrahedra = []
    for axes in permutations(range(3)):
        corners = np.cumsum([[0, 0, 0], *2 * np.eye(3, dtype=int)[list(axes)]], axis=0)
        if np.linalg.det(corners[1:]) < 0:
            corners = corners[[0, 2, 1, 3]]
        tetrahedra.append(np.vstack([corners, corners[edges].sum(axis=1) // 2]))
    return np.array(tetrahedra)


def mesh(nodes: float) -> Mesh:
    """Mesh the plate with at least `nodes` nodes. The corner nodes come first, as from a mesher."""
    bricks = int(np.ceil((nodes ** (1 / 3) - 1) / 2))  # along each edge
    lattice_shape = 3 * [2 * bricks + 1]
    lattice = np.indices(lattice_shape).reshape(3, -1).T
    order = np.argsort((lattice % 2).any(axis=1), kind="stable")
    row_at = np.argsort(order).astype(np.int32).reshape(lattice_shape)
    origins = 2 * np.indices(3 * [bricks], np.int16).reshape(3, -1).T
    cell_nodes = origins[:, None, None] + _tetrahedra_of_brick().astype(np.int16)
    cells = row_at[tuple(np.moveaxis(cell_nodes, -1, 0))].reshape(-1, 10)
    radial, tangential, axial = lattice[order].T / (2 * bricks)  # each from 0 to 1
    radius = HOLE_RADIUS * (OUTER_RADIUS / HOLE_RADIUS) ** radial
    angle = tangential * np.pi / 2
    points = np.column_stack([radius * np.cos(angle), radius * np.sin(angle), THICKNESS * axial])
    block = CellBlock("tetra10", cells, np.arange(len(cells)) + 1, "solid", np.full(len(cells), -1))
    return Mesh(points.round(12), np.arange(len(points)) + 1, [block])


def tension(points: Array) -> Array:
    """Return the stress (points, 6) under a remote yy of 1 MPa. Kt is 3, at x = `HOLE_RADIUS`."""
    z = points[:, 0] + 1j * points[:, 1]
    decay = (HOLE_RADIUS / z) ** 2
    normal_sum = 1 + 2 * decay.real  # xx + yy
    deviatoric = 1 + decay - 2 * decay * z.conj() / z + 3 * decay**2  # yy - xx + 2i xy
    xx = (normal_sum - deviatoric.real) / 2
    yy = (normal_sum + deviatoric.real) / 2
    zero = 0 * normal_sum
    return np.column_stack([xx, yy, POISSON * normal_sum, deviatoric.imag / 2, zero, zero])


def shear(points: Array) -> Array:
    """Return the stress (points, 6) under a remote yz of 1 MPa. Kt is 2, at the same place."""
    stress = 1 + (HOLE_RADIUS / (points[:, 0] + 1j * points[:, 1])) ** 2  # yz + i xz
    return np.column_stack([np.zeros((len(points), 4)), stress.real, stress.imag])


def write(path: Path, nodes: float, frames: int = 2, location: Location = "element-node") -> Path:
    """Write the plate as a store, and return its path.

    Frame 1 is the tension, and frame 2 the shear. Further frames are smaller mixtures of the two.
    """
    plate = mesh(nodes)
    rows = plate.blocks[0].nodes.ravel() if location == "element-node" else slice(None)
    mixtures = [(1, 0), (0, 1), *((np.sin(n) / 2, np.cos(n) / 2) for n in range(2, frames))]

    def stress(tension_factor: float, shear_factor: float) -> Array:
        nodal = tension_factor * tension(plate.points) + shear_factor * shear(plate.points)
        return nodal.astype(np.float32)[rows]

    stored_frames = [
        Frame(1.0, step, 1, {"stress": Field(location, "S", partial(stress, *factors))})
        for step, factors in enumerate(mixtures[:frames], start=1)
    ]
    write_store(Source("benchmark", plate, stored_frames), path, lambda done, total: None)
    return path


def job(path: Path, criterion: str = "findley", **assess: Any) -> dict[str, Any]:
    """Return the keys of a job on the plate with one assessment, named "a"."""
    return {
        "model": {"file": str(path), "symmetry": ["x=0", "y=0"]},
        "material": {"name": "42CrMo4-QT", "axial_limit": 398, "torsion_limit": 260},
        "load": [
            {"frame": 1, "amplitude": TENSION_AMPLITUDE},
            {"frame": 2, "amplitude": SHEAR_AMPLITUDE, "phase": 90},
        ],
        "assess": {"name": "a", "criterion": criterion, **assess},
    }
