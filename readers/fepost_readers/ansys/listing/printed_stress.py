"""Assemble the stress of one frame from the tables of a PRNSOL or PRESOL listing.

The tables may be split by shell face, by material and by element. Each row has an *owner*: its
element id in a listing by element, and otherwise its material id, or 0 if the listing names none.
"""

import re
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from fepost_readers.ansys.listing import nodal
from fepost_readers.ansys.listing.printed_tables import STRESS_COLUMNS, Table
from fepost_readers.ansys.listing.rows import WRONG_MESH_ADVICE, Rows, concatenate_rows
from fepost_readers.cells import CELL_TYPES
from fepost_readers.geometry import block_starts, cell_ids, has_kind
from fepost_readers.numbering import ABSENT, Numbering
from fepost_readers.snapshot import Snapshot
from fepost_readers.source import Array, Location, Mesh

_BOTH_FACES_ADVICE = "List both faces: PRNSOL,S,COMP after SHELL,TOP and again after SHELL,BOT."
_RowsAndOwners = tuple[Rows, Array]


@dataclass(frozen=True)
class FrameStress:
    """The stress of one frame on the mesh."""

    location: Location
    fields: dict[str, Array]  # `stress`, and `stress_bottom` if both faces of shells are listed
    doubts: list[str]
    unlisted_corners: int


def read_stress(file: Snapshot, tables: list[Table], mesh: Mesh) -> FrameStress:
    """Read the stress tables of one frame, which must be all by node or all by element."""
    by_element = tables[0].heading.by_element
    doubts: list[str] = []
    faces = _read_by_face(file, tables, mesh)
    all_rows = concatenate_rows([rows for pieces in faces.values() for rows, _ in pieces])
    if not by_element:
        nodal.check_midsides(all_rows, mesh)
    is_listed = np.zeros(len(mesh.points), dtype=bool)
    is_listed[all_rows.nodes_in(mesh)] = True

    listed = {}
    for name, pieces in _choose_faces(faces, mesh, doubts).items():
        rows, owners = zip(*pieces, strict=True)
        listed[name] = concatenate_rows(rows), np.concatenate(owners)
    location: Location = "element-node"
    if by_element:
        fields = {name: _by_element(*face, mesh, doubts) for name, face in listed.items()}
        if unlisted := _count_unlisted_elements(listed["stress"][1], mesh):
            doubts.append(
                f"{unlisted} elements are not listed, so the averages beside them may be low."
            )
    elif _is_split_by_material(listed, mesh):
        fields = {name: _by_material(*face, mesh, doubts) for name, face in listed.items()}
    else:
        location = "node"
        fields = {name: _by_node(rows, mesh, doubts) for name, (rows, _) in listed.items()}
    return FrameStress(location, fields, doubts, nodal.count_unlisted_corners(is_listed, mesh))


def _read_by_face(
    file: Snapshot, tables: list[Table], mesh: Mesh
) -> dict[str, list[_RowsAndOwners]]:
    """Sort the rows into TOP, BOT and MID. Those that are not of a shell's face count as TOP."""
    faces = defaultdict(list)
    for table in tables:
        heading = table.heading
        rows, element_ids = table.read(file)
        columns = [heading.columns.index(label) for label in STRESS_COLUMNS]
        rows = replace(rows, values=rows.values[:, columns])
        owners = (
            element_ids if heading.by_element else np.full_like(element_ids, heading.material_id)
        )
        if heading.face == "TOP/BOT" and has_kind(mesh, "shell"):
            is_bottom = _is_bottom_row(rows, owners, mesh, heading.by_element)
            faces["TOP"].append((rows[~is_bottom], owners[~is_bottom]))
            if is_bottom.any():
                faces["BOT"].append((rows[is_bottom], owners[is_bottom]))
        else:
            faces[heading.face if heading.face in ("BOT", "MID") else "TOP"].append((rows, owners))
    return faces


def _is_bottom_row(rows: Rows, owners: Array, mesh: Mesh, by_element: bool) -> Array:
    """Return, for each row of a TOP/BOTTOM table, whether it is of a shell's bottom face.

    PRNSOL alternates top and bottom. PRESOL lists an element's top, and then its bottom.
    """
    # Count the rows with the same node and owner, and number them from 0 in the order of the file.
    order = np.lexsort((rows.node_ids, owners))
    is_first = np.append(True, (np.diff(rows.node_ids[order]) != 0) | (np.diff(owners[order]) != 0))
    group_starts = np.flatnonzero(is_first)
    groups = np.cumsum(is_first) - 1
    occurrence, count = np.empty((2, len(order)), dtype=np.int64)
    occurrence[order] = np.arange(len(order)) - group_starts[groups]
    count[order] = np.diff(group_starts, append=len(order))[groups]

    shells = [block for block in mesh.blocks if block.kind == "shell"]
    if by_element:
        is_shell = np.isin(owners, cell_ids(shells))
        is_second = occurrence >= count // 2
    else:
        shell_nodes = np.concatenate([block.nodes for block in shells], axis=None)
        is_shell = np.isin(rows.nodes_in(mesh), shell_nodes)
        is_second = occurrence % 2 == 1
    has_faces = is_shell & (count > 1)
    is_ambiguous = has_faces & (count % 2 == 1)
    if is_ambiguous.any():
        row = int(is_ambiguous.argmax())
        raise rows.error(
            row,
            f"node {rows.node_ids[row]} has {count[row]} rows, so its faces cannot be told apart. "
            f"{_BOTH_FACES_ADVICE} Use /GRAPHICS,FULL.",
        )
    return has_faces & is_second


