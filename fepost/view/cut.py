"""The cut through a mesh in the plane of a view, following the cells' own shape functions."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from fepost.model.reference_cells import cube_to_natural
from fepost.view.camera import Size
from fepost_readers.cells import CELL_TYPES
from fepost_readers.shape_functions import shape_values
from fepost_readers.source import Array, CellBlock

_MOST_BRICKS = 150_000
_MOST_STEPS = 12
_BULGE = 0.1  # of a cell's size: how far a curved face may reach beyond the nodes
_SAME = 3  # decimals of a pixel


@dataclass(frozen=True)
class Cut:
    """In pixels. Each triangle has corners of its own."""

    corners: Array  # (triangles, 3, 2)
    values: Array  # (triangles, 3), NaN in a cell that lacks one
    material: Array  # (triangles,)
    edges: Array  # (segments, 2, 2): the borders of the cells

    @property
    def area(self) -> float:
        """That with values counts double."""
        areas = np.abs(np.linalg.det(self.corners[:, 1:] - self.corners[:, :1])) / 2
        return float(areas @ (1 + ~np.isnan(self.values[:, 0])))


@cache
def _lattice(name: str, steps: int) -> tuple[Array, Array, Array]:
    """A cell as bricks: the nodes' weights at their vertices, the height of those, and the bricks.

    A plane cell is given a thickness, so that it can be cut as the others are.
    """
    shape = CELL_TYPES[name]
    counts = np.array([steps, steps, steps if shape.dimension == 3 else 1])
    cube = 2 * np.array(list(np.ndindex(*counts + 1))) / counts - 1
    offsets = np.maximum(CELL_TYPES["hexahedron"].corners, 0)
    corners = np.array(list(np.ndindex(*counts)))[:, None] + offsets
    weights = shape_values(name, cube_to_natural(name, cube))
    lift = cube[:, 2] * (shape.dimension == 2)
    return weights, lift, np.ravel_multi_index(tuple(np.moveaxis(corners, 2, 0)), counts + 1)


def _in_view(seen: Array, block: CellBlock, size: Size) -> Array:
    """The cells that may reach the plane within the frame."""
    rows = np.arange(len(block.nodes))
    for axis, end in ((2, 0), (0, size[0]), (1, size[1])):
        along = seen[block.nodes[rows], axis]
        low, high = along.min(axis=1), along.max(axis=1)
        spare = 1.0 + _BULGE * (high - low)
        rows = rows[(low - spare <= end) & (high + spare >= 0)]
    return rows


def _borders(corners: Array, cells: Array) -> Array:
    """The sides of triangles that no other triangle of the same cell shares."""
    places, rows = np.unique((corners @ [1, 1j]).round(_SAME), return_inverse=True)
    rows = rows.reshape(-1, 3)
    ends = np.sort(np.stack([rows, np.roll(rows, 1, axis=1)], axis=2).reshape(-1, 2), axis=1)
    sides, counts = np.unique(np.c_[ends, np.repeat(cells, 3)], axis=0, return_counts=True)
    segments = places[np.unique(sides[counts % 2 == 1, :2], axis=0)]
    return np.stack([segments.real, segments.imag], axis=2)


def _cut_cells(
    seen: Array, values: Array, block: CellBlock, rows: Array, steps: int
) -> tuple[Array, ...] | None:
    import pyvista

    weights, lift, bricks = _lattice(block.type, steps)
    nodes = block.nodes[rows]
    vertices, own = weights @ seen[nodes], values[nodes]
    vertices[:, :, 2] += lift
    is_above = (vertices[:, :, 2] >= 0)[:, bricks]
    cells, crossed = np.nonzero(is_above.any(axis=2) & ~is_above.all(axis=2))
    if len(cells) == 0:
        return None
    kept = {pyvista.CellType.HEXAHEDRON: bricks[crossed] + len(weights) * cells[:, None]}
    grid = pyvista.UnstructuredGrid(kept, vertices.reshape(-1, 3))
    bounds = own.min(axis=1, keepdims=True), own.max(axis=1, keepdims=True)
    grid.point_data["value"] = np.clip(own @ weights.T, *bounds).ravel()
    grid.cell_data["cell"] = rows[cells]
    # The cutter merges points at the same place, which must not pass values between cells.
    apart = np.repeat(np.arange(len(rows)), len(weights))
    grid.point_data["height"], grid.points[:, 2] = grid.points[:, 2].copy(), apart
    plane = grid.contour([0.0], "height")
    if plane.n_cells == 0:
        return None
    triangles, owners = plane.regular_faces, np.asarray(plane.cell_data["cell"])
    corners = np.asarray(plane.points, dtype=float)[triangles, :2]
    found = np.asarray(plane.point_data["value"])[triangles]
    return corners, found, block.material[owners], _borders(corners, owners)


def cut(seen: Array, blocks: list[CellBlock], values: Array, size: Size) -> Cut:
    """Where the nearness is 0. ``seen`` are the nodes, as a camera projects them."""
    near = [(block, _in_view(seen, block, size)) for block in blocks]
    count = max(sum(len(rows) for _, rows in near), 1)
    steps = int(np.clip((_MOST_BRICKS / count) ** (1 / 3), 2, _MOST_STEPS))
    parts = [_cut_cells(seen, values, block, rows, steps) for block, rows in near if len(rows)]
    nothing = np.zeros((0, 3, 2)), np.zeros((0, 3)), np.zeros(0, dtype=int), np.zeros((0, 2, 2))
    return Cut(*map(np.concatenate, zip(nothing, *filter(None, parts), strict=True)))
