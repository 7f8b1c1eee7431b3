from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from fepost.cli.terminal import say


def view(
    folder: Annotated[
        Path, Argument(metavar="DIR", help="The results of a run.", show_default=False)
    ],
    field: Annotated[
        str | None,
        Option(metavar="NAME", help="Such as plane.life. Default: the worst utilisation."),
    ] = None,
    screenshot: Annotated[
        Path | None, Option(metavar="PNG", help="Save the view, and open no window.")
    ] = None,
    revolve: Annotated[bool, Option("--revolve", help="An axisymmetric model.")] = False,
    mirror: Annotated[bool, Option("--mirror", help="In the planes of symmetry.")] = False,
    normals: Annotated[bool, Option("--normals", help="Of the critical planes.")] = False,
    volume: Annotated[bool, Option("--volume", help="What is averaged over.")] = False,
    cut: Annotated[str | None, Option(metavar="PLANE", help="A section, such as z=0.")] = None,
    node: Annotated[int | None, Option(metavar="N", help="Default: the worst spot.")] = None,
) -> None:
    """Explore results in a window. The details of each node that you pick are printed."""
    from fepost.results.data import ResultData
    from fepost.view.showing import show

    switches = {"revolve": revolve, "mirror": mirror, "normals": normals, "volume": volume}
    show(ResultData.read(folder), field, screenshot, say, cut=cut, node=node, **switches)
