"""Build the mesh from the .frd file alone."""

import numpy as np

from fepost_readers.calculix.frd_elements import ElementBlock
from fepost_readers.calculix.frd_index import FrdIndex
from fepost_readers.calculix.frd_tables import NodeTable
from fepost_readers.deck.blocks import element_numbering
from fepost_readers.errors import InputError
from fepost_readers.geometry import cell_kind, surface_kind
from fepost_readers.numbering import ABSENT, Numbering
from fepost_readers.snapshot import Snapshot
from fepost_readers.source import Array, CellBlock, Mesh, SolverMaterial


def read_mesh(index: FrdIndex) -> tuple[Mesh, Numbering]:
    """Return the mesh, and the numbering of its nodes."""
    if index.nodes is None or index.elements is None or not len(index.elements.starts):
        raise InputError(
            f"{index.file.path}: the file holds no mesh. CalculiX writes one only when it solves a "
            "step that has *NODE FILE or *EL FILE. See the solver's messages."
        )
    points, nodes = _read_nodes(index.nodes)
    blocks = _raw_blocks(index.file, index.elements, nodes)
    kind_of_2d_cells = surface_kind(points, ((block.type, block.nodes) for block in blocks))
    material_ids = np.unique(np.concatenate([_first_of_runs(block.material) for block in blocks]))
    material_ids = material_ids[material_ids > 0]
    for block in blocks:
        block.kind = cell_kind(block.type, kind_of_2d_cells)
        block.material = Numbering(material_ids).rows(block.material)
    materials = [
        SolverMaterial(index.material_names.get(material_id) or f"MATERIAL{material_id}")
        for material_id in material_ids.tolist()
    ]
    return Mesh(points, nodes.ids, blocks, materials=materials), nodes


def _first_of_runs(values: Array) -> Array:
    """Keep the first of each run of equal values, which makes `np.unique` quick."""
    return np.append(values[:1], values[1:][values[1:] != values[:-1]])


def _read_nodes(table: NodeTable) -> tuple[Array, Numbering]:
    ids, points = table.read()
    table.refuse_repeated(ids)
    if not np.isfinite(points).all():
        node = ids[np.isfinite(points).all(axis=1).argmin()]
        raise table.file.error(table.start, f"the position of node {node} is not a number.")
    return points.astype(np.float64, copy=False), Numbering(ids)


def _raw_blocks(file: Snapshot, elements: ElementBlock, nodes: Numbering) -> list[CellBlock]:
    """Return blocks that, for now, are all solids and hold the solver's ids as materials."""
    blocks = []
    for cell_type, ids, material_ids, node_ids in elements.by_cell_type():
        rows = np.ascontiguousarray(nodes.rows(node_ids))
        if rows.min() == ABSENT:
            cell, column = np.argwhere(rows == ABSENT)[0]
            cause = f"element {ids[cell]} has node {node_ids[cell, column]}, which is not listed."
            raise file.error(elements.offset, cause)
        blocks.append(CellBlock(cell_type, rows, ids, "solid", material_ids.copy()))
    repeated_id = element_numbering(blocks).repeated()
    if repeated_id is not None:
        raise file.error(elements.offset, f"the element block lists element {repeated_id} twice.")
    return blocks


def add_material_sets(mesh: Mesh) -> None:
    """Add a cell set for each material. It gets a suffix if a different set has its name."""
    material_rows = np.concatenate([block.material for block in mesh.blocks])
    for row, material in enumerate(mesh.materials):
        cells = np.flatnonzero(material_rows == row)
        name = material.name
        while name in mesh.cell_sets and not np.array_equal(mesh.cell_sets[name], cells):
            name += "_MATERIAL"
        mesh.cell_sets.setdefault(name, cells)
