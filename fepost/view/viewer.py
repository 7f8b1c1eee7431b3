"""What `fepost view` shows for the choices that its user has made."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pyvista
from matplotlib.image import imsave

from fepost.core.formatting import position_text
from fepost.model.surface import Plane
from fepost.results.data import ResultData
from fepost.view import glyphs
from fepost.view.hull import Shape
from fepost.view.overlay import INK, legend, text_actor
from fepost.view.part import Part
from fepost.view.shading import on_part, scalar_fields, shading
from fepost.view.stage import Cut, Stage, is_kept
from fepost.view.wording import remarks, value_text
from fepost_readers.errors import InputError

_AMBER = "#a86400"


@dataclass(frozen=True)
class Choices:
    field: str
    revolve: bool = False
    mirror: bool = False
    normals: bool = False
    volume: bool = False
    cut: Plane | None = None
    node: int | None = None  # a row of the points; by default the worst


class Viewer:
    """``tell`` is given the details of each node that is picked."""

    def __init__(
        self, results: ResultData, choices: Choices, off_screen: bool, tell: Callable[[str], None]
    ) -> None:
        self._results, self.part, self.choices, self._tell = results, Part(results), choices, tell
        self.stage, self.fields = Stage(off_screen), scalar_fields(results)
        self.shape = Shape(self.part, results.summary)
        self._show(set(vars(choices)))
        if choices.cut:
            along, (axis, position) = self.shape.hull.points[:, choices.cut.axis], choices.cut
            if not along.min() < position < along.max():
                self.stage.plotter.close()
                raise InputError(
                    f"the plane {choices.cut} does not cut the part, which spans {'xyz'[axis]} ="
                    f" {along.min():g} to {along.max():g} mm."
                )

    @property
    def _owner(self) -> str:
        return self.choices.field.rpartition(".")[0]

    @property
    def record(self) -> dict[str, Any]:
        return dict(self._results.summary["assessments"][self._owner])

    @property
    def row(self) -> int:
        node = self.choices.node
        return self.part.row_of(self.record) if node is None else self.part.standing_for(node)

    def details(self) -> str:
        """Of the marked node, in the assessment that is shown."""
        results, row = self._results, self.row
        lines = [f"Node {results.node_ids[row]} at {position_text(results.points[row])} mm"]
        for name in self.fields:
            owner, _, quantity = name.rpartition(".")
            if owner == self._owner and not np.isnan(value := float(on_part(self.part, name)[row])):
                lines.append(f"{quantity.replace('_', ' ')}: {value_text(quantity, value)}")
        normal = results.field(f"{self._owner}.normal")[row]
        lines += [f"plane's normal: {position_text(normal.round(3))}"] * (not np.isnan(normal[0]))
        return "\n".join(lines if lines[1:] else [*lines, "not assessed"])

    def _cut_at(self, plane: Plane) -> Cut:
        """It takes off the side that faces the eye, and a hair more, to pass between the nodes."""
        axis = np.eye(3)[plane.axis]
        normal = -axis if self.stage.plotter.camera.direction[plane.axis] > 0 else axis
        return plane.position * axis - 1e-6 * np.ptp(
            self.part.points, axis=0
        ).max() * normal, normal

    def _draw_marks(self) -> None:
        results, points, record, row = self._results, self.part.points, self.record, self.row
        kept, outward = is_kept(points, self._cut), results.field("surface_normal")
        is_worst, stage = row == self.part.row_of(record), self.stage
        stage.clear("marks")
        if kept[row]:
            stage.lay_over("marks", text_actor("◯", tuple(points[row]), 30, "center"))
        if self.choices.normals:
            normals = np.where(kept[:, None], results.field(f"{self._owner}.normal"), np.nan)
            levels = results.field(f"{self._owner}.utilisation")
            lines = glyphs.normal_lines(points, outward, normals, levels)
            stage.add("marks", lines, color=INK, line_width=2)
        if self.choices.volume:
            outline = glyphs.averaging_zone(record, points[row], outward[row], is_worst)
            stage.add("marks", outline, color=INK, line_width=3, lighting=False)
        details = "Worst spot\n" * is_worst + self.details()
        stage.lay_over("marks", text_actor(details, (0.012, 0.9), anchor="top"))

    def _draw_heading(self) -> None:
        unit, record = f", {self._shading.unit}" * bool(self._shading.unit), self.record
        level = value_text("utilisation", record["utilisation"])
        case = self._results.summary.get("sweep", {}).get("worst_case")
        text = f"{self.choices.field}{unit}\n{record['verdict'].upper()}, utilisation {level}"
        title = text_actor(text + f" in case {case}" * bool(case), (0.012, 0.985), 24, "top")
        notes = text_actor(
            "\n".join(remarks(record, self._results.summary["warnings"])), (0.87, 0.98), 18, "top"
        )
        notes.prop.justification_horizontal, notes.prop.color = "right", _AMBER
        self.stage.clear("heading")
        self.stage.lay_over("heading", title, notes, *legend(self._shading))

    def _show(self, changed: set[str]) -> None:
        choices = self.choices
        if changed & {"revolve", "mirror"}:
            self.shape = replace(self.shape, revolve=choices.revolve, mirror=choices.mirror)
            self.stage.aim(self.shape.hull.points, self.shape.towards_eye(self._owner))
        if "field" in changed:
            self._shading = shading(self._results, self.part, choices.field)
            self._draw_heading()
        if changed & {"revolve", "mirror", "cut"}:
            self._cut: Cut | None = None if choices.cut is None else self._cut_at(choices.cut)
        if changed & {"revolve", "mirror", "cut", "field"}:
            self.stage.draw_part(self.shape, self._shading, self._cut)
        self._draw_marks()
        self.stage.render()

    def change(self, **changes: Any) -> None:
        """Any of the choices."""
        self.choices = replace(self.choices, **changes)
        self._show(set(changes))
        if "node" in changes:
            self._tell(f"{self.choices.field}: {self.details()}")


def save_view(results: ResultData, choices: Choices, path: Path) -> None:
    with pyvista.vtk_verbosity("off"):  # VTK would print that there is no screen
        plotter = Viewer(results, choices, True, lambda text: None).stage.plotter
        try:
            imsave(path, plotter.screenshot(return_img=True), format="png")
        finally:
            plotter.close()
