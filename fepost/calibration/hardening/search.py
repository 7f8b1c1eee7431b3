"""Least squares on the stress along measured records, with standard errors of the constants."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing
from functools import partial

import numpy as np
from scipy.optimize import OptimizeResult, least_squares

from fepost.calibration.fit_result import Constant
from fepost.calibration.hardening.parameters import DataScales, ParameterSpace
from fepost.calibration.hardening.records import StressStrainRecord
from fepost.calibration.hardening.replay import Replay, model_stresses
from fepost.calibration.hardening.weights import Weighting
from fepost.calibration.uncertainty import parameter_covariance, root_mean_square
from fepost.execution import workers
from fepost_readers.errors import InputError
from fepost_readers.source import Array

_COARSE_ROWS = 400  # of each record
_MIN_ROWS_PER_CONSTANT = 3
_AGREEING_STARTS = 3
_NOISE_DRAWS = 16
_PENALTY = 1e5  # MPa: the residual of constants that leave no elastic domain


def data_scales(records: list[StressStrainRecord], young: float | None) -> DataScales:
    """Measure the magnitudes of the records, and refuse them if they are all but elastic."""
    young = young or float(np.median([record.elastic_slope for record in records]))
    stress = max(max(np.ptp(each.stress) / 2, 0.7 * abs(each.stress).max()) for each in records)
    plastic_at_reversals = [record.plastic_strain(young)[record.reversals] for record in records]
    plastic_range = max(map(np.ptp, plastic_at_reversals))
    if plastic_range < 0.05 * stress / young:
        raise InputError("the records show almost no plastic strain, so there is nothing to fit.")
    accumulated = max(abs(np.diff(plastic)).sum() for plastic in plastic_at_reversals)
    return DataScales(young, stress, plastic_range, accumulated)


def solve(
    space: ParameterSpace,
    replays: list[Replay],
    start: Array,
    weighting: Weighting = np.asarray,
    max_steps: int = 150,
) -> OptimizeResult:
    """Minimise the stress residuals from one start. By default all rows have the same weight."""
    measured = np.concatenate([replay.stress for replay in replays])

    def residuals(vector: Array) -> Array:
        try:
            stress = np.concatenate(model_stresses(replays, space.values(vector)))
        except InputError:
            return np.full(len(measured), _PENALTY)
        return weighting(np.where(np.isnan(stress), _PENALTY, stress - measured))

    return least_squares(
        residuals, start, bounds=space.bounds, diff_step=1e-6, ftol=1e-5, max_nfev=max_steps
    )


class RecordSearch:
    """Searches on a few rows of the records from several starts, and then on many from the best."""

    def __init__(self, records: list[StressStrainRecord], rows_per_branch: int = 8) -> None:
        self._records = records
        self._coarse_replays = [
            Replay.of(record, max(_COARSE_ROWS, rows_per_branch * len(record.reversals)))
            for record in records
        ]
        self.replays = list(map(Replay.of, records))

    def coarse_fit(self, space: ParameterSpace, starts: Iterable[Array]) -> OptimizeResult:
        """Try one start after another until enough agree on the lowest misfit, and return that."""
        row_count = sum(len(replay.path) for replay in self.replays)
        if row_count < _MIN_ROWS_PER_CONSTANT * len(space.free):
            raise InputError(
                f"{row_count} rows are too few for {len(space.free)} constants, which need"
                f" {_MIN_ROWS_PER_CONSTANT} each. Fit fewer terms."
            )
        ranked = []
        task = partial(solve, space, self._coarse_replays, max_steps=30)
        with closing(workers.current().map(task, starts)) as solutions:
            for solution in solutions:
                ranked.append(solution)
                ranked.sort(key=lambda each: each.cost)
                if sum(each.cost < 1.002 * ranked[0].cost for each in ranked) >= _AGREEING_STARTS:
                    break
        return ranked[0]

    def final_fit(
        self, space: ParameterSpace, start: Array, weighting: Weighting
    ) -> tuple[dict[str, Constant], list[str]]:
        """Return the constants with their errors, and a warning if the search did not converge."""
        solution = solve(space, self.replays, start, weighting)
        warnings = []
        if not solution.success:
            warnings.append("The search ended before it had converged. Fit fewer terms.")
        # One more step gives the Jacobian for the terms in their final order.
        solution = solve(space, self.replays, space.sort_terms(solution.x), weighting, max_steps=1)
        covariance = parameter_covariance(solution.jac, solution.fun, space.scales.stress)

        # Noise at a reversal shifts the whole branch after it, which the residuals do not show.
        values = space.values(solution.x)
        max_noise = 4 * root_mean_square(solution.fun) / values["young"]
        stress_changes = list(map(weighting, self._stress_changes_by_noise(values, max_noise)))
        shifts = np.linalg.pinv(solution.jac) @ np.transpose(stress_changes)
        covariance += shifts @ shifts.T / _NOISE_DRAWS
        return space.constants(solution.x, covariance), warnings

    def _stress_changes_by_noise(
        self, values: Mapping[str, float], max_noise: float
    ) -> Iterator[Array]:
        """Yield the change of the model's stress for each fresh draw of the strain's noise."""
        generator = np.random.default_rng(0)
        stress = np.concatenate(model_stresses(self.replays, values))
        for _ in range(_NOISE_DRAWS):
            noisy = [
                Replay.of(each.with_added_noise(generator, max_noise)) for each in self._records
            ]
            yield np.concatenate(model_stresses(noisy, values)) - stress
