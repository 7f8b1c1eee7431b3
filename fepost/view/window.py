"""The window of `fepost view`. Without OpenGL, making one may end the process."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import pyvista
import vtkmodules.vtkRenderingFreeType  # noqa: F401  # registers the text renderer
from vtkmodules.vtkRenderingCore import vtkCellPicker, vtkTextRenderer

from fepost.results import Results
from fepost.rounding import place_text
from fepost.surface import Plane
from fepost.view import glyphs
from fepost.view.camera import upright
from fepost.view.hull import Shape
from fepost.view.part import Part
from fepost.view.scale import GREY
from fepost.view.sections import cut_faces
from fepost.view.shading import scalar_fields, shading
from fepost.view.wording import value_text
from fepost_readers.source import Array

SIZE = 1280, 860
_FONT = str(Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf"))
_INK, _ACCENT = "#1b2330", "#2a5caa"
_LIGHT = {"ambient": 0.45, "diffuse": 0.6, "specular": 0.0, "render": False, "reset_camera": False}
_HELP = "← → field    H hot spot    X Y Z cut    right click: a node    R reset    Q quit"


@dataclass(frozen=True)
class Choices:
    field: str
    revolve: bool = False
    mirror: bool = False
    normals: bool = False
    volume: bool = False
    cut: Plane | None = None
    node: int | None = None  # a row of the points


class Window:
    """``tell`` is given the details of each node that is picked."""

    def __init__(
        self, results: Results, choices: Choices, off_screen: bool, tell: Callable[[str], None]
    ) -> None:
        vtkTextRenderer.GetInstance().SetDefaultBackend(1)  # FreeType: a name's $ is no formula
        self._results, self._part, self.choices, self._tell = results, Part(results), choices, tell
        self._fields, self._boxes, self._drawn = (
            scalar_fields(results),
            dict[str, Any](),
            set[str](),
        )
        self._shape = Shape(self._part, results.summary, choices.revolve, choices.mirror)
        self._cut: tuple[Array, Array] | None = None  # a point, and the way to the part taken off
        self.plotter = pyvista.Plotter(
            off_screen=off_screen, notebook=False, window_size=list(SIZE), title="fepost"
        )
        self.plotter.set_background("white")
        self.plotter.enable_parallel_projection()
        self._shading = shading(results, self._part, choices.field)
        self._aim()
        self.change(cut=choices.cut)
        self.plotter.add_axes(color=_INK, viewport=(0.72, 0.0, 0.86, 0.2))
        if not off_screen:
            self._add_controls()

    @property
    def _owner(self) -> str:
        return self.choices.field.rpartition(".")[0]

    @property
    def _record(self) -> dict[str, Any]:
        return dict(self._results.summary["assessments"][self._owner])

    def _aim(self) -> None:
        points, towards_eye = self._shape.hull.points, self._shape.towards_eye(self._owner)
        camera = upright(points, towards_eye, (SIZE[0] - 400, SIZE[1] - 160))
        eye = camera.centre + 3 * np.ptp(points, axis=0).max() * towards_eye
        self.plotter.camera_position = [tuple(eye), tuple(camera.centre), tuple(camera.axes[1])]
        self.plotter.camera.parallel_scale = SIZE[1] / 2 / camera.zoom

    def _add(self, name: str, mesh: Any, **style: Any) -> None:
        if mesh is not None and mesh.n_points:
            style = _LIGHT | {"show_scalar_bar": False, "pickable": False} | style
            self.plotter.add_mesh(mesh, name=name, **style)
            self._drawn.add(name)

    def _add_field(self, name: str, mesh: Any, table: Any) -> None:
        """A triangle that lacks a value at any corner is grey."""
        if mesh.n_cells:
            is_known = ~np.isnan(np.asarray(mesh.point_data["level"]))[mesh.regular_faces].any(
                axis=1
            )
            for suffix, mask in (("", is_known), (" without values", ~is_known)):
                part = pyvista.PolyData.from_regular_faces(mesh.points, mesh.regular_faces[mask])
                part.point_data["level"] = np.nan_to_num(mesh.point_data["level"])
                style = {"color": tuple(GREY)} if suffix else {"scalars": "level", "cmap": table}
                self._add(name + suffix, part if mask.any() else None, pickable=True, **style)

    def _colour_table(self) -> Any:
        colours = self._shading.colours
        table = pyvista.LookupTable(scalar_range=(0, 1), nan_color=tuple(GREY))
        table.values = np.column_stack([colours, np.full(len(colours), 255, np.uint8)])
        table.annotations = self._shading.ticks
        return table

    def _draw_part(self) -> None:
        hull, levels, table = self._shape.hull, self._shading.levels, self._colour_table()
        skin = pyvista.PolyData.from_regular_faces(hull.points, hull.triangles)
        skin.point_data["level"] = levels[hull.rows]
        rows = self._shape.dots(self._shading.values)
        if self._cut:
            origin, normal = self._cut
            skin = skin.clip(normal, origin, invert=True).triangulate()
            rows = rows[(self._part.points[rows] - origin) @ normal <= 0]
            for number, face in enumerate(cut_faces(self._shape, levels, origin, normal)):
                self._add_field(f"section {number}", face, table)
        self._add_field("part", skin, table)
        if len(rows):
            dots = pyvista.PolyData(self._part.points[rows])
            self._add("dots", dots, scalars=levels[rows], cmap=table, point_size=7, lighting=False)
        self._draw_legend(table)

    def _draw_legend(self, table: Any) -> None:
        if self.plotter.scalar_bars:
            self.plotter.remove_scalar_bar(render=False)
        mapper = pyvista.DataSetMapper()
        mapper.lookup_table, mapper.scalar_range = table, (0, 1)
        place = {"position_x": 0.93, "position_y": 0.12, "width": 0.05, "height": 0.74}
        bar = self.plotter.add_scalar_bar(
            "", mapper, n_labels=0, vertical=True, render=False, **place
        )
        bar.SetDrawNanAnnotation(True)
        bar.SetNanAnnotation("no value")
        bar.SetAnnotationTextScaling(False)
        text = bar.GetAnnotationTextProperty()
        text.SetFontFamily(4)  # from a file
        text.SetFontFile(_FONT)
        text.SetFontSize(15)
        text.SetColor(pyvista.Color(_INK).float_rgb)

    def _write(self, name: str, text: str, place: Any, size: int = 9) -> None:
        style = {"font_size": size, "color": _INK, "font_file": _FONT, "render": False}
        if isinstance(place, str):
            actor = self.plotter.add_text(text, (0.012, 0.985), viewport=True, name=name, **style)
            actor.position = (0.012, 0.985 if place == "top" else 0.9)
            actor.prop.SetVerticalJustificationToTop()
        else:
            self.plotter.add_text(text, place, name=name, **style)

    def details(self, row: int) -> str:
        """Of a node, in the assessment that is shown."""
        results, start = self._results, f"{self._owner}."
        lines = [f"Node {results.node_ids[row]} at {place_text(results.points[row])} mm"]
        for name in (each for each in self._fields if each.rpartition(".")[0] == self._owner):
            quantity = name.removeprefix(start)
            worse = np.fmin if quantity in ("safety_factor", "life") else np.fmax
            if not np.isnan(value := float(self._part.field(name, worse)[row])):
                lines.append(f"{quantity.replace('_', ' ')}: {value_text(quantity, value)}")
        normal = results.field(f"{start}normal")[row]
        lines += [f"plane's normal: {place_text(normal.round(3))}"] * (not np.isnan(normal[0]))
        return "\n".join(lines if lines[1:] else [*lines, "not assessed"])

    def _draw_marks(self) -> None:
        results, points, record = self._results, self._part.points, self._record
        worst = self._part.row_of(record)
        row = worst if self.choices.node is None else self.choices.node
        ring = {"color": _INK, "point_size": 13, "render_points_as_spheres": True}
        self._add("node", pyvista.PolyData(points[[row]]), **ring)
        if self.choices.normals:
            fields = (results.field(f"{self._owner}.{key}") for key in ("normal", "utilisation"))
            self._add("normals", glyphs.normal_lines(points, *fields), color=_INK, line_width=2)
        if self.choices.volume:
            outward = results.field("surface_normal")[row]
            zone = glyphs.averaging_zone(record, points[row], outward, row == worst)
            self._add("volume", zone, color="#ff7a00", opacity=0.7, line_width=4)
        unit = f", {self._shading.unit}" if self._shading.unit else ""
        verdict = f"{record['verdict'].upper()}, utilisation "
        verdict += value_text("utilisation", record["utilisation"])
        self._write("title", f"{self.choices.field}{unit}\n{verdict}", "top", 13)
        self._write("details", "Worst spot\n" * (row == worst) + self.details(row), "below")

    def _draw(self) -> None:
        for name in self._drawn:
            self.plotter.remove_actor(name, reset_camera=False, render=False)
        self._drawn.clear()
        self._draw_part()
        self._draw_marks()
        self.plotter.reset_camera_clipping_range()
        self.plotter.render()

    def _move_cut(self, normal: Any, origin: Any) -> None:
        self._cut = np.array(origin, float), np.array(normal, float)
        self._draw()

    def _place_cut(self, plane: Plane | None) -> None:
        """It takes off the side that faces the eye."""
        self.plotter.clear_plane_widgets()
        self._cut = None
        if plane is None:
            return
        low, high = (f(self._shape.hull.points, axis=0) for f in (np.min, np.max))
        origin, normal = (low + high) / 2, np.eye(3)[plane.axis]
        normal *= -1 if self.plotter.camera.direction[plane.axis] > 0 else 1
        origin[plane.axis] = plane.position
        self._cut = origin - 1e-6 * (high - low).max() * normal, normal
        if not self.plotter.off_screen:
            bounds = np.column_stack([low, high]).ravel()
            style = {"color": _ACCENT, "test_callback": False, "outline_translation": False}
            self.plotter.add_plane_widget(self._move_cut, normal, origin, bounds, **style)

    def change(self, **changes: Any) -> None:
        """Any of the choices."""
        before, self.choices = self.choices, replace(self.choices, **changes)
        if (before.revolve, before.mirror) != (self.choices.revolve, self.choices.mirror):
            self._shape = replace(
                self._shape, revolve=self.choices.revolve, mirror=self.choices.mirror
            )
            self._aim()
        if before.field != self.choices.field:
            self._shading = shading(self._results, self._part, self.choices.field)
        if changes.keys() & {"cut", "revolve", "mirror"}:
            self._place_cut(self.choices.cut)
        for name, box in self._boxes.items():
            box.GetRepresentation().SetState(bool(getattr(self.choices, name)))
        self._draw()
        if "node" in changes and self.choices.node is not None:
            self._tell(f"{self._owner}: {self.details(self.choices.node)}")

    def _step_field(self, step: int) -> None:
        index = self._fields.index(self.choices.field) + step
        self.change(field=self._fields[index % len(self._fields)])

    def _next_spot(self) -> None:
        rows = [self._part.row_of(spot) for spot in self._record["hotspots"]]
        now = rows.index(self.choices.node) if self.choices.node in rows else -1
        self.change(node=rows[(now + 1) % len(rows)])

    def _cut_along(self, axis: int) -> None:
        """Through the marked node. The same key again closes the part."""
        row = self._part.row_of(self._record) if self.choices.node is None else self.choices.node
        plane = Plane(axis, float(self._part.points[row, axis]))
        self.change(cut=None if self.choices.cut and self.choices.cut.axis == axis else plane)

    def _toggle(self, name: str, _: bool = False) -> None:
        if name != "cut":
            self.change(**{name: not getattr(self.choices, name)})
        else:
            facing = int(np.abs(self.plotter.camera.direction).argmax())
            self._cut_along(self.choices.cut.axis if self.choices.cut else facing)

    def pick(self, pixel: tuple[int, int]) -> None:
        """The node nearest to what is seen there, counted from the lower left corner."""
        picker = vtkCellPicker()
        picker.SetTolerance(1e-4)
        if picker.Pick(*pixel, 0, self.plotter.renderer):
            self.change(node=self._shape.node_near(np.array(picker.GetPickPosition())))

    def _add_controls(self) -> None:
        shape, plotter = self._shape, self.plotter
        switches = {"normals": "N  normals of critical planes", "volume": "O  control volume"}
        switches |= {} if self._part.is_flat and not self._part.has_axis else {"cut": "C  cut"}
        switches |= {"revolve": "T  revolve"} if self._part.has_axis else {}
        switches |= {"mirror": "M  mirror"} if shape.symmetry else {}
        keys: dict[str, Callable[[], None]] = {"h": self._next_spot}
        keys |= {"Left": partial(self._step_field, -1), "Right": partial(self._step_field, 1)}
        keys |= {
            key: partial(self._cut_along, n) for n, key in enumerate("xyz") if "cut" in switches
        }
        for line, (name, label) in enumerate(reversed(switches.items())):
            keys[label[0].lower()], y = partial(self._toggle, name), 44 + 30 * line
            style = {"size": 22, "border_size": 3, "color_on": _ACCENT, "color_off": "white"}
            self._boxes[name] = plotter.add_checkbox_button_widget(
                lambda _, name=name: self._toggle(name),
                bool(getattr(self.choices, name)),
                (14, y),
                background_color="#59616d",
                **style,
            )
            self._write(f"label {name}", label, (46, y))
        self._write("help", _HELP, (14, 12))
        for key, action in keys.items():
            for each in {key, key.upper() if len(key) == 1 else key}:
                plotter.clear_events_for_key(each)
                plotter.add_key_event(each, lambda action=action: action())
        plotter.track_click_position(self.pick, side="right", viewport=True)
