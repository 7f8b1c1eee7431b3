"""Text, tables and progress bars. Users' text is never read as markup."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from fepost.core.progress import Notice

_UNWRAPPED = 1000  # columns, when the output goes to a file or a pipe


def _text(value: Any, style: str = "") -> Text:
    if isinstance(value, Text):
        return value
    return Text(re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", "?", str(value)), style)


def say(message: str, style: str = "", aside: bool = False) -> None:
    """``aside`` goes to standard error."""
    Console(stderr=aside).print(_text(message, style), soft_wrap=True)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        say(f"Warning: {warning}", style="yellow", aside=True)


def show_table(
    heads: Sequence[str], rows: Iterable[Sequence[Any]], right: Sequence[int] = ()
) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for index, head in enumerate(heads):
        table.add_column(head, justify="right" if index in right else "left", overflow="fold")
    for row in rows:
        table.add_row(*map(_text, row))
    console = Console()
    (console if console.is_terminal else Console(width=_UNWRAPPED)).print(table)


@contextmanager
def _compiling_notice(console: Console) -> Iterator[None]:
    """The first run stands still for up to a minute, so say why."""
    from numba.core import event

    class Herald(event.Listener):
        given = False

        def on_start(self, start: Any) -> None:
            module = start.data["dispatcher"].py_func.__module__ or ""
            if not self.given and module.startswith("fepost_kernels"):
                self.given = True
                console.print("Compiling kernels for this machine. Later runs reuse them.")

        def on_end(self, end: Any) -> None:
            """Nothing to add."""

    with event.install_listener("numba:compile", Herald()):
        yield


@contextmanager
def progress_bar() -> Iterator[Callable[[str, int, int], None]]:
    """A bar on standard error for each stage, which is gone when the work is done."""
    console, stages = Console(stderr=True), dict[str, Any]()
    label = TextColumn("{task.description}", markup=False)
    columns = label, BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    bars = Progress(*columns, console=console, transient=True, disable=not console.is_terminal)

    def update(stage: str, done: int, total: int) -> None:
        if isinstance(stage, Notice):
            console.print(_text(f"{stage}."), soft_wrap=True)
            return
        if stage not in stages:
            stages[stage] = bars.add_task(stage)
        bars.update(stages[stage], completed=done, total=total)

    with bars, _compiling_notice(console):
        yield update
