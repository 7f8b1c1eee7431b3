"""Find the point on the boundary of a continuum mesh that is nearest to a given position."""

from dataclasses import dataclass

import numpy as np

from fepost.averaging.continuum_mesh import ContinuumMesh
from fepost.core.formatting import position_text
from fepost.model import reference_cells
from fepost.model.surface import is_on_plane, unit_vectors
from fepost_kernels.cells import BOUNDARY
from fepost_readers.errors import InputError
from fepost_readers.shape_functions import shape_derivatives, shape_values
from fepost_readers.source import Array

_GRID = np.linspace(-1, 1, 11)  # along each edge of a face
_GRID_LEVELS = 11  # each grid is a quarter of the size of the one before
_MAX_CANDIDATE_FACES = 64
_SHORTEST_NORMAL = 1e-2  # a shorter sum of unit normals has no direction

# Distances, as shares of the size of the face
_FARTHEST = 0.5  # between the given position and the boundary
_ON_NODE = 0.01
_SAME_POINT = 1e-5


@dataclass(frozen=True)
class FootPoint:
    """The point of the boundary that is nearest to a given position."""

    position: Array  # (3,) in mm
    outward: Array  # (3,) the unit normal, or NaN where there is no free surface
    cells: Array  # the cells that hold the point
    natural: Array  # its natural coordinates in the first of those cells
    node: int  # the row of the nearest node
    is_node: bool  # whether the point lies on that node


class BoundaryProjector:
    """Projects positions onto the outer faces of a mesh, which may be curved.

    A *row* is an index into the list of the outer faces.
    """

    def __init__(self, continuum: ContinuumMesh) -> None:
        self._continuum = continuum
        self._cells, self._faces = continuum.outer_faces()
        # The sphere around the corners of each face
        self._centres = np.empty((len(self._cells), 3))
        self._radii = np.empty(len(self._cells))
        for face in range(2 * continuum.dimension):
            rows = self._faces == face
            corners = continuum.points[continuum.face_corners(self._cells[rows], self._faces[rows])]
            self._centres[rows] = corners.mean(axis=1)
            distances = np.linalg.norm(corners - self._centres[rows, None], axis=2)
            self._radii[rows] = distances.max(axis=1)

    def _nearest_on_face(self, row: int, target: Array, levels: int) -> tuple[Array, Array, Array]:
        """Search one face on ever finer grids for the point that is nearest to `target`.

        Return its position, its natural coordinates and the outward normal there.
        """
        continuum = self._continuum
        cell = self._cells[row]
        face = self._faces[row]
        block_index = continuum.block_of_cell[cell]
        block = continuum.blocks[block_index]
        coordinates = continuum.coordinates(block, np.array([cell]))[0]
        axis, is_upper = divmod(face, 2)
        grid = np.insert(
            reference_cells.product_grid(_GRID, continuum.dimension - 1), axis, 0, axis=1
        )
        best = np.eye(continuum.dimension)[axis] * (2 * is_upper - 1)  # the centre of the face
        for level in range(levels):
            trials = np.clip(best + grid / 4**level, -1, 1)
            natural = reference_cells.cube_to_natural(block.type, trials)
            positions = shape_values(block.type, natural) @ coordinates
            nearest = np.linalg.norm(positions - target, axis=1).argmin()
            best = trials[nearest]
        # The normal is taken just inside the cell, as the Jacobian can be singular at a corner.
        natural, inside = reference_cells.cube_to_natural(
            block.type, np.array([best, 0.999 * best])
        )
        jacobian = shape_derivatives(block.type, inside[None])[0] @ coordinates
        natural_normal = continuum.cells.walls[block_index, face, : continuum.dimension]
        return positions[nearest], natural, unit_vectors(np.linalg.pinv(jacobian) @ natural_normal)

    def _candidate_faces(self, target: Array) -> Array:
        """Return the rows of the few faces that may hold the nearest point."""
        radii = self._radii
        to_centres = np.linalg.norm(self._centres - target, axis=1)
        lower_bounds = to_centres - 1.5 * radii
        upper_bound = (to_centres + 0.5 * radii).min()
        rows = np.argsort(lower_bounds)[:_MAX_CANDIDATE_FACES]
        rows = rows[lower_bounds[rows] <= upper_bound]
        rows = rows[lower_bounds[rows] <= np.maximum(lower_bounds[rows[0]], radii[rows])]
        rough_feet = np.array([self._nearest_on_face(row, target, 1)[0] for row in rows])
        distances = np.linalg.norm(rough_feet - target, axis=1)
        return rows[distances - 0.25 * radii[rows] <= distances.min()]

    def project(self, requested: Array) -> FootPoint:
        """Return the foot point of a position (3,) in mm. Refuse one far from the boundary."""
        continuum = self._continuum
        target = continuum.flatten(requested[None], requested[None])[0]
        rows = self._candidate_faces(target)
        feet = [self._nearest_on_face(row, target, _GRID_LEVELS) for row in rows]
        positions, naturals, normals = map(np.array, zip(*feet, strict=True))
        best = np.linalg.norm(positions - target, axis=1).argmin()
        position = positions[best]
        face_size = 2 * self._radii[rows[best]]
        distance = np.linalg.norm(position - target)
        if distance > _FARTHEST * face_size:
            raise InputError(
                f"the point {position_text(requested)} is {distance:.3g} mm from the surface, at"
                f" {position_text(position)}. Averaging starts on the surface. Points are in mm."
            )

        # On an edge or a corner, the normal is the mean over the free faces that meet there.
        cells = self._cells[rows]
        cell = cells[best]
        holds_point = np.linalg.norm(positions - position, axis=1) <= _SAME_POINT * face_size
        holds_point &= continuum.material[cells] == continuum.material[cell]
        is_free = continuum.cells.neighbours[cells, self._faces[rows]] == BOUNDARY
        outward = normals[holds_point & is_free].sum(axis=0)
        with_bounds = np.vstack([position, *continuum.bounds])  # which set the tolerance
        for plane in continuum.planes:
            if is_on_plane(with_bounds, plane)[0]:
                outward[plane.axis] *= 0

        to_nodes = np.linalg.norm(continuum.points[continuum.nodes[cell]] - position, axis=1)
        return FootPoint(
            position,
            unit_vectors(outward)
            if np.linalg.norm(outward) > _SHORTEST_NORMAL
            else np.full(3, np.nan),
            np.array(list(dict.fromkeys([cell, *cells[holds_point]]))),
            naturals[best],
            int(continuum.nodes[cell, to_nodes.argmin()]),
            bool(to_nodes.min() <= _ON_NODE * face_size),
        )
