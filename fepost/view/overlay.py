"""What lies over the viewer's part: text, and the strip of colours."""

from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import pyvista
import vtkmodules.vtkRenderingFreeType  # noqa: F401  # registers the text renderer
from vtkmodules import vtkRenderingCore as vtk

from fepost.view.scale import GREY
from fepost.view.shading import Shading

INK = "#1b2330"
_FONT = Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf")
_LEFT, _RIGHT, _BOTTOM, _TOP = 0.895, 0.912, 0.16, 0.9  # of the strip, in shares of the window


def text_actor(text: str, place: tuple[float, ...], size: int = 16, anchor: str = "bottom") -> Any:
    """``place`` is in pixels, in shares of the window, or on the part if it has three numbers."""
    renderer = vtk.vtkTextRenderer.GetInstance()
    renderer.SetDefaultBackend(renderer.FreeType)  # so that a name's $ begins no formula
    actor = pyvista.Text(text)
    actor.prop.set_font_file(str(_FONT))
    actor.prop.font_size, actor.prop.color, actor.prop.justification_vertical = size, INK, anchor
    where = actor.GetPositionCoordinate()
    if len(place) == 3:
        where.SetCoordinateSystemToWorld()
        actor.prop.justification_horizontal = "center"
    elif max(place) <= 1:
        where.SetCoordinateSystemToNormalizedViewport()
    where.SetValue(*place)
    return actor


def _strip(colours: Any, bottom: float, top: float, overhang: float = 0.0) -> Any:
    heights = np.linspace(bottom, top, len(colours) + 1)
    corners = [(x, y, 0) for y in heights for x in (_LEFT - overhang, _RIGHT + overhang)]
    quads = 2 * np.arange(len(colours))[:, None] + [0, 1, 3, 2]
    strip = pyvista.PolyData.from_regular_faces(np.array(corners), quads)
    strip.cell_data["colours"] = np.array(colours, np.uint8)
    shares, mapper, actor = vtk.vtkCoordinate(), vtk.vtkPolyDataMapper2D(), vtk.vtkActor2D()
    shares.SetCoordinateSystemToNormalizedViewport()
    mapper.SetInputData(strip)
    mapper.SetTransformCoordinate(shares)
    mapper.SetTransformCoordinateUseDouble(True)
    actor.SetMapper(mapper)
    return actor


def legend(shading: Shading) -> list[Any]:
    """Its actors. A line across the strip marks the limit."""
    actors = [_strip(shading.colours, _BOTTOM, _TOP), _strip([255 * GREY], 0.1, 0.125)]
    actors.append(text_actor("no value", (_RIGHT + 0.007, 0.1125), anchor="center"))
    for level, text in shading.ticks.items():
        y = _BOTTOM + level * (_TOP - _BOTTOM)
        actors.append(text_actor(text, (_RIGHT + 0.007, y), anchor="center"))
        if level == shading.limit:
            actors.append(_strip([pyvista.Color(INK).int_rgb], y - 0.0015, y + 0.0015, 0.004))
    return actors
