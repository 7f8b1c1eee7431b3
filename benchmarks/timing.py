"""Timing that the benchmarks share."""

import time
from collections.abc import Callable
from functools import partial

from fepost_kernels.threads import thread_limit
from figures import Figure, race


def side_by_side(*tasks: Callable[[], object], rounds: int = 5) -> list[float]:
    """Each task's best time in seconds. They take turns, after one round to warm up."""
    best = [float("inf")] * len(tasks)
    for turn in range(rounds + 1):
        for index, task in enumerate(tasks):
            start = time.perf_counter()
            task()
            if turn:
                best[index] = min(best[index], time.perf_counter() - start)
    return best


def on_threads(threads: int, task: Callable[[], object]) -> object:
    with thread_limit(threads):
        return task()


def on_two_threads(name: str, task: Callable[[], object]) -> Figure:
    two, one = side_by_side(*(partial(on_threads, threads, task) for threads in (2, 1)))
    return race(f"{name}, on two threads", two, "one thread", one, 1.7)
