"""Predict strengths by the criteria M2 and M3, from the energies of a few cyclic solves.

One solve gives the four energies of the criterion for all radii, and they hold for any weights.
Each test is solved at a few amplitudes, and at further ones where the fit comes to rest.

In this module a "root" is an amplitude at which the utilisation is 1. With a negative weight there
may be several, and the strength is the lowest.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, Self

import numpy as np
from scipy.interpolate import PchipInterpolator

from fepost.assessment.cyclic_energy import TERMS
from fepost.calibration.fit_result import MaterialKeys
from fepost.calibration.notch.job_builder import TestJobBuilder
from fepost.calibration.notch.search import Unknown, UnknownValues
from fepost.calibration.notch.strength_tests import StrengthTest
from fepost.criteria.energy import m3_weights
from fepost.pipeline.pipeline import assess_job
from fepost.specimens.specimen import Collapse
from fepost_readers.errors import InputError
from fepost_readers.source import Array

# Amplitudes as multiples of the measured strength. The largest stands in where there is no root.
_FIRST_AMPLITUDES = (0.76, 0.88, 1.0, 1.13)
_MAX_AMPLITUDE = 3.0
# Ratios of two amplitudes.
_MAX_SOLVE_SPACING = 1.16
_MIN_SOLVE_SPACING = 1.03

_SCAN_STEPS = 4  # between two solves
_RADIUS_COUNT = 7
_ROOT_TOLERANCE = 2e-4  # as a share of a root
_PEAK_MARGIN = 0.01  # by which a peak of the utilisation must pass 1 to count in full as a root


class _TestEnergies:
    """The energies of one test, by amplitude and radius.

    They are interpolated to a scan of amplitudes. Beyond the solved amplitudes, they grow with the
    square of the load.
    """

    def __init__(
        self, builder: TestJobBuilder, test: StrengthTest, radii: Array, trial_keys: MaterialKeys
    ) -> None:
        self.test = test
        self._builder = builder
        self._trial_keys = trial_keys  # a job needs constants, but they change no energy
        self._radii = radii[:1] if test.is_plain else radii
        self._solved: dict[float, Array] = {}  # (radii, terms) by amplitude, over its square
        self._collapse = _MAX_AMPLITUDE * test.strength  # or the lowest amplitude that collapsed
        self._smooth_root_factor = 1.0
        self.correction = 1.0  # a factor on the utilisation, from full runs
        is_uniform = test.is_plain and test.modes == (1,)  # then one step is exact
        self._specimen_defaults = {"steps": 1} if is_uniform else {}

    def solve_first_amplitudes(self) -> Self:
        for share in _FIRST_AMPLITUDES:
            self.solve(share * self.test.strength)
        return self

    def solve(self, amplitude: float) -> Self:
        """Add the energies at an amplitude. Return self, as this may run on a worker's copy."""
        defaults: dict[str, Any] = dict(self._specimen_defaults)
        if len(self._radii) > 1:
            defaults["element_size"] = self._builder.element_size(self.test)
        radii = [{"radius": radius} for radius in self._radii.tolist()]
        try:
            with self._builder.prepare(
                self.test, amplitude, self._trial_keys, radii, **defaults
            ) as job:
                results = assess_job(job).assessments
        except Collapse:
            if not self._solved:
                raise
            self._collapse = min(self._collapse, amplitude)
            return self
        energies = [[result.points[0].values[term] for term in TERMS] for result in results]
        self._solved[amplitude] = np.array(energies, float) / amplitude**2
        if len(self._solved) > 1:
            self._interpolate()
        return self

    def _interpolate(self) -> None:
        """Set up the scan of amplitudes, and its energies as a function of the log radius."""
        amplitudes = sorted(self._solved)
        steps = np.arange(_SCAN_STEPS * (len(amplitudes) - 1) + 1) / _SCAN_STEPS
        scan = np.interp(steps, np.arange(len(amplitudes)), amplitudes)
        table = PchipInterpolator(amplitudes, [self._solved[each] for each in amplitudes])(scan)
        # The scan gets two more amplitudes, zero and a very high one.
        highest = _MAX_AMPLITUDE * max(self.test.strength, scan[-1])
        self._squared_scan = np.array([0.0, *scan, highest]) ** 2
        table = np.concatenate([table[:1], table, table[-1:]])
        table = table.transpose(1, 2, 0)  # (radii, terms, scan)
        table[:, :2] = np.log(np.maximum(table[:, :2], 1e-300))  # the two elastic terms
        self._energies_at: Callable[[Array], Array] = lambda _: table
        if len(self._radii) > 1:
            self._energies_at = PchipInterpolator(np.log(self._radii), table)

    def _utilisation(self, values: UnknownValues, negative_weights: bool = True) -> Array:
        """Return the utilisation, of shape (candidates, scan).

        Without `negative_weights`, a plastic term whose weight is negative is left out.
        """
        if len(self._solved) < 2:
            raise InputError(f"{self.test.label}: the specimen collapses below its strength.")
        values = {name: np.reshape(value, (-1, 1)) for name, value in values.items()}
        if "beta" in values:  # M2
            delta = np.ones(1)
            beta = values["beta"]
        else:
            deltas = values["delta1"], values["delta2"]
            betas = [values[f"beta{n}"] for n in range(1, 5)]
            delta, beta = m3_weights(self.test.ratio, deltas, betas)
        if not negative_weights:
            delta = np.maximum(delta, 0.0)
            beta = np.maximum(beta, 0.0)
        energies = self._energies_at(np.log(values["radius"][:, 0]))
        log_range, log_max, plastic_range, plastic_accumulated = energies.swapaxes(0, 1)
        elastic = np.exp(log_max + values["alpha"] * (log_range - log_max))
        total = elastic + delta * plastic_range + beta * plastic_accumulated
        return self.correction * total * self._squared_scan / values["strength"]

    def lowest_root(self, values: UnknownValues) -> Array:
        """Return each candidate's lowest root, or the amplitude of collapse if that is lower."""
        utilisation = self._utilisation(values)
        fails = utilisation >= 1.0
        first_failing = np.maximum(fails.argmax(axis=1), 1)
        candidates = np.arange(len(utilisation))
        below = utilisation[candidates, first_failing - 1]
        above = utilisation[candidates, first_failing]
        position = first_failing - 1 + (1 - below) / np.maximum(above - below, 1e-300)
        squared_root = np.interp(position, np.arange(len(self._squared_scan)), self._squared_scan)
        root = np.where(fails.any(axis=1), np.sqrt(squared_root), np.inf)
        return np.minimum(root, self._collapse)

    def smooth_root(self, values: UnknownValues) -> Array:
        """Return the mean of the lowest roots for all limits from 1 to 1 + `_PEAK_MARGIN`.

        The lowest root jumps as a peak sinks below 1, and a fit would come to rest on that edge,
        where another mesh finds only the upper root. This mean moves steadily, and earlier.
        """
        excess = (np.maximum.accumulate(self._utilisation(values), axis=1) - 1) / _PEAK_MARGIN
        passed = np.clip(excess, 0.0, 1.0)  # the share of those limits that has been passed
        # Its mean over each step of the scan is its integral over the excess, divided by the rise.
        integral = np.diff(passed**2 / 2 + np.maximum(excess - 1, 0.0))
        rise = np.diff(excess)
        mean_passed = np.where(rise > 1e-6, integral / np.maximum(rise, 1e-6), passed[:, 1:])
        squared_root = (1 - mean_passed) @ np.diff(self._squared_scan) / (1 + _PEAK_MARGIN / 2)
        root = self._smooth_root_factor * np.sqrt(np.maximum(squared_root, 0.0))
        return np.minimum(root, self._collapse)

    def align_roots(self, values: UnknownValues) -> bool:
        """Scale the smooth root to the lowest one, where the utilisation crosses 1 cleanly.

        Return whether anything has changed.
        """
        ratio = float(self.lowest_root(values)[0] / self.smooth_root(values)[0])
        is_needed = _ROOT_TOLERANCE < abs(ratio - 1) < _PEAK_MARGIN / 2
        if is_needed:
            self._smooth_root_factor *= ratio
        return is_needed

    def next_amplitude(self, values: UnknownValues) -> float | None:
        """Return an amplitude that still needs a solve, or None.

        It lies below all solves if a lower root may hide there. Otherwise it is the root, or else
        the middle of the two solves between which the utilisation begins to fall.
        """
        root = float(self.lowest_root(values)[0])
        solved = np.array(sorted(self._solved))
        if self._utilisation(values, negative_weights=False)[0, 1] > 1.0:
            return float(solved[0] / _MAX_SOLVE_SPACING)
        root = min(root, solved[-1] * _MAX_SOLVE_SPACING, (solved[-1] + self._collapse) / 2)
        proposals = [root]
        step_ends = np.sqrt(self._squared_scan[2:-1])
        is_falling = np.diff(self._utilisation(values)[0, 1:-1]) < 0
        falling_at = step_ends[is_falling & (step_ends < _MAX_SOLVE_SPACING * root)]
        if len(falling_at):
            above = np.searchsorted(solved, falling_at[0] * (1 - 1e-9))
            proposals.append((solved[above - 1] + solved[above]) / 2)
        for amplitude in proposals:
            if abs(np.log(solved / amplitude)).min() > np.log(_MIN_SOLVE_SPACING):
                return float(amplitude)
        return None

    def full_run(self, keys: MaterialKeys, values: UnknownValues) -> tuple[float, list[str]]:
        """Return the pipeline's utilisation and warnings at the root, or 1 if there is no root."""
        root = float(self.lowest_root(values)[0])
        if root < self._collapse:
            with suppress(Collapse):
                record, warnings = self._builder.assess(
                    self.test, root, keys, {}, **self._specimen_defaults
                )
                return record["utilisation"], warnings
        return 1.0, []

    def root_warnings(self, values: UnknownValues) -> list[str]:
        """Return a warning if the criterion has no root, or several."""
        fails = self._utilisation(values)[0] >= 1.0
        if not fails.any() or self.lowest_root(values)[0] >= self._collapse:
            return ["the criterion has no root below collapse, or below three times the strength."]
        crossings = np.flatnonzero(np.diff(fails))
        if len(crossings) == 1:
            return []
        second_root = np.sqrt(self._squared_scan[crossings[1]])
        return [
            f"the criterion has several roots: it is met again from roughly {second_root:.3g} MPa."
            " The fit is to the lowest root."
        ]


