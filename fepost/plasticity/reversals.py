"""Divide a solver's frames into a first loading and cycles."""

from functools import cached_property

import numpy as np

from fepost.loads.superposition import Loads
from fepost_readers.source import Array

_SITES = 2000
_GATE = 0.1  # of the cycles' range: a smaller turn is no reversal
_COMPLETE = 0.8  # of the range before it: the last frame then ends a cycle
_EVEN = 1.25  # one range over the one before
_PROPORTIONAL = 0.35  # the second pattern of stress change, over the first


def _turns(signal: Array) -> list[int]:
    """Positions in a signal that starts at 0. Of a hold, the last."""
    whole = np.append(0.0, signal)
    fall, rise = np.maximum.accumulate(whole) - whole, whole - np.minimum.accumulate(whole)
    gate, turns, extreme, sense = _GATE * min(fall.max(), rise.max()), [], 0, 0.0
    for index, value in enumerate(signal):
        if sense == 0.0:
            sense, extreme = np.sign(value) * (abs(value) > gate), index
        elif sense * (value - signal[extreme]) >= -1e-9 * gate:
            extreme = index
        elif sense * (signal[extreme] - value) > gate:
            turns.append(extreme)
            sense, extreme = -sense, index
    ranges = np.abs(np.diff(signal[[*turns, extreme]]))
    is_complete = len(ranges) < 2 or ranges[-1] >= _COMPLETE * ranges[-2]
    return [*turns, extreme] if is_complete else turns


class Reversals:
    """``steps`` are positions in the load's frames: the first peak, then two for each cycle."""

    def __init__(self, loads: Loads) -> None:
        self._loads = loads

    @cached_property
    def _patterns(self) -> tuple[Array, Array]:
        """Each step's share of the main pattern in which the stress changes, and their sizes."""
        unit_stresses = self._loads.unit_stresses
        sites = np.unique(np.linspace(0, unit_stresses.shape[1] - 1, _SITES).astype(int))
        stress = np.nan_to_num(unit_stresses.take(sites))[
            self._loads.waveform.factors.argmax(axis=1)
        ]
        flat = stress.reshape(len(stress), -1)
        changes = np.diff(flat, axis=0, prepend=0.0)
        sizes, shares = np.linalg.eigh(changes @ changes.T)
        pattern = shares[:, -1] @ changes
        return flat @ pattern, np.sqrt(np.abs(sizes[::-1]))

    @cached_property
    def steps(self) -> list[int]:
        turns = _turns(self._patterns[0])
        return turns[: len(turns) - 1 + len(turns) % 2]

    @property
    def is_even(self) -> bool:
        """Whether the amplitude is constant, but for what hardening and softening do to it."""
        signal = self._patterns[0]
        ranges = np.log(np.abs(np.diff(signal[_turns(signal)])))
        return bool((np.abs(np.diff(ranges)) < np.log(_EVEN)).all())

    @property
    def is_proportional(self) -> bool:
        return bool(self._patterns[1][1] <= _PROPORTIONAL * self._patterns[1][0])
