"""Convert ids, the solver's numbers of nodes or elements, to rows of our arrays."""

from functools import cached_property

import numpy as np

from fepost_readers.source import Array

ABSENT = -1
"""The row of an id that is not in the numbering."""

_MAX_TABLE_ENTRIES_PER_ID = 8  # Sparser ids are found by bisection, to save memory.


class Numbering:
    """A map from ids to rows, in which `ids[row]` is the id of that row."""

    def __init__(self, ids: Array) -> None:
        self.ids = ids

    def rows(self, ids: Array) -> Array:
        """Return the row of each id, or `ABSENT`, in an array of the same shape."""
        if self._lookup_table is not None:
            return self._lookup_table.take(ids, mode="clip")
        ranks = np.searchsorted(self.ids, ids, sorter=self._sort_order)
        rows = self._sort_order.take(ranks, mode="clip")
        return np.where(self.ids[rows] == ids, rows, ABSENT)

    def known_rows(self, ids: Array) -> Array:
        """Return the sorted, distinct rows of the ids. Unknown ids are ignored."""
        is_member = np.zeros(len(self.ids) + 1, dtype=bool)  # `ABSENT` marks the extra last entry.
        is_member[self.rows(ids)] = True
        return np.flatnonzero(is_member[:ABSENT])

    def set_rows(self, sets: dict[str, Array]) -> dict[str, Array]:
        """Convert named sets of ids to sets of rows. Sets without a known id are left out."""
        rows = {name: self.known_rows(ids) for name, ids in sets.items()}
        return {name: members for name, members in rows.items() if len(members)}

    def repeated(self) -> int | None:
        """Return an id that occurs more than once, or None if all ids are distinct."""
        if (self.ids[1:] > self.ids[:-1]).all():
            return None
        duplicates = self.ids[self.rows(self.ids) != np.arange(len(self.ids))]
        return int(duplicates[0]) if len(duplicates) else None

    @cached_property
    def _lookup_table(self) -> Array | None:
        """The rows indexed by id, or None if the ids are too sparse or not all positive.

        The first and last entries are `ABSENT`, so that ids out of range can be clipped to them.
        """
        largest = int(self.ids.max(initial=0))
        if self.ids.min(initial=1) < 1 or largest > _MAX_TABLE_ENTRIES_PER_ID * len(self.ids):
            return None
        table = np.full(largest + 2, ABSENT, dtype=np.int32)
        table[self.ids] = np.arange(len(self.ids), dtype=np.int32)
        return table

    @cached_property
    def _sort_order(self) -> Array:
        return np.argsort(self.ids, kind="stable")
