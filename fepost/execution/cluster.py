"""Tasks on a dask.distributed cluster. `fepost.execution.worker` is the other end."""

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
from fepost.core.memory import budget
from fepost.core.progress import Notice, Progress
from fepost.execution import worker
from fepost.execution.fingerprint import code_digest
from fepost.execution.workers import ClusterError, Item, Result, Workers

_SECONDS_TO_CONNECT, _SECONDS_OF_SILENCE = 4, 15
_RESUME = "With a folder for results, the same command goes on from the finished chunks."


def _distributed() -> Any:
    try:
        import distributed
    except ImportError:
        raise ClusterError(
            "a scheduler needs dask.distributed. Install fepost with its extra [cluster]."
        ) from None
    return distributed


def _same(value: bytes) -> bytes:
    return value


class Cluster(Workers):
    """Dask gives the tasks of a lost worker to the others, and waits while there is none."""

    is_remote = True

    def __init__(self, client: Any, progress: Progress) -> None:
        self._client, self._progress = client, progress
        self._address, self.token = client.scheduler.address, secrets.token_hex(8)

    @contextmanager
    def _plain_errors(self) -> Iterator[None]:
        try:
            yield
        except _distributed().KilledWorker as error:
            raise ClusterError(
                f"{error.allowed_failures + 1} workers died on the same task, perhaps for want of"
                f" memory. Give them more, or set memory (--memory). {_RESUME}"
            ) from None
        except ImportError as error:
            raise ClusterError(f"a worker lacks what this job needs ({error}).") from None
        except (CancelledError, OSError, RuntimeError):
            if self._client.status == "running" and self._client.scheduler_comm:
                raise
            raise ClusterError(f"the scheduler at {self._address} is gone. {_RESUME}") from None

    def count(self) -> int:
        with self._plain_errors():
            return len(self._client.nthreads())

    def finished(
        self, task: Callable[[Item], Result], items: Iterable[Item]
    ) -> Generator[tuple[int, Result], None, None]:
        import cloudpickle

        if self.count() == 0:
            self._progress(Notice(f"Waiting for a worker to join {self._address}"), 0, 1)
        client, pending = self._client, {}
        code = code_digest(), plugins.code_state()
        setting = worker.Setting(self.token, *code, str(Path.cwd()), budget().limit)
        # As bytes, which dask does not look into. Scattered data would die with its worker.
        try:
            with self._plain_errors():
                shared = client.submit(_same, cloudpickle.dumps(task), key=self._key("job"))
                for index, item in enumerate(items):
                    given = tuple(setting), shared, cloudpickle.dumps(item)
                    pending[client.submit(worker.perform, *given, key=self._key("task"))] = index
                waiting = _distributed().as_completed(pending, loop=client.loop)
            for future in waiting:
                with self._plain_errors():
                    result, error = future.result()
                if error:
                    raise error
                future.release()
                yield pending.pop(future), result
        finally:
            with suppress(Exception):  # the scheduler may be what failed
                client.cancel(list(pending))

    def _key(self, kind: str) -> str:
        return f"fepost-{kind}-{secrets.token_hex(16)}"

    def _forget(self) -> None:
        with suppress(Exception):
            self._client.run(worker.forget, self.token, on_error="ignore")

    def release(self) -> None:
        """Have the workers drop the model. One that hangs must not hold up the results."""
        if self._client.status == "running":
            asking = threading.Thread(target=self._forget, daemon=True)
            asking.start()
            asking.join(_SECONDS_TO_CONNECT)


async def _greet(address: str) -> None:
    """A Client waits for ever on a port that is open but silent, as that of a dead tunnel is."""
    distributed = _distributed()
    keys = distributed.Security().get_connection_args("client")
    async with asyncio.timeout(_SECONDS_TO_CONNECT):
        (await distributed.comm.connect(address, **keys)).abort()


def _client_at(address: str) -> Any:
    distributed = _distributed()
    try:
        with ThreadPoolExecutor(1) as pool:  # a notebook's own thread has a loop already
            pool.submit(asyncio.run, _greet(address)).result()
        return distributed.Client(address, set_as_default=False, timeout=_SECONDS_OF_SILENCE)
    except ValueError as error:
        cause = f"this is no address such as tcp://host:8786 ({error})"
    except Exception:  # whatever listens there may answer anything
        cause = f"no dask scheduler answers there within {_SECONDS_TO_CONNECT} s"
    raise ClusterError(f"scheduler {address}: {cause}.")


@contextmanager
def _own_client(address: str) -> Iterator[Any]:
    """Without dask's log, whose tracebacks would only repeat our errors."""
    _distributed()  # which sets the levels
    logs = [logging.getLogger(name) for name in ("distributed", "distributed.client")]
    with ExitStack() as stack:
        for log in logs:
            stack.callback(log.setLevel, log.level)
            log.setLevel(logging.CRITICAL)
        client = _client_at(address)
        stack.callback(client.close)
        yield client


@contextmanager
def connected(scheduler: Any, progress: Progress) -> Iterator[Cluster]:
    """A Client that was given stays open."""
    address = getattr(scheduler, "scheduler_address", scheduler)
    with ExitStack() as stack:
        if isinstance(address, str) and address.strip():
            client = stack.enter_context(_own_client(address.strip()))
        elif not isinstance(client := scheduler, _distributed().Client):
            raise ClusterError(f"scheduler is an address or a dask Client, not {scheduler!r}.")
        elif client.status != "running" or client.asynchronous:
            raise ClusterError("the dask Client is closed, or is an asynchronous one.")
        cluster = Cluster(client, progress)
        stack.callback(cluster.release)
        yield cluster
