"""Whether the plastic zone at a node is held by elastic material, as notch rules assume."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from fepost.averaging.stress_field import StressField
from fepost.core.memory import chunk_slices
from fepost.core.tensors import voigt_to_matrix, von_mises
from fepost.loads.peak_stress import peak_stresses
from fepost.model.connectivity import cells_at
from fepost_readers.cells import CELL_TYPES
from fepost_readers.source import Array

_MOST_SHARE = 0.2  # a round bar in bending collapses at 0.3
_SECTIONS, _STEPS = 6, 16


def _section(stress_field: StressField, node: int, axes: Array) -> tuple[sparse.csr_array, Array]:
    """The cells (cells, nodes) that the plane through a node cuts, and about their areas there."""
    mesh, rows, areas = stress_field.mesh, [], []
    local = (mesh.points - mesh.points[node]) @ axes
    for block in (block for block in mesh.blocks if block.kind != "line"):
        heights = local[:, 0][block.nodes]
        slack = 1e-3 * np.ptp(heights, axis=1)
        nodes = block.nodes[(heights.min(axis=1) <= slack) & (heights.max(axis=1) >= -slack)]
        sides = np.ptp(local[nodes][..., 1:], axis=1)
        is_solid = CELL_TYPES[block.type].dimension == 3
        area = sides.prod(axis=1) if is_solid else np.hypot(*sides.T)
        areas.append(area * mesh.points[nodes, 0].mean(axis=1) ** (block.kind == "axisymmetric"))
        starts = np.arange(len(nodes) + 1) * nodes.shape[1]
        entries = np.full(nodes.size, 1 / nodes.shape[1]), nodes.ravel(), starts
        rows.append(sparse.csr_array(entries, (len(nodes), len(local))))
    cells = sparse.vstack(rows, format="csr")
    pieces = connected_components(cells @ cells.T, directed=False)[1]
    is_joined = np.isin(pieces, pieces[cells[:, [node]].nonzero()[0]])
    return cells[is_joined], np.concatenate(areas)[is_joined]


class Confinement:
    """A zone is not confined if it takes up much of any section across the largest stress."""

    def __init__(self, stress_field: StressField) -> None:
        self._stress_field, loads = stress_field, stress_field.loads
        sites, self._peaks = (
            loads.model.stress_points.nodes,
            np.zeros(len(stress_field.mesh.points)),
        )
        for part in chunk_slices(len(sites), loads.tensors_per_point):
            cycles = loads.history_at(np.arange(part.start, part.stop))
            np.maximum.at(self._peaks, sites[part], peak_stresses(cycles))

    def _path(self, sites: Array) -> Array:
        cycles = self._stress_field.loads.history_at(sites)
        with np.errstate(invalid="ignore", over="ignore"):
            return np.nan_to_num(cycles.sampled(_STEPS), posinf=0.0)

    def _spread(self, node: int, level: float) -> Iterator[int]:
        """The node, and others far apart in its zone. A fillet's own section is oblique."""
        zone = np.flatnonzero(self._peaks > level)
        if node not in zone:
            return
        cells = cells_at(self._stress_field.mesh, zone).astype(float)
        pieces = connected_components(sparse.block_array([[None, cells], [cells.T, None]]))[1]
        zone = zone[pieces[: len(zone)] == pieces[np.searchsorted(zone, node)]]
        points, gaps = self._stress_field.mesh.points, np.full(len(zone), np.inf)
        for _ in range(min(_SECTIONS, len(zone))):
            yield node
            gaps = np.minimum(gaps, np.linalg.norm(points[zone] - points[node], axis=1))
            # Not quite the farthest, which lies where the zone fades out.
            node = zone[np.argsort(gaps)[int(0.8 * len(zone))]]

    def _share(self, node: int, level: float) -> float:
        (path,) = self._path(np.array([node]))
        values, vectors = np.linalg.eigh(voigt_to_matrix(path[von_mises(path).argmax()]))
        cells, areas = _section(self._stress_field, node, vectors[:, np.argsort(-np.abs(values))])
        return float(areas @ (cells @ (self._peaks > level)) / max(areas.sum(), 1e-300))

    def breach(self, node: int, level: float) -> tuple[float, int] | None:
        """The share of a section in which the elastic stress passes ``level``, and a node of it."""
        shares = ((self._share(each, level), each) for each in self._spread(node, level))
        return next((found for found in shares if found[0] > _MOST_SHARE), None)
