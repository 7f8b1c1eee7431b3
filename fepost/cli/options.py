"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

Result = Annotated[Path, Argument(help="A result file, or a store.", show_default=False)]
Out = Annotated[Path | None, Option("--out", "-o", metavar="DIR", help="The folder for results.")]
Json = Annotated[bool, Option("--json", help="Print JSON, and nothing else.")]
NoReport = Annotated[bool, Option("--no-report", help="Save the numbers, and draw nothing.")]
Threads = Annotated[int | None, Option(min=1, metavar="N", help="Default: all cores.")]
Memory = Annotated[
    str | None, Option(metavar="SIZE", help="A limit for each process, such as 2GB.")
]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Of a dask cluster, such as tcp://host:8786.")
]
Components = Annotated[
    str | None, Option(metavar="ORDER", help="Of that array, such as xx,yy,zz,xy,xz,yz.")
]
MeshFile = Annotated[
    Path | None, Option(metavar="FILE", help="The deck or result that a listing belongs to.")
]
FieldName = Annotated[
    str | None, Option(metavar="NAME", help="The stress array, if it has an unusual name.")
]