class CyclicPredictor:
    """The `Predictor` for M2 and M3. `material_keys` turns values of the unknowns into keys."""

    tolerance = 3e-3

    def __init__(
        self,
        builder: TestJobBuilder,
        tests: Sequence[StrengthTest],
        unknowns: Sequence[Unknown],
        material_keys: Callable[[UnknownValues], MaterialKeys],
        fixed: UnknownValues,
    ) -> None:
        for test in tests:
            if test.model:
                raise InputError(
                    f"{test.label}: M2 and M3 solve each test, so it needs a specimen, not a file."
                )
            if test.ratio > 1:
                raise InputError(f"{test.label}: a wholly compressive cycle does no damage.")
        self.tests = tests
        self.unknowns = unknowns
        self._builder = builder
        self._material_keys = material_keys
        if "radius" in fixed:
            radii = np.array([fixed["radius"]])
        else:
            (radius,) = (each for each in unknowns if each.is_length)
            radii = np.geomspace(radius.low, radius.high, _RADIUS_COUNT)
        trial = {each.name: 0.0 for each in unknowns} | {"alpha": 0.5, "strength": 1, "radius": 1}
        trial_keys = material_keys({**trial, **fixed})
        unsolved = (_TestEnergies(builder, test, radii, trial_keys) for test in tests)
        self._energies = builder.map(_TestEnergies.solve_first_amplitudes, unsolved)

    def predict(self, values: UnknownValues) -> Array:
        return np.column_stack([each.smooth_root(values) for each in self._energies])

    def refine(self, values: UnknownValues) -> bool:
        amplitudes = [each.next_amplitude(values) for each in self._energies]
        pending = {index: amplitude for index, amplitude in enumerate(amplitudes) if amplitude}
        solved = self._builder.map(
            lambda index: self._energies[index].solve(pending[index]), pending
        )
        for index, energies in zip(pending, solved, strict=True):
            self._energies[index] = energies
        if pending:
            return True
        were_aligned = [each.align_roots(values) for each in self._energies]
        return any(were_aligned)

    def confirm(self, values: UnknownValues) -> tuple[Array, list[list[str]]]:
        keys = self._material_keys(values)
        runs = self._builder.map(lambda each: each.full_run(keys, values), self._energies)
        warnings = []
        for energies, (utilisation, run_warnings) in zip(self._energies, runs, strict=True):
            energies.correction *= float(np.clip(utilisation, 0.5, 2.0))
            warnings.append(run_warnings + energies.root_warnings(values))
        return np.concatenate([each.lowest_root(values) for each in self._energies]), warnings