def _choose_faces(
    faces: dict[str, list[_RowsAndOwners]], mesh: Mesh, doubts: list[str]
) -> dict[str, list[_RowsAndOwners]]:
    """Return the rows by field name: both faces of shells if possible, or else a single one."""
    if has_kind(mesh, "shell"):
        if "TOP" in faces and "BOT" in faces:
            return {"stress": faces["TOP"], "stress_bottom": faces["BOT"]}
        doubts.append(f"The listing has only one surface of the shells. {_BOTH_FACES_ADVICE}")
    return {"stress": faces.get("TOP") or faces.get("BOT") or faces["MID"]}


def _material_ids(mesh: Mesh) -> list[Array]:
    """Return ANSYS's material id for the cells of each block, or 0 where it is not known."""
    matches = [re.fullmatch(r"Material (\d+)", material.name) for material in mesh.materials]
    ids = np.array([int(match[1]) if match else 0 for match in matches] + [0])
    return [ids[block.material] for block in mesh.blocks]


def _is_split_by_material(listed: dict[str, _RowsAndOwners], mesh: Mesh) -> bool:
    """Return whether the mesh has several materials, and every row is at a node of its material."""
    block_materials = _material_ids(mesh)
    for rows, row_materials in listed.values():
        nodes = rows.nodes_in(mesh)
        for material_id in np.unique(row_materials):
            is_in_material = np.zeros(len(mesh.points), dtype=bool)
            for block, cell_materials in zip(mesh.blocks, block_materials, strict=True):
                is_in_material[block.nodes[cell_materials == material_id]] = True
            if not material_id or not is_in_material[nodes[row_materials == material_id]].all():
                return False
    return len(np.unique(np.concatenate(block_materials))) > 1


def _by_node(rows: Rows, mesh: Mesh, doubts: list[str]) -> Array:
    """Return the stress (nodes, 6)."""
    stress = nodal.scatter_to_nodes(rows, mesh, doubts)
    nodal.fill_midsides(stress, mesh)
    return stress


def _by_material(rows: Rows, row_materials: Array, mesh: Mesh, doubts: list[str]) -> Array:
    """Return the stress (element nodes, 6), in which each cell has the rows of its material."""
    block_materials = _material_ids(mesh)
    tables = [np.full((*block.nodes.shape, 6), np.nan) for block in mesh.blocks]
    for material_id in np.unique(row_materials):
        stress = _by_node(rows[row_materials == material_id], mesh, doubts)
        for block, cell_materials, table in zip(mesh.blocks, block_materials, tables, strict=True):
            cells = cell_materials == material_id
            table[cells] = stress[block.nodes[cells]]
    return np.concatenate([table.reshape(-1, 6) for table in tables])


def _count_unlisted_elements(element_ids: Array, mesh: Mesh) -> int:
    blocks = (block for block in mesh.blocks if block.kind != "line")
    return sum(int((~np.isin(block.ids, element_ids)).sum()) for block in blocks)


def _by_element(rows: Rows, element_ids: Array, mesh: Mesh, doubts: list[str]) -> Array:
    """Return the stress (element nodes, 6), and refuse a row that the mesh has no place for."""
    cells = Numbering(cell_ids(mesh.blocks)).rows(element_ids)
    nodes = rows.nodes_in(mesh)
    is_stray = cells == ABSENT
    tables = []
    for block, start in zip(mesh.blocks, block_starts(mesh.blocks), strict=False):
        in_block = np.flatnonzero((cells >= start) & (cells < start + len(block.ids)))
        block_cells = cells[in_block] - start
        is_node = block.nodes[block_cells] == nodes[in_block, None]
        is_stray[in_block] = ~is_node.any(axis=1) & (block.kind != "line")
        table = np.full((*block.nodes.shape, 6), np.nan)
        slots = block_cells, is_node.argmax(axis=1)
        values = rows.values[in_block]
        table[slots] = values
        if block.kind == "shell" and not np.array_equal(table[slots], values, equal_nan=True):
            doubts.append(f"Some shells have several stresses on one face. {_BOTH_FACES_ADVICE}")
        _fill_cell_midsides(table, block.type)
        tables.append(table.reshape(-1, 6))
    if is_stray.any():
        row = int(is_stray.argmax())
        cause = f"the mesh has no element {element_ids[row]} with node {rows.node_ids[row]}."
        raise rows.error(row, f"{cause} {WRONG_MESH_ADVICE}")
    return np.concatenate(tables)


def _fill_cell_midsides(table: Array, cell_type: str) -> None:
    """Replace NaN at the midside nodes of a table (cells, nodes, 6) by the mean of the edge."""
    cell = CELL_TYPES[cell_type]
    if cell.quadratic:
        midsides = table[:, len(cell.corners) :]
        np.copyto(midsides, table[:, np.array(cell.edges)].mean(axis=2), where=np.isnan(midsides))
