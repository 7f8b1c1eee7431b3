"""One mesh from the files of a solve. Nodes, and the cells of a block, are in rising order."""

from collections import defaultdict
from dataclasses import dataclass
from functools import partial

import numpy as np

from fepost_readers.ansys.attributes import add_materials, add_sets, material_keys
from fepost_readers.ansys.rst import geometry
from fepost_readers.ansys.rst.groups import Group, Share, read_share
from fepost_readers.ansys.rst.headers import Part
from fepost_readers.ansys.rst.materials import Materials
from fepost_readers.numbering import Numbering
from fepost_readers.source import Array, CellBlock, Kind, Mesh, SolverMaterial


@dataclass
class Assembly:
    mesh: Mesh
    shares: list[Share]
    nodes: Numbering
    turned_nodes: Array  # the rows of those with axes of their own
    node_angles: Array  # (turned nodes, 3) degrees about z, the new x and the new y

    @property
    def groups(self) -> list[Group]:
        return [group for share in self.shares for group in share.groups]


def assemble(parts: list[Part]) -> Assembly:
    table = _merged_nodes(parts)
    nodes, points = Numbering(table[:, 0].astype(np.int32)), np.ascontiguousarray(table[:, 1:4])
    shares = [read_share(part, nodes, points) for part in parts]
    blocks = _blocks([group for share in shares for group in share.groups])
    mesh = Mesh(points, nodes.ids, blocks)
    if blocks:
        add_materials(mesh, partial(_describe, [Materials(part) for part in parts]))
        _refuse_repeats(parts[0], blocks)
        add_sets(mesh, _components(parts))
    turned = np.flatnonzero((table[:, 4] != 0) | (table[:, 5] != 0) | (table[:, 6] != 0))
    return Assembly(mesh, shares, nodes, turned, table[turned, 4:])


def _merged_nodes(parts: list[Part]) -> Array:
    tables = [geometry.read_nodes(part) for part in parts]
    if len(tables) == 1 and (np.diff(tables[0][:, 0]) >= 1).all():
        return tables[0]
    for part, table in zip(parts, tables, strict=True):
        if twice := Numbering(table[:, 0].astype(np.int32)).repeated():
            raise part.file.damaged(part.geometry.pointer(27), f"node {twice} is there twice")
    table = np.concatenate(tables)
    return table[np.unique(table[:, 0].astype(np.int32), return_index=True)[1]]


def _blocks(groups: list[Group]) -> list[CellBlock]:
    """Tell each group its first rows too. A cell's material is still a key, not a row."""
    members: dict[tuple[str, Kind], list[Group]] = defaultdict(list)
    for group in groups:
        members[group.shape.type, group.definition.element.kind].append(group)
    blocks, start = [], 0
    for (name, kind), alike in sorted(members.items()):
        ids = np.concatenate([group.ids for group in alike])
        order = np.argsort(ids, kind="stable")
        nodes = np.concatenate([group.nodes for group in alike]).take(order, axis=0)
        first_rows = np.empty(len(ids), dtype=np.int64)
        first_rows[order] = start + nodes.shape[1] * np.arange(len(ids))
        for group in alike:
            group.first_rows, first_rows = np.split(first_rows, [len(group.ids)])
            group.nodes = group.nodes[:0].copy()
        keys = np.concatenate([material_keys(group.material, group.thickness) for group in alike])
        blocks.append(CellBlock(name, nodes, ids[order], kind, keys[order]))
        start += nodes.size
    return blocks


def _describe(tables: list[Materials], number: int) -> SolverMaterial:
    for table in tables:
        if (material := table.describe(number)).young is not None:
            break
    return material


def _refuse_repeats(part: Part, blocks: list[CellBlock]) -> None:
    if (twice := Numbering(np.concatenate([block.ids for block in blocks])).repeated()) is not None:
        raise part.file.damaged(part.geometry.pointer(29), f"element {twice} is in the model twice")


def _components(parts: list[Part]) -> dict[tuple[str, bool], Array]:
    runs = defaultdict(list)
    for part in parts:
        for name, of_nodes, own in geometry.read_components(part):
            runs[name, of_nodes].append(own)
    return {key: np.concatenate(pieces) for key, pieces in runs.items()}
