"""Read the mesh of a MED file, with its groups as sets.

The HDF5 entries have French names: ENS_MAA holds the meshes, NOE the nodes, MAI the cells by type,
COO the coordinates, NOD the connectivity, NUM the ids, and FAM the family of each node or cell.
A group is a union of families, which FAS defines.
"""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from fepost_readers.cells import CELL_TYPES
from fepost_readers.errors import InputError
from fepost_readers.exchange.containers import decode_name, read_dataset
from fepost_readers.exchange.mesh_building import (
    CellGroup,
    build_mesh,
    damaged,
    ids_or_default,
    points_in_3d,
    to_rows,
)
from fepost_readers.snapshot import Snapshot
from fepost_readers.source import Array, Mesh

# Our cell type and the file's number of nodes, by MED's type. MED's solids are mirror images of
# VTK's, with the same order of edges, so `build_mesh` puts them right.
_MED_TYPES = {
    "SE2": ("line", 2),
    "SE3": ("line3", 3),
    "SE4": ("line", 4),
    "TR3": ("triangle", 3),
    "TR6": ("triangle6", 6),
    "TR7": ("triangle6", 7),
    "QU4": ("quad", 4),
    "QU8": ("quad8", 8),
    "QU9": ("quad8", 9),
    "TE4": ("tetra", 4),
    "T10": ("tetra10", 10),
    "PY5": ("pyramid", 5),
    "P13": ("pyramid13", 13),
    "PE6": ("wedge", 6),
    "P15": ("wedge15", 15),
    "P18": ("wedge15", 18),
    "HE8": ("hexahedron", 8),
    "H20": ("hexahedron20", 20),
    "H27": ("hexahedron20", 27),
}
_POINT_TYPE = "PO1"
_GROUP_NAME_LENGTH = 80


@dataclass(frozen=True)
class BlockOrigin:
    """How the file's cells of one type became a block. Their values must be treated alike."""

    med_type: str  # such as HE8
    shape: tuple[int, int]  # the file's numbers of cells, and of nodes per cell
    is_kept: Array  # for each of the file's cells
    is_mirrored: Array  # for each cell of the block


def read_mesh(
    file: Snapshot, root: Any, name: str, warnings: list[str]
) -> tuple[Mesh, list[BlockOrigin]]:
    """Return the mesh of this name, and the origin of each of its blocks."""
    entry = root["ENS_MAA"][name]
    state = _single_state(file, entry)
    dimension = int(entry.attrs["ESP"])
    points = points_in_3d(file.path, read_dataset(file, state["NOE/COO"]).reshape(dimension, -1).T)
    cells = state["MAI"]
    tables = {
        key: _read_connectivity(file, cells, key, len(points))
        for key in cells
        if key != _POINT_TYPE
    }
    is_kept = _find_structural_cells(tables, len(points), warnings)
    ids = _read_cell_ids(file, cells, tables, warnings)
    groups = {
        key: CellGroup(_MED_TYPES[key][0], tables[key][mask], ids[key][mask])
        for key, mask in is_kept.items()
        if mask.any()
    }
    nodes = state["NOE"]
    numbers = read_dataset(file, nodes["NUM"]) if "NUM" in nodes else None
    node_ids = ids_or_default(numbers, len(points), "of node numbers", warnings)
    mesh, mirrored_masks = build_mesh(file.path, points, node_ids, list(groups.values()), warnings)

    families = root.get(f"FAS/{name}", {})
    if "FAM" in nodes:
        node_families = _read_families(file, nodes, len(points))
        for group, members in _read_groups(file, families.get("NOEUD", {})).items():
            mesh.node_sets[group] = np.flatnonzero(np.isin(node_families, members))
    cell_groups = _read_groups(file, families.get("ELEME", {}))
    _add_cell_groups(file, cells, cell_groups, tables, is_kept, mesh)
    return mesh, [
        BlockOrigin(key, tables[key].shape, is_kept[key], is_mirrored)
        for key, is_mirrored in zip(groups, mirrored_masks, strict=True)
    ]


