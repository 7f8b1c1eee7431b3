"""The recorded signals that a job's loads name."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from fepost.job.schema import MOST_SAMPLES, Load
from fepost.tables import DataTable, read_table
from fepost_readers.errors import InputError
from fepost_readers.source import Array

_MOST_IN_A_SHORT_TABLE = 64  # columns
_TIMES = ("time", "t", "zeit", "temps", "sample", "index", "step")


def _times(table: DataTable) -> set[int]:
    return {table.index(name) for name in _TIMES if table.has(name)}


def _channel(table: DataTable, column: str | int) -> Array:
    values = table.numbers(column)
    if table.width > max(_MOST_IN_A_SHORT_TABLE, len(values)):
        raise InputError(
            f"{table.source} has {table.width:,} columns of {len(values):,} samples. Each channel"
            " is a column, so transpose it."
        )
    is_time = isinstance(column, int) and column - 1 in _times(table)
    if is_time and len(values) > 2 and (np.diff(values) > 0).all():
        raise InputError(f"column {column} of {table.source} is the time. Columns count from 1.")
    return values


def _only_channel(table: DataTable) -> int:
    others = sorted(set(range(table.width)) - _times(table))
    if len(others) != 1 and table.width != 1:
        names = ", ".join(filter(None, table.names)) or f"1 to {table.width}"
        raise InputError(f"{table.source} has several columns ({names}). Name one as column.")
    return (others or [0])[0] + 1


class Channels:
    """Each file is read once. ``find`` gives the path of a name in the job."""

    def __init__(self, find: Callable[[Path], Path]) -> None:
        self._find, self._tables = find, dict[tuple[Path, str | None], DataTable]()

    @property
    def inputs(self) -> list[Path]:
        return [path for path, _ in self._tables]

    def __call__(self, load: Load) -> Array:
        if isinstance(load.history, Path):
            key = self._find(load.history), load.sheet
            table = self._tables.get(key) or read_table(*key, most_rows=MOST_SAMPLES)
            self._tables[key] = table
            values = _channel(table, _only_channel(table) if load.column is None else load.column)
        else:
            values = np.array(load.history, float)
        if not 2 <= len(values) <= MOST_SAMPLES:
            raise InputError(
                f"the history has {len(values):,} samples, and needs 2 to {MOST_SAMPLES:,}. Each"
                " channel is a column."
            )
        return values
