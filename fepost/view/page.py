"""The picture of one assessment: a heading, the whole part, a close-up, and a legend."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from fepost.core.formatting import position_text
from fepost.view import marks
from fepost.view.camera import Camera, fitted, upright
from fepost.view.colouring import Colouring
from fepost.view.figure_page import INK, MUTED, RULE, Box, FigurePage, own_style
from fepost.view.heading import draw_heading
from fepost.view.legend import draw_depth_legend, draw_legend, draw_life_legend
from fepost.view.life_scale import LifeScale
from fepost.view.part import Subject
from fepost.view.scale import DepthScale
from fepost.view.scene import Painter
from fepost.view.wording import is_between_nodes, target_life
from fepost_readers.source import Array

WHOLE: Box = (40, 124, 880, 624)
CLOSE: Box = (936, 124, 624, 624)
_CELLS_ACROSS = (6, 40)  # the close-up, at least and at most
_FOOT = 0.8  # of a peak's height
_FOOT_OF_LIFE = 5.0  # times the shortest
_LEAST_ZOOM = 2.0


def _close_width(subject: Subject) -> float:
    """In mm: wide enough to show the peak fall away, where the elements stay large enough."""
    values, peak = subject.values, subject.values[subject.worst]
    is_life = isinstance(subject.scale, LifeScale)
    lower = subject.points[values > _FOOT_OF_LIFE * peak if is_life else values < _FOOT * peak]
    gaps = np.linalg.norm(lower - subject.points[subject.worst], axis=1)
    least, most = (cells * subject.stance.cell_size for cells in _CELLS_ACROSS)
    return float(np.clip(3 * gaps.min(), least, most)) if len(gaps) else least


def cameras(subject: Subject) -> tuple[Camera, Camera]:
    """For the whole part, and for the close-up, which has the worst spot at its centre."""
    stance = subject.stance
    points = stance.skin.points
    if subject.has_axis and points[:, 0].min() < 3 * np.ptp(points, axis=0).max():
        points = np.vstack([points, points[0] * [0, 1, 1]])
    if subject.boundary is None:
        whole = upright(points, stance.towards_eye, WHOLE[2:])
    else:
        whole = fitted(points, np.eye(3), WHOLE[2:])
    whole = marks.with_room(whole, points)
    zoom = max(CLOSE[2] / _close_width(subject), _LEAST_ZOOM * whole.zoom)
    return whole, Camera(whole.axes, subject.points[subject.worst], zoom, CLOSE[2:])


class _Views:
    def __init__(self, sheet: FigurePage, subject: Subject, paint: Painter) -> None:
        self._sheet, self._subject, self._paint = sheet, subject, paint
        self.colouring = Colouring(subject)

    def draw(self, box: Box, camera: Camera, edges: Array, boldness: float) -> Axes:
        subject, axes = self._subject, self._sheet.axes(box)
        scene = self.colouring.scene(camera, edges)
        self._sheet.figure.figimage(self._paint(scene), *box[:2], origin="lower", zorder=-1)
        self.colouring.draw_band(axes, camera, 9 * boldness)
        self.colouring.draw_dots(axes, camera, scene, 15 * boldness)
        self.colouring.draw_worst(axes, camera, 8 * boldness)
        if subject.has_axis:
            marks.draw_axis(axes, camera)
        marks.draw_ring(axes, camera, subject.points[subject.worst], 17 * boldness)
        marks.draw_ruler(axes, camera)
        return axes


def _captions(sheet: FigurePage, subject: Subject, record: dict[str, Any]) -> None:
    y, note = WHOLE[1] + WHOLE[3] + 13, subject.stance.note
    style = {"color": INK, "weight": "bold"} if note else {"color": MUTED}
    whole, close = "Whole model, with the worst spot ringed", f"node {subject.node}"
    if isinstance(subject.scale, DepthScale) and record["max_affected_depth"] > 0:
        whole = "How deep the limit is exceeded, with the deepest spot ringed"
        close, note = "the deepest spot", note.replace("worst", "deepest")
    elif isinstance(subject.scale, LifeScale) and record["min_life"] is not None:
        whole = f"Life, with the shortest ringed at {position_text(subject.points[subject.worst])}"
        close = "that point" if is_between_nodes(record) else close
        note = note.replace("worst spot", "shortest life")
    elif is_between_nodes(record):
        close = "the worst point"
    sheet.write(WHOLE[0], y, note or whole, 19, WHOLE[2], **style)
    sheet.write(CLOSE[0], y, f"Close-up of {close}, with element edges", 19, color=MUTED)
    sheet.overlay.add_patch(Rectangle(CLOSE[:2], *CLOSE[2:], fill=False, ec=RULE, lw=1))


def _compose(subject: Subject, summary: dict[str, Any], paint: Painter) -> FigurePage:
    sheet, record, skin = FigurePage(), summary["assessments"][subject.name], subject.stance.skin
    views, (whole, close) = _Views(sheet, subject, paint), cameras(subject)
    marks.draw_triad(views.draw(WHOLE, whole, skin.creases, 1.0), whole)
    views.draw(CLOSE, close, skin.edges, 1.5)
    _captions(sheet, subject, record)
    draw_heading(sheet, subject.name, summary)
    scale, keys = views.colouring.scale, (views.colouring.has_grey, views.colouring.has_hidden)
    if isinstance(scale, DepthScale):
        draw_depth_legend(sheet, scale, *keys)
    elif isinstance(scale, LifeScale):
        word = "knee" if target_life(record) is None else "target"
        draw_life_legend(sheet, scale, float(subject.values[subject.worst]), word, *keys)
    else:
        draw_legend(sheet, scale, record, float(np.nanmin(subject.values)), *keys)
    return sheet


def page_png(subject: Subject, summary: dict[str, Any], paint: Painter) -> bytes:
    with own_style():
        return _compose(subject, summary, paint).png()
