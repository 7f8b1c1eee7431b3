"""A measured record of strain and stress, cut at its true reversals."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.optimize import isotonic_regression

from fepost.calibration.data import SOFTEST, STIFFEST, Files, Measured, Source
from fepost_readers.errors import InputError
from fepost_readers.source import Array

_ROLES = {
    "strain": ("true strain", "total strain", "axial strain", "eps", "epsilon", "\u03b5"),
    "stress": ("true stress", "axial stress", "sig", "sigma", "\u03c3"),
}
_FEWEST_ROWS = 10
_NOISE_WIDTHS = 10  # a reversal goes back by more standard deviations of the noise than this


@dataclass(frozen=True)
class Record:
    label: str
    strain: Array  # as measured
    stress: Array
    turns: Array  # the rows at which branches begin and end
    slope: float  # a first estimate of Young's modulus

    def branches(self) -> list[slice]:
        return [slice(start, end + 1) for start, end in pairwise(self.turns)]

    def path(self) -> Array:
        """The strain, made to run one way in each branch. Noise would reverse it at every step."""
        path = self.strain.copy()
        for rows in self.branches():
            rises = bool(self.strain[rows][-1] > self.strain[rows][0])
            path[rows] = isotonic_regression(path[rows], increasing=rises).x
        return path

    def shaken(self, random: np.random.Generator, most: float) -> "Record":
        """With the strain's noise, but no more than ``most``, added once more."""
        added = random.normal(0, min(noise(self.strain), most), len(self.strain))
        return replace(self, strain=self.strain + added)


def noise(signal: Array) -> float:
    """Its standard deviation, from third differences, which a smooth curve hardly has."""
    return float(np.median(abs(np.diff(signal, 3))) / (0.6745 * np.sqrt(20)))


def turning_points(signal: Array) -> Array:
    """The first and last are the extremes from which, and to which, the signal clearly moves."""
    span = float(np.ptp(signal))
    gate = min(max(_NOISE_WIDTHS * noise(signal), 1e-3 * span), 0.2 * span)
    values, turns, low, high, direction = signal.tolist(), [], 0, 0, 0
    for row, level in enumerate(values):
        low, high = row if level < values[low] else low, row if level > values[high] else high
        if direction <= 0 and level - values[low] > gate:
            turns.append(low)
            direction, high = 1, row
        elif direction >= 0 and values[high] - level > gate:
            turns.append(high)
            direction, low = -1, row
    return np.array([*turns, high if direction > 0 else low])


def _elastic_slope(strain: Array, stress: Array) -> float:
    """From the first quarter of the stress range of each branch that follows a reversal."""
    turns, slopes = turning_points(stress), []
    branches = list(pairwise(turns))
    spans = [abs(stress[end] - stress[start]) for start, end in branches]
    for start, end in [b for b, span in zip(branches, spans, strict=True) if span > max(spans) / 3]:
        moved = abs(stress[start : end + 1] - stress[start])
        last = start + int(np.argmax(moved > moved[-1] / 4))
        first = min(start + int(np.argmax(moved > moved[-1] / 20)), last - 1)
        compliance = np.polyfit(stress[first : last + 1], strain[first : last + 1], 1)[0]
        slopes += [1 / compliance] if compliance else []
    return float(np.median(slopes[1:] or slopes or [np.inf]))


def _check_units(measured: Measured, slope: float, young: float | None) -> None:
    seen = f"{measured.table.source}: the elastic slope is about {slope:.3g} MPa"
    hint = 'Give the units of the columns, as in units = { strain = "%", stress = "MPa" }.'
    if slope <= 0:
        raise InputError(f"{seen}. Stress and strain must have the same sign in tension.")
    if young and not 1 / 2.5 < slope / young < 2.5:
        raise InputError(f"{seen}, but young is {young:g}. {hint}")
    has_units = measured.unit("strain") and measured.unit("stress")
    if not young and (slope > STIFFEST or (slope < SOFTEST and not has_units)):
        raise InputError(f"{seen}, which no metal has. {hint}")


def read_record(files: Files, source: Source, place: str, young: float | None) -> Record:
    measured = files.open(source, _ROLES, place)
    strain, stress = measured.strain("strain"), measured.stress("stress")
    if len(strain) < _FEWEST_ROWS:
        raise InputError(
            f"{measured.table.source}: a curve needs {_FEWEST_ROWS} rows, not {len(strain)}."
        )
    if not np.ptp(strain) or not np.ptp(stress):
        raise InputError(f"{measured.table.source}: the strain or the stress never changes.")
    slope = _elastic_slope(strain, stress)
    _check_units(measured, slope, young)
    # Both reverse together, so their sum does, and has less noise for its size.
    turns = turning_points(strain + stress / slope)
    return Record(measured.label, strain, stress, turns, slope)


def check_virgin(record: Record) -> None:
    """A history is followed from zero, so its record must begin there."""
    stress, strain = record.stress[0], record.strain[0]
    highest = abs(record.stress).max()
    if abs(stress) > highest / 3 or abs(strain * record.slope - stress) > highest / 8:
        raise InputError(
            f"{record.label}: begins at strain {strain:.3g} and {stress:.3g} MPa, and not in the"
            " virgin state at zero. Zero the strain, or fit a stabilised loop under `loops`."
        )
