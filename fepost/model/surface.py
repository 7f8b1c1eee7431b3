"""The free surface of a model, and its outward normals."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fepost.model.boundary_faces import BoundaryFaces, boundary_faces
from fepost_readers.cells import CELL_TYPES
from fepost_readers.errors import InputError
from fepost_readers.shapes import shape_slopes
from fepost_readers.source import Array, Mesh

_ROUNDED = 1e-5  # of a coordinate: text files keep six digits
_NOISE = 2e-7  # of the largest coordinate; the elements at a crack tip may be little larger
_PARALLEL = 0.99
_CLOSED = 0.01  # radians between the flanks of a crack, about


class Plane(NamedTuple):
    axis: int
    position: float  # mm

    def __str__(self) -> str:
        return f"{'xyz'[self.axis]}={self.position:g}"


@dataclass(frozen=True)
class Surface:
    is_free: Array  # (nodes,)
    normals: Array  # (nodes, 3), NaN off the surface; the bisector on an edge; a shell's top side
    sides: list[BoundaryFaces]  # without the shells


def unit(vectors: Array) -> Array:
    """Zero stays zero."""
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300)


def _area_normals(points: Array, sides: BoundaryFaces, natural: Array) -> Array:
    """(sides, places, 3), as long as the side's local stretch."""
    slopes = np.einsum(
        "pdn,snx->dspx", shape_slopes(sides.type, natural), points[sides.nodes], optimize=True
    )
    second = slopes[1] if len(slopes) == 2 else np.array([0.0, 0.0, 1.0])
    return np.cross(slopes[0], second) * sides.sense[:, None, None]


def centre_normals(points: Array, sides: BoundaryFaces) -> Array:
    centre = CELL_TYPES[sides.type].natural.mean(axis=0, keepdims=True)
    return _area_normals(points, sides, centre)[:, 0]


def _angles(points: Array, sides: BoundaryFaces) -> Array:
    """How much of the full turn around each of its nodes a side covers."""
    shape = CELL_TYPES[sides.type]
    angles = np.full(sides.nodes.shape, np.pi)
    if shape.dimension == 2:
        corners = points[sides.nodes[:, : len(shape.corners)]]
        before, after, beyond = (unit(np.roll(corners, n, axis=1) - corners) for n in (1, -1, -2))
        after = np.where(after.any(axis=2, keepdims=True), after, beyond)  # a collapsed edge
        opening = np.arccos(np.clip((before * after).sum(axis=2), -1, 1))
        nodes = sides.nodes[:, : corners.shape[1]]
        is_new = nodes != np.roll(nodes, 1, axis=1)
        angles[:, : corners.shape[1]] = opening * is_new
        if shape.quadratic:
            angles[:, corners.shape[1] :] *= np.roll(is_new, -1, axis=1)
    return angles


def _weighted_normals(points: Array, sides: BoundaryFaces) -> Array:
    """At each node. Where a side is pinched, as at a crack tip, its centre's normal stands in."""
    local = _area_normals(points, sides, CELL_TYPES[sides.type].natural)
    centre = centre_normals(points, sides)[:, None]
    is_sound = (local * centre).sum(axis=2) > 1e-2 * (centre * centre).sum(axis=2)
    return unit(np.where(is_sound[..., None], local, centre)) * _angles(points, sides)[..., None]


def near_plane(points: Array, plane: Plane) -> Array:
    along = points[:, plane.axis]
    tolerance = _ROUNDED * abs(plane.position) + _NOISE * np.abs(along).max()
    return np.abs(along - plane.position) <= tolerance


def _lies_on(points: Array, sides: BoundaryFaces, plane: Plane, near: Array) -> Array:
    mask = np.asarray(near[sides.nodes].all(axis=1))
    mask[mask] = np.abs(unit(centre_normals(points, sides.where(mask)))[:, plane.axis]) > _PARALLEL
    return mask


def _off_axis(points: Array, sides: BoundaryFaces) -> BoundaryFaces:
    """The axis of an axisymmetric model is inside the part."""
    if "axisymmetric" not in (sides.block.kind, sides.block.expanded_from):
        return sides
    return sides.where(np.any(~near_plane(points, Plane(0, 0.0))[sides.nodes], axis=1))


def _cut_away(mesh: Mesh, groups: list[BoundaryFaces], plane: Plane) -> list[BoundaryFaces]:
    near = near_plane(mesh.points, plane)
    masks = [_lies_on(mesh.points, sides, plane, near) for sides in groups]
    on_shell = any(near[block.nodes].any() for block in mesh.blocks if block.kind == "shell")
    if not on_shell and not any(mask.any() for mask in masks):
        along, name = mesh.points[:, plane.axis], "xyz"[plane.axis]
        raise InputError(
            f"no face of the model lies on the symmetry plane {plane}."
            f" It spans {name} = {along.min():g} to {along.max():g} mm."
        )
    return [sides.where(~mask) for sides, mask in zip(groups, masks, strict=True)]


def _summed_normals(points: Array, groups: list[BoundaryFaces]) -> Array:
    total = np.zeros_like(points)
    for sides in groups:
        np.add.at(total, sides.nodes, _weighted_normals(points, sides))
    return total


def _towards_flanks(points: Array, groups: list[BoundaryFaces]) -> Array:
    """At a crack's tip the normals cancel, and the way out is the way that its flanks run."""
    total = np.zeros_like(points)
    for sides in groups:
        places, count = points[sides.nodes], len(CELL_TYPES[sides.type].corners)
        ways = unit(places.mean(axis=1, keepdims=True) - places)
        if count > 2:
            corners = places[:, :count]
            ways[:, :count] = unit(
                np.add(*(unit(np.roll(corners, n, axis=1) - corners) for n in (1, -1)))
            )
        np.add.at(total, sides.nodes, ways * np.sin(_angles(points, sides) / 2)[..., None])
    return total


def free_surface(mesh: Mesh, symmetry: Sequence[Plane] = ()) -> Surface:
    """Every node of a shell is on it."""
    points = mesh.points
    groups = list(
        boundary_faces(points, [b for b in mesh.blocks if b.kind not in ("shell", "line")])
    )
    for plane in dict.fromkeys(symmetry):
        groups = _cut_away(mesh, groups, plane)
    groups = [_off_axis(points, sides) for sides in groups]
    shells = [
        BoundaryFaces(b.type, b.nodes, np.ones(len(b.ids)), b)
        for b in mesh.blocks
        if b.kind == "shell"
    ]
    is_free = np.zeros(len(points), dtype=bool)
    for sides in groups + shells:
        is_free[sides.nodes] = True
    normals = _summed_normals(points, groups)
    is_tip = is_free.copy()
    is_tip[is_free] = np.linalg.norm(normals[is_free], axis=1) < _CLOSED
    if is_tip.any():
        tips = [sides.where(is_tip[sides.nodes].any(axis=1)) for sides in groups]
        normals[is_tip] = _towards_flanks(points, tips)[is_tip]
    if shells:
        normals = np.where(
            normals.any(axis=1, keepdims=True), normals, _summed_normals(points, shells)
        )
    is_round = any("axisymmetric" in (b.kind, b.expanded_from) for b in mesh.blocks)
    for plane in [*symmetry, *([Plane(0, 0.0)] if is_round else [])]:
        normals[near_plane(points, plane), plane.axis] = 0.0  # the mirror image cancels it
    outward = normals[is_free]
    outward[np.linalg.norm(outward, axis=1) < 1e-6] = np.nan
    normals[:] = np.nan
    normals[is_free] = unit(outward)
    return Surface(is_free, normals, groups)
