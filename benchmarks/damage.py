"""Counting beside pyLife's four-point detector, and a damage map beside numpy with that counter."""

import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from pylife.stress.rainflow import FourPointDetector, LoopValueRecorder
from scipy.signal import lfilter

import fepost
from fepost.core.tensors import resolving
from fepost.model.store import write_store
from fepost_readers.source import CellBlock, Field, Frame, Mesh, Source
from figures import Figure, race, seconds
from timing import on_threads, on_two_threads, side_by_side

SIDE, CHANNELS, SAMPLES, PEER_NODES = 142, 3, 10_000, 8
LIMIT, SLOPE = 398.0, 5
STEEL = {"axial_limit": LIMIT, "torsion_limit": 260, "sn": {"knee_cycles": 1e6, "slope": SLOPE}}


def signals(count: int, samples: int) -> np.ndarray:
    """Broad-band noise, in which about every fourth sample is a turn."""
    raw = np.random.default_rng(1).normal(size=(count, samples))
    return lfilter([0.3], [1, -1.2, 0.5], raw)


def by_pylife(signal: np.ndarray) -> np.ndarray:
    recorder = LoopValueRecorder()
    detector = FourPointDetector(recorder=recorder).process(signal)
    closed = np.abs(np.subtract(recorder.values_from, recorder.values_to))
    return np.concatenate([closed, np.abs(np.diff(detector.residuals))[::2]])


def counting() -> Figure:
    (signal,) = signals(1, 5_000_000)
    ours, peer = side_by_side(lambda: fepost.rainflow(signal), lambda: by_pylife(signal))
    cycles, recorder = fepost.rainflow(signal), LoopValueRecorder()
    residue = np.abs(np.diff(FourPointDetector(recorder=recorder).process(signal).residuals))
    closed = np.abs(np.subtract(recorder.values_from, recorder.values_to))
    theirs = (closed**SLOPE).sum() + (residue**SLOPE).sum() / 2
    gap = abs(cycles.counts @ cycles.ranges**SLOPE / theirs - 1)
    return race("Counting 5,000,000 samples", ours, "pyLife", peer, 1, f"damage {gap:.0e} apart")


def sheet(path: Path, side: int) -> np.ndarray:
    """A plate in plane stress with an unrelated stress at each node and in each frame."""
    x, y = np.divmod(np.arange(side * side), side)
    first = np.flatnonzero((x < side - 1) & (y < side - 1))
    cells = first[:, None] + [0, side, side + 1, 1]
    block = CellBlock("quad", cells, first + 1, "plane-stress", np.full(len(cells), -1))
    mesh = Mesh(np.column_stack([x, y, 0 * x]).astype(float), np.arange(len(x)) + 1, [block])
    basis = 40 * np.random.default_rng(2).normal(size=(CHANNELS, len(x), 6)) * [1, 1, 0, 1, 0, 0]
    frames = [Frame(1.0, 1, 1, {"stress": Field("node", "S", lambda s=s: s)}) for s in basis]
    write_store(Source("benchmark", mesh, frames), path, lambda done, total: None)
    return basis


def mapped(path: Path, loads: np.ndarray, criterion: str = "normal-stress") -> np.ndarray:
    job = {"model": {"file": path}, "material": STEEL}
    job["load"] = [{"frame": n, "history": signal} for n, signal in enumerate(loads, start=1)]
    job["assess"] = {"name": "a", "criterion": criterion, "region": "all"}
    return fepost.run(job).field("a.damage")


def by_grid(basis: np.ndarray, loads: np.ndarray) -> np.ndarray:
    tilt, turn = (np.radians(a).ravel() for a in np.meshgrid(range(0, 91, 10), range(0, 360, 10)))
    normals = np.column_stack(
        [np.sin(tilt) * np.cos(turn), np.sin(tilt) * np.sin(turn), np.cos(tilt)]
    )
    planes = np.array([resolving(normal, normal) for normal in normals[(tilt > 0) | (turn == 0)]])
    return np.array(
        [
            max(
                ((by_pylife(signal) / 2 / LIMIT) ** SLOPE).sum()
                for signal in planes @ node.T @ loads
            )
            / 1e6
            for node in basis.swapaxes(0, 1)
        ]
    )


def timed(task: Callable[[], np.ndarray]) -> tuple[float, np.ndarray]:
    start = time.perf_counter()
    result = task()
    return time.perf_counter() - start, result


def maps(folder: Path) -> Iterator[Figure]:
    loads, large, small = signals(CHANNELS, SAMPLES), folder / "large.h5", folder / "small.h5"
    basis, _ = sheet(large, SIDE), sheet(small, 15)
    mapped(small, loads[:, :100])
    ours, damage = timed(lambda: on_threads(1, lambda: mapped(large, loads)))
    peer, rough = timed(lambda: by_grid(basis[:, :PEER_NODES], loads))
    shares = rough / damage[:PEER_NODES] - 1
    found = f"the grid is {100 * shares.min():+.1f} to {100 * shares.max():+.1f} % from it"
    times = ours / len(damage), "10° grid and pyLife", peer / PEER_NODES
    yield race("Damage map, a node", *times, accuracy=found)
    longer = signals(CHANNELS, 10 * SAMPLES)
    short, long, findley = side_by_side(
        lambda: mapped(small, loads),
        lambda: mapped(small, longer),
        lambda: mapped(small, loads, "findley"),
        rounds=2,
    )
    yield Figure("Ten times the samples", seconds(long), seconds(short), long / short, most=12)
    yield Figure("Findley", seconds(findley), f"{seconds(short)}, normal stress", findley / short)
    sheet(small, 32)
    yield on_two_threads("Damage map", lambda: mapped(small, loads))


def figures() -> Iterator[Figure]:
    yield counting()
    with tempfile.TemporaryDirectory() as folder:
        yield from maps(Path(folder))
