"""Whole .frd files, beside pyvista-frd-reader."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np
from pyvista_frd import FRDReader  # type: ignore[import-untyped]

from fepost_readers.calculix import FRD
from fepost_readers.source import Array, ReadOptions
from figures import Figure, speedup
from timing import best_times

FRAMES = 3
FIELDS = {  # the standard deviation of each field's random values, and its components
    "DISP": (1e-2, ["D1", "D2", "D3"]),
    "STRESS": (1e2, ["SXX", "SYY", "SZZ", "SXY", "SYZ", "SZX"]),
    "TOSTRAIN": (1e-3, ["EXX", "EYY", "EZZ", "EXY", "EYZ", "EZX"]),
}
TEXT_BYTES_PER_NODE = 820
BINARY_BYTES_PER_NODE = 285


def cube(edge: int) -> tuple[Array, Array]:
    """Return the points, and the node ids of the bricks, with `edge` nodes along each edge."""
    points = np.indices((edge,) * 3).reshape(3, -1).T[:, ::-1] / edge
    first_corners = np.arange(1, edge**3 + 1).reshape((edge,) * 3)[:-1, :-1, :-1].reshape(-1, 1)
    face = np.array([0, 1, edge + 1, edge])
    return points, first_corners + np.concatenate([face, face + edge**2])


def text_records(row_format: str, rows: Array) -> bytes:
    return ("".join(row_format % tuple(row) for row in rows.tolist()) + " -3\n").encode()


def nodal_records(values: Array, dtype: str | None) -> bytes:
    """Encode one record for each node: in binary with floats of `dtype`, or else as text."""
    ids = np.arange(1, len(values) + 1)
    if dtype is None:
        row_format = " -1%10d" + "%12.5E" * values.shape[1] + "\n"
        return text_records(row_format, np.column_stack([ids, values]))
    records = np.empty(len(values), [("id", "<i4"), ("values", dtype, values.shape[1:])])
    records["id"] = ids
    records["values"] = values
    return records.tobytes()


def write_mesh(file: BinaryIO, points: Array, bricks: Array, binary: bool) -> None:
    """Write the start of an .frd file, with its blocks of nodes and elements."""
    ids = np.arange(1, len(bricks) + 1)
    records = np.column_stack([ids, np.tile([1, 0, 1], (len(ids), 1)), bricks])
    row_format = " -1%10d%5d%5d%5d\n -2" + "%10d" * 8 + "\n"
    file.write(f"    1C\n    2C{len(points):30}{3 if binary else 1:38}\n".encode())
    file.write(nodal_records(points, "<f8" if binary else None))
    file.write(f"    3C{len(bricks):30}{2 if binary else 1:38}\n".encode())
    file.write(records.astype("<i4").tobytes() if binary else text_records(row_format, records))


def write_frd(path: Path, megabytes: float, binary: bool) -> None:
    """Write a cube with random results, as a file of about that size."""
    nodes = megabytes * 1e6 / (BINARY_BYTES_PER_NODE if binary else TEXT_BYTES_PER_NODE)
    points, bricks = cube(int(np.ceil(nodes ** (1 / 3))))
    random = np.random.default_rng(0)
    dtype = "<f4" if binary else None
    records = {
        name: nodal_records(random.normal(0, deviation, (len(points), len(components))), dtype)
        for name, (deviation, components) in FIELDS.items()
    }
    with path.open("wb") as file:
        write_mesh(file, points, bricks, binary)
        for frame in range(1, FRAMES + 1):
            for name, (_, components) in FIELDS.items():
                header = f"    1PSTEP{1:26}{1:12}{frame:12}\n"
                header += f"  100CL{100 + frame:5}{frame:12.9f}{len(points):12}{0:22}{frame:5}"
                header += f"{2 if binary else 1:12}\n -4  {name:8}{len(components):5}    1\n"
                header += "".join(f" -5  {each:8}    1    1    0    0\n" for each in components)
                file.write(header.encode() + records[name])
        file.write(b" 9999\n")


def read_ours(path: Path) -> Array:
    """Read the mesh and every field of every frame. Return the last stress."""
    for frame in FRD.open(path, ReadOptions()).frames:
        values = {name: field.load() for name, field in frame.fields.items()}
    return values["stress"]


def read_theirs(path: Path) -> Array:
    """Do the same with pyvista-frd-reader."""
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
            accuracy = f"{np.abs(read_ours(path) - read_theirs(path)).max():g} MPa apart"
            our_time, peer_time = best_times(
                lambda: read_ours(path), lambda: read_theirs(path), rounds=3
            )
            name = f"{kind} .frd, {path.stat().st_size / 1e6:.0f} MB"
            yield speedup(name, our_time, "pyvista-frd-reader", peer_time, 2, accuracy)
