"""Least squares on the stress along measured records, with the constants' standard errors."""

from collections.abc import Iterable, Mapping
from contextlib import closing
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from fepost.calibration.errors import covariance, root_mean_square
from fepost.calibration.outcome import Constant
from fepost.calibration.records import Record
from fepost.calibration.replay import Replay, stresses
from fepost.calibration.unknowns import Scales, Unknowns
from fepost.calibration.weights import Weights
from fepost.execution import workers
from fepost_readers.errors import InputError
from fepost_readers.source import Array

_SEARCH_ROWS, _FINAL_ROWS = 400, 6000  # of each record
_ROWS_A_CONSTANT = 3
_AGREEING, _SHAKES = 3, 16
_FAILED = 1e5  # MPa: the residual of constants that leave no elastic domain


def scales_of(records: list[Record], young: float | None) -> Scales:
    young = young or float(np.median([record.slope for record in records]))
    plastic = [(r.strain - r.stress / young)[r.turns] for r in records]
    stress = max(max(np.ptp(r.stress) / 2, 0.7 * abs(r.stress).max()) for r in records)
    widest = max(np.ptp(each) for each in plastic)
    if widest < 0.05 * stress / young:
        raise InputError("the records show next to no plastic strain, so there is nothing to fit.")
    return Scales(young, stress, widest, max(abs(np.diff(each)).sum() for each in plastic))


def _solve(
    unknowns: Unknowns, replays: list[Replay], start: Array, weights: Weights, steps: int
) -> Any:
    measured = np.concatenate([replay.stress for replay in replays])

    def residuals(vector: Array) -> Array:
        try:
            model = np.concatenate(stresses(replays, unknowns.values(vector)))
        except InputError:
            return np.full(len(measured), _FAILED)
        return weights(np.where(np.isnan(model), _FAILED, model - measured))

    return least_squares(
        residuals, start, bounds=unknowns.bounds, diff_step=1e-6, ftol=1e-5, max_nfev=steps
    )


class Search:
    """On a few rows from several starts, and then on many rows from the best."""

    def __init__(self, records: list[tuple[Record, bool]], rows_a_branch: int = 8) -> None:
        """Each record comes with whether it is stabilised."""
        self._records = records
        self._coarse = [
            Replay.of(record, kind, max(_SEARCH_ROWS, rows_a_branch * len(record.turns)))
            for record, kind in records
        ]
        self.replays = [Replay.of(*each, _FINAL_ROWS) for each in records]

    def best(self, unknowns: Unknowns, starts: Iterable[Array]) -> Any:
        """From one start after another, until enough of them agree on the lowest misfit."""
        rows, count = sum(len(replay.path) for replay in self.replays), len(unknowns.free)
        if rows < _ROWS_A_CONSTANT * count:
            raise InputError(
                f"{rows} rows are too few for {count} constants, which need"
                f" {_ROWS_A_CONSTANT} each. Fit fewer terms."
            )
        found: list[Any] = []
        task = partial(_solve, unknowns, self._coarse, weights=np.asarray, steps=30)
        with closing(workers.current().map(task, starts)) as solutions:
            for solution in solutions:
                found = sorted([*found, solution], key=lambda each: each.cost)
                if len(found) >= _AGREEING and found[_AGREEING - 1].cost < 1.002 * found[0].cost:
                    break
        return found[0]

    def polish(self, unknowns: Unknowns, start: Array, weights: Weights, steps: int = 150) -> Any:
        return _solve(unknowns, self.replays, start, weights, steps)

    def finish(
        self, unknowns: Unknowns, start: Array, weights: Weights
    ) -> tuple[dict[str, Constant], list[str]]:
        """The constants, and a warning if they had not come to rest."""
        best, unsettled = self.polish(unknowns, start, weights), []
        if not best.success:
            unsettled.append("The search had not settled when it ended. Fit fewer terms.")
        best = self.polish(unknowns, unknowns.in_order(best.x), weights, 1)
        values = unknowns.values(best.x)
        most_noise = 4 * root_mean_square(best.fun) / values["young"]
        changes = [weights(each) for each in self._tip_noise(values, most_noise)]
        shifts = np.linalg.pinv(best.jac) @ np.transpose(changes)
        spread = covariance(best.jac, best.fun, unknowns.scales.stress)
        return unknowns.constants(best.x, spread + shifts @ shifts.T / _SHAKES), unsettled

    def _tip_noise(self, values: Mapping[str, float], most: float) -> list[Array]:
        """Noise at a reversal shifts the whole branch after it, which the residuals do not show.

        Each item is the change of the stresses with another draw of the strain's noise.
        """
        random, still = np.random.default_rng(0), np.concatenate(stresses(self.replays, values))
        shaken = (
            [Replay.of(r.shaken(random, most), kind, _FINAL_ROWS) for r, kind in self._records]
            for _ in range(_SHAKES)
        )
        return [np.concatenate(stresses(each, values)) - still for each in shaken]
