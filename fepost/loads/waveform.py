"""The loads of a job as factors, over one cycle, on the frames that they use."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fepost.job.schema import Load
from fepost.model.data import ModelData
from fepost_readers.errors import InputError
from fepost_readers.source import Array

_LEAST_STEPS, _STEPS_PER_WAVE = 360, 120


class Case(NamedTuple):
    model: ModelData
    frame: int
    mode: int  # of the crack that it would open: 3 may take another length than the others


@dataclass(frozen=True)
class Waveform:
    cases: list[Case]  # one for each column below
    factors: Array  # (steps, cases), or (3, cases): mean, sine and cosine
    harmonic: bool
    static: Array  # (cases,)
    has_inner_cycles: bool
    alternates: bool

    def sampled(self) -> Array:
        """(steps, cases). One frequency starts at the peak of its largest factor."""
        if not self.harmonic:
            return self.factors
        _, sine, cosine = self.factors[:, np.hypot(*self.factors[1:]).argmax()]
        time = np.arctan2(sine, cosine) + np.arange(_LEAST_STEPS) * 2.0 * np.pi / _LEAST_STEPS
        return np.asarray(np.column_stack([time**0, np.sin(time), np.cos(time)]) @ self.factors)

    def ranges(self) -> tuple[Array, Array]:
        """The amplitude and the middle of each case's factor."""
        if self.harmonic:
            return np.hypot(*self.factors[1:]), self.factors[0] + self.static
        low, high = self.factors.min(axis=0), self.factors.max(axis=0)
        return 0.5 * (high - low), 0.5 * (high + low) + self.static


def _wave(load: Load, base: int, steps: int | None) -> Array:
    """Samples of mean + amplitude sin(wt - phase); without ``steps``, its three terms."""
    (mean, amplitude), lag = load.mean_and_amplitude(), math.radians(load.phase)
    if steps is None:
        return np.array([mean, amplitude * math.cos(lag), -amplitude * math.sin(lag)])
    time = np.arange(steps) * 2.0 * np.pi / steps
    return mean + amplitude * np.sin(load.harmonic // base * time - lag)


def _steps(orders: set[int], lengths: set[int], has_history: bool) -> int | None:
    if has_history and orders:
        raise InputError(
            "a history has no times that a sine could follow. Put the sine in an event of its own."
        )
    if has_history and len(lengths) > 1:
        counts = " and ".join(f"{length:,}" for length in sorted(lengths))
        raise InputError(f"histories add up sample by sample, but they have {counts} samples.")
    if lengths and orders:
        raise InputError(
            "frames have no times that a sine could follow, so a load with frames goes only with"
            " other frames, and with loads that have no amplitude."
        )
    if len(lengths) > 1:
        counts = " and ".join(map(str, sorted(lengths)))
        raise InputError(f"loads with frames add up step by step, but they have {counts} frames.")
    if lengths:
        return lengths.pop()
    if len(orders) < 2:
        return None
    return max(_LEAST_STEPS, _STEPS_PER_WAVE * max(orders) // math.gcd(*orders))


def waveform(
    loads: Sequence[Load], used: Sequence[Sequence[Case]], signals: Sequence[Array | None] = ()
) -> Waveform:
    """``used`` names each load's frames, and ``signals`` holds its history if it has one.

    The cycle is the shortest period that all loads share.
    """
    pairs, recorded = list(zip(loads, used, strict=True)), [s for s in signals if s is not None]
    orders = {each.harmonic for each in loads if each.is_wave and each.mean_and_amplitude()[1]}
    lengths = {len(cases) + load.unloaded for load, cases in pairs if load.frames is not None}
    steps = _steps(orders, lengths | set(map(len, recorded)), bool(recorded))
    columns = {case: index for index, case in enumerate(dict.fromkeys(c for u in used for c in u))}
    factors, static = np.zeros((steps or 3, len(columns))), np.zeros(len(columns))
    for load, cases in pairs:
        if load.frames is not None:
            factors[np.arange(len(cases)), [columns[case] for case in cases]] += load.scale
        elif load.history is not None:
            mean, scale = load.mean_and_amplitude()
            factors[:, columns[cases[0]]] += mean + scale * recorded.pop(0)
        elif load.static:
            static[columns[cases[0]]] += load.mean_and_amplitude()[0]
        else:
            factors[:, columns[cases[0]]] += _wave(load, math.gcd(*orders) or 1, steps)
    swing = np.abs(factors[1:] - (0.0 if steps is None else factors[0])).max()
    alternates = swing > 1e-12 * sum(abs(each.mean_and_amplitude()[1]) for each in loads)
    return Waveform(list(columns), factors, steps is None, static, len(orders) > 1, alternates)
