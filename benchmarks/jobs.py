"""A whole job, from the store to the saved map, beside a script of h5py, pyvista and a 5° scan."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import h5py
import numpy as np
import pyvista

import fepost
import holed_plate
import plain_scan
from figures import Figure, race
from plane_search import K
from timing import side_by_side

TIME = np.arange(64) * 2 * np.pi / 64
FACTORS = np.column_stack([holed_plate.PULL * np.sin(TIME), -holed_plate.SLIDE * np.cos(TIME)])


def by_script(path: Path, out: Path, scans: bool) -> np.ndarray:
    """Findley on the free surface. Without ``scans``, only what there is to do around that."""
    with h5py.File(path) as file:
        points, cells = file["mesh/points"][()], file["mesh/blocks/1/nodes"][()]
        rows, frames = cells.ravel(), (file[f"frames/{n}/stress"][()] for n in (1, 2))
        sums = [[np.bincount(rows, column) for column in frame.T] for frame in frames]
    basis = np.transpose(sums / np.bincount(rows), (2, 0, 1))
    grid = pyvista.UnstructuredGrid({pyvista.CellType.QUADRATIC_TETRA: cells}, points)
    grid["row"] = np.arange(len(points))
    skin = grid.extract_surface(algorithm="dataset_surface")
    is_free = (skin.cell_centers().points[:, :2] > 1e-6).all(axis=1)
    nodes = np.unique(skin["row"][skin.regular_faces[is_free]])
    grid["findley"] = np.full(len(points), np.nan)
    if scans:
        grid["findley"][nodes] = plain_scan.findley(FACTORS @ basis[nodes], K, 5)
    grid.save(out)
    return np.asarray(grid["findley"])


def measure(folder: Path, nodes: float, scans: bool) -> Figure:
    path = holed_plate.write(folder / "plate.h5", nodes)
    maps: dict[str, np.ndarray] = {}

    def by_fepost() -> None:
        results = fepost.run(holed_plate.job(path), folder / "out", report=False)
        maps.update(ours=results.field("a.equivalent"), points=results.points)

    ours, theirs = side_by_side(
        by_fepost, lambda: maps.update(theirs=by_script(path, folder / "a.vtu", scans)), rounds=2
    )
    rows = np.random.default_rng(0).choice(np.flatnonzero(np.isfinite(maps["ours"])), 100)
    places = maps["points"][rows]
    basis = np.stack([holed_plate.tension(places), holed_plate.shear(places)], axis=1)
    fine = np.column_stack([f(np.radians(np.arange(720) / 2)) for f in (np.sin, np.cos)])
    exact = plain_scan.findley(fine * [holed_plate.PULL, -holed_plate.SLIDE] @ basis, K, 2)
    errors = (np.abs(maps[who][rows] / exact - 1).max() for who in ("ours", "theirs")[: 1 + scans])
    peer = "the script" + " without its scan" * (not scans)
    name = f"Findley, {len(maps['points']):,} nodes"
    return race(name, ours, peer, theirs, accuracy="; ".join(f"{100 * e:.2f} %" for e in errors))


def figures() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        yield measure(Path(folder), 1e5, scans=True)
        yield measure(Path(folder), 1e6, scans=False)
