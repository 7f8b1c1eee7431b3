"""The fatigue strength: the amplitude of the first alternating load at which a criterion is met."""

import math
from collections.abc import Callable
from typing import Any

from fepost.core import plugins
from fepost.criteria.sn_life import LOW_CYCLE, TOO_SHORT
from fepost.job.schema import Assess, Job
from fepost.materials.material import SnCurve
from fepost.pipeline.roots import Search, Try
from fepost.specimens.specimen import Collapse
from fepost_readers.errors import InputError

Record = dict[str, Any]


def at_life(job: Job) -> Job:
    """With the strength's life as the target of each criterion that takes one."""
    if job.strength is None or job.strength.life is None:
        return job
    life = job.strength.life

    def aimed(table: Assess) -> Assess:
        if table.rainflow and table.rainflow.counts:
            return table.model_copy(
                update={"rainflow": table.rainflow.model_copy(update={"blocks": life})}
            )
        return table.model_copy(update={"cycles": life}) if _takes_cycles(table) else table

    tables = map(aimed, job.assess)
    return job.model_copy(update={"assess": tuple(tables)})


def _takes_cycles(table: Assess) -> bool:
    return "cycles" in plugins.options_of(plugins.load(plugins.CRITERIA, table.criterion))


def _first_load(job: Job) -> tuple[float, float]:
    """Its mean and amplitude. The strength of a cycle of frames is a factor on them."""
    sizes = (
        (0.0, 1.0) if each.frames is not None else each.mean_and_amplitude() for each in job.load
    )
    mean, amplitude = next((size for size in sizes if size[1]), (0.0, 1.0))
    return mean, abs(amplitude)


def _life_factor(curve: SnCurve | None, life: float | None) -> float:
    """The strength at a life, over that at the knee."""
    if life is None:
        return 1.0
    if curve is None:
        raise InputError("strength.life needs an S-N curve (sn), or a strain-life criterion.")
    slope = curve.slope if life < curve.knee_cycles else curve.slope_after or curve.slope
    return float((curve.knee_cycles / life) ** (1 / slope))


def _scaled(job: Job, table: Assess, factor: float) -> Job:
    """One assessment, under loads that are ``factor`` times as large but for the static ones."""
    loads = tuple(
        load if load.static else load.model_copy(update={"scale": load.scale * factor})
        for load in job.load
    )
    return job.model_copy(update={"load": loads, "assess": (table,), "strength": None})


def _search(
    job: Job, table: Assess, guess: float, assess: Callable[[Job], Record]
) -> tuple[Record, list[str]]:
    """By solving anew at each load. ``roots`` and ``tried`` are amplitudes; and warnings."""
    amplitude, doubted = _first_load(job)[1], set[float]()

    def attempt(factor: float) -> Try:
        try:
            record = assess(_scaled(job, table, factor))
        except Collapse:
            return Try(math.inf, math.inf)
        doubted.update([factor] * (record.get("cycles_to_stable", 0) is None))
        uncredited = record.get("uncredited", record["equivalent"]) / record["limit"]
        return Try(record["utilisation"], uncredited)

    found = Search(attempt)
    factors, tries = found.roots(guess), sorted(found.tries.items())
    roots, warnings = [amplitude * factor for factor in factors], []
    if not roots:
        peak = max(each.utilisation for _, each in tries)
        warnings.append(
            f"the criterion has no root up to an amplitude of {amplitude * tries[-1][0]:.4g}, as"
            f" the credit for plastic work holds the utilisation at or below {peak:.3g}. So it"
            " gives no strength, which does not mean that any load is safe."
        )
    if len(roots) > 1:
        listed = ", ".join(f"{root:.4g}" for root in roots)
        warnings.append(f"the criterion has roots at {listed}. The strength is the lowest.")
    for root in factors:
        after = next((each for load, each in tries if load >= root), None)
        if after and math.isinf(after.utilisation):
            warnings.append(f"the root at {amplitude * root:.4g} is where the specimen collapses.")
        elif any(abs(load / root - 1) < 0.02 for load in doubted):
            warnings.append(f"at the root {amplitude * root:.4g} the loop has not become stable.")
    tried = [
        [amplitude * load, each.utilisation if math.isfinite(each.utilisation) else None]
        for load, each in tries
    ]
    return {"roots": roots, "tried": tried}, warnings


def strength_record(
    job: Job,
    table: Assess,
    record: Record,
    assess: Callable[[Job], Record] | None,
    doubts_at: Callable[[float], list[str]],
) -> tuple[Record, list[str]]:
    """Further keys of an assessment's record, and warnings. ``assess`` solves anew, if need be."""
    if job.strength is None and (job.specimen is None or assess is not None):
        return {}, []
    (mean, amplitude), factor = _first_load(job), record["safety_factor"]
    found: Record = {}
    warnings: list[str] = []
    if assess is not None:
        guess = (record.get("uncredited", record["equivalent"]) / record["limit"] + 1e-9) ** -0.5
        found, warnings = _search(
            job, table, 0.97 * guess if "uncredited" in record else factor or 1.0, assess
        )
        factor = found["roots"][0] / amplitude if found["roots"] else None
    if factor is None:
        return found | {"strength": None, "mean_at_strength": None}, warnings
    if job.strength and not record["constants"].keys() & {"cycles", "blocks"}:
        factor *= _life_factor(job.material.sn, job.strength.life)
        warnings += [TOO_SHORT] * ((job.strength.life or math.inf) < LOW_CYCLE)
    if assess is None and factor > 1.0:
        warnings += [f"the strength is in doubt. At that load {text}" for text in doubts_at(factor)]
    if factor < 1.0 and record["verdict"] != "unsafe":
        found |= {"verdict": "unproven"}
        if assess is None:
            warnings.append(
                "the load is above the strength at that life. The safety factor is that of the"
                " fatigue limit."
            )
        else:
            found |= {"verdict": "unsafe", "safety_factor": factor}
            warnings.append("the load is above the strength, though its own utilisation is low.")
    return found | {"strength": factor * amplitude, "mean_at_strength": factor * mean}, warnings
