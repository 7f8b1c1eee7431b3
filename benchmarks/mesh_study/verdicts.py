"""Assess the solved models at known true safety factors, and count the verdicts."""

import re
import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import fepost
from mesh_study.plan import SolvedModel

FAILING = 0.949  # the true safety factor of a part that fails by just over 5 %
SOUND = 1.151
ACCURATE = 0.03  # the true error of a model that should be called safe

_LIMITS = {"axial_limit": 230, "torsion_limit": 133}
_DISPLACEMENTS = re.compile(rb"^ +1PSTEP.*\n.*\n -4  DISP(?s:.*?)^ -3\n", re.MULTILINE)


@dataclass(frozen=True)
class Outcome:
    """What fepost made of one model."""

    model: SolvedModel
    error: float  # of its peak stress, negative if that is too low
    is_safe: dict[float, bool]  # by the true safety factor


class Rate(NamedTuple):
    """How many of some models were called safe."""

    safe: int
    models: int

    def __str__(self) -> str:
        return f"{self.safe} of {self.models} ({100 * self.safe / max(self.models, 1):.1f} %)"


def _run(model_table: dict[str, Any], amplitudes: Sequence[float]) -> tuple[str, float]:
    """Return the verdict and the utilisation by Findley, under fully reversed loads."""
    loads = [
        {"frame": index + 1, "amplitude": amplitude, "phase": 90 * index}
        for index, amplitude in enumerate(amplitudes)
    ]
    table = {"name": "a", "criterion": "findley"}
    results = fepost.run(
        {"model": model_table, "material": _LIMITS, "load": loads, "assess": table}
    )
    verdict = results.summary["assessments"]["a"]["verdict"]
    return verdict, float(np.nanmax(results.field("a.utilisation")))


@cache
def _limit_amplitudes(converged: Path) -> list[float]:
    """Return the amplitude of each load at which the true safety factor is 1."""
    model = fepost.read(converged)
    amplitudes = [100 / float(np.abs(model.stress(frame)).max()) for frame in model.frames]
    _, utilisation = _run({"file": str(converged)}, amplitudes)
    return [amplitude / utilisation for amplitude in amplitudes]


def _model_table(model: SolvedModel, folder: Path) -> dict[str, Any]:
    """Put the files that the user has kept into a folder, and return the job's `[model]` table."""
    file = model.result
    if model.files == "listing":
        file = file.with_suffix(".dat")
    elif model.files == "no deck":
        file = Path(shutil.copy(file, folder))
    elif model.files == "stress only":
        file = folder / file.name
        file.write_bytes(_DISPLACEMENTS.sub(b"", model.result.read_bytes()))
    elif model.files == "vtu":
        file = _write_series(fepost.read(file), folder)
    table: dict[str, Any] = {"file": str(file)}
    if model.part.body in ("plane-stress", "plane-strain", "axisymmetric"):
        table["analysis"] = model.part.body
    if model.names_symmetry:
        table["symmetry"] = [f"{axis}=0" for axis in model.part.mirrors]
    return table


def _write_series(model: fepost.Model, folder: Path) -> Path:
    """Write a .vtu file for each frame, and return the .pvd file that lists them."""
    entries = ""
    for frame in model.frames:
        model.to_pyvista(frame).save(folder / f"{frame.number}.vtu")
        entries += f'<DataSet timestep="{frame.number}" file="{frame.number}.vtu"/>'
    file = folder / "part.pvd"
    file.write_text(f'<VTKFile type="Collection"><Collection>{entries}</Collection></VTKFile>')
    return file


def assess(model: SolvedModel, safety_factors: Sequence[float], folder: Path) -> Outcome:
    """Assess a model under the loads that give each of these true safety factors."""
    table = _model_table(model, folder)
    is_safe = {}
    for safety_factor in safety_factors:
        amplitudes = [each / safety_factor for each in _limit_amplitudes(model.converged)]
        verdict, utilisation = _run(table, amplitudes)
        is_safe[safety_factor] = verdict == "safe"
    return Outcome(model, utilisation * safety_factor - 1, is_safe)


def rate(outcomes: Sequence[Outcome], safety_factor: float) -> Rate:
    """Count the verdicts at one true safety factor."""
    return Rate(sum(each.is_safe[safety_factor] for each in outcomes), len(outcomes))


def accurate_quadratic(outcomes: Sequence[Outcome]) -> list[Outcome]:
    """Return the models with quadratic elements whose true error is small."""
    return [
        each for each in outcomes if each.model.meshing.is_quadratic and abs(each.error) < ACCURATE
    ]
