"""The arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

ResultFile = Annotated[
    Path,
    Argument(
        help="A finite-element result file, or a store that `fepost import` has written.",
        show_default=False,
    ),
]
OutFolder = Annotated[
    Path | None, Option("--out", "-o", metavar="DIR", help="Write the results to this folder.")
]
AsJson = Annotated[bool, Option("--json", help="Print JSON in place of the tables.")]
NoReport = Annotated[
    bool, Option("--no-report", help="Save only the numbers, without pictures or report.html.")
]
Threads = Annotated[
    int | None, Option(min=1, metavar="N", help="Use at most N threads. Default: all cores.")
]
Memory = Annotated[
    str | None, Option(metavar="SIZE", help="Limit the memory of each process, such as 2GB.")
]
Scheduler = Annotated[
    str | None,
    Option(
        metavar="ADDRESS", help="Run on the dask cluster at an address such as tcp://host:8786."
    ),
]
FieldName = Annotated[
    str | None,
    Option(metavar="NAME", help="The name of the stress array, if fepost does not recognise it."),
]
Components = Annotated[
    str | None,
    Option(
        metavar="ORDER",
        help="The order of the stress components, such as xx,yy,zz,xy,xz,yz, if the file does not"
        " state it.",
    ),
]
MeshFile = Annotated[
    Path | None,
    Option(
        metavar="FILE",
        help="The input deck or result file with the mesh, for a printed listing that has none.",
    ),
]
