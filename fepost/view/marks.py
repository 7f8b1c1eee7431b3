"""What is drawn over a view to help read it: the ring, the triad, the ruler and the axis."""

import math
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle
from matplotlib.patheffects import withStroke

from fepost.view.camera import Camera
from fepost.view.figure_page import INK, MUTED
from fepost_readers.source import Array

_HALO = [withStroke(linewidth=4, foreground="white")]
_OUTLINE = [withStroke(linewidth=3, foreground="white")]  # a section may lie under the triad
_ARM = 42
TRIAD = 136  # the side of the square that the triad keeps to


def with_room(camera: Camera, points: Array) -> Camera:
    """Stepped back until the points leave the corners of the triad and the ruler free."""
    for _ in range(24):
        x, y, _ = camera.project(points).T
        if not (((x < TRIAD) & (y < TRIAD)) | ((x > camera.size[0] - 180) & (y < 52))).any():
            break
        camera = replace(camera, zoom=0.97 * camera.zoom)
    return camera


def draw_ring(axes: Axes, camera: Camera, spot: Array, radius: float) -> None:
    """Open, so that the spot keeps its colour, and in two tones, so that it shows on any."""
    x, y, _ = camera.project(spot)
    for colour, width in (("white", 6.0), (INK, 2.5)):
        axes.plot(x, y, "o", ms=2 * radius, mfc="none", mec=colour, mew=width, zorder=5)


def draw_triad(axes: Axes, camera: Camera, bottom: int = 0) -> None:
    origin = np.array([_ARM + 22.0, _ARM + 22.0 + bottom])
    labels: list[Array] = []
    for name, arm in zip("xyz", camera.axes[:2].T, strict=True):
        if (length := float(np.linalg.norm(arm))) < 0.1:
            continue
        arrow = {"arrowstyle": "-|>", "color": MUTED, "lw": 1.8, "shrinkA": 0, "shrinkB": 0}
        arrow["path_effects"] = _OUTLINE
        axes.annotate("", tuple(origin + _ARM * arm), tuple(origin), size=14, arrowprops=arrow)
        label = origin + arm * (_ARM + 11 / length)
        while any(np.linalg.norm(label - other) < 16 for other in labels):
            label[1] -= 4
        labels.append(label)
        x, y = label
        axes.text(x, y, name, size=18, color=INK, ha="center", va="center", path_effects=_OUTLINE)


def draw_ruler(axes: Axes, camera: Camera) -> None:
    most = 150 / camera.zoom
    power = 10.0 ** math.floor(math.log10(most))
    length = power * max(step for step in (1, 2, 5) if step * power <= most * (1 + 1e-9))
    right = camera.size[0] - 20
    left = right - length * camera.zoom
    middle, text = (left + right) / 2, f"{length:g} mm"
    width = max(right - left, 11.5 * len(text)) + 16
    axes.add_patch(Rectangle((middle - width / 2, 12), width, 38, fc="white", alpha=0.85, zorder=4))
    axes.plot([left, right], [20, 20], color=INK, lw=2.5, solid_capstyle="butt", zorder=4)
    axes.text(middle, 29, text, size=18, color=INK, ha="center", zorder=4)


def draw_axis(axes: Axes, camera: Camera) -> None:
    """Of an axisymmetric model, if it is in the frame."""
    x, top = camera.project(np.zeros(3))[0], camera.size[1]
    if 0 <= x <= camera.size[0]:
        axes.plot([x, x], [8, top - 8], color=INK, lw=1.3, dashes=(16, 4, 2, 4))
        axes.text(x + 8, top - 24, "axis", size=18, color=MUTED, path_effects=_HALO, clip_on=True)
