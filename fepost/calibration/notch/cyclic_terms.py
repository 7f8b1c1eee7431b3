"""Strengths by M2 and M3, from the energies of a few cyclic solves of each test.

One solve gives the four energies for all radii, and they hold for any weights. Further amplitudes
are solved where the fit comes to rest.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Self

import numpy as np
from scipy.interpolate import PchipInterpolator

from fepost.assessment.cyclic_energy import TERMS
from fepost.calibration.notch.job_builder import TestJobBuilder
from fepost.calibration.notch.search import Unknown, Values
from fepost.calibration.notch.strengths import Keys, Strength
from fepost.criteria.energy import m3_weights
from fepost.pipeline.pipeline import assess_job
from fepost.specimens.specimen import Collapse
from fepost_readers.errors import InputError
from fepost_readers.source import Array

_FIRST = (0.76, 0.88, 1.0, 1.13)  # amplitudes, over the measured strength
_WIDEST, _NEAR = 1.16, 1.03  # ratios of amplitudes: between solves, and from a root to one
_FINE = 4  # steps of the scan between two solves
_FARTHEST = 3.0  # times the measured strength, which stands in where there is no root
_RADII = 7
_SAME = 2e-4  # of a root
_MARGIN = 0.01  # of the utilisation, by which a peak must pass 1 to count in full


class _Energies:
    """Of one test, by amplitude and radius. Beyond the solves they grow with the load's square."""

    def __init__(self, rig: TestJobBuilder, test: Strength, radii: Array, keys: Keys) -> None:
        self._rig, self.test, self._keys = rig, test, keys
        self._radii = radii[:1] if test.is_plain else radii
        self.solved: dict[float, Array] = {}
        self.collapse, self.gain, self._shift = _FARTHEST * test.value, 1.0, 1.0
        is_uniform = test.is_plain and test.modes == (1,)
        self.steps = {"steps": 1} if is_uniform else {}

    def start(self) -> Self:
        for share in _FIRST:
            self.solve(share * self.test.value)
        return self

    def solve(self, amplitude: float) -> Self:
        test, rig, own = self.test, self._rig, self.test.origin["specimen"]
        mesh = {"element_size": rig.element_size(test)} if len(self._radii) > 1 else {}
        lengths = [{"radius": radius} for radius in self._radii.tolist()]
        try:
            with rig.job(
                test, amplitude, self._keys, lengths, specimen=self.steps | mesh | own
            ) as run:
                results = assess_job(run).assessments
        except Collapse:
            if not self.solved:
                raise
            self.collapse = min(self.collapse, amplitude)
            return self
        terms = [[result.points[0].values[term] for term in TERMS] for result in results]
        self.solved[amplitude] = np.array(terms, float) / amplitude**2
        if len(self.solved) > 1:
            self._interpolate()
        return self

    def _interpolate(self) -> None:
        nodes = np.array(sorted(self.solved))
        steps = np.arange(_FINE * (len(nodes) - 1) + 1) / _FINE
        fine = np.interp(steps, np.arange(len(nodes)), nodes)
        table = PchipInterpolator(nodes, [self.solved[node] for node in nodes])(fine)
        self._squares = np.array([0.0, *fine, _FARTHEST * max(self.test.value, fine[-1])]) ** 2
        table = np.concatenate([table[:1], table, table[-1:]]).transpose(1, 2, 0)
        table[:, :2] = np.log(np.maximum(table[:, :2], 1e-300))
        self._at: Callable[[Array], Array] = lambda _: table
        if len(self._radii) > 1:
            self._at = PchipInterpolator(np.log(self._radii), table)

    def utilisation(self, values: Values, credited: bool = True) -> Array:
        """(candidates, amplitudes)."""
        if len(self.solved) < 2:
            raise InputError(f"{self.test.label}: the specimen collapses below its strength.")
        v, ratio = {name: np.reshape(x, (-1, 1)) for name, x in values.items()}, self.test.ratio
        if "beta" in v:
            delta, beta = np.ones(1), v["beta"]
        else:
            betas = [v[f"beta{n}"] for n in range(1, 5)]
            delta, beta = m3_weights(ratio, (v["delta1"], v["delta2"]), betas)
        if not credited:
            delta, beta = np.maximum(delta, 0.0), np.maximum(beta, 0.0)
        of_range, at_max, loop, before = self._at(np.log(v["radius"][:, 0])).swapaxes(0, 1)
        total = np.exp(at_max + v["alpha"] * (of_range - at_max)) + delta * loop + beta * before
        return self.gain * total * self._squares / v["strength"]

    def lowest_root(self, values: Values) -> Array:
        levels = self.utilisation(values)
        fails, rows = levels >= 1.0, np.arange(len(levels))
        after = np.maximum(fails.argmax(axis=1), 1)
        low, high = levels[rows, after - 1], levels[rows, after]
        share = (1 - low) / np.maximum(high - low, 1e-300)
        square = np.interp(after - 1 + share, np.arange(len(self._squares)), self._squares)
        return np.minimum(np.where(fails.any(axis=1), np.sqrt(square), np.inf), self.collapse)

    def firm_root(self, values: Values) -> Array:
        """The mean of the lowest roots for limits from 1 to 1 + `_MARGIN`.

        The lowest root jumps as a peak sinks below 1, and a fit would come to rest on that edge,
        where another mesh finds only the upper root. This mean moves steadily, and earlier.
        """
        excess = (np.maximum.accumulate(self.utilisation(values), axis=1) - 1) / _MARGIN
        share = np.clip(excess, 0.0, 1.0)  # of those limits that are passed
        rise, area = np.diff(excess), np.diff(share**2 / 2 + np.maximum(excess - 1, 0.0))
        passed = np.where(rise > 1e-6, area / np.maximum(rise, 1e-6), share[:, 1:])
        square = (1 - passed) @ np.diff(self._squares) / (1 + _MARGIN / 2)
        return np.minimum(self._shift * np.sqrt(np.maximum(square, 0.0)), self.collapse)

    def align(self, values: Values) -> bool:
        """Where the utilisation crosses 1 cleanly, make the two roots one. False if they were."""
        shift = float(self.lowest_root(values)[0] / self.firm_root(values)[0])
        if is_apart := _SAME < abs(shift - 1) < _MARGIN / 2:
            self._shift *= shift
        return is_apart

    def wanted(self, values: Values) -> float | None:
        """An amplitude to solve: where a lower root may hide, at the root, or where it turns."""
        root, nodes = float(self.lowest_root(values)[0]), np.array(sorted(self.solved))
        if self.utilisation(values, credited=False)[0, 1] > 1.0:
            return float(nodes[0] / _WIDEST)
        root = min(root, nodes[-1] * _WIDEST, (nodes[-1] + self.collapse) / 2)
        loads, levels = np.sqrt(self._squares[1:-1]), self.utilisation(values)[0, 1:-1]
        falls = loads[1:][(np.diff(levels) < 0) & (loads[1:] < _WIDEST * root)]
        ends = nodes[np.searchsorted(nodes, falls[:1] * (1 - 1e-9))[:, None] - [1, 0]]
        new = (
            a for a in (root, *ends.mean(axis=1)) if abs(np.log(nodes / a)).min() > np.log(_NEAR)
        )
        return next(map(float, new), None)

    def about_roots(self, values: Values) -> list[str]:
        fails = self.utilisation(values)[0] >= 1.0
        if not fails.any() or self.lowest_root(values)[0] >= self.collapse:
            return ["the criterion has no root below collapse, or three times the strength."]
        if len(turns := np.flatnonzero(np.diff(fails))) == 1:
            return []
        again = np.sqrt(self._squares[turns[1]])
        return [
            f"the criterion has several roots: it holds again from roughly {again:.3g} MPa. The fit"
            " is to the lowest."
        ]


