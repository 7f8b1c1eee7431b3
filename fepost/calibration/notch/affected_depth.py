"""The depth at which a criterion is just met, in a test at its fatigue strength."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from fepost.calibration.data import Files
from fepost.calibration.notch.inversion import Problem
from fepost.calibration.notch.job_builder import TestJobBuilder
from fepost.calibration.notch.lives import fit_lives
from fepost.calibration.notch.strengths import Keys, Strength, StrengthOptions
from fepost.calibration.notch.tabulated import Form, Tabulated
from fepost.calibration.outcome import Outcome
from fepost.core import plugins
from fepost.materials.material import Material

_NAME = "affected_depth"
_ADVICE = "It needs a defect or a notch that lowers the strength."


class Options(StrengthOptions):
    criterion: str = "crossland"
    options: Keys = {}  # noqa: RUF012


def fit(options: Options, known: Material, files: Files) -> Outcome:
    criterion = plugins.spelling(plugins.CRITERIA, options.criterion)
    rig = TestJobBuilder(options, known, files, criterion, options.options, "depth")
    form = Form({1: _NAME, 3: _NAME}, lambda values: {})

    def pose(tests: Sequence[Strength]) -> list[Problem]:
        return [Problem(tests, [_NAME], partial(Tabulated, rig, tests, form), _ADVICE)]

    outcome = fit_lives(rig, pose, lambda values, _: (dict(values), []))
    return replace(outcome, quality=f"{outcome.quality} The depth is for {criterion} only.")
