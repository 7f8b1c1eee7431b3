"""Each cell type as the image of a cube, some of whose corners coincide."""

from functools import cache

import numpy as np

from fepost_readers.cells import CELL_TYPES
from fepost_readers.shapes import monomials, shape_values
from fepost_readers.source import Array

_CORNERS = {
    "triangle": [0, 1, 2, 2],
    "quad": [0, 1, 2, 3],
    "tetra": [0, 1, 2, 2, 3, 3, 3, 3],
    "pyramid": [0, 1, 2, 3, 4, 4, 4, 4],
    "wedge": [0, 1, 2, 2, 3, 4, 5, 5],
    "hexahedron": [0, 1, 2, 3, 4, 5, 6, 7],
}
_FACES = {
    2: [[0, 3], [1, 2], [0, 1], [3, 2]],
    3: [[0, 3, 7, 4], [1, 2, 6, 5], [0, 1, 5, 4], [3, 2, 6, 7], [0, 1, 2, 3], [4, 5, 6, 7]],
}


def _corners(name: str) -> Array:
    return np.array(_CORNERS[name.rstrip("0123456789")])


def face_corners(name: str) -> Array:
    """(faces, corners): the nodes around the faces -x, +x, -y, +y, -z and +z."""
    return np.asarray(_corners(name)[_FACES[CELL_TYPES[name].dimension]])


def natural_of(name: str, cube: Array) -> Array:
    """The natural coordinates (points, dimension) of places in the cube."""
    shape = CELL_TYPES[name]
    cube = cube[:, : shape.dimension]
    if name.startswith("pyramid"):  # its shape functions are those of a collapsed cube already
        return cube
    brick = "hexahedron" if shape.dimension == 3 else "quad"
    return np.asarray(shape_values(brick, cube) @ shape.natural[_corners(name)])


def grid(along: Array, dimension: int) -> Array:
    """(points, dimension), with the first direction running fastest."""
    return np.stack(np.meshgrid(*[along] * dimension, indexing="ij")[::-1], -1).reshape(
        -1, dimension
    )


def lattice_values(name: str) -> Array:
    """(nodes, 32): the shape functions on the lattice that the volume kernel works with."""
    places = grid(np.array([-1.0, 0.0, 1.0]), 3)[[*range(27), *[13] * 5]]
    return shape_values(name, natural_of(name, places)).T


def walls(name: str) -> Array:
    """(6, 4): a . natural + b is 0 on a face, and -1 at the corner farthest inside."""
    dimension = CELL_TYPES[name].dimension
    corners = natural_of(name, CELL_TYPES["hexahedron"].natural[: 2**dimension])
    rows = np.tile([0.0, 0.0, 0.0, -1.0], (6, 1))
    for face, members in enumerate(_FACES[dimension]):
        edges = corners[members] - corners[members[0]]
        if np.linalg.matrix_rank(edges) == dimension - 1:
            normal = np.linalg.svd(edges)[2][-1]
            heights = (corners - corners[members[0]]) @ normal
            normal /= -heights[np.abs(heights).argmax()]
            rows[face, :dimension], rows[face, 3] = normal, -normal @ corners[members[0]]
    return rows


@cache
def sampling(name: str, count: int) -> tuple[Array, Array]:
    """Gauss points in natural coordinates, and the matrix from moments to their weights."""
    dimension = CELL_TYPES[name].dimension
    cube = grid(np.polynomial.legendre.leggauss(count)[0], dimension)
    return natural_of(name, cube), np.linalg.inv(monomials(grid(np.arange(count), dimension), cube))


@cache
def nodal_weights(name: str, count: int) -> Array:
    """The matrix from a piece's moments to the integrals of the shape functions over it."""
    natural, to_weights = sampling(name, count)
    return np.asarray(to_weights @ shape_values(name, natural))
