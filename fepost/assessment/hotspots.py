"""Rank the assessed nodes, and find the distinct hot spots among them."""

import numpy as np

from fepost.model.connectivity import node_cell_incidence
from fepost_kernels.prominence import find_saddles
from fepost_readers.source import Array, Mesh

MAX_HOTSPOTS = 10
_MIN_DIP = 0.05  # of a peak's severity: a shallower dip does not separate it from a higher peak


def highest(values: Array, count: int) -> Array:
    """Return the rows of the highest values, in no order. NaN is the lowest."""
    if len(values) <= count:
        return np.arange(len(values))
    return np.argpartition(-values, count)[:count]


def rank_by_severity(safety_factor: Array, utilisation: Array) -> Array:
    """Return the rows that have a result: lowest safety factor first, then highest utilisation."""
    rows = np.flatnonzero(~np.isnan(safety_factor))
    return rows[np.lexsort((-utilisation[rows], safety_factor[rows]))]


def most_severe(safety_factor: Array, utilisation: Array) -> int:
    """Return the first row of `rank_by_severity`, without sorting them all."""
    rows = np.flatnonzero(safety_factor == np.nanmin(safety_factor))
    return int(rows[rank_by_severity(safety_factor[rows], utilisation[rows])[0]])


def find_hotspots(mesh: Mesh, safety_factor: Array, utilisation: Array) -> Array:
    """Return the nodes of the peaks that a dip separates from every worse one, the worst first.

    A ring of equal peaks is one hot spot.
    """
    order = rank_by_severity(safety_factor, utilisation)
    cells = node_cell_incidence(mesh, order)
    starts = np.require(cells.indptr, np.int32)
    saddle = find_saddles(starts, np.require(cells.indices, np.int32), cells.shape[1])
    factor = safety_factor[order]
    is_distinct = (saddle < 0) | (factor < (1.0 - _MIN_DIP) * factor[saddle])
    is_distinct[1:] &= np.isfinite(factor[1:])
    return order[is_distinct][:MAX_HOTSPOTS]
