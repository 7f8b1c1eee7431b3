"""Select the nodes that an assessment covers."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from fepost.core.diagnostics import Diagnostic, warning
from fepost.core.formatting import position_text
from fepost.model.surface import Surface
from fepost_readers.errors import InputError, match_name
from fepost_readers.geometry import block_starts
from fepost_readers.source import Array, Mesh

_OFF_NODE = 0.02  # of the local cell size: a point farther from its node gets a warning


def stressed_nodes(mesh: Mesh) -> Array:
    """Return a mask of the nodes of solid, plane and shell elements."""
    mask = np.zeros(len(mesh.points), dtype=bool)
    for block in mesh.blocks:
        if block.kind != "line":
            mask[block.nodes] = True
    return mask


def _members(mesh: Mesh, name: str) -> Array:
    """Return a mask of the nodes in the node set and in the element set of that name."""
    mask = np.zeros(len(mesh.points), dtype=bool)
    mask[mesh.node_sets.get(name, [])] = True
    cells = mesh.cell_sets.get(name, np.zeros(0, dtype=int))
    for block, first in zip(mesh.blocks, block_starts(mesh.blocks), strict=False):
        in_block = cells[(cells >= first) & (cells < first + len(block.ids))]
        mask[block.nodes[in_block - first]] = True
    return mask


def region_nodes(mesh: Mesh, surface: Surface, region: str | None) -> Array:
    """Return a mask of the nodes of a set, of "all" nodes, or for None of the free surface."""
    if region is None:
        if not surface.is_free.any():
            raise InputError('the model has no free surface. Set region = "all".')
        return surface.is_free
    names = dict.fromkeys([*mesh.node_sets, *mesh.cell_sets])
    if region == "all" or (region.casefold() == "all" and region not in names):
        return stressed_nodes(mesh)
    name = match_name(region, [*names, "all"], "region")
    mask: Array = _members(mesh, name) & stressed_nodes(mesh)
    if not mask.any():
        raise InputError(f"the set '{name}' has no node of a solid, plane or shell element.")
    return mask


def _cell_size(mesh: Mesh, node: int) -> float:
    """Return the diagonal of the box around the largest cell at a node."""
    around = (
        mesh.points[b.nodes[(b.nodes == node).any(axis=1)]] for b in mesh.blocks if b.kind != "line"
    )
    return max(np.linalg.norm(np.ptp(cells, axis=1), axis=1).max(initial=0.0) for cells in around)


def nearest_nodes(mesh: Mesh, places: Sequence[Sequence[float]]) -> tuple[Array, list[Diagnostic]]:
    """Return the row of the node nearest to each place, and a warning where it is not close."""
    candidates = np.flatnonzero(stressed_nodes(mesh))
    positions = np.array([[*place, 0.0][:3] for place in places])
    distances, nearest = KDTree(mesh.points[candidates], balanced_tree=False).query(positions)
    nodes = candidates[nearest]
    diagnostics = []
    for position, distance, node in zip(positions, distances, nodes, strict=True):
        size = _cell_size(mesh, node) if distance > 0.0 else 0.0
        gap = (
            f"the point {position_text(position)} is {distance:.3g} mm from the nearest node,"
            f" {mesh.node_ids[node]} at {position_text(mesh.points[node])}"
        )
        if distance > 0.5 * size:
            raise InputError(f"{gap}, and so off the model. Points are in mm.")
        if distance > _OFF_NODE * size:
            diagnostics.append(
                warning("coverage.off-node", f"{gap}, which is assessed in its place.")
            )
    return nodes, diagnostics
