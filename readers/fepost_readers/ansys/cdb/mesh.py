"""Build the mesh from the nodes, elements, materials and components of an archive."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial

import numpy as np

from fepost_readers.ansys.cdb.commands import ID, MATERIAL, NODES, REAL, SECTION, TYPE, Archive
from fepost_readers.ansys.connectivity import find_undefined_node, split_by_cell_type
from fepost_readers.ansys.element_types import ElementType, element_type
from fepost_readers.ansys.materials_and_sets import (
    add_materials,
    add_sets,
    element_type_rows,
    material_keys,
)
from fepost_readers.cells import CELL_TYPES
from fepost_readers.errors import InputError
from fepost_readers.numbering import Numbering
from fepost_readers.source import Array, CellBlock, Mesh, SolverMaterial

_SHELLS_WITH_SECTION = (181, 281)  # Older shells have their thickness in real constants.


def build_mesh(archive: Archive) -> Mesh:
    """Return the mesh, and note the elements that are left out in the archive."""
    if not sum(map(len, archive.node_ids)) or not archive.elements:
        raise InputError(
            f"{archive.path}: the file has no {'EBLOCK' if archive.node_ids else 'NBLOCK'}. It is "
            "cut short, or was not written with CDWRITE,DB in the blocked form."
        )
    node_ids = np.concatenate(archive.node_ids)
    # As in ANSYS, the last definition of a node counts.
    last_rows = len(node_ids) - 1 - np.unique(node_ids[::-1], return_index=True)[1]
    mesh = Mesh(np.concatenate(archive.points)[last_rows], node_ids[last_rows], [])
    elements = np.concatenate(archive.elements)
    if (duplicate := Numbering(elements[:, ID]).repeated()) is not None:
        raise InputError(f"{archive.path}: element {duplicate} is defined twice.")
    for element, rows in _rows_by_type(archive, elements[:, TYPE]):
        mesh.blocks += _cell_blocks(archive, element, elements[rows], mesh)
    if not mesh.blocks:
        reasons = " ".join(archive.doubts + archive.warnings)
        raise InputError(f"{archive.path}: it has no solid, plane or shell elements. {reasons}")
    add_materials(mesh, partial(_material, archive))
    add_sets(mesh, archive.components)
    return mesh


def _rows_by_type(archive: Archive, type_ids: Array) -> Iterator[tuple[ElementType, Array]]:
    """Yield each element type that is a cell, with the rows of its elements. Note the others.

    Workbench gives each body a type id of its own. Ids with the same definition are merged.
    """
    ids_by_type: dict[ElementType | None, list[int]] = defaultdict(list)
    for type_id in np.unique(type_ids).tolist():
        definition = archive.types.get(type_id)
        element = element_type(definition[0], definition[1:]) if definition else None
        ids_by_type[element].append(type_id)
    for element, ids in ids_by_type.items():
        rows = np.flatnonzero(np.isin(type_ids, ids))
        if element is None:
            archive.doubts.append(
                f"{len(rows)} elements are left out, as no ET defines their type {ids[0]}."
            )
        elif element.role == "cell":
            yield element, rows
        elif element.role == "no stress":
            archive.warnings.append(
                f"{len(rows)} elements of type {element.number} have no stress, and are skipped."
            )
        else:
            archive.doubts.append(
                f"{len(rows)} elements of type {element.number} cannot be read, and are left out."
            )


def _cell_blocks(
    archive: Archive, element: ElementType, table: Array, mesh: Mesh
) -> Iterator[CellBlock]:
    """Yield the blocks of a table of elements. Their materials are keys, and not yet rows."""
    node_ids = table[:, NODES : NODES + CELL_TYPES[element.layout].size]
    if element.layout == "quad":  # A triangle may leave out its repeated fourth node.
        node_ids[:, 3] = np.where(node_ids[:, 3], node_ids[:, 3], node_ids[:, 2])
    nodes = Numbering(mesh.node_ids).rows(node_ids)
    if undefined := find_undefined_node(element.layout, node_ids, nodes):
        row, node_id = undefined
        raise InputError(
            f"{archive.path}: element {table[row, ID]} has node {node_id}, which no NBLOCK defines."
        )
    thickness_ids = table[:, SECTION if element.number in _SHELLS_WITH_SECTION else REAL]
    keys = material_keys(table[:, MATERIAL], np.where(element.kind == "shell", thickness_ids, 0))
    for cells in split_by_cell_type(element.layout, nodes, mesh.points):
        rows = cells.rows
        cell_nodes = nodes[rows][:, cells.columns]
        types = element_type_rows(mesh.element_types, element.describe(cells.type), len(rows))
        ids = table[rows, ID]
        yield CellBlock(cells.type, cell_nodes, ids, element.kind, keys[rows], element_type=types)


def _material(archive: Archive, material_id: int) -> SolverMaterial:
    """Return a material. It has no elastic constants if they vary with direction or temperature."""

    def constant(*labels: str) -> float | None:
        values = {value for label in labels for value in archive.properties[material_id, label]}
        return values.pop() if len(values) == 1 and np.isfinite([*values]).all() else None

    young = constant("EX", "EY", "EZ")
    poisson = constant("NUXY", "PRXY") if young else None
    return SolverMaterial(f"Material {material_id}", young, poisson)
