"""Limit the number of threads that a run uses."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

from fepost_kernels.threads import thread_limit
from fepost_readers.errors import InputError

# The limit on BLAS holds for the whole process. The first run sets it, and the last one lifts it.
_BLAS_LIMIT = ExitStack()
_LOCK = threading.Lock()
_active_runs = 0

_thread_pools = cache(ThreadpoolController)


@contextmanager
def limit_threads(threads: int | None) -> Iterator[None]:
    """Limit the threads of the kernels within the block. None sets no limit.

    BLAS is held to one thread, because its idle threads spin and slow the kernels by a fifth.
    """
    global _active_runs
    if threads is not None and threads < 1:
        raise InputError(f"threads must be 1 or more, not {threads}.")
    with _LOCK:
        if _active_runs == 0:
            _BLAS_LIMIT.enter_context(_thread_pools().limit(limits=1, user_api="blas"))
        _active_runs += 1
    try:
        with thread_limit(threads):
            yield
    finally:
        with _LOCK:
            _active_runs -= 1
            if _active_runs == 0:
                _BLAS_LIMIT.close()
