"""A run as plain data, for summary.json. docs/files.md lists its keys."""

import inspect
import math
import os
import sys
import textwrap
from contextlib import suppress
from typing import Any

import numpy as np

from fepost.assessment.assessment import Assessment, AssessmentResult
from fepost.core import plugins
from fepost.core.version import VERSION
from fepost.job.schema import Job, Load
from fepost.loads.superposition import Loading
from fepost.loads.waveform import Case
from fepost.model.analysis_type import analysis_name
from fepost_readers.source import Mesh


def _number(value: float) -> float | None:
    """JSON has no infinity: a safety factor or a life without end is null."""
    return float(value) if math.isfinite(value) else None


def _plain(value: Any) -> Any:
    return os.fspath(value) if isinstance(value, os.PathLike) else np.asarray(value).tolist()


def point_record(mesh: Mesh, outcome: AssessmentResult, row: int) -> dict[str, Any]:
    values = {name: column[row] for name, column in outcome.entries.items()}
    for name in ("utilisation", "equivalent", "damage"):  # null would read as harmless here
        values[name] = np.clip(values.get(name, np.nan), -sys.float_info.max, sys.float_info.max)
    names = ["utilisation", "equivalent", "safety_factor", "life", "damage"]
    names += [name for name in values if name not in (*names, "node", "position", "normal")]
    return {
        **{name: _number(values.get(name, np.nan)) for name in names},
        "node": int(mesh.node_ids[values["node"]]),
        "position": values["position"].tolist(),
        "normal": None if np.isnan(values["normal"]).any() else values["normal"].tolist(),
    }


def assessment_record(
    mesh: Mesh, assessment: Assessment, outcome: AssessmentResult, in_doubt: bool
) -> dict[str, Any]:
    criterion, table, fields = assessment.evaluator.criterion, assessment.table, outcome.entries
    missing = int(np.isnan(fields["safety_factor"]).sum())
    highest = np.nanmax(fields["utilisation"])
    is_tube = (table.average or {}).get("method") == "tube"
    verdict = "unproven" if missing or in_doubt or outcome.doubts else "safe"
    record = {
        **point_record(mesh, outcome, outcome.spots[0]),
        "verdict": "unsafe" if fields["safety_factor"][outcome.spots[0]] < 1.0 else verdict,
        "max_utilisation": min(float(highest), sys.float_info.max),
        "criterion": table.criterion,
        "options": {key: _plain(value) for key, value in (table.model_extra or {}).items()},
        "limit": float(criterion.limit),
        "unit": criterion.unit,
        "constants": {name: _number(value) for name, value in criterion.constants.items()},
        "region": table.region
        or ("points" if table.at else "notch line" if is_tube else "free surface"),
        "nodes_assessed": len(fields["node"]),
        "nodes_missing": missing,
        "hotspots": [point_record(mesh, outcome, row) for row in outcome.spots],
    }
    if "life" in fields:
        record["min_life"] = _number(np.nanmin(fields["life"]))
    if table.rainflow and table.rainflow.counts:
        record["rainflow"] = table.rainflow.model_dump(exclude={"counts"}, exclude_none=True)
    if "screened" in fields:
        record["nodes_screened"] = int((fields["screened"] > 0).sum())
    if table.plasticity:
        record["plasticity"] = {key: _plain(value) for key, value in table.plasticity.items()}
    if "ratcheting" in fields:
        record["plasticity"] |= {
            "nodes_yielding": int((fields["cycles_to_stable"] > 0).sum()),
            "nodes_ratcheting": int((fields["ratcheting"] > 0).sum()),
        }
    if table.at:
        record["points"] = [point_record(mesh, outcome, row) for row in range(len(table.at))]
    return record | outcome.details


def _source(function: Any) -> str:
    """Empty for one that was typed at a prompt."""
    with suppress(OSError, TypeError):
        return textwrap.dedent(inspect.getsource(getattr(function, "py_func", function)))
    return ""


def _portrait(assessment: Assessment, row: int) -> dict[str, Any]:
    try:
        return assessment.hotspot_details(row)
    except Exception as error:  # no fault of the report may cost the numbers
        return {"problem": str(error) or type(error).__name__}


def details_record(assessment: Assessment, outcome: AssessmentResult) -> dict[str, Any]:
    """What only the report shows: the criterion's own code, and the course of each hot spot."""
    declared = getattr(assessment.plain, "declared", assessment.plain.criterion)
    sides = (getattr(declared, name, None) for name in ("formula", "left", "right"))
    return {
        "description": inspect.getdoc(plugins.load(plugins.CRITERIA, assessment.table.criterion)),
        "code": "\n".join(map(_source, filter(None, sides))),
        "spots": [_portrait(assessment, int(row)) for row in outcome.spot_targets],
    }


def _load_record(load: Load, used: list[Case]) -> dict[str, Any]:
    record: dict[str, Any] = {"file": str(used[0].model.path), "mode": load.mode}
    record |= {"case": load.case} if load.case else {}
    record |= {"event": load.event} if load.event else {}
    if load.history is not None:
        source = str(load.history) if isinstance(load.history, os.PathLike) else "in the job"
        keys = load.model_dump(
            include={"frame", "column", "sheet", "mean", "scale"}, exclude_none=True
        )
        return record | {"history": source, **keys}
    if load.frames is not None:
        return record | {
            "frames": [case.frame for case in used],
            "unloaded": load.unloaded,
            "scale": load.scale,
        }
    mean, amplitude = load.mean_and_amplitude()
    record |= {"frame": load.frame, "mean": mean}
    if load.static:
        return record | {"static": True}
    return record | {"amplitude": amplitude, "phase": load.phase, "harmonic": load.harmonic}


def inputs_record(job: Job, mesh: Mesh, loading: Loading) -> dict[str, Any]:
    material = job.material.model_dump(mode="json", exclude_none=True)
    if job.material.sn and job.material.sn.slope_after == math.inf:
        material["sn"]["slope_after"] = "inf"
    return {
        "model": {
            "file": str(loading.model.path),
            "units": job.model.units,
            "analysis": analysis_name(mesh),
            "symmetry": [str(plane) for plane in job.model.symmetry],
            "nodes": len(mesh.points),
            "elements": sum(len(block.ids) for block in mesh.blocks),
        },
        "material": material,
        "loads": [_load_record(*pair) for pair in zip(job.load, loading.used, strict=True)],
        **({"events": job.events} if job.events else {}),
        "version": VERSION,
    }
