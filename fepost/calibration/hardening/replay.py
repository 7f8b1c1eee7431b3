"""Run Chaboche's model along the strain of a measured record, and compare the stresses."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from fepost.calibration.fit_result import MaterialKeys
from fepost.calibration.hardening.parameters import INITIAL_PLASTIC_STRAIN, to_material_keys
from fepost.calibration.hardening.records import StressStrainRecord
from fepost.calibration.uncertainty import root_mean_square
from fepost.materials.material import Material
from fepost.plasticity.material_point import integrate_uniaxial
from fepost.view.charts import Series
from fepost_readers.errors import InputError
from fepost_readers.source import Array

_MAX_ROWS = 6000
_LEAD_IN_CYCLES = 200
# A larger misfit, as a share of the largest stress, gets a warning.
_POOR_RMS_ERROR = 0.025
_POOR_LARGEST_ERROR = 0.2


def _saturated(keys: MaterialKeys) -> MaterialKeys:
    """Return the material at the end of its isotropic hardening, however long that takes."""
    law = keys["chaboche"]
    change = sum(
        term["q"] + np.sign(term["q"]) * term.get("threshold", 0) for term in law["isotropic"]
    )
    saturated_law = law | {"yield_stress": law["yield_stress"] + change, "isotropic": []}
    return keys | {"chaboche": saturated_law}


def _lead_in(record: StressStrainRecord, path: Array) -> Array:
    """Return the strains that stabilise the model before it follows a loop.

    They cycle between the loop's tips, and end at the tip from which its first branch comes.
    """
    low = path.min()
    high = path.max()
    if abs(np.diff(path)).sum() < 1.6 * (high - low):
        raise InputError(
            f"{record.label}: is not a whole loop. A curve from the virgin state goes under"
            " `histories`."
        )
    tips = [high, low] if high >= -0.9 * low else [low, high]
    start, end = record.strain[record.reversals[:2]]
    return np.array([*tips * _LEAD_IN_CYCLES, low if end > start else high])


@dataclass(frozen=True)
class Replay:
    """The rows of a record at which the model is compared with the measurement."""

    label: str
    lead_in: Array  # the strains before a stabilised loop. A history has none
    path: Array  # the smoothed strain, which the model follows
    strain: Array  # as measured
    stress: Array

    @classmethod
    def of(cls, record: StressStrainRecord, max_rows: int = _MAX_ROWS) -> Self:
        """Thin a record to `max_rows` evenly spaced rows, and all of its reversals."""
        first, last = record.reversals[[0, -1]]
        rows = np.union1d(np.linspace(first, last, max_rows).round().astype(int), record.reversals)
        path = record.smoothed_strain()[rows]
        lead_in = _lead_in(record, path) if record.is_stabilised else np.empty(0)
        return cls(record.label, lead_in, path, record.strain[rows], record.stress[rows])

    def model_stress(self, keys: MaterialKeys, initial_plastic_strain: float = 0.0) -> Array:
        """Return the stress of a material at each row."""
        response = integrate_uniaxial(
            Material(**(_saturated(keys) if self.lead_in.size else keys)),
            np.concatenate([self.lead_in, self.path]),
            initial_plastic_strain=initial_plastic_strain,
        )
        return response.stress[self.lead_in.size :]

    def misfit(self, model_stress: Array) -> dict[str, Any]:
        """Return this record's entry of `records` in fit.json."""
        residuals = model_stress - self.stress
        return {
            "name": self.label,
            "rows_used": len(residuals),
            "rms_error": root_mean_square(residuals),
            "largest_error": float(abs(residuals).max()),
        }

    def poor_fit_warnings(self, model_stress: Array, advice: str) -> list[str]:
        residuals = model_stress - self.stress
        rms_error = root_mean_square(residuals)
        largest_error = abs(residuals).max()
        peak = abs(self.stress).max()
        if rms_error < _POOR_RMS_ERROR * peak and largest_error < _POOR_LARGEST_ERROR * peak:
            return []
        return [
            f"{self.label}: the fit is poor. The stress is off by {rms_error:.3g} MPa (root mean"
            f" square), and by up to {largest_error:.3g} MPa. {advice}"
        ]

    def series(self, model_stress: Array, group: int) -> list[Series]:
        """Return the measured points and the model's line, against the strain in per cent."""
        return [
            Series(100 * self.strain, self.stress, "", "points", group),
            Series(100 * self.path, model_stress, self.label, "line", group),
        ]


def model_stresses(replays: list[Replay], values: Mapping[str, float]) -> list[Array]:
    """Return the model's stress along each record, for constants under their flat names."""
    keys = to_material_keys(values)
    initial_plastic_strain = values.get(INITIAL_PLASTIC_STRAIN, 0.0)
    return [replay.model_stress(keys, initial_plastic_strain) for replay in replays]
