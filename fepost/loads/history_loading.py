"""Loads that are counted: recorded histories, and the events of a duty cycle."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from pathlib import Path

import numpy as np

from fepost.core.schema import error_context
from fepost.job.schema import Load
from fepost.loads.duty_cycle import Block
from fepost.loads.superposition import Loading
from fepost.loads.waveform import Waveform, waveform
from fepost.model.data import ModelData
from fepost_readers.errors import InputError
from fepost_readers.source import Array


class HistoryLoading(Loading):
    """Its waveform has only the block's extremes, for checks that need the range of the stress."""

    def __init__(
        self,
        model: ModelData,
        loads: Sequence[Load],
        open_model: Callable[[Path], ModelData],
        events: Mapping[str, float],
        channel: Callable[[Load], Array],
    ) -> None:
        self._events, self._channel = events, channel
        super().__init__(model, loads, open_model)

    def _event(self, name: str | None, signals: list[Array | None]) -> Waveform:
        rows = [n for n, load in enumerate(self.loads) if load.event in (None, name)]
        with error_context(name and f"event {name}"):
            loads, used = [self.loads[n] for n in rows], [self.used[n] for n in rows]
            return waveform(loads, used, [signals[n] for n in rows])

    def _combined(self) -> Waveform:
        signals: list[Array | None] = []
        for number, load in enumerate(self.loads, start=1):
            with error_context(f"load[{number}]"):
                signals.append(None if load.history is None else self._channel(load))
        cases = list(dict.fromkeys(case for used in self.used for case in used))
        waves, events = [self._event(name, signals) for name in self._events or [None]], []
        static = np.zeros(len(cases))
        static[[cases.index(case) for case in waves[0].cases]] = waves[0].static
        for wave in waves:
            events.append(np.zeros((len(samples := wave.sampled()), len(cases))))
            events[-1][:, [cases.index(case) for case in wave.cases]] = samples
        self._block = Block(events, list(self._events.values()) or [1.0], list(self._events))
        if not self._block.mix.any():
            raise InputError("no load alternates: every history is constant.")
        return Waveform(cases, self._block.extremes, False, static, False, True)

    @cached_property
    def block(self) -> Block:
        return self._block
