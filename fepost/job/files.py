"""From a job file or a dict to a checked job, with its paths resolved."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from fepost.core.paths import as_on_disk, existing_file
from fepost.core.schema import error_context, plain_errors
from fepost.core.toml import read_toml
from fepost.job.schema import Job
from fepost.materials.material import Material, merged
from fepost_readers.errors import InputError

# In "double quotes", TOML takes the backslash of results\new.frd for an escape.
_UNESCAPED = str.maketrans({"\b": "/b", "\t": "/t", "\n": "/n", "\f": "/f", "\r": "/r"})

JobLike = str | PathLike[str] | Mapping[str, Any]


@dataclass(frozen=True)
class LoadedJob:
    job: Job
    path: Path | None  # of the job file
    inputs: list[Path]  # the job and material files

    def file(self, name: Path) -> Path:
        return resolve(name, self.path)

    def named_files(self) -> list[Path]:
        """The results and histories that the keys name. A reader may open more beside them."""
        job = self.job
        names = [*(each for load in job.load for each in (load.file, load.history)), job.model.mesh]
        names += [] if job.specimen else [job.model.file]
        names += [(table.plasticity or {}).get("file") for table in job.assess]
        given = (Path(name) for name in names if isinstance(name, str | PathLike))
        return list(dict.fromkeys(map(self.file, given)))


def resolve(name: Path, job_file: Path | None) -> Path:
    """Relative to the job file, and as a job written on another system means it."""
    folder, text = job_file.parent if job_file else Path(), str(name)
    path = folder / name.expanduser() if text.startswith(("~/", "~\\")) else folder / name
    if os.path.lexists(path):
        return path
    text = text.translate(_UNESCAPED).replace("\\", "/")
    if re.match("[A-Za-z]:/", text):
        return Path(text)
    return as_on_disk(folder / text) if text != str(name) else as_on_disk(path)


def material_keys(table: Any, job_file: Path | None, inputs: list[Path]) -> Any:
    if isinstance(table, str):
        return {"name": table}
    if not isinstance(table, Mapping) or "file" not in table:
        return table
    if not isinstance(table["file"], str | PathLike):
        raise InputError(f"material.file: should be a path, not {table['file']!r}.")
    path = existing_file(resolve(Path(table["file"]), job_file))
    inputs.append(path)
    keys = read_toml(path)
    keys = keys["material"] if isinstance(keys.get("material"), dict) else keys
    own = {key: value for key, value in table.items() if key != "file"}
    with error_context(path):
        return Material(**merged(keys, own))


def job_keys(job: JobLike) -> tuple[dict[str, Any], Path | None]:
    """Unchecked, and the path of their file."""
    if not isinstance(job, str | PathLike | Mapping):
        raise InputError(f"a job is a path or a dict, not {type(job).__name__}.")
    if isinstance(job, Mapping):
        return dict(job), None
    path = existing_file(Path(job))
    if path.suffix.lower() in (".frd", ".h5", ".vtu", ".rst", ".fil", ".odb"):
        raise InputError(f"{path}: this is a result, not a job. `fepost init` writes a job for it.")
    return read_toml(path), path


def load_job(keys: dict[str, Any], path: Path | None) -> LoadedJob:
    inputs = [path] if path else []
    with plain_errors():
        if "material" in keys:
            keys = keys | {"material": material_keys(keys["material"], path, inputs)}
        return LoadedJob(Job.model_validate(keys), path, inputs)
