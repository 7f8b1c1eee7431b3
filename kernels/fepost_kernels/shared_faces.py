"""Find the faces that two cells share, in one pass. The faces of a plane cell are its edges.

Each node has a random 64-bit code, and the key of a face is the sum of the codes of its corners.
The key does not depend on their order, so two cells give the same key to the face between them.
"""

import numpy as np

from fepost_kernels.jit import Array, kernel

# What a face has in place of a partner.
UNSHARED = -1  # no other cell has this face
COLLAPSED = -2  # it has too few distinct corners to be a face


def node_codes(count: int) -> Array:
    """Return a random code for each of `count` nodes, which is the same in every run."""
    return np.random.default_rng(0).integers(1, 2**64, count, dtype=np.uint64)


@kernel
def _sum_codes(codes: Array, nodes: Array, corners: Array, min_corners: int, keys: Array) -> None:
    """Fill `keys`. A node that is repeated in neighbouring corners counts once."""
    for cell in range(len(nodes)):
        for face in range(len(corners)):
            key = np.uint64(0)
            distinct_corners = 0
            node = nodes[cell, corners[face, -1]]
            for corner in corners[face]:
                if nodes[cell, corner] != node:
                    node = nodes[cell, corner]
                    key += codes[node]
                    distinct_corners += 1
            keys[cell, face] = key if distinct_corners >= min_corners else np.uint64(0)


def hash_faces(codes: Array, nodes: Array, corners: Array, dimension: int) -> Array:
    """Return the keys (cells, faces), with 0 where a face has collapsed.

    `corners` (faces, corners) lists the columns of `nodes` (cells, cell nodes) around each face.
    """
    keys = np.empty((len(nodes), len(corners)), np.uint64)
    nodes = np.require(nodes, np.int32, ["C", "W"])
    _sum_codes(codes, nodes, np.array(corners, np.int64, order="C"), dimension, keys)
    return keys


@kernel
def _pair_keys(keys: Array, table: Array, out: Array) -> None:
    """Fill `out` through a hash table of faces with linear probing, whose size is a power of 2."""
    mask = len(table) - 1
    for face in range(len(keys)):
        key = keys[face]
        if not key:
            out[face] = COLLAPSED
            continue
        slot = np.int64(key >> np.uint64(8)) & mask
        while table[slot] >= 0 and keys[table[slot]] != key:
            slot = (slot + 1) & mask
        out[face] = UNSHARED
        if table[slot] >= 0:
            out[face] = table[slot]
            out[table[slot]] = face
        table[slot] = face


def find_partners(keys: Array) -> Array:
    """Return for each key the index of an equal one, or `UNSHARED`, or `COLLAPSED`."""
    table = np.full(1 << int(1.3 * np.count_nonzero(keys)).bit_length(), -1, np.int32)
    out = np.empty(len(keys), np.int32)
    _pair_keys(keys, table, out)
    return out
