"""What a criterion is given: one cycle of stress at each of some points."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from fepost.core.arrays import extremes, listed
from fepost.core.tensors import SHEAR_TWICE
from fepost_readers.source import Array

_MOST_STEPS_LISTED = 720
_BY_POINT = ("stress", "static", "outward", "plastic", "sites", "unit_stresses")


class MeanEnergy(NamedTuple):
    """Of control volumes. Each array has the cycle's steps, and then the static part."""

    vectors: Array  # (points, steps + 1, dimensions), whose squares are 2 E times the energy
    surface: Array  # (points, steps + 1, 6): the stress at the surface, which tells tension


@dataclass(frozen=True)
class StressHistory:
    """Arrays are C-ordered float64, in MPa."""

    stress: Array  # (points, steps, 6), or (points, 3, 6): mean, sine and cosine of one frequency
    harmonic: bool = False
    static: Array | None = None  # (points, 6), which a load factor does not scale
    outward: Array | None = None  # (points, 3) normals of the free surface, NaN where there is none
    energy: MeanEnergy | None = None  # in place of the energy of ``stress``
    plastic: Array | None = None  # (points, steps, 6): the plastic strain, where it is known
    unit_stresses: Array | None = None  # (points, cases, 6), from which a whole history follows
    sites: Array | None = None  # (points,): the model's site at or near each

    def __len__(self) -> int:
        return len(self.stress)

    def static_or_zero(self) -> Array:
        return np.zeros((len(self), 6)) if self.static is None else self.static

    def take(self, rows: Array) -> "StressHistory":
        """The points ``rows``, which rise."""
        if len(rows) == len(self):
            return self
        arrays = {name: getattr(self, name) for name in _BY_POINT}
        energy = self.energy and MeanEnergy(*(array[rows] for array in self.energy))
        taken = {name: array[rows] for name, array in arrays.items() if array is not None}
        return replace(self, energy=energy, **taken)

    def scaled(self, factor: Array) -> "StressHistory":
        """All but the static stress, by a factor for each point."""
        factor = factor[:, None, None]
        plastic, unit_stresses = (
            None if a is None else factor * a for a in (self.plastic, self.unit_stresses)
        )
        return replace(
            self, stress=factor * self.stress, plastic=plastic, unit_stresses=unit_stresses
        )

    def sampled(self, steps: int) -> Array:
        """(points, steps, 6), with the static stress. Only one frequency takes ``steps``,
        and just two if all points are in phase.

        Its samples include the ends of the ellipse's major axis, so proportional peaks are exact.
        """
        if not self.harmonic:
            return np.asarray(self.stress + self.static_or_zero()[:, None])
        steps = 2 if self.in_phase().all() else steps
        mean, sine, cosine = self.stress.swapaxes(0, 1)
        weighted = sine * SHEAR_TWICE
        spread = np.vecdot(cosine * SHEAR_TWICE, cosine) - np.vecdot(weighted, sine)
        start = 0.5 * np.arctan2(2 * np.vecdot(weighted, cosine), spread)
        phase = start[:, None] + np.arange(steps) * 2 * np.pi / steps
        waves = np.stack([np.ones_like(phase), np.sin(phase), np.cos(phase)], axis=2)
        return np.asarray(waves @ np.stack([mean + self.static_or_zero(), sine, cosine], axis=1))

    def in_phase(self) -> Array:
        """Where a cycle goes straight to and fro, so that its two ends tell all of it."""
        if not self.harmonic:
            return np.full(len(self), self.stress.shape[1] <= 2)
        _, sine, cosine = np.nan_to_num(self.stress, posinf=0.0, neginf=0.0).swapaxes(0, 1)
        squares = np.vecdot(sine, sine), np.vecdot(cosine, cosine)
        area = squares[0] * squares[1] - np.vecdot(sine, cosine) ** 2
        return np.asarray(area <= 1e-12 * np.add(*squares) ** 2)


def cycle_record(one: StressHistory) -> dict[str, Any]:
    """The stress of one point as plain data. Of many steps, those of each stretch's extremes."""
    if one.harmonic:
        phase = np.linspace(0, 360, 73)
        waves = np.column_stack([phase**0, np.sin(np.radians(phase)), np.cos(np.radians(phase))])
        stress, record = waves @ one.stress[0], {"phase": phase.tolist()}
    else:
        steps = np.arange(one.stress.shape[1])
        if len(steps) > _MOST_STEPS_LISTED:
            steps = extremes(np.nan_to_num(one.stress[0]), 100)
        stress, record = one.stress[0, steps], {"step": (steps + 1).tolist()}
    return record | {"stress": [listed(column) for column in (stress + one.static_or_zero()).T]}
