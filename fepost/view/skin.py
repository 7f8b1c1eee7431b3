"""The faces that can be seen of a mesh, cut into triangles that follow the midside nodes."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from fepost.model.boundary_faces import BoundaryFaces, boundary_faces
from fepost.model.surface import unit_vectors
from fepost_readers.cells import CELL_TYPES
from fepost_readers.shape_functions import shape_derivatives, shape_values
from fepost_readers.source import Array, CellBlock

_FEW_FACES = 8_000  # up to here, faces are large enough on the page to show their curvature
_CREASE = np.cos(np.radians(35.0))


@dataclass(frozen=True)
class _Pattern:
    """How one type of face is divided."""

    natural: Array  # (vertices, 2)
    triangles: Array  # (triangles, 3)
    edges: Array  # (edges, steps + 1): the vertices along each


@cache
def _pattern(name: str, steps: int) -> _Pattern:
    corners = np.array(CELL_TYPES[name].corners)
    is_quad = len(corners) == 4
    places = [(i, j) for i, j in np.ndindex(steps + 1, steps + 1) if is_quad or i + j <= steps]
    row = {place: number for number, place in enumerate(places)}
    halves = [
        half
        for i, j in places
        for half in ([(i, j), (i + 1, j), (i, j + 1)], [(i + 1, j), (i + 1, j + 1), (i, j + 1)])
    ]
    ends = np.maximum(corners, 0)
    edges = [
        [row[tuple(start * (steps - k) + end * k)] for k in range(steps + 1)]
        for start, end in zip(ends, np.roll(ends, -1, axis=0), strict=True)
    ]
    triangles = [[row[place] for place in half] for half in halves if set(half) <= row.keys()]
    natural = np.array(places) / steps
    return _Pattern(2 * natural - 1 if is_quad else natural, np.array(triangles), np.array(edges))


def visible_faces(points: Array, blocks: list[CellBlock]) -> list[BoundaryFaces]:
    solids = [replace(b, expanded_from=None) for b in blocks if CELL_TYPES[b.type].dimension == 3]
    sheets = [b for b in blocks if CELL_TYPES[b.type].dimension == 2]
    return [
        *boundary_faces(points, solids),
        *(BoundaryFaces(b.type, b.nodes, np.ones(len(b.nodes)), b) for b in sheets),
    ]


def _normals(points: Array, faces: BoundaryFaces, natural: Array) -> Array:
    """(faces, vertices, 3). Taken a little inside the face, as a collapsed corner has none."""
    slopes = shape_derivatives(faces.type, 0.98 * natural + 0.02 * natural.mean(axis=0))
    along, across = (slopes[:, axis] @ points[faces.nodes] for axis in (0, 1))
    return unit_vectors(np.cross(along, across)) * faces.normal_signs[:, None, None]


def _distinct_edges(ends: Array, normals: Array) -> tuple[Array, Array]:
    """The first row of each edge, and whether it is a border or a crease."""
    keys = ends.min(axis=1).astype(np.int64) * (int(ends.max()) + 1) + ends.max(axis=1)
    order = np.argsort(keys)
    starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    counts = np.diff(starts, append=len(keys))
    first, last = order[starts], order[starts + counts - 1]
    is_bent = np.abs(np.einsum("ij,ij->i", normals[first], normals[last])) < _CREASE
    return first, (counts != 2) | is_bent


class Skin:
    """Each face has vertices of its own, so that light and colour can change at its border."""

    def __init__(self, points: Array, blocks: list[CellBlock]) -> None:
        self._nodes, self._faces = points, visible_faces(points, blocks)
        is_curved = any(CELL_TYPES[faces.type].quadratic for faces in self._faces)
        steps = 4 if sum(len(f.nodes) for f in self._faces) <= _FEW_FACES else 1 + is_curved
        patterns = [_pattern(faces.type, steps) for faces in self._faces]
        self._weights, parts, start = [], [], 0
        for faces, pattern in zip(self._faces, patterns, strict=True):
            self._weights.append(shape_values(faces.type, pattern.natural))
            firsts = start + len(pattern.natural) * np.arange(len(faces.nodes))[:, None, None]
            start += len(pattern.natural) * len(faces.nodes)
            parts.append(
                (
                    (self._weights[-1] @ points[faces.nodes]).reshape(-1, 3),
                    _normals(points, faces, pattern.natural).reshape(-1, 3),
                    (firsts + pattern.triangles).reshape(-1, 3),
                    (firsts + pattern.edges).reshape(-1, steps + 1),
                    faces.nodes[:, CELL_TYPES[faces.type].edges].reshape(-1, 2),
                )
            )
        joined: list[Array] = [np.concatenate(arrays) for arrays in zip(*parts, strict=True)]
        self.points, self.normals, self.triangles, edges, ends = joined
        rows, is_crease = _distinct_edges(ends, self.normals[edges[:, steps // 2]])
        self.edges: Array = edges[rows]  # (edges, vertices along each): those of the elements
        self.creases: Array = self.edges[is_crease]

    def spread(self, values: Array) -> Array:
        """From nodes to vertices, within each face's own range. One NaN blanks its faces."""
        parts = []
        for faces, weights in zip(self._faces, self._weights, strict=True):
            own = values[faces.nodes]
            low, high = own.min(axis=1, keepdims=True), own.max(axis=1, keepdims=True)
            parts.append(np.clip(own @ weights.T, low, high).ravel())
        return np.concatenate(parts)

    def coloured_nodes(self, values: Array) -> Array:
        """A mask of the nodes on faces that have all their values."""
        mask = np.zeros(len(values), dtype=bool)
        for faces in self._faces:
            mask[faces.nodes[~np.isnan(values[faces.nodes]).any(axis=1)]] = True
        return mask

    def face_sizes(self, node: int) -> Array:
        """The longest edge of each face at a node. Empty if the node is not on the skin."""
        sizes = []
        for faces in self._faces:
            around = faces.nodes[(faces.nodes == node).any(axis=1)]
            ends = self._nodes[around[:, CELL_TYPES[faces.type].edges]]
            sizes.append(np.linalg.norm(ends[:, :, 0] - ends[:, :, 1], axis=2).max(axis=1))
        return np.concatenate(sizes)
