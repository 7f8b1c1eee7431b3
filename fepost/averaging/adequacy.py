"""Whether the elements are small enough for the length that is averaged over."""

import numpy as np

from fepost.averaging.continuum_mesh import ContinuumMesh
from fepost.averaging.methods import AlongNormal, Method
from fepost.averaging.placement import Placement
from fepost_readers.cells import CELL_TYPES
from fepost_readers.source import Array

_LINEAR, _NODAL_ENERGY = 1 / 3, 1 / 2  # how much smaller the elements must be in these cases
_FREE_MESH = 1.5  # a mesher's longest edges exceed the size that it was given
_FAR_TOO_COARSE = 4.0
_UNLIKELY = 100  # elements in a length, or lengths in an element
_UNITS = " Lengths are in mm: check them, and the file's units."


def _sizes(
    continuum: ContinuumMesh, placement: Placement, rows: Array, method: Method
) -> tuple[Array, Array]:
    """The longest edge at each anchor, in the directions that count; and whether it is linear."""
    owner, cells = placement.surface_points.seeds[rows].nonzero()
    sizes, is_linear = np.zeros(len(rows)), np.zeros(len(rows), dtype=bool)
    outward = placement.surface_points.outward[rows]
    for part, some in continuum.by_part(cells):
        ends = continuum.coordinates(part, cells[some])[:, np.array(CELL_TYPES[part.type].edges)]
        edges = ends[:, :, 1] - ends[:, :, 0]
        lengths = np.linalg.norm(edges, axis=2)
        if isinstance(method, AlongNormal) or method.shape == "sphere":
            depths = np.abs(np.einsum("cex,cx->ce", edges, outward[owner[some]]))
            lengths = np.where(np.isnan(depths), lengths, depths)
        elif placement.shapes is not None:
            section = placement.shapes["axes"][rows[owner[some]], :2]
            lengths = np.linalg.norm(np.einsum("cex,cax->cea", edges, section), axis=2)
        np.maximum.at(sizes, owner[some], lengths.max(axis=1))
        is_linear[owner[some]] |= not CELL_TYPES[part.type].quadratic
    return sizes, is_linear


def excess_length(
    continuum: ContinuumMesh, placement: Placement, method: Method, row: int
) -> list[str]:
    """A length in micrometres, or a model in metres, spans a thousand times too many elements."""
    cells = placement.surface_points.seeds[[row]].indices
    count = method.reach / np.ptp(continuum.points[continuum.nodes[cells]], axis=1).max()
    if count < _UNLIKELY:
        return []
    return [f"the averaging reaches {method.reach:g} mm, or {count:,.0f} elements.{_UNITS}"]


def coarseness(
    continuum: ContinuumMesh,
    placement: Placement,
    method: Method,
    rows: Array,
    is_nodal_energy: Array,
) -> tuple[list[str], list[str]]:
    """Warnings and doubts about the mesh at the anchors ``rows``, the worst of which is first."""
    sizes, is_linear = _sizes(continuum, placement, rows, method)
    if isinstance(method, AlongNormal):
        length = method.least_reach
        limit, named = length / (1 + (method.depths[0] == 0)), f"a path {length:g} mm deep"
    else:
        limit = min(method.reach, method.root_radius / 2 or np.inf)
        named = f"a radius of {method.reach:g} mm"
        named += f" at a root radius of {method.root_radius:g} mm" if limit < method.reach else ""
    limits = (
        limit * np.where(is_linear, _LINEAR, 1.0) * np.where(is_nodal_energy, _NODAL_ENERGY, 1.0)
    )
    coarse = np.flatnonzero(sizes > _FREE_MESH * limits)
    if len(coarse) == 0:
        return [], []
    first, node = coarse[0], continuum.mesh.node_ids[placement.surface_points.node[rows[coarse[0]]]]
    order = "linear" if is_linear[first] else "quadratic"
    text = (
        f"the mesh is too coarse for {named}: the {order} elements at node {node} are"
        f" {sizes[first]:.3g} mm in size, and should be at most {limits[first]:.3g} mm. A coarse"
        " mesh understates a notch."
    )
    if sizes[first] > _UNLIKELY * method.reach:
        text += _UNITS
    if len(coarse) > 1:
        text += f" The same holds at {len(coarse) - 1:,} other nodes near the worst value."
    return ([], [text]) if sizes[0] > _FAR_TOO_COARSE * limits[0] else ([text], [])
