"""Mesh the shouldered shaft, write shaft.inp and solve it with CalculiX to shaft.frd.

A half section of 8-node quadrilaterals, in (radius, y), is revolved about the y axis. It has
three blocks: a skin that follows the fillet, a core on the axis and the rest of the thick end.

    radius                    +---+-----------+
      ^                       |   |   thick   |
      |    +-----------------'    |           |
      |    |         skin         |           |
      |    +----------------------+-----------+
      |    |               core               |
      +--  +----------------------------------+  --> y
                            y = 0
"""

import argparse
import shutil
import subprocess
import tempfile
from collections.abc import Iterable, Iterator
from itertools import product
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
NodeKey = tuple[float, float, int]  # the radius, y, and the angle from +x in half sectors

# Lengths are in mm.
THIN_RADIUS = 15.0
THICK_RADIUS = 20.0
FILLET_RADIUS = 2.0
THIN_LENGTH = 50.0
THICK_LENGTH = 40.0
SKIN_DEPTH = 4.0  # of the block under the fillet
SECTORS = 32  # a multiple of 4, so that the supports fall on nodes
YOUNG = 206000.0  # MPa
POISSON = 0.3
MOMENT = 1000.0  # 1 N m in N mm

# The nodes of an 8-node quadrilateral, as offsets in a grid of corner and midside points.
QUAD = ((0, 0), (2, 0), (2, 2), (0, 2), (1, 0), (2, 1), (1, 2), (0, 1))


def graded(start: float, stop: float, cells: int, growth: float, refine: int) -> Floats:
    """Return the corner and midside coordinates of cells from `start` to `stop`.

    Each cell is `growth` times as long as the one before, and is then divided into `refine` cells.
    """
    corners = np.append(0, np.cumsum(growth ** (np.arange(cells * refine) / refine)))
    halves = np.interp(np.arange(2 * corners.size - 1) / 2, np.arange(corners.size), corners)
    return start + (stop - start) * halves / corners[-1]


def joined(first: Floats, *others: Floats) -> Floats:
    """Join runs of coordinates, each of which starts where the one before ends."""
    return np.concatenate([first, *(run[1:] for run in others)])


def grid(radius: Floats | float, y: Floats | float) -> Floats:
    """Return all pairs of a radius and a y, with the shape (radii, ys, 2)."""
    return np.stack(np.meshgrid(radius, y, indexing="ij"), axis=-1)


def half_section(refine: int) -> Iterator[Floats]:
    """Yield anticlockwise quadrilaterals (8, 2). One on the axis has its fourth side there."""
    core_radius = THIN_RADIUS - SKIN_DEPTH
    centre = np.array([THIN_RADIUS + FILLET_RADIUS, -FILLET_RADIUS])  # of the fillet's arc

    # The skin's outer edge: the thin shaft, the fillet and the face of the shoulder.
    shaft_y = graded(centre[1], -THIN_LENGTH, 7, 1.95, refine)[::-1]
    angle = joined(graded(0, np.pi / 4, 5, 1, refine), graded(np.pi / 4, np.pi / 2, 2, 1.3, refine))
    arc = centre + FILLET_RADIUS * np.column_stack([-np.cos(angle), np.sin(angle)])
    face_radius = graded(centre[0], THICK_RADIUS, 2, 1.3, refine)
    outer = joined(grid(THIN_RADIUS, shaft_y)[0], arc, grid(face_radius, 0.0)[:, 0])

    # Its inner edge is an L, whose corner lies under the middle of the fillet.
    core_y = joined(shaft_y, graded(centre[1], SKIN_DEPTH, 5, 1.1, refine))
    thick_radius = graded(core_radius, THICK_RADIUS, 4, 0.9, refine)
    inner = joined(grid(core_radius, core_y)[0], grid(thick_radius, SKIN_DEPTH)[:, 0])
    height = graded(1, 0, 4, 2.2, refine)[::-1, None, None]

    thick_y = graded(SKIN_DEPTH, THICK_LENGTH, 3, 2.0, refine)
    skin = inner + height * (outer - inner)
    core = grid(graded(0, core_radius, 2, 0.7, refine), joined(core_y, thick_y))
    thick = grid(thick_radius, thick_y)
    for block in (skin, core, thick):
        for i, j in product(range(0, block.shape[0] - 1, 2), range(0, block.shape[1] - 1, 2)):
            yield np.array([block[i + di, j + dj] for di, dj in QUAD])


