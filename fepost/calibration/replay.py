"""The stress that a material gives along a measured record."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fepost.calibration.errors import root_mean_square
from fepost.calibration.records import Record
from fepost.calibration.unknowns import OFFSET, nested
from fepost.materials.material import Material
from fepost.plasticity.driver import integrate_uniaxial
from fepost.view.charts import Series
from fepost_readers.errors import InputError
from fepost_readers.source import Array

_SETTLING_CYCLES = 200  # run before a stabilised loop
_POOR, _POOR_SPOT = 0.025, 0.2  # of the largest stress: a misfit on average, and at its worst


def _saturated(keys: dict[str, Any]) -> dict[str, Any]:
    """With the isotropic hardening at its end, however many cycles that takes."""
    law = keys["chaboche"]
    change = sum(t["q"] + np.sign(t["q"]) * t.get("threshold", 0) for t in law["isotropic"])
    return keys | {
        "chaboche": law | {"yield_stress": law["yield_stress"] + change, "isotropic": []}
    }


@dataclass(frozen=True)
class Replay:
    """Some rows of a record, with all its reversals."""

    label: str
    lead_in: Array  # the strains that come before them; none in a history from the virgin state
    path: Array
    strain: Array
    stress: Array

    @classmethod
    def of(cls, record: Record, is_stabilised: bool, most_rows: int) -> "Replay":
        first, last = record.turns[[0, -1]]
        rows = np.union1d(np.linspace(first, last, most_rows).round().astype(int), record.turns)
        path = record.path()[rows]
        lead_in = _lead_in(record, path) if is_stabilised else np.empty(0)
        return cls(record.label, lead_in, path, record.strain[rows], record.stress[rows])

    def model(self, keys: dict[str, Any], initial_plastic_strain: float = 0.0) -> Array:
        """``keys`` are those of a material."""
        material = Material(**(_saturated(keys) if self.lead_in.size else keys))
        strain = np.concatenate([self.lead_in, self.path])
        response = integrate_uniaxial(
            material, strain, initial_plastic_strain=initial_plastic_strain
        )
        return response.stress[self.lead_in.size :]

    def misfit(self, model: Array) -> dict[str, Any]:
        return {
            "name": self.label,
            "rows_used": len(model),
            "rms_error": root_mean_square(model - self.stress),
            "largest_error": float(abs(model - self.stress).max()),
        }

    def warnings(self, model: Array, advice: str) -> list[str]:
        misfit, size = self.misfit(model), abs(self.stress).max()
        if misfit["rms_error"] < _POOR * size and misfit["largest_error"] < _POOR_SPOT * size:
            return []
        return [
            f"{self.label}: the fit is poor. The stress is off by {misfit['rms_error']:.3g} MPa"
            f" (root mean square), and by up to {misfit['largest_error']:.3g} MPa. {advice}"
        ]

    def series(self, model: Array, group: int) -> list[Series]:
        return [
            Series(100 * self.strain, self.stress, "", "points", group),
            Series(100 * self.path, model, self.label, "line", group),
        ]


def stresses(replays: list[Replay], values: Mapping[str, float]) -> list[Array]:
    keys = nested(values)
    return [replay.model(keys, values.get(OFFSET, 0.0)) for replay in replays]


def _lead_in(record: Record, path: Array) -> Array:
    """Cycles between the loop's tips, up to the tip from which its first branch comes."""
    low, high = path.min(), path.max()
    if abs(np.diff(path)).sum() < 1.6 * (high - low):
        raise InputError(
            f"{record.label}: is not a whole loop. A curve from the virgin state goes under"
            " `histories`."
        )
    tips = [high, low] if high >= -0.9 * low else [low, high]
    rises = record.strain[record.turns[1]] > record.strain[record.turns[0]]
    return np.array([*tips * _SETTLING_CYCLES, low if rises else high])
