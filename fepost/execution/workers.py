"""Apply a task to many items, in this process or on a cluster, through one interface."""

from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing, contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

from fepost.core.progress import ProgressCallback
from fepost_readers.errors import InputError

Item = TypeVar("Item")
Result = TypeVar("Result")


class ClusterError(InputError):
    """A failure of the cluster itself, and not of one case of a sweep."""


class Workers:
    """Runs tasks in this process, one after another. `Cluster` runs them remotely instead.

    A task must not change anything that its caller sees, because it may run on a copy.
    """

    is_remote = False

    def count(self) -> int:
        """Return the number of workers."""
        return 1

    def as_completed(
        self, task: Callable[[Item], Result], items: Iterable[Item]
    ) -> Generator[tuple[int, Result], None, None]:
        """Yield the index and the result of each item, in the order in which they finish.

        Closing the generator cancels the remaining items.
        """
        for index, item in enumerate(items):
            yield index, task(item)

    def map(
        self, task: Callable[[Item], Result], items: Iterable[Item]
    ) -> Generator[Result, None, None]:
        """Yield the result of each item, in the order of the items."""
        waiting: dict[int, Result] = {}
        next_index = 0
        with closing(self.as_completed(task, items)) as results:
            for index, result in results:
                waiting[index] = result
                while next_index in waiting:
                    yield waiting.pop(next_index)
                    next_index += 1


LOCAL_WORKERS = Workers()
_CURRENT: ContextVar[Workers] = ContextVar("workers", default=LOCAL_WORKERS)


def current() -> Workers:
    """Return the workers of the current run. Without a scheduler, that is this process."""
    return _CURRENT.get()


@contextmanager
def using_scheduler(scheduler: Any, progress: ProgressCallback) -> Iterator[None]:
    """Make the workers of a dask scheduler the `current` ones within the block.

    `scheduler` is an address or a Client. None leaves the current workers as they are.
    """
    if scheduler is None:
        yield
        return
    from fepost.execution.cluster import open_cluster

    with open_cluster(scheduler, progress) as cluster:
        token = _CURRENT.set(cluster)
        try:
            yield
        finally:
            _CURRENT.reset(token)
