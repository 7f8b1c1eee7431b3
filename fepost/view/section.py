"""The picture of what lies under the worst spot: a section, and the charts against depth."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Patch, Rectangle

from fepost.model.surface import Plane
from fepost.view import marks
from fepost.view.figure_page import INK, MUTED, RULE, Box, FigurePage, own_style
from fepost.view.heading import draw_heading
from fepost.view.legend import draw_legend
from fepost.view.part import Part
from fepost.view.profile import STRESS, Span, affected_text, draw_profile, result_word, spans
from fepost.view.scene import LINE_COLOUR, LINE_OPACITY
from fepost.view.slices import FINE, Slice

SECTION: Box = (40, 124, 736, 624)
_HATCH = "//"
_BESIDE = 34  # pixels: the mark of the affected depth leaves the path free
_APART = 9  # pixels to either side, where two modes have a line each


def _draw_edges(axes: Axes, view: Slice) -> None:
    for number, each in enumerate(view.cuts):
        opacity = LINE_OPACITY / (2 if number else 1)
        lines = LineCollection(list(each.edges), colors=[(*LINE_COLOUR, opacity)], lw=0.9)
        axes.add_collection(lines, autolim=False)


def _draw_plane(axes: Axes, view: Slice, plane: Plane, label: str) -> list[Artist]:
    """Its trace, if it has one in the frame."""
    camera = view.camera
    slope = camera.axes[:2, plane.axis]
    if (steepness := float(np.linalg.norm(slope))) < 0.05:
        return []
    normal, middle = slope / steepness, np.array(camera.size) / 2
    gap = (plane.position - camera.centre[plane.axis]) * camera.zoom / steepness
    if abs(gap) > middle @ np.abs(normal):
        return []
    ends = middle + gap * normal + np.outer([-1, 1], [-normal[1], normal[0]]) * sum(camera.size)
    return [*axes.plot(*ends.T, color=INK, lw=1.3, dashes=(12, 3, 2, 3), label=label)]


def _draw_volume(axes: Axes, view: Slice, section: dict[str, Any], label: str) -> Artist:
    centre, radius = view.at_depth(-section["offset"]), section["radius"] * view.camera.zoom
    axes.add_patch(Circle(tuple(centre), radius, fill=False, ec=MUTED, lw=1.3, ls=(0, (5, 4))))
    axes.plot(*centre, "+", color=MUTED, ms=12, mew=1.5)
    mask = view.control_volume().astype(float)
    if mask.any():
        y, x = ((np.arange(count) + 0.5) / FINE for count in mask.shape)
        axes.contourf(x, y, mask, [0.5, 1.5], colors="none", hatches=[_HATCH])
        for colour, width in (("white", 6.0), (INK, 2.5)):
            axes.contour(x, y, mask, [0.5], colors=colour, linewidths=width, zorder=3)
    return Patch(fc="white", ec=INK, lw=2, hatch=_HATCH, label=label)


def _draw_path(axes: Axes, view: Slice, span: Span, shift: float) -> Artist:
    x, y = np.transpose([view.at_depth(span.top), view.at_depth(span.bottom)])
    style: dict[str, Any] = {"color": INK, "label": span.label, "zorder": 4}
    if span.top == span.bottom:
        axes.plot(x, [view.at_depth(0)[1], y[1]], color=INK, lw=1.3, ls=":")
        marker = "s" if span.is_mode_iii else "o"
        return axes.plot(x[0], y[0], marker, ms=14, mec="white", mew=2, **style)[0]
    style |= {"ls": (0, (1.2, 0.8)) if span.is_mode_iii else "-", "lw": 3.5}
    axes.plot(x + shift, y, "-_", color="white", lw=7.5, ms=18, mew=6, zorder=3)
    axes.plot(x + shift, y, marker="_", ms=14, mew=2.5, **style)
    return Line2D([], [], **style)


def _draw_method(axes: Axes, view: Slice, record: dict[str, Any]) -> list[Artist]:
    section, found = record["section"], spans(record["section"])
    if "radius" in section:
        keys = [_draw_volume(axes, view, section, found[0].label)]
    else:
        shifts = [-_APART, _APART] if len(found) == 2 else [0] * len(found)
        keys = [_draw_path(axes, view, *pair) for pair in zip(found, shifts, strict=True)]
    if depth := record.get("affected_depth"):
        style: dict[str, Any] = {"ms": 11, "mfc": "white", "mec": INK, "mew": 2, "zorder": 5}
        x, y = view.at_depth(depth)
        axes.plot([x - _BESIDE, x + _BESIDE], [y, y], color=INK, lw=1.5, zorder=2.5)
        keys += axes.plot(x + _BESIDE, y, "D", label=affected_text(depth), **style)
    axes.plot(*view.at_depth(0), "o", ms=8, mfc="white", mec=INK, mew=1.5, zorder=4)
    return keys


def _draw_section(sheet: FigurePage, part: Part, view: Slice, record: dict[str, Any]) -> None:
    axes, (left, bottom, width, height) = sheet.axes(SECTION), SECTION
    sheet.figure.figimage(view.image, left, bottom, origin="lower", zorder=-1)
    _draw_edges(axes, view)
    keys, axis = _draw_method(axes, view, record), Plane(0, 0.0)
    for plane in view.planes:
        if not (part.has_axis and plane == axis):
            label = f"symmetry {plane}" + ", mirror image paler" * view.has_mirror
            keys += _draw_plane(axes, view, plane, label)
    if part.has_axis:
        keys += _draw_plane(axes, view, axis, "axis")
    if keys:
        axes.legend(handles=keys, loc="upper right", fontsize=17, edgecolor=RULE, framealpha=0.9)
    marks.draw_ruler(axes, view.camera)
    marks.draw_triad(axes, view.camera, height - marks.TRIAD)
    sheet.overlay.add_patch(Rectangle((left, bottom), width, height, fill=False, ec=RULE, lw=1))


def section_png(part: Part, name: str, summary: dict[str, Any]) -> bytes:
    record, view = summary["assessments"][name], Slice(part, name, summary, SECTION[2:])
    with own_style():
        sheet, y = FigurePage(), SECTION[1] + SECTION[3] + 13
        draw_heading(sheet, name, summary)
        _draw_section(sheet, part, view, record)
        draw_profile(sheet, record)
        caption = "Section through the worst spot: utilisation without averaging"
        sheet.write(SECTION[0], y, caption, 19, color=MUTED)
        sheet.write(STRESS[0] - 86, y, "Straight down from the worst spot", 19, color=MUTED)
        spot = f"worst spot, {result_word(record)}" if "average" in record else "worst spot"
        draw_legend(sheet, view.scale, record, view.lowest, view.has_grey, False, spot)
        return sheet.png()
