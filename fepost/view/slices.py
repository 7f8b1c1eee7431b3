"""The material around the worst spot, cut open, with its mirror images."""

import itertools
from typing import Any

import numpy as np
from scipy import ndimage

from fepost.model.surface import Plane
from fepost.view.camera import Camera, Size
from fepost.view.cut import Cut, cut
from fepost.view.part import Part
from fepost.view.scale import Scale
from fepost.view.scene import Scene
from fepost.view.zbuffer import DepthBuffer
from fepost_readers.cells import CELL_TYPES
from fepost_readers.source import Array

FINE = 2  # samples along a pixel
_FARTHEST = 1.1  # half widths above or below the spot, up to which the cells have values
_NUDGE = 0.5  # pixels: off the faces that lie in the plane, and beyond their rounding
_HIGHEST = 10.0  # beyond the scale, and finite
_PALE = 0.45  # the share of white in a mirror image


def section_camera(section: dict[str, Any], size: Size) -> Camera:
    """The depth runs downward, and a 2D model is seen from its front."""
    inward, across = np.array(section["inward"]), np.array(section["across"])
    eye = np.cross(inward, across)
    side = np.sign(eye[np.abs(eye).argmax()])
    zoom = size[0] / (2 * section["half_width"])
    height, most = size[1] / zoom, _FARTHEST * section["half_width"]
    above = np.clip(section.get("offset", 0) + 0.7 * section.get("radius", 0), height - most, most)
    centre = section["origin"] + inward * (height / 2 - above)
    return Camera(np.array([side * across, -inward, side * eye]), centre, zoom, size)


def _reached_planes(section: dict[str, Any], symmetry: list[str], has_axis: bool) -> list[Plane]:
    """Those that the volume crosses, or that lie within the length of the path."""
    planes = [Plane("xyz".index(text[0]), float(text[2:])) for text in dict.fromkeys(symmetry)]
    centre = section["origin"] - section.get("offset", 0.0) * np.array(section["inward"])
    reach = section.get("radius")
    if reach is None:
        reach = max(*section.get("depths", [0]), *section.get("depths_iii") or [0])
        reach = reach or section["half_width"]
        planes += [Plane(0, 0.0)] * (has_axis and Plane(0, 0.0) not in planes)
    return [plane for plane in planes if abs(centre[plane.axis] - plane.position) < reach]


def _mirrored(points: Array, planes: tuple[Plane, ...]) -> Array:
    points = points.copy()
    for axis, position in planes:
        points[:, axis] = 2 * position - points[:, axis]
    return points


class Slice:
    """``cuts`` are that of the mesh, and then those of its mirror images."""

    def __init__(self, part: Part, name: str, summary: dict[str, Any], size: Size) -> None:
        self._section = section = summary["assessments"][name]["section"]
        self.camera = section_camera(section, size)
        self._values = np.clip(part.field(f"{name}.unaveraged"), -_HIGHEST, _HIGHEST)
        blocks = [block for block in part.blocks if block.kind != "shell"]
        dimension = max(CELL_TYPES[block.type].dimension for block in blocks)
        self._blocks = [b for b in blocks if CELL_TYPES[b.type].dimension == dimension]
        planes = _reached_planes(section, summary["model"]["symmetry"], part.has_axis)
        self.planes = [plane for plane in planes if plane.axis < dimension]
        nudges = (_NUDGE, -_NUDGE) if dimension == 3 else (0.0,)
        own = {nudge: self._cut(part.points, nudge) for nudge in nudges}
        nudge = max(own, key=lambda each: own[each].area)
        self.cuts = [own[nudge]] + [
            self._cut(_mirrored(part.points, some), nudge)
            for count in range(1, len(self.planes) + 1)
            for some in itertools.combinations(self.planes, count)
        ]
        self._paint()

    def _cut(self, points: Array, nudge: float) -> Cut:
        seen = self.camera.project(points) - [0, 0, nudge]
        return cut(seen, self._blocks, self._values, self.camera.size)

    def _paint(self) -> None:
        corners, values, self._material = (
            np.concatenate([getattr(each, key) for each in self.cuts])
            for key in ("corners", "values", "material")
        )
        if len(corners) == 0:
            raise ValueError("its plane meets no element")
        known = np.append(values[~np.isnan(values)], 0.0)
        self.scale, self.lowest = Scale.around(known), float(known.min())
        is_image = np.arange(len(corners)) >= len(self.cuts[0].corners)
        vertices = np.column_stack([FINE * corners.reshape(-1, 2), np.repeat(-1.0 * is_image, 3)])
        full = self.scale.palette()[-1]
        palette = np.array([full, 255 * _PALE + (1 - _PALE) * full], dtype=np.uint8)
        across = self.scale.places(self.scale.bounded(values.ravel()))
        places = np.column_stack([across, np.repeat(0.25 + 0.5 * is_image, 3)])
        (width, height), rows = self.camera.size, np.arange(len(vertices)).reshape(-1, 3)
        size = FINE * width, FINE * height
        buffer = DepthBuffer(Scene(size, vertices, rows, rows[:0, :2], palette, places))
        samples = buffer.colours().reshape(height, FINE, width, FINE, 3)
        self.image: Array = samples.mean(axis=(1, 3)).round().astype(np.uint8)
        self._owners = buffer.owners()
        shown = self._owners[self._owners >= 0]
        self.has_grey = bool(np.isnan(values[shown, 0]).any())
        self.has_mirror = bool(is_image[shown].any())

    def at_depth(self, depth: float) -> Array:
        """The pixel that lies so far under the worst spot."""
        place = self._section["origin"] + depth * np.array(self._section["inward"])
        return self.camera.project(place)[:2]

    def control_volume(self) -> Array:
        """A mask of the samples: the material in the circle, short of gaps and of other parts."""
        y, x = (np.indices(self._owners.shape) + 0.5) / FINE
        radius, offset = self._section["radius"], self._section["offset"]
        centre, seed = self.at_depth(-offset), self.at_depth(0.02 * (radius - offset))
        inside = np.hypot(x - centre[0], y - centre[1]) <= radius * self.camera.zoom
        inside &= self._owners >= 0
        first = np.where(inside, np.hypot(x - seed[0], y - seed[1]), np.inf).argmin()
        material = self._material[self._owners]
        pieces, _ = ndimage.label(inside & (material == material.flat[first]))
        return np.asarray(inside & (pieces == pieces.flat[first]))
