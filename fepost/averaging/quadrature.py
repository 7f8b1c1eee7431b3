"""Means of any function of the fields: sample them, form the function, and weight it."""

from typing import Any

import numpy as np
from scipy import sparse

from fepost.averaging.continuum_mesh import ContinuumMesh
from fepost.averaging.surface_points import SurfacePoints
from fepost.averaging.volumes import batches
from fepost.core.tensors import steady_product
from fepost.loads.unit_stresses import Quadrature
from fepost.model import reference_cells as cubes
from fepost_readers.shapes import shape_values
from fepost_readers.source import Array

_PIECES_AT_ONCE = 20_000


def at_surface_points(surface_points: SurfacePoints) -> Quadrature:
    return Quadrature(sparse.eye_array(len(surface_points), format="csr"), surface_points.weights)


def _interpolation(values: Array, columns: Array, width: int) -> Any:
    """From shape values (samples, nodes) and each cell's columns (cells, nodes)."""
    shape = (len(columns), *values.shape)
    data, indices = (np.broadcast_to(a, shape).ravel() for a in (values, columns[:, None]))
    starts = np.arange(0, data.size + 1, shape[2])
    return sparse.csr_array((data, indices, starts), (len(starts) - 1, width))


def in_volumes(
    continuum: ContinuumMesh, surface_points: SurfacePoints, shapes: Array, sites: int
) -> Quadrature:
    """The function must be the same in a mirror image, as an energy is."""
    powers, found = 5 if continuum.is_quadratic and continuum.dimension == 2 else 3, []
    for batch in batches(continuum, shapes, surface_points.seeds, powers, _PIECES_AT_ONCE):
        owner = np.repeat(batch.owner, np.diff(batch.starts))
        found.append((owner, batch.pieces.cell.copy(), batch.pieces.moments.copy()))
    owners, cells, moments = map(np.concatenate, zip(*found, strict=True))
    volumes, parts = np.bincount(owners, moments[:, 0], len(surface_points)), []
    for part, rows in continuum.by_part(cells):
        natural, to_weights = cubes.sampling(part.type, powers)
        own, places = np.unique(cells[rows], return_inverse=True)
        weights = steady_product(moments[rows], to_weights) / volumes[owners[rows], None]
        columns = places[:, None] * len(natural) + np.arange(len(natural))
        entries = weights.ravel(), (np.repeat(owners[rows], len(natural)), columns.ravel())
        values, width = shape_values(part.type, natural), part.block.nodes.shape[1]
        by_element = (part.first_row + (own - part.first_cell) * width)[:, None] + part.columns
        parts.append(
            (
                sparse.csr_array(entries, (len(surface_points), len(own) * len(natural))),
                _interpolation(values, continuum.stress_points[own, : len(part.columns)], sites),
                _interpolation(
                    values, by_element, sum(b.nodes.size for b in continuum.mesh.blocks)
                ),
            )
        )
    means, *others = zip(*parts, strict=True)
    return Quadrature(sparse.hstack(means, "csr"), *(sparse.vstack(each, "csr") for each in others))
