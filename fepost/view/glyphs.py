"""What the viewer draws on the part: normals of critical planes, and what is averaged over."""

from typing import Any

import numpy as np
import pyvista

from fepost.model.surface import unit_vectors
from fepost_readers.source import Array

_MOST_NORMALS, _ACROSS = 400, 16
_WORTH_SHOWING = 0.7  # of the highest utilisation


def _segments(starts: Array, ends: Array) -> pyvista.PolyData:
    return pyvista.line_segments_from_points(np.stack([starts, ends], axis=1).reshape(-1, 3))


def normal_lines(
    points: Array, outward: Array, normals: Array, utilisation: Array
) -> pyvista.PolyData | None:
    """At the worst node of each small cube of the most utilised zone. A normal has no sense."""
    is_hot = utilisation >= min(_WORTH_SHOWING * np.nanmax(utilisation), np.nanmax(utilisation))
    rows = np.flatnonzero(is_hot & ~np.isnan(normals[:, 0]))
    if len(rows) == 0:
        return None
    rows = rows[np.argsort(-utilisation[rows], kind="stable")]
    size = max(np.ptp(points[rows], axis=0).max(), 0.1 * np.ptp(points, axis=0).max()) / _ACROSS
    firsts = np.unique(np.floor(points[rows] / size), axis=0, return_index=True)[1]
    rows = rows[np.sort(firsts)[:_MOST_NORMALS]]
    reach, middles = 0.7 * size * normals[rows], points[rows]
    middles = middles + 0.2 * size * np.nan_to_num(outward[rows])  # or the surface would hide them
    return _segments(middles - reach, middles + reach)


def _circles(radius: float, centres: Any, normals: Any) -> pyvista.PolyData:
    style = {"radius": radius, "n_sides": 64, "fill": False}
    pairs = zip(centres, normals, strict=True)
    return pyvista.merge([pyvista.Polygon(center=c, normal=n, **style) for c, n in pairs])


def averaging_zone(
    record: dict[str, Any], place: Array, outward: Array, is_worst: bool
) -> pyvista.PolyData | None:
    """Its outline at one point. Only at the worst is the direction of a tube known."""
    section, method = record.get("section", {}), record.get("average", {}).get("method")
    if is_worst and section:
        place, outward = np.array(section["origin"]), -np.array(section["inward"])
    if "depths" in section and not np.isnan(outward).any():
        return _segments(place[None], place[None] - section["depths"][1] * outward)
    if not (radius := section.get("radius") or record.get("average", {}).get("radius")):
        return None
    centre = place + section.get("offset", 0.0) * np.nan_to_num(outward)
    if method == "circle":
        return _circles(radius, [centre], np.eye(3)[2:])
    if method == "tube" and is_worst and section:
        along = unit_vectors(np.cross(section["inward"], section["across"]))
        return _circles(radius, centre + radius * np.outer([-1, 0, 1], along), [along] * 3)
    return _circles(radius, [centre] * 3, np.eye(3))
