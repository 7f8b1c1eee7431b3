"""The outside of a part as triangles between its nodes: as it is, revolved or mirrored."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from fepost.job.schema import parse_plane
from fepost.model.selection import stressed_nodes
from fepost.model.surface import Plane, is_on_plane
from fepost.view.part import Part
from fepost.view.skin import visible_faces
from fepost_readers.source import Array, CellBlock, Mesh

_TRIANGLES = {
    "triangle": [[0, 1, 2]],
    "triangle6": [[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]],
    "quad": [[0, 1, 2], [0, 2, 3]],
    "quad8": [[0, 4, 7], [4, 1, 5], [5, 2, 6], [6, 3, 7], [4, 5, 7], [5, 6, 7]],
}
TURN = np.radians(np.arange(0.0, 271.0, 7.5))
"""A revolved model is left open by a quarter, which shows its inside."""


@dataclass(frozen=True)
class Hull:
    points: Array
    rows: Array  # the node that each point stands for
    triangles: Array

    def compact(self) -> "Hull":
        """Without the points that no triangle has."""
        is_used = np.zeros(len(self.points), dtype=bool)
        is_used[self.triangles] = True
        triangles = (np.cumsum(is_used) - 1)[self.triangles]
        return Hull(self.points[is_used], self.rows[is_used], triangles)


def _turned(points: Array) -> Array:
    """(turns * points, 3), about y."""
    x, y = points[:, 0], np.tile(points[:, 1], (len(TURN), 1))
    return np.stack([np.outer(np.cos(TURN), x), y, np.outer(-np.sin(TURN), x)], 2).reshape(-1, 3)


def _rim(flat: Hull) -> Array:
    """The edges that only one triangle has."""
    edges = flat.triangles[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2)
    _, first, counts = np.unique(np.sort(edges), axis=0, return_index=True, return_counts=True)
    return np.asarray(edges[first[counts == 1]])


def _revolved(flat: Hull) -> Hull:
    rim, count = _rim(flat), len(flat.points)
    a, b = rim[~is_on_plane(flat.points, Plane(0, 0.0))[rim].all(axis=1)].T
    strip = np.hstack([[a, b, b + count], [a, b + count, a + count]]).T
    starts = count * np.arange(len(TURN))
    sides = (starts[:-1, None, None] + strip).reshape(-1, 3)
    triangles = np.vstack([flat.triangles[:, ::-1], sides, flat.triangles + starts[-1]])
    return Hull(_turned(flat.points), np.tile(flat.rows, len(TURN)), triangles).compact()


def reflected(points: Array, plane: Plane) -> Array:
    image = points.copy()
    image[..., plane.axis] = 2 * plane.position - image[..., plane.axis]
    return image


def _mirrored(hull: Hull, plane: Plane) -> Hull:
    outer = hull.triangles[~is_on_plane(hull.points, plane)[hull.triangles].all(axis=1)]
    points = np.vstack([hull.points, reflected(hull.points, plane)])
    triangles = np.vstack([outer, outer[:, ::-1] + len(hull.points)])
    return Hull(points, np.tile(hull.rows, 2), triangles).compact()


@dataclass(frozen=True)
class Shape:
    """How a part is shown. What does not apply to it is ignored."""

    part: Part
    summary: dict[str, Any]
    revolve: bool = False
    mirror: bool = False

    @property
    def symmetry(self) -> list[Plane]:
        """The planes that it can be mirrored in."""
        axes = (1,) if self.part.has_axis else (0, 1) if self.part.is_flat else (0, 1, 2)
        planes = dict.fromkeys(map(parse_plane, self.summary["model"]["symmetry"]))
        return [plane for plane in planes if plane.axis in axes]

    @property
    def mirrors(self) -> list[Plane]:
        return self.symmetry if self.mirror else []

    @property
    def is_revolved(self) -> bool:
        return self.revolve and self.part.has_axis

    @property
    def is_flat(self) -> bool:
        return self.part.is_flat and not self.is_revolved

    @cached_property
    def _own(self) -> Hull:
        points, faces = self.part.points, visible_faces(self.part.points, self.part.blocks)
        triangles = []
        for each in faces:
            found = each.nodes[:, _TRIANGLES[each.type]]
            triangles.append(
                np.where(each.normal_signs[:, None, None] < 0, found[..., ::-1], found)
            )
        joined = np.concatenate([each.reshape(-1, 3) for each in triangles])
        joined = joined[(joined != np.roll(joined, 1, axis=1)).all(axis=1)]
        return Hull(points, np.arange(len(points)), joined).compact()

    @cached_property
    def hull(self) -> Hull:
        hull = _revolved(self._own) if self.is_revolved else self._own
        for plane in self.mirrors:
            hull = _mirrored(hull, plane)
        return hull

    @cached_property
    def solid(self) -> tuple[Array, Array, list[CellBlock]]:
        """Points, their nodes and the cells to cut, without the mirror images."""
        if not self.is_revolved:
            solids = [block for block in self.part.blocks if block.kind == "solid"]
            return self.part.points, np.arange(len(self.part.points)), solids
        flat, count = self._own, len(self._own.points)
        ring = np.hstack([flat.triangles, flat.triangles + count]).astype(np.int32)
        wedges = (count * np.arange(len(TURN) - 1, dtype=np.int32)[:, None, None] + ring).reshape(
            -1, 6
        )
        block = replace(self.part.blocks[0], type="wedge", nodes=wedges, ids=wedges[:, 0])
        return _turned(flat.points), np.tile(flat.rows, len(TURN)), [block]

    def band(self, values: Array) -> Array:
        """(edges, 2) points of the hull: a flat model's rim, where its inside has no values."""
        if not self.is_flat or not np.isnan(values[self.hull.rows]).any():
            return np.zeros((0, 2), int)
        rim = _rim(self.hull)
        return np.asarray(rim[~np.isnan(values[self.hull.rows[rim]]).any(axis=1)])

    def dots(self, values: Array, most_inside: int = 2000) -> Array:
        """The nodes whose value no triangle shows, as it also has a node without one."""
        is_left, hull = ~np.isnan(values), self._own
        corners = hull.rows[hull.triangles]
        if is_left.sum() > most_inside:
            is_left &= np.isin(np.arange(len(values)), hull.rows, kind="table")
        is_left[corners[~np.isnan(values)[corners].any(axis=1)]] = False
        return np.flatnonzero(is_left)

    def towards_eye(self, assessment: str) -> Array:
        """For the first look."""
        if self.part.is_flat:
            return np.array([0.5, 0.4, 0.768] if self.is_revolved else [0.0, 0.0, 1.0])
        return self.part.subject(assessment).stance.towards_eye

    def node_near(self, place: Array) -> int:
        """The row of the node that a place on the hull or on a section stands for."""
        points, used = (
            self.part.points,
            stressed_nodes(Mesh(self.part.points, np.zeros(0), self.part.blocks)),
        )
        places = place[None]
        for plane in self.mirrors[::-1]:
            places = np.vstack([places, reflected(places, plane)])
        if self.is_revolved:
            places = np.column_stack([np.hypot(*places[:, ::2].T), places[:, 1], 0 * places[:, 2]])
        gaps = np.min([((points - each) ** 2).sum(axis=1) for each in places], axis=0)
        return int(np.where(used, gaps, np.inf).argmin())
