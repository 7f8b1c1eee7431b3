"""Chaboche's constants from a tensile test with unloadings: in turn, and then all at once."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from fepost.calibration import relaxation
from fepost.calibration.data import Data, Files
from fepost.calibration.offsets import Domains, measure
from fepost.calibration.outcome import Constant, Outcome, given, undetermined
from fepost.calibration.paired_law import Layout, PairedLaw
from fepost.calibration.records import Record, check_virgin, read_record
from fepost.calibration.refinement import Refinement
from fepost.calibration.replay import Replay
from fepost.calibration.sequential import identify, unloadings_needed
from fepost.calibration.unknowns import nested, values_of
from fepost.core.schema import Count, NotNegative, Number, Positive, Table, error_context
from fepost.materials.material import Chaboche, Material
from fepost.plasticity import law as hardening
from fepost.view.charts import Panel, Series
from fepost_readers.errors import InputError

_HALVINGS = 3  # of the default offset, for a test that reverses before it
_SCAN, _REFINED_SCAN = 40, 10  # thresholds tried. With refinement, each is a fit of the record


class Options(Table):
    data: Data
    reference_stress: Positive | None = None
    offset: Annotated[Positive, Field(lt=0.01)] | None = None
    tensile_terms: Annotated[Count, Field(ge=1, le=3)] = 1
    linear: bool = True
    domain_terms: Annotated[Count, Field(ge=1, le=2)] = 1
    threshold: NotNegative | None = None
    mean_stresses: Data | None = None
    strain_ratio: Number = 0.0
    cycles: Annotated[Count, Field(ge=1, le=10_000)] = 100
    refine: bool = True

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.threshold is not None and self.mean_stresses:
            raise ValueError("give threshold, or mean_stresses to fit it to, and not both.")
        if self.strain_ratio == 1:
            raise ValueError("strain_ratio cannot be 1.")
        return self


def _layout(options: Options, domains: Domains) -> Layout:
    return Layout(domains.grow, options.tensile_terms, options.linear, options.domain_terms)


def _domains(record: Record, options: Options) -> Domains:
    """For a refinement they are only a start, so any offset that the test reaches will do."""
    domains = measure(record, options.reference_stress, options.offset)
    for _ in range(_HALVINGS if options.refine and not options.offset else 0):
        if domains.skipped and len(domains.levels) < unloadings_needed(_layout(options, domains)):
            domains = measure(record, options.reference_stress, domains.offset / 2)
    return domains


def _domain_panel(domains: Domains, keys: dict[str, Any]) -> Panel:
    """The lines are those of a tensile test without unloadings."""
    strain, _, _, radius, centre = np.array(domains.levels).T
    flow = np.linspace(0, 1.05 * domains.tensile[0].max(), 1000)
    law = Chaboche(**keys["chaboche"])
    x, size, middle = 100 * flow, hardening.radius(law, flow), hardening.backstress(law, flow)
    series = [
        Series(100 * domains.tensile[0], domains.tensile[1], "", "points", 0),
        Series(x, size + middle, "tensile curve", "line", 0),
        Series(100 * strain, radius, "", "points", 1),
        Series(x, size, "radius", "line", 1),
        Series(100 * strain, centre, "", "points", 2),
        Series(x, middle, "centre", "line", 2),
    ]
    return Panel(
        "Plastic strain, %", "Stress, MPa", series, "Elastic domain (lines: no unloadings)"
    )


def _threshold(
    law: PairedLaw | Refinement, options: Options, files: Files
) -> tuple[Constant, dict, list[Panel]]:
    if not options.threshold and not options.mean_stresses:
        return given(0), {}, []
    most = min(law.layout.sizes(law.values()))
    if (options.threshold or 0) >= most:
        raise InputError(
            f"the threshold must be below {most:.4g} MPa, where the compensating terms saturate."
        )
    if not options.mean_stresses:
        return given(options.threshold or 0), {}, []
    table = files.open(options.mean_stresses, relaxation.ROLES, "mean_stresses")
    tests = relaxation.Relaxation(table, options.strain_ratio, options.cycles)
    best = tests.best_threshold(law.material, most, _REFINED_SCAN if options.refine else _SCAN)
    record = {
        "mean_stress_rms_error": tests.misfit(law.material(best.value)),
        "mean_stress_rms_error_without_threshold": tests.misfit(law.material(0)),
    }
    return best, record, [tests.panel(law.material, best.value)]


def fit(options: Options, known: Material, files: Files) -> Outcome:
    record = read_record(files, options.data, "data", known.young)
    check_virgin(record)
    with error_context(record.label):
        domains = _domains(record, options)
        sequential = identify(domains, _layout(options, domains), known.young)
        law = Refinement(record, sequential) if options.refine else sequential
    threshold, relaxed, panels = _threshold(law, options, files)
    if isinstance(law, Refinement):
        constants, warnings = law.finish(threshold)
        judged = values_of(constants)
        advice = 'Try more terms, another threshold, or kind = "chaboche".'
    else:
        constants, warnings, judged = law.constants(threshold.value), [], law.values()
        advice = (
            "The offset hides early yielding, and reverse flow lowers the tensile curve. Try"
            " refine = true, or a smaller offset."
        )
        if domains.skipped:
            warnings.append(
                f"{domains.skipped} unloadings end before the offset line and are left out."
            )
    constants |= {name: threshold for name in constants if "threshold" in name}
    keys, replay = nested(values_of(constants)), Replay.of(record, False, 6000)
    model = replay.model(keys)
    warnings += undetermined(
        constants, "Add unloadings at small plastic strains, or fit fewer terms."
    )
    warnings += replay.warnings(replay.model(nested(judged)), advice)
    if known.young and abs(domains.young / known.young - 1) > 0.05:
        warnings.append(f"The record's modulus is {domains.young:.0f} MPa, not {known.young:g}.")
    misfit = replay.misfit(model)["rms_error"]
    quality = f"The law follows the whole record within {misfit:.3g} MPa (root mean square)."
    if relaxed:
        quality += f" The mean stresses are off by {relaxed['mean_stress_rms_error']:.3g} MPa."
    summary = {
        "rms_error": misfit,
        "procedure": law.layout.name,
        "sequential": sequential.values(),
        "sequential_procedure": sequential.layout.name,
        "offset": domains.offset,
        "threshold": threshold.value,
        "levels": [level._asdict() for level in domains.levels],
        **relaxed,
    }
    whole = Panel("Strain, %", "Stress, MPa", replay.series(model, 0), "Measured and fitted")
    panels = [whole, _domain_panel(domains, keys), *panels]
    return Outcome(keys, constants, quality, summary, warnings, panels)
