"""`fepost view`: explore the results of a run in a window."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from fepost.cli.terminal import say


def view(
    folder: Annotated[
        Path, Argument(metavar="DIR", help="The results folder of a run.", show_default=False)
    ],
    field: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="The field to show, as ASSESSMENT.QUANTITY, such as findley.life. Default: the"
            " utilisation of the worst assessment.",
        ),
    ] = None,
    screenshot: Annotated[
        Path | None, Option(metavar="PNG", help="Save the view to this file, and open no window.")
    ] = None,
    revolve: Annotated[
        bool, Option("--revolve", help="Revolve an axisymmetric model about its axis.")
    ] = False,
    mirror: Annotated[
        bool, Option("--mirror", help="Mirror the model in the symmetry planes of the job.")
    ] = False,
    normals: Annotated[
        bool, Option("--normals", help="Show the normals of the critical planes.")
    ] = False,
    volume: Annotated[
        bool,
        Option("--volume", help="Show the control volume or averaging path of the marked node."),
    ] = False,
    cut: Annotated[
        str | None, Option(metavar="PLANE", help="Cut the model open at a plane, such as z=0.")
    ] = None,
    node: Annotated[
        int | None,
        Option(metavar="N", help="Mark the node with this number. Default: the worst hot spot."),
    ] = None,
) -> None:
    """Explore the results of a run in a 3D window.

    Drag to turn the model, and scroll to zoom. Right-click a node to mark it and print its details.
    """
    from fepost.results.data import ResultData
    from fepost.view.viewer.launch import show

    switches = {"revolve": revolve, "mirror": mirror, "normals": normals, "volume": volume}
    show(ResultData.read(folder), field, screenshot, say, cut=cut, node=node, **switches)
