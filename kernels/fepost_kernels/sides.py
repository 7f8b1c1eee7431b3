"""Find the sides that two cells share, in one pass.

Each node has a random code, and a side's key is the sum of the codes of its corners.
"""

import numpy as np

from fepost_kernels.jit import Array, kernel

ALONE, COLLAPSED = -1, -2


@kernel
def _keys(codes: Array, nodes: Array, corners: Array, least: int, keys: Array) -> None:
    for cell in range(len(nodes)):
        for side in range(len(corners)):
            key, distinct, last = np.uint64(0), 0, nodes[cell, corners[side, -1]]
            for corner in corners[side]:
                if nodes[cell, corner] != last:
                    last = nodes[cell, corner]
                    key, distinct = key + codes[last], distinct + 1
            keys[cell, side] = key if distinct >= least else np.uint64(0)


def node_codes(count: int) -> Array:
    return np.random.default_rng(0).integers(1, 2**64, count, dtype=np.uint64)


def side_keys(codes: Array, nodes: Array, corners: Array, dimension: int) -> Array:
    """(cells, sides), and 0 where one has collapsed. ``corners`` has each side's columns."""
    keys = np.empty((len(nodes), len(corners)), np.uint64)
    rows, columns = np.require(nodes, np.int32, ["C", "W"]), np.array(corners, np.int64, order="C")
    _keys(codes, rows, columns, dimension, keys)
    return keys


@kernel
def _pair(keys: Array, table: Array, found: Array) -> None:
    mask = len(table) - 1
    for side in range(len(keys)):
        found[side] = ALONE if keys[side] else COLLAPSED
        slot = np.int64(keys[side] >> np.uint64(8)) & mask
        while keys[side] and table[slot] >= 0 and keys[table[slot]] != keys[side]:
            slot = (slot + 1) & mask
        if keys[side]:
            if table[slot] >= 0:
                found[side], found[table[slot]] = table[slot], side
            table[slot] = side


def partners(keys: Array) -> Array:
    """For each key, the position of an equal one; or ALONE, or COLLAPSED."""
    table = np.full(1 << int(1.3 * np.count_nonzero(keys)).bit_length(), -1, np.int32)
    found = np.empty(len(keys), np.int32)
    _pair(keys, table, found)
    return found