def _single_state(file: Snapshot, entry: Any) -> Any:
    """Return the only state of an unstructured, Cartesian mesh. Refuse any other mesh."""
    if entry.attrs["TYP"] != 0 or entry.attrs.get("REP", 0) not in (0, -1):
        raise InputError(
            f"{file.path}: the mesh is a structured grid, or is not Cartesian. Export it as an "
            "unstructured mesh in Cartesian coordinates."
        )
    if len(entry) > 1:
        raise InputError(f"{file.path}: the mesh changes with time. Export the steps of one mesh.")
    # Without any state, HDF5 reports this default as the name of the missing entry.
    return entry[next(iter(entry), "its first state")]


def _read_connectivity(file: Snapshot, cells: Any, med_type: str, node_count: int) -> Array:
    """Return the nodes (cells, nodes per cell) of one type of cell, as rows of the points."""
    if med_type not in _MED_TYPES or "NOD" not in cells[med_type]:
        raise InputError(
            f"{file.path}: cells of the MED type {med_type} cannot be read. Export linear or "
            "quadratic elements, with nodal connectivity."
        )
    table = read_dataset(file, cells[med_type]["NOD"]).reshape(_MED_TYPES[med_type][1], -1).T
    return to_rows(file.path, table, 1, node_count)


def _find_structural_cells(
    tables: dict[str, Array], node_count: int, warnings: list[str]
) -> dict[str, Array]:
    """Return, for each type, a mask of the cells that do not lie on cells of a higher dimension.

    Salome meshes the faces and edges of a solid too, only to carry loads and groups.
    """
    dimensions = {key: CELL_TYPES[_MED_TYPES[key][0]].dimension for key in tables}
    highest = np.zeros(node_count, dtype=np.int8)  # the highest dimension of a cell at each node
    for key in sorted(tables, key=dimensions.__getitem__):
        highest[tables[key]] = dimensions[key]
    is_kept = {key: highest[nodes].min(axis=1) == dimensions[key] for key, nodes in tables.items()}
    if skin_count := sum(int((~mask).sum()) for mask in is_kept.values()):
        warnings.append(
            f"{skin_count} faces and edges lie on other elements, and are not read as shells or "
            "beams. Their groups become node sets."
        )
    return is_kept


def _read_cell_ids(
    file: Snapshot, cells: Any, tables: dict[str, Array], warnings: list[str]
) -> dict[str, Array]:
    """Return the ids for each type. The file's ids are used only if every type has them."""
    numbers = None
    if tables and all("NUM" in cells[key] for key in tables):
        numbers = np.concatenate([read_dataset(file, cells[key]["NUM"]) for key in tables])
    starts = np.cumsum([0, *map(len, tables.values())])
    ids = ids_or_default(numbers, starts[-1], "of element numbers", warnings)
    return dict(zip(tables, np.split(ids, starts[1:-1]), strict=False))


def _read_families(file: Snapshot, entry: Any, count: int) -> Array:
    """Return the number of the family of each node or cell. The default is 0."""
    families = read_dataset(file, entry["FAM"]) if "FAM" in entry else np.zeros(count, dtype=int)
    if families.shape != (count,):
        raise damaged(file.path, f"{entry.name}/FAM does not have {count} rows.")
    return families


def _read_groups(file: Snapshot, families: Any) -> dict[str, list[int]]:
    """Return, by the name of each group, the numbers of the families that make it up."""
    groups = defaultdict(list)
    for family_name in families:
        family = families[family_name]
        if "GRO" in family:
            names = read_dataset(file, family["GRO/NOM"]).view(np.uint8)
            for name in names.reshape(-1, _GROUP_NAME_LENGTH):
                groups[decode_name(name)].append(int(family.attrs["NUM"]))
    return groups


def _add_cell_groups(
    file: Snapshot,
    cells: Any,
    groups: dict[str, list[int]],
    tables: dict[str, Array],
    is_kept: dict[str, Array],
    mesh: Mesh,
) -> None:
    """Add each group's kept cells as a cell set, and the nodes of its other cells as a node set."""
    families = {key: _read_families(file, cells[key], len(tables[key])) for key in tables}
    for name, members in groups.items():
        is_member = {key: np.isin(families[key], members) for key in tables}
        rows = np.flatnonzero(np.concatenate([is_member[key][is_kept[key]] for key in tables]))
        skin = [tables[key][is_member[key] & ~is_kept[key]] for key in tables]
        skin_nodes = np.unique(np.concatenate(skin, axis=None))
        if len(rows):
            mesh.cell_sets[name] = rows
        if len(skin_nodes):
            mesh.node_sets.setdefault(name, skin_nodes)
