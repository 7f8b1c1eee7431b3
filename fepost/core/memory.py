"""The memory that a run may take, and how it is shared out. docs/large-models.md has the rules."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path

from fepost_readers.errors import InputError

CHUNK_BYTES = 1 << 24
"""Of stress histories held at a time."""

_LEAST_CHUNK_BYTES = 1 << 21
_COPIES = 12  # of a chunk's histories, which its evaluation holds at the most
_PROGRAM = 300e6  # Python and the libraries
_UNITS = {"k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12}
_UNITS |= {f"{letter}i": 1024.0**power for power, letter in enumerate("kmgt", start=1)}


def size_text(size: float) -> str:
    """Rounded up."""
    return f"{math.ceil(size / 1e8) / 10:g} GB" if size > 1e9 else f"{math.ceil(size / 1e6)} MB"


def parse_size(size: str | float) -> float:
    """Bytes, from text such as ``2GB`` or ``1.5 GiB``, or from a number of them."""
    found = re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*([kmgt]i?)b?\s*", str(size).lower())
    if found:
        return float(found[1]) * _UNITS[found[2]]
    if isinstance(size, str) or not 1e6 <= size < math.inf:
        raise InputError(f"memory is a size with its unit, such as 2GB or 800MB, not {size!r}.")
    return float(size)


@dataclass
class Budget:
    limit: float = math.inf
    folder: Path | None = None  # for temporary files; None is the system's own
    chunk_bytes: float = math.inf
    _spare: float = math.inf

    def plan(self, fixed: float) -> None:
        """``fixed`` is what the mesh and the results take, which no chunking lessens."""
        free = self.limit - _PROGRAM - fixed
        if free < _COPIES * _LEAST_CHUNK_BYTES:
            needed = size_text(_PROGRAM + fixed + _COPIES * _LEAST_CHUNK_BYTES)
            raise InputError(
                f"a memory limit of {self.limit / 1e6:,.0f} MB is too low: the program, this mesh"
                f" and its results need {needed}."
            )
        self.chunk_bytes = min(CHUNK_BYTES, free / _COPIES)
        self._spare = free - _COPIES * self.chunk_bytes

    def claim(self, size: float) -> bool:
        """Whether there is room to keep something that could also be read or computed again."""
        if size > self._spare:
            return False
        self._spare -= size
        return True


_BUDGET: ContextVar[Budget] = ContextVar("budget")


def budget() -> Budget:
    return _BUDGET.get(Budget())


@contextmanager
def limited(allowed: Budget) -> Iterator[None]:
    token = _BUDGET.set(allowed)
    try:
        yield
    finally:
        _BUDGET.reset(token)


def chunk_slices(points: int, steps: int, most: int = 1 << 20) -> list[slice]:
    """Of points that each have so many stress tensors."""
    size = max(1, min(most, int(min(CHUNK_BYTES, budget().chunk_bytes)) // (48 * steps)))
    return [slice(first, min(first + size, points)) for first in range(0, max(points, 1), size)]
