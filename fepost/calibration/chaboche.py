"""Chaboche's constants from measured loops, by least squares on the stress."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from fepost.calibration.data import Files, SeveralData
from fepost.calibration.errors import root_mean_square
from fepost.calibration.outcome import Outcome, undetermined
from fepost.calibration.records import Record, check_virgin, read_record
from fepost.calibration.replay import Replay, stresses
from fepost.calibration.search import Search, scales_of
from fepost.calibration.unknowns import OFFSET, Unknowns, family, nested, values_of
from fepost.calibration.weights import by_slope
from fepost.core.schema import Count, Number, Table, error_context
from fepost.materials.material import Material
from fepost.view.charts import Panel, Series
from fepost_readers.errors import InputError, choose
from fepost_readers.source import Array


class Options(Table):
    loops: SeveralData = ()
    histories: SeveralData = ()
    backstresses: Annotated[Count, Field(ge=0, le=6)] = 3
    linear: bool = True
    voce: Annotated[Count, Field(ge=0, le=3)] = 0
    thresholds: bool = False
    initial_plastic_strain: bool = False
    fixed: dict[str, Number] = {}  # noqa: RUF012

    @model_validator(mode="after")
    def _has_data(self) -> Self:
        if not self.loops and not self.histories:
            raise ValueError("needs loops (stabilised) or histories (from the virgin state).")
        return self


def _names(options: Options) -> list[str]:
    """All that the model may have, whether free or not."""
    names = ["young", "yield_stress"]
    for n in range(1, options.backstresses + 1):
        names += [f"c{n}", f"gamma{n}", f"threshold{n}"]
    for n in range(1, options.voce + 1):
        names += [f"q{n}", f"b{n}", f"voce_threshold{n}"]
    return [*names, OFFSET]


def _model(options: Options, known: Material) -> tuple[list[str], dict[str, float], list[str]]:
    """The names of the constants, the values of the fixed ones, and what had to be left out."""
    names, notes, last = _names(options), [], options.backstresses
    with error_context("fit.fixed"):
        fixed = {choose(name, names, "constant"): v for name, v in options.fixed.items()}
        for name, value in fixed.items():
            if family(name) not in ("q", OFFSET) and value < 0:
                raise InputError(f"{name} cannot be negative.")
    fixed = ({"young": known.young} if known.young else {}) | fixed
    if options.linear and last and fixed.setdefault(f"gamma{last}", 0.0):
        raise InputError(f"fit.fixed: gamma{last} is 0 in a linear term. Set linear = false.")
    linear = [name[5:] for name in fixed if family(name) == "gamma" and not fixed[name]]
    unused = {f"threshold{n}" for n in linear} | (
        set() if options.initial_plastic_strain else {OFFSET}
    )
    unused |= {name for name in names if "threshold" in name and not options.thresholds}
    voce = {name for name in names if family(name) in ("q", "b", "voce_threshold")}
    if voce and not options.histories:
        cause = "Stabilised loops do not determine Voce terms: they show only the end of hardening."
        if not fixed.keys() & {*voce, "yield_stress"}:
            unused |= voce
            notes.append(f"{cause} They are left out, and yield_stress is the stabilised one.")
        elif any(family(name) == "b" for name in voce - fixed.keys()):
            raise InputError(f"{cause} Add a history from the virgin state, or fix each b.")
    if options.initial_plastic_strain and not linear and not options.histories:
        raise InputError(f"{OFFSET} shifts a stabilised loop only through a linear term.")
    return [name for name in names if name in fixed or name not in unused], fixed, notes


def _panels(replays: list[Replay], models: list[Array]) -> list[Panel]:
    pairs = list(enumerate(zip(replays, models, strict=True)))
    curves = [series for n, (replay, model) in pairs for series in replay.series(model, n)]
    misfits = [Series(100 * r.strain, model - r.stress, "", "points", n) for n, (r, model) in pairs]
    return [
        Panel("Strain, %", "Stress, MPa", curves, "Measured (points) and fitted (lines)"),
        Panel("Strain, %", "Stress, MPa", misfits, "Fitted less measured"),
    ]


def _records(options: Options, files: Files, young: float | None) -> list[tuple[Record, bool]]:
    """Each with whether it is stabilised."""
    records = []
    for key, sources in (("loops", options.loops), ("histories", options.histories)):
        for number, source in enumerate(sources, start=1):
            record = read_record(files, source, f"{key}[{number}]", young)
            if key == "histories":
                check_virgin(record)
            records.append((record, key == "loops"))
    return records


def fit(options: Options, known: Material, files: Files) -> Outcome:
    names, fixed, warnings = _model(options, known)
    if not set(names) - fixed.keys():
        raise InputError("every constant is fixed, so there is nothing to fit.")
    records = _records(options, files, fixed.get("young"))
    scales = scales_of([record for record, _ in records], fixed.get("young"))
    unknowns, search = Unknowns(names, fixed, scales), Search(records)
    start = search.best(unknowns, unknowns.starts()).x
    with error_context("no constants fit beside the fixed ones"):
        weights = by_slope(search.replays, unknowns.values(start))
    constants, unsettled = search.finish(unknowns, start, weights)
    values, replays = values_of(constants), search.replays
    models = stresses(replays, values)
    warnings += unsettled
    warnings += undetermined(constants, "Fit fewer terms, fix some, or add other amplitudes.")
    advice = "Check which records are loops and which histories, and look at the picture."
    for replay, model in zip(replays, models, strict=True):
        warnings += replay.warnings(model, advice)
    misfit = root_mean_square(np.concatenate(models) - np.concatenate([r.stress for r in replays]))
    record = {
        "rms_error": misfit,
        "plastic_strain_range": float(scales.plastic),
        "records": [replay.misfit(model) for replay, model in zip(replays, models, strict=True)],
    }
    quality = (
        f"The stress is off by {misfit:.3g} MPa (root mean square). The data span"
        f" {100 * scales.plastic:.2g} % of plastic strain."
    )
    return Outcome(nested(values), constants, quality, record, warnings, _panels(replays, models))
