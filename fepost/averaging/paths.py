"""Stress along the inward normal."""

import numpy as np
from scipy import sparse

from fepost.averaging.anchors import Anchors
from fepost.averaging.body import Body
from fepost.averaging.mirrors import Mirrors
from fepost.execution.spool import Spool
from fepost.tensors import steady_product
from fepost_kernels.rays import Rays, Samples, trace
from fepost_kernels.threads import in_parallel
from fepost_readers.source import Array


def _values(body: Body, mirrors: Mirrors, samples: Samples, basis: Spool, stops: int) -> Array:
    weights = np.zeros((len(samples.cell), body.sites.shape[1]))
    for part, rows in body.by_part(samples.cell):
        coefficients = body.cells.coefficients[body.parts.index(part)]
        weights[rows] = steady_product(samples.weights[rows], coefficients)
    matrix = body.on_sites(samples.cell, weights, basis.shape[1])
    shares = mirrors.reflect(basis.weighted(matrix), samples.flips)
    rows = np.arange(len(weights))
    total = sparse.csr_array((np.ones(len(rows)), (samples.stop, rows)), (stops, len(rows)))
    return np.asarray(total @ shares.reshape(len(rows), 6 * len(basis)))


def along_paths(
    body: Body, mirrors: Mirrors, basis: Spool, anchors: Anchors, depths: Array, means: bool
) -> tuple[Array, Array]:
    """Stress (anchors, stops, cases, 6) in the file's axes, and where each path leaves the body.

    ``depths`` is (anchors, stops). With ``means``, a stop is the mean since the one before. Stops
    beyond the body are NaN.
    """
    stress, reached = np.empty((*depths.shape, len(basis), 6)), np.empty(len(depths))
    cells, planes = body.cells, mirrors.for_paths()

    def task(part: slice) -> None:
        some = anchors[part]
        starts, seeds = (each.astype(np.int64) for each in (some.seeds.indptr, some.seeds.indices))
        stops = np.array(depths[part], float, order="C")
        rays = Rays(some.position, -some.outward, stops, starts, seeds, planes)
        samples = trace(cells, body.dimension == 2, rays, means)
        values = _values(body, mirrors, samples, basis, rays.depths.size)
        stress[part], reached[part] = values.reshape(stress[part].shape), samples.reached

    in_parallel(task, len(depths))
    stress[depths > reached[:, None]] = np.nan
    return stress, reached
