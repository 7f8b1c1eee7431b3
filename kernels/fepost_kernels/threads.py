"""How kernels share points between threads.

Kernels release the GIL and run on slices in a thread pool. Unlike ``prange``, that survives
``fork``, may be called from several threads at once, and balances points of uneven cost.
"""

import os
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import cache

import numba

_SMALLEST_SLICE = 32
_SHORTEST = 0.008  # seconds: a slice costs up to a millisecond of Python


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """A forked process has none of its parent's threads."""
    return ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS, "fepost")


class _Share:
    """Hands out long slices first and then ever shorter ones, so that all threads end together."""

    def __init__(self, task: Callable[[slice], None], count: int, threads: int) -> None:
        self._task, self._count, self._threads = task, count, threads
        self._start, self._lock = 0, threading.Lock()

    def _take(self, least: int) -> slice:
        with self._lock:
            start, left = self._start, self._count - self._start
            self._start += min(left, max(least, left // (2 * self._threads)))
            return slice(start, self._start)

    def work(self) -> None:
        least = _SMALLEST_SLICE
        try:
            while (part := self._take(least)).stop > part.start:
                began = time.perf_counter()
                self._task(part)
                rate = (part.stop - part.start) / (time.perf_counter() - began + 1e-6)
                least = max(_SMALLEST_SLICE, min(part.stop - part.start, int(rate * _SHORTEST)))
        finally:
            self._take(self._count)  # after an error, the others stop too


def in_parallel(task: Callable[[slice], None], count: int) -> None:
    """Call ``task`` on slices that cover ``range(count)``, on numba's number of threads.

    The slices differ from call to call, so a point's result must not depend on them.
    """
    threads = min(numba.get_num_threads(), -(-count // _SMALLEST_SLICE))
    if threads <= 1:
        task(slice(0, count))
        return
    share = _Share(task, count, threads)
    helpers = [_pool(os.getpid()).submit(share.work) for _ in range(threads - 1)]
    try:
        share.work()
    finally:
        started = [each for each in helpers if not each.cancel()]
        wait(started)
    for each in started:
        each.result()


@contextmanager
def thread_limit(threads: int | None) -> Iterator[None]:
    """Run kernels on at most ``threads`` threads inside the block."""
    before = numba.get_num_threads()
    if threads is not None:
        numba.set_num_threads(min(threads, numba.config.NUMBA_NUM_THREADS))
    try:
        yield
    finally:
        numba.set_num_threads(before)
