"""`fepost init`: write a commented job file for a result file."""

import os
import sys
from pathlib import Path
from typing import Annotated

from typer import Option

from fepost.cli.options import Components, FieldName, MeshFile, ResultFile
from fepost.cli.terminal import say
from fepost_readers.errors import InputError


def _path_from(folder: Path, file: Path) -> str:
    """Return the path of a file relative to a folder, or absolute if they share only the root."""
    folder = folder.resolve()
    file = file.resolve()
    is_near = folder.parts[:2] == file.parts[:2]
    return Path(os.path.relpath(file, folder) if is_near else file).as_posix()


def init(
    result: ResultFile,
    out: Annotated[
        Path | None,
        Option(
            "--out",
            "-o",
            metavar="JOB.toml",
            help="The job file to write. Default: part.toml in the current folder, for part.frd.",
        ),
    ] = None,
    field: FieldName = None,
    components: Components = None,
    mesh: MeshFile = None,
) -> None:
    """Write a job file to start from, for a result file.

    The job has comments that explain its keys, and is also printed. Set its material and loads,
    then pass it to `fepost run`. An existing file is never replaced.
    """
    from fepost.core.atomic import write_text
    from fepost.job.template import job_template
    from fepost.model.info import overview
    from fepost.model.reading import read_data

    model = read_data(result, field=field, components=components, mesh=mesh)
    target = out or Path(f"{result.stem}.toml")
    model.stress_field(min(model.stressed_frames, default=1))  # refuses a file without stress
    if target.exists() and (target.is_dir() or target.stat().st_size):
        raise InputError(f"{target}: it exists already. Choose another name with --out.")
    read_options = {
        "field": field,
        "components": components,
        "mesh": mesh and _path_from(target.parent, mesh),
    }
    text = job_template(_path_from(target.parent, result), overview(model.source), read_options)
    write_text(target, text)
    sys.stdout.write(text)
    say(f"\nWrote {target}. Set its material and loads, then run: fepost run {target}", stderr=True)
