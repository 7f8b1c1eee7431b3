"""The point of a body's boundary that is nearest to a given one."""

from dataclasses import dataclass

import numpy as np

from fepost.averaging.continuum_mesh import ContinuumMesh
from fepost.core.formatting import place_text
from fepost.model import reference_cells as cubes
from fepost.model.surface import near_plane, unit
from fepost_kernels.cells import BOUNDARY
from fepost_readers.errors import InputError
from fepost_readers.shapes import shape_slopes, shape_values
from fepost_readers.source import Array

_ON_NODE = 0.01  # of the face's size
_ROUNDS = 11
_MOST_FACES = 64


@dataclass(frozen=True)
class Foot:
    position: Array
    outward: Array
    cells: Array  # those that hold it
    natural: Array  # in the first of them
    node: int  # the nearest
    is_node: bool


class Projector:
    def __init__(self, continuum: ContinuumMesh) -> None:
        self._continuum, (self._cells, self._faces) = continuum, continuum.outer_faces()
        self._centres, self._radii = np.empty((len(self._cells), 3)), np.empty(len(self._cells))
        for face in range(2 * continuum.dimension):
            rows = self._faces == face
            corners = continuum.points[continuum.face_corners(self._cells[rows], self._faces[rows])]
            self._centres[rows] = corners.mean(axis=1)
            self._radii[rows] = np.linalg.norm(corners - self._centres[rows, None], axis=2).max(
                axis=1
            )

    def _nearest_on(self, row: int, target: Array, rounds: int) -> tuple[Array, Array, Array]:
        """Position, natural coordinates and outward normal, by a search on ever finer grids."""
        continuum, cell, face = self._continuum, self._cells[row], self._faces[row]
        part = continuum.parts[continuum.part_of[cell]]
        coordinates = continuum.coordinates(part, np.array([cell]))[0]
        steps = np.insert(
            cubes.grid(np.linspace(-1, 1, 11), continuum.dimension - 1), face // 2, 0, axis=1
        )
        best = np.eye(continuum.dimension)[face // 2] * (2 * (face % 2) - 1)
        for turn in range(rounds):
            tried = np.clip(best + steps / 4**turn, -1, 1)
            places = shape_values(part.type, cubes.natural_of(part.type, tried)) @ coordinates
            index = np.linalg.norm(places - target, axis=1).argmin()
            best = tried[index]
        natural, within = cubes.natural_of(part.type, np.array([best, 0.999 * best]))
        slopes = shape_slopes(part.type, within[None])[0] @ coordinates
        wall = continuum.cells.walls[continuum.part_of[cell], face, : continuum.dimension]
        return places[index], natural, unit(np.linalg.pinv(slopes) @ wall)

    def __call__(self, target: Array) -> Foot:
        continuum, place = self._continuum, self._continuum.flattened(target[None], target[None])[0]
        gaps = np.linalg.norm(self._centres - place, axis=1)
        least = gaps - 1.5 * self._radii
        rows = np.argsort(least)[:_MOST_FACES]
        rows = rows[least[rows] <= (gaps + 0.5 * self._radii).min()]
        rows = rows[least[rows] <= np.maximum(least[rows[0]], self._radii[rows])]
        rough = np.linalg.norm([self._nearest_on(row, place, 1)[0] - place for row in rows], axis=1)
        rows = rows[rough - 0.25 * self._radii[rows] <= rough.min()]
        feet = [self._nearest_on(row, place, _ROUNDS) for row in rows]
        positions, naturals, normals = map(np.array, zip(*feet, strict=True))
        best = np.linalg.norm(positions - place, axis=1).argmin()
        position, size, cell = positions[best], 2 * self._radii[rows[best]], self._cells[rows[best]]
        if (distance := np.linalg.norm(position - place)) > 0.5 * size:
            raise InputError(
                f"the point {place_text(target)} is {distance:.3g} mm from the surface, at"
                f" {place_text(position)}. Averaging starts on the surface, and points are in mm."
            )
        holds = np.linalg.norm(positions - position, axis=1) <= 1e-5 * size
        holds &= continuum.material[self._cells[rows]] == continuum.material[cell]
        is_free = continuum.cells.neighbours[self._cells[rows], self._faces[rows]] == BOUNDARY
        outward = normals[holds & is_free].sum(axis=0)
        for plane in continuum.planes:
            outward[plane.axis] *= not near_plane(np.vstack([position, *continuum.bounds]), plane)[
                0
            ]
        offsets = np.linalg.norm(continuum.points[continuum.nodes[cell]] - position, axis=1)
        return Foot(
            position,
            unit(outward) if np.linalg.norm(outward) > 1e-2 else np.full(3, np.nan),
            np.array(list(dict.fromkeys([cell, *self._cells[rows[holds]]]))),
            naturals[best],
            int(continuum.nodes[cell, offsets.argmin()]),
            bool(offsets.min() <= _ON_NODE * size),
        )
