"""Weight the stress residuals of a record by the scatter that its noise causes in them."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
from scipy.optimize import nnls

from fepost.calibration.hardening.parameters import to_material_keys
from fepost.calibration.hardening.replay import Replay, model_stresses
from fepost.calibration.uncertainty import root_mean_square
from fepost_readers.source import Array

Weighting = Callable[[Array], Array]
"""A linear map from residuals to weighted residuals."""

_MAX_VARIANCE_RATIO = 25  # between any two rows
_REVERSAL_NOISE_FACTOR = 2  # a reversal is the extreme of noisy rows, and scatters more than one
_MAX_REVERSALS = 200  # each costs a run of the model along the record


def slope_weighting(replays: list[Replay], values: Mapping[str, float]) -> Weighting:
    """Weight each row by the scatter at its slope, for the model with these constants.

    Noise in the strain reaches the stress through the slope, so the steep parts of a loop scatter
    most. The variance is fitted to the squared residuals as a constant plus a multiple of slope^2.
    """
    slopes = []
    squared_residuals = []
    for replay, stress in zip(replays, model_stresses(replays, values), strict=True):
        increments = abs(np.diff(replay.path))
        rows = np.flatnonzero(increments > 1e-9)
        tangent = abs(np.diff(stress))[rows] / increments[rows] / values["young"]
        slopes.append(np.interp(np.arange(len(stress)), rows + 0.5, np.minimum(tangent, 1)))
        squared_residuals.append((stress - replay.stress) ** 2)
    terms = np.concatenate(slopes)[:, None] ** [0, 2]
    variance = terms @ nnls(terms, np.concatenate(squared_residuals))[0] + 1e-12
    weights = np.maximum(variance, variance.max() / _MAX_VARIANCE_RATIO) ** -0.5
    weights /= root_mean_square(weights)
    return lambda residuals: weights * residuals


def reversal_weighting(replay: Replay, values: Mapping[str, float], noise: float) -> Weighting:
    """Weight by slope, and discount a misfit that noise at the reversals would explain.

    That noise shifts a whole unloading, and so hides the little reverse flow at its end. This is
    generalised least squares, with the strain of each reversal as a further source of scatter.
    `noise` is the standard deviation of the measured strain.
    """
    weight_by_slope = slope_weighting([replay], values)
    keys = to_material_keys(values)
    stress = replay.model_stress(keys)
    directions = np.sign(np.diff(replay.path))
    moving_rows = np.flatnonzero(directions)
    reversals = moving_rows[1:][np.diff(directions[moving_rows]) != 0][:_MAX_REVERSALS]
    shifts = np.zeros((len(stress), len(reversals)))  # of the stress, by noise at each reversal
    for column, row in enumerate(reversals):
        path = replay.path.copy()
        path[row] -= directions[row] * _REVERSAL_NOISE_FACTOR * noise
        shift = replace(replay, path=path).model_stress(keys) - stress
        shift[: row + 1] = 0
        shifts[:, column] = weight_by_slope(shift)
    scatter = root_mean_square(weight_by_slope(stress - replay.stress)) + 1e-12
    modes, singular_values, _ = np.linalg.svd(shifts / scatter, full_matrices=False)
    discounts = 1 - 1 / np.hypot(1, singular_values)

    def weighting(residuals: Array) -> Array:
        weighted = weight_by_slope(residuals)
        return weighted - modes @ (discounts * (weighted @ modes))

    return weighting
