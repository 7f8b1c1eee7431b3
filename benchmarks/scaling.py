"""Time and memory of whole jobs on up to a million nodes. Each has its own process. Linux only."""

import multiprocessing
import re
import shutil
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import fepost
import holed_plate
from fepost.core.memory import parse_size
from figures import Figure, seconds

SPHERE = {"method": "sphere", "radius": 0.3}


@dataclass(frozen=True)
class Cost:
    seconds: float
    peak: float  # bytes, with those of the process that draws
    stages: Counter[str]  # seconds, by a stage's first word


def _peak() -> float:
    """getrusage would give the parent's peak if that is higher."""
    own = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]
    return 1024.0 * int(own)


def _measured(keys: dict[str, Any], tiny: Path, options: dict[str, Any]) -> Cost:
    out, options = tiny.with_name("out"), {"report": False} | options
    fepost.run(keys | {"model": keys["model"] | {"file": tiny}})
    shutil.rmtree(out, ignore_errors=True)
    marks = [(time.perf_counter(), "")]
    fepost.run(
        keys, out, progress=lambda stage, *_: marks.append((time.perf_counter(), stage)), **options
    )
    marks.append((time.perf_counter(), ""))
    stages: Counter[str] = Counter()
    for (start, stage), (end, _) in pairwise(marks):
        stages[stage.partition(" ")[0]] += end - start
    import resource

    drawing = 1024 * resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * options["report"]
    return Cost(stages.total(), _peak() + drawing, stages)


def cost(keys: dict[str, Any], tiny: Path, **options: Any) -> Cost:
    """After the same job on the ``tiny`` model, which loads the code."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measured, keys, tiny, options).result()


def least_limit(keys: dict[str, Any]) -> str:
    try:
        fepost.run(keys, memory="1MB")
    except fepost.InputError as error:
        return re.findall(r"need ([\d.]+ .B)", str(error))[0]
    raise AssertionError("a megabyte cannot be enough")


def _size(size: float) -> str:
    return f"{size / 1e6:,.0f} MB"


def within(name: str, peak: float, limit: float) -> Figure:
    return Figure(name, _size(peak), f"{_size(limit)}, the limit", peak / limit, most=1)


def growth(name: str, small: Path, large: Path, tiny: Path, **assess: Any) -> Iterator[Figure]:
    fast, slow, again = (cost(holed_plate.job(f, **assess), tiny) for f in (small, large, small))
    short = (fast.seconds + again.seconds) / 2
    times = seconds(slow.seconds), f"{seconds(short)}, a tenth of the nodes"
    yield Figure(name, *times, slow.seconds / short, most=12)
    yield within("Its peak memory", slow.peak, 2e9)
    if assess:
        moving = slow.stages["Reading"] + slow.stages["Saving"]
        times = seconds(moving), f"{seconds(slow.seconds)}, the whole"
        yield Figure("Its reading and writing", *times, moving / slow.seconds, most=1 / 3)


def figures() -> Iterator[Figure]:
    if sys.platform != "linux":
        return
    with tempfile.TemporaryDirectory() as name:
        tiny, small, large = (holed_plate.write(Path(name, f"{n}.h5"), 10**n) for n in (3, 5, 6))
        cost(holed_plate.job(tiny, average=SPHERE), tiny)  # compiles, which takes memory
        yield from growth("Findley on the surface", small, large, tiny)
        yield from growth("Findley at every node", small, large, tiny, region="all")
        yield from growth("Findley in spheres", small, large, tiny, average=SPHERE)
        drawn = cost(holed_plate.job(large), tiny, report=True)
        yield within(f"Findley with its report, in {seconds(drawn.seconds)}", drawn.peak, 2e9)
        energy = holed_plate.job(large, "sed-static", average=SPHERE)
        limit = least_limit(energy)
        peak = cost(energy, tiny, memory=limit).peak
        yield within("Energy in spheres, under the lowest limit", peak, parse_size(limit))
        many = holed_plate.write(Path(name, "many.h5"), 1e6, frames=20)
        loads = {"load": {"frames": "all", "scale": holed_plate.PULL}}
        two, twenty = (cost(holed_plate.job(f) | loads, tiny).peak for f in (large, many))
        yield Figure(
            "Peak of 20 frames", _size(twenty), f"{_size(two)}, of 2", twenty / two, most=1
        )
