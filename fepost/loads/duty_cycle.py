"""One block of loading: its events in turn, as few channels and samples as keep its damage."""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from fepost_kernels.damage.thinning import needed_samples
from fepost_readers.source import Array

_INDEPENDENT = 1e-9  # of the largest singular value
_STRAIGHT = 2e-4  # of the channels' standard deviation, in any combination of them
_EXTREMES = 96


class Block:
    """From each event's factors (samples, cases): factors = ``offset`` + ``channels``.T @ ``mix``.

    The channels are uncorrelated, with a standard deviation of 1.
    """

    def __init__(
        self, events: Sequence[Array], repeats: Sequence[float], names: Sequence[str]
    ) -> None:
        self.names, self.repeats, whole = list(names), np.array(repeats, float), np.vstack(events)
        self.offset = whole.mean(axis=0)
        whole -= self.offset
        sizes = np.abs(whole).max(axis=0)
        sizes[sizes <= 1e-12 * np.abs(self.offset)] = np.inf
        shapes, values, mix = np.linalg.svd(whole / sizes, full_matrices=False)
        rank, root = max(1, int((values > _INDEPENDENT * values[0]).sum())), np.sqrt(len(whole))
        self.mix = values[:rank, None] / root * mix[:rank] * np.where(np.isinf(sizes), 0.0, sizes)
        shapes = np.ascontiguousarray(shapes[:, :rank] * root)
        ends = np.cumsum([0, *map(len, events)])
        # Equal samples must stay equal, or round-off would turn a hold into cycles.
        moves = np.append(True, (whole[1:] != whole[:-1]).any(axis=1))
        moves[ends[:-1]] = True
        kept = [self._thinned(shapes, a + np.flatnonzero(moves[a:b])) for a, b in pairwise(ends)]
        self.rows, self.ends = np.concatenate(kept), np.cumsum([0, *map(len, kept)])
        self.channels = np.ascontiguousarray(shapes[self.rows].T)

    @staticmethod
    def _thinned(shapes: Array, rows: Array) -> Array:
        if shapes.shape[1] > 1 or len(rows) < 3:
            return np.asarray(rows[needed_samples(shapes[rows], _STRAIGHT)])
        rises = np.diff(shapes[rows, 0]) > 0
        return np.asarray(rows[np.concatenate([[True], rises[1:] != rises[:-1], [True]])])

    def spans(self, closes: bool) -> tuple[Array, Array]:
        """Rows of start, stop and whether it repeats; and how often each counts.

        All events once in turn, and then each further repeat, is exactly the whole duty cycle.
        """
        spans, weights = [[0, self.ends[-1], closes]], [1.0]
        if len(self.repeats) == 1 and closes:
            return np.array(spans, np.int64), self.repeats
        spans += [[start, stop, True] for start, stop in pairwise(self.ends)]
        return np.array(spans, np.int64), np.append(weights, self.repeats - 1)

    @cached_property
    def extremes(self) -> Array:
        """Factors (steps, cases) at the samples that lie farthest out, in their order."""
        count = len(self.channels)
        ways = np.vstack([np.eye(count), np.random.default_rng(0).normal(size=(_EXTREMES, count))])
        found = [f(way @ self.channels) for way in ways[:_EXTREMES] for f in (np.argmin, np.argmax)]
        rows = np.arange(len(self.rows)) if len(self.rows) <= _EXTREMES else np.unique(found)
        return np.asarray(self.offset + self.channels[:, rows].T @ self.mix)
