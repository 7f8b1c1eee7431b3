"""A critical distance and an intrinsic limit from two notches, for mode I and for mode III.

At that distance both notches have the same mean normal stress: Benedetti et al. (2022), Appendix A.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Literal

from fepost.calibration.data import Files
from fepost.calibration.limits import with_limits
from fepost.calibration.notch.inversion import Problem
from fepost.calibration.notch.job_builder import TestJobBuilder
from fepost.calibration.notch.lives import fit_lives
from fepost.calibration.notch.search import Unknown, Values
from fepost.calibration.notch.strengths import Keys, Strength, StrengthOptions
from fepost.calibration.notch.tabulated import Form, Tabulated
from fepost.calibration.outcome import Outcome
from fepost.materials.material import Material
from fepost_readers.errors import InputError

_NAMES = {1: ("axial_limit", "length"), 3: ("torsion_limit", "length_iii")}
_ADVICE = "Each mode needs two specimens, one much sharper than the other."


class Options(StrengthOptions):
    method: Literal["line", "point"] = "line"


def stress_level(name: str) -> Unknown:
    return Unknown(name, 0.1, 1e4, power=1.0, usual=(100.0, 400.0))


def about_intrinsic(tests: Sequence[Strength]) -> list[str]:
    text = (
        "These constants are intrinsic: they hold in the small volume at a notch. A plain section"
        " with larger defects is weaker than they say."
    )
    return [] if any(test.is_plain for test in tests) else [text]


def _normal_limit(name: str, values: Values) -> Keys:
    """In torsion the largest normal stress equals the shear, so one criterion serves both modes."""
    return {"axial_limit": values[name]}


def _problem(rig: TestJobBuilder, mode: int, tests: list[Strength]) -> Problem:
    if len({test.ratio for test in tests}) > 1:
        raise InputError(f"the tests of mode {'I' * mode} must all have the same load ratio.")
    limit, length = _NAMES[mode]
    form = Form({mode: length}, partial(_normal_limit, limit), stress_level(limit))
    return Problem(tests, (limit, length), partial(Tabulated, rig, tests, form), _ADVICE)


def _pose(rig: TestJobBuilder, tests: Sequence[Strength]) -> list[Problem]:
    for test in tests:
        if len(test.modes) > 1:
            raise InputError(f'{test.label}: a combined test needs kind = "multiaxial".')
    groups = {mode: [test for test in tests if test.modes == (mode,)] for mode in _NAMES}
    return [_problem(rig, mode, group) for mode, group in groups.items() if group]


def _store(
    rig: TestJobBuilder, values: dict[str, float], tests: Sequence[Strength]
) -> tuple[Keys, list[str]]:
    lengths, limits, warnings = {}, {}, about_intrinsic(tests)
    for mode, ratio in {test.modes[0]: test.ratio for test in tests}.items():
        limit, length = _NAMES[mode]
        lengths[length.replace("length", rig.method)] = values[length]
        if ratio == -1:
            limits[limit] = values[limit]
        else:
            warnings.append(
                f"{limit} is at R = {ratio:g} here, so the material takes only the length."
            )
    stored, stale = with_limits(rig.known, {"critical_distance": lengths, **limits})
    return stored, warnings + stale


def fit(options: Options, known: Material, files: Files) -> Outcome:
    rig = TestJobBuilder(options, known, files, "normal-stress", {}, options.method)
    outcome = fit_lives(rig, partial(_pose, rig), partial(_store, rig))
    return replace(outcome, quality=f"{outcome.quality} The lengths are for normal-stress only.")
