"""A square bar of bricks, and a strip of shells, under a load whose stress beam theory gives."""

import shutil
import subprocess

import numpy as np

import fepost
from corpus import require
from fepost_readers.cells import CELL_TYPES
from meshes import box

LIMIT = 230  # MPa, fully reversed
LENGTH = 100.0
_CELLS = {
    "C3D4": "tetra",
    "C3D20R": "hexahedron20",
    "S3": "triangle",
    "S8R": "quad8",
    "B31R": "line",
}
_STEEL = "*MATERIAL, NAME=STEEL\n*ELASTIC\n210000, 0\n"  # so that a clamp is not singular


def _rows(table):
    lines = (list(map(str, [number, *row])) for number, row in enumerate(table.tolist(), start=1))
    return "".join(
        ",\n".join(filter(None, [", ".join(e[:16]), ", ".join(e[16:])])) + "\n" for e in lines
    )


def _solve(folder, element, points, cells, section, forces):
    """Clamp the end at x = 0, and apply nodal forces (nodes, 3)."""
    require(shutil.which("ccx"), "CalculiX (ccx)")
    clamped = np.flatnonzero(points[:, 0] == 0) + 1
    last = 3 if element.startswith("C") else 6
    deck = (
        f"*NODE, NSET=NALL\n{_rows(points.round(9))}*ELEMENT, TYPE={element}, ELSET=EALL\n"
        f"{_rows(cells + 1)}{_STEEL}{section}\n*BOUNDARY\n"
        + "".join(f"{node}, 1, {last}\n" for node in clamped)
        + "*STEP\n*STATIC\n*CLOAD\n"
        + "".join(f"{r + 1}, {a + 1}, {forces[r, a]:.9e}\n" for r, a in np.argwhere(forces))
        + "*NODE FILE\nU\n*EL FILE\nS\n*END STEP\n"
    )
    (folder / "bar.inp").write_text(deck)
    subprocess.run(["ccx", "bar"], cwd=folder, capture_output=True, check=True)
    return folder / "bar.frd"


def _tip_forces(points, direction, total):
    is_tip = points[:, 0] == LENGTH
    return np.outer(is_tip * total / is_tip.sum(), np.eye(3)[direction])


def cantilever(folder, element, layers, pulled=False):
    """Solve a bar of 10 x 10 mm with 1 MPa at its root: from bending, or from tension."""
    mesh = box(_CELLS.get(element, "hexahedron"), (20, 1, layers))
    points = mesh.points * [LENGTH, 10, 10]
    cells = mesh.blocks[0].nodes
    if element == "C3D4":
        is_inverted = np.linalg.det(points[cells[:, 1:]] - points[cells[:, :1]]) < 0
        cells[is_inverted] = cells[is_inverted][:, [0, 2, 1, 3]]
    forces = _tip_forces(points, 0, 100) if pulled else _tip_forces(points, 2, 1000 / 6 / LENGTH)
    section = "*SOLID SECTION, ELSET=EALL, MATERIAL=STEEL"
    return _solve(folder, element, points, cells, section, forces)


def strip(folder, element):
    """Solve a strip of shells of 20 x 3 mm, or a beam of 10 x 10 mm, with 1 MPa at its root."""
    name = _CELLS.get(element, "quad")
    if CELL_TYPES[name].dimension == 1:
        points = np.outer(np.linspace(0, LENGTH, 21), [1, 0, 0])
        cells = np.column_stack([np.arange(20), np.arange(1, 21)])
        section = "*BEAM SECTION, ELSET=EALL, MATERIAL=STEEL, SECTION=RECT\n10, 10\n0, 1, 0"
        modulus = 1000 / 6
    else:
        mesh = box(name, (20, 4))
        points = mesh.points * [LENGTH, 20, 0]
        cells = mesh.blocks[0].nodes
        section = "*SHELL SECTION, ELSET=EALL, MATERIAL=STEEL\n3"
        modulus = 20 * 3**2 / 6
    forces = _tip_forces(points, 2, modulus / LENGTH)
    return _solve(folder, element, points, cells, section, forces)


def assess(file, safety_factor, load=None, **model):
    """Return the record at a true safety factor, with its checks by their codes."""
    job = {
        "model": {"file": str(file), **model},
        "material": {"axial_limit": LIMIT, "torsion_limit": 133},
        "load": load or [{"frame": 1, "amplitude": LIMIT / safety_factor}],
        "assess": {"name": "a", "criterion": "findley"},
    }
    record = fepost.run(job).summary["assessments"]["a"]
    return record | {check["code"]: check["status"] for check in record["checks"]}
