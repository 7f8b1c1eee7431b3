"""How long work tells of its progress."""

from collections.abc import Callable

Progress = Callable[[str, int, int], None]
"""Takes a stage's name, the work done, and the total."""


class Notice(str):
    """A stage that is also worth a line of its own."""


def no_progress(stage: str, done: int, total: int) -> None:
    pass
