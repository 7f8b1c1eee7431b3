"""How many threads a run takes."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

from fepost_kernels.threads import thread_limit
from fepost_readers.errors import InputError

_LOCK = threading.Lock()
_RUNS: list[None] = []  # one entry for each that is under way
_RESTORE = ExitStack()


@cache
def _libraries() -> Any:
    return ThreadpoolController()


@contextmanager
def threads_at_most(threads: int | None) -> Iterator[None]:
    """For the kernels. BLAS gets one, as its idle threads spin and slow them by a fifth."""
    if threads is not None and threads < 1:
        raise InputError(f"threads must be 1 or more, not {threads}.")
    with _LOCK:
        if not _RUNS:
            _RESTORE.enter_context(_libraries().limit(limits=1, user_api="blas"))
        _RUNS.append(None)
    try:
        with thread_limit(threads):
            yield
    finally:
        with _LOCK:
            _RUNS.pop()
            if not _RUNS:
                _RESTORE.close()
