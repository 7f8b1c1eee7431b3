"""One row of a validation table, and whether it reproduces its published value."""

import math
import tomllib
from collections.abc import Callable
from dataclasses import KW_ONLY, asdict, dataclass
from importlib import resources
from typing import Any


@dataclass(frozen=True)
class Row:
    """One value of ours, which is compared with `reference` or, if there is none, with `printed`.

    A row without a `tolerance` is only shown. It cannot be reproduced, or has nothing to be
    compared with, and its `reason` must say why.
    """

    table: str
    case: str
    ours: float | None
    _: KW_ONLY
    measured: float | None = None  # in the paper's experiment
    printed: float | None = None  # the paper's own prediction
    reference: float | None = None  # from an independent computation
    tolerance: float | None = None  # in per cent or, if `absolute`, in the unit of the row
    absolute: bool = False
    reason: str = ""

    def __post_init__(self) -> None:
        if self.tolerance is None and not self.reason:
            raise ValueError(f"{self.table}, {self.case}: give a tolerance or a reason.")

    @property
    def deviation(self) -> float | None:
        """How far our value lies above its target, in the unit of the tolerance."""
        target = self.printed if self.reference is None else self.reference
        if self.ours is None or target is None or not math.isfinite(self.ours):
            return None
        return self.ours - target if self.absolute else 100 * (self.ours / target - 1)

    @property
    def status(self) -> str:
        if self.tolerance is None:
            return "shown"
        is_within = self.deviation is not None and abs(self.deviation) <= self.tolerance
        return "reproduced" if is_within else "missed"

    def record(self) -> dict[str, Any]:
        """Return the row as plain data for JSON, with None for a value that is not finite."""
        ours = float(self.ours) if self.ours is not None and math.isfinite(self.ours) else None
        return asdict(self) | {"ours": ours, "deviation": self.deviation, "status": self.status}


Task = Callable[[], list[Row]]
"""A task runs in another process, so it must be a function of a module, or a partial of one."""


def published_figures(name: str) -> dict[str, Any]:
    """Read the figures of a paper from the folder `tables`."""
    file = resources.files(__package__).joinpath("tables", f"{name}.toml")
    return tomllib.loads(file.read_text(encoding="utf-8"))
