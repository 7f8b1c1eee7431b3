"""A 2D model as plane cells, even where the solver expanded them into a slab or a sector."""

from dataclasses import replace

import numpy as np

from fepost.model.boundary_faces import PLANE_KINDS
from fepost_readers.cells import CELL_TYPES
from fepost_readers.source import Array, CellBlock

_BASES = {
    "hexahedron": "quad",
    "hexahedron20": "quad8",
    "wedge": "triangle",
    "wedge15": "triangle6",
}


def is_flat(blocks: list[CellBlock]) -> bool:
    return all(
        block.kind in PLANE_KINDS or (block.expanded_from in PLANE_KINDS and block.type in _BASES)
        for block in blocks
    )


def _base_nodes(solid: str, natural: Array) -> Array:
    """The nodes of a solid's first face that lie under the given natural coordinates."""
    own = CELL_TYPES[solid].natural
    is_under = (natural[:, None, :2] == own[:, :2]).all(axis=2) & (own[:, 2] == -1)
    return np.asarray(is_under.argmax(axis=1))


def flattened(points: Array, blocks: list[CellBlock]) -> tuple[Array, list[CellBlock], Array]:
    """The points in z = 0, the plane cells, and the node of those that stands for each node."""
    flat, stand_ins, planes = points * [1.0, 1.0, 0.0], np.arange(len(points)), []
    for block in blocks:
        if block.expanded_from is None:
            planes.append(block)
            continue
        base = _BASES[block.type]
        under = _base_nodes(block.type, CELL_TYPES[block.type].natural)
        stand_ins[block.nodes] = block.nodes[:, under]
        nodes = block.nodes[:, _base_nodes(block.type, CELL_TYPES[base].natural)]
        if block.expanded_from == "axisymmetric":
            flat[nodes, 0] = np.hypot(points[nodes, 0], points[nodes, 2])
        planes.append(
            replace(block, type=base, nodes=nodes, kind=block.expanded_from, expanded_from=None)
        )
    return flat, planes, stand_ins
