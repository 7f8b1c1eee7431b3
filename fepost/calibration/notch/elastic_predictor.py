"""Predict strengths from elastic stress, as splines of the length and the criterion's constants.

The stress is averaged once for each length, on a fixed mesh. Full runs then correct what that mesh
and the splines miss.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from scipy.interpolate import NdBSpline, make_interp_spline

from fepost.assessment.assessment import Assessment
from fepost.assessment.evaluation import criterion_evaluator
from fepost.assessment.samplers import AveragingSampler
from fepost.calibration.fit_result import MaterialKeys
from fepost.calibration.notch.job_builder import TestJobBuilder
from fepost.calibration.notch.search import Unknown, UnknownValues
from fepost.calibration.notch.strength_tests import StrengthTest
from fepost.loads.stress_history import StressHistory
from fepost_readers.errors import InputError
from fepost_readers.source import Array

# The numbers of points through which the splines pass.
_LENGTHS_PER_DECADE = 7
_WEIGHT_COUNT = 21
_LEVEL_COUNT = 5

_SHORTEST_LENGTH = 2e-3  # mm
_PATH_REACHES = {"line": 2.0, "point": 0.5, "depth": 1.0}  # for a length of 1. A volume's is 1
# The deepest reach, as a share of the thinnest wall.
_MAX_PATH_REACH = 0.45
_MAX_VOLUME_REACH = 0.15
_MESHING_REACH = 4  # in elements: with this reach, a specimen keeps the mesh of its own shape


@dataclass(frozen=True)
class Parametrisation:
    """The unknowns that stand for a criterion's constants, and for the averaging lengths.

    All strengths grow with the `level`. The `weight` is a pure number that balances the
    criterion's terms.
    """

    length_names: Mapping[int, str]  # the unknown that is the length of each mode, 1 and 3
    material_keys: Callable[[UnknownValues], MaterialKeys]
    level: Unknown | None = None
    weight: Unknown | None = None
    level_affects_mean_stress: bool = False  # under a mean stress it is more than a factor

    def trial_keys(self, level: float, weight: float | None) -> MaterialKeys:
        """Return the keys of the material for a level and a weight, as far as it has them."""
        pairs = (self.level, level), (self.weight, weight)
        return self.material_keys({unknown.name: value for unknown, value in pairs if unknown})


def _spline(axes: Mapping[Unknown, Any], table: Array) -> Callable[[UnknownValues], Array]:
    """Return the cubic spline through a table that has one axis for each of these unknowns.

    Below its lowest level and above its highest, it keeps the value that it has there.
    """
    if not axes:
        return lambda values: table
    knots = []
    coefficients = table
    for index, (unknown, axis) in enumerate(axes.items()):
        along_axis = make_interp_spline(unknown.coordinate(axis), coefficients, axis=index)
        coefficients = np.moveaxis(along_axis.c, 0, index)
        knots.append(along_axis.t)
    spline = NdBSpline(tuple(knots), np.ascontiguousarray(coefficients), 3)

    def evaluate(values: UnknownValues) -> Array:
        coordinates = []
        for unknown, axis in axes.items():
            value = values[unknown.name]
            if unknown.power:
                value = np.clip(value, axis[0], axis[-1])
            coordinates.append(unknown.coordinate(value))
        return spline(np.column_stack(coordinates))

    return evaluate


class ElasticPredictor:
    """The `Predictor` for every criterion that works on elastic stress."""

    tolerance = 2e-4

    def __init__(
        self,
        builder: TestJobBuilder,
        tests: Sequence[StrengthTest],
        parametrisation: Parametrisation,
    ) -> None:
        self.tests = tests
        self._builder = builder
        self._parametrisation = parametrisation
        self._corrections = np.ones(len(tests))  # the strength of a full run over the spline's
        self._trial_level = min(300.0, (builder.known.ultimate or 600) / 2)
        self._reach = _PATH_REACHES.get(builder.method, 1.0)

        longest = min(builder.map(self._longest_length, tests))
        self._longest = longest if np.isfinite(longest) else 1.0
        default_range = min(_SHORTEST_LENGTH, self._longest / 1e3), self._longest
        low, high = builder.options.lengths or default_range
        if low >= self._longest:
            raise InputError(
                f"lengths above {self._longest:.3g} mm reach too deep into these specimens."
            )
        high = min(high, self._longest)
        self._lengths = np.geomspace(low, high, 4 + int(_LENGTHS_PER_DECADE * np.log10(high / low)))
        self._length_unknowns = {
            mode: Unknown(name, low, high, is_length=True)
            for mode, name in parametrisation.length_names.items()
        }
        self.unknowns: Sequence[Unknown] = [
            *filter(None, (parametrisation.weight, parametrisation.level)),
            *dict.fromkeys(self._length_unknowns.values()),
        ]
        self._splines = [_spline(axes, table) for axes, table in builder.map(self._tabulate, tests)]

    def _lengths_of(self, test: StrengthTest) -> list[Unknown]:
        """Return the lengths that a test's strength depends on: none, one, or one per mode."""
        if test.is_plain:
            return []
        return list(dict.fromkeys(self._length_unknowns[mode] for mode in test.modes))

    def _read(self, test: StrengthTest) -> Assessment:
        """Solve or read a test, and return its assessment, ready to be averaged."""
        builder = self._builder
        weight = self._parametrisation.weight
        keys = self._parametrisation.trial_keys(self._trial_level, weight.high if weight else None)
        length = _MESHING_REACH * (builder.element_size(test) or _SHORTEST_LENGTH) / self._reach
        with builder.prepare(test, test.strength, keys, [{builder.method_keys[0]: length}]) as job:
            job.read_unit_stresses()
        return job.assessments[0]

    def _longest_length(self, test: StrengthTest) -> float:
        """Return the longest length that a test's wall allows. A plain bar sets no limit."""
        sampler = self._read(test).sampler
        if not isinstance(sampler, AveragingSampler):
            return np.inf
        share = _MAX_PATH_REACH if self._builder.method in _PATH_REACHES else _MAX_VOLUME_REACH
        return share * sampler.thinnest_wall() / self._reach

    def _averaged_history(self, test: StrengthTest) -> StressHistory:
        """Return a test's stress for all lengths.

        The points run over the length of mode I, then over that of mode III if the test has both,
        and fastest over the assessed places.
        """
        assessment = self._read(test)
        if not isinstance(assessment.sampler, AveragingSampler):
            return assessment.history_of(0)
        unit_stresses = assessment.sampler.sample_lengths(
            self._builder.method_keys[0],
            self._lengths.tolist(),
            by_mode=len(self._lengths_of(test)) == 2,
        )
        return assessment.loads.superpose(unit_stresses)

    def _tabulate(self, test: StrengthTest) -> tuple[dict[Unknown, Any], Array]:
        """Return the axes and the table of a test's strength, divided by the level's power."""
        builder = self._builder
        parametrisation = self._parametrisation
        history = self._averaged_history(test)
        axes: dict[Unknown, Any] = {}
        levels = [self._trial_level]
        if parametrisation.level and parametrisation.level_affects_mean_stress and test.ratio != -1:
            (ultimate,) = builder.known.need("ultimate")
            levels = np.geomspace(ultimate / 10, ultimate, _LEVEL_COUNT).tolist()
            axes[parametrisation.level] = levels
        weights: list[float | None] = [None]
        if parametrisation.weight:
            weights = np.linspace(
                parametrisation.weight.low, parametrisation.weight.high, _WEIGHT_COUNT
            ).tolist()
            axes[parametrisation.weight] = weights
        axes |= dict.fromkeys(self._lengths_of(test), self._lengths)

        power = parametrisation.level.power if parametrisation.level else 0.0
        factors = []
        for level, weight in product(levels, weights):
            material = builder.material(parametrisation.trial_keys(level, weight))
            evaluator = criterion_evaluator(builder.criterion, material, builder.criterion_options)
            factors.append(evaluator.evaluate(history).safety_factor / level**power)
        table = test.strength * np.reshape(factors, (*map(len, axes.values()), -1)).min(axis=-1)
        if not np.isfinite(table).all():
            raise InputError(
                f"{test.label}: {builder.criterion} gives no strength for this test, as it finds"
                " no damage or no stress there."
            )
        return axes, table

    def predict(self, values: UnknownValues) -> Array:
        level = self._parametrisation.level
        factor = values[level.name] ** level.power if level else 1.0
        count = np.size(values[self.unknowns[0].name])
        strengths = [np.broadcast_to(factor * spline(values), count) for spline in self._splines]
        return np.column_stack(strengths) * self._corrections

    def refine(self, values: UnknownValues) -> bool:
        return False

    def _full_run(self, values: UnknownValues, test: StrengthTest) -> tuple[float, list[str]]:
        """Return a test's strength and warnings from the pipeline."""
        pairs = zip(self._builder.method_keys, self._lengths_of(test), strict=False)
        lengths = {key: values[unknown.name] for key, unknown in pairs}
        keys = self._parametrisation.material_keys(values)
        record, warnings = self._builder.assess(test, test.strength, keys, lengths)
        if any(length > self._longest / 2 for length in lengths.values()):
            warnings.append(
                "the length spans much of the section, so it may not hold for other parts."
            )
        return test.strength * record["safety_factor"], warnings

    def confirm(self, values: UnknownValues) -> tuple[Array, list[list[str]]]:
        runs = self._builder.map(partial(self._full_run, values), self.tests)
        strengths = np.array([strength for strength, _ in runs])
        self._corrections *= np.maximum(strengths, 1e-6) / np.maximum(self.predict(values)[0], 1e-6)
        return strengths, [warnings for _, warnings in runs]
