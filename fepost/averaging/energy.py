"""The mean strain energy in control volumes, as a quadratic form in the load cases.

Energy is averaged after squaring. Stress that has been averaged at the nodes has lost its peaks, so
the elements' own stress, or that from the displacements, is preferred.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from fepost.averaging.continuum_mesh import ContinuumMesh, Part
from fepost.averaging.hooke import Hooke
from fepost.averaging.volumes import Batch
from fepost.core.case_array import LoadCaseArray
from fepost.core.diagnostics import Diagnostic, warning
from fepost.core.tensors import energy_metric, rotation_matrix, steady_product
from fepost.loads.superposition import Loads
from fepost.materials.material import Material
from fepost.model import reference_cells as cubes
from fepost_readers.shapes import shape_values
from fepost_readers.source import Array

NODAL = "nodal stress"
_CHECKED_CELLS = 2000
_SAME_MODULUS, _LIKE_MODULUS, _SOLVER_MODULUS = 0.005, 0.1, 0.05
_AGREEMENT, _OF_VARIATION, _MOST_SCATTER = 0.02, 0.5, 0.07  # of the stress's root mean square

Sampler = Callable[[Part, Array, Array], tuple[Array, Array | None]]


@dataclass
class Sums:
    """Integrals over volumes. The forms are 2 E times the energy, in MPa squared."""

    nodal: Array  # (volumes, cases, cases)
    direct: Array  # likewise, from the preferred source
    checks: (
        Array  # (volumes, 2 + 6 cases): variation within cells, scatter, and the two's difference
    )

    @classmethod
    def zeros(cls, count: int, cases: int) -> "Sums":
        nodal, direct = np.zeros((2, count, cases, cases))
        return cls(nodal, direct, np.zeros((count, 2 + 6 * cases)))


class Energy:
    """``source`` names the preferred source, and ``diagnostics`` say why a better one was passed over."""

    def __init__(self, continuum: ContinuumMesh, loads: Loads, material: Material) -> None:
        self._continuum, self._loads, self.diagnostics = continuum, loads, list[Diagnostic]()
        self.powers = 5 if continuum.is_quadratic else 3
        self._metric = energy_metric(material.need("young", "poisson")[1])
        self._from_file = rotation_matrix(continuum.turn) @ self._metric
        self._weights = np.abs(loads.waveform.amplitudes_and_means()).sum(axis=0)
        self._direct: Sampler | None = None
        self.source = NODAL
        every = [case.model.fields(case.frame) for case in loads.waveform.cases]
        if all(f["stress"].location == "element-node" for f in every) and loads.shares_cells:
            self._use_elements()
            has_points = all("stress_points" in fields for fields in every)
            self.source = "integration points" if has_points else "element stress"
        elif all("displacement" in f and f["displacement"].location == "node" for f in every):
            self._use_displacements(Hooke(continuum, loads, material))

    def _use_elements(self) -> None:
        cases = self._loads.waveform.cases
        stored = LoadCaseArray(
            len(cases), sum(b.nodes.size for b in self._continuum.mesh.blocks), 6
        )
        for index, case in enumerate(cases):
            stored.put(index, case.model.element_stress(case.frame))

        def sample(part: Part, cells: Array, natural: Array) -> tuple[Array, None]:
            starts = part.first_row + (cells - part.first_cell) * part.block.nodes.shape[1]
            return self._interpolated(stored, part, starts[:, None] + part.columns, natural), None

        self._direct = sample

    def _use_displacements(self, hooke: Hooke) -> None:
        def sample(part: Part, cells: Array, natural: Array) -> tuple[Array, Array]:
            stress, scatter = hooke(part, cells, natural)
            return np.ascontiguousarray(stress) @ self._metric, scatter

        if any(case.model.has_yielded(case.frame) for case in self._loads.waveform.cases):
            return
        ratio, uncertainty = self._typical_ratio(sample)
        if not abs(ratio - 1) < (_SOLVER_MODULUS if hooke.has_solver_constants else _LIKE_MODULUS):
            self.diagnostics.append(
                warning(
                    "averaging.nodal-energy",
                    f"the file's stress is {ratio:.3g} times that from its displacements, so the energy"
                    " comes from nodal stress. Check young and the units.",
                )
            )
            return
        if not hooke.has_solver_constants and abs(ratio - 1) > max(_SAME_MODULUS, uncertainty):
            hooke.young *= ratio  # the model was solved with a slightly different modulus
        self._direct, self.source = sample, "displacements"

    def _typical_ratio(self, sample: Sampler) -> tuple[float, float]:
        """Of the file's stress to the sampled one, in well-stressed cells; and its uncertainty."""
        cells = np.unique(
            np.linspace(0, len(self._continuum.nodes) - 1, _CHECKED_CELLS).astype(int)
        )
        found = []
        for part, rows in self._continuum.by_part(cells):
            at = part, cells[rows], cubes.sampling(part.type, 2)[0]
            theirs, ours = (
                s.mean(axis=1) * self._weights[:, None] for s in (self._nodal(*at), sample(*at)[0])
            )
            found.append(
                np.column_stack([(theirs * other).sum(axis=(1, 2)) for other in (theirs, ours)])
            )
        square, product = np.concatenate(found).T
        known = np.isfinite(square + product) & (square > 0) & (product != 0)
        if not known.any():
            return np.inf, 0.0
        ratios = (square[known] / product[known])[square[known] >= np.median(square[known])]
        middle = float(np.median(ratios))
        return middle, float(6 * np.median(np.abs(ratios - middle)) / np.sqrt(len(ratios)))

    def _interpolated(
        self, values: LoadCaseArray, part: Part, rows: Array, natural: Array
    ) -> Array:
        """(cells, samples, cases, 6), in coordinates whose square is the energy."""
        at_nodes = values.take(rows).transpose(1, 2, 0, 3) @ self._from_file
        flat = shape_values(part.type, natural) @ at_nodes.reshape(*rows.shape, -1)
        return np.asarray(flat.reshape(len(rows), len(natural), -1, 6))

    def _nodal(self, part: Part, cells: Array, natural: Array) -> Array:
        sites = self._continuum.stress_points[cells, : len(part.columns)]
        return self._interpolated(self._loads.unit_stresses, part, sites, natural)

    def add(self, batch: Batch, parity: Array, sums: Sums) -> None:
        """Add a batch's integrals to its owners' rows."""
        pieces, image = batch.pieces, np.repeat(np.arange(len(batch.owner)), np.diff(batch.starts))
        signs = parity[:, :, None] * parity[:, None]
        for part, rows in self._continuum.by_part(pieces.cell):
            cells, columns = np.unique(pieces.cell[rows], return_inverse=True)
            natural, to_weights = cubes.sampling(part.type, self.powers)
            starts = np.searchsorted(image[rows], np.arange(len(batch.owner) + 1))
            entries = steady_product(pieces.moments[rows], to_weights)[:, None], columns, starts
            matrix = sparse.bsr_array(entries, (len(batch.owner), len(cells) * len(natural)))
            nodal = self._nodal(part, cells, natural)
            np.add.at(sums.nodal, batch.owner, signs * _form(matrix, nodal))
            if self._direct:
                direct, scatter = self._direct(part, cells, natural)
                np.add.at(sums.direct, batch.owner, signs * _form(matrix, direct))
                if scatter is not None:
                    np.add.at(
                        sums.checks, batch.owner, matrix @ self._checks(nodal, direct, scatter)
                    )

    def _checks(self, nodal: Array, direct: Array, scatter: Array) -> Array:
        varying, squares = nodal - nodal.mean(axis=1, keepdims=True), self._weights**2
        variation = np.einsum("cskx,cskx->csk", varying, varying) @ squares
        difference = ((direct - nodal) * self._weights[:, None]).reshape(variation.size, -1)
        return np.column_stack([variation.ravel(), (scatter**2 @ squares).ravel(), difference])

    def means(self, sums: Sums, volumes: Array) -> tuple[Array, Array]:
        """The mean forms, and where they come from the preferred source."""
        nodal, checks = sums.nodal / volumes[:, None, None], sums.checks / volumes[:, None]
        level = np.sqrt(np.abs(np.einsum("vkk,k->v", nodal, self._weights**2)))
        variation, scatter = np.sqrt(np.abs(checks[:, :2])).T
        agrees = (
            np.linalg.norm(checks[:, 2:], axis=1) <= _AGREEMENT * level + _OF_VARIATION * variation
        )
        agrees &= (scatter <= _MOST_SCATTER * level) & bool(self._direct)
        return np.where(agrees[:, None, None], sums.direct / volumes[:, None, None], nodal), agrees


def _form(matrix: sparse.bsr_array, values: Array) -> Array:
    """The integrals of the products of each two cases."""
    values, cases = values.reshape(-1, *values.shape[2:]), values.shape[2]
    form = np.empty((matrix.shape[0], cases, cases))
    for case in range(cases):
        products = np.einsum("skx,sx->sk", values[:, : case + 1], values[:, case])
        form[:, case, : case + 1] = form[:, : case + 1, case] = matrix @ products
    return form
