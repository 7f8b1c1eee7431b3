"""Open the viewer where that is possible, and say why where it is not."""

import os
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np

from fepost.core.atomic import atomic_write
from fepost.job.schema import parse_plane
from fepost.results.data import ResultData
from fepost.view.figures.drawing import has_opengl
from fepost.view.figures.fields import find_field
from fepost.view.report.notebook import NotebookView
from fepost_readers.errors import InputError


def _has_screen() -> bool:
    return sys.platform in ("win32", "darwin") or bool(os.environ.get("DISPLAY"))


def _in_notebook() -> bool:
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    return hasattr(shell, "kernel")


def _check_options(
    results: ResultData, screenshot: Path | None, revolve: bool, mirror: bool
) -> None:
    model = results.summary["model"]
    if revolve and model["analysis"] != "axisymmetric":
        raise InputError(
            f"only an axisymmetric model can be revolved, but this one is {model['analysis']}."
        )
    if mirror and not model["symmetry"]:
        raise InputError("the model cannot be mirrored, as its job names no plane of symmetry.")
    if screenshot and screenshot.suffix.lower() != ".png":
        raise InputError(f"{screenshot}: give the screenshot a name that ends in .png.")


def _row_of_node(results: ResultData, node_id: int) -> int:
    rows = np.flatnonzero(results.node_ids == node_id)
    if len(rows) == 0:
        raise InputError(f"the model has no node {node_id}.")
    return int(rows[0])


def show(
    results: ResultData,
    field: str | None,
    screenshot: Path | None,
    on_pick: Callable[[str], None] = lambda text: None,
    *,
    revolve: bool = False,
    mirror: bool = False,
    normals: bool = False,
    volume: bool = False,
    cut: str | None = None,
    node: int | None = None,
) -> None:
    """Open the window, or save its view as `screenshot`. The options are those of `fepost view`.

    `on_pick` is given the details of each node that the user picks.
    """
    _check_options(results, screenshot, revolve, mirror)
    field_name = find_field(results, field)
    row = None if node is None else _row_of_node(results, node)
    plane = None if cut is None else parse_plane(cut)
    if screenshot is None and not _has_screen():
        raise InputError(
            "there is no screen. Save a picture with --screenshot, or open report.html."
        )
    if not has_opengl():
        raise InputError(
            "OpenGL is not available, and the viewer needs it. Install a graphics driver or OSMesa"
            " (apt install libosmesa6), or open report.html."
        )
    from fepost.view.viewer.viewer import Viewer, ViewOptions, save_view
    from fepost.view.viewer.window import Window

    options = ViewOptions(field_name, revolve, mirror, normals, volume, plane, row)
    if screenshot is None:
        Window(Viewer(results, options), on_pick).show()
    else:
        with atomic_write(screenshot) as draft:
            save_view(results, options, draft)


def plot(
    results: ResultData, field: str | None, screenshot: Path | None, revolve: bool, mirror: bool
) -> NotebookView | None:
    """Show a field as `Results.plot` does: in a file or a window, or else in a notebook."""
    if screenshot or (_has_screen() and not _in_notebook()):
        show(results, field, screenshot, revolve=revolve, mirror=mirror)
        return None
    _check_options(results, None, revolve, mirror)
    return NotebookView(results, find_field(results, field), revolve, mirror)
