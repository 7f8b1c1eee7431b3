"""The mesh that the commands of an archive describe."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial

import numpy as np

from fepost_readers.ansys.attributes import add_materials, add_sets, material_keys
from fepost_readers.ansys.cdb.commands import MATERIAL, NODES, NUMBER, REAL, SECTION, TYPE, Archive
from fepost_readers.ansys.elements import ElementType, element_type, split_shapes
from fepost_readers.cells import CELL_TYPES
from fepost_readers.errors import InputError
from fepost_readers.numbering import ABSENT, Numbering
from fepost_readers.source import Array, CellBlock, Mesh, SolverMaterial

_WITH_SECTION = (181, 281)  # older shells have their thickness in real constants


def build_mesh(archive: Archive) -> Mesh:
    if not sum(map(len, archive.node_ids)) or not archive.elements:
        raise InputError(
            f"{archive.path}: the file has no {'EBLOCK' if archive.node_ids else 'NBLOCK'}. It is "
            "cut short, or was not written with CDWRITE,DB in the blocked form."
        )
    node_ids, points = np.concatenate(archive.node_ids), np.concatenate(archive.points)
    last = len(node_ids) - 1 - np.unique(node_ids[::-1], return_index=True)[1]  # as in ANSYS
    mesh, elements = Mesh(points[last], node_ids[last], []), np.concatenate(archive.elements)
    if (twice := Numbering(elements[:, NUMBER]).repeated()) is not None:
        raise InputError(f"{archive.path}: element {twice} is there twice.")
    for element, rows in _by_type(archive, elements[:, TYPE]).items():
        mesh.blocks += _blocks(archive, element, elements[rows], mesh)
    if not mesh.blocks:
        notes = " ".join([*archive.doubts, *archive.warnings])
        raise InputError(f"{archive.path}: it has no solid, plane or shell elements. {notes}")
    add_materials(mesh, partial(_material, archive))
    add_sets(mesh, archive.components)
    return mesh


def _by_type(archive: Archive, types: Array) -> dict[ElementType, Array]:
    """The rows of the elements that are cells. Workbench gives each body a type of its own."""
    numbers: dict[ElementType | None, list[int]] = defaultdict(list)
    for number in np.unique(types).tolist():
        known = archive.types.get(number)
        numbers[element_type(known[0], known[1:]) if known else None].append(number)
    found = {}
    for element, alike in numbers.items():
        rows = np.flatnonzero(np.isin(types, alike))
        if element is None:
            archive.doubts.append(
                f"{len(rows)} elements are left out, as no ET defines their type {alike[0]}."
            )
        elif element.role == "cell":
            found[element] = rows
        elif element.role == "no stress":
            archive.warnings.append(
                f"{len(rows)} elements of type {element.number} have no stress, and are skipped."
            )
        else:
            archive.doubts.append(
                f"{len(rows)} elements of type {element.number} cannot be read, and are left out."
            )
    return found


def _blocks(
    archive: Archive, element: ElementType, table: Array, mesh: Mesh
) -> Iterator[CellBlock]:
    """A cell's material is still a key, not a row."""
    cell = CELL_TYPES[element.layout]
    numbers = table[:, NODES : NODES + cell.size]
    if element.layout == "quad":
        numbers[:, 3] = np.where(numbers[:, 3], numbers[:, 3], numbers[:, 2])
    nodes = Numbering(mesh.node_ids).rows(numbers)
    unknown = (nodes == ABSENT) & ((numbers != 0) | (np.arange(cell.size) < len(cell.corners)))
    if unknown.any():
        row, column = np.argwhere(unknown)[0]
        raise InputError(
            f"{archive.path}: element {table[row, NUMBER]} has node {numbers[row, column]}, which "
            "is in no NBLOCK."
        )
    thickness = table[:, SECTION if element.number in _WITH_SECTION else REAL]
    keys = material_keys(table[:, MATERIAL], thickness * (element.kind == "shell"))
    for shape in split_shapes(element.layout, nodes, mesh.points):
        own = nodes[shape.rows][:, shape.columns]
        yield CellBlock(shape.type, own, table[shape.rows, NUMBER], element.kind, keys[shape.rows])


def _material(archive: Archive, number: int) -> SolverMaterial:
    """Without constants if they depend on the direction or the temperature."""

    def constant(*labels: str) -> float | None:
        values = set().union(*(archive.properties.get((number, label), ()) for label in labels))
        return values.pop() if len(values) == 1 and np.isfinite([*values]).all() else None

    young = constant("EX", "EY", "EZ")
    return SolverMaterial(f"Material {number}", young, constant("NUXY", "PRXY") if young else None)
