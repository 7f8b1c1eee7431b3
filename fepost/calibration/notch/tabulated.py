"""Elastic strengths against the averaging length and a criterion's constants, as splines.

The means are taken once on a fixed mesh. Real runs then take out what that mesh and the splines
miss.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from scipy.interpolate import NdBSpline, make_interp_spline

from fepost.assessment.evaluation import criterion_evaluator
from fepost.assessment.samplers import AveragingSampler
from fepost.calibration.notch.job_builder import TestJobBuilder
from fepost.calibration.notch.search import Unknown, Values
from fepost.calibration.notch.strengths import Keys, Strength
from fepost.criteria.point_results import Evaluator
from fepost.loads.stress_history import StressHistory
from fepost_readers.errors import InputError
from fepost_readers.source import Array

_IN_A_DECADE, _SHAPES, _LEVELS = 7, 21, 5  # points of the splines
_SHORTEST = 2e-3  # mm
_PATH, _VOLUME = 0.45, 0.15  # the deepest reach, as a share of the wall
_REACHES = {"line": 2.0, "point": 0.5, "depth": 1.0}  # of the paths, for a length of 1
_PROBE = 4  # elements: a reach that leaves a specimen its own mesh
_DEEP = "the length spans much of the section, so it may not hold for other parts."


@dataclass(frozen=True)
class Form:
    """A criterion's constants as a ``level``, with which all strengths grow, and a ``shape``."""

    lengths: Mapping[int, str]  # the unknown that each mode takes
    keys: Callable[[Values], Keys]  # of the material
    level: Unknown | None = None
    shape: Unknown | None = None
    level_shifts_mean: bool = False  # under a mean stress it is more than a factor


class _Probe:
    """One test, read and ready to be averaged."""

    def __init__(self, rig: TestJobBuilder, test: Strength, keys: Keys) -> None:
        self._key, self._reach = rig.takes[0], _REACHES.get(rig.method, 1.0)
        self._share = _PATH if rig.method in _REACHES else _VOLUME
        length = _PROBE * (rig.element_size(test) or _SHORTEST) / self._reach
        with rig.job(test, test.value, keys, [{self._key: length}]) as run:
            run.read_unit_stresses()
        (self._assessment,) = run.assessments

    def longest(self) -> float:
        if not isinstance(sampler := self._assessment.sampler, AveragingSampler):
            return np.inf
        return self._share * sampler.thinnest_wall() / self._reach

    def cycles(self, lengths: Array, axes: int) -> StressHistory:
        """By the length of mode I, that of mode III if there are two axes, and the place."""
        if not isinstance(sampler := self._assessment.sampler, AveragingSampler):
            return self._assessment.history_of(0)
        return self._assessment.loads.superpose(
            sampler.sample_lengths(self._key, lengths.tolist(), by_mode=axes == 2)
        )


def _spline(axes: Mapping[Unknown, Any], table: Array) -> Callable[[Values], Array]:
    """Below its lowest level and above its highest, it stays as it is there."""
    if not axes:
        return lambda values: table
    knots = []
    for number, (unknown, axis) in enumerate(axes.items()):
        line = make_interp_spline(unknown.coordinate(axis), table, axis=number)
        table = np.moveaxis(line.c, 0, number)
        knots.append(line.t)
    spline = NdBSpline(tuple(knots), np.ascontiguousarray(table), 3)

    def at(values: Values) -> Array:
        held = {
            u: np.clip(values[u.name], axis[0], axis[-1]) for u, axis in axes.items() if u.power
        }
        return spline(np.column_stack([u.coordinate(held.get(u, values[u.name])) for u in axes]))

    return at


