"""Open the viewer where that is possible, and say why where it is not."""

import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from fepost.core.atomic import atomic_write
from fepost.job.schema import parse_plane
from fepost.results.data import ResultData
from fepost.view.maps import has_opengl
from fepost.view.shading import field_named
from fepost_readers.errors import InputError


def _has_screen() -> bool:
    return sys.platform in ("win32", "darwin") or bool(os.environ.get("DISPLAY"))


def _in_notebook() -> bool:
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    return hasattr(shell, "kernel")


def _check(results: ResultData, screenshot: Path | None, revolve: bool, mirror: bool) -> None:
    model = results.summary["model"]
    if revolve and model["analysis"] != "axisymmetric":
        raise InputError(
            f"only an axisymmetric model can be revolved. This is {model['analysis']}."
        )
    if mirror and not model["symmetry"]:
        raise InputError("the job names no plane of symmetry to mirror in.")
    if screenshot and screenshot.suffix.lower() != ".png":
        raise InputError(f"{screenshot}: the name of a screenshot ends in .png.")


def _row(results: ResultData, node: int) -> int:
    if len(rows := np.flatnonzero(results.node_ids == node)) == 0:
        raise InputError(f"the model has no node {node}.")
    return int(rows[0])


def show(
    results: ResultData,
    field: str | None,
    screenshot: Path | None,
    tell: Callable[[str], None] = lambda text: None,
    *,
    revolve: bool = False,
    mirror: bool = False,
    normals: bool = False,
    volume: bool = False,
    cut: str | None = None,
    node: int | None = None,
) -> None:
    _check(results, screenshot, revolve, mirror)
    name, row = field_named(results, field), None if node is None else _row(results, node)
    plane = None if cut is None else parse_plane(cut)
    if screenshot is None and not _has_screen():
        raise InputError(
            "there is no screen. Save a picture with --screenshot, or open report.html."
        )
    if not has_opengl():
        raise InputError(
            "OpenGL is not available, which the viewer needs. Install a graphics driver or OSMesa"
            " (apt install libosmesa6), or open report.html."
        )
    from fepost.view.viewer import Choices, Viewer, save_view
    from fepost.view.window import Window

    choices = Choices(name, revolve, mirror, normals, volume, plane, row)
    if screenshot is None:
        Window(Viewer(results, choices, False, tell)).show()
    else:
        with atomic_write(screenshot) as draft:
            save_view(results, choices, draft)


def plot(
    results: ResultData, field: str | None, screenshot: Path | None, revolve: bool, mirror: bool
) -> Any:
    if screenshot or (_has_screen() and not _in_notebook()):
        return show(results, field, screenshot, revolve=revolve, mirror=mirror)
    from fepost.view.report.notebook import NotebookView

    _check(results, None, revolve, mirror)
    return NotebookView(results, field_named(results, field), revolve, mirror)
