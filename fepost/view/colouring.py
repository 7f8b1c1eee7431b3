"""Put values on the part: on faces, along the boundary of a 2D model, or as dots."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from fepost.model.surface import unit_vectors
from fepost.view.camera import Camera
from fepost.view.figure_page import INK
from fepost.view.part import Subject
from fepost.view.scene import Scene, lit_scene
from fepost.view.zbuffer import DepthBuffer
from fepost_readers.source import Array

_FEW_DOTS = 60  # up to here they are large, and shown through the part
_MOST_DOTS = 20_000
_MOST_PIECES = 4_000
_LAMP = np.array([-0.2, 0.35, 0.7])  # to the left of the eye, and above it


class Colouring:
    """A node on the skin that has a value shows it in one of the three ways."""

    def __init__(self, subject: Subject) -> None:
        self._subject, self.scale = subject, subject.scale
        self._values, skin = self.scale.bounded(subject.values), subject.stance.skin
        on_faces = skin.spread(self._values)
        self._places, self._palette = self.scale.places(on_faces), self.scale.palette()
        self.has_grey, self.has_hidden = bool(np.isnan(on_faces).any()), False
        self._band = np.zeros((0, 2), dtype=int)
        if subject.boundary is not None and self.has_grey:
            self._band = subject.boundary[~np.isnan(self._values[subject.boundary]).any(axis=1)]
        is_dot = ~np.isnan(self._values) & ~skin.coloured_nodes(self._values)
        is_dot[self._band] = False
        if np.count_nonzero(~np.isnan(self._values)) > _FEW_DOTS:
            is_dot &= skin.coloured_nodes(np.zeros(len(is_dot)))  # not those inside or cut away
        dots = np.flatnonzero(is_dot)
        self._dots = dots[np.argsort(self._values[dots])]  # the highest is drawn last

    def scene(self, camera: Camera, edges: Array) -> Scene:
        stance = self._subject.stance
        light = unit_vectors(stance.normal + _LAMP @ camera.axes)
        return lit_scene(stance.skin, edges, camera, light, self._palette, self._places)

    def draw_band(self, axes: Axes, camera: Camera, width: float) -> None:
        if len(self._band) == 0:
            return
        ends = camera.project(self._subject.points[self._band])[:, :, :2]
        in_frame = ((ends.max(axis=1) > -width) & (ends.min(axis=1) - width < camera.size)).all(1)
        ends, values = ends[in_frame], self._values[self._band[in_frame]]
        along = np.linspace(0, 1, 1 + int(np.clip(_MOST_PIECES / max(len(ends), 1), 1, 32)))
        shares = np.column_stack([1 - along, along])
        points, levels = shares @ ends, values @ shares.T
        pieces = np.stack([points[:, :-1], points[:, 1:]], axis=2).reshape(-1, 2, 2)
        levels = np.maximum(levels[:, :-1], levels[:, 1:]).ravel()
        order = np.argsort(levels)
        colours = self.scale.colours(levels[order])
        lines = LineCollection(list(pieces[order]), colors=colours, lw=width, capstyle="round")
        axes.add_collection(lines, autolim=False)

    def draw_worst(self, axes: Axes, camera: Camera, width: float) -> None:
        """In its very colour, which shading, edges or a peak narrower than a pixel would hide."""
        worst = self._subject.worst
        x, y, _ = camera.project(self._subject.points[worst])
        colour = self.scale.colours(self._values[[worst]])[0]
        axes.plot(x, y, "o", ms=width, color=colour, mew=0, zorder=4)

    def draw_dots(self, axes: Axes, camera: Camera, scene: Scene, width: float) -> None:
        if len(self._dots) == 0:
            return
        points = camera.project(self._subject.points[self._dots])
        shown = DepthBuffer(scene).shows(points) | (self._dots == self._subject.worst)
        groups = [(shown, "o", width)]
        if are_few := len(self._dots) <= _FEW_DOTS:
            hidden = ~shown & ((points[:, :2] >= 0) & (points[:, :2] < camera.size)).all(axis=1)
            groups.insert(0, (hidden, "D", 0.65 * width))
            self.has_hidden |= bool(hidden.any())
        for mask, marker, size in groups:
            rows = np.flatnonzero(mask)[-_MOST_DOTS:]
            colours = self.scale.colours(self._values[self._dots[rows]])
            area, edge = (size**2, 1.2) if are_few else (size**2 / 4, 0.0)
            x, y, _ = points[rows].T
            axes.scatter(x, y, area, colours, marker=marker, ec=INK, lw=edge, zorder=3)
