"""Decide what a picture shows of the part, and from where."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from fepost.model.boundary_faces import boundary_faces
from fepost.model.surface import unit_vectors
from fepost.results.data import ResultData
from fepost.view.aim import clear_direction
from fepost.view.flat import flattened, is_flat
from fepost.view.life_scale import LifeScale
from fepost.view.scale import DepthScale, Scale
from fepost.view.skin import Skin
from fepost.view.wording import is_between_nodes, life_unit, marked_life
from fepost_readers.source import Array, CellBlock

_ASKEW = unit_vectors(np.array([0.5, 0.4, 0.8]))


@dataclass(frozen=True)
class Stance:
    """A skin, and a way to look at one node of it."""

    skin: Skin
    towards_eye: Array
    normal: Array  # of the skin at the node, on the side of the eye
    cell_size: float
    note: str = ""  # what the reader must know about this view


@dataclass(frozen=True)
class Subject:
    """All that the views of one assessment need."""

    name: str
    points: Array
    values: Array  # the utilisation, the affected depth or the life
    scale: Scale
    worst: int  # a row of the points
    node: int  # the solver's number of that row
    stance: Stance
    boundary: Array | None = None  # of a 2D model, (segments, 2) rows of the points
    has_axis: bool = False


def _behind(points: Array, blocks: list[CellBlock], spot: Array, normal: Array) -> list[CellBlock]:
    """The cells whose centres lie behind a plane."""
    heights, kept = (points - spot) @ normal, []
    for block in blocks:
        own = heights[block.nodes]
        mask = own.mean(axis=1) <= 1e-3 * np.ptp(own, axis=1)
        if mask.any():
            kept.append(replace(block, nodes=block.nodes[mask], ids=block.ids[mask]))
    return kept


def _cut_normals(points: Array, spot: Array, outward: Array) -> Iterator[Array]:
    """Towards the piece to take away: that over the surface, or else for the largest section."""
    is_known = not np.isnan(outward).any()
    extent = np.maximum(np.ptp(points, axis=0), 1e-30)
    off_centre = 2 * (spot - points.min(axis=0)) / extent - 1
    side = outward if is_known else off_centre
    for axis in np.argsort(-np.abs(outward) if is_known else (np.abs(off_centre) - 1) / extent):
        yield np.eye(3)[axis] * (-1.0 if side[axis] < 0 else 1.0)


class Part:
    """The model of a run, which all its pictures share."""

    def __init__(self, results: ResultData) -> None:
        self._results, self.points = results, results.points
        self.blocks = [block for block in results.mesh.blocks if block.kind != "line"]
        self.is_flat = is_flat(self.blocks)
        if self.is_flat:
            self.points, self.blocks, self._stand_ins = flattened(self.points, self.blocks)
        self.has_axis = self.is_flat and any(b.kind == "axisymmetric" for b in self.blocks)

    @cached_property
    def _skin(self) -> Skin:
        return Skin(self.points, self.blocks)

    def field(self, name: str, worse: np.ufunc = np.fmax) -> Array:
        """In a flat model, each node takes the worst value through the thickness."""
        values = self._results.field(name)
        if not self.is_flat:
            return values
        worst = np.full(len(values), np.nan)
        worse.at(worst, self._stand_ins, values)
        return worst

    def row_of(self, spot: dict[str, Any]) -> int:
        rows = np.flatnonzero(self._results.node_ids == spot["node"])
        row = rows[np.abs(self._results.points[rows] - spot["position"]).sum(axis=1).argmin()]
        return self.standing_for(row)

    def standing_for(self, row: int) -> int:
        return int(self._stand_ins[row] if self.is_flat else row)

    def _places(self, record: dict[str, Any]) -> Array:
        """Where the nodes' values belong: a chosen point's is kept at a node near it."""
        if not is_between_nodes(record):
            return self.points
        places = self.points.copy()
        for spot in [*sorted(record["points"], key=lambda s: s["utilisation"] or 0.0), record]:
            places[self.row_of(spot)] = spot["position"]
        return places

    def _lives(self, name: str, record: dict[str, Any], places: Array) -> Array:
        """Of chosen points that share a node, the shortest-lived takes its value and place."""
        lives = self.field(f"{name}.life", np.fmin).copy()
        for spot in record.get("points", ()):
            if spot["life"] is not None and spot["life"] < lives[row := self.row_of(spot)]:
                lives[row], places[row] = spot["life"], spot["position"]
        return lives

    def subject(self, name: str, kind: str = "map") -> Subject:
        """Aimed at the worst spot, the one that is affected deepest, or the shortest life."""
        summary = self._results.summary
        record = summary["assessments"][name]
        own, places = self.row_of(record), self._places(record).copy()
        worst = own
        if kind == "life":
            values = self._lives(name, record, places)
            target = marked_life(record, summary)
            scale: Scale = replace(LifeScale.for_target(values, target), unit=life_unit(record))
            if not values[own] <= np.nanmin(values):
                worst = int(np.nanargmin(values))
        elif kind == "depth":
            scale = DepthScale.around(values := self.field(f"{name}.affected_depth"))
            if record["max_affected_depth"] > np.nan_to_num(values[own]):
                worst = int(np.nanargmax(values))
        else:
            scale = Scale.around(values := self.field(f"{name}.utilisation"))
        node = record["node"] if worst == own else int(self._results.node_ids[worst])
        stance, boundary = self._flat_view(worst) if self.is_flat else (self._stance(worst), None)
        return Subject(name, places, values, scale, worst, node, stance, boundary, self.has_axis)

    def _flat_view(self, worst: int) -> tuple[Stance, Array]:
        chains = [
            sides.nodes[:, [[0, 1]] if sides.type == "line" else [[0, 2], [2, 1]]].reshape(-1, 2)
            for sides in boundary_faces(self.points, self.blocks)
        ]
        along_z = np.array([0.0, 0.0, 1.0])
        stance = Stance(self._skin, along_z, along_z, float(self._skin.face_sizes(worst).mean()))
        return stance, np.vstack(chains)

    def _stance(self, node: int) -> Stance:
        """Of the whole part if the node can be seen on it, or else of the part cut open."""
        spot, outward = self.points[node], self._results.field("surface_normal")[node]
        if stance := self._look_at(self._skin, node, outward):
            return stance
        where = "hidden from outside" if len(self._skin.face_sizes(node)) else "inside the part"
        for normal in _cut_normals(self.points, spot, outward):
            blocks = _behind(self.points, self.blocks, spot, normal)
            if blocks and (stance := self._look_at(Skin(self.points, blocks), node, normal)):
                axis = int(np.abs(normal).argmax())
                plane = f"{'xyz'[axis]} = {round(spot[axis], 7) + 0.0:.5g} mm"
                return replace(stance, note=f"Cut open near {plane}: the worst spot is {where}.")
        size = 0.05 * float(np.ptp(self.points, axis=0).max())
        note = f"The worst spot is {where}: it lies behind the surface in the ring."
        return Stance(self._skin, _ASKEW, _ASKEW, size, note)

    def _look_at(self, skin: Skin, node: int, normal: Array) -> Stance | None:
        sizes, spot = skin.face_sizes(node), self.points[node]
        if len(sizes) == 0:
            return None
        if np.isnan(normal).any():  # on a plane of symmetry, say
            normal = skin.normals[np.abs(skin.points - spot).sum(axis=1).argmin()]
        on_shell = any(b.kind == "shell" and node in b.nodes for b in self.blocks)
        size = float(sizes.mean())
        direction = clear_direction(skin, spot, normal, 2 * size, on_shell)
        if direction is None:
            return None
        return Stance(skin, direction, normal * np.sign(normal @ direction), size)
