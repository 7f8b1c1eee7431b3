"""Divide an assessment into chunks, have them computed, and keep those that are finished."""

import re
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass

from fepost.assessment.assessment import Assessment
from fepost.core.progress import Notice, Progress
from fepost.criteria.point_results import PointResults
from fepost.execution.checkpoint import Checkpoint
from fepost.execution.workers import HERE, Workers

Order = tuple[int, slice]
"""An assessment's index, and rows of its targets."""

_TABLES = "cautions", "doubts", "more"
_A_WORKER, _LEAST_SHARED, _SMALLEST_SHARED = 4, 16, 32  # chunks, chunks, points


def _save(checkpoint: Checkpoint, order: Order, values: PointResults) -> None:
    tables = [getattr(values, name) for name in _TABLES]
    arrays = [values.equivalent, values.utilisation, values.safety_factor, values.normal]
    arrays += [column for table in tables for column in table.values()]
    name = f"{order[0]}-{order[1].start}-{order[1].stop}"
    checkpoint.save(name, [values.peak, *map(list, tables)], arrays)


def _saved(checkpoint: Checkpoint, index: int) -> Iterator[tuple[int, PointResults]]:
    """Starts and values, without overlaps: an earlier run may have had other chunk sizes."""
    found = (re.fullmatch(rf"{index}-(\d+)-(\d+)", name) for name in checkpoint.names())
    reached = 0
    for start, stop in sorted((int(each[1]), int(each[2])) for each in found if each):
        if start >= reached and (entry := checkpoint.load(f"{index}-{start}-{stop}")):
            (peak, *names), arrays, reached = entry[0], iter(entry[1]), stop
            main = next(arrays), next(arrays), next(arrays), next(arrays)
            cautions, doubts, more = ({key: next(arrays) for key in keys} for keys in names)
            yield start, PointResults(*main, cautions, doubts, more, peak)


def _missing(done: dict[int, PointResults], count: int, size: int) -> Iterator[slice]:
    ends = [0, *(start + len(values.utilisation) for start, values in done.items())]
    for first, last in zip(ends, [*done, count], strict=True):
        yield from (slice(start, min(start + size, last)) for start in range(first, last, size))


@dataclass(frozen=True)
class Chunks:
    task: Callable[[Order], PointResults]
    workers: Workers = HERE
    checkpoint: Callable[[], Checkpoint] | None = None

    def _size(self, assessment: Assessment) -> int:
        if not self.workers.is_remote:
            return assessment.chunk_size()
        share = -(-len(assessment) // max(_LEAST_SHARED, _A_WORKER * self.workers.count()))
        return min(assessment.chunk_size(), max(_SMALLEST_SHARED, share))

    def of(self, index: int, assessment: Assessment, progress: Progress) -> Iterator[PointResults]:
        """In the order of the targets."""
        name, total, checkpoint = (
            assessment.table.title,
            len(assessment),
            self.checkpoint and self.checkpoint(),
        )
        done = dict(_saved(checkpoint, index)) if checkpoint else {}
        if count := sum(len(values.utilisation) for values in done.values()):
            progress(Notice(f"Resuming {name}: {count:,} of {total:,} points are done"), 1, 1)
        orders = [(index, rows) for rows in _missing(done, total, self._size(assessment))]
        progress(f"Assessing {name}", count, total)
        with closing(self.workers.finished(self.task, orders)) as finished:
            for number, values in finished:
                if checkpoint:
                    _save(checkpoint, orders[number], values)
                done[orders[number][1].start] = values
                count += len(values.utilisation)
                progress(f"Assessing {name}", count, total)
        return (done.pop(start) for start in sorted(done))
