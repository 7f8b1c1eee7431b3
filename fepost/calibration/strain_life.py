"""The constants of Manson, Coffin and Basquin, with life as the dependent variable.

strain amplitude = strength / young (2N)^b + ductility (2N)^c
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from fepost.calibration.data import Data, Files, Measured
from fepost.calibration.life_tests import ROLES, LifeTests, read_tests
from fepost.calibration.outcome import Constant, Outcome, fitted, undetermined
from fepost.core.schema import NotNegative, Table
from fepost.materials.material import Material
from fepost.view.charts import Panel, Series
from fepost_readers.errors import InputError
from fepost_readers.source import Array

_FEWEST, _FEW = 3, 6  # tests on a line: needed, and below which its scatter means little


class Options(Table):
    data: Data
    least_plastic_strain: NotNegative = 5e-4


@dataclass(frozen=True)
class _Line:
    """amplitude = coefficient (2N)^exponent"""

    coefficient: Constant
    exponent: Constant
    scatter: float  # the standard deviation of log10 life

    def at(self, reversals: Array | float) -> Array:
        return self.coefficient.value * np.asarray(reversals) ** self.exponent.value


def _line(amplitude: Array, reversals: Array, name: str, hint: str = "") -> _Line:
    if len(amplitude) < _FEWEST:
        raise InputError(
            f"the {name} line needs {_FEWEST} broken specimens, and has {len(amplitude)}.{hint}"
        )
    x, y = np.log(amplitude), np.log(reversals)
    if np.ptp(x) < 0.05:
        raise InputError(f"the tests on the {name} line all have nearly the same amplitude.")
    slope, intercept = np.polyfit(x, y, 1)
    if slope > -0.1:
        raise InputError(f"life does not fall as the {name} strain rises. Check the columns.")
    deviation = np.sqrt(np.sum((y - intercept - slope * x) ** 2) / (len(x) - 2))
    squares, at_one = np.sum((x - x.mean()) ** 2), -intercept / slope
    relative = deviation / -slope * np.sqrt(1 / len(x) + (at_one - x.mean()) ** 2 / squares)
    coefficient = fitted(np.exp(at_one), np.exp(at_one) * relative)
    exponent = fitted(1 / slope, deviation / np.sqrt(squares) / slope**2)
    return _Line(coefficient, exponent, float(deviation / np.log(10)))


def _rows(table: Measured, chosen: Array) -> list[int]:
    return [table.table.row_number(index) for index in np.flatnonzero(chosen).tolist()]


def _warnings(table: Measured, tests: LifeTests, is_small: Array, least: float) -> list[str]:
    def listed(chosen: Array) -> str:
        return f"row{'s' * int(chosen.sum() > 1)} {', '.join(map(str, _rows(table, chosen)))}"

    notes, broke = [], ~tests.ran_out
    if tests.ran_out.any():
        notes.append(f"Run-outs are left out of both lines: {listed(tests.ran_out)}.")
    if is_small.any():
        notes.append(
            f"Plastic strains below {least:g} are left out of the plastic line: {listed(is_small)}."
        )
    longest = broke & (tests.reversals == tests.reversals.max())
    if not table.has("runout") and (longest.sum() > 1 or tests.reversals.max() % 1e6 == 0):
        notes.append(
            f"The longest life ({listed(longest)}) looks like a run-out, but counts as a failure."
            " Mark run-outs in a column named runout."
        )
    if (count := (broke & ~is_small).sum()) < _FEW:
        notes.append(f"The plastic line rests on {count} tests: its scatter says little.")
    return notes + table.about_unused()


def _panel(tests: LifeTests, elastic: _Line, plastic: _Line, small: Array, factor: float) -> Panel:
    def total(reversals: Array) -> Array:
        return 100 * (elastic.at(reversals) + plastic.at(reversals))

    lives, broke = tests.reversals, ~tests.ran_out
    x = np.geomspace(lives.min() / 2, 2 * lives.max(), 200)
    floor = min(tests.elastic.min(), tests.plastic[broke & ~small].min()) / 4
    shown, strain = plastic.at(x) > floor, 100 * (tests.elastic + tests.plastic)
    band = f"life within a factor of {factor:.2g}"
    series = [
        Series(x, total(x), "total", "line", 0),
        Series(x, total(x * factor), band, "band", 0, total(x / factor)),
        Series(x, 100 * elastic.at(x), "elastic", "dashed", 2),
        Series(x[shown], 100 * plastic.at(x[shown]), "plastic", "dashed", 1),
        Series(lives[broke], strain[broke], "", "points", 0),
        Series(lives[broke], 100 * tests.elastic[broke], "", "points", 2),
        Series(lives[broke & ~small], 100 * tests.plastic[broke & ~small], "", "points", 1),
    ]
    for chosen, values, label, group in (
        (tests.ran_out, strain, "run-out", 0),
        (small & (tests.plastic > floor), 100 * tests.plastic, "left out", 1),
    ):
        series += [Series(lives[chosen], values[chosen], label, "open", group)] * int(chosen.any())
    return Panel("Reversals to failure, 2N", "Strain amplitude, %", series, "", True, True)


def _scatter(tests: LifeTests, elastic: _Line, plastic: _Line) -> float:
    """The standard deviation of log10 life about the whole curve, at the total strain."""

    def excess(decades: float, strain: float) -> float:
        return float(elastic.at(10.0**decades) + plastic.at(10.0**decades) - strain)

    strains, broke = tests.elastic + tests.plastic, ~tests.ran_out
    ends = -20, 200
    predicted = [
        brentq(excess, *ends, args=(s,)) if excess(ends[0], s) > 0 > excess(ends[1], s) else ends[1]
        for s in strains[broke]
    ]
    misses = np.log10(tests.reversals[broke]) - predicted
    return float(np.sqrt(misses @ misses / (len(misses) - 2)))


def fit(options: Options, known: Material, files: Files) -> Outcome:
    table, least = files.open(options.data, ROLES, "data"), options.least_plastic_strain
    tests = read_tests(table, known.young)
    broke, young = ~tests.ran_out, tests.young.value
    is_small = broke & ((tests.plastic < least) | (tests.plastic <= 0))
    elastic = _line(tests.elastic[broke], tests.reversals[broke], "elastic")
    used = broke & ~is_small
    hint = f" Those below least_plastic_strain = {least:g} do not count."
    plastic = _line(tests.plastic[used], tests.reversals[used], "plastic", hint)
    value, error, status = elastic.coefficient
    constants = {
        "strength": Constant(young * value, error and young * error, status),
        "b": elastic.exponent,
        "ductility": plastic.coefficient,
        "c": plastic.exponent,
    }
    b, c = elastic.exponent.value, plastic.exponent.value
    if c > 1.2 * b:
        raise InputError(
            f"the plastic line (c = {c:.3g}) is hardly steeper than the elastic one (b = {b:.3g})."
            " Check the columns."
        )
    keys = {"young": young, "strain_life": {name: each.value for name, each in constants.items()}}
    warnings = undetermined(constants, "Add tests over a wider range of amplitudes.")
    warnings += _warnings(table, tests, is_small, least)
    scatter, lives = _scatter(tests, elastic, plastic), tests.reversals[broke] / 2
    factor = 10 ** (2 * scatter)
    record = {
        "scatter": {"total": scatter, "elastic": elastic.scatter, "plastic": plastic.scatter},
        "tests": {"elastic": int(broke.sum()), "plastic": int(used.sum())},
        "run_out_rows": _rows(table, tests.ran_out),
        "negligible_plastic_rows": _rows(table, is_small),
        "cycles": [float(lives.min()), float(lives.max())],
        "transition_cycles": (plastic.coefficient.value / value) ** (1 / (b - c)) / 2,
    }
    quality = (
        f"This is the median curve, from {lives.min():,.0f} to {lives.max():,.0f} cycles. Two"
        f" standard deviations are a factor of {factor:.2g} in life."
    )
    panel = _panel(tests, elastic, plastic, is_small, factor)
    return Outcome(keys, {"young": tests.young, **constants}, quality, record, warnings, [panel])
