"""Build a checked mesh, with cells of positive volume, from a file's points and connectivity."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fepost_readers.cells import CELL_TYPES
from fepost_readers.errors import InputError
from fepost_readers.geometry import (
    MAX_COORDINATE,
    cell_kind,
    is_inside_out,
    mirrored_node_order,
    surface_kind,
)
from fepost_readers.numbering import Numbering
from fepost_readers.source import Array, CellBlock, Mesh

MAX_EXACT_INTEGER = 2**53  # Above this, a float64 cannot hold every whole number.
MAX_COMPRESSION_RATIO = 1000  # Data that claim to be this much larger than their file are damaged.
_SAMPLED_CELLS = 1000
_MAX_MIDSIDE_OFFSET = 0.4  # relative to the edge's length; a quarter-point node has 0.25
_MAX_MISPLACED_FRACTION = 0.1


@dataclass(frozen=True)
class CellGroup:
    """Cells of one type as a file has them: in VTK's node order, but perhaps inside out."""

    type: str
    nodes: Array  # rows of the points; any columns beyond those of the type are centre nodes
    ids: Array
    material: int = -1
    is_shell: bool = False


def damaged(path: Path, cause: str) -> InputError:
    """Return the error for a file that contradicts itself or its format."""
    return InputError(f"{path}: the file is damaged or cut short: {cause}")


def points_in_3d(path: Path, coordinates: Array) -> Array:
    """Check coordinates (points, 2 or 3), and return them as float64 of the shape (points, 3)."""
    if coordinates.ndim != 2 or coordinates.shape[1] not in (2, 3) or not len(coordinates):
        raise InputError(f"{path}: the file has no points with two or three coordinates.")
    if not (np.isfinite(coordinates).all() and np.abs(coordinates).max() < MAX_COORDINATE):
        raise damaged(path, "the position of a point is not a number.")
    return np.pad(coordinates.astype(np.float64), [(0, 0), (0, 3 - coordinates.shape[1])])


def to_rows(path: Path, numbers: Array, first: int, count: int) -> Array:
    """Check numbers that refer to `count` points counted from `first`, and return them as rows."""
    is_float = numbers.dtype.kind == "f"
    if is_float and (np.abs(numbers) < MAX_EXACT_INTEGER).all() and (numbers % 1 == 0).all():
        numbers = numbers.astype(np.int64)
    if numbers.dtype.kind not in "iu" or ((numbers < first) | (numbers >= first + count)).any():
        raise damaged(path, "a cell refers to a point that does not exist.")
    return numbers.astype(np.int64) - first


def ids_or_default(values: Array | None, count: int, name: str, warnings: list[str]) -> Array:
    """Return a file's ids of nodes or elements if they are usable, and otherwise 1 to `count`."""
    if values is not None:
        is_numeric = values.shape == (count,) and values.dtype.kind in "iuf"
        if is_numeric and (abs(values) < MAX_EXACT_INTEGER).all():
            ids = values.astype(np.int64)
            if (ids == values).all() and Numbering(ids).repeated() is None:
                return ids
        warnings.append(f"The array {name} does not hold distinct whole numbers, and is ignored.")
    return np.arange(1, count + 1)


def midsides_fit(points: Array, cell_type: str, nodes: Array) -> bool:
    """Return whether most midside nodes of a sample of cells are near the middle of their edge."""
    cell = CELL_TYPES[cell_type]
    if not cell.quadratic:
        return True
    positions = points[nodes[:: 1 + len(nodes) // _SAMPLED_CELLS, : cell.size]]
    starts, ends = (positions[:, corners] for corners in np.transpose(cell.edges))
    offsets = np.linalg.norm(positions[:, len(cell.corners) :] - (starts + ends) / 2, axis=2)
    is_misplaced = offsets > _MAX_MIDSIDE_OFFSET * np.linalg.norm(starts - ends, axis=2)
    return bool(is_misplaced.mean() < _MAX_MISPLACED_FRACTION)


def build_mesh(
    path: Path, points: Array, node_ids: Array, groups: list[CellGroup], warnings: list[str]
) -> tuple[Mesh, list[Array]]:
    """Return a mesh with a block for each group, and for each a mask of the cells it mirrored.

    Writers disagree on the handedness of solids, so the geometry decides which are inside out.
    """
    if not groups:
        raise InputError(f"{path}: the file has no solid, plane, shell or line elements.")
    kind_in_2d = surface_kind(points, [(group.type, group.nodes) for group in groups])
    blocks = []
    mirrored_masks = []
    for group in groups:
        nodes = _without_centre_nodes(path, points, group, warnings)
        is_inverted = np.zeros(len(nodes), dtype=bool)
        if CELL_TYPES[group.type].dimension == 3:
            is_inverted = is_inside_out(points, group.type, nodes)
            nodes[is_inverted] = nodes[is_inverted][:, mirrored_node_order(group.type)]
        kind = cell_kind(group.type, "shell" if group.is_shell else kind_in_2d)
        material = np.full(len(nodes), group.material)
        blocks.append(CellBlock(group.type, nodes, group.ids, kind, material))
        mirrored_masks.append(is_inverted)
    return Mesh(points, node_ids, blocks), mirrored_masks


def _without_centre_nodes(
    path: Path, points: Array, group: CellGroup, warnings: list[str]
) -> Array:
    """Return a copy of the nodes that our cell type has, and refuse misplaced midside nodes."""
    cell = CELL_TYPES[group.type]
    cell_count, size = group.nodes.shape
    if size > cell.size:
        warnings.append(
            f"{cell_count} cells of {size} nodes are read as {group.type}, without their centre "
            "nodes."
        )
    if cell.dimension > 1 and not midsides_fit(points, group.type, group.nodes):
        raise InputError(
            f"{path}: the midside nodes of the {group.type} cells are not on their edges. The "
            "program that wrote the file does not keep to the format's order of nodes."
        )
    return group.nodes[:, : cell.size].copy()
