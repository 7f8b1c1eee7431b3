"""Divide a solver's frames into a first loading and cycles."""

from functools import cached_property

import numpy as np

from fepost.loads.superposition import Loads
from fepost_readers.source import Array

_SAMPLED_POINTS = 2000
_GATE = 0.1  # of the cycles' range: a smaller change of direction is no reversal
_MIN_LAST_RANGE = 0.8  # of the range before it: the last frame is then a reversal too
_MAX_RANGE_RATIO = 1.25  # between successive ranges of a constant amplitude
_MAX_SECOND_PATTERN = 0.35  # the size of the second pattern of stress change, over the first


def _turning_points(signal: Array) -> list[int]:
    """Return the reversals of a signal that starts from zero. Of a hold, take the last step."""
    from_zero = np.append(0.0, signal)
    largest_fall = (np.maximum.accumulate(from_zero) - from_zero).max()
    largest_rise = (from_zero - np.minimum.accumulate(from_zero)).max()
    gate = _GATE * min(largest_fall, largest_rise)
    reversals = []
    extreme = 0
    direction = 0.0  # until the signal has left the gate around zero
    for step, value in enumerate(signal):
        advance = direction * (value - signal[extreme])
        if direction == 0.0:
            direction = np.sign(value) if abs(value) > gate else 0.0
            extreme = step
        elif advance >= -1e-9 * gate:
            extreme = step
        elif advance < -gate:
            reversals.append(extreme)
            direction = -direction
            extreme = step
    ranges = np.abs(np.diff(signal[[*reversals, extreme]]))
    if len(ranges) < 2 or ranges[-1] >= _MIN_LAST_RANGE * ranges[-2]:
        reversals.append(extreme)
    return reversals


class Reversals:
    """Finds the reversals from the stress, in the main pattern in which it changes."""

    def __init__(self, loads: Loads) -> None:
        self._loads = loads

    @cached_property
    def _patterns(self) -> tuple[Array, Array]:
        """Each step's stress along the main pattern, and all patterns' sizes, largest first."""
        unit_stresses = self._loads.unit_stresses
        points = np.unique(np.linspace(0, unit_stresses.shape[1] - 1, _SAMPLED_POINTS).astype(int))
        cases = self._loads.waveform.factors.argmax(axis=1)
        stress = np.nan_to_num(unit_stresses.take(points))[cases].reshape(len(cases), -1)
        changes = np.diff(stress, axis=0, prepend=0.0)
        squares, weights = np.linalg.eigh(changes @ changes.T)
        main_pattern = weights[:, -1] @ changes
        return stress @ main_pattern, np.sqrt(np.abs(squares[::-1]))

    @cached_property
    def steps(self) -> list[int]:
        """Positions in the load's frames: the first peak, and then two for each whole cycle."""
        signal, _ = self._patterns
        reversals = _turning_points(signal)
        return reversals if len(reversals) % 2 else reversals[:-1]

    @property
    def has_constant_amplitude(self) -> bool:
        """Whether the amplitude is constant, apart from what hardening and softening do to it."""
        signal, _ = self._patterns
        log_ranges = np.log(np.abs(np.diff(signal[_turning_points(signal)])))
        return bool((np.abs(np.diff(log_ranges)) < np.log(_MAX_RANGE_RATIO)).all())

    @property
    def is_proportional(self) -> bool:
        """Whether the stress changes mainly in one pattern."""
        _, sizes = self._patterns
        return bool(sizes[1] <= _MAX_SECOND_PATTERN * sizes[0])
