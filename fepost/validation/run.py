"""Run the tasks of the papers on several processes, and collect their rows."""

import multiprocessing
import operator
import os
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from fepost.core.version import VERSION
from fepost.validation.rows import Row, Task
from fepost_readers.errors import match_name

PAPERS = {  # the module of each, with the slowest first
    "energy": "energy",
    "affected-depth": "affected_depth",
    "localization": "localization",
    "critical-distance": "critical_distance",
    "fracture-plane": "fracture_plane",
}
_THREAD_VARIABLES = ("NUMBA_NUM_THREADS", "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS")
_MAX_PROCESSES = 8


@contextmanager
def _single_threaded_children() -> Iterator[None]:
    """Set the environment so that a process which starts in the block uses one thread."""
    saved = {name: os.environ[name] for name in _THREAD_VARIABLES if name in os.environ}
    os.environ.update(dict.fromkeys(_THREAD_VARIABLES, "1"))
    try:
        yield
    finally:
        for name in _THREAD_VARIABLES:
            del os.environ[name]
        os.environ.update(saved)


def _run_tasks(tasks: list[Task], workers: int) -> Iterator[list[Row]]:
    """Yield the rows of each task, in the order of the tasks."""
    if workers == 1:
        yield from map(operator.call, tasks)
        return
    context = multiprocessing.get_context("spawn")
    with _single_threaded_children(), ProcessPoolExecutor(workers, context) as pool:
        try:
            yield from pool.map(operator.call, tasks)
        finally:
            pool.shutdown(cancel_futures=True)


def _records_by_table(rows: list[Row]) -> list[dict[str, Any]]:
    """Return the rows' records, grouped by table in the order in which the tables first appear."""
    tables = dict.fromkeys(row.table for row in rows)
    return [row.record() for table in tables for row in rows if row.table == table]


def validate(
    papers: Sequence[str], workers: int | None, progress: Callable[[str, int, int], None]
) -> dict[str, Any]:
    """Compute the named papers, or else all. Return their rows, and the counts by status."""
    names = [match_name(name, PAPERS, "paper") for name in papers or PAPERS]
    modules = {name: import_module(f"fepost.validation.{PAPERS[name]}") for name in names}
    tasks = [(name, task) for name, module in modules.items() for task in module.tasks()]
    workers = min(workers or os.cpu_count() or 1, len(tasks), _MAX_PROCESSES)
    rows_by_paper: dict[str, list[Row]] = {name: [] for name in names}
    progress("Validating", 0, len(tasks))
    for index, rows in enumerate(_run_tasks([task for _, task in tasks], workers)):
        paper, _ = tasks[index]
        rows_by_paper[paper] += rows
        progress("Validating", index + 1, len(tasks))
    records = {
        name: {"title": modules[name].TITLE, "rows": _records_by_table(rows)}
        for name, rows in rows_by_paper.items()
    }
    counts = Counter(row.status for rows in rows_by_paper.values() for row in rows)
    totals = {status: counts[status] for status in ("reproduced", "missed", "shown")}
    return {"papers": records, **totals, "version": VERSION}
