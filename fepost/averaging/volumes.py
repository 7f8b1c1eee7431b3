"""The pieces of cells that control volumes hold, with their mirror images."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from fepost.averaging.continuum_mesh import ContinuumMesh
from fepost.core.tensors import steady_product
from fepost.model import reference_cells as cubes
from fepost_kernels.cells import BOUNDARY
from fepost_kernels.volumes.flood import Pieces, flood
from fepost_kernels.volumes.lines import make_rule
from fepost_readers.source import Array


@dataclass(frozen=True)
class Images:
    """Volumes, or mirror images of them, which cover what lies beyond a symmetry plane."""

    shapes: Array
    seeds: Any  # sparse (images, cells)
    owner: Array  # the volume that each belongs to
    flips: Array
    steps: Array  # (images, 3) how many planes away it is along each axis, with a sign


@dataclass(frozen=True)
class Batch:
    """Some images, and their pieces."""

    owner: Array
    flips: Array
    pieces: Pieces

    @property
    def starts(self) -> Array:
        return np.concatenate([[0], self.pieces.ends])

    def volumes(self) -> Array:
        return np.add.reduceat(self.pieces.moments[:, 0], self.starts[:-1])


def _crossings(continuum: ContinuumMesh, first: int, pieces: Pieces) -> Array:
    """Rows of image, plane and cell, wherever an image reaches a symmetry plane."""
    across = continuum.cells.neighbours[pieces.cell]
    rows, faces = np.nonzero((across < BOUNDARY) & (pieces.faces[:, None] >> np.arange(6) & 1 > 0))
    image = first + np.searchsorted(pieces.ends, rows, side="right")
    return np.column_stack([image, BOUNDARY - 1 - across[rows, faces], pieces.cell[rows]])


def _mirrored(continuum: ContinuumMesh, images: Images, crossings: Array) -> Images | None:
    """The images one plane further out."""
    parent, plane, cell = crossings.T
    axis, position = (np.array(column)[plane] for column in zip(*continuum.planes, strict=True))
    steps, rows = images.steps[parent], np.arange(len(parent))
    before = steps[rows, axis]
    is_upper = position > np.mean(continuum.bounds, axis=0)[axis]
    steps[rows, axis] += np.where(is_upper == (before % 2 == 0), 1, -1)
    onward = np.flatnonzero(np.abs(steps[rows, axis]) > np.abs(before))
    if len(onward) == 0:
        return None
    keys = np.column_stack([images.owner[parent], steps])[onward]
    _, first, image = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    entries = np.ones(len(onward), bool), (image.ravel(), cell[onward])
    first, new = onward[first], np.arange(len(first))
    shapes = images.shapes[parent[first]]
    shapes["centre"][new, axis[first]] = 2 * position[first] - shapes["centre"][new, axis[first]]
    shapes["axes"][new, :, axis[first]] *= -1
    seeds = sparse.csr_array(entries, (len(first), len(continuum.nodes)))
    flips = images.flips[parent[first]] ^ 1 << plane[first]
    return Images(shapes, seeds, images.owner[parent[first]], flips, steps[first])


def batches(
    continuum: ContinuumMesh, shapes: Array, seeds: Any, powers: int, room: int
) -> Iterator[Batch]:
    """``powers`` moments in each direction, for about ``room`` pieces at a time."""
    rule, count = make_rule(continuum.dimension, powers, continuum.is_axisymmetric), len(shapes)
    zeros = np.zeros((count, 4), np.int64)
    images: Images | None = Images(shapes, seeds, np.arange(count), zeros[:, 0], zeros[:, 1:])
    while images is not None:
        done, crossings = 0, []
        starts, cells = (a.astype(np.int64) for a in (images.seeds.indptr, images.seeds.indices))
        while done < len(images.shapes):
            pieces = flood(continuum.cells, rule, images.shapes[done:], starts[done:], cells, room)
            part = slice(done, done + len(pieces.ends))
            yield Batch(images.owner[part], images.flips[part], pieces)
            crossings += [_crossings(continuum, done, pieces)] if continuum.planes else []
            done = part.stop
        images = _mirrored(continuum, images, np.concatenate(crossings)) if crossings else None


def integration_matrix(continuum: ContinuumMesh, batch: Batch, powers: int, sites: int) -> Any:
    """Sparse (images, sites): the integral of a field that is given at the sites."""
    cells, width = batch.pieces.cell, continuum.stress_points.shape[1]
    weights = np.zeros((len(cells), width))
    for part, rows in continuum.by_part(cells):
        to_nodes = cubes.nodal_weights(part.type, powers)
        weights[rows, : len(part.columns)] = steady_product(batch.pieces.moments[rows], to_nodes)
    return continuum.on_stress_points(cells, weights, sites, batch.starts)
