"""A specimen's mesh as a system of equations. Each node has three unknowns, some of them held."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import skfem
from scipy import sparse
from scipy.sparse.linalg import splu

from fepost.core.tensors import SHEAR_TWICE
from fepost.plasticity.control import Control
from fepost.specimens.specimen import Specimen
from fepost_readers.errors import InputError
from fepost_readers.source import Array

_PAIRS = ((0, 0), (1, 1), (2, 2), (0, 1), (1, 2), (0, 2))
_IN_PLANE = np.array([True, True, False, True, False, False])


def factorised(matrix: Any) -> Any:
    """The pattern is symmetric, and the diagonal makes good pivots."""
    options = {"SymmetricMode": True}
    return splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, relax=1, options=options)


class Discrete:
    """In an axisymmetric part the third unknown is the twist's displacement.

    ``order`` is that of the quadrature. Values at its points are fitted by a linear field.
    """

    def __init__(self, specimen: Specimen, points: Array, cells: Array, order: int) -> None:
        self.specimen, self.points, self.cells = specimen, points, cells
        dimension, self._is_round = specimen.dimension, specimen.analysis == "axisymmetric"
        kind = skfem.MeshTri2 if dimension == 2 else skfem.MeshTet2
        mesh = kind(np.ascontiguousarray(points[:, :dimension].T), np.ascontiguousarray(cells.T))
        self._basis = skfem.Basis(mesh, mesh.elem(), intorder=order)
        if (self._basis.mapping.detDF(self._basis.X) <= 0.0).any():
            raise InputError("the mesh has elements that are turned inside out. Raise refine.")
        self.places = np.asarray(self._basis.global_coordinates()).reshape(dimension, -1).T
        self.weights = self._basis.dx.ravel() * (self.places[:, 0] if self._is_round else 1.0)
        corners = (
            np.column_stack([1 - a.sum(axis=1), a]) for a in (self._basis.X.T, mesh.elem.doflocs)
        )
        self._linear, at_nodes = corners
        roots = np.sqrt(self._basis.W)[:, None]
        self._to_nodes = at_nodes @ np.linalg.pinv(self._linear * roots) * roots.T

    def control(self, young: float, poisson: float) -> Control:
        is_sheet = self.specimen.analysis == "plane-stress"
        return Control(young, poisson, _IN_PLANE if is_sheet else np.ones(6, bool))

    @cached_property
    def strain(self) -> Any:
        """Sparse (6 x integration points, unknowns), with tensor shear."""
        shapes = [function for (function,) in self._basis.basis]
        slopes = np.zeros((3, *self._basis.dx.shape, len(shapes)))
        slopes[: self.specimen.dimension] = np.stack([shape.grad for shape in shapes], axis=-1)
        matrix = np.zeros((*self._basis.dx.shape, 6, len(shapes), 3))
        for row, (i, j) in enumerate(_PAIRS):
            matrix[:, :, row, :, i] += slopes[j] / 2
            matrix[:, :, row, :, j] += slopes[i] / 2
        if self._is_round:
            radii = self.places[:, 0].reshape(*self._basis.dx.shape, 1)
            over_radius = np.stack([np.asarray(shape) for shape in shapes], axis=-1) / radii
            matrix[:, :, 2, :, 0] = over_radius
            matrix[:, :, 5, :, 2] -= over_radius / 2
        columns = np.broadcast_to(
            3 * self.cells[:, None, None, :, None] + np.arange(3), matrix.shape
        )
        starts = np.arange(0, matrix.size + 1, 3 * len(shapes))
        entries = matrix.ravel(), columns.ravel(), starts
        result = sparse.csr_array(entries, (len(starts) - 1, self.points.size), copy=True)
        result.eliminate_zeros()
        return result

    def stiffness(self, strain: Any, tangent: Array) -> Any:
        """From some columns of `strain`, and a tangent (6, 6) or (integration points, 6, 6)."""
        count = len(self.weights)
        blocks = self.weights[:, None, None] * SHEAR_TWICE[:, None] * tangent
        material = sparse.bsr_array((blocks, np.arange(count), np.arange(count + 1))).tocsr()
        material.eliminate_zeros()
        return strain.T @ (material @ strain)

    @cached_property
    def pressure(self) -> Any:
        """Sparse (integration points, corner nodes): a continuous field of first order."""
        corners = self.cells[:, : self._linear.shape[1]]
        columns = np.unique(corners, return_inverse=True)[1].reshape(corners.shape)
        values, columns = np.broadcast_arrays(self._linear, columns[:, None])
        starts = np.arange(0, values.size + 1, corners.shape[1])
        return sparse.csr_array((values.ravel(), columns.ravel(), starts))

    def at_element_nodes(self, values: Array) -> Array:
        """From (integration points, components)."""
        found = self._to_nodes @ values.reshape(len(self.cells), len(self._linear), -1)
        return np.asarray(found.reshape(self.cells.size, -1))

    def force(self, case: str) -> Array:
        """(unknowns,). In an axisymmetric part, for one radian."""
        basis, force = self._basis, np.zeros_like(self.points)
        for face, component, value in self.specimen.cases[case]:
            end = self.points[:, face].max()
            facets = basis.mesh.facets_satisfying(lambda x, a=face, e=end: x[a] > e * (1 - 1e-9))
            power = self._is_round * (1 + (component == 2))
            form = skfem.LinearForm(lambda v, w, n=power: v * w.x[0] ** n)
            shares = form.assemble(basis.boundary(facets, intorder=4))
            at_nodes = np.zeros(len(force))
            at_nodes[self.cells] = shares[basis.element_dofs.T]
            force[:, component] += value * at_nodes
        return force.ravel()

    @cached_property
    def crack_face(self) -> Array:
        """A mask of the nodes."""
        x, y, _ = self.points.T
        return np.asarray((y == 0.0) & (x >= 0.0) & (x < self.specimen.crack * (1 - 1e-9)))

    def _held(self, case: str) -> Array:
        """Pull is symmetric about every plane of symmetry, and torsion antisymmetric."""
        held, is_pull = np.zeros(self.points.shape, bool), case == "axial"
        for axis in self.specimen.symmetry:
            held[self.points[:, axis] == 0.0] |= (np.arange(3) == axis) == is_pull
        held[self.crack_face, 1] = False
        if self.specimen.dimension == 2:
            held[:] |= (np.arange(3) == 2) == is_pull
            held[(self.points[:, 0] == 0.0) & self._is_round] |= [True, False, True]
        elif 0 not in self.specimen.symmetry:  # one far node takes out the last rigid motion
            far = np.argmax(np.where(self.points[:, 1] == 0.0, self.points @ [-1, 0, 1], -np.inf))
            held[far, 0 if is_pull else 1] = True
        return held.ravel()

    def free(self, cases: Sequence[str]) -> Array:
        """The unknowns that move under these cases together."""
        if len(cases) > 1 and self.specimen.dimension == 3:
            raise InputError("a quarter of this specimen cannot yield under two cases at once.")
        return np.flatnonzero(~np.all([self._held(case) for case in cases], axis=0))

    def gripped(self, cases: Sequence[str]) -> Any:
        """Sparse (unknowns, free ones), with a bar's end turning as a whole.

        A given traction there would make the end itself yield under a high torque.
        """
        free, (x, y, _) = self.free(cases), self.points.T
        turns = (free % 3 == 2) & (y[free // 3] > y.max() * (1 - 1e-9)) & self._is_round
        columns = np.where(turns, (~turns).sum(), np.cumsum(~turns) - 1)
        shares = np.where(turns, x[free // 3] / x.max(), 1.0)
        return sparse.csr_array((shares, (free, columns)), (self.points.size, columns.max() + 1))
