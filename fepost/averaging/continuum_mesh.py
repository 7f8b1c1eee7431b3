"""The continuum that volumes and paths lie in: a model's solids, or its plane elements.

Plane elements that the solver has expanded are flattened again, to the first of their two faces.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from fepost.model import reference_cells as cubes
from fepost.model.boundary_faces import PLANE_KINDS
from fepost.model.surface import Plane, near_plane
from fepost_kernels.cells import BOUNDARY, Cells
from fepost_kernels.sides import ALONE, node_codes, partners, side_keys
from fepost_readers.cells import CELL_TYPES
from fepost_readers.errors import InputError
from fepost_readers.shapes import polynomials
from fepost_readers.source import Array, CellBlock, Mesh

_FLATTENED = {
    "hexahedron": ("quad", [0, 1, 2, 3]),
    "hexahedron20": ("quad8", [0, 1, 2, 3, 8, 9, 10, 11]),
    "wedge": ("triangle", [0, 1, 2]),
    "wedge15": ("triangle6", [0, 1, 2, 6, 7, 8]),
}


@dataclass(frozen=True, eq=False)
class Part:
    """The cells of one block."""

    type: str
    block: CellBlock
    columns: list[int]  # of the block's nodes that remain
    first_cell: int  # in the body
    first_row: int  # in a field by element node

    @property
    def kind(self) -> str:
        return str(self.block.expanded_from if self.type != self.block.type else self.block.kind)


def _is_plane(block: CellBlock) -> bool:
    return (block.expanded_from or block.kind) in PLANE_KINDS


def _parts(mesh: Mesh) -> Iterator[Part]:
    has_solids = any(block.kind == "solid" and not _is_plane(block) for block in mesh.blocks)
    cell = row = 0
    for block in mesh.blocks:
        if block.kind not in ("shell", "line") and _is_plane(block) != has_solids:
            whole = block.type, list(range(block.nodes.shape[1]))
            name, columns = whole if has_solids else _FLATTENED.get(block.type, whole)
            yield Part(name, block, columns, cell, row)
            cell += len(block.ids)
        row += block.nodes.size


def _padded(arrays: Sequence[Array], shape: tuple[int, ...]) -> Array:
    return np.stack(
        [np.pad(a, [(0, n - m) for n, m in zip(shape, a.shape, strict=True)]) for a in arrays]
    )


class ContinuumMesh:
    def __init__(self, mesh: Mesh, sites_of_cells: list[Array], symmetry: Sequence[Plane]) -> None:
        self.mesh, self.parts = mesh, list(_parts(mesh))
        if not self.parts:
            raise InputError("shells have no depth to average over. Model the notch with solids.")
        self.dimension = CELL_TYPES[self.parts[0].type].dimension
        self.is_quadratic = any(CELL_TYPES[part.type].quadratic for part in self.parts)
        self.is_axisymmetric = self.parts[0].kind == "axisymmetric"
        if any((part.kind == "axisymmetric") != self.is_axisymmetric for part in self.parts):
            raise InputError("averaging needs all elements to be axisymmetric, or none.")
        self.planes = [plane for plane in dict.fromkeys(symmetry) if plane.axis < self.dimension]
        self.points = self.flattened(mesh.points, mesh.points)
        self.nodes = self._joined([part.block.nodes for part in self.parts])
        by_block = {
            id(block): each for block, each in zip(mesh.blocks, sites_of_cells, strict=True)
        }
        sites = [by_block[id(part.block)] for part in self.parts]
        are_nodes = all(s is part.block.nodes for s, part in zip(sites, self.parts, strict=True))
        self.stress_points = self.nodes if are_nodes else self._joined(sites)
        self.material = np.concatenate([part.block.material for part in self.parts])
        self.part_of = np.repeat(np.arange(len(self.parts)), [len(p.block.ids) for p in self.parts])
        is_used = np.zeros(len(self.points), dtype=bool)
        is_used[self.nodes] = True
        self.bounds = np.transpose(
            [(x.min(), x.max()) for x in (a[is_used] for a in self.points.T)]
        )
        self.diagonal = float(np.linalg.norm(np.subtract(*self.bounds)))

    def _joined(self, tables: list[Array]) -> Array:
        """Shorter rows repeat their first entry."""
        width = max(len(part.columns) for part in self.parts)
        if len(tables) == 1 and tables[0].shape[1] == width:
            return np.require(tables[0], np.int32, ["C", "W"])
        picks = [part.columns + [0] * (width - len(part.columns)) for part in self.parts]
        rows = [table[:, columns] for table, columns in zip(tables, picks, strict=True)]
        return np.ascontiguousarray(np.concatenate(rows), dtype=np.int32)

    def flattened(self, vectors: Array, places: Array) -> Array:
        """Vectors at ``places``, as they are in the plane of a 2D body."""
        if self.dimension == 3:
            return np.ascontiguousarray(vectors)
        angle = np.arctan2(places[:, 2], np.abs(places[:, 0])) * self._is_sector
        radial = vectors[:, 0] * np.cos(angle) + vectors[:, 2] * np.sin(angle)
        return np.column_stack([radial, vectors[:, 1], np.zeros(len(vectors))])

    @property
    def _is_sector(self) -> bool:
        return self.is_axisymmetric and self.parts[0].type != self.parts[0].block.type

    @cached_property
    def turn(self) -> Array:
        """The rotation from the file's axes to the body's, which only a sector's face needs."""
        x, _, z = self.mesh.points[self.nodes[:, 0]].sum(axis=0) if self._is_sector else (1, 0, 0)
        c, s = np.array([x, z]) / np.hypot(x, z)
        return np.array([[c, 0, s], [0, 1, 0], [-s, 0, c]])

    def by_part(self, cells: Array) -> Iterator[tuple[Part, Array | slice]]:
        """Each part, with the positions in ``cells`` that belong to it."""
        if len(self.parts) == 1:
            yield self.parts[0], slice(None)
            return
        for index, part in enumerate(self.parts):
            if len(rows := np.flatnonzero(self.part_of[cells] == index)):
                yield part, rows

    def coordinates(self, part: Part, cells: Array) -> Array:
        """(cells, nodes, 3)."""
        return np.asarray(self.points[self.nodes[cells, : len(part.columns)]])

    def on_stress_points(
        self, cells: Array, weights: Array, sites: int, starts: Array | None = None
    ) -> Any:
        """Sparse (rows, sites), from weights on the nodes of ``cells``.

        A row is one cell, or else the cells between two of ``starts``.
        """
        starts = np.arange(len(cells) + 1) if starts is None else starts
        ends = (starts * self.stress_points.shape[1]).astype(np.int32)
        entries = weights.ravel(), self.stress_points[cells].ravel(), ends
        return sparse.csr_array(entries, (len(starts) - 1, sites))

    def face_corners(self, cells: Array, faces: Array) -> Array:
        """(cells, corners) of one face of each cell's cube."""
        columns = np.stack([cubes.face_corners(part.type) for part in self.parts])
        return np.asarray(self.nodes[cells[:, None], columns[self.part_of[cells], faces]])

    @cached_property
    def _faces(self) -> tuple[Array, tuple[Array, ...]]:
        """The cell of the same material across each face; and the faces that have none at all."""
        codes, count = node_codes(len(self.points)), 2 * self.dimension
        rows = np.split(self.nodes, [part.first_cell for part in self.parts[1:]])
        keys = (
            side_keys(codes, nodes, cubes.face_corners(part.type), self.dimension)
            for part, nodes in zip(self.parts, rows, strict=True)
        )
        found = partners(np.concatenate(list(keys), axis=None)).reshape(-1, count)
        across = np.full((len(found), 6), BOUNDARY, np.int32)
        np.floor_divide(found, count, out=across[:, :count], where=found >= 0)
        outer = np.divmod(np.flatnonzero(found == ALONE), count)
        if np.ptp(self.material):
            across[self.material[across] != self.material[:, None]] = BOUNDARY
        corners = self.face_corners(*outer)
        for index, plane in enumerate(self.planes):
            on_plane = near_plane(self.points, plane)[corners].all(axis=1)
            across[outer[0][on_plane], outer[1][on_plane]] = BOUNDARY - 1 - index
        return across, outer

    def outer_faces(self) -> tuple[Array, ...]:
        """Cells and faces, those on symmetry planes included."""
        return self._faces[1]

    @cached_property
    def cells(self) -> Cells:
        names, width = [part.type for part in self.parts], self.nodes.shape[1]
        powers, coefficients = zip(*map(polynomials, names), strict=True)
        terms = np.array([len(each) for each in powers])
        middles = [cubes.natural_of(name, np.zeros((1, 3)))[0] for name in names]
        return Cells(
            self.points,
            self.nodes,
            self.part_of,
            self._faces[0],
            np.array([CELL_TYPES[name].size for name in names]),
            terms,
            np.ascontiguousarray(
                _padded([cubes.lattice_values(name) for name in names], (width, 32))
            ),
            _padded(powers, (terms.max(), 3)),
            _padded(coefficients, (terms.max(), width)),
            np.stack([cubes.walls(name) for name in names]),
            _padded(middles, (3,)),
        )
