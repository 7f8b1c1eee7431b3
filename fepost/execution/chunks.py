"""Divide an assessment into chunks, have them computed, and keep those that are finished."""

import re
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass

from fepost.assessment import Assessment
from fepost.criteria.values import Values
from fepost.execution.journal import Journal
from fepost.execution.workers import HERE, Workers
from fepost.progress import Notice, Progress

Order = tuple[int, slice]
"""An assessment's index, and rows of its targets."""

_TABLES = "cautions", "doubts", "more"
_A_WORKER, _LEAST_SHARED, _SMALLEST_SHARED = 4, 16, 32  # chunks, chunks, points


def _save(journal: Journal, order: Order, values: Values) -> None:
    tables = [getattr(values, name) for name in _TABLES]
    arrays = [values.equivalent, values.utilisation, values.safety_factor, values.normal]
    arrays += [column for table in tables for column in table.values()]
    name = f"{order[0]}-{order[1].start}-{order[1].stop}"
    journal.save(name, [values.peak, *map(list, tables)], arrays)


def _saved(journal: Journal, index: int) -> Iterator[tuple[int, Values]]:
    """Starts and values, without overlaps: an earlier run may have had other chunk sizes."""
    found = (re.fullmatch(rf"{index}-(\d+)-(\d+)", name) for name in journal.names())
    reached = 0
    for start, stop in sorted((int(each[1]), int(each[2])) for each in found if each):
        if start >= reached and (entry := journal.load(f"{index}-{start}-{stop}")):
            (peak, *names), arrays, reached = entry[0], iter(entry[1]), stop
            main = next(arrays), next(arrays), next(arrays), next(arrays)
            cautions, doubts, more = ({key: next(arrays) for key in keys} for keys in names)
            yield start, Values(*main, cautions, doubts, more, peak)


def _missing(done: dict[int, Values], count: int, size: int) -> Iterator[slice]:
    ends = [0, *(start + len(values.utilisation) for start, values in done.items())]
    for first, last in zip(ends, [*done, count], strict=True):
        yield from (slice(start, min(start + size, last)) for start in range(first, last, size))


@dataclass(frozen=True)
class Chunks:
    task: Callable[[Order], Values]
    workers: Workers = HERE
    journal: Callable[[], Journal] | None = None

    def _size(self, assessment: Assessment) -> int:
        if not self.workers.is_remote:
            return assessment.chunk_size()
        share = -(-len(assessment) // max(_LEAST_SHARED, _A_WORKER * self.workers.count()))
        return min(assessment.chunk_size(), max(_SMALLEST_SHARED, share))

    def of(self, index: int, assessment: Assessment, progress: Progress) -> Iterator[Values]:
        """In the order of the targets."""
        name, total, journal = (
            assessment.table.title,
            len(assessment),
            self.journal and self.journal(),
        )
        done = dict(_saved(journal, index)) if journal else {}
        if count := sum(len(values.utilisation) for values in done.values()):
            progress(Notice(f"Resuming {name}: {count:,} of {total:,} points are done"), 1, 1)
        orders = [(index, rows) for rows in _missing(done, total, self._size(assessment))]
        progress(f"Assessing {name}", count, total)
        with closing(self.workers.finished(self.task, orders)) as finished:
            for number, values in finished:
                if journal:
                    _save(journal, orders[number], values)
                done[orders[number][1].start] = values
                count += len(values.utilisation)
                progress(f"Assessing {name}", count, total)
        return (done.pop(start) for start in sorted(done))
