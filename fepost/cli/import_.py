from pathlib import Path
from typing import Annotated

from typer import Option

from fepost.cli.options import Components, FieldName, MeshFile, Result
from fepost.cli.terminal import progress_bar, say, warn
from fepost_readers.errors import InputError


def import_result(
    result: Result,
    out: Annotated[
        Path | None,
        Option(
            "--out", "--output", "-o", metavar="MODEL.h5", help="Default: RESULT.h5 in this folder."
        ),
    ] = None,
    field: FieldName = None,
    components: Components = None,
    mesh: MeshFile = None,
) -> None:
    """Copy a result file into an HDF5 store, which opens faster and needs no deck."""
    from fepost.core.atomic import protect
    from fepost.model import hdf5
    from fepost.model.info import overview
    from fepost.model.reading import read_source
    from fepost.model.store import STORE, write_store

    target = out or Path(f"{result.stem}.h5")
    with progress_bar() as progress:
        source = read_source(result, field, components, mesh)
        protect([result, *source.companions], [target])
        if target.suffix.lower() not in STORE.suffixes:
            raise InputError(f"{target}: the name of a store ends in .h5.")
        if target.exists() and hdf5.kind_of(target) != hdf5.MODEL:
            raise InputError(f"{target}: it exists and is no store, so it is not replaced.")
        write_store(source, target, lambda done, total: progress("Storing frames", done, total))
    frames = f"{len(source.frames):,} frame{'s' * (len(source.frames) != 1)}"
    say(f"Stored {len(source.mesh.points):,} nodes and {frames} in {target}")
    warn(overview(source)["warnings"])
