"""What the viewer draws on the part: normals of critical planes, and what is averaged over."""

from typing import Any

import numpy as np
import pyvista

from fepost.surface import unit
from fepost_readers.source import Array

_MOST_NORMALS, _ACROSS = 400, 25
_WORTH_SHOWING = 0.5  # of the highest utilisation


def _segments(starts: Array, ends: Array) -> pyvista.PolyData:
    return pyvista.line_segments_from_points(np.stack([starts, ends], axis=1).reshape(-1, 3))


def normal_lines(points: Array, normals: Array, utilisation: Array) -> pyvista.PolyData | None:
    """At the worst node of each small cube of the most utilised zone. A normal has no sense."""
    is_hot = utilisation >= min(_WORTH_SHOWING * np.nanmax(utilisation), np.nanmax(utilisation))
    rows = np.flatnonzero(is_hot & ~np.isnan(normals[:, 0]))
    if len(rows) == 0:
        return None
    rows = rows[np.argsort(-utilisation[rows], kind="stable")]
    size = max(np.ptp(points[rows], axis=0).max(), 0.1 * np.ptp(points, axis=0).max()) / _ACROSS
    firsts = np.unique(np.floor(points[rows] / size), axis=0, return_index=True)[1]
    rows = rows[np.sort(firsts)[:_MOST_NORMALS]]
    reach = 0.8 * size * normals[rows]
    return _segments(points[rows] - reach, points[rows] + reach)


def averaging_zone(
    record: dict[str, Any], place: Array, outward: Array, is_worst: bool
) -> pyvista.PolyData | None:
    """At one point. A tube's direction is known at the worst one; elsewhere it shows as a ball."""
    section, method = record.get("section", {}), record.get("average", {}).get("method")
    if is_worst and section:
        place, outward = np.array(section["origin"]), -np.array(section["inward"])
    if "depths" in section and not np.isnan(outward).any():
        return _segments(place[None], place[None] - section["depths"][1] * outward)
    if not (radius := section.get("radius") or record.get("average", {}).get("radius")):
        return None
    centre = place + section.get("offset", 0.0) * np.nan_to_num(outward)
    if method == "circle":
        return pyvista.Polygon(
            center=centre, radius=radius, normal=(0, 0, 1), n_sides=96, fill=False
        )
    if method == "tube" and is_worst and section:
        along = unit(np.cross(section["inward"], section["across"]))
        return pyvista.Cylinder(center=centre, direction=along, radius=radius, height=2 * radius)
    return pyvista.Sphere(radius=radius, center=centre)