class Mesh:
    """The revolved half section: C3D20R bricks, and C3D15 wedges on the axis."""

    def __init__(self, refine: int) -> None:
        self.node_ids: dict[NodeKey, int] = {}
        self.bricks: list[list[int]] = []
        self.wedges: list[list[int]] = []
        self.end_faces: dict[int, list[list[int]]] = {-1: [], 1: []}  # by their normal along y
        for quad, sector in product(half_section(refine), range(SECTORS)):
            self._revolve(quad, 2 * sector)
        self.radius, self.y, half_sectors = np.array(list(self.node_ids)).T
        angle = np.pi * half_sectors / SECTORS
        x = self.radius * np.cos(angle)
        z = self.radius * np.sin(angle)
        self.points = np.column_stack([x, self.y, z]).round(5) + 0.0  # + 0.0 turns -0 into 0

    def node(self, radius: float, y: float, half_sectors: int) -> int:
        """Return the id of the node at a position. The node is created on first use."""
        key = (round(radius, 8), round(y, 8), half_sectors % (2 * SECTORS) if radius else 0)
        return self.node_ids.setdefault(key, len(self.node_ids) + 1)

    def _revolve(self, quad: Floats, half_sectors: int) -> None:
        """Add the element that a quadrilateral sweeps over one sector, and its end face if any."""
        near = [self.node(r, y, half_sectors) for r, y in quad]
        far = [self.node(r, y, half_sectors + 2) for r, y in quad]
        mid = [self.node(r, y, half_sectors + 1) for r, y in quad[:4]]
        if quad[0, 0] > 0:
            self.bricks.append(near[:4] + far[:4] + near[4:] + far[4:] + mid)
        else:
            corners = [near[0], far[1], near[1], near[3], far[2], near[2]]
            across = [far[4], mid[1], near[4], far[6], mid[2], near[6]]
            self.wedges.append([*corners, *across, near[7], far[5], near[5]])
        for normal, y, (a, b, side) in (
            (-1, -THIN_LENGTH, (0, 1, 4)),
            (1, THICK_LENGTH, (3, 2, 6)),
        ):
            if np.allclose(quad[[a, b], 1], y):
                face = [near[a], near[b], far[b], far[a], near[side], mid[b], far[side], mid[a]]
                self.end_faces[normal].append(face)

    def node_sets(self) -> dict[str, NDArray[np.intp]]:
        """Return the node ids of the fillet's surface, and those of both end faces."""
        from_centre = np.hypot(self.radius - THIN_RADIUS - FILLET_RADIUS, self.y + FILLET_RADIUS)
        masks = {
            "FILLET": np.isclose(from_centre, FILLET_RADIUS),
            "ENDS": np.isclose(self.y, -THIN_LENGTH) | np.isclose(self.y, THICK_LENGTH),
        }
        return {name: np.flatnonzero(mask) + 1 for name, mask in masks.items()}


def shape_functions(u: complex, v: complex, collapsed: NDArray[np.bool_]) -> NDArray[np.complex128]:
    """Return the shape functions (faces, 8) of quadrilaterals on [-1, 1]^2.

    Where the fourth side is `collapsed` to a point, they are those of the 6-node triangle.
    """
    a, b = np.array(QUAD).T - 1
    corner = (1 + a * u) * (1 + b * v) * (a * u + b * v - 1) / 4
    side = np.where(a == 0, (1 - u**2) * (1 + b * v), (1 + a * u) * (1 - v**2)) / 2
    to_triangle = (1 - u**2) * (1 - v**2) / 8 * np.array([0, 1, 1, 0, 0, -2, 0, 0])
    return (np.where(a * b != 0, corner, side) + np.outer(collapsed, to_triangle)).astype(complex)


