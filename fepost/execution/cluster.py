"""Send tasks to a dask.distributed cluster. `remote_task` is the part that runs in the workers."""

import asyncio
import logging
import secrets
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from fepost.core import plugins
from fepost.core.memory import current_budget
from fepost.core.progress import Notice, ProgressCallback
from fepost.execution import remote_task
from fepost.execution.fingerprint import code_digest
from fepost.execution.workers import ClusterError, Item, Result, Workers

_SECONDS_TO_CONNECT = 4
_SECONDS_OF_SILENCE = 15  # after which a scheduler counts as lost
_RESUME_HINT = "If the run has a results folder, the same command resumes from the finished chunks."


def _distributed() -> Any:
    """Import and return dask.distributed, which is an optional dependency."""
    try:
        import distributed
    except ImportError:
        raise ClusterError(
            "a scheduler needs dask.distributed. Install fepost with its extra [cluster]."
        ) from None
    return distributed


def _identity(value: bytes) -> bytes:
    return value


def _unique_key(kind: str) -> str:
    return f"fepost-{kind}-{secrets.token_hex(16)}"


class Cluster(Workers):
    """The workers of a dask cluster.

    Dask gives the tasks of a lost worker to the others, and waits while there are no workers.
    """

    is_remote = True

    def __init__(self, client: Any, progress: ProgressCallback) -> None:
        self._client = client
        self._progress = progress
        self._address = client.scheduler.address
        self._run_id = secrets.token_hex(8)

    @contextmanager
    def _as_cluster_errors(self) -> Iterator[None]:
        """Turn the failures of dask in the block into a ClusterError that says what to do."""
        try:
            yield
        except _distributed().KilledWorker as error:
            raise ClusterError(
                f"{error.allowed_failures + 1} workers died on the same task, perhaps because they"
                f" ran out of memory. Give them more, or set a limit with --memory. {_RESUME_HINT}"
            ) from None
        except ImportError as error:
            raise ClusterError(f"a worker cannot import what this job needs ({error}).") from None
        except (CancelledError, OSError, RuntimeError):
            if self._client.status == "running" and self._client.scheduler_comm:
                raise
            raise ClusterError(
                f"the scheduler at {self._address} is gone. {_RESUME_HINT}"
            ) from None

    def count(self) -> int:
        with self._as_cluster_errors():
            return len(self._client.nthreads())

    def as_completed(
        self, task: Callable[[Item], Result], items: Iterable[Item]
    ) -> Generator[tuple[int, Result], None, None]:
        from cloudpickle import dumps

        if self.count() == 0:
            self._progress(Notice(f"Waiting for a worker to join {self._address}"), 0, 1)
        client = self._client
        context = remote_task.ClientContext(
            self._run_id,
            code_digest(),
            plugins.third_party_digests(),
            str(Path.cwd()),
            current_budget().limit,
        )
        pending = {}  # the index of each future's item
        try:
            with self._as_cluster_errors():
                # The task travels as bytes, which dask does not inspect. It is submitted and not
                # scattered, because scattered data would be lost with its worker.
                shared_task = client.submit(_identity, dumps(task), key=_unique_key("job"))
                for index, item in enumerate(items):
                    arguments = tuple(context), shared_task, dumps(item)
                    future = client.submit(remote_task.perform, *arguments, key=_unique_key("task"))
                    pending[future] = index
                completed = _distributed().as_completed(pending, loop=client.loop)
            for future in completed:
                with self._as_cluster_errors():
                    result, error = future.result()
                if error:
                    raise error
                future.release()
                yield pending.pop(future), result
        finally:
            with suppress(Exception):  # the scheduler may be what failed
                client.cancel(list(pending))

    def _clear_worker_caches(self) -> None:
        with suppress(Exception):
            self._client.run(remote_task.forget, self._run_id, on_error="ignore")

    def release(self) -> None:
        """Ask the workers to drop the model. A worker that hangs does not hold up the results."""
        if self._client.status == "running":
            request = threading.Thread(target=self._clear_worker_caches, daemon=True)
            request.start()
            request.join(_SECONDS_TO_CONNECT)


async def _probe(address: str) -> None:
    """Raise an error unless a scheduler answers at the address in time.

    A Client would wait for ever on a port that is open but silent, such as that of a dead tunnel.
    """
    distributed = _distributed()
    arguments = distributed.Security().get_connection_args("client")
    async with asyncio.timeout(_SECONDS_TO_CONNECT):
        connection = await distributed.comm.connect(address, **arguments)
        connection.abort()


def _connect(address: str) -> Any:
    """Return a new dask Client for the scheduler at an address."""
    distributed = _distributed()
    try:
        with ThreadPoolExecutor(1) as pool:  # in a notebook, this thread has an event loop already
            pool.submit(asyncio.run, _probe(address)).result()
        return distributed.Client(address, set_as_default=False, timeout=_SECONDS_OF_SILENCE)
    except ValueError as error:
        cause = f"this is not an address such as tcp://host:8786 ({error})"
    except Exception:  # whatever listens there may answer anything
        cause = f"no dask scheduler answers there within {_SECONDS_TO_CONNECT} s"
    raise ClusterError(f"scheduler {address}: {cause}.")


@contextmanager
def _quiet_client(address: str) -> Iterator[Any]:
    """Yield a new Client, and silence dask's log, whose tracebacks would only repeat our errors."""
    _distributed()  # The import sets the levels of the loggers, so it must come first.
    with ExitStack() as stack:
        for logger in map(logging.getLogger, ("distributed", "distributed.client")):
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL)
        client = _connect(address)
        stack.callback(client.close)
        yield client


@contextmanager
def open_cluster(scheduler: Any, progress: ProgressCallback) -> Iterator[Cluster]:
    """Yield the workers of an address, a dask cluster or a Client. A user's Client stays open."""
    address = getattr(scheduler, "scheduler_address", scheduler)
    with ExitStack() as stack:
        if isinstance(address, str) and address.strip():
            client = stack.enter_context(_quiet_client(address.strip()))
        elif not isinstance(scheduler, _distributed().Client):
            raise ClusterError(f"scheduler must be an address or a dask Client, not {scheduler!r}.")
        elif scheduler.status != "running" or scheduler.asynchronous:
            raise ClusterError("the dask Client must be open, and must not be asynchronous.")
        else:
            client = scheduler
        cluster = Cluster(client, progress)
        stack.callback(cluster.release)
        yield cluster
