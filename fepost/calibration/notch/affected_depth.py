"""Fit the affected depth of a criterion to tests on specimens with a defect or a notch.

At a test's fatigue strength, the criterion is just met at that depth below the surface:

    utilisation of the stress at affected_depth = 1

The method is that of Nasr et al., as a comparative study of C35 steel (2022) describes it.
"""

from collections.abc import Sequence
from functools import partial

from fepost.calibration.fit_result import FitResult
from fepost.calibration.inputs import FitInputs
from fepost.calibration.notch.elastic_predictor import ElasticPredictor, Parametrisation
from fepost.calibration.notch.fit_by_life import fit_by_life
from fepost.calibration.notch.inversion import InverseProblem
from fepost.calibration.notch.job_builder import TestJobBuilder
from fepost.calibration.notch.strength_tests import JobKeys, StrengthOptions, StrengthTest
from fepost.core import plugins
from fepost.materials.material import Material

_DEPTH = "affected_depth"
_ADVICE = "It needs a defect or a notch that lowers the strength."


class Options(StrengthOptions):
    """The further keys of the kind "affected-depth": a criterion, and that criterion's options."""

    criterion: str = "crossland"
    options: JobKeys = {}  # noqa: RUF012


def fit(options: Options, known: Material, inputs: FitInputs) -> FitResult:
    """Fit one depth for all modes. The criterion takes its constants from the known material."""
    criterion = plugins.registered_name(plugins.CRITERIA, options.criterion)
    builder = TestJobBuilder(options, known, inputs, criterion, options.options, "depth")
    parametrisation = Parametrisation({1: _DEPTH, 3: _DEPTH}, lambda values: {})

    def problems_of(tests: Sequence[StrengthTest]) -> list[InverseProblem]:
        make_predictor = partial(ElasticPredictor, builder, tests, parametrisation)
        return [InverseProblem(tests, [_DEPTH], make_predictor, _ADVICE)]

    remark = f"The depth is for {criterion} only."
    return fit_by_life(builder, problems_of, lambda values, _: (values, []), remark)
