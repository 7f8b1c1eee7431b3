"""From opening an .rst file to its averaged nodal stress, beside ansys-mapdl-reader."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from ansys.mapdl.reader import read_binary  # type: ignore[import-untyped]

import fepost
from fepost_readers.cells import CELL_TYPES
from fepost_readers.source import Array
from figures import Figure, race
from rst_writer import ENS, EUL, Job, Results, write_rst
from timing import side_by_side

CORPUS = Path(__file__).parents[2] / "shared/corpus/ansys"
# The larger files, without those with shells, on which the other reader may abort.
NAMES = ("hemisphere", "plane182_183", "kt1", "hex_beam_modal", "distributed/file")


def cube(side: int) -> Job:
    """SOLID186 bricks with random stress, packed as current releases do."""
    origins = 2 * np.indices((side,) * 3).reshape(3, -1).T
    grid = origins[:, None] + (CELL_TYPES["hexahedron20"].natural + 1).astype(int)
    shape = (2 * side + 1,) * 3
    used, rows = np.unique(np.ravel_multi_index(tuple(grid.T), shape).T, return_inverse=True)
    nodes = np.zeros((len(used), 7))
    nodes[:, 0], nodes[:, 1:4] = (
        1 + np.arange(len(used)),
        np.transpose(np.unravel_index(used, shape)),
    )
    elements = np.zeros((len(grid), 30), dtype=np.int32)
    elements[:, :4], elements[:, 8] = 1, 1 + np.arange(len(grid))
    elements[:, 10:] = 1 + rows.reshape(-1, 20)
    stress = np.random.default_rng(0).normal(size=(len(grid), 48))
    results = Results([{ENS: each, EUL: -3} for each in stress])
    return Job(nodes, {1: (186, {}, 20, 8)}, list(elements), [results], packing="bits")


def ours(path: Path) -> Array:
    return fepost.read(path).stress(1)


def theirs(path: Path) -> Array:
    return read_binary(path).nodal_stress(0)[1]


def compare(name: str, path: Path, rounds: int) -> Figure:
    stress, expected = ours(path), theirs(path)
    corners = np.isfinite(expected).all(axis=1)
    gap = np.abs(stress[corners] - expected[corners]).max() / np.abs(expected[corners]).max()
    own, other = side_by_side(lambda: ours(path), lambda: theirs(path), rounds=rounds)
    name = f"{name}, {len(stress):,} nodes"
    return race(name, own, "ansys-mapdl-reader", other, 1, f"{gap:.1g} of the peak apart")


def figures() -> Iterator[Figure]:
    for name in NAMES if CORPUS.is_dir() else ():
        yield compare(f"{name}.rst", CORPUS / f"{name}.rst", rounds=20)
    with tempfile.TemporaryDirectory() as folder:
        yield compare("Generated .rst", write_rst(Path(folder, "cube.rst"), cube(62)), rounds=2)
