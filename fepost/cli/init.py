import os
import sys
from pathlib import Path
from typing import Annotated

from typer import Option

from fepost.cli.options import Components, FieldName, MeshFile, Result
from fepost.cli.terminal import say
from fepost_readers.errors import InputError


def _seen_from(folder: Path, file: Path) -> str:
    """A relative path, unless the two share no more than the root."""
    folder, file = folder.resolve(), file.resolve()
    is_near = folder.parts[:2] == file.parts[:2]
    return Path(os.path.relpath(file, folder) if is_near else file).as_posix()


def init(
    result: Result,
    out: Annotated[
        Path | None,
        Option("--out", "-o", metavar="JOB.toml", help="Default: RESULT.toml in this folder."),
    ] = None,
    field: FieldName = None,
    components: Components = None,
    mesh: MeshFile = None,
) -> None:
    """Write a commented job file for a result, and print it."""
    from fepost.core.atomic import write_text
    from fepost.job.template import job_template
    from fepost.model.info import overview
    from fepost.model.reading import read_data

    model = read_data(result, field=field, components=components, mesh=mesh)
    target = out or Path(f"{result.stem}.toml")
    model.stress_field(min(model.stressed_frames, default=1))
    if target.exists() and (target.is_dir() or target.stat().st_size):
        raise InputError(f"{target}: it exists, and is not replaced. Name another with --out.")
    options = {
        "field": field,
        "components": components,
        "mesh": mesh and _seen_from(target.parent, mesh),
    }
    text = job_template(_seen_from(target.parent, result), overview(model.source), options)
    write_text(target, text)
    sys.stdout.write(text)
    say(f"\nWrote {target}. Set its material and loads, then: fepost run {target}", aside=True)
