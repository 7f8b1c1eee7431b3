"""Whole .frd files, beside pyvista-frd-reader."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np
from pyvista_frd import FRDReader  # type: ignore[import-untyped]

from fepost_readers.calculix import FRD
from fepost_readers.source import Array, ReadOptions
from figures import Figure, race
from timing import side_by_side

FRAMES = 3
FIELDS = {
    "DISP": (1e-2, ["D1", "D2", "D3"]),
    "STRESS": (1e2, ["SXX", "SYY", "SZZ", "SXY", "SYZ", "SZX"]),
    "TOSTRAIN": (1e-3, ["EXX", "EYY", "EZZ", "EXY", "EYZ", "EZX"]),
}
BYTES_PER_NODE = {False: 820, True: 285}  # by whether the file is binary


def cube(side: int) -> tuple[Array, Array]:
    """The points and the bricks of a cube with this many nodes along an edge."""
    points = np.indices((side,) * 3).reshape(3, -1).T[:, ::-1] / side
    first = np.arange(1, side**3 + 1).reshape((side,) * 3)[:-1, :-1, :-1].reshape(-1, 1)
    face = np.array([0, 1, side + 1, side])
    return points, first + np.concatenate([face, face + side**2])


def table(values: Array, real: str | None) -> bytes:
    """Rows of reals of this binary type, or as text."""
    ids = np.arange(1, len(values) + 1)
    if real is None:
        return text(" -1%10d" + "%12.5E" * values.shape[1] + "\n", np.column_stack([ids, values]))
    records = np.empty(len(values), [("id", "<i4"), ("values", real, values.shape[1:])])
    records["id"], records["values"] = ids, values
    return records.tobytes()


def text(form: str, rows: Array) -> bytes:
    return ("".join(form % tuple(row) for row in rows.tolist()) + " -3\n").encode()


def write_mesh(file: BinaryIO, points: Array, bricks: Array, binary: bool) -> None:
    ids = np.arange(1, len(bricks) + 1)
    records = np.column_stack([ids, np.tile([1, 0, 1], (len(ids), 1)), bricks])
    form = " -1%10d%5d%5d%5d\n -2" + "%10d" * 8 + "\n"
    file.write(f"    1C\n    2C{len(points):30}{3 if binary else 1:38}\n".encode())
    file.write(table(points, "<f8" if binary else None))
    file.write(f"    3C{len(bricks):30}{2 if binary else 1:38}\n".encode())
    file.write(records.astype("<i4").tobytes() if binary else text(form, records))


def write_frd(path: Path, megabytes: float, binary: bool) -> None:
    points, bricks = cube(int(np.ceil((megabytes * 1e6 / BYTES_PER_NODE[binary]) ** (1 / 3))))
    random = np.random.default_rng(0)
    tables = {
        name: table(random.normal(0, size, (len(points), len(parts))), "<f4" if binary else None)
        for name, (size, parts) in FIELDS.items()
    }
    with path.open("wb") as file:
        write_mesh(file, points, bricks, binary)
        for frame in range(1, FRAMES + 1):
            for name, (_, parts) in FIELDS.items():
                head = f"    1PSTEP{1:26}{1:12}{frame:12}\n"
                head += f"  100CL{100 + frame:5}{frame:12.9f}{len(points):12}{0:22}{frame:5}"
                head += f"{2 if binary else 1:12}\n -4  {name:8}{len(parts):5}    1\n"
                head += "".join(f" -5  {part:8}    1    1    0    0\n" for part in parts)
                file.write(head.encode() + tables[name])
        file.write(b" 9999\n")


def read_ours(path: Path) -> Array:
    """Read the mesh and every field of every frame. Returns the last stress."""
    for frame in FRD.open(path, ReadOptions()).frames:
        values = {name: field.load() for name, field in frame.fields.items()}
    return values["stress"]


def read_theirs(path: Path) -> Array:
    reader = FRDReader(path)
    for frame in range(reader.number_time_points):
        reader.set_active_time_point(frame)
        grid = reader.read()
    return grid["STRESS"]


def figures() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "cube.frd"
        for kind in ("Text", "Binary"):
            write_frd(path, 100, binary=kind == "Binary")
            gap = np.abs(read_ours(path) - read_theirs(path)).max()
            own, other = side_by_side(lambda: read_ours(path), lambda: read_theirs(path), rounds=3)
            name = f"{kind} .frd, {path.stat().st_size / 1e6:.0f} MB"
            yield race(name, own, "pyvista-frd-reader", other, 2, f"{gap:g} MPa apart")
