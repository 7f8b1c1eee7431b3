"""A sphere map over a whole surface, beside pyvista's clip and integrate on the nearby cells."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyvista
from scipy.spatial import KDTree

import fepost
import holed_plate
from fepost.averaging.volumes import batches
from fepost.job.files import load_job
from fepost.pipeline.prepared_job import PreparedJob
from fepost_kernels.threads import in_parallel
from figures import Figure, race, seconds
from timing import on_two_threads, side_by_side

CELLS, RADIUS, PEER_NODES, CASES = 40, 2.0, 100, 9


def block() -> pyvista.UnstructuredGrid:
    """64,000 bricks of size 1, slightly distorted, with a stress that is linear in y."""
    grid = pyvista.StructuredGrid(*np.meshgrid(*3 * [np.arange(CELLS + 1.0)], indexing="ij"))
    grid = grid.cast_to_unstructured_grid()
    is_loose = (grid.points > 0) & (grid.points < CELLS)
    grid.points += is_loose * np.random.default_rng(0).uniform(-0.15, 0.15, grid.points.shape)
    grid["S"] = np.outer(100 + 20 * grid.points[:, 1], [1, 0, 0, 0, 0, 0])
    return grid


def job(files: list[Path], criterion: str) -> dict[str, Any]:
    return {
        "model": {"file": files[0]},
        "material": {"axial_limit": 400, "young": 2e5, "poisson": 0.3, "ultimate": 1000},
        "load": [{"file": file, "amplitude": 1 / len(files)} for file in files],
        "assess": {"criterion": criterion, "average": {"method": "sphere", "radius": RADIUS}},
    }


def clipped(
    grid: pyvista.UnstructuredGrid, tree: KDTree, node: int, radius: float, margin: float
) -> float:
    """The mean of the first stress component. ``tree`` holds the centres of the cells."""
    near = grid.extract_cells(tree.query_ball_point(grid.points[node], radius + margin))
    near["distance"] = np.linalg.norm(near.points - grid.points[node], axis=1)
    sums = near.clip_scalar(scalars="distance", value=radius).integrate_data()
    return sums["S"][0, 0] / sums["Volume"][0]


def errors(ours: np.ndarray, theirs: list[float], exact: Any) -> str:
    return "; ".join(f"{100 * np.abs(np.divide(a, exact) - 1).max():.3f} %" for a in (ours, theirs))


def kernel_on_two_threads(keys: dict[str, Any]) -> Figure:
    run = PreparedJob(load_job(keys, None))
    continuum, placed = run.stress_field.continuum, run.assessments[0].sampler.placement

    def task(part: slice) -> None:
        list(batches(continuum, placed.shapes[part], placed.surface_points.seeds[part], 2, 75_000))

    return on_two_threads("Volumes in bricks", lambda: in_parallel(task, len(placed.shapes)))


def bricks(folder: Path) -> Iterator[Figure]:
    grid, files = block(), [folder / f"{case}.vtu" for case in range(CASES)]
    x, y, z = grid.points.T
    on_base = np.flatnonzero((y == 0) & (abs(x - 20) < 17) & (abs(z - 20) < 17))[:PEER_NODES]
    tree = KDTree(grid.cell_centers().points)
    for file in files:
        grid.save(file)

    def by_pyvista() -> list[float]:
        return [clipped(grid, tree, node, RADIUS, 1.2) for node in on_base]

    jobs = job(files[:1], "von-mises"), job(files[:1], "sed-static"), job(files, "von-mises")
    stress, energy, several, reading, peer = side_by_side(
        *(lambda keys=keys: fepost.run(keys) for keys in jobs),
        lambda: [fepost.read(file).stress(1) for file in files[1:]],
        by_pyvista,
        rounds=3,
    )
    values = fepost.run(jobs[0]).field("von-mises.equivalent")
    nodes, peer = np.isfinite(values).sum(), peer / PEER_NODES
    found = errors(values[on_base], by_pyvista(), 100 + 20 * 3 * RADIUS / 8)
    yield race("Mean stress in bricks, a node", stress / nodes, "pyvista", peer, 50, found)
    yield race("Mean energy in bricks, a node", energy / nodes, "pyvista's stress", peer, 50)
    extra = (several - reading - stress) / (CASES - 1)
    yield Figure(
        "A further load case", seconds(extra), f"{seconds(stress)}, the first", extra / stress
    )
    yield kernel_on_two_threads(jobs[0])


def tetrahedra(folder: Path) -> Iterator[Figure]:
    """With the tension's yy stress alone, whose mean over a half ball is one over a disc."""
    model, radius = fepost.read(holed_plate.write(folder / "plate.h5", 1e5, 1, "node")), 1.0
    grid = model.to_pyvista()
    grid.point_data.clear()
    grid["S"] = model.stress(1)[:, 1:2] * [1, 0, 0, 0, 0, 0]
    grid.save(folder / "plate.vtu")
    keys = job([folder / "plate.vtu"], "von-mises")
    keys["assess"]["average"]["radius"] = radius
    (x, y, z), tree = grid.points.T, KDTree(grid.cell_centers().points)
    is_clear = (z == 0) & (np.minimum(x, y) > radius) & (abs(np.hypot(x, y) - 8) < 2)
    nodes = np.random.default_rng(0).choice(np.flatnonzero(is_clear), PEER_NODES // 2)

    def by_pyvista() -> list[float]:
        return [clipped(grid, tree, node, radius, 0.7) for node in nodes]

    ours, peer = side_by_side(lambda: fepost.run(keys), by_pyvista, rounds=2)
    values = fepost.run(keys).field("von-mises.equivalent")
    along, weights = np.polynomial.legendre.leggauss(24)
    tilt, turn = np.pi / 4 * (along + 1), np.arange(32) * np.pi / 16
    ring = np.column_stack([np.cos(turn), np.sin(turn), 0 * turn])
    offsets = (radius * np.sin(tilt)[:, None, None] * ring).reshape(-1, 3)
    shares = np.repeat(weights * np.sin(tilt) * np.cos(tilt) ** 2, len(turn))
    exact = [shares @ holed_plate.tension(grid.points[n] + offsets)[:, 1] for n in nodes]
    found = errors(values[nodes], by_pyvista(), np.divide(exact, shares.sum()))
    times = ours / np.isfinite(values).sum(), "pyvista", peer / len(nodes)
    yield race("Mean stress in quadratic tetrahedra, a node", *times, 50, found)


def figures() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        yield from bricks(Path(folder))
        yield from tetrahedra(Path(folder))