class CyclicTerms:
    tolerance = 3e-3

    def __init__(
        self,
        rig: TestJobBuilder,
        tests: Sequence[Strength],
        unknowns: Sequence[Unknown],
        keys: Callable[[Values], Keys],
        fixed: Values,
    ) -> None:
        for test in tests:
            if "model" in test.origin:
                raise InputError(
                    f"{test.label}: M2 and M3 solve each test, so it needs a specimen."
                )
            if test.ratio > 1:
                raise InputError(f"{test.label}: a wholly compressive cycle does no damage.")
        self.tests, self.unknowns, self._rig, self._keys = tests, unknowns, rig, keys
        (radius,) = (each for each in unknowns if each.is_length)
        radii = np.geomspace(radius.low, radius.high, _RADII)
        radii = np.array([fixed["radius"]]) if "radius" in fixed else radii
        trial = {each.name: 0.0 for each in unknowns} | {"alpha": 0.5, "strength": 1, "radius": 1}
        fresh = (_Energies(rig, test, radii, keys({**trial, **fixed})) for test in tests)
        self._energies = rig.map(_Energies.start, fresh)

    def predict(self, values: Values) -> Array:
        return np.column_stack([each.firm_root(values) for each in self._energies])

    def refine(self, values: Values) -> bool:
        wanted = {n: load for n, e in enumerate(self._energies) if (load := e.wanted(values))}
        solved = self._rig.map(lambda n: self._energies[n].solve(wanted[n]), wanted)
        for index, each in zip(wanted, solved, strict=True):
            self._energies[index] = each
        return bool(wanted) or sum(each.align(values) for each in self._energies) > 0

    def _check(self, values: Values, each: _Energies) -> tuple[float, list[str]]:
        """The utilisation of a real run at the root, and its warnings."""
        test, root = each.test, float(each.lowest_root(values)[0])
        if root < each.collapse:
            with suppress(Collapse):
                keys, specimen = self._keys(values), each.steps | test.origin["specimen"]
                record, notes = self._rig.assess(test, root, keys, {}, specimen=specimen)
                return record["utilisation"], notes
        return 1.0, []

    def confirm(self, values: Values) -> tuple[Array, list[list[str]]]:
        found, warnings = self._rig.map(partial(self._check, values), self._energies), []
        for each, (utilisation, notes) in zip(self._energies, found, strict=True):
            each.gain *= float(np.clip(utilisation, 0.5, 2.0))
            warnings.append(notes + each.about_roots(values))
        return np.concatenate([each.lowest_root(values) for each in self._energies]), warnings
