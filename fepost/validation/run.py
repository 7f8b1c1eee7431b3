"""Run the papers' tasks, on as many processes as there are threads to spare."""

import multiprocessing
import os
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from fepost.core.version import VERSION
from fepost.validation.rows import Row, Task
from fepost_readers.errors import choose

PAPERS = {  # the slowest first
    "energy": "energy",
    "affected-depth": "affected_depth",
    "localization": "localization",
    "critical-distance": "critical_distance",
    "fracture-plane": "fracture_plane",
}
_ONE_THREAD = dict.fromkeys(("NUMBA_NUM_THREADS", "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"), "1")


@contextmanager
def _single_threaded_children() -> Iterator[None]:
    before = {name: os.environ.get(name) for name in _ONE_THREAD}
    os.environ.update(_ONE_THREAD)
    try:
        yield
    finally:
        for name, value in before.items():
            os.environ.pop(name) if value is None else os.environ.update({name: value})


def _do(task: Task) -> list[Row]:
    return task()


def _results(tasks: list[Task], workers: int) -> Iterator[list[Row]]:
    if workers == 1:
        yield from map(_do, tasks)
        return
    context = multiprocessing.get_context("spawn")
    with _single_threaded_children(), ProcessPoolExecutor(workers, context) as pool:
        try:
            yield from pool.map(_do, tasks)
        finally:
            pool.shutdown(cancel_futures=True)


def validate(
    papers: Sequence[str], workers: int | None, progress: Callable[[str, int, int], None]
) -> dict[str, Any]:
    """All papers, if none is named."""
    names = list(dict.fromkeys(choose(name, PAPERS, "paper") for name in papers)) or list(PAPERS)
    modules = {name: import_module(f"fepost.validation.{PAPERS[name]}") for name in names}
    tasks = [(name, task) for name, module in modules.items() for task in module.tasks()]
    found: dict[str, list[Row]] = {name: [] for name in names}
    workers = min(workers or os.cpu_count() or 1, len(tasks), 8)
    progress("Validating", 0, len(tasks))
    for done, rows in enumerate(_results([task for _, task in tasks], workers)):
        found[tasks[done][0]] += rows
        progress("Validating", done + 1, len(tasks))
    counts = Counter(row.status for rows in found.values() for row in rows)
    records = {}
    for name, rows in found.items():
        tables = list(dict.fromkeys(row.table for row in rows))
        ordered = sorted(rows, key=lambda row: tables.index(row.table))
        records[name] = {"title": modules[name].TITLE, "rows": [row.record() for row in ordered]}
    totals = {status: counts[status] for status in ("reproduced", "missed", "shown")}
    return {"papers": records, **totals, "version": VERSION}
