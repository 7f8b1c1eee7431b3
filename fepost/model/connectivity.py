"""Which cells meet at which nodes."""

import numpy as np
from scipy import sparse

from fepost_readers.source import Array, Mesh


def cells_at(mesh: Mesh, nodes: Array) -> sparse.csr_array:
    """(nodes, cells), in the order of ``nodes``."""
    blocks = [block.nodes for block in mesh.blocks if block.kind != "line"]
    is_wanted = np.zeros(len(mesh.points), dtype=bool)
    is_wanted[nodes] = True
    parts = []
    for table in blocks:
        is_kept = is_wanted[table]
        starts = np.append(0, np.cumsum(is_kept.sum(axis=1)))
        entries = np.ones(starts[-1], bool), table[is_kept].astype(np.int32, copy=False)
        shape = len(is_wanted), len(table)
        parts.append(sparse.csc_array((*entries, starts.astype(np.int32)), shape=shape))
    whole = parts[0] if len(parts) == 1 else sparse.hstack(parts, format="csc")
    return whole.tocsr()[nodes]
