"""The plane outlines of bars and plates, and their gmsh scripts."""

import math
from typing import NamedTuple

from fepost_readers.errors import InputError

_SMALLEST_FEATURE = 1e-5  # of the half width


class Corner(NamedTuple):
    """A corner of an outline, with the edge that leads to it from the corner before.

    That edge is straight, unless it has a `centre`. Then it is an arc of a circle, or of an ellipse
    whose axes are x and y.
    """

    x: float
    y: float
    centre: tuple[float, float] | None = None
    on_major_axis: tuple[float, float] | None = None  # a point of that axis; None for a circle


def geometry_script(corners: list[Corner], thickness: float | None = None) -> str:
    """Return the gmsh script of the surface inside an outline.

    With a `thickness`, the surface is extruded to a solid from z = 0 to half of that.
    """
    count = len(corners)
    lines = []

    def add_point(tag: int, position: tuple[float, float]) -> None:
        lines.append(f"Point({tag}) = {{{position[0]!r}, {position[1]!r}, 0}};")

    for tag, corner in enumerate(corners, start=1):
        add_point(tag, corner[:2])
    for tag, corner in enumerate(corners, start=1):
        curve = "Line"
        tags = [tag - 1 or count]
        if corner.centre:
            curve = "Circle"
            tags.append(count + tag)
            add_point(tags[-1], corner.centre)
        if corner.on_major_axis:
            curve = "Ellipse"
            tags.append(2 * count + tag)
            add_point(tags[-1], corner.on_major_axis)
        lines.append(f"{curve}({tag}) = {{{', '.join(map(str, tags))}, {tag}}};")
    lines += [f"Curve Loop(1) = {{1:{count}}};", "Plane Surface(1) = {1};"]
    if thickness:
        lines.append(f"Extrude {{0, 0, {thickness / 2!r}}} {{ Surface{{1}}; }}")
    return "\n".join(lines)


def notch_corners(edge_x: float, depth: float, angle: float, radius: float) -> list[Corner]:
    """Return half of a U- or V-notch, from its root at y = 0 to the edge of the part at `edge_x`.

    `angle` is the full opening angle in degrees. A shallow notch has no flank, but only the arc of
    its root.
    """
    if radius == 0.0 and angle == 0.0:
        raise InputError("a notch with neither a root_radius nor an angle has no width.")
    smallest = _SMALLEST_FEATURE * edge_x
    if 0.0 < radius < smallest or depth < smallest:
        key = "depth" if depth < smallest else "root_radius"
        raise InputError(f"{key} is too small to mesh beside a part of {2 * edge_x:g} mm.")
    root_x = edge_x - depth
    half_angle = math.radians(angle) / 2
    arc_depth = radius * (1 - math.sin(half_angle))
    if arc_depth > (1 - 1e-4) * depth:  # no flank is left, or only a sliver
        arc_depth = depth
    arc_end_y = math.sqrt(arc_depth * (2 * radius - arc_depth))
    corners = [Corner(root_x, 0.0)]
    if radius:
        corners.append(Corner(root_x + arc_depth, arc_end_y, (root_x + radius, 0.0)))
    if arc_depth < depth:
        corners.append(Corner(edge_x, arc_end_y + (depth - arc_depth) * math.tan(half_angle)))
    return corners


def strip_outline(edge: list[Corner]) -> list[Corner]:
    """Return the outline of the strip between x = 0 and an edge.

    The strip is long enough for its loaded end not to affect the notch.
    """
    last = edge[-1]
    length = last.y + 4 * last.x
    return [Corner(0.0, 0.0), *edge, Corner(last.x, length), Corner(0.0, length)]
