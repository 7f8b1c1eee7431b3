"""What runs in a cluster's worker."""

import pickle
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, chdir, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from fepost.core import plugins
from fepost.core.memory import Budget, limited
from fepost.execution.fingerprint import code_digest
from fepost.execution.threads import threads_at_most
from fepost.execution.workers import ClusterError
from fepost_readers.errors import InputError

_MOST_JOBS = 2
_ONE_AT_A_TIME = threading.Lock()
_KEPT: dict[str, tuple[bytes, Callable[[Any], Any], Budget]] = {}


class Setting(NamedTuple):
    token: str  # of the client's call
    code: str
    plugin_code: tuple[str, str]
    folder: str  # the client's working folder
    memory: float


@contextmanager
def _working_in(folder: Path) -> Iterator[None]:
    """Where it is not shared, a relative path must find nothing, and not a namesake."""
    with ExitStack() as stack:
        if not folder.is_dir():
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        if folder != Path.cwd():
            stack.enter_context(chdir(folder))
        yield


def perform(setting: tuple[Any, ...], task: bytes, item: bytes) -> tuple[Any, InputError | None]:
    """The result, or bad input, which dask would log with a traceback if it were raised."""
    try:
        return _perform(Setting(*setting), task, item), None
    except InputError as error:
        return None, error


def _perform(setting: Setting, task: bytes, item: bytes) -> Any:
    """One task at a time has all the worker's threads. The task stays, with what it has read."""
    from distributed import get_worker

    (token, code, plugin_code, folder, memory), own = setting, get_worker()
    if code != code_digest():
        raise ClusterError(f"the worker {own.address} has another version of fepost.")
    if token not in _KEPT and tuple(plugin_code) != plugins.code_state():
        raise ClusterError(
            f"the worker {own.address} has other plug-ins, or runs their older code. Install the"
            " same, and start the workers and this program again."
        )
    with _ONE_AT_A_TIME, _working_in(Path(folder)), threads_at_most(own.state.nthreads):
        kept = _KEPT.pop(token, None)
        if kept is None or kept[0] != task:
            kept = task, pickle.loads(task), Budget(memory, Path(own.local_directory))
        for other in list(_KEPT)[: max(0, len(_KEPT) + 1 - _MOST_JOBS)]:
            forget(other)
        _KEPT[token] = kept
        with limited(kept[2]):
            return kept[1](pickle.loads(item))


def forget(token: str) -> None:
    _KEPT.pop(token, None)
