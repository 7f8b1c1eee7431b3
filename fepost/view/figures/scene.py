"""The scene that the pictures and the viewer show, and how it is set up in a pyvista plotter."""

from __future__ import annotations  # or naming pyvista.Plotter would load all of VTK's rendering

from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
import pyvista

from fepost.model.surface import unit_vectors
from fepost.view.colours import INK, NO_VALUE
from fepost.view.figures.colour_scales import MAX_LEVEL, ColourScale, to_bytes
from fepost.view.geometry.camera import Camera
from fepost_readers.source import Array

# A face that is turned to the light has the colour of the bar. AMBIENT is the darkest shade.
AMBIENT = 0.6
DIFFUSE = 0.42
_LIGHT_OFFSET = np.array([-0.2, 0.35, 0.7])  # to the left of the eye, and above it
KEEP_VIEW = {"render": False, "reset_camera": False}  # for adding and removing actors


def light_towards(normal: Array) -> Array:
    """Return the direction of the light for a face with this normal, both in a camera's axes."""
    return unit_vectors(normal + _LIGHT_OFFSET)


def colour_options(scale: ColourScale) -> dict[str, Any]:
    """Return the options of `add_mesh` that colour a mesh by its point array "level"."""
    limits = (-MAX_LEVEL, MAX_LEVEL)
    table = pyvista.LookupTable(scalar_range=limits, nan_color=NO_VALUE)
    table.values = np.insert(to_bytes(scale.table), 3, 255, axis=1)
    return {"scalars": "level", "cmap": table, "clim": limits, "show_scalar_bar": False}


@dataclass(frozen=True)
class Scene:
    """Coloured faces with dark edges, on white."""

    faces: pyvista.PolyData  # triangles, with the point array "level"
    scale: ColourScale
    edges: pyvista.PolyData = field(default_factory=pyvista.PolyData)
    light: Array | None = None  # its direction in the camera's axes, or None for no shading

    def add_to(self, plotter: pyvista.Plotter) -> list[pyvista.Actor]:
        """Add the meshes to a plotter, and return their actors. A light replaces the plotter's."""
        faces = plotter.add_mesh(self.faces, **colour_options(self.scale), **KEEP_VIEW)
        if self.light is None:
            faces.prop.lighting = False
        else:
            faces.prop.ambient = AMBIENT
            faces.prop.diffuse = DIFFUSE
            faces.prop.interpolation = "gouraud"
            plotter.remove_all_lights()
            # The opposite light gives shape to the faces that are turned away from the first.
            for position in (self.light, -self.light):
                plotter.add_light(pyvista.Light(position=position, light_type="camera light"))
        # Push the faces back a little, or they would hide the edges that lie in them.
        faces.mapper.SetResolveCoincidentTopologyToPolygonOffset()
        faces.mapper.SetRelativeCoincidentTopologyPolygonOffsetParameters(2.0, 2.0)
        if not self.edges.n_cells:
            return [faces]
        style = {"color": INK, "lighting": False, "pickable": False}
        return [faces, plotter.add_mesh(self.edges, **style, **KEEP_VIEW)]


def new_plotter(off_screen: bool) -> pyvista.Plotter:
    """Return an empty plotter for scenes. Without OpenGL, VTK may end the process here."""
    plotter = pyvista.Plotter(off_screen=off_screen, notebook=False, title="fepost")
    plotter.set_background("white")
    plotter.enable_parallel_projection()
    return plotter


def aim_plotter(plotter: pyvista.Plotter, camera: Camera, part_size: float) -> None:
    """Set the plotter's camera. `part_size` is the diagonal of the part, in mm."""
    eye = camera.centre + 2 * part_size * camera.axes[2]
    plotter.camera_position = [tuple(eye), tuple(camera.centre), tuple(camera.axes[1])]
    plotter.camera.parallel_scale = camera.size[1] / 2 / camera.zoom
    plotter.reset_camera_clipping_range()


class Renderer(Protocol):
    """Turns scenes into images, with OpenGL or without. The bottom row of an image comes first."""

    def render(self, scene: Scene, camera: Camera) -> Array:
        """Return the image as bytes, (height, width, 3)."""

    def heights(self) -> Array:
        """Return the last image's height towards the eye at each pixel, or -inf off the part."""


def is_visible(pixels: Array, heights: Array) -> Array:
    """Return a mask of the projected points that no face hides. They must lie in the frame.

    On a sloping face a point may be lower than its own pixel, but not than all the pixels around.
    """
    padded = np.pad(heights, 1, mode="edge")
    columns, rows = pixels[:, :2].astype(int).T
    lowest = np.min([padded[rows + up, columns + right] for up, right in np.ndindex(3, 3)], axis=0)
    return pixels[:, 2] + 1.0 >= lowest
