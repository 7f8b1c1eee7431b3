"""Stress and strain, from the corners of elements in their own axes to all nodes in global ones."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fepost_kernels.parsing.corners import spread, turn_to_global
from fepost_readers.ansys.rst import faces
from fepost_readers.ansys.rst.faces import Face
from fepost_readers.ansys.rst.groups import Group, Share
from fepost_readers.ansys.rst.headers import ResultSet
from fepost_readers.ansys.rst.mesh import Assembly
from fepost_readers.ansys.rst.records import WORD, Span
from fepost_readers.cells import CELL_TYPES
from fepost_readers.source import Array

STRESS, PLASTIC_STRAIN, ANGLES, NONLINEAR = 2, 6, 9, 14  # columns of an element's index
_INDEX_WIDTH = 15
_BATCH = 8192  # elements in memory at once
_MOST_SURFACES = 3000
_LAYERS_OF_ANGLES = 1000


@dataclass(frozen=True)
class Quantity:
    name: str  # the solver's
    record: int
    width: int  # values at each stored point
    first: int = 0
    components: int = 6
    shear_factor: float = 1.0


@dataclass(frozen=True)
class _Batch:
    """Elements of one group, whose records are in memory."""

    span: Span
    group: Group
    members: Array  # rows of the group
    places: Array  # of their indexes
    index: Array  # offsets of their records: 0 for none, and minus the length for all zeros

    def subset(self, chosen: Array) -> "_Batch":
        if chosen.all():
            return self
        parts = self.members[chosen], self.places[chosen], self.index[chosen]
        return _Batch(self.span, self.group, *parts)

    def by_length(self, record: int) -> Iterator[tuple[int, Array]]:
        """Each length of this record, with a mask of the elements that have it."""
        offsets = self.index[:, record].astype(np.int64)
        lengths, stored = -offsets, offsets > 0
        lengths[stored] = self.span.table((self.places + offsets)[stored], 0)[1]
        distinct = lengths[:1] if (lengths == lengths[0]).all() else np.unique(lengths)
        for length in distinct.tolist():
            yield length, lengths == length

    def values(self, record: int, length: int) -> Array:
        stored = self.index[:, record] > 0
        found = self.span.table((self.places + self.index[:, record])[stored], length)[0]
        if stored.all():
            return found
        values = np.zeros((len(stored), length))
        values[stored] = found
        return values

    def refusal(self, cause: str, row: int = 0) -> Exception:
        number, element = self.group.ids[self.members[row]], self.group.definition.element
        return self.span.file.error(
            WORD * int(self.places[row]), f"element {number} (type {element.number}) {cause}"
        )


def load_field(model: Assembly, row: int, quantity: Quantity, face: Face) -> Array:
    """By element node, from the set in this row. Midside nodes get the mean of their edge."""
    out = np.full((sum(b.nodes.size for b in model.mesh.blocks), quantity.components), np.nan)
    for share in model.shares:
        if share.part.sets[row].elemental:
            for batch in _batches(share, share.part.sets[row]):
                for length, chosen in batch.by_length(quantity.record):
                    if length:
                        _fill(batch.subset(chosen), length, quantity, face, out)
    return out


def _batches(share: Share, results: ResultSet) -> Iterator[_Batch]:
    file, what = share.part.file, f"the element results of set {results.number}"
    places = file.pointers(results.elemental, share.elements, what)
    group_of, member_of = np.full(share.elements, -1), np.zeros(share.elements, dtype=np.int64)
    for number, group in enumerate(share.groups):
        if group.definition.element.kind != "line":
            group_of[group.shape.rows] = number
            member_of[group.shape.rows] = np.arange(len(group.ids))
    order = np.argsort(places, kind="stable")
    order = order[places[order] != results.elemental]  # those without results
    if (np.diff(places[order]) == 0).any():
        raise file.damaged(results.elemental, f"two elements share a place in {what}")
    for first in range(0, len(order), _BATCH):
        rows, is_last = order[first : first + _BATCH], first + _BATCH >= len(order)
        end = results.end if is_last else places[order[first + _BATCH]]
        span, numbers = file.span(places[rows[0]], end, what), group_of[rows]
        for number in np.flatnonzero(np.bincount(numbers + 1)[1:]).tolist():
            own = rows[numbers == number]
            index = span.table(places[own], _INDEX_WIDTH, np.int32)[0]
            yield _Batch(span, share.groups[number], member_of[own], places[own], index)


def _fill(batch: _Batch, length: int, quantity: Quantity, face: Face, out: Array) -> None:
    group = batch.group
    points = faces.corner_places(group, _surfaces(batch, length, quantity), face)
    columns = quantity.width * points[:, None] + quantity.first + np.arange(quantity.components)
    corners = batch.values(quantity.record, length)
    if columns.size < length:
        corners = corners.take(columns.ravel(), axis=1)
    corners = corners.reshape(-1, *columns.shape)
    if quantity.shear_factor != 1.0:
        corners[:, :, 3:] *= quantity.shear_factor
    if quantity.components == 6 and (angles := _angles(batch, quantity, face)) is not None:
        turn_to_global(corners, angles)
    spread(corners, _corner_pairs(group), group.first_rows[batch.members], out)


def _surfaces(batch: _Batch, length: int, quantity: Quantity) -> int:
    group = batch.group
    corners = len(CELL_TYPES[group.definition.element.layout].corners)
    if group.definition.stress_nodes != corners:
        raise batch.refusal(
            f"has results at {group.definition.stress_nodes} of its {corners} corners. "
            "Solve without /CONFIG,NST1."
        )
    surfaces, rest = divmod(length, corners * quantity.width)
    if rest or surfaces > (_MOST_SURFACES if faces.may_have_surfaces(group) else 1):
        raise batch.refusal(
            f"has {length} values of {quantity.name}, which do not fit its {corners} corners."
        )
    return surfaces


def _corner_pairs(group: Group) -> Array:
    """For each node of the cell, the two stored corners whose mean it takes."""
    cell = CELL_TYPES[group.shape.type]
    pairs = [(corner, corner) for corner in range(len(cell.corners))] + list(cell.edges)
    return group.shape.columns[np.array(pairs[: cell.size])].astype(np.int64)


def _angles(batch: _Batch, quantity: Quantity, face: Face) -> Array | None:
    """(elements, corners, 4): Euler angles and that of the layer. None if all are zero."""
    group, offsets = batch.group, batch.index[:, ANGLES]
    if (unknown := (offsets == 0) & group.has_own_axes[batch.members]).any():
        raise batch.refusal(
            f"has {quantity.name} in axes of its own, which the file does not give. Solve with "
            "OUTRES,EANGL,ALL (in Workbench: Output Controls, Euler Angles).",
            int(unknown.argmax()),
        )
    if (offsets <= 0).all():
        return None
    corners = group.definition.stress_nodes
    angles = np.zeros((len(offsets), corners, 4))
    for length, chosen in batch.by_length(ANGLES):
        if length == 0:
            continue
        alike = batch.subset(chosen)
        if length != 3 and not 0 <= length - 3 * corners <= _LAYERS_OF_ANGLES:
            raise alike.refusal(f"has {length} angles, which do not fit its {corners} corners.")
        values = alike.values(ANGLES, length)
        angles[chosen, :, :3] = values[:, : 3 * corners].reshape(len(values), -1, 3)
        if length > 3 * corners:
            angles[chosen, :, 3] = values[:, np.where(faces.is_upper(group, face), -1, 3 * corners)]
    return angles
