"""Treat the cell blocks of a mesh as one run of cells."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from fepost_readers.geometry import block_starts
from fepost_readers.numbering import Numbering
from fepost_readers.source import Array, CellBlock, ElementType, Mesh


def concatenate_ids(parts: Iterable[Array]) -> Array:
    """Join arrays of ids into one of int64, which is empty if there are none."""
    return np.concatenate([np.empty(0, dtype=np.int64), *parts])


def element_numbering(blocks: Sequence[Any]) -> Numbering:
    """Number the elements of cell blocks, or of any other groups that have `ids`, in order."""
    return Numbering(concatenate_ids(block.ids for block in blocks))


def split_by_block(blocks: list[CellBlock], cell_values: Array) -> list[Array]:
    """Split an array with a row for each cell into a view for each block."""
    return np.split(cell_values, block_starts(blocks)[1:-1])


def assign_materials(blocks: list[CellBlock], material_rows: Array) -> None:
    """Give each cell its row of the mesh's materials."""
    for block, rows in zip(blocks, split_by_block(blocks, material_rows), strict=True):
        block.material = rows


def assign_element_types(mesh: Mesh, types: list[ElementType], type_rows: Array) -> None:
    """Give the mesh its element types, and each cell its row of them."""
    mesh.element_types = types
    for block, rows in zip(mesh.blocks, split_by_block(mesh.blocks, type_rows), strict=True):
        block.element_type = rows.astype(np.int16)
