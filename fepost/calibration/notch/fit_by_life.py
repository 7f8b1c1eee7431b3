"""Fit the tests of each life in a table of strengths on their own, and collect the results."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from fepost.calibration.fit_result import (
    Constant,
    FitResult,
    MaterialKeys,
    undetermined_warnings,
    values_of,
)
from fepost.calibration.notch.inversion import InverseProblem, Inversion
from fepost.calibration.notch.job_builder import TestJobBuilder
from fepost.calibration.notch.panels import fit_panels, life_panel
from fepost.calibration.notch.strength_tests import StrengthTest, read_tests
from fepost.calibration.uncertainty import root_mean_square
from fepost.core.schema import error_context
from fepost_readers.errors import InputError

_ADVICE = "Add tests whose notches and load ratios differ more."


def _constants(inversions: list[Inversion]) -> dict[str, Constant]:
    return {name: constant for each in inversions for name, constant in each.constants.items()}


def _details(inversions: list[Inversion]) -> dict[str, Any]:
    """Return the keys of fit.json that describe the fit at one life."""
    return {
        "tests": [record for each in inversions for record in each.test_records()],
        "sum_of_squares": sum(each.sum_of_squares for each in inversions),
        "other_roots": [root for each in inversions for root in each.roots[1:]],
        "intervals": {
            name: each.draws.interval(name)
            for each in inversions
            if each.draws
            for name in each.constants
        },
    }


def _quality(inversions: list[Inversion]) -> str:
    if not any(each.search.degrees_of_freedom for each in inversions):
        return "No test is left over to check the fit."
    errors = [record["error_percent"] for each in inversions for record in each.test_records()]
    rms_error = root_mean_square(np.array(errors))
    return f"The fit misses the {len(errors)} strengths by {rms_error:.2f} % (root mean square)."


def _choose_life(requested: float | None, lives: list[float | None]) -> float | None:
    """Return the requested life, or else the longest. A table without lives has just None."""
    if requested and lives != [None] and requested not in lives:
        listed = ", ".join(f"{life:g}" for life in lives)
        raise InputError(
            f"fit.life: the table has no tests at {requested:g} cycles. It has tests at {listed}."
        )
    return requested if requested in lives else lives[-1]


def fit_by_life(
    builder: TestJobBuilder,
    problems_of: Callable[[Sequence[StrengthTest]], list[InverseProblem]],
    to_material: Callable[[dict[str, float], list[StrengthTest]], tuple[MaterialKeys, list[str]]],
    remark: str,
) -> FitResult:
    """Fit every life. The material is for the longest one, unless the fit names another.

    `problems_of` returns the independent problems that the tests of one life pose. `to_material`
    turns the constants and their tests into keys of the material, and warnings. `remark` ends the
    text on the fit's quality. Any other life whose fit fails is left out, with a warning.
    """
    options = builder.options
    tests, warnings = read_tests(options, builder.inputs)
    lives = sorted({test.life for test in tests}, key=lambda life: life or 0.0)
    chosen = _choose_life(options.life, lives)
    fits = {}
    for life in sorted(lives, key=lambda life: life != chosen):  # the chosen life comes first
        place = f"At {life:g} cycles" if len(lives) > 1 else ""
        generator = np.random.default_rng(options.seed)
        try:
            with error_context(place):
                problems = problems_of([test for test in tests if test.life == life])
                fits[life] = [Inversion(problem, options.draws, generator) for problem in problems]
        except InputError as error:
            if life == chosen:
                raise
            warnings.append(f"{error} That life is left out.")
            continue
        texts = [text for each in fits[life] for text in each.warnings]
        texts += undetermined_warnings(_constants(fits[life]), _ADVICE)
        warnings += [f"{place}: {text}" if place else text for text in texts]

    inversions = fits[chosen]
    constants = _constants(inversions)
    fitted_tests = [test for each in inversions for test in each.tests]
    keys, material_warnings = to_material(values_of(constants), fitted_tests)
    warnings += material_warnings
    quality = f"{_quality(inversions)} {remark}".rstrip()
    material_life = chosen or options.life
    if material_life:
        quality = f"The material is for {material_life:.4g} cycles. {quality}"
        sn = builder.known.sn
        if sn and sn.knee_cycles != material_life:
            warnings.append(
                f"The material's sn counts lives from {sn.knee_cycles:g} cycles, but these"
                f" constants are for {material_life:g}. Lives will be wrong until sn.knee_cycles"
                " agrees."
            )
    details = {"life": material_life, **_details(inversions)}
    panels = fit_panels(inversions)
    if len(lives) > 1:
        by_life = {life: _constants(fits[life]) for life in lives if life and life in fits}
        details["lives"] = [
            {
                "life": life,
                "constants": {name: each._asdict() for name, each in by_life[life].items()},
                **_details(fits[life]),
            }
            for life in by_life
        ]
        panels.append(life_panel(by_life, constants))
    return FitResult(keys, constants, quality, details, warnings, panels)
