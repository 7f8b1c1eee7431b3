"""Stress along the inward normal."""

import numpy as np
from scipy import sparse

from fepost.averaging.continuum_mesh import ContinuumMesh
from fepost.averaging.surface_points import SurfacePoints
from fepost.averaging.symmetry_planes import SymmetryPlanes
from fepost.core.case_array import LoadCaseArray
from fepost.core.tensors import steady_product
from fepost_kernels.rays import Rays, Samples, trace
from fepost_kernels.threads import in_parallel
from fepost_readers.source import Array


def _values(
    continuum: ContinuumMesh,
    symmetry_planes: SymmetryPlanes,
    samples: Samples,
    unit_stresses: LoadCaseArray,
    stops: int,
) -> Array:
    weights = np.zeros((len(samples.cell), continuum.stress_points.shape[1]))
    for part, rows in continuum.by_part(samples.cell):
        coefficients = continuum.cells.coefficients[continuum.parts.index(part)]
        weights[rows] = steady_product(samples.weights[rows], coefficients)
    matrix = continuum.on_stress_points(samples.cell, weights, unit_stresses.shape[1])
    shares = symmetry_planes.reflect(unit_stresses.weighted(matrix), samples.flips)
    rows = np.arange(len(weights))
    total = sparse.csr_array((np.ones(len(rows)), (samples.stop, rows)), (stops, len(rows)))
    return np.asarray(total @ shares.reshape(len(rows), 6 * len(unit_stresses)))


def along_paths(
    continuum: ContinuumMesh,
    symmetry_planes: SymmetryPlanes,
    unit_stresses: LoadCaseArray,
    surface_points: SurfacePoints,
    depths: Array,
    means: bool,
) -> tuple[Array, Array]:
    """Stress (anchors, stops, cases, 6) in the file's axes, and where each path leaves the body.

    ``depths`` is (anchors, stops). With ``means``, a stop is the mean since the one before. Stops
    beyond the body are NaN.
    """
    stress, reached = np.empty((*depths.shape, len(unit_stresses), 6)), np.empty(len(depths))
    cells, planes = continuum.cells, symmetry_planes.for_paths()

    def task(part: slice) -> None:
        some = surface_points[part]
        starts, seeds = (each.astype(np.int64) for each in (some.seeds.indptr, some.seeds.indices))
        stops = np.array(depths[part], float, order="C")
        rays = Rays(some.position, -some.outward, stops, starts, seeds, planes)
        samples = trace(cells, continuum.dimension == 2, rays, means)
        values = _values(continuum, symmetry_planes, samples, unit_stresses, rays.depths.size)
        stress[part], reached[part] = values.reshape(stress[part].shape), samples.reached

    in_parallel(task, len(depths))
    stress[depths > reached[:, None]] = np.nan
    return stress, reached
