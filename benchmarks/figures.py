"""What a benchmark reports, and the table of it."""

from collections.abc import Iterable
from dataclasses import dataclass

_UNITS = (("s", 1.0), ("ms", 1e-3), ("µs", 1e-6))


def digits(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:#.3g}"


def seconds(value: float) -> str:
    unit, size = next((each for each in _UNITS if value >= each[1]), _UNITS[-1])
    return f"{digits(value / size)} {unit}"


@dataclass(frozen=True)
class Figure:
    """Two measurements from one run, and their ratio."""

    name: str
    ours: str
    beside: str
    ratio: float
    least: float | None = None  # the ratio's target
    most: float | None = None
    accuracy: str = ""

    @property
    def is_missed(self) -> bool:
        return not (self.least or 0.0) <= self.ratio <= (self.most or self.ratio)

    def row(self) -> str:
        target = (
            f"≥ {self.least:g}" if self.least else f"≤ {round(self.most, 3):g}" if self.most else ""
        )
        cells = self.name, self.ours, self.beside, digits(self.ratio)
        return _row([*cells, target + ", **missed**" * self.is_missed, self.accuracy])


def race(
    name: str, ours: float, peer: str, theirs: float, least: float | None = None, accuracy: str = ""
) -> Figure:
    """How many times as fast as a peer, from two times in seconds."""
    beside = f"{seconds(theirs)}, {peer}"
    return Figure(name, seconds(ours), beside, theirs / ours, least, accuracy=accuracy)


def _row(cells: Iterable[str]) -> str:
    return f"| {' | '.join(cells)} |"


HEAD = _row(["", "fepost", "Beside it", "Ratio", "Target", "Error"]) + "\n|" + 6 * "---|"
