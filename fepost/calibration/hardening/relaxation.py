"""Fit the threshold of a law's pairs to the mean stress that remains after strain cycling."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize_scalar

from fepost.calibration.fit_result import Constant, fitted_constant
from fepost.calibration.hardening.parameters import to_material_keys
from fepost.calibration.inputs import MAX_STRAIN, MeasuredTable
from fepost.calibration.uncertainty import parameter_covariance, root_mean_square
from fepost.materials.material import Material
from fepost.plasticity.material_point import integrate_uniaxial
from fepost.view.charts import Panel, Series
from fepost_readers.source import Array

ROLES = {"strain_amplitude": (), "mean_stress": (), "mean_strain": ()}


def _refuse_per_cent(table: MeasuredTable, role: str, strain: Array) -> None:
    cause = f'is too large for a strain. Give its unit, as in units = {{ {role} = "%" }}'
    table.refuse(role, abs(strain) > MAX_STRAIN, cause)


class RelaxationTests:
    """Strain-controlled tests from the virgin state, each with its stabilised mean stress.

    `law` returns the constants for a threshold. Its mean stress is taken after `cycles` cycles.
    `strain_ratio` gives the mean strain if the table has none.
    """

    def __init__(
        self,
        table: MeasuredTable,
        law: Callable[[float], dict[str, float]],
        strain_ratio: float,
        cycles: int,
    ) -> None:
        self._law = law
        self._cycles = cycles
        self._amplitude = table.strain("strain_amplitude")
        self._mean_stress = table.stress("mean_stress")
        table.refuse("strain_amplitude", self._amplitude <= 0, "is not positive")
        _refuse_per_cent(table, "strain_amplitude", self._amplitude)
        self._mean_strain = self._amplitude * (1 + strain_ratio) / (1 - strain_ratio)
        if table.has("mean_strain"):
            self._mean_strain = table.strain("mean_strain")
            if not table.unit("mean_strain"):
                _refuse_per_cent(table, "mean_strain", self._mean_strain)
        if len(self._mean_stress) < 2 or not self._mean_strain.any():
            raise table.error("needs two tests or more, with a mean strain.")

    def _model_mean_stress(self, threshold: float, amplitude: Array, mean_strain: Array) -> Array:
        """Return the mean stress of the last cycle. The first loading goes to the larger peak."""
        signed_amplitude = np.where(mean_strain < 0, -amplitude, amplitude)
        strain = mean_strain[:, None] + signed_amplitude[:, None] * np.tile([1, -1], self._cycles)
        material = Material(**to_material_keys(self._law(threshold)))
        return integrate_uniaxial(material, strain).stress[:, -2:].mean(axis=1)

    def _residuals(self, threshold: float) -> Array:
        predicted = self._model_mean_stress(threshold, self._amplitude, self._mean_strain)
        return predicted - self._mean_stress

    def rms_error(self, threshold: float) -> float:
        return root_mean_square(self._residuals(threshold))

    def fit_threshold(self, saturation: float, scan_count: int) -> Constant:
        """Scan the thresholds below the pairs' `saturation`, and search around the best of them.

        A threshold at the upper end of the scan is undetermined.
        """
        scan = np.linspace(0, 0.99 * saturation, scan_count)
        best = int(np.argmin(list(map(self.rms_error, scan))))
        bounds = scan[max(best - 1, 0)], scan[min(best + 1, scan_count - 1)]
        step = 1e-3 * saturation
        threshold = minimize_scalar(self.rms_error, bounds=bounds, options={"xatol": step / 4}).x
        residuals = self._residuals(threshold)
        derivative = (self._residuals(threshold + step) - residuals) / step
        variance = parameter_covariance(derivative[:, None], residuals, saturation)[0, 0]
        error = np.sqrt(variance) if scan[-1] - threshold > step else np.inf
        return fitted_constant(threshold, error, saturation / 10)

    def panel(self, threshold: float) -> Panel:
        """Chart the mean stresses. The law is a curve if all tests have the same strain ratio."""
        amplitude = self._amplitude
        mean_strain = self._mean_strain
        series = [Series(100 * amplitude, self._mean_stress, "measured", "points", 0)]
        ratios = mean_strain / amplitude
        is_curve = np.ptp(ratios) < 1e-6
        if is_curve:
            amplitude = np.linspace(0.5 * amplitude.min(), 1.1 * amplitude.max(), 100)
            mean_strain = ratios[0] * amplitude
        for group, (label, value) in enumerate(
            [("with the threshold", threshold), ("without", 0.0)]
        ):
            stress = self._model_mean_stress(value, amplitude, mean_strain)
            series.append(
                Series(100 * amplitude, stress, label, "line" if is_curve else "open", group)
            )
        title = f"Mean stress in cycle {self._cycles}"
        return Panel("Strain amplitude, %", "Stress, MPa", series, title)
