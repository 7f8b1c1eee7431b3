"""Solve the elastic cases with CalculiX, on the same mesh and with the same nodal forces."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from fepost.model.reading import read
from fepost.specimens.solver.discrete import DiscreteSystem
from fepost_readers.errors import InputError
from fepost_readers.numbering import Numbering
from fepost_readers.source import Array

_ELEMENTS = {"axisymmetric": "CAX6", "plane-strain": "CPE6", "plane-stress": "CPS6", "3D": "C3D10"}
_SECTOR_ANGLE = np.radians(1.0)


def _mesh_lines(points: Array, cells: Array, element: str) -> list[str]:
    """Return the lines of a deck that define the nodes and the elements."""
    nodes = (f"{n}, {x:.12e}, {y:.12e}, {z:.12e}" for n, (x, y, z) in enumerate(points, 1))
    elements = (", ".join(map(str, [n, *ids])) for n, ids in enumerate((cells + 1).tolist(), 1))
    return ["*NODE", *nodes, f"*ELEMENT, TYPE={element}, ELSET=ALL", *elements]


def _twisted_sector(system: DiscreteSystem, free: Array) -> tuple[list[str], Array]:
    """Return the lines for a thin sector of wedges, and a mask (nodes, 3) of its fixed unknowns.

    The sector stands in for CalculiX's axisymmetric elements, which cannot twist. Its first face
    lies in the x-y plane and has the mesh's own nodes. Equations make the others turn with them.
    """
    count = len(system.points)
    radius, height, _ = system.points.T
    # Three layers of nodes: the first face, the second face, and the midside nodes between them
    angles = np.repeat([0.0, _SECTOR_ANGLE, _SECTOR_ANGLE / 2], count)
    radii = np.tile(np.maximum(radius, 1e-6 * radius.max()), 3)
    points = np.column_stack([radii * np.cos(angles), np.tile(height, 3), radii * np.sin(angles)])
    corners, midsides = np.hsplit(system.cells, 2)
    cells = np.hstack([corners, corners + count, midsides, midsides + count, corners + 2 * count])
    lines = [*_mesh_lines(points, cells, "C3D15"), "*EQUATION"]
    is_fixed = np.zeros(points.shape, bool)
    is_fixed[cells] = True
    is_fixed.ravel()[free] = False
    for node in np.unique(cells[cells >= count]):
        leader = node % count  # the same node in the first face
        if not is_fixed[leader, 2]:
            for axis, factor in ((0, np.sin(angles[node])), (2, -np.cos(angles[node]))):
                lines.append(f"2\n{node + 1}, {axis + 1}, 1, {leader + 1}, 3, {factor:.12e}")
                is_fixed[node, axis] = False
    return lines, is_fixed


def _plane_thickness(system: DiscreteSystem) -> float:
    """Return the thickness of the solids that CalculiX makes of plane elements.

    They must be thin for plane stress. For plane strain they should be well shaped.
    """
    sizes = np.ptp(system.points[system.cells[:, :3], 0], axis=1)
    if system.specimen.analysis == "plane-stress":
        return 0.3 * sizes.min()
    return np.sqrt(sizes.min() * sizes.max())


def _deck(system: DiscreteSystem, case: str, poisson: float) -> str:
    """Return the input deck for 1 MPa of nominal stress, and a Young's modulus of 1 MPa."""
    specimen = system.specimen
    free = system.free_unknowns([case])
    # The system's forces are for one radian, or for a unit thickness. `extent` is the deck's.
    if system.is_axisymmetric and case == "torsion":
        lines, is_fixed = _twisted_sector(system, free)
        extent = _SECTOR_ANGLE
    else:
        lines = _mesh_lines(system.points, system.cells, _ELEMENTS[specimen.analysis])
        is_fixed = np.tile(np.arange(3) < specimen.dimension, (len(system.points), 1))
        is_fixed.ravel()[free] = False
        extent = 2 * np.pi if system.is_axisymmetric else 1.0
    lines.append(f"*MATERIAL, NAME=M\n*ELASTIC\n1., {poisson:.12e}")
    lines.append("*SOLID SECTION, ELSET=ALL, MATERIAL=M")
    if specimen.analysis.startswith("plane"):
        extent = _plane_thickness(system)
        lines.append(f"{extent:.12e}")
    lines.append("*STEP\n*STATIC\n*BOUNDARY")
    lines += [f"{node + 1}, {axis + 1}" for node, axis in np.argwhere(is_fixed)]
    force = extent * system.force(case)
    lines.append("*CLOAD")
    lines += [f"{row // 3 + 1}, {row % 3 + 1}, {force[row]:.12e}" for row in free if force[row]]
    lines.append("*NODE FILE, OUTPUT=2D\nU\n*EL FILE\nS\n*END STEP\n")
    return "\n".join(lines)


def run_calculix(system: DiscreteSystem, case: str, poisson: float, folder: Path) -> Path:
    """Write the deck of a case to `folder`, run `ccx` on it, and return the result file."""
    program = shutil.which("ccx")
    if program is None:
        raise InputError('solver = "calculix" needs the program ccx, which is not on the PATH.')
    (folder / "part.inp").write_text(_deck(system, case, poisson), encoding="ascii")
    process = subprocess.run(
        [program, "part"], cwd=folder, capture_output=True, text=True, errors="replace"
    )
    output = process.stdout
    if process.returncode or "*ERROR" in output:
        cause = " ".join(output[output.find("*ERROR") :].split())[:200]
        raise InputError(f"ccx failed with the code {process.returncode}: {cause}")
    return folder / "part.frd"


def solve_by_calculix(system: DiscreteSystem, case: str, poisson: float) -> dict[str, Array]:
    """Return the `stress` (nodes, 6) and the `displacement` (nodes, 3) of a case."""
    with tempfile.TemporaryDirectory() as folder:
        model = read(run_calculix(system, case, poisson, Path(folder)))
        rows = Numbering(model.node_ids).rows(np.arange(len(system.points)) + 1)
        return {"stress": model.stress(1)[rows], "displacement": model.displacement(1)[rows]}
