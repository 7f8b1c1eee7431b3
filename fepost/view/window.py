"""The keys, switches and mouse of the viewer's window."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from vtkmodules.vtkRenderingCore import vtkCellPicker

from fepost.model.surface import Plane
from fepost.view.overlay import INK, text_actor
from fepost.view.viewer import Viewer

_ACCENT = "#2a5caa"
_HELP = "← → field     H next hot spot     right click: a node     R reset     Q quit"


class Window:
    def __init__(self, viewer: Viewer) -> None:
        self._viewer, self._plotter, part = viewer, viewer.stage.plotter, viewer.part
        self._boxes, self._slider = dict[str, Any](), self._add_slider()
        switches = {"normals": "N  normals of critical planes", "volume": "O  control volume"}
        switches["cut"] = "C  cut (also X, Y, Z)"
        switches |= {"revolve": "T  revolve"} if part.has_axis else {}
        switches |= {"mirror": "M  mirror"} if viewer.shape.symmetry else {}
        keys: dict[str, Callable[[], None]] = {"h": self._next_spot}
        keys |= {"Left": partial(self._step_field, -1), "Right": partial(self._step_field, 1)}
        keys |= {key: partial(self._cut_along, axis) for axis, key in enumerate("xyz")}
        for line, (name, label) in enumerate(reversed(switches.items())):
            keys[label[0].lower()] = partial(self._toggle, name)
            self._add_switch(name, label, 44 + 30 * line)
        viewer.stage.lay_over("controls", text_actor(_HELP, (14, 12)))
        for key, action in keys.items():
            for each in {key, key.capitalize()}:
                self._plotter.clear_events_for_key(each)
                self._plotter.add_key_event(each, lambda action=action: action())
        self._plotter.track_click_position(self._pick, side="right", viewport=True)
        self._follow()

    def _add_switch(self, name: str, label: str, y: int) -> None:
        style = {"size": 22, "border_size": 3, "color_on": _ACCENT, "color_off": "white"}
        self._boxes[name] = self._plotter.add_checkbox_button_widget(
            lambda _: self._toggle(name), position=(14, y), background_color=INK, **style
        )
        self._viewer.stage.lay_over("controls", text_actor(label, (46, y + 2)))

    def _add_slider(self) -> Any:
        def move(position: float) -> None:
            if (cut := self._viewer.choices.cut) and hasattr(self, "_slider"):
                self._viewer.change(cut=Plane(cut.axis, position))

        place = {"pointa": (0.3, 0.09), "pointb": (0.7, 0.09), "fmt": "%.4g mm"}
        style = {"color": INK, "slider_width": 0.02, "tube_width": 0.004, "title_height": 0.02}
        return self._plotter.add_slider_widget(move, (0, 1), **place, **style)

    def _follow(self) -> None:
        """Make the switches and the slider show the choices."""
        viewer, slider = self._viewer, self._slider.GetRepresentation()
        for name, box in self._boxes.items():
            box.GetRepresentation().SetState(bool(getattr(viewer.choices, name)))
        if cut := viewer.choices.cut:
            along = viewer.shape.hull.points[:, cut.axis]
            slider.SetMinimumValue(along.min())
            slider.SetMaximumValue(along.max())
            slider.SetValue(cut.position)
            slider.SetTitleText(f"cut along {'xyz'[cut.axis]}")
        self._slider.SetEnabled(bool(cut))
        self._plotter.render()

    def _change(self, **changes: Any) -> None:
        self._viewer.change(**changes)
        self._follow()

    def _step_field(self, step: int) -> None:
        fields = self._viewer.fields
        self._viewer.change(
            field=fields[(fields.index(self._viewer.choices.field) + step) % len(fields)]
        )

    def _next_spot(self) -> None:
        viewer = self._viewer
        rows = [viewer.part.row_of(spot) for spot in viewer.record["hotspots"]]
        now = rows.index(viewer.row) if viewer.row in rows else -1
        viewer.change(node=rows[(now + 1) % len(rows)])

    def _cut_along(self, axis: int) -> None:
        """Through the marked node. The same key again closes the part."""
        viewer, cut = self._viewer, self._viewer.choices.cut
        is_closed = (cut and cut.axis == axis) or (viewer.shape.is_flat and axis == 2)
        self._change(cut=None if is_closed else Plane(axis, viewer.part.points[viewer.row, axis]))

    def _toggle(self, name: str) -> None:
        choices = self._viewer.choices
        if name != "cut":
            closed = {"cut": None} if name == "revolve" else {}
            self._change(**{name: not getattr(choices, name)}, **closed)
        else:
            facing = np.abs(self._plotter.camera.direction)[: 3 - self._viewer.shape.is_flat]
            self._cut_along(choices.cut.axis if choices.cut else int(facing.argmax()))

    def _pick(self, pixel: tuple[int, int]) -> None:
        picker = vtkCellPicker()
        picker.SetTolerance(1e-4)
        if picker.Pick(*pixel, 0, self._plotter.renderer):
            self._viewer.change(
                node=self._viewer.shape.node_near(np.array(picker.GetPickPosition()))
            )

    def show(self) -> None:
        """Until it is closed."""
        self._plotter.show()
