"""Read the mesh of an XDMF grid from its Topology and Geometry."""

from collections import defaultdict
from dataclasses import dataclass
from xml.etree.ElementTree import Element

import numpy as np

from fepost_readers.errors import InputError
from fepost_readers.exchange.mesh_building import (
    MAX_EXACT_INTEGER,
    CellGroup,
    build_mesh,
    damaged,
    points_in_3d,
    to_rows,
)
from fepost_readers.exchange.xdmf_document import Document, type_attribute
from fepost_readers.source import Array, Mesh

# By its code in a mixed topology: XDMF's names for a type, our cell type, and the number of nodes.
# The nodes are in VTK's order.
_FIXED_TYPES = {
    0x04: (("triangle",), "triangle", 3),
    0x05: (("quadrilateral",), "quad", 4),
    0x06: (("tetrahedron",), "tetra", 4),
    0x07: (("pyramid",), "pyramid", 5),
    0x08: (("wedge",), "wedge", 6),
    0x09: (("hexahedron",), "hexahedron", 8),
    0x22: (("edge_3",), "line3", 3),
    0x23: (("quadrilateral_9", "quad_9"), "quad8", 9),
    0x24: (("triangle_6", "tri_6"), "triangle6", 6),
    0x25: (("quadrilateral_8", "quad_8"), "quad8", 8),
    0x26: (("tetrahedron_10", "tet_10"), "tetra10", 10),
    0x27: (("pyramid_13",), "pyramid13", 13),
    0x28: (("wedge_15",), "wedge15", 15),
    0x29: (("wedge_18",), "wedge15", 18),
    0x30: (("hexahedron_20", "hex_20"), "hexahedron20", 20),
    0x31: (("hexahedron_24", "hex_24"), "hexahedron20", 24),
    0x32: (("hexahedron_27", "hex_27"), "hexahedron20", 27),
}
# In a mixed topology, the number of nodes follows these codes.
_POLYVERTEX, _POLYLINE, _POLYGON = range(1, 4)
_POLY_TYPES = {(_POLYLINE, 2): "line", (_POLYGON, 3): "triangle", (_POLYGON, 4): "quad"}
_CODES = {name: code for code, (names, _, _) in _FIXED_TYPES.items() for name in names}
_CODES |= {"polyvertex": _POLYVERTEX, "polyline": _POLYLINE, "polygon": _POLYGON}

_CellsByType = dict[tuple[int, int], tuple[Array, Array]]
"""By the code and the number of nodes: the rows of such cells in the file, and their nodes."""


@dataclass(frozen=True)
class GridMesh:
    """The mesh of one grid, and how its cells relate to those in the file."""

    mesh: Mesh
    file_rows: Array  # the row in the file of each cell of the mesh
    file_cell_count: int  # This includes the cells that are skipped.


def read_mesh(
    document: Document, topology: Element, geometry: Element, warnings: list[str]
) -> GridMesh:
    """Return the mesh of a grid. Its nodes and cells are numbered from 1 in the file's order."""
    path = document.path
    points = _read_points(document, geometry)
    cells = _read_cells(document, topology)
    cell_count = sum(len(rows) for rows, _ in cells.values())
    if document.integers(topology.get("NumberOfElements", str(cell_count)))[0] != cell_count:
        raise damaged(path, f"NumberOfElements is not {cell_count}, the number of cells.")
    first_node = document.integers(topology.get("BaseOffset", "0"))[0]
    groups = []
    for (code, size), (rows, numbers) in cells.items():
        cell_type = _FIXED_TYPES[code][1] if code in _FIXED_TYPES else _POLY_TYPES.get((code, size))
        if cell_type:
            nodes = to_rows(path, numbers, first_node, len(points))
            groups.append(CellGroup(cell_type, nodes, ids=rows + 1))
        elif code == _POLYGON:
            raise InputError(f"{path}: polygons of {size} nodes cannot be read.")
        else:
            warnings.append(f"{len(rows)} vertices or polylines are skipped.")
    mesh, _ = build_mesh(path, points, np.arange(1, len(points) + 1), groups, warnings)
    return GridMesh(mesh, np.concatenate([group.ids for group in groups]) - 1, cell_count)


def _read_points(document: Document, geometry: Element) -> Array:
    """Return the points (nodes, 3). XYZ has one item of all coordinates, and X_Y_Z one per axis."""
    kind = type_attribute(geometry, "GeometryType", "xyz")
    if kind not in ("xy", "xyz", "x_y", "x_y_z"):
        raise InputError(f"{document.path}: the geometry {kind} is not that of an element mesh.")
    dimension = len(kind.replace("_", ""))
    items = [document.values(item) for item in document.children(geometry, "DataItem")]
    sizes = [len(values) for values in items]
    if len(items) != len(kind.split("_")) or len(set(sizes)) > 1 or sum(sizes) % dimension:
        raise damaged(document.path, f"the coordinates do not fit the geometry {kind}.")
    return points_in_3d(document.path, np.column_stack(items).reshape(-1, dimension))


def _read_cells(document: Document, topology: Element) -> _CellsByType:
    kind = type_attribute(topology, "TopologyType")
    if (kind != "mixed" and kind not in _CODES) or topology.get("Order"):
        raise InputError(
            f"{document.path}: the topology '{kind}' cannot be read. Export linear or quadratic "
            "elements, with their nodes in the usual order."
        )
    values = document.values(document.child(topology, "DataItem"))
    if kind == "mixed":
        return _split_mixed(document, to_rows(document.path, values, 0, MAX_EXACT_INTEGER))
    code = _CODES[kind]
    if code in _FIXED_TYPES:
        size = _FIXED_TYPES[code][2]
    else:  # By default a polyvertex has 1 node, a polyline 2 and a polygon 3, like their codes.
        size = document.integers(topology.get("NodesPerElement", str(code)))[0]
    if not size or not len(values) or len(values) % size:
        raise damaged(document.path, f"{len(values)} nodes do not make cells of {size} nodes each.")
    return {(code, size): (np.arange(len(values) // size), values.reshape(-1, size))}


def _split_mixed(document: Document, stream: Array) -> _CellsByType:
    """Sort the cells of a mixed topology, in which each is its code and then its nodes."""
    node_starts: dict[tuple[int, int], list[int]] = defaultdict(list)
    numbers = stream.data  # A memoryview gives single numbers faster than an array does.
    position = 0
    while position < len(stream):
        code = numbers[position]
        position += 1
        if code in _FIXED_TYPES:
            size = _FIXED_TYPES[code][2]
        elif _POLYVERTEX <= code <= _POLYGON:
            size = numbers[min(position, len(stream) - 1)]
            position += 1
        else:
            raise InputError(f"{document.path}: cells of the XDMF type {code} cannot be read.")
        node_starts[code, size].append(position)
        position += size
    if position > len(stream):
        raise damaged(document.path, "the last cell of the topology lacks nodes.")
    all_starts = np.sort([start for starts in node_starts.values() for start in starts])
    cells = {}
    for (code, size), starts in node_starts.items():
        nodes = stream[np.add.outer(starts, np.arange(size))]
        cells[code, size] = np.searchsorted(all_starts, starts), nodes
    return cells