def end_forces(mesh: Mesh, axis: Floats) -> Floats:
    """Return the consistent nodal forces (nodes, 3) of equal and opposite end moments about `axis`.

    In bending and in torsion alike, the beam traction is proportional to the cross product of
    the axis and the position.
    """
    total = np.zeros_like(mesh.points)
    gauss = list(zip(*np.polynomial.legendre.leggauss(4), strict=True))
    step = 1e-30  # a complex step gives derivatives without round-off
    for normal, faces in mesh.end_faces.items():
        forces = np.zeros_like(mesh.points)
        rows = np.array(faces) - 1
        in_face = mesh.points[rows] * [1, 0, 1]
        collapsed = rows[:, 0] == rows[:, 3]
        for (u, u_weight), (v, v_weight) in product(gauss, gauss):
            values = shape_functions(u, v, collapsed).real
            by_u = shape_functions(u + step * 1j, v, collapsed).imag / step
            by_v = shape_functions(u, v + step * 1j, collapsed).imag / step
            position, along_u, along_v = np.einsum("kfn,fni->kfi", [values, by_u, by_v], in_face)
            area = u_weight * v_weight * np.linalg.norm(np.cross(along_u, along_v), axis=1)
            traction = np.cross(axis, position)
            np.add.at(forces, rows, np.einsum("fn,fi,f->fni", values, traction, area))
        moment = np.cross(mesh.points, forces).sum(axis=0) @ axis
        total += normal * MOMENT * forces / moment
    return total


def data_lines(numbers: Iterable[int]) -> list[str]:
    """Write numbers as data lines of at most 16 entries."""
    words = [str(number) for number in numbers]
    return [",".join(words[start : start + 16]) for start in range(0, len(words), 16)]


def deck(mesh: Mesh) -> Iterator[str]:
    """Yield the lines of the CalculiX input file."""
    yield "*HEADING"
    yield "Shouldered shaft (mm, MPa): 1 N m of bending, then 1 N m of torque"
    yield "*NODE, NSET=NALL"
    for number, (x, y, z) in enumerate(mesh.points, 1):
        yield f"{number},{x:.7g},{y:.7g},{z:.7g}"
    first_id = 1
    for kind, elements in (("C3D20R", mesh.bricks), ("C3D15", mesh.wedges)):
        yield f"*ELEMENT, TYPE={kind}, ELSET=EALL"
        for number, nodes in enumerate(elements, first_id):
            yield ",\n".join(data_lines([number, *nodes]))
        first_id += len(elements)
    for name, members in mesh.node_sets().items():
        yield f"*NSET, NSET={name}"
        yield from data_lines(members)
    yield from ("*MATERIAL, NAME=STEEL", "*ELASTIC", f"{YOUNG:g},{POISSON:g}")
    yield "*SOLID SECTION, ELSET=EALL, MATERIAL=STEEL"

    yield "** Six restraints stop rigid motion. The loads balance, so these carry no force."
    yield "*BOUNDARY"
    yield f"{mesh.node(0, THICK_LENGTH, 0)},1,3"
    yield f"{mesh.node(THICK_RADIUS, THICK_LENGTH, 0)},2,3"
    yield f"{mesh.node(THICK_RADIUS, THICK_LENGTH, SECTORS // 2)},2,2"

    for title, axis in (("Bending about z", [0.0, 0, 1]), ("Torque about y", [0.0, 1, 0])):
        yield from (f"** {title}", "*STEP", "*STATIC", "*CLOAD, OP=NEW")
        forces = end_forces(mesh, np.array(axis))
        for row, direction in np.argwhere(np.abs(forces) > 1e-9):
            yield f"{row + 1},{direction + 1},{forces[row, direction]:.9g}"
        # These two cards write a binary file. NOE leaves out the error estimate.
        yield from ("*NODE OUTPUT", "U", "*ELEMENT OUTPUT", "S,NOE", "*END STEP")


def solve(inp: Path) -> None:
    """Run ccx in a scratch folder, and keep only the .frd."""
    with tempfile.TemporaryDirectory() as scratch:
        shutil.copy(inp, scratch)
        run = subprocess.run(["ccx", inp.stem], cwd=scratch, capture_output=True, text=True)
        if run.returncode or "*ERROR" in run.stdout:
            raise SystemExit(f"ccx failed:\n{run.stdout}{run.stderr}")
        shutil.copy(Path(scratch, f"{inp.stem}.frd"), inp.parent)


def main() -> None:
    parser = argparse.ArgumentParser(description="Mesh and solve the shouldered shaft.")
    parser.add_argument("--out", type=Path, default=Path(__file__).parent, help="output folder")
    parser.add_argument(
        "--refine", type=int, default=1, help="divide the size of elements in the section by this"
    )
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    inp = options.out / "shaft.inp"
    inp.write_text("\n".join(deck(Mesh(options.refine))) + "\n")
    solve(inp)


if __name__ == "__main__":
    main()
