"""Quadrature rules for the mean of any function of the fields, such as plastic work.

The caller interpolates the fields to the sample points, applies its function, and weights the
result.
"""

from typing import Any

import numpy as np
from scipy import sparse

from fepost.averaging.continuum_mesh import ContinuumMesh
from fepost.averaging.surface_points import SurfacePoints
from fepost.averaging.volumes import cut_volumes
from fepost.core.tensors import reproducible_matmul
from fepost.loads.unit_stresses import Quadrature
from fepost.model import reference_cells
from fepost_readers.shape_functions import shape_values
from fepost_readers.source import Array

_PIECES_PER_BATCH = 20_000


def at_surface_points(points: SurfacePoints) -> Quadrature:
    """Return the rule that has one sample at each surface point."""
    return Quadrature(sparse.eye_array(len(points), format="csr"), points.weights)


def _interpolation_matrix(shape_functions: Array, columns: Array, width: int) -> Any:
    """Return the sparse matrix (cells x samples, width) that interpolates a field to the samples.

    `shape_functions` has the shape (samples, nodes). `columns` (cells, nodes) are the rows of each
    cell's nodes in the field.
    """
    values, columns = np.broadcast_arrays(shape_functions, columns[:, None])
    starts = np.arange(0, values.size + 1, values.shape[2])
    return sparse.csr_array((values.ravel(), columns.ravel(), starts), (len(starts) - 1, width))


def in_volumes(continuum: ContinuumMesh, points: SurfacePoints, shapes: Array) -> Quadrature:
    """Return the rule for the mean over the control volume at each surface point.

    The function to be averaged must be the same in a mirror image, as an energy is.
    """
    moments_per_axis = 5 if continuum.is_quadratic and continuum.dimension == 2 else 3
    pieces = []
    for batch in cut_volumes(continuum, shapes, points.seeds, moments_per_axis, _PIECES_PER_BATCH):
        owners = np.repeat(batch.owner, np.diff(batch.starts))
        pieces.append((owners, batch.pieces.cell.copy(), batch.pieces.moments.copy()))
    owners, piece_cells, moments = map(np.concatenate, zip(*pieces, strict=True))
    volumes = np.bincount(owners, moments[:, 0], len(points))

    means = []
    of_points = []
    of_elements = []
    for block, rows in continuum.by_block(piece_cells):
        natural, to_weights = reference_cells.gauss_rule(block.type, moments_per_axis)
        samples = len(natural)  # in each cell
        cells, cell_of_piece = np.unique(piece_cells[rows], return_inverse=True)
        weights = reproducible_matmul(moments[rows], to_weights) / volumes[owners[rows], None]
        columns = cell_of_piece[:, None] * samples + np.arange(samples)
        entries = weights.ravel(), (np.repeat(owners[rows], samples), columns.ravel())
        means.append(sparse.csr_array(entries, (len(points), len(cells) * samples)))

        values = shape_values(block.type, natural)
        columns = continuum.stress_points[cells, : len(block.columns)]
        of_points.append(_interpolation_matrix(values, columns, continuum.stress_point_count))
        columns = block.element_node_rows(cells)
        of_elements.append(_interpolation_matrix(values, columns, continuum.element_node_count))
    return Quadrature(
        sparse.hstack(means, "csr"),
        sparse.vstack(of_points, "csr"),
        sparse.vstack(of_elements, "csr"),
    )