class Tabulated:
    tolerance = 2e-4

    def __init__(self, rig: TestJobBuilder, tests: Sequence[Strength], form: Form) -> None:
        self.tests, self._rig, self._form, self._gains = tests, rig, form, np.ones(len(tests))
        self._level = min(300.0, (rig.known.ultimate or 600) / 2)
        longest = min(rig.map(self._longest, tests))
        longest = longest if np.isfinite(longest) else 1.0
        low, high = rig.options.lengths or (min(_SHORTEST, longest / 1e3), longest)
        if low >= longest:
            raise InputError(f"lengths above {longest:.3g} mm reach too deep into these specimens.")
        high, self._deep = min(high, longest), longest / 2
        self._lengths = np.geomspace(low, high, 4 + int(_IN_A_DECADE * np.log10(high / low)))
        names = dict.fromkeys(form.lengths.values())
        self.unknowns: Sequence[Unknown] = [
            *filter(None, (form.shape, form.level)),
            *(Unknown(name, low, high, is_length=True) for name in names),
        ]
        self._names = [
            [] if test.is_plain else list(dict.fromkeys(form.lengths[m] for m in test.modes))
            for test in tests
        ]
        self._splines = [_spline(*each) for each in rig.map(self._tabulate, range(len(tests)))]

    def _probe(self, test: Strength) -> _Probe:
        shape = self._form.shape
        return _Probe(self._rig, test, self._trial(self._level, shape.high if shape else None))

    def _longest(self, test: Strength) -> float:
        return self._probe(test).longest()

    def _trial(self, level: float, shape: float | None) -> Keys:
        pairs = (self._form.level, level), (self._form.shape, shape)
        return self._form.keys({unknown.name: value for unknown, value in pairs if unknown})

    def _prepare(self, level: float, shape: float | None) -> Evaluator:
        material = self._rig.material(self._trial(level, shape))
        return criterion_evaluator(self._rig.criterion, material, self._rig.criterion_options)

    def _tabulate(self, index: int) -> tuple[dict[Unknown, Any], Array]:
        test, names = self.tests[index], self._names[index]
        form, cycles = self._form, self._probe(test).cycles(self._lengths, len(names))
        levels, shapes, axes = [self._level], list[float | None]([None]), {}
        if form.level and form.level_shifts_mean and test.ratio != -1:
            (ultimate,) = self._rig.known.need("ultimate")
            levels = axes[form.level] = np.geomspace(ultimate / 10, ultimate, _LEVELS).tolist()
        if form.shape:
            shapes = axes[form.shape] = np.linspace(
                form.shape.low, form.shape.high, _SHAPES
            ).tolist()
        axes |= {
            each: self._lengths for name in names for each in self.unknowns if each.name == name
        }
        power = form.level.power if form.level else 0.0
        factors = [
            self._prepare(level, shape).evaluate(cycles).safety_factor / level**power
            for level, shape in product(levels, shapes)
        ]
        table = test.value * np.reshape(factors, (*map(len, axes.values()), -1)).min(axis=-1)
        if not np.isfinite(table).all():
            raise InputError(
                f"{test.label}: {self._rig.criterion} gives no strength for this test, as it finds"
                " no damage or no stress there."
            )
        return axes, table

    def predict(self, values: Values) -> Array:
        level = self._form.level
        factor = values[level.name] ** level.power if level else 1.0
        count = np.size(values[self.unknowns[0].name])
        found = [np.broadcast_to(factor * spline(values), count) for spline in self._splines]
        return np.column_stack(found) * self._gains

    def refine(self, values: Values) -> bool:
        return False

    def _check(self, values: Values, index: int) -> tuple[float, list[str]]:
        test, names = self.tests[index], self._names[index]
        lengths = {key: values[n] for key, n in zip(self._rig.takes, names, strict=False)}
        record, notes = self._rig.assess(test, test.value, self._form.keys(values), lengths)
        is_deep = any(each > self._deep for each in lengths.values())
        return test.value * record["safety_factor"], notes + [_DEEP] * is_deep

    def confirm(self, values: Values) -> tuple[Array, list[list[str]]]:
        found = self._rig.map(partial(self._check, values), range(len(self.tests)))
        strengths = np.array([strength for strength, _ in found])
        self._gains *= np.maximum(strengths, 1e-6) / np.maximum(self.predict(values)[0], 1e-6)
        return strengths, [notes for _, notes in found]
