"""A block of variable-amplitude loading, reduced to the channels and samples that do damage."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from fepost.core.schema import error_context
from fepost.loads.definitions import LoadDefinition
from fepost.loads.waveform import Waveform, combine_loads, load_cases
from fepost_kernels.damage.thinning import needed_samples
from fepost_readers.errors import InputError
from fepost_readers.source import Array

_RANK_TOLERANCE = 1e-9  # of the largest singular value
_THINNING_TOLERANCE = 2e-4  # of the channels' standard deviation, in any combination of them
_EXTREME_DIRECTIONS = 96


def _thin(channels: Array, rows: Array) -> Array:
    """Drop those of `rows` that lie on the straight line between their neighbours."""
    if channels.shape[1] > 1 or len(rows) < 3:
        return np.asarray(rows[needed_samples(channels[rows], _THINNING_TOLERANCE)])
    rises = np.diff(channels[rows, 0]) > 0
    is_reversal = np.concatenate([[True], rises[1:] != rises[:-1], [True]])
    return np.asarray(rows[is_reversal])


class DutyCycle:
    """The events of one block in turn. Each event is given as load factors (samples, cases).

    The factors are stored as `offset + channels.T @ mix`, with as few channels as there are
    independent signals. The channels are uncorrelated, and have a standard deviation of 1.

    Attributes
    ----------
    channels : array, shape (channels, kept samples)
    rows : the position of each kept sample among all samples
    ends : 0, and the end of each event among the kept samples
    """

    def __init__(
        self, events: Sequence[Array], repeats: Sequence[float], names: Sequence[str]
    ) -> None:
        self.names = list(names)
        self.repeats = np.array(repeats, float)
        factors = np.vstack(events)
        self.offset = factors.mean(axis=0)
        factors -= self.offset
        channels = self._decompose(factors)
        bounds = np.cumsum([0, *map(len, events)])
        # Equal samples must stay equal, or round-off would turn a hold into cycles.
        changes = np.append(True, (factors[1:] != factors[:-1]).any(axis=1))
        changes[bounds[:-1]] = True
        kept = [
            _thin(channels, start + np.flatnonzero(changes[start:stop]))
            for start, stop in pairwise(bounds)
        ]
        self.rows = np.concatenate(kept)
        self.ends = np.cumsum([0, *map(len, kept)])
        self.channels = np.ascontiguousarray(channels[self.rows].T)

    def _decompose(self, factors: Array) -> Array:
        """Set `mix` by a singular value decomposition, and return the channels as columns."""
        sizes = np.abs(factors).max(axis=0)
        is_constant = sizes <= 1e-12 * np.abs(self.offset)
        scaled = factors / np.where(is_constant, np.inf, sizes)
        shapes, values, mix = np.linalg.svd(scaled, full_matrices=False)
        rank = max(1, int((values > _RANK_TOLERANCE * values[0]).sum()))
        norm = np.sqrt(len(factors))
        self.mix = values[:rank, None] / norm * mix[:rank] * np.where(is_constant, 0.0, sizes)
        return np.ascontiguousarray(shapes[:, :rank] * norm)

    def spans(self, closes: bool) -> tuple[Array, Array]:
        """Return the stretches to count, as rows (start, stop, closes), and the weight of each.

        Counting all events once in turn, and then each further repeat of an event, gives exactly
        the cycles of the whole block. `closes` says that the block itself repeats.
        """
        spans = [[0, self.ends[-1], closes]]
        if len(self.repeats) == 1 and closes:
            return np.array(spans, np.int64), self.repeats
        spans += [[start, stop, True] for start, stop in pairwise(self.ends)]
        return np.array(spans, np.int64), np.append(1.0, self.repeats - 1)

    @cached_property
    def extremes(self) -> Array:
        """The load factors (steps, cases) of the samples that lie farthest out, in their order."""
        rows = np.arange(len(self.rows))
        if len(rows) > _EXTREME_DIRECTIONS:
            count = len(self.channels)
            random = np.random.default_rng(0).normal(size=(_EXTREME_DIRECTIONS, count))
            directions = np.vstack([np.eye(count), random])[:_EXTREME_DIRECTIONS]
            signals = (direction @ self.channels for direction in directions)
            rows = np.unique([(signal.argmin(), signal.argmax()) for signal in signals])
        return np.asarray(self.offset + self.channels[:, rows].T @ self.mix)


def combine_events(
    loads: Sequence[LoadDefinition], repeats: Mapping[str, float]
) -> tuple[Waveform, DutyCycle]:
    """Build the duty cycle of a job, and a waveform of its extremes for the checks.

    `repeats` is the job's `[events]`. A load that names no event acts in all of them.
    """
    cases = load_cases(loads)
    static = np.zeros(len(cases))
    events = []
    for name in repeats or [None]:
        with error_context(name and f"event {name}"):
            waveform = combine_loads([load for load in loads if load.table.event in (None, name)])
        columns = [cases.index(case) for case in waveform.cases]
        samples = waveform.sampled()
        factors = np.zeros((len(samples), len(cases)))
        factors[:, columns] = samples
        events.append(factors)
        static[columns] = waveform.static  # the same in every event
    duty_cycle = DutyCycle(events, list(repeats.values()) or [1.0], list(repeats))
    if not duty_cycle.mix.any():
        raise InputError("no load alternates: every history is constant.")
    extremes = Waveform(cases, duty_cycle.extremes, harmonic=False, static=static, alternates=True)
    return extremes, duty_cycle
