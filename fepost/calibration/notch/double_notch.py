"""Fit a critical distance and an intrinsic fatigue limit to two notches, in mode I or mode III.

At their fatigue strengths, both notches have the same normal stress at the critical distance L:

    normal stress, averaged over 2 L (line method) or taken at L / 2 (point method) = limit

The source is Appendix A of Benedetti et al., Int. J. Fatigue 156 (2022) 106703.
"""

from collections.abc import Sequence
from functools import partial
from typing import Literal

from fepost.calibration.fit_result import FitResult, MaterialKeys
from fepost.calibration.inputs import FitInputs
from fepost.calibration.limits import drop_stale_constants
from fepost.calibration.notch.elastic_predictor import ElasticPredictor, Parametrisation
from fepost.calibration.notch.fit_by_life import fit_by_life
from fepost.calibration.notch.inversion import InverseProblem
from fepost.calibration.notch.job_builder import TestJobBuilder
from fepost.calibration.notch.search import Unknown
from fepost.calibration.notch.strength_tests import StrengthOptions, StrengthTest
from fepost.materials.material import Material
from fepost_readers.errors import InputError

_NAMES_BY_MODE = {1: ("axial_limit", "length"), 3: ("torsion_limit", "length_iii")}
_ADVICE = "Each mode needs two specimens, one much sharper than the other."


class Options(StrengthOptions):
    """The further key of the kind "double-notch": the method of averaging."""

    method: Literal["line", "point"] = "line"


def stress_level(name: str) -> Unknown:
    """Return an unknown stress in MPa, to which all strengths are proportional."""
    return Unknown(name, 0.1, 1e4, power=1.0, usual=(100.0, 400.0))


def intrinsic_warnings(tests: Sequence[StrengthTest]) -> list[str]:
    """Return a warning if the constants rest on notched specimens alone."""
    if any(test.is_plain for test in tests):
        return []
    return [
        "These constants are intrinsic: they hold in the small volume at a notch. A plain section"
        " with larger defects is weaker than they say."
    ]


def _problem(builder: TestJobBuilder, mode: int, tests: list[StrengthTest]) -> InverseProblem:
    """Pose the problem of one mode.

    In torsion the largest normal stress equals the shear stress. So the criterion normal-stress
    serves both modes, and it takes either limit as its `axial_limit`.
    """
    if len({test.ratio for test in tests}) > 1:
        raise InputError(f"the tests of mode {'I' * mode} must all have the same load ratio.")
    limit, length = _NAMES_BY_MODE[mode]
    parametrisation = Parametrisation(
        {mode: length}, lambda values: {"axial_limit": values[limit]}, stress_level(limit)
    )
    make_predictor = partial(ElasticPredictor, builder, tests, parametrisation)
    return InverseProblem(tests, (limit, length), make_predictor, _ADVICE)


def fit(options: Options, known: Material, inputs: FitInputs) -> FitResult:
    """Fit each mode that has tests. A limit goes into the material only if it is at R = -1."""
    builder = TestJobBuilder(options, known, inputs, "normal-stress", {}, options.method)

    def problems_of(tests: Sequence[StrengthTest]) -> list[InverseProblem]:
        for test in tests:
            if len(test.modes) > 1:
                raise InputError(f'{test.label}: a combined test needs kind = "multiaxial".')
        groups = {mode: [test for test in tests if mode in test.modes] for mode in _NAMES_BY_MODE}
        return [_problem(builder, mode, group) for mode, group in groups.items() if group]

    def to_material(
        values: dict[str, float], tests: list[StrengthTest]
    ) -> tuple[MaterialKeys, list[str]]:
        distances = {}
        limits = {}
        warnings = intrinsic_warnings(tests)
        ratio_by_mode = {test.modes[0]: test.ratio for test in tests}
        for mode, ratio in ratio_by_mode.items():
            limit, length = _NAMES_BY_MODE[mode]
            distances[length.replace("length", options.method)] = values[length]
            if ratio == -1:
                limits[limit] = values[limit]
            else:
                warnings.append(
                    f"The fitted {limit} is at R = {ratio:g}, so only the length is stored."
                )
        keys, stale_warnings = drop_stale_constants(
            known, {"critical_distance": distances, **limits}
        )
        return keys, warnings + stale_warnings

    return fit_by_life(builder, problems_of, to_material, "The lengths are for normal-stress only.")
