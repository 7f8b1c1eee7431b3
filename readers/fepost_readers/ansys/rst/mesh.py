"""Build one mesh from the files of a solve. The nodes, and each block's cells, are sorted by id."""

from collections import defaultdict
from dataclasses import dataclass
from functools import partial

import numpy as np

from fepost_readers.ansys.materials_and_sets import (
    Components,
    add_materials,
    add_sets,
    element_type_rows,
)
from fepost_readers.ansys.rst.geometry import read_components, read_nodes
from fepost_readers.ansys.rst.groups import Domain, ElementGroup, read_domain
from fepost_readers.ansys.rst.headers import Part
from fepost_readers.ansys.rst.materials import MaterialTable
from fepost_readers.geometry import cell_ids
from fepost_readers.numbering import Numbering
from fepost_readers.source import Array, CellBlock, ElementType, Kind, Mesh, SolverMaterial


@dataclass
class RstModel:
    """The mesh of a solve, and what is needed to put the results of its files on that mesh."""

    mesh: Mesh
    domains: list[Domain]
    node_numbering: Numbering
    rotated_nodes: Array  # the rows of the nodes whose axes are not the global ones
    node_angles: Array  # (rotated nodes, 3), in degrees about z, the new x and the new y

    @property
    def groups(self) -> list[ElementGroup]:
        return [group for domain in self.domains for group in domain.groups]


def build_model(parts: list[Part]) -> RstModel:
    """Read and merge the meshes of the parts. The mesh has no blocks if no element is a cell."""
    nodes = _merge_nodes(parts)
    numbering = Numbering(nodes[:, 0].astype(np.int32))
    points = np.ascontiguousarray(nodes[:, 1:4])
    domains = [read_domain(part, numbering, points) for part in parts]
    types: list[ElementType] = []
    blocks = _merge_groups([group for domain in domains for group in domain.groups], types)
    mesh = Mesh(points, numbering.ids, blocks, element_types=types)
    if blocks:
        add_materials(mesh, partial(_material, [MaterialTable(part) for part in parts]))
        if (duplicate := Numbering(cell_ids(blocks)).repeated()) is not None:
            cause = f"element {duplicate} is in the model twice"
            raise parts[0].file.damaged(parts[0].element_table, cause)
        add_sets(mesh, _merge_components(parts))
    rotated = np.flatnonzero((nodes[:, 4] != 0) | (nodes[:, 5] != 0) | (nodes[:, 6] != 0))
    return RstModel(mesh, domains, numbering, rotated, nodes[rotated, 4:])


def _merge_nodes(parts: list[Part]) -> Array:
    """Return the table of `read_nodes` for all parts, sorted by id and with each node once."""
    tables = [read_nodes(part) for part in parts]
    if len(tables) == 1 and (np.diff(tables[0][:, 0]) >= 1).all():
        return tables[0]
    for part, table in zip(parts, tables, strict=True):
        if duplicate := Numbering(table[:, 0].astype(np.int32)).repeated():
            raise part.file.damaged(part.node_table, f"node {duplicate} is defined twice")
    merged = np.concatenate(tables)
    return merged[np.unique(merged[:, 0].astype(np.int32), return_index=True)[1]]


def _merge_groups(groups: list[ElementGroup], types: list[ElementType]) -> list[CellBlock]:
    """Return a block for each cell type and kind. Its materials are keys, and not yet rows.

    This also sets the `first_rows` of each group, frees its `nodes`, and adds its type to `types`.
    """
    groups_by_block: dict[tuple[str, Kind], list[ElementGroup]] = defaultdict(list)
    for group in groups:
        groups_by_block[group.cells.type, group.definition.element.kind].append(group)
    blocks = []
    block_start = 0
    for (cell_type, kind), members in sorted(groups_by_block.items()):
        ids = np.concatenate([group.ids for group in members])
        order = np.argsort(ids, kind="stable")
        nodes = np.concatenate([group.nodes for group in members]).take(order, axis=0)
        first_rows = np.empty(len(ids), dtype=np.int64)
        first_rows[order] = block_start + nodes.shape[1] * np.arange(len(ids))
        for group in members:
            group.first_rows, first_rows = np.split(first_rows, [len(group.ids)])
            group.nodes = group.nodes[:0].copy()
        keys = np.concatenate([group.material_keys for group in members])
        type_rows = [
            element_type_rows(types, group.definition.element.describe(cell_type), len(group.ids))
            for group in members
        ]
        block = CellBlock(cell_type, nodes, ids[order], kind, keys[order])
        block.element_type = np.concatenate(type_rows)[order]
        blocks.append(block)
        block_start += nodes.size
    return blocks


def _material(tables: list[MaterialTable], material_id: int) -> SolverMaterial:
    """Return a material from the first part that has its elastic constants, if any has."""
    for table in tables:
        material = table.material(material_id)
        if material.young is not None:
            break
    return material


def _merge_components(parts: list[Part]) -> Components:
    pieces = defaultdict(list)
    for part in parts:
        for name, holds_nodes, ranges in read_components(part):
            pieces[name, holds_nodes].append(ranges)
    return {key: np.concatenate(ranges) for key, ranges in pieces.items()}
