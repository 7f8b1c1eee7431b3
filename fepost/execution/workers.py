"""Who does a list of tasks: this process, unless a cluster stands in."""

from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing, contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

from fepost.core.progress import Progress
from fepost_readers.errors import InputError

Item = TypeVar("Item")
Result = TypeVar("Result")


class ClusterError(InputError):
    """The trouble is with the cluster, and not with one case."""


class Workers:
    """A task must not change anything that its caller sees, as it may run on a copy."""

    is_remote = False

    def count(self) -> int:
        return 1

    def finished(
        self, task: Callable[[Item], Result], items: Iterable[Item]
    ) -> Generator[tuple[int, Result], None, None]:
        """Each item's position and result, as they come. Closing it drops the other tasks."""
        for index, item in enumerate(items):
            yield index, task(item)

    def map(
        self, task: Callable[[Item], Result], items: Iterable[Item]
    ) -> Generator[Result, None, None]:
        """In the order of the items."""
        early: dict[int, Result] = {}
        with closing(self.finished(task, items)) as results:
            wanted = 0
            for index, result in results:
                early[index] = result
                while wanted in early:
                    yield early.pop(wanted)
                    wanted += 1


HERE = Workers()
_CURRENT: ContextVar[Workers] = ContextVar("workers", default=HERE)


def current() -> Workers:
    return _CURRENT.get()


@contextmanager
def working(scheduler: Any, progress: Progress) -> Iterator[None]:
    """Make the workers of a dask Client, or of a scheduler's address, the `current` ones."""
    if scheduler is None:
        yield
        return
    from fepost.execution.cluster import connected

    with connected(scheduler, progress) as cluster:
        token = _CURRENT.set(cluster)
        try:
            yield
        finally:
            _CURRENT.reset(token)
