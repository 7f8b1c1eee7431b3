"""Read a measured record of strain and stress, and find its reversals in spite of the noise."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import numpy as np
from scipy.optimize import isotonic_regression

from fepost.calibration.inputs import MAX_YOUNG, MIN_YOUNG, MeasuredTable
from fepost_readers.errors import InputError
from fepost_readers.source import Array

ROLES = {
    "strain": ("true strain", "total strain", "axial strain", "eps", "epsilon", "\u03b5"),
    "stress": ("true stress", "axial stress", "sig", "sigma", "\u03c3"),
}
_MIN_ROWS = 10
_REVERSAL_GATE = 10  # standard deviations of the noise, by which the signal must go back


@dataclass(frozen=True)
class StressStrainRecord:
    """One uniaxial test as it was measured, with the stress in MPa."""

    label: str
    strain: Array
    stress: Array
    reversals: Array  # the rows at which branches begin and end
    elastic_slope: float  # a first estimate of Young's modulus
    is_stabilised: bool  # a stabilised loop, and not a history from the virgin state

    def branches(self) -> list[slice]:
        """Return the rows from each reversal to the next, with both ends."""
        return [slice(start, end + 1) for start, end in pairwise(self.reversals)]

    def plastic_strain(self, young: float) -> Array:
        return self.strain - self.stress / young

    def smoothed_strain(self) -> Array:
        """Return the strain made monotonic in each branch. Noise would reverse it at every step."""
        strain = self.strain.copy()
        for rows in self.branches():
            rises = bool(self.strain[rows][-1] > self.strain[rows][0])
            strain[rows] = isotonic_regression(strain[rows], increasing=rises).x
        return strain

    def with_added_noise(self, generator: np.random.Generator, max_noise: float) -> Self:
        """Add a fresh draw of the strain's own noise, whose deviation is capped at `max_noise`."""
        noise = generator.normal(0, min(noise_deviation(self.strain), max_noise), len(self.strain))
        return replace(self, strain=self.strain + noise)


def noise_deviation(signal: Array) -> float:
    """Estimate the standard deviation of a signal's noise from its third differences.

    A smooth curve has almost none. Those of normal noise have 20 times its variance, and their
    median size is 0.6745 of their standard deviation.
    """
    return float(np.median(abs(np.diff(signal, 3))) / (0.6745 * np.sqrt(20)))


def _find_reversals(signal: Array) -> Array:
    """Return the rows at which a signal turns back by more than its noise.

    The first and last are the extremes from which, and to which, the signal clearly moves.
    """
    span = float(np.ptp(signal))
    gate = min(max(_REVERSAL_GATE * noise_deviation(signal), 1e-3 * span), 0.2 * span)
    values = signal.tolist()
    reversals = []
    valley = peak = 0  # the rows of the extremes since the last reversal
    direction = 0
    for row, value in enumerate(values):
        if value < values[valley]:
            valley = row
        if value > values[peak]:
            peak = row
        if direction <= 0 and value - values[valley] > gate:
            reversals.append(valley)
            direction = 1
            peak = row
        elif direction >= 0 and values[peak] - value > gate:
            reversals.append(peak)
            direction = -1
            valley = row
    return np.array([*reversals, peak if direction > 0 else valley])


def _elastic_slope(strain: Array, stress: Array) -> float:
    """Return the median slope of the large branches, over the first quarter of their stress range.

    The first branch does not follow a reversal, so it counts only if there is no other.
    """
    reversals = _find_reversals(stress)
    ranges = abs(np.diff(stress[reversals]))
    slopes = []
    for (start, end), stress_range in zip(pairwise(reversals), ranges, strict=True):
        if stress_range > ranges.max() / 3:
            change = abs(stress[start : end + 1] - stress[start])
            last = start + np.argmax(change > stress_range / 4)
            first = min(start + np.argmax(change > stress_range / 20), last - 1)
            compliance = np.polyfit(stress[first : last + 1], strain[first : last + 1], 1)[0]
            if compliance:
                slopes.append(1 / compliance)
    return float(np.median(slopes[1:] or slopes or [np.inf]))


def _check_units(table: MeasuredTable, slope: float, young: float | None) -> None:
    """Refuse a record whose elastic slope shows that a sign or a unit is wrong."""
    finding = f"the elastic slope is about {slope:.3g} MPa"
    hint = 'Give the units of the columns, as in units = { strain = "%", stress = "MPa" }.'
    if slope <= 0:
        raise table.error(f"{finding}. Stress and strain must have the same sign in tension.")
    if young and not 1 / 2.5 < slope / young < 2.5:
        raise table.error(f"{finding}, but young is {young:g}. {hint}")
    has_units = table.unit("strain") and table.unit("stress")
    if not young and (slope > MAX_YOUNG or (slope < MIN_YOUNG and not has_units)):
        raise table.error(f"{finding}, which no metal has. {hint}")


def read_record(
    table: MeasuredTable, young: float | None, is_stabilised: bool = False
) -> StressStrainRecord:
    """Read a record. Unless it is a stabilised loop, it must begin at zero, as the model does."""
    strain = table.strain("strain")
    stress = table.stress("stress")
    if len(strain) < _MIN_ROWS:
        raise table.error(f"a curve needs {_MIN_ROWS} rows, not {len(strain)}.")
    if not np.ptp(strain) or not np.ptp(stress):
        raise table.error("the strain or the stress never changes.")
    slope = _elastic_slope(strain, stress)
    _check_units(table, slope, young)
    peak = abs(stress).max()
    is_prestrained = abs(stress[0]) > peak / 3 or abs(strain[0] * slope - stress[0]) > peak / 8
    if is_prestrained and not is_stabilised:
        raise InputError(
            f"{table.label}: begins at strain {strain[0]:.3g} and {stress[0]:.3g} MPa, and not in"
            " the virgin state at zero. Zero the strain, or fit a stabilised loop under `loops`."
        )
    # Strain and stress reverse together. So does their sum, which has less noise for its size.
    reversals = _find_reversals(strain + stress / slope)
    return StressStrainRecord(table.label, strain, stress, reversals, slope, is_stabilised)
