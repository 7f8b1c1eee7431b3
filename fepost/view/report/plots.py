"""A panel as the coordinates of an SVG picture. A report has dozens, too many for matplotlib."""

from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

import numpy as np
from matplotlib.ticker import LogLocator, MaxNLocator

from fepost.view.charts import COLOURS, MANY_POINTS, Panel, Series
from fepost_readers.source import Array

WIDTH, HEIGHT = 460, 290
BOX = LEFT, TOP, RIGHT, BOTTOM = 62, 10, 448, 246


class Stroke(NamedTuple):
    style: str
    colour: str
    label: str
    path: str


@dataclass(frozen=True)
class _Axis:
    low: float
    high: float
    is_log: bool
    start: int  # pixels
    end: int

    @classmethod
    def around(cls, values: Array, is_log: bool, start: int, end: int) -> "_Axis":
        known = values[np.isfinite(values) & ((values > 0) | (not is_log))]
        known = (np.log10(known) if is_log else known) if len(known) else np.zeros(1)
        margin = 0.04 * np.ptp(known) or 0.1 * abs(known[0]) or 1.0
        return cls(known.min() - margin, known.max() + margin, is_log, start, end)

    @property
    def per_pixel(self) -> float:
        return (self.high - self.low) / abs(self.end - self.start)

    def widened(self, per_pixel: float) -> "_Axis":
        middle, half = (self.low + self.high) / 2, per_pixel * abs(self.end - self.start) / 2
        return _Axis(middle - half, middle + half, self.is_log, self.start, self.end)

    def pixels(self, values: Array) -> Array:
        with np.errstate(divide="ignore", invalid="ignore"):
            shares = ((np.log10(values) if self.is_log else values) - self.low) / (
                self.high - self.low
            )
        return np.asarray(self.start + shares * (self.end - self.start))

    def ticks(self) -> list[tuple[float, str]]:
        low, high = (10**self.low, 10**self.high) if self.is_log else (self.low, self.high)
        locator = MaxNLocator(6, steps=[1, 2, 5, 10])
        if self.is_log and high > 5 * low:
            locator = LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,), numticks=8)  # type: ignore[assignment]
        found = np.array([v for v in locator.tick_values(low, high) if low <= v <= high])
        labels = (f"{round(v, 14) + 0.0:g}".replace("e+0", "e").replace("e-0", "e-") for v in found)
        return list(zip(self.pixels(found).round(1).tolist(), labels, strict=True))


def _arrays(series: Series) -> tuple[Array, Array]:
    x, y = np.asarray(series.x, float), np.asarray(series.y, float)
    if series.style != "band":
        return x, y
    return np.append(x, x[::-1]), np.append(y, np.asarray(series.upper, float)[::-1])


def _path(x: Array, y: Array, is_line: bool) -> str:
    """A gap parts a line. A dot is a stroke of no length."""
    is_known = np.isfinite(x + y)
    goes_on = np.append(False, is_known[:-1]) & is_line
    steps = zip(x[is_known], y[is_known], goes_on[is_known], strict=True)
    return "".join(f"{'L' if on else 'M'}{a:.1f} {b:.1f}{'h0' * (not on)}" for a, b, on in steps)


class Plot:
    """With ``is_square``, both axes have the same scale."""

    def __init__(self, panel: Panel, is_square: bool = False) -> None:
        self.panel, self.size, self.box = panel, (WIDTH, HEIGHT), BOX
        arrays = [_arrays(series) for series in panel.series]
        xs, ys = (np.concatenate([[], *(each[n] for each in arrays)]) for n in (0, 1))
        x, y = (
            _Axis.around(xs, panel.log_x, LEFT, RIGHT),
            _Axis.around(ys, panel.log_y, BOTTOM, TOP),
        )
        if is_square:
            x, y = (axis.widened(max(x.per_pixel, y.per_pixel)) for axis in (x, y))
        self.x_ticks, self.y_ticks, self.strokes = x.ticks(), y.ticks(), []
        free = (group for group in count() if group not in {s.group for s in panel.series})
        for series, (across, up) in zip(panel.series, arrays, strict=True):
            colour = COLOURS[(next(free) if series.group is None else series.group) % len(COLOURS)]
            path = _path(x.pixels(across), y.pixels(up), series.style not in ("points", "open"))
            style = (
                "cloud" if series.style == "points" and len(across) > MANY_POINTS else series.style
            )
            self.strokes.append(Stroke(style, colour, series.label, path))
