"""The misfit of a least-squares fit, and the covariance of its parameters."""

import numpy as np

from fepost_readers.source import Array

# As a share of the data's scale. Exact data must not make every constant look certain.
_MIN_SCATTER = 1e-4
_MAX_AUTOCORRELATION = 0.98


def parameter_covariance(jacobian: Array, residuals: Array, data_scale: float) -> Array:
    """Return the covariance of the parameters, from a Jacobian of shape (residuals, parameters).

    It is huge along any combination of parameters that has no effect on the residuals.
    Neighbouring residuals that are correlated count as fewer independent ones.
    """
    count, parameter_count = jacobian.shape
    if count <= parameter_count:
        return np.diag(np.full(parameter_count, np.inf))
    sum_of_squares = float(residuals @ residuals)
    autocorrelation = residuals[1:] @ residuals[:-1] / (sum_of_squares or 1)
    autocorrelation = np.clip(autocorrelation, 0, _MAX_AUTOCORRELATION)
    variance = max(sum_of_squares / (count - parameter_count), (_MIN_SCATTER * data_scale) ** 2)
    column_norms = np.maximum(np.linalg.norm(jacobian, axis=0), 1e-30)
    _, singular_values, directions = np.linalg.svd(jacobian / column_norms, full_matrices=False)
    inverse = directions.T / np.maximum(singular_values, 1e-12) / column_norms[:, None]
    return variance * (1 + autocorrelation) / (1 - autocorrelation) * inverse @ inverse.T


def root_mean_square(values: Array) -> float:
    return float(np.sqrt(np.mean(np.square(values))))
