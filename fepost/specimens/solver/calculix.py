"""The elastic cases through CalculiX, on the same mesh and with the same nodal forces."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from fepost.model.reading import read
from fepost.specimens.solver.discrete import Discrete
from fepost_readers.errors import InputError
from fepost_readers.numbering import Numbering
from fepost_readers.source import Array

_ELEMENTS = {"axisymmetric": "CAX6", "plane-strain": "CPE6", "plane-stress": "CPS6", "3D": "C3D10"}
_SECTOR = np.radians(1.0)


def _mesh_lines(points: Array, cells: Array, element: str) -> list[str]:
    nodes = (f"{n}, {x:.12e}, {y:.12e}, {z:.12e}" for n, (x, y, z) in enumerate(points, 1))
    rows = (", ".join(map(str, [n, *row])) for n, row in enumerate((cells + 1).tolist(), 1))
    return ["*NODE", *nodes, f"*ELEMENT, TYPE={element}, ELSET=ALL", *rows]


def _twisted_sector(system: Discrete, free: Array) -> tuple[list[str], Array]:
    """CalculiX's axisymmetric elements cannot twist, so a thin sector of wedges stands in.

    Its first face lies in the x-y plane and has the mesh's own nodes. The others turn with them.
    """
    count, (radius, height, _) = len(system.points), system.points.T
    angles = np.repeat([0.0, _SECTOR, _SECTOR / 2], count)
    radii = np.tile(np.maximum(radius, 1e-6 * radius.max()), 3)
    points = np.column_stack([radii * np.cos(angles), np.tile(height, 3), radii * np.sin(angles)])
    corners, middles = system.cells[:, :3], system.cells[:, 3:]
    cells = np.hstack([corners, corners + count, middles, middles + count, corners + 2 * count])
    lines, held = [*_mesh_lines(points, cells, "C3D15"), "*EQUATION"], np.zeros(points.shape, bool)
    held[cells] = True
    held.ravel()[free] = False
    for node in np.unique(cells[cells >= count]):
        if not held[node % count, 2]:
            for axis, share in ((1, np.sin(angles[node])), (3, -np.cos(angles[node]))):
                lines.append(f"2\n{node + 1}, {axis}, 1, {node % count + 1}, 3, {share:.12e}")
                held[node, axis - 1] = False
    return lines, held


def _deck(system: Discrete, case: str, poisson: float) -> str:
    analysis, free = system.specimen.analysis, system.free([case])
    sizes = np.ptp(system.points[system.cells[:, :3], 0], axis=1)
    # ccx makes solids of plane elements: thin ones for plane stress, and else well-shaped ones.
    thickness = (
        0.3 * sizes.min() if analysis == "plane-stress" else np.sqrt(sizes.min() * sizes.max())
    )
    is_round = analysis == "axisymmetric"
    extent = 2 * np.pi if is_round else 1.0 if analysis == "3D" else thickness
    if is_round and case == "torsion":
        (lines, held), extent = _twisted_sector(system, free), _SECTOR
    else:
        lines = _mesh_lines(system.points, system.cells, _ELEMENTS[analysis])
        held = np.tile(np.arange(3) < system.specimen.dimension, (len(system.points), 1))
        held.ravel()[free] = False
    force = extent * system.force(case)
    lines += [
        f"*MATERIAL, NAME=M\n*ELASTIC\n1., {poisson:.12e}",
        "*SOLID SECTION, ELSET=ALL, MATERIAL=M",
    ]
    lines += [f"{thickness:.12e}"] * analysis.startswith("plane")
    lines += ["*STEP\n*STATIC\n*BOUNDARY", *(f"{n + 1}, {k + 1}" for n, k in np.argwhere(held))]
    lines += ["*CLOAD", *(f"{u // 3 + 1}, {u % 3 + 1}, {force[u]:.12e}" for u in free if force[u])]
    return "\n".join([*lines, "*NODE FILE, OUTPUT=2D\nU\n*EL FILE\nS\n*END STEP\n"])


def run_calculix(system: Discrete, case: str, poisson: float, folder: Path) -> Path:
    if (program := shutil.which("ccx")) is None:
        raise InputError('solver = "calculix" needs the program ccx, which is not on the PATH.')
    (folder / "part.inp").write_text(_deck(system, case, poisson), encoding="ascii")
    done = subprocess.run(
        [program, "part"], cwd=folder, capture_output=True, text=True, errors="replace"
    )
    if done.returncode or "*ERROR" in done.stdout:
        cause = " ".join(done.stdout[done.stdout.find("*ERROR") :].split())[:200]
        raise InputError(f"ccx failed with the code {done.returncode}: {cause}")
    return folder / "part.frd"


def solve_by_calculix(system: Discrete, case: str, poisson: float) -> dict[str, Array]:
    """``stress`` at the nodes, and ``displacement`` for a modulus of 1."""
    with tempfile.TemporaryDirectory() as folder:
        model = read(run_calculix(system, case, poisson, Path(folder)))
        rows = Numbering(model.node_ids).rows(np.arange(len(system.points)) + 1)
        return {"stress": model.stress(1)[rows], "displacement": model.displacement(1)[rows]}
