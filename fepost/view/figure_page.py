"""A page that is laid out in pixels, and the text on it."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import matplotlib.style
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

WIDTH, HEIGHT = 1600, 1000
INK, MUTED, RULE = "#16191f", "#59616d", "#d3d7dd"
_DPI = 72  # which makes a point a pixel
_FONT = "DejaVu Sans"
_MOST_LETTERS = 300

Box = tuple[int, int, int, int]  # left, bottom, width and height


def font_families(text: str) -> list[str]:
    """Our font, and then installed ones that have the letters it lacks."""
    families, lacking = [_FONT], {ord(letter) for letter in text if not letter.isascii()}
    if lacking:
        lacking -= FT2Font(font_manager.findfont(_FONT)).get_charmap().keys()
    for entry in font_manager.fontManager.ttflist:
        if lacking and not entry.name.startswith("Last Resort"):
            with suppress(OSError, RuntimeError):
                if found := lacking & FT2Font(entry.fname).get_charmap().keys():
                    families.append(entry.name)
                    lacking -= found
    return families


def one_line(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text[:_MOST_LETTERS])


@contextmanager
def own_style() -> Iterator[None]:
    """The same whatever the user's matplotlibrc says."""
    with matplotlib.style.context("default"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


class FigurePage:
    """Positions count from the lower left corner."""

    def __init__(self) -> None:
        self.figure = Figure((WIDTH / _DPI, HEIGHT / _DPI), _DPI, facecolor="white")
        self._canvas = FigureCanvasAgg(self.figure)
        self.overlay = self.axes((0, 0, WIDTH, HEIGHT))
        self.overlay.set_zorder(1)

    def chart(self, box: Box) -> Axes:
        left, bottom, width, height = box
        return self.figure.add_axes((left / WIDTH, bottom / HEIGHT, width / WIDTH, height / HEIGHT))

    def axes(self, box: Box) -> Axes:
        """Bare, and in pixels from its own corner."""
        axes = self.chart(box)
        axes.set(xlim=(0, box[2]), ylim=(0, box[3]), autoscale_on=False)
        axes.set_axis_off()
        return axes

    def write(
        self, x: float, y: float, text: str, size: float, room: float = WIDTH, **style: Any
    ) -> float:
        """Plain text on one line, made smaller and then shorter to fit. Returns its width."""
        text = one_line(text)
        style = {"color": INK, "family": font_families(text), "parse_math": False, **style}
        label = self.overlay.text(x, y, text, size=size, **style)
        if (width := self._width(label)) > room:
            label.set_fontsize(size * max(0.7, 0.97 * room / width))
        while (width := self._width(label)) > room and len(text) > 1:
            text = text[: min(int(len(text) * room / width), len(text) - 1)]
            label.set_text(f"{text}…")
        return width

    def _width(self, label: Text) -> float:
        return label.get_window_extent(self._canvas.get_renderer()).width

    def png(self) -> bytes:
        file = io.BytesIO()
        self._canvas.print_png(file, pil_kwargs={"compress_level": 3, "dpi": (200, 200)})
        return file.getvalue()
