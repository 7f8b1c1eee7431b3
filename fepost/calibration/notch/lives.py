"""One fit for each life of a table of strengths, and what the user gets of them."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from fepost.calibration.errors import root_mean_square
from fepost.calibration.notch import panels
from fepost.calibration.notch.inversion import Inversion, Problem
from fepost.calibration.notch.job_builder import TestJobBuilder
from fepost.calibration.notch.strengths import Keys, Strength, read_strengths
from fepost.calibration.outcome import Constant, Outcome, undetermined
from fepost.core.schema import error_context
from fepost_readers.errors import InputError

Pose = Callable[[Sequence[Strength]], list[Problem]]
"""The independent problems that the tests of one life make."""

Store = Callable[[dict[str, float], Sequence[Strength]], tuple[Keys, list[str]]]
"""Keys of the material and warnings, from the constants and their tests."""


def _constants(parts: list[Inversion]) -> dict[str, Constant]:
    return {name: each for part in parts for name, each in part.constants.items()}


def _record(parts: list[Inversion]) -> Keys:
    drawn = [(name, part.draws) for part in parts for name in part.constants if part.draws]
    return {
        "tests": [record for part in parts for record in part.test_records()],
        "sum_of_squares": sum(part.squares for part in parts),
        "other_roots": [root for part in parts for root in part.roots[1:]],
        "intervals": {name: draws.interval(name) for name, draws in drawn},
    }


def _warnings(parts: list[Inversion]) -> list[str]:
    advice = "Add tests whose notches and load ratios differ more."
    return [text for part in parts for text in part.warnings] + undetermined(
        _constants(parts), advice
    )


def _quality(parts: list[Inversion], life: float | None) -> str:
    errors = [record["error_percent"] for part in parts for record in part.test_records()]
    miss = root_mean_square(np.array(errors))
    text = f"Real runs miss the {len(errors)} strengths by {miss:.2f} % (root mean square)."
    if not any(part.search.spare for part in parts):
        text = "No test is left over to check the fit."
    return (f"The material is for {life:.4g} cycles. " if life else "") + text


def _chosen_life(wanted: float | None, lives: list[float | None]) -> float | None:
    if wanted and lives != [None] and wanted not in lives:
        listed = ", ".join(f"{life:g}" for life in lives)
        raise InputError(f"fit.life: the table has no tests at {wanted:g} cycles, but at {listed}.")
    return wanted if wanted in lives else lives[-1]


def fit_lives(rig: TestJobBuilder, pose: Pose, store: Store) -> Outcome:
    """The material is for the longest life, unless the fit names another."""
    options, (tests, warnings) = rig.options, read_strengths(rig.options, rig.files)
    lives = sorted({test.life for test in tests}, key=lambda life: life or 0.0)
    chosen, fits = _chosen_life(options.life, lives), {}
    for life in sorted(lives, key=lambda life: life != chosen):
        place, generator = (
            f"At {life:g} cycles" if len(lives) > 1 else "",
            np.random.default_rng(options.seed),
        )
        try:
            with error_context(place):
                problems = pose([test for test in tests if test.life == life])
                fits[life] = [Inversion(each, options.draws, generator) for each in problems]
        except InputError as error:
            if life == chosen:
                raise
            warnings.append(f"{error} That life is left out.")
            continue
        warnings += [f"{place}: {text}" if place else text for text in _warnings(fits[life])]
    parts, life = fits[chosen], chosen or options.life
    constants = _constants(parts)
    values = {name: each.value for name, each in constants.items()}
    keys, notes = store(values, [test for part in parts for test in part.tests])
    if life and rig.known.sn and rig.known.sn.knee_cycles != life:
        notes.append(
            f"sn counts lives from {rig.known.sn.knee_cycles:g} cycles, but these constants are for"
            f" {life:g}. Lives will be wrong until knee_cycles agrees."
        )
    record, pictures = {"life": life, **_record(parts)}, panels.of_fit(parts)
    outcome = Outcome(keys, constants, _quality(parts, life), record, warnings + notes, pictures)
    if len(lives) == 1:
        return outcome
    by_life = {float(life or 0): _constants(fits[life]) for life in lives if life in fits}
    record["lives"] = [
        {"life": life, "constants": {n: c._asdict() for n, c in found.items()}}
        | _record(fits[life])
        for life, found in by_life.items()
    ]
    return replace(outcome, panels=[*pictures, panels.against_life(by_life, constants)])
