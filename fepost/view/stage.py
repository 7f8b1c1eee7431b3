"""A pyvista plotter whose actors come and go in layers. Without OpenGL, it may end the process."""

from typing import Any

import numpy as np
import pyvista

from fepost.view.camera import upright
from fepost.view.hull import Shape
from fepost.view.overlay import INK
from fepost.view.scale import GREY
from fepost.view.sections import cut_faces
from fepost.view.shading import Shading
from fepost_readers.source import Array

SIZE = 1280, 860
_LIGHT = {"ambient": 0.5, "diffuse": 0.6, "specular": 0.0}
_QUIETLY = {"render": False, "reset_camera": False}

Cut = tuple[Array, Array]
"""A point of the plane, and the way to the side that is taken off."""


def is_kept(points: Array, cut: Cut | None) -> Array:
    origin, normal = cut or np.zeros((2, 3))
    return np.asarray((points - origin) @ normal <= 1e-5 * np.ptp(points, axis=0).max())


class Stage:
    def __init__(self, off_screen: bool) -> None:
        self.plotter = pyvista.Plotter(
            off_screen=off_screen, notebook=False, window_size=list(SIZE), title="fepost"
        )
        self.plotter.set_background("white")
        self.plotter.enable_parallel_projection()
        self.plotter.add_axes(color=INK, viewport=(0.75, 0.0, 0.89, 0.2))
        self.layers: dict[str, list[Any]] = {}

    def aim(self, points: Array, towards_eye: Array) -> None:
        camera = upright(points, towards_eye, (SIZE[0] - 400, SIZE[1] - 160))
        eye = camera.centre + 3 * np.ptp(points, axis=0).max() * towards_eye
        self.plotter.camera_position = [tuple(eye), tuple(camera.centre), tuple(camera.axes[1])]
        self.plotter.camera.parallel_scale = SIZE[1] / 2 / camera.zoom

    def clear(self, layer: str) -> None:
        for actor in self.layers.pop(layer, []):
            self.plotter.remove_actor(actor, **_QUIETLY)

    def add(self, layer: str, mesh: Any, pickable: bool = False, **style: Any) -> None:
        if mesh is not None and mesh.n_points:
            style = _LIGHT | _QUIETLY | {"show_scalar_bar": False, "pickable": pickable} | style
            self.layers.setdefault(layer, []).append(self.plotter.add_mesh(mesh, **style))

    def lay_over(self, layer: str, *actors: Any) -> None:
        for actor in actors:
            self.plotter.add_actor(actor, pickable=False, **_QUIETLY)
        self.layers.setdefault(layer, []).extend(actors)

    def _add_faces(self, faces: Any, colours: dict[str, Any]) -> None:
        """A triangle that lacks a value at any corner is grey."""
        levels, triangles = np.asarray(faces.point_data["level"]), faces.regular_faces
        is_known = ~np.isnan(levels)[triangles].any(axis=1)
        styles = colours | {"scalars": np.nan_to_num(levels)}, {"color": tuple(GREY)}
        for mask, style in zip((is_known, ~is_known), styles, strict=True):
            if mask.any():
                some = pyvista.PolyData.from_regular_faces(faces.points, triangles[mask])
                self.add("part", some, pickable=True, **style)

    def draw_part(self, shape: Shape, shading: Shading, cut: Cut | None) -> None:
        hull, levels, points = shape.hull, shading.levels, shape.part.points
        table = pyvista.LookupTable(scalar_range=(0, 1))
        table.values = np.insert(shading.colours, 3, 255, axis=1)
        faces = [pyvista.PolyData.from_regular_faces(hull.points, hull.triangles)]
        faces[0].point_data["level"] = levels[hull.rows]
        if cut:
            faces[0] = faces[0].clip(cut[1], origin=cut[0], invert=True).triangulate()
            faces += cut_faces(shape, levels, *cut)
        self.clear("part")
        for each in (each for each in faces if each.n_cells):
            self._add_faces(each, {"cmap": table})
        band = shape.band(shading.values)
        if len(band := band[is_kept(hull.points, cut)[band].all(axis=1)]):
            lifted = np.add(hull.points, [0, 0, 1e-3 * np.ptp(hull.points)])
            lines = pyvista.PolyData(lifted, lines=np.insert(band, 0, 2, axis=1).ravel())
            style = {"scalars": np.nan_to_num(levels[hull.rows]), "cmap": table, "lighting": False}
            self.add("part", lines, line_width=10, **style)
        rows = np.setdiff1d(shape.dots(shading.values), hull.rows[band])
        if len(rows := rows[is_kept(points, cut)[rows]]):
            style = {"scalars": levels[rows], "cmap": table, "point_size": 10, "lighting": False}
            self.add("part", pyvista.PolyData(points[rows]), **style)

    def render(self) -> None:
        self.plotter.reset_camera_clipping_range()
        self.plotter.render()
