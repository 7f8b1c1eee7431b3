"""The callback through which long work reports its progress."""

from collections.abc import Callable

ProgressCallback = Callable[[str, int, int], None]
"""A function that takes the name of a stage, the work done, and the total work of that stage."""


class Notice(str):
    """A stage that is shown as a line of text, and not as a progress bar."""


def no_progress(stage: str, done: int, total: int) -> None:
    """Ignore a report of progress."""
