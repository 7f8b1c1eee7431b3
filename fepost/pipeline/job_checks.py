"""Warnings about a job as a whole."""

from collections.abc import Iterable, Iterator

import numpy as np

from fepost.core.tensors import von_mises
from fepost.job.schema import Job, Load
from fepost.loads.superposition import Loading
from fepost.loads.waveform import Case
from fepost.model.data import ModelData

_LARGEST_STRESS, _SMALLEST_STRESS = 2e4, 1e-2  # MPa
_MODE_SHAPE = "frame {} of {} is a mode shape, whose size is arbitrary."
_STRONGEST, _STIFFEST = 5e3, 1.3e6  # MPa: no material for parts is beyond these
_SOFTEST = 1000.0  # MPa


def _about_load(load: Load, case: Case) -> Iterator[str]:
    model, number, name = case.model, case.frame, case.model.path.name
    if load.frames is None and "frame" not in load.model_fields_set and len(model.frames) > 1:
        yield f"{name} has {len(model.frames)} frames and the load names none, so frame 1 is used."
    if (
        load.frames == ()
        and "unloaded" not in load.model_fields_set
        and not model.has_yielded(number)
    ):
        yield (
            f"the cycle holds only the frames of {name}, and solvers do not write the unloaded"
            " state. If the part returns to it, set unloaded = true (--unloaded)."
        )
    if model.source.frames[number - 1].is_mode:
        yield _MODE_SHAPE.format(number, name)
    if not load.static and model.has_yielded(number):
        yield (
            f"frame {number} of {name} has plastic strain, so its stress is not in proportion to"
            " the load. Scaling it, as an amplitude or a safety factor does, is only an estimate."
        )


def _load_doubts(load: Load, case: Case) -> Iterator[str]:
    model, name, frames = case.model, case.model.path.name, case.model.frames
    is_mode, given = model.source.frames[case.frame - 1].is_mode, load.model_fields_set
    if is_mode and not given & {"amplitude", "scale"}:
        yield _MODE_SHAPE.format(case.frame, name)
    if (
        not given & {"frame", "frames"}
        and not is_mode
        and len(frames) > 1
        and frames[1].step == frames[0].step
    ):
        yield f"frame 1 of {name} is not the end of its step, and may hold only a part of the load."
    if load.frames == () and (bare := [f.number for f in frames if "stress" not in f.fields]):
        yield f"{len(bare)} frames of {name}, such as {bare[0]}, hold no stress and are left out."
    if model.stress_field(case.frame).location == "cell" and not model.source.doubts:
        yield f"{name} has one stress an element, which can be far below that at the surface."


def job_doubts(job: Job, loading: Loading) -> Iterator[str]:
    for load, used in zip(job.load, loading.used, strict=True):
        yield from _load_doubts(load, used[-1])
    limits = dict.fromkeys(
        ("axial_limit", "torsion_limit", "yield_strength", "ultimate"), _STRONGEST
    )
    for key, most in (limits | {"young": _STIFFEST}).items():
        if (value := getattr(job.material, key) or 0.0) > most:
            yield f"{key} = {value:g}, but a material is in MPa, whatever the file's units."
    strength = job.material.axial_limit or job.material.ultimate or np.inf
    if (young := job.material.young or np.inf) < min(_SOFTEST, 10 * strength):
        yield f"young = {young:g}, which looks like GPa. A material is in MPa."


def about_job(job: Job, loading: Loading) -> Iterator[str]:
    for load, used in zip(job.load, loading.used, strict=True):
        yield from _about_load(load, used[-1])
    blocks = loading.model.mesh.blocks
    if skipped := sum(len(block.ids) for block in blocks if block.kind == "line"):
        yield f"{skipped:,} beam, truss or connector elements are not assessed."


def unit_doubts(job: Job, loading: Loading, models: Iterable[ModelData]) -> Iterator[str]:
    """A file's own word, or a stress that no real part has, points to the units."""
    for model in models:
        if model.source.units not in (None, job.model.units) and not job.model.gives_units:
            yield (
                f"{model.path.name} says that it is in {model.source.units}, but is read as"
                f" {job.model.units}. Set units (--units)."
            )
    swing = loading.rough_levels[0]
    peak = swing[np.isfinite(swing)].max(initial=0.0)
    if peak > _LARGEST_STRESS and not loading.waveform.harmonic:  # frames in turn do not add up
        peaks = [
            np.nan_to_num(von_mises(stress), posinf=0.0).max() for stress in loading.unit_stresses
        ]
        peak = min(peak, (np.abs(loading.waveform.factors) @ peaks).max())
    if loading.waveform.alternates and not _SMALLEST_STRESS < peak < _LARGEST_STRESS:
        yield (
            f"the stress amplitude reaches about {peak:.3g} MPa. Check the loads, and that the file"
            f" is in {job.model.units} (units, --units)."
        )
