"""A fit from its file to its results: read, fit, write, draw."""

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from fepost.calibration import saving
from fepost.calibration.data import Files
from fepost.calibration.kinds import KINDS, module_of
from fepost.core.atomic import protect
from fepost.core.paths import existing_file
from fepost.core.progress import no_progress
from fepost.core.schema import Table, error_context, plain_errors
from fepost.core.toml import as_typed, minding_code_page, read_toml
from fepost.core.version import VERSION
from fepost.execution.fingerprint import Checksums
from fepost.execution.workers import working
from fepost.job.files import JobLike, material_keys
from fepost.materials.material import Material, merged
from fepost_readers.errors import InputError, choose, suggestion


@dataclass(frozen=True)
class Calibrated:
    material: Material  # the known constants with the fitted ones
    summary: dict[str, Any]  # what fit.json holds

    def _repr_html_(self) -> str:
        from fepost.view.report.notebook import fit_html

        return fit_html(self.summary)


class _FitFile(Table):
    material: Material = Material()
    fit: dict[str, Any]


def _read(keys: dict[str, Any], files: Files) -> tuple[Material, str, Table]:
    with plain_errors():
        if "material" in keys:
            keys["material"] = material_keys(keys["material"], files.fit_file, files.inputs)
        tables = _FitFile.model_validate(keys)
    options = dict(tables.fit)
    if "kind" not in options:
        raise InputError(f"fit.kind: is missing. {suggestion('', KINDS)}")
    kind = choose(str(options.pop("kind")), KINDS, "kind of fit")
    with error_context("fit"), plain_errors():
        return tables.material, kind, module_of(kind).Options.model_validate(options)


def calibrate(
    fit: JobLike,
    out: str | PathLike[str] | None = None,
    *,
    report: bool = True,
    scheduler: Any = None,
) -> Calibrated:
    """Fit constants to tests. ``fit`` is the path of a fit file, or a dict with the same keys.

    With ``out``, material.toml and fit.json go to that folder and then, with ``report``, fit.png
    and report.html.
    ``scheduler`` is a dask Client, or an address.
    """
    if not isinstance(fit, str | PathLike | Mapping):
        raise InputError(f"a fit is a path or a dict, not {type(fit).__name__}.")
    path = None if isinstance(fit, Mapping) else existing_file(Path(fit))
    keys, files = dict(fit) if isinstance(fit, Mapping) else read_toml(Path(fit)), Files(path)
    given = dict(keys)
    with working(scheduler, no_progress), minding_code_page(path), error_context(path):
        known, kind, options = _read(keys, files)
        outcome = module_of(kind).fit(options, known, files)
        material = Material(**merged(known.model_dump(exclude_none=True), outcome.material))
    summary = {
        "kind": kind,
        "constants": {name: each._asdict() for name, each in outcome.constants.items()},
        "quality": outcome.quality,
        **outcome.record,
        "material": material.model_dump(mode="json", exclude_none=True),
        "warnings": outcome.warnings,
        "inputs": [str(each) for each in files.inputs],
        "fepost": VERSION,
    }
    if out is not None:
        protect(files.inputs, (Path(out) / name for name in saving.NAMES))
        summary["checksums"] = Checksums().records(files.inputs)
        saving.write_numbers(Path(out), summary)
        if report:
            saving.draw(Path(out), summary, outcome.panels, as_typed(given, path))
    return Calibrated(material, summary)
