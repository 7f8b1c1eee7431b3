"""Find the saddle that parts each peak of a field on a mesh from a higher one.

The nodes are taken from the highest to the lowest, and joined into patches by union-find. Where a
node joins two patches, it is the saddle of the lower patch's peak.
"""

import numpy as np

from fepost_kernels.jit import Array, inline, kernel


@inline
def _peak_of(parent: Array, node: int) -> int:
    """Return the highest node of a node's patch, and shorten the way there for later calls."""
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node


@kernel
def find_saddles(starts: Array, cells: Array, cell_count: int) -> Array:
    """Return for each node the node at whose level it joins a higher one: itself, unless a peak.

    The nodes are numbered in falling order of the field, and `cells[starts[n] : starts[n + 1]]` are
    the cells at node n. The highest peak of each connected patch gets -1.
    """
    node_count = len(starts) - 1
    parent = np.empty(node_count, np.int64)
    saddle = np.empty(node_count, np.int64)
    highest_in_cell = np.empty(cell_count, np.int64)
    highest_in_cell[:] = -1
    for node in range(node_count):
        parent[node] = node
        saddle[node] = -1
        for index in range(starts[node], starts[node + 1]):
            cell = cells[index]
            if highest_in_cell[cell] < 0:
                highest_in_cell[cell] = node
            peak = _peak_of(parent, node)
            other_peak = _peak_of(parent, highest_in_cell[cell])
            if peak != other_peak:
                lower_peak = max(peak, other_peak)
                parent[lower_peak] = min(peak, other_peak)
                saddle[lower_peak] = node
    return saddle
