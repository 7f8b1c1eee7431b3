"""Measure, at some stress points, the signs that a mesh is too coarse for its stress.

They need only the mesh and the stress at the corner nodes, since several solvers merely interpolate
the midside nodes. Each is a pure number, and any stress in it is divided by that of the point.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fepost.assessment.element_behaviour import cell_behaviour, has_cell_stress
from fepost.assessment.stress_states import StressStates
from fepost.core.tensors import voigt_to_matrix
from fepost.model.boundary_faces import FACE_TYPES, PLANE_KINDS, face_corners, face_nodes
from fepost.model.surface import Surface, centre_normals, unit_vectors
from fepost_readers.cells import CELL_TYPES, linear_type
from fepost_readers.shape_functions import centre_jacobians, shape_derivatives
from fepost_readers.source import Array, CellBlock, Mesh

_TINY = 1e-100
_OPPOSITE = -0.5  # the largest cosine between the normals on the two sides of a wall
_SIGN_CHANGE = 1.3  # a drop of the stress, with room for noise
_CUT_FACE = 0.1  # the cosine between a face on a plane of symmetry and the surface's normals
_SAMPLED_CELLS = 2000
_WALL_SEARCH = 4  # in lengths of an element: a thicker wall does not lock


class Indicators(NamedTuple):
    """Each array has one value for each stress point."""

    notch: Array  # the element's length times its depth, over the square of the concave radius
    depth_ratio: Array  # the element's depth over that radius
    turn: Array  # the angle through which a concave surface turns along one element, in radians
    traction: Array  # on the freest face, without an even pressure
    imbalance: Array  # the divergence of the stress, times the depth of the element
    drop: Array  # of the stress across an element
    drop_along: Array  # the same in the direction in which the stress acts
    slenderness: Array  # (element length / wall thickness) squared, times the bending stress
    hourglass: Array  # the drop times the aspect ratio of one-point elements, squared
    shell_bending: Array  # the bending stress of CalculiX's linear shell triangles, which lock
    depth: Array  # of the elements below the surface, in mm
    in_tetrahedra: Array  # 1 where the point belongs to a tetrahedron
    is_linear: Array  # an element at the point is linear, or has only one stress
    is_constant: Array  # an element at the point cannot show a gradient in every direction


@dataclass(frozen=True)
class _Cells:
    """The cells of one block at the stress points. A cell has a row for each point that it has."""

    block: CellBlock
    nodes: Array  # (rows, nodes per cell)
    owners: Array  # (rows,) the index of the stress point
    places: Array  # (rows,) its column in `nodes`
    stress: Array  # (rows, states, 3, 3) at the stress point, of unit size
    corner_stress: Array  # (rows, corners, states, 3, 3) on the same scale
    jacobian: Array  # (rows, dimension, 3) at the centre
    gradient: Array  # (rows, 3, states, 3, 3) of the stress
    drops: Array  # (rows, corners) from the stress point to each corner
    locks: Array  # (rows,)


def _norm(values: Array, kept_axes: int = 1) -> Array:
    """Return the root of the sum of squares over all but the first axes."""
    flat = values.reshape(*values.shape[:kept_axes], -1)
    return np.asarray(np.sqrt(np.vecdot(flat, flat)))


def _share_along(stress: Array, directions: Array) -> Array:
    """Return how much of a unit stress (rows, states, 3, 3) acts along directions (rows, n, 3)."""
    return _norm(directions @ stress.reshape(len(stress), -1, 3).swapaxes(1, 2), 2)


def _aspect_ratios(jacobian: Array) -> Array:
    lengths = _norm(jacobian, 2) + _TINY
    return np.asarray(lengths.max(axis=1) / lengths.min(axis=1))


def _flat_brick_aspect(mesh: Mesh, block: CellBlock) -> float:
    """Return the aspect ratio that stands for the flattest bricks of a block, wherever they are.

    Their hourglass stiffness grows with the fourth power of their own ratio. They carry the moment
    of a whole section without stress, and so unload the well-shaped cells at a notch.
    """
    if block.expanded_from in PLANE_KINDS:
        return 1.0
    sample = block.nodes[:: 1 + len(block.nodes) // _SAMPLED_CELLS]
    ratios = _aspect_ratios(centre_jacobians(block.type, mesh.points, sample))
    return float(np.percentile(ratios, 95) ** 2 / 2)


def _is_unshared(corners: Array, owners: Array) -> Array:
    """Return a mask of the faces (faces, corners) that only one cell at their stress point has."""
    keys = np.column_stack([owners, np.sort(corners, axis=1)])
    order = np.lexsort(keys.T)
    differs = np.diff(keys[order], axis=0).any(axis=1)
    is_unshared = np.empty(len(keys), dtype=bool)
    is_unshared[order] = np.append(True, differs) & np.append(differs, True)
    return is_unshared


def _wall_thickness(
    mesh: Mesh, surface: Surface, centres: Array, normals: Array, reach: float
) -> Array:
    """Return the distance from faces to the nearest that looks the other way, or infinity."""
    from scipy.spatial import KDTree

    others = []
    for faces in surface.faces:
        first = mesh.points[faces.nodes[:, 0]]
        is_near = (first > centres.min(axis=0) - reach) & (first < centres.max(axis=0) + reach)
        near = faces.select(is_near.all(axis=1))
        outward = unit_vectors(centre_normals(mesh.points, near))
        others.append(np.hstack([mesh.points[near.nodes].mean(axis=1), reach * outward]))
    table = np.vstack([np.zeros((0, 6)), *others])
    if len(table) == 0:
        return np.full(len(centres), np.inf)
    tree = KDTree(table, balanced_tree=False, compact_nodes=False)
    ranks = list(range(1, min(4, len(table)) + 1))  # the nearest may lie across a gap
    nearest = table[tree.query(np.hstack([centres, -reach * normals]), ranks, eps=0.5)[1]]
    distances = np.vecdot(centres[:, None] - nearest[..., :3], normals[:, None])
    is_opposite = np.vecdot(nearest[..., 3:], normals[:, None]) < _OPPOSITE * reach
    return np.asarray(np.where(is_opposite & (distances > 0), distances, np.inf).min(axis=1))


class _Measurement:
    """Collects the indicators from the cells and the free faces at the stress points."""

    def __init__(self, mesh: Mesh, surface: Surface, states: StressStates, points: Array) -> None:
        self._mesh = mesh
        self._surface = surface
        self._states = states
        self._points = points
        self._indicators = Indicators(*np.zeros((len(Indicators._fields), len(points))))
        self._indicators.traction[:] = np.inf
        self._cell_counts = np.zeros(len(points))

    def indicators(self) -> Indicators:
        stress_points = self._states.model.stress_points
        tops = np.minimum(self._points, stress_points.other_face(self._points))
        index = np.full(stress_points.top_count, -1, dtype=np.int32)
        index[tops] = np.arange(len(tops))
        is_wanted = index >= 0
        for block, table in zip(self._mesh.blocks, stress_points.connectivity, strict=True):
            cells, places = np.divmod(np.flatnonzero(is_wanted[table]), table.shape[1])
            if block.kind != "line" and len(cells):
                owners = index[table[cells, places]]
                measured = self._measure_cells(block, cells, table[cells], owners, places)
                for face_type, rows, columns in self._free_faces(measured):
                    self._measure_faces(measured, face_type, rows, columns)
        indicators = self._indicators
        indicators.traction[np.isinf(indicators.traction)] = 0.0
        for mean in (
            indicators.imbalance,
            indicators.drop,
            indicators.drop_along,
            indicators.hourglass,
        ):
            mean /= np.maximum(self._cell_counts, 1)
        return indicators._replace(
            is_linear=indicators.is_linear > 0, is_constant=indicators.is_constant > 0
        )

    def _measure_cells(
        self, block: CellBlock, cells: Array, table: Array, owners: Array, places: Array
    ) -> _Cells:
        model = self._states.model
        indicators = self._indicators
        points = self._points[owners]
        nodes = block.nodes[cells]
        own_nodes = model.stress_points.nodes[points]
        shape = CELL_TYPES[linear_type(block.type)]
        corner_points = table[:, : shape.size]
        is_bottom = points >= model.stress_points.top_count
        corner_points[is_bottom] = model.stress_points.other_face(corner_points[is_bottom])
        values = voigt_to_matrix(self._states.at(np.column_stack([points, corner_points])))
        values = np.nan_to_num(np.where(np.isnan(values), values[:, :1], values), copy=False)
        size = _norm(values[:, 0]) + _TINY
        values /= size[:, None, None, None, None]
        stress = values[:, 0]
        corner_stress = values[:, 1:]
        flat = corner_stress.reshape(len(cells), shape.size, -1)
        drops = 1 - np.vecdot(flat, stress.reshape(len(cells), 1, -1))
        drop = np.maximum(drops.max(axis=1), 0.0)

        offsets = self._mesh.points[nodes[:, : shape.size]] - self._mesh.points[own_nodes, None]
        derivatives = shape_derivatives(linear_type(block.type), shape.centre)[0]
        jacobian = derivatives @ offsets
        metric = jacobian @ jacobian.swapaxes(1, 2)
        metric += (1e-14 * _norm(metric) + _TINY)[:, None, None] * np.eye(shape.dimension)
        gradient = jacobian.swapaxes(1, 2) @ np.linalg.inv(metric) @ derivatives @ flat
        gradient = gradient.reshape(len(cells), 3, *stress.shape[1:])
        divergence = np.einsum("rjsij->rsi", gradient)
        if block.kind == "axisymmetric":
            radius = self._mesh.points[nodes, 0].mean(axis=1, keepdims=True)
            mean = corner_stress.mean(axis=1)
            divergence[..., 0] += (mean[..., 0, 0] - mean[..., 2, 2]) / radius
            divergence[..., 1] += mean[..., 0, 1] / radius
        normals = np.nan_to_num(self._surface.normals[own_nodes, None])
        depth = np.abs(np.vecdot(offsets, normals)).max(axis=1)

        behaviour = cell_behaviour(model, block, cells)
        aspect = _aspect_ratios(jacobian)
        if shape.dimension == 3 and behaviour.has_one_point.any():
            aspect = np.maximum(aspect, _flat_brick_aspect(self._mesh, block))
        shares_edge = np.zeros((table.shape[1], shape.size))
        starts, ends = np.array(shape.edges).T
        shares_edge[starts, ends] = shares_edge[ends, starts] = 1.0
        along = shares_edge[places] * _share_along(stress, unit_vectors(offsets)) ** 2 * drops
        # A stress that changes its sign within one element is not that of a single point.
        shows_bending = ~behaviour.is_known & behaviour.has_one_point & (drop > _SIGN_CHANGE)
        shows_bending &= not has_cell_stress(model)
        has_one_point = behaviour.has_one_point & ~shows_bending
        if block.kind == "shell":
            drop *= 2  # a peak of the moment between two elements is cut off from both sides
        np.add.at(self._cell_counts, owners, 1)
        if block.type.startswith("tetra"):
            indicators.in_tetrahedra[owners] = 1
        np.add.at(indicators.imbalance, owners, _norm(divergence) * depth)
        np.add.at(indicators.drop, owners, drop)
        np.add.at(indicators.drop_along, owners, np.maximum(along.max(axis=1), 0.0))
        np.add.at(
            indicators.hourglass, owners, has_one_point * (aspect * np.minimum(drop, 1.0)) ** 2
        )
        np.maximum.at(
            indicators.depth, owners, np.where(depth > 0, depth, _norm(offsets, 2).max(axis=1))
        )
        indicators.is_constant[owners[behaviour.is_constant & ~shows_bending]] = 1
        indicators.is_linear[
            owners[behaviour.is_constant | (block.type == linear_type(block.type))]
        ] = 1
        if (block.kind, block.type) == ("shell", "triangle") and "CalculiX" in model.source.format:
            behind = voigt_to_matrix(self._states.at(model.stress_points.other_face(points)))
            bending = _norm(stress - behind / size[:, None, None, None]) / 2
            indicators.shell_bending[owners] = np.nan_to_num(bending)
        return _Cells(
            block,
            nodes,
            owners,
            places,
            stress,
            corner_stress,
            jacobian,
            gradient,
            drops,
            behaviour.locks,
        )

    def _free_faces(self, cells: _Cells) -> Iterator[tuple[str, Array, Array]]:
        """Yield a type of face, the row of each such face's cell, and the columns of its nodes.

        The faces of a plane cell or a shell are its edges.
        """
        shape = CELL_TYPES[cells.block.type]
        sides = face_corners(cells.block)
        for count in sorted({len(side) for side in sides}):
            table = np.array([face_nodes(shape, side) for side in sides if len(side) == count])
            rows, side = np.nonzero((table == cells.places[:, None, None]).any(axis=2))
            nodes = cells.nodes[rows[:, None], table[side]]
            is_free = self._surface.is_free[nodes].all(axis=1)
            if is_free.any():
                is_free[is_free] = _is_unshared(nodes[is_free, :count], cells.owners[rows[is_free]])
            if is_free.any():
                yield FACE_TYPES[count][shape.quadratic], rows[is_free], table[side[is_free]]

    def _measure_faces(self, cells: _Cells, face_type: str, rows: Array, columns: Array) -> None:
        indicators = self._indicators
        face = CELL_TYPES[face_type]
        count = len(face.corners)
        owners = cells.owners[rows]
        stress = cells.stress[rows]
        nodes = cells.nodes[rows[:, None], columns]
        positions = self._mesh.points[nodes]
        centres = positions[:, :count].mean(axis=1)

        # The outward normals at the corners and at the centre, and the depth of the cell.
        natural = np.vstack([face.natural[:count], face.centre])
        tangents = shape_derivatives(face_type, natural) @ positions[:, None]
        across = tangents[:, :, -1]
        if face.dimension == 1:
            across = np.cross(cells.jacobian[rows, 0], cells.jacobian[rows, 1])[:, None]
        normals = unit_vectors(np.cross(tangents[:, :, 0], across))
        corner_count = cells.drops.shape[1]
        cell_centres = self._mesh.points[cells.nodes[rows, :corner_count]].mean(axis=1)
        heights = np.vecdot(centres - cell_centres, normals[:, -1])
        normals *= np.sign(heights)[:, None, None]
        depth = np.abs(heights) * corner_count / (corner_count - count) + _TINY
        normal = normals[:, -1]
        normals = normals[:, :-1]

        # A loaded face has traction too. So an even pressure is taken off, and the rest counts
        # only as far as the stress changes across the element.
        corner_stress = cells.corner_stress[rows[:, None], columns[:, :count]]
        traction = np.vecdot(corner_stress, normals[:, :, None, None])
        pressure = np.vecdot(traction, normals[:, :, None]).mean(axis=1, keepdims=True)
        uneven = _norm(traction - pressure[..., None] * normals[:, :, None]) / np.sqrt(count)
        np.minimum.at(
            indicators.traction, owners, np.clip(cells.drops[rows].mean(axis=1), 0.0, uneven)
        )

        # The face may be curved itself, or meet its neighbour at an angle.
        starts, ends = np.array(face.edges).T
        chords = positions[:, ends] - positions[:, starts]
        lengths = _norm(chords, 2) + _TINY
        chords /= lengths[..., None]

        onwards = np.stack([chords, -chords])  # from each end of each edge

        def lean(vectors: Array, directions: Array) -> Array:
            """Return the angle by which the normals at the ends of each edge lean over it."""
            at_ends = np.stack([vectors[:, starts], vectors[:, ends]])
            upright = np.abs(np.vecdot(at_ends, normal[:, None]))
            return np.asarray(np.arctan2(np.vecdot(at_ends, directions), upright))

        turns = lean(normals, onwards).sum(axis=0)
        if face.quadratic:
            near = np.stack([positions[:, starts], positions[:, ends]])
            onwards = unit_vectors(4 * positions[:, count:] - 3 * near - near[::-1])
        if cells.block.kind == "shell":
            shared = np.zeros((len(self._points), 3))
            is_own = columns[:, :count] == cells.places[rows, None]
            np.add.at(shared, owners, (normals * is_own[..., None]).sum(axis=1))
            shared = np.where(is_own[..., None], shared[owners, None], normals)
        else:
            shared = np.nan_to_num(self._surface.normals[nodes[:, :count]])
            is_cut = np.abs(np.vecdot(shared, normal[:, None])).mean(axis=1) < _CUT_FACE
            shared[is_cut] = normals[is_cut]
        shares = _share_along(stress, chords)
        kinks = 2 * np.maximum(lean(shared, onwards).max(axis=0), 0.0)
        turns = shares * np.maximum(turns + kinks, 0.0)
        notch = (turns**2 / lengths).max(axis=1) * depth
        turn = turns.max(axis=1)
        if "axisymmetric" in (cells.block.kind, cells.block.expanded_from):
            curvature = np.maximum(-normal[:, 0], 0.0) / np.maximum(centres[:, 0], 1e-3 * depth)
            hoop_turn = curvature * depth * _norm(stress[..., 2, 2])
            notch += hoop_turn**2 / 2
            turn += 2 * hoop_turn
        np.maximum.at(indicators.notch, owners, notch)
        np.maximum.at(indicators.depth_ratio, owners, (turns / lengths).max(axis=1) * depth)
        np.maximum.at(indicators.turn, owners, turn)

        locks = cells.locks[rows]
        if locks.any():
            length = (shares * lengths).max(axis=1)[locks]
            reach = _WALL_SEARCH * lengths[locks].max()
            wall = _wall_thickness(self._mesh, self._surface, centres[locks], normal[locks], reach)
            slope = _norm(np.einsum("rx...,rx->r...", cells.gradient[rows[locks]], normal[locks]))
            wall = np.maximum(wall, depth[locks])
            slenderness = length**2 * slope / (2 * wall)
            is_wedge_end = cells.block.type == "wedge" and face_type == "triangle"
            if cells.block.type not in ("quad", "hexahedron") and not is_wedge_end:
                # One layer of triangles is three times too stiff before it locks, and the means
                # at its nodes show a third of the bending that is left.
                one_layer = slope * depth[locks] * (10 + 4 * (length / wall) ** 2)
                slenderness += one_layer * (depth[locks] / wall) ** 3
            np.maximum.at(indicators.slenderness, owners[locks], slenderness)


def measure_indicators(
    mesh: Mesh, surface: Surface, states: StressStates, points: Array
) -> Indicators:
    """Return the indicators at stress points, no two of which are of the same node."""
    return _Measurement(mesh, surface, states, points).indicators()
