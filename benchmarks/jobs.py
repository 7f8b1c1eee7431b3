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
from figures import Figure, speedup
from plane_search import FINDLEY_K
from timing import best_times


def load_factors(steps: int) -> np.ndarray:
    """Return the factors (steps, 2) on the tension and the shear of the plate, over one cycle."""
    time = np.arange(steps) * 2 * np.pi / steps
    return np.column_stack(
        [holed_plate.TENSION_AMPLITUDE * np.sin(time), -holed_plate.SHEAR_AMPLITUDE * np.cos(time)]
    )


def run_script(path: Path, out: Path, with_scan: bool) -> np.ndarray:
    """Map Findley on the free surface without fepost. All else is done even without the scan."""
    with h5py.File(path) as file:
        points = file["mesh/points"][()]
        cells = file["mesh/blocks/1/nodes"][()]
        rows = cells.ravel()
        frames = (file[f"frames/{n}/stress"][()] for n in (1, 2))
        sums = [[np.bincount(rows, column) for column in frame.T] for frame in frames]
    unit_stresses = np.transpose(sums / np.bincount(rows), (2, 0, 1))
    grid = pyvista.UnstructuredGrid({pyvista.CellType.QUADRATIC_TETRA: cells}, points)
    grid["row"] = np.arange(len(points))
    surface = grid.extract_surface(algorithm="dataset_surface")
    is_free = (surface.cell_centers().points[:, :2] > 1e-6).all(axis=1)
    nodes = np.unique(surface["row"][surface.regular_faces[is_free]])
    grid["findley"] = np.full(len(points), np.nan)
    if with_scan:
        history = load_factors(64) @ unit_stresses[nodes]
        grid["findley"][nodes] = plain_scan.findley(history, FINDLEY_K, 5)
    grid.save(out)
    return np.asarray(grid["findley"])


def time_job(folder: Path, nodes: float, with_scan: bool) -> Figure:
    """Time fepost and the script, and check both against a fine scan of the closed form."""
    path = holed_plate.write(folder / "plate.h5", nodes)
    arrays: dict[str, np.ndarray] = {}

    def by_fepost() -> None:
        results = fepost.run(holed_plate.job(path), folder / "out", report=False)
        arrays["ours"] = results.field("a.equivalent")
        arrays["points"] = results.points

    def by_script() -> None:
        arrays["theirs"] = run_script(path, folder / "a.vtu", with_scan)

    our_time, peer_time = best_times(by_fepost, by_script, rounds=2)
    rows = np.random.default_rng(0).choice(np.flatnonzero(np.isfinite(arrays["ours"])), 100)
    points = arrays["points"][rows]
    unit_stresses = np.stack([holed_plate.tension(points), holed_plate.shear(points)], axis=1)
    exact = plain_scan.findley(load_factors(720) @ unit_stresses, FINDLEY_K, 2)

    def error(field: np.ndarray) -> str:
        return f"{100 * np.abs(field[rows] / exact - 1).max():.2f} %"

    name = f"Findley, {len(arrays['points']):,} nodes"
    peer = "the script"
    accuracy = error(arrays["ours"])
    if with_scan:
        accuracy += "; " + error(arrays["theirs"])
    else:
        peer += " without its scan"
    return speedup(name, our_time, peer, peer_time, accuracy=accuracy)


def figures() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        yield time_job(Path(folder), 1e5, with_scan=True)
        yield time_job(Path(folder), 1e6, with_scan=False)
