"""The deformation gradient of a mesh, and the rotation in it.

A shell or a plane element has only two tangents. Its normal stands in for the third.
"""

from collections.abc import Iterator

import numpy as np

from fepost.core.tensors import voigt_to_matrix
from fepost.model.surface import unit_vectors
from fepost_readers.cells import CELL_TYPES
from fepost_readers.shape_functions import shape_derivatives
from fepost_readers.source import PIECE_ROWS, Array, CellBlock

_MAX_ITERATIONS = 30
_CONVERGED = 1e-5  # the last change of a rotation matrix. The error is about its square
_TOWARDS_NODE = 0.98  # of the way from a cell's centre, because a cell may be pinched at a node
_CELLS_PER_PIECE = 4096


def _cofactors(matrices: Array) -> tuple[Array, Array]:
    """Return the cofactors (..., 3, 3) of matrices, and their determinants (..., 1, 1)."""
    cofactors = np.cross(matrices[..., [1, 2, 0], :], matrices[..., [2, 0, 1], :])
    return cofactors, np.vecdot(cofactors[..., 0, :], matrices[..., 0, :])[..., None, None]


def inverses(matrices: Array) -> Array:
    """Invert matrices (..., 3, 3). A singular one gives values that are not finite."""
    cofactors, determinants = _cofactors(matrices)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(cofactors.mT / determinants)


def polar_rotations(gradients: Array) -> Array:
    """Return R of the polar decomposition F = R U, by Newton's iteration.

    It is NaN where F is unknown, or turns the material inside out.
    """
    rotations = gradients
    with np.errstate(all="ignore"):
        for _ in range(_MAX_ITERATIONS):
            cofactors, determinants = _cofactors(rotations)
            scale = np.cbrt(np.where(determinants > 0, determinants, np.nan))
            previous = rotations
            rotations = (rotations / scale + cofactors / scale**2) / 2
            if not (np.abs(rotations - previous) > _CONVERGED).any():
                break
    return rotations


def turned_back(tensors: Array, rotations: Array) -> Array:
    """Return tensors (points, 6) in the axes that `rotations` (points, 3, 3) have carried along."""
    turned = np.empty(tensors.shape)
    for first in range(0, len(tensors), PIECE_ROWS):
        rows = slice(first, first + PIECE_ROWS)
        with np.errstate(invalid="ignore"):
            matrices = rotations[rows].mT @ voigt_to_matrix(tensors[rows]) @ rotations[rows]
        turned[rows] = matrices[:, [0, 1, 2, 0, 1, 0], [0, 1, 2, 1, 2, 2]]
    return turned


def tangents(derivatives: Array, positions: Array) -> Array:
    """Return three tangents as the rows of matrices (..., 3, 3).

    `derivatives` (..., dimension, nodes) are those of the shape functions, and `positions`
    (..., nodes, 3) those of the nodes.
    """
    vectors = derivatives @ positions
    if vectors.shape[-2] == 3:
        return np.asarray(vectors)
    normals = np.cross(vectors[..., :1, :], vectors[..., 1:, :])
    lengths = np.sqrt(np.linalg.norm(normals, axis=-1, keepdims=True))
    return np.concatenate([vectors, lengths * unit_vectors(normals)], axis=-2)


def moved_nodes(block: CellBlock, positions: Array, displacements: Array) -> Array:
    """Add displacements (..., 3) to the positions of a block's nodes. Plane cells stay plane."""
    is_plane = block.kind not in ("solid", "shell")
    return np.asarray(positions + displacements * [1.0, 1.0, 0.0 if is_plane else 1.0])


def _tangents_at_nodes(
    points: Array, block: CellBlock, displacement: Array
) -> Iterator[tuple[Array, Array, Array]]:
    """Yield the nodes of some cells, and the tangents there before and after the displacement."""
    cell = CELL_TYPES[block.type]
    natural = cell.centre + _TOWARDS_NODE * (cell.natural - cell.centre)
    derivatives = shape_derivatives(block.type, natural)
    for first in range(0, len(block.nodes), _CELLS_PER_PIECE):
        nodes = block.nodes[first : first + _CELLS_PER_PIECE]
        before = points[nodes]
        after = moved_nodes(block, before, displacement[nodes])
        yield nodes, tangents(derivatives, before[:, None]), tangents(derivatives, after[:, None])


def nodal_rotations(points: Array, blocks: list[CellBlock], displacement: Array) -> Array:
    """Return the rotation (nodes, 3, 3) of the material at each node of the blocks.

    The gradient at a node is the one that best maps the tangents of all its cells. The rotation is
    NaN where a displacement is missing, and the identity at a node of no cell.
    """
    products = np.zeros((len(points), 3, 3))
    squares = np.zeros((len(points), 3, 3))
    for block in blocks:
        for nodes, before, after in _tangents_at_nodes(points, block, displacement):
            entries = (9 * nodes.astype(np.int64)[..., None] + np.arange(9)).ravel()
            np.add.at(products.reshape(-1), entries, (after.mT @ before).ravel())
            np.add.at(squares.reshape(-1), entries, (before.mT @ before).ravel())
    is_unused = squares[:, 0, 0] == 0.0
    products[is_unused] = np.eye(3)
    squares[is_unused] = np.eye(3)
    for first in range(0, len(points), PIECE_ROWS):
        rows = slice(first, first + PIECE_ROWS)
        with np.errstate(invalid="ignore"):
            products[rows] = polar_rotations(products[rows] @ inverses(squares[rows]))
    return products
