"""Rank the assessed nodes, and pick the distinct spots among them."""

import numpy as np

from fepost.model.connectivity import cells_at
from fepost_kernels.prominence import saddles
from fepost_readers.source import Array, Mesh

MOST_SPOTS = 10
_DIP = 0.05  # of a peak's severity: a shallower dip does not part it from a higher peak


def ranked(safety_factor: Array, utilisation: Array) -> Array:
    """The rows that have a result: lowest safety factor first, then highest utilisation."""
    rows = np.flatnonzero(~np.isnan(safety_factor))
    return rows[np.lexsort((-utilisation[rows], safety_factor[rows]))]


def first_ranked(safety_factor: Array, utilisation: Array) -> int:
    rows = np.flatnonzero(safety_factor == np.nanmin(safety_factor))
    return int(rows[ranked(safety_factor[rows], utilisation[rows])[0]])


def distinct_spots(mesh: Mesh, safety_factor: Array, utilisation: Array) -> Array:
    """Rows of the peaks that a dip parts from every worse one. A ring of peaks is one spot."""
    order = ranked(safety_factor, utilisation)
    cells = cells_at(mesh, order)
    starts, around = (np.require(each, np.int32) for each in (cells.indptr, cells.indices))
    saddle = saddles(starts, around, cells.shape[1])
    factor = safety_factor[order]
    stands_clear = (saddle < 0) | (factor < (1.0 - _DIP) * factor[saddle])
    stands_clear[1:] &= np.isfinite(factor[1:])
    return order[stands_clear][:MOST_SPOTS]
