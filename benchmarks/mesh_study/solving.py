"""Write the CalculiX deck of a meshed part, and solve it unless the cache has its result."""

import hashlib
import os
import subprocess
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.linalg import null_space, qr

from fepost_readers.source import Array
from mesh_study.meshing import MeshedPart
from mesh_study.parts import Load, Part, on_plane

_NUMBERS_PER_LINE = 16


def _held_directions(part: Part, load: Load, points: Array) -> Array:
    """Return a mask (nodes, 3): the planes of symmetry, and pins that carry no force."""
    is_held = np.zeros(points.shape, dtype=bool)
    for name in part.mirrors:
        axis = "xyz".index(name)
        is_normal = np.arange(3) == axis
        is_held[on_plane(axis, 0)(points)] |= (
            ~is_normal if name in load.antisymmetric else is_normal
        )
    if load.is_propped:
        is_held[load.is_propped(points), 2] = True
    is_plane = part.body in ("plane-stress", "plane-strain", "axisymmetric")
    is_held[:, 2] |= is_plane
    if part.body != "axisymmetric":
        shifts = [np.broadcast_to(axis, points.shape) for axis in np.eye(3)]
        rotations = [np.cross(axis, points) for axis in np.eye(3)]
        motions = np.stack(shifts + rotations, axis=-1).reshape(-1, 6)
        held = motions[is_held.ravel()]
        free_motions = motions @ null_space(held.T @ held, rcond=1e-12)
        if free_motions.size:
            pivots = qr(free_motions.T, mode="r", pivoting=True)[1]
            is_held.flat[pivots[: free_motions.shape[1]]] = True
    is_held[:, 2] &= not is_plane
    return is_held


def deck_lines(part: Part, element: str, mesh: MeshedPart, prints: bool) -> Iterator[str]:
    """Yield a deck with one step for each load. With `prints`, it also writes a .dat file."""
    yield "*NODE, NSET=NALL"
    for number, (x, y, z) in enumerate(mesh.points, start=1):
        yield f"{number}, {x:.9f}, {y:.9f}, {z:.9f}"
    yield f"*ELEMENT, TYPE={element}, ELSET=EALL"
    for number, nodes in enumerate(mesh.cells + 1, start=1):
        entries = list(map(str, [number, *nodes]))
        rows = (entries[:_NUMBERS_PER_LINE], entries[_NUMBERS_PER_LINE:])
        yield ",\n".join(", ".join(row) for row in rows if row)
    yield "*MATERIAL, NAME=STEEL\n*ELASTIC\n210000, 0.3"
    section = "SHELL" if part.body == "shell" else "SOLID"
    yield f"*{section} SECTION, ELSET=EALL, MATERIAL=STEEL"
    if part.body in ("shell", "plane-stress", "plane-strain"):
        yield f"{part.thickness:f}"
    for load, forces in zip(part.loads, mesh.forces, strict=True):
        is_held = _held_directions(part, load, mesh.points)
        yield "*STEP\n*STATIC\n*BOUNDARY, OP=NEW"
        for row, axis in np.argwhere(is_held):
            yield f"{row + 1}, {axis + 1}, {axis + 1}"
        yield "*CLOAD, OP=NEW"
        for row, axis in np.argwhere(~is_held & (forces != 0)):
            yield f"{row + 1}, {axis + 1}, {forces[row, axis]:.9e}"
        yield "*NODE FILE\nU\n*EL FILE\nS, NOE"
        if prints:
            yield "*NODE PRINT, NSET=NALL\nU\n*EL PRINT, ELSET=EALL\nS"
        yield "*END STEP"


def solve(deck: str, cache: Path) -> Path:
    """Return the .frd file of a deck. The deck and the .dat file lie beside it."""
    folder = cache / hashlib.sha256(deck.encode()).hexdigest()[:16]
    if not (folder / "solved").exists():
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "part.inp").write_text(deck, encoding="ascii")
        environment = os.environ | {"OMP_NUM_THREADS": "1"}
        run = subprocess.run(["ccx", "part"], cwd=folder, env=environment, capture_output=True)
        if b"Job finished" not in run.stdout:
            raise RuntimeError(f"CalculiX failed in {folder}: {run.stdout[-400:].decode()}")
        (folder / "solved").touch()
    return folder / "part.frd"
