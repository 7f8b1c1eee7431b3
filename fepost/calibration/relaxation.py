"""The common threshold of compensating terms, from the mean stress that cycling leaves."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar

from fepost.calibration.data import LARGEST_STRAIN, Measured
from fepost.calibration.errors import root_mean_square, standard_errors
from fepost.calibration.outcome import Constant, fitted
from fepost.materials.material import Material
from fepost.plasticity.driver import integrate_uniaxial
from fepost.view.charts import Panel, Series
from fepost_readers.errors import InputError
from fepost_readers.source import Array

ROLES = {"strain_amplitude": (), "mean_stress": (), "mean_strain": ()}

MaterialAt = Callable[[float], dict[str, Any]]
"""The keys of the material that has a threshold."""


class Relaxation:
    """Strain-controlled tests from the virgin state, each with its stabilised mean stress."""

    def __init__(self, tests: Measured, ratio: float, cycles: int) -> None:
        self._amplitude, self._cycles = tests.strain("strain_amplitude"), cycles
        self._measured = tests.stress("mean_stress")
        tests.refuse("strain_amplitude", self._amplitude <= 0, "is not positive")
        cause = 'is too large for a strain. Give its unit, as in units = { strain_amplitude = "%" }'
        tests.refuse("strain_amplitude", self._amplitude > LARGEST_STRAIN, cause)
        self._mean = self._amplitude * (1 + ratio) / (1 - ratio)
        if tests.has("mean_strain"):
            self._mean = tests.strain("mean_strain")
            is_large = abs(self._mean) > LARGEST_STRAIN
            if not tests.unit("mean_strain"):
                tests.refuse(
                    "mean_strain", is_large, cause.replace("strain_amplitude", "mean_strain")
                )
        if len(self._measured) < 2 or not self._mean.any():
            raise InputError(f"{tests.table.source}: needs two tests or more, with a mean strain.")

    def _model(self, keys: dict[str, Any], amplitude: Array, mean: Array) -> Array:
        swing = np.where(mean < 0, -amplitude, amplitude)
        strain = mean[:, None] + swing[:, None] * np.tile([1, -1], self._cycles)
        return integrate_uniaxial(Material(**keys), strain).stress[:, -2:].mean(axis=1)

    def _residuals(self, keys: dict[str, Any]) -> Array:
        return self._model(keys, self._amplitude, self._mean) - self._measured

    def misfit(self, keys: dict[str, Any]) -> float:
        return root_mean_square(self._residuals(keys))

    def best_threshold(self, material: MaterialAt, most: float, scan: int) -> Constant:
        """Near the best of ``scan`` thresholds up to ``most``."""

        def misfit(threshold: float) -> float:
            return self.misfit(material(threshold))

        grid = np.linspace(0, 0.99 * most, scan)
        at = int(np.argmin([misfit(each) for each in grid]))
        bounds = grid[max(at - 1, 0)], grid[min(at + 1, scan - 1)]
        step = 1e-3 * most
        best = minimize_scalar(misfit, bounds=bounds, options={"xatol": step / 4}).x
        residuals = self._residuals(material(best))
        slope = (self._residuals(material(best + step)) - residuals) / step
        error = standard_errors(slope[:, None], residuals, most)[0]
        return fitted(best, error if grid[-1] - best > step else np.inf, most / 10)

    def panel(self, material: MaterialAt, threshold: float) -> Panel:
        ratios, amplitude, mean = self._mean / self._amplitude, self._amplitude, self._mean
        series = [Series(100 * amplitude, self._measured, "measured", "points", 0)]
        if is_curve := bool(np.ptp(ratios) < 1e-6):
            amplitude = np.linspace(0.5 * amplitude.min(), 1.1 * amplitude.max(), 100)
            mean = ratios[0] * amplitude
        for label, each, group in (("with the threshold", threshold, 0), ("without", 0.0, 1)):
            model = self._model(material(each), amplitude, mean)
            series.append(
                Series(100 * amplitude, model, label, "line" if is_curve else "open", group)
            )
        title = f"Mean stress in cycle {self._cycles}"
        return Panel("Strain amplitude, %", "Stress, MPa", series, title)
