"""What `fepost view` shows for the options that its user has chosen."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pyvista
from matplotlib.image import imsave

from fepost.core.formatting import position_text
from fepost.model.surface import Plane
from fepost.results.data import ResultData
from fepost.view.colours import AMBER, INK
from fepost.view.figures.fields import coloured_field, scalar_fields, split_field_name
from fepost.view.geometry.displayed_part import DisplayedPart
from fepost.view.geometry.part import Part
from fepost.view.viewer import glyphs
from fepost.view.viewer.overlay import colour_bar_actors, text_actor
from fepost.view.viewer.stage import Cut, Stage, is_kept
from fepost.view.wording import Record, caveats, utilisation_text, value_text
from fepost_readers.errors import InputError


@dataclass(frozen=True)
class ViewOptions:
    """The state of the viewer, which flags set at first and keys change."""

    field: str
    revolve: bool = False
    mirror: bool = False
    normals: bool = False
    volume: bool = False
    cut: Plane | None = None
    row: int | None = None  # of the marked node; None means the worst spot


class Viewer:
    """The part with its marks and heading. It redraws only what a change of options affects."""

    def __init__(self, results: ResultData, options: ViewOptions, off_screen: bool = False) -> None:
        self.part = Part(results)
        self.options = options
        self.field_names = scalar_fields(results)
        self.stage = Stage(off_screen)
        self._redraw(set(vars(options)))
        if options.cut:
            low, high = self.extent(options.cut.axis)
            if not low < options.cut.position < high:
                self.stage.plotter.close()
                raise InputError(
                    f"the plane {options.cut} does not cut the part, which spans"
                    f" {'xyz'[options.cut.axis]} = {low:g} to {high:g} mm."
                )

    @property
    def _assessment(self) -> str:
        return split_field_name(self.options.field)[0]

    @property
    def record(self) -> Record:
        return self.part.record(self._assessment)

    @property
    def marked_row(self) -> int:
        row = self.options.row
        return self.part.row_of(self.record) if row is None else self.part.shown_row(row)

    def extent(self, axis: int) -> tuple[float, float]:
        """Return the lowest and the highest coordinate of the displayed part along an axis."""
        return self.displayed.node_mesh.bounds[2 * axis : 2 * axis + 2]

    def node_details(self) -> str:
        """Describe the marked node's results in the assessment that is shown."""
        results = self.part.results
        row = self.marked_row
        lines = []
        for name in self.field_names:
            assessment, quantity = split_field_name(name)
            if assessment == self._assessment:
                value = float(self.part.field(name)[row])
                if not np.isnan(value):
                    lines.append(f"{quantity.replace('_', ' ')}: {value_text(quantity, value)}")
        normal = results.field(f"{self._assessment}.normal")[row]
        if not np.isnan(normal[0]):
            lines.append(f"critical plane's normal: {position_text(normal.round(3))}")
        title = f"Node {results.node_ids[row]} at {position_text(results.points[row])} mm"
        return "\n".join([title, *(lines or ["not assessed"])])

    def change(self, **changes: Any) -> None:
        """Change any of the options, and redraw."""
        self.options = replace(self.options, **changes)
        self._redraw(set(changes))

    def _redraw(self, changed: set[str]) -> None:
        options = self.options
        if changed & {"revolve", "mirror"}:
            self.displayed = DisplayedPart(self.part, options.revolve, options.mirror)
            self.stage.aim(self.displayed.node_mesh, self.displayed.towards_eye(self._assessment))
        if "field" in changed:
            self._field = coloured_field(self.part, options.field)
            self._draw_heading()
        if changed & {"revolve", "mirror", "cut"}:
            self._cut = self._cut_facing_eye(options.cut) if options.cut else None
        if changed & {"revolve", "mirror", "cut", "field"}:
            self.stage.draw_part(self.displayed, self._field, self._cut)
        self._draw_marks()
        self.stage.render()

    def _cut_facing_eye(self, plane: Plane) -> Cut:
        """Remove the side that faces the eye, and a little more, to pass between the nodes."""
        axis = np.eye(3)[plane.axis]
        normal = -axis if self.stage.plotter.camera.direction[plane.axis] > 0 else axis
        shift = 1e-6 * np.ptp(self.part.points, axis=0).max()
        return Cut(plane.position * axis - shift * normal, normal)

    def _draw_heading(self) -> None:
        summary = self.part.summary
        record = self.record
        verdict = (
            f"{record['verdict'].upper()}, utilisation {utilisation_text(record['utilisation'])}"
        )
        if "sweep" in summary:
            verdict += f" in case {summary['sweep']['worst_case']}"
        title = text_actor(f"{self._field.title}\n{verdict}", (0.012, 0.985), 24, "top")
        notes = text_actor("\n".join(caveats(record, summary["warnings"])), (0.85, 0.98), 18, "top")
        notes.prop.justification_horizontal = "right"
        notes.prop.color = AMBER
        self.stage.clear("heading")
        self.stage.add_overlays("heading", title, notes, *colour_bar_actors(self._field.scale))

    def _draw_marks(self) -> None:
        """Draw the ring and the details of the marked node, and the glyphs that are switched on."""
        results = self.part.results
        points = self.part.points
        row = self.marked_row
        is_shown = is_kept(points, self._cut)
        outward = results.field("surface_normal")
        is_worst = row == self.part.row_of(self.record)
        self.stage.clear("marks")
        if is_shown[row]:
            self.stage.add_overlays("marks", text_actor("◯", tuple(points[row]), 30, "center"))
        if self.options.normals:
            normals = np.where(
                is_shown[:, None], results.field(f"{self._assessment}.normal"), np.nan
            )
            utilisation = results.field(f"{self._assessment}.utilisation")
            lines = glyphs.normal_lines(points, outward, normals, utilisation)
            self.stage.add_marks("marks", lines, color=INK, line_width=2)
        if self.options.volume:
            outline = glyphs.averaging_outline(self.record, points[row], outward[row], is_worst)
            self.stage.add_marks("marks", outline, color=INK, line_width=3)
        details = f"Worst spot\n{self.node_details()}" if is_worst else self.node_details()
        self.stage.add_overlays("marks", text_actor(details, (0.012, 0.9), anchor="top"))


def save_view(results: ResultData, options: ViewOptions, path: Path) -> None:
    """Save the viewer's picture as a PNG file, without opening a window."""
    with pyvista.vtk_verbosity("off"):  # VTK would print that there is no screen
        plotter = Viewer(results, options, off_screen=True).stage.plotter
        try:
            imsave(path, plotter.screenshot(return_img=True), format="png")
        finally:
            plotter.close()
