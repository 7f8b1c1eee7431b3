"""The figures that a benchmark reports, as rows of a Markdown table."""

from dataclasses import dataclass

TABLE_HEADER = "|  | fepost | Beside it | Ratio | Target | Error |\n|---|---|---|---|---|---|"


def format_number(value: float) -> str:
    """Write three significant digits, or the whole number from 100 upwards."""
    return f"{value:,.0f}" if value >= 100 else f"{value:#.3g}"


def format_time(seconds: float) -> str:
    if seconds >= 1.0:
        return f"{format_number(seconds)} s"
    if seconds >= 1e-3:
        return f"{format_number(seconds / 1e-3)} ms"
    return f"{format_number(seconds / 1e-6)} µs"


@dataclass(frozen=True)
class Figure:
    """Two measurements from one run, their ratio, and the target for that ratio."""

    name: str
    ours: str
    reference: str
    ratio: float
    min_ratio: float | None = None
    max_ratio: float | None = None
    accuracy: str = ""

    def row(self) -> str:
        target = ""
        if self.min_ratio:
            target = f"≥ {self.min_ratio:g}"
        elif self.max_ratio:
            target = f"≤ {round(self.max_ratio, 3):g}"
        if not (self.min_ratio or 0.0) <= self.ratio <= (self.max_ratio or self.ratio):
            target += ", **missed**"
        ratio = format_number(self.ratio)
        cells = self.name, self.ours, self.reference, ratio, target, self.accuracy
        return f"| {' | '.join(cells)} |"


def speedup(
    name: str,
    our_time: float,
    peer: str,
    peer_time: float,
    min_ratio: float | None = None,
    accuracy: str = "",
) -> Figure:
    """Report how many times as fast as a peer fepost is. Both times are in seconds."""
    reference = f"{format_time(peer_time)}, {peer}"
    ratio = peer_time / our_time
    return Figure(name, format_time(our_time), reference, ratio, min_ratio, accuracy=accuracy)
