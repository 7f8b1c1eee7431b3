"""The mesh of an Abaqus result, with one block for each element type."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from fepost_readers.abaqus.errors import UnlocatedError
from fepost_readers.abaqus.output import Face, Output, OutputTable, Position, finite_or_nan
from fepost_readers.cells import CELL_TYPES
from fepost_readers.deck.blocks import (
    assign_element_types,
    concatenate_ids,
    element_numbering,
    split_by_block,
)
from fepost_readers.deck.element_types import (
    describe_type,
    is_membrane,
    is_stressless,
    kind_and_cell_type,
)
from fepost_readers.geometry import block_starts
from fepost_readers.numbering import ABSENT, Numbering
from fepost_readers.source import Array, CellBlock, Kind, Mesh, Source


@dataclass(frozen=True)
class RawElements:
    """Elements of one type, as a file lists them."""

    element_type: str
    ids: Array
    node_ids: Array  # (elements, nodes), in Abaqus's order


class AbaqusModel:
    """A mesh of the supported elements. Bad data raises `UnlocatedError`."""

    def __init__(self, node_ids: Array, points: Array, groups: Iterable[RawElements]) -> None:
        self.nodes = Numbering(node_ids)
        _refuse_repeated(self.nodes, "node")
        self.unsupported_counts: Counter[str] = Counter()  # by element type
        unsupported = []
        by_type: dict[tuple[str, Kind, str], list[RawElements]] = {}
        for group in groups:
            if supported := kind_and_cell_type(group.element_type):
                by_type.setdefault((group.element_type, *supported), []).append(group)
            else:
                self.unsupported_counts[group.element_type] += len(group.ids)
                unsupported.append(group)
        if not by_type:
            raise UnlocatedError(
                "the model has no elements that can be assessed "
                f"({_list_counts(self.unsupported_counts) or 'none'}). Mesh the part with solid, "
                "plane or shell elements, and ask for stress."
            )
        self.element_types = [name for name, _, _ in by_type]  # of each block
        blocks = [self._make_block(*key, same_type) for key, same_type in by_type.items()]
        self.mesh = Mesh(_checked_positions(node_ids, points, blocks), node_ids, blocks)
        self.block_starts = block_starts(blocks)
        type_rows = np.repeat(np.arange(len(blocks)), np.diff(self.block_starts))
        assign_element_types(self.mesh, list(map(describe_type, self.element_types)), type_rows)
        self.cells = element_numbering(blocks)
        _refuse_repeated(self.cells, "element")
        self.cell_count = len(self.cells.ids)
        self._unsupported = element_numbering(unsupported)

    def _make_block(
        self, element_type: str, kind: Kind, cell_type: str, groups: list[RawElements]
    ) -> CellBlock:
        """Join the groups of one type. Abaqus lists the midside node of a line second."""
        order = [0, 2, 1] if cell_type == "line3" else range(CELL_TYPES[cell_type].size)
        for group in groups:
            if group.node_ids.shape[1] < len(order):
                raise UnlocatedError(
                    f"the {element_type} element {group.ids[0]} has too few nodes."
                )
        ids = concatenate_ids(group.ids for group in groups)
        node_ids = np.concatenate([group.node_ids[:, order] for group in groups])
        rows = self.nodes.rows(node_ids)
        if (rows == ABSENT).any():
            cell, column = np.argwhere(rows == ABSENT)[0]
            node = node_ids[cell, column]
            raise UnlocatedError(f"element {ids[cell]} has the undefined node {node}.")
        return CellBlock(cell_type, rows, ids, kind, np.full(len(ids), ABSENT))

    def has_kind(self, kind: Kind) -> Array:
        """Return for each cell whether it is of this kind."""
        blocks = self.mesh.blocks
        return np.repeat([block.kind == kind for block in blocks], np.diff(self.block_starts))

    def has_two_faces(self, block_row: int) -> bool:
        """Return whether a block holds shells that can bend, unlike membranes."""
        is_shell = self.mesh.blocks[block_row].kind == "shell"
        return is_shell and not is_membrane(self.element_types[block_row])

    def faces(self, block_row: int) -> list[Face]:
        """Return the faces on which a block has output. A single one counts as the top."""
        return ["bottom", "top"] if self.has_two_faces(block_row) else ["top"]

    def name_elements(self, mask: Array) -> str:
        """Name cells for a message, as in "Some elements (12 S4R)". Return "" if there are none."""
        masks = zip(self.element_types, split_by_block(self.mesh.blocks, mask), strict=True)
        counts = _list_counts({name: part.sum() for name, part in masks if part.any()})
        return f"Some elements ({counts})" if counts else ""

    def ids_to_rows(self, output: Output) -> Output:
        """Replace the owners' ids by rows, and drop the output of unsupported elements."""
        return {position: self._ids_to_rows(position, table) for position, table in output.items()}

    def _ids_to_rows(self, position: Position, table: OutputTable) -> OutputTable:
        entity, numbering = ("node", self.nodes) if position == "node" else ("element", self.cells)
        rows = numbering.rows(table.owners)
        unknown_ids = table.owners[rows == ABSENT]
        if entity == "element":
            unknown_ids = unknown_ids[self._unsupported.rows(unknown_ids) == ABSENT]
        if len(unknown_ids):
            raise UnlocatedError(
                f"there are values for {entity} {unknown_ids[0]}, which is not in the mesh."
            )
        return replace(table, owners=rows).select(rows != ABSENT)

    def note_unsupported(self, source: Source) -> None:
        """Report the elements that are left out: as a doubt, unless they have no stress."""
        counts = self.unsupported_counts
        stressless = Counter({name: counts[name] for name in counts if is_stressless(name)})
        if listed := _list_counts(stressless):
            source.warnings.append(f"Elements without stress are left out: {listed}.")
        if listed := _list_counts(counts - stressless):
            source.doubts.append(
                f"Elements whose stress cannot be interpreted are left out: {listed}."
            )


def _list_counts(counts: dict[str, int]) -> str:
    return ", ".join(f"{count:,} {name}" for name, count in counts.items())


def _refuse_repeated(numbering: Numbering, entity: str) -> None:
    repeated_id = numbering.repeated()
    if repeated_id is not None:
        raise UnlocatedError(f"{entity} {repeated_id} is defined twice.")


def _checked_positions(ids: Array, points: Array, blocks: list[CellBlock]) -> Array:
    """Return finite positions. A 2D model may store anything as z, which is set to zero."""
    points = finite_or_nan(points).astype(np.float64)
    kinds = {block.kind for block in blocks} - {"line"}
    if kinds and not kinds & {"solid", "shell"}:
        points[:, 2] = 0
    bad_ids = ids[np.isnan(points).any(axis=1)]
    if len(bad_ids):
        raise UnlocatedError(f"the position of node {bad_ids[0]} is not a number.")
    return points
