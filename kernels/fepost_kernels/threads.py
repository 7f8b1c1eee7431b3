"""Share the points of a kernel between threads.

Kernels release the GIL and run on slices in a thread pool. Unlike numba's `prange`, that survives
`fork`, may be called from several threads at once, and balances points of uneven cost.
"""

import math
import os
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import cache

import numba

_MIN_SLICE_POINTS = 32
_MIN_SLICE_SECONDS = 0.008  # starting a slice costs up to a millisecond of Python


@cache
def _pool(process_id: int) -> ThreadPoolExecutor:
    """Return the pool of one process. A forked process has none of its parent's threads."""
    return ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS, "fepost")


class _SliceQueue:
    """Hands out long slices first and then ever shorter ones, so that all threads end together."""

    def __init__(self, task: Callable[[slice], None], count: int, threads: int) -> None:
        self._task = task
        self._count = count
        self._threads = threads
        self._next_point = 0
        self._lock = threading.Lock()

    def _take(self, min_size: int) -> slice:
        """Return the next slice, which is empty once all points are taken."""
        with self._lock:
            start = self._next_point
            remaining = self._count - start
            self._next_point += min(remaining, max(min_size, remaining // (2 * self._threads)))
            return slice(start, self._next_point)

    def work(self) -> None:
        """Run the task on one slice after another, until none is left."""
        try:
            rows = self._take(_MIN_SLICE_POINTS)
            while size := rows.stop - rows.start:
                start_time = time.perf_counter()
                self._task(rows)
                points_per_second = size / (time.perf_counter() - start_time + 1e-6)
                worthwhile_size = min(size, int(points_per_second * _MIN_SLICE_SECONDS))
                rows = self._take(max(_MIN_SLICE_POINTS, worthwhile_size))
        finally:
            self._take(self._count)  # after an error, the other threads stop too


def in_parallel(task: Callable[[slice], None], count: int) -> None:
    """Call `task` on slices that cover `range(count)`, on numba's number of threads.

    The slices differ from call to call, so a point's result must not depend on them.
    """
    threads = min(numba.get_num_threads(), math.ceil(count / _MIN_SLICE_POINTS))
    if threads <= 1:
        task(slice(0, count))
        return
    queue = _SliceQueue(task, count, threads)
    futures = [_pool(os.getpid()).submit(queue.work) for _ in range(threads - 1)]
    try:
        queue.work()
    finally:
        for future in futures:
            future.cancel()  # this affects only those that have not started
        started = [future for future in futures if not future.cancelled()]
        wait(started)
    for future in started:
        future.result()  # raises that thread's error


@contextmanager
def thread_limit(threads: int | None) -> Iterator[None]:
    """Run kernels on at most `threads` threads inside the block. None changes nothing."""
    previous = numba.get_num_threads()
    if threads is not None:
        numba.set_num_threads(min(threads, numba.config.NUMBA_NUM_THREADS))
    try:
        yield
    finally:
        numba.set_num_threads(previous)
