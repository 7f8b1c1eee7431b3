"""Run one task in a worker of a dask cluster. `cluster` is the part that sends the tasks."""

import pickle
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, chdir, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from fepost.core import plugins
from fepost.core.memory import MemoryBudget, using_budget
from fepost.execution.fingerprint import code_digest
from fepost.execution.threads import limit_threads
from fepost.execution.workers import ClusterError
from fepost_readers.errors import InputError


class ClientContext(NamedTuple):
    """What a worker must know about the process that sent a task."""

    run_id: str
    code_digest: str
    plugin_digests: tuple[str, str]
    working_folder: str
    memory_limit: float  # in bytes


class _CachedTask(NamedTuple):
    """A task that a worker keeps between items, so that it opens the model only once."""

    pickled: bytes
    task: Callable[[Any], Any]
    memory: MemoryBudget


_MAX_CACHED_TASKS = 2
_CACHE: dict[str, _CachedTask] = {}  # by run id, with the most recently used last
_ONE_AT_A_TIME = threading.Lock()


@contextmanager
def _working_in(folder: Path) -> Iterator[None]:
    """Change to the client's working folder within the block.

    If the worker does not have that folder, change to an empty one. A relative path must then find
    nothing, and not another file of the same name.
    """
    with ExitStack() as stack:
        if not folder.is_dir():
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        if folder != Path.cwd():
            stack.enter_context(chdir(folder))
        yield


def perform(context: tuple[Any, ...], task: bytes, item: bytes) -> tuple[Any, InputError | None]:
    """Apply a pickled task to a pickled item, and return the result and any InputError.

    That error is returned and not raised, because dask would log it with a traceback.
    """
    try:
        return _perform(ClientContext(*context), task, item), None
    except InputError as error:
        return None, error


def _perform(client: ClientContext, task: bytes, item: bytes) -> Any:
    """Check that the worker has the client's code, and run the task on all the worker's threads."""
    from distributed import get_worker

    worker = get_worker()
    if client.code_digest != code_digest():
        raise ClusterError(f"the worker {worker.address} has another version of fepost.")
    if (
        client.run_id not in _CACHE
        and tuple(client.plugin_digests) != plugins.third_party_digests()
    ):
        raise ClusterError(
            f"the worker {worker.address} has other plug-ins, or runs an older version of them."
            " Install the same plug-ins everywhere, then restart the workers and this program."
        )
    with (
        _ONE_AT_A_TIME,
        _working_in(Path(client.working_folder)),
        limit_threads(worker.state.nthreads),
    ):
        cached = _CACHE.pop(client.run_id, None)
        if cached is None or cached.pickled != task:
            memory = MemoryBudget(client.memory_limit, Path(worker.local_directory))
            cached = _CachedTask(task, pickle.loads(task), memory)
        _CACHE[client.run_id] = cached
        for run_id in list(_CACHE)[:-_MAX_CACHED_TASKS]:
            forget(run_id)
        with using_budget(cached.memory):
            return cached.task(pickle.loads(item))


def forget(run_id: str) -> None:
    """Drop the task of a run from the cache, together with the model that it has read."""
    _CACHE.pop(run_id, None)
