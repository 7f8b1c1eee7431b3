"""Fit a hardening curve by a sum of saturating terms and, optionally, a straight line.

hardening = sum of saturation (1 - exp(-rate strain)) + slope strain
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.optimize import least_squares, nnls

from fepost.calibration.fit_result import Constant, fitted_constant
from fepost.calibration.uncertainty import parameter_covariance
from fepost_readers.source import Array


@dataclass(frozen=True)
class SaturatingTerm:
    """A backstress or a Voce term along a monotonic curve."""

    saturation: Constant  # in MPa
    rate: Constant
    initial_slope: Constant  # saturation x rate


def fit_terms(
    strain: Array, hardening: Array, count: int, linear: bool, stress_scale: float
) -> tuple[list[SaturatingTerm], Constant | None]:
    """Return `count` terms, fastest first, and the slope of the line if `linear`.

    None of them is negative. Only the rates are searched for, as the rest is linear least squares.
    `stress_scale` is the magnitude of the stresses from which `hardening` was taken.
    """
    bounds = np.log([0.3 / strain.max(), 10 / max(strain.min(), 1e-4 * strain.max())])

    def design_matrix(log_rates: Array) -> Array:
        columns = [-np.expm1(-rate * strain) for rate in np.exp(log_rates)]
        return np.column_stack([*columns, strain] if linear else columns)

    def residuals(log_rates: Array) -> Array:
        matrix = design_matrix(log_rates)
        return matrix @ nnls(matrix, hardening)[0] - hardening

    grid = map(np.array, combinations(np.linspace(bounds[0], bounds[1], 14)[1:-1], count))
    start = min(grid, key=lambda log_rates: np.linalg.norm(residuals(log_rates)))
    log_rates = np.sort(least_squares(residuals, start, bounds=tuple(bounds)).x)[::-1]
    rates = np.exp(log_rates)
    matrix = design_matrix(log_rates)
    coefficients = nnls(matrix, hardening)[0]  # the saturations, and then the slope

    rate_derivatives = coefficients[:count] * strain[:, None] * np.exp(-rates * strain[:, None])
    jacobian = np.hstack([matrix, rate_derivatives])
    covariance = parameter_covariance(jacobian, residuals(log_rates), stress_scale)
    errors = np.sqrt(np.diag(covariance))
    terms = []
    for index, rate in enumerate(rates):
        saturation = coefficients[index]
        rate_index = len(coefficients) + index
        rate_error = slope_error = np.inf
        if abs(bounds - log_rates[index]).min() > 1e-3 and np.isfinite(errors[rate_index]):
            rate_error = errors[rate_index]
            block = covariance[np.ix_([index, rate_index], [index, rate_index])]
            gradient = np.array([rate, saturation])
            slope_error = np.sqrt(abs(gradient @ block @ gradient))
        term = SaturatingTerm(
            fitted_constant(saturation, errors[index]),
            fitted_constant(rate, rate_error),
            fitted_constant(saturation * rate, slope_error),
        )
        terms.append(term)
    return terms, fitted_constant(coefficients[-1], errors[count]) if linear else None
