"""The cost of the checks in a job of a million nodes, beside the rest of the same job."""

import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import fepost
import holed_plate
from fepost.pipeline import pipeline
from figures import Figure, format_time
from timing import timed

ROUNDS = 9


def time_job(job: dict[str, Any], out: Path) -> tuple[float, float]:
    """Run a job, and return the seconds of its checks and of all else."""
    check_times = []

    def clocked(check: Callable[[Any], Any], subject: Any) -> Any:
        seconds, diagnostics = timed(partial(check, subject))
        check_times.append(seconds)
        return diagnostics

    with (
        patch.object(pipeline, "check_job", partial(clocked, pipeline.check_job)),
        patch.object(pipeline, "check_assessment", partial(clocked, pipeline.check_assessment)),
    ):
        total, _ = timed(partial(fepost.run, job, out, report=False))
    return sum(check_times), total - sum(check_times)


def figures() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        job = holed_plate.job(holed_plate.write(folder / "plate.h5", 1e6))
        rounds = [time_job(job, folder / "out") for _ in range(ROUNDS)]
    checks, rest = map(min, zip(*rounds, strict=True))
    reference = f"{format_time(rest)}, the rest of the job"
    yield Figure("The checks", format_time(checks), reference, checks / rest, max_ratio=0.1)
