"""The course of a notch through a 3D model: from a node set, or from the surface's curvature."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from fepost.averaging.surface_points import SurfacePoints
from fepost.model.surface import Plane, Surface, centre_normals, near_plane, unit
from fepost_kernels.sides import node_codes
from fepost_readers.cells import CELL_TYPES
from fepost_readers.source import Array

_BLUNTEST = 0.1  # a notch's radius, as a share of the model's diagonal
_SMOOTH = np.radians(40)  # a convex edge that turns more is an end of the notch, not a facet of it
_ALIKE = 0.02  # radians between normals
_STRAIGHT = 0.85  # the cosine within which a line's neighbours follow its tangent


@dataclass(frozen=True)
class NotchLine:
    """Stations, in no order."""

    nodes: Array
    tangent: Array  # (stations, 3)
    bend: Array  # (stations, 3): the curvature vector
    width: Array  # (stations,) how far the notch's root reaches to either side; 0 on a true line


def from_nodes(points: Array, nodes: Array) -> NotchLine | None:
    """By the circle through each node and its two nearest. None if the nodes form no line."""
    places = points[nodes]
    if len(np.unique(places, axis=0)) < max(len(nodes), 2):
        return None
    chords = places[KDTree(places).query(places, min(len(nodes), 5))[1][:, 1:]] - places[:, None]
    if len(nodes) == 2:
        return NotchLine(nodes, unit(chords[:, 0]), np.zeros((2, 3)), np.zeros(2))
    one, other = (chords[:, k] / np.vecdot(chords[:, k], chords[:, k])[:, None] for k in (0, 1))
    tangent = unit(one - other)  # inverted about the node, the circle is a straight line
    follows = np.abs(np.vecdot(unit(chords), tangent[:, None])) > _STRAIGHT
    if follows.all(axis=1).mean() < 0.8:
        return None
    bend = 2 * (one - np.vecdot(one, tangent)[:, None] * tangent)
    return NotchLine(nodes, tangent, bend, np.zeros(len(nodes)))


class _Faces:
    def __init__(self, points: Array, surface: Surface) -> None:
        groups = [each for each in surface.sides if CELL_TYPES[each.type].dimension == 2]
        self.normals = unit(np.concatenate([centre_normals(points, each) for each in groups]))
        self.centres = np.concatenate([points[each.nodes].mean(axis=1) for each in groups])
        sizes = np.concatenate([np.full(len(each.nodes), each.nodes.shape[1]) for each in groups])
        self.face = np.repeat(np.arange(len(sizes)), sizes)  # with `node`: each node of each face
        self.node = np.concatenate([each.nodes.ravel() for each in groups])
        edges = [each.nodes[:, np.array(CELL_TYPES[each.type].edges)] for each in groups]
        counts = np.concatenate([np.full(len(each), each.shape[1]) for each in edges])
        ends, owner = (
            np.concatenate([e.reshape(-1, 2) for e in edges]),
            np.repeat(np.arange(len(sizes)), counts),
        )
        self.edges, self.edge_face = ends[ends[:, 0] != ends[:, 1]], owner[ends[:, 0] != ends[:, 1]]


def _across_edges(points: Array, faces: _Faces, planes: list[Plane]) -> list[Array]:
    """Each face, with the normal and centre of the one beyond an edge, or of its image."""
    keys = node_codes(len(points))[faces.edges].sum(axis=1)
    order = np.argsort(keys)
    pairs = np.flatnonzero(np.diff(keys[order]) == 0)
    one, other = faces.edge_face[order[pairs]], faces.edge_face[order[pairs + 1]]
    found = [(a, faces.normals[b], faces.centres[b]) for a, b in ((one, other), (other, one))]
    for plane in planes:
        own = faces.edge_face[near_plane(points, plane)[faces.edges].all(axis=1)]
        normals, centres = faces.normals[own], faces.centres[own]
        normals[:, plane.axis] *= -1
        centres[:, plane.axis] = 2 * plane.position - centres[:, plane.axis]
        found.append((own, normals, centres))
    return [np.concatenate(arrays) for arrays in zip(*found, strict=True)]


def _hollowness(points: Array, faces: _Faces, planes: list[Plane]) -> Array:
    """(faces, 3, 3): a tensor whose axis the surface bends about, by its concave curvature."""
    face, normals, centres = _across_edges(points, faces, planes)
    own, step = faces.normals[face], centres - faces.centres[face]
    angle = np.arccos(np.clip(np.vecdot(own, normals), -1, 1)) * -np.sign(
        np.vecdot(normals - own, step)
    )
    angle[angle < -_SMOOTH] = 0.0
    axis = unit(np.cross(own, normals))
    span = np.linalg.norm(step - np.vecdot(step, axis)[:, None] * axis, axis=1)
    tensors, spans = np.zeros((len(faces.normals), 3, 3)), np.zeros(len(faces.normals))
    np.add.at(tensors, face, angle[:, None, None] * axis[:, :, None] * axis[:, None])
    concave = np.maximum(angle, 0.0)  # the face's width is taken across these edges alone
    np.add.at(spans, face, span * concave)
    weights = np.bincount(face, concave, len(spans)) / np.maximum(2 * spans, 1e-300)
    return np.asarray(tensors * weights[:, None, None])


def from_curvature(points: Array, surface: Surface, planes: list[Plane]) -> NotchLine:
    """Every node of the concave bands of the surface, each with the direction of its band."""
    faces = _Faces(points, surface)
    tensors = _hollowness(points, faces, planes)
    is_hollow = (
        np.linalg.eigvalsh(tensors)[:, 2] * _BLUNTEST * np.linalg.norm(np.ptp(points, axis=0)) > 1
    )
    face, node = faces.face[is_hollow[faces.face]], faces.node[is_hollow[faces.face]]
    nodes, station = np.unique(node, return_inverse=True)
    total = sparse.csr_array(
        (np.ones(len(face)), (station, np.arange(len(face)))), (len(nodes), len(face))
    )
    values, vectors = np.linalg.eigh((total @ tensors[face].reshape(-1, 9)).reshape(-1, 3, 3))
    tangent = vectors[:, :, 2]
    for plane in planes:  # there the line lies in the plane, or crosses it squarely
        crosses = np.abs(tangent[:, plane.axis, None]) > 0.7
        kept = np.where(crosses, np.arange(3) == plane.axis, np.arange(3) != plane.axis)
        tangent = np.where(near_plane(points, plane)[nodes, None], unit(tangent * kept), tangent)
    along = np.vecdot(faces.centres[face] - points[node], tangent[station])
    tilt = np.vecdot(faces.normals[face], tangent[station])
    # A node's own faces may all lie abreast of it, so the fit takes in its neighbours' too.
    touches = sparse.csr_array((np.ones(len(face)), (station, face)), (len(nodes), len(tensors)))
    rise, run = (touches @ (touches.T @ (total @ (along * each))) for each in (tilt, along))
    convexity = rise / np.maximum(run, 1e-300)
    bend = -convexity[:, None] * unit(total @ faces.normals[face])
    return NotchLine(nodes, tangent, bend, 2.5 * total.sum(axis=1) / values[:, 2])


def root_of(
    line: NotchLine, surface_points: SurfacePoints, planes: list[Plane], points: Array
) -> Array:
    """The rows of the anchors whose normal halves the angle between the notch's flanks."""
    places, outward, rows = (
        surface_points.position,
        surface_points.outward,
        np.searchsorted(line.nodes, surface_points.node),
    )
    tangent, width = line.tangent[rows], line.width[rows]
    on_plane = np.zeros(len(places), dtype=bool)
    for plane in planes:  # a plane that the line lies in cuts the notch in two
        on_plane |= near_plane(points, plane)[surface_points.node] & (tangent[:, plane.axis] == 0)
    tree, is_root = KDTree(places), width == 0
    spacing = tree.query(places, [min(3, len(places))])[0][:, 0]
    for index in np.flatnonzero(~is_root):
        near = np.array(tree.query_ball_point(places[index], width[index]))
        if on_plane[near].any():
            is_root[index] = on_plane[index]
            continue
        near = near[
            np.abs((places[near] - places[index]) @ tangent[index]) <= 1.01 * spacing[index]
        ]
        sideways = np.cross(tangent[index], outward[index])
        angles = np.arctan2(outward[near] @ sideways, outward[near] @ outward[index])
        middle = 0.5 * (angles.min() + angles.max())
        is_root[index] = abs(middle) <= np.abs(angles - middle).min() + _ALIKE < np.ptp(angles)
    return np.flatnonzero(is_root)


def shares(places: Array, tangent: Array) -> Array:
    """The length of line that each station stands for."""
    if len(places) == 1:
        return np.ones(1)
    near = KDTree(places).query(places, min(len(places), 8))[1][:, 1:]
    along = np.vecdot(places[near] - places[:, None], tangent[:, None])
    gaps = [np.where(side * along > 0, side * along, np.inf).min(axis=1) for side in (1, -1)]
    return np.asarray(0.5 * np.nan_to_num(gaps, posinf=0.0).sum(axis=0))
