"""The places on the surface from which volumes and paths start."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from fepost.averaging.continuum_mesh import ContinuumMesh
from fepost.averaging.projection import Projector
from fepost.model.surface import Surface
from fepost_readers.cells import CELL_TYPES
from fepost_readers.shapes import shape_values
from fepost_readers.source import Array


@dataclass(frozen=True)
class SurfacePoints:
    """A node that joins two materials has an anchor in each."""

    node: Array  # the row of the nearest one
    entry: Array  # what it reports on: that row, or the place in ``at``
    position: Array  # (anchors, 3), in the body
    outward: Array  # (anchors, 3), NaN where there is no free surface
    seeds: Any  # sparse (anchors, cells): the cells that hold it
    weights: Any  # sparse (anchors, sites): the stress there

    def __len__(self) -> int:
        return len(self.node)

    def __getitem__(self, rows: Array | slice) -> "SurfacePoints":
        return SurfacePoints(*(getattr(self, each.name)[rows] for each in fields(self)))


def _interpolation(continuum: ContinuumMesh, cells: Array, natural: Array, sites: int) -> Any:
    weights = np.zeros((len(cells), continuum.stress_points.shape[1]))
    for part, rows in continuum.by_part(cells):
        values = shape_values(part.type, natural[rows, : continuum.dimension])
        weights[rows, : len(part.columns)] = np.where(np.abs(values) < 1e-12, 0.0, values)
    matrix = continuum.on_stress_points(cells, weights, sites)
    matrix.eliminate_zeros()
    return matrix


def _incidence(continuum: ContinuumMesh, covered: Array) -> list[Array]:
    """Node, cell and natural coordinates, wherever a cell has a covered node."""
    found = []
    for part in continuum.parts:
        cells, columns = np.nonzero(covered[part.block.nodes])
        natural = CELL_TYPES[part.block.type].natural[columns, : continuum.dimension]
        found.append((part.block.nodes[cells, columns], part.first_cell + cells, natural))
    return [np.concatenate(arrays) for arrays in zip(*found, strict=True)]


def at_nodes(
    continuum: ContinuumMesh, surface: Surface, covered: Array, sites: int
) -> SurfacePoints:
    """In an order that keeps neighbours together. Nodes outside the body are left out."""
    nodes, cells, natural = _incidence(continuum, covered)
    keys = nodes.astype(np.int64) * (continuum.material.max() + 2) + continuum.material[cells] + 1
    _, first, owner = np.unique(keys, return_index=True, return_inverse=True)
    seeds = sparse.csr_array(
        (np.ones(len(cells), bool), (owner, cells)), (len(first), len(continuum.nodes))
    )
    rows = nodes[first]
    outward = continuum.flattened(surface.normals[rows], continuum.mesh.points[rows])
    weights = _interpolation(continuum, cells[first], natural[first], sites)
    surface_points = SurfacePoints(rows, rows, continuum.points[rows], outward, seeds, weights)
    return surface_points[KDTree(surface_points.position).indices] if len(rows) else surface_points


def _stacked(parts: list[SurfacePoints]) -> SurfacePoints:
    columns = [[getattr(part, each.name) for part in parts] for each in fields(SurfacePoints)]
    return SurfacePoints(
        *map(np.concatenate, columns[:4]), *(sparse.vstack(m, "csr") for m in columns[4:])
    )


def at_places(
    continuum: ContinuumMesh, surface: Surface, places: Sequence[Sequence[float]], sites: int
) -> SurfacePoints:
    """At the nearest point of the boundary, which need not be a node."""
    project, found = Projector(continuum), []
    for index, place in enumerate(places):
        foot = project(np.array([*place, 0.0][:3]))
        surface_points = at_nodes(
            continuum, surface, np.arange(len(continuum.points)) == foot.node, sites
        )
        if not foot.is_node:
            entries = np.ones(len(foot.cells), bool), foot.cells, [0, len(foot.cells)]
            seeds = sparse.csr_array(entries, (1, len(continuum.nodes)))
            weights = _interpolation(continuum, foot.cells[:1], foot.natural[None], sites)
            surface_points = SurfacePoints(
                *(surface_points.node[:1],) * 2,
                foot.position[None],
                foot.outward[None],
                seeds,
                weights,
            )
        found.append(replace(surface_points, entry=np.full(len(surface_points), index)))
    return _stacked(found)
