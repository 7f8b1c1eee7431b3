"""Find the faces that belong to only one cell. The faces of a plane cell are its edges."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fepost_kernels.shared_faces import UNSHARED, find_partners, hash_faces, node_codes
from fepost_readers.cells import CELL_TYPES, CellType, Nodes
from fepost_readers.shape_functions import centre_jacobians
from fepost_readers.source import Array, CellBlock

PLANE_KINDS = ("plane", "plane-stress", "plane-strain", "axisymmetric")

# The linear and the quadratic cell type of a face, by its number of corners.
FACE_TYPES = {2: ("line", "line3"), 3: ("triangle", "triangle6"), 4: ("quad", "quad8")}


@dataclass(frozen=True)
class BoundaryFaces:
    """Faces of one cell type, from one block of cells."""

    type: str
    nodes: Array  # (faces, nodes per face): rows of the points
    normal_signs: (
        Array  # (faces,): -1 where the node order gives an inward normal, as in an inverted cell
    )
    block: CellBlock

    def select(self, mask: Any) -> "BoundaryFaces":
        """Return the faces for which `mask` is true."""
        return replace(self, nodes=self.nodes[mask], normal_signs=self.normal_signs[mask])


def face_corners(block: CellBlock) -> tuple[Nodes, ...]:
    """Return the corners of each face of a block's cell type, as columns of `block.nodes`.

    The first two faces of an expanded plane element were added by the solver, and are left out.
    """
    faces = CELL_TYPES[block.type].sides
    return faces[2:] if block.expanded_from in PLANE_KINDS else faces


def face_nodes(cell_type: CellType, corners: Nodes) -> list[int]:
    """Return the corners of a face followed by its midside nodes."""
    linear_face = CELL_TYPES[FACE_TYPES[len(corners)][0]]
    edges = linear_face.edges if cell_type.quadratic else ()
    return [*corners, *(cell_type.midside(corners[start], corners[end]) for start, end in edges)]


def _jacobian_signs(points: Array, block: CellBlock, cells: Array) -> Array:
    """Return -1 for each of these cells that is inverted, and 1 for the others."""
    jacobian = centre_jacobians(block.type, points, block.nodes[cells])
    return np.where(np.linalg.det(jacobian[:, :, : jacobian.shape[1]]) < 0.0, -1.0, 1.0)


def boundary_faces(points: Array, blocks: list[CellBlock]) -> Iterator[BoundaryFaces]:
    """Yield the faces that no other cell of the blocks shares, in groups of one type."""
    if not blocks:
        return
    codes = node_codes(len(points))
    keys = []  # (cells, faces) for each block; faces with the same corners have the same key
    for block in blocks:
        # The kernel takes four corners, so a face with fewer repeats its last one.
        corners = np.array([(*face, face[-1], face[-1])[:4] for face in face_corners(block)])
        keys.append(hash_faces(codes, block.nodes, corners, CELL_TYPES[block.type].dimension))
    is_boundary = find_partners(np.concatenate(keys, axis=None)) == UNSHARED
    masks = np.split(is_boundary, np.cumsum([each.size for each in keys])[:-1])
    for block, mask in zip(blocks, masks, strict=True):
        cell_type = CELL_TYPES[block.type]
        faces = face_corners(block)
        for index, face in enumerate(faces):
            cells = np.flatnonzero(mask[index :: len(faces)])
            if len(cells):
                face_type = FACE_TYPES[len(face)][cell_type.quadratic]
                nodes = block.nodes[cells][:, face_nodes(cell_type, face)]
                yield BoundaryFaces(face_type, nodes, _jacobian_signs(points, block, cells), block)
