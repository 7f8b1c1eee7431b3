"""Stress inside the cells, computed from the displacements by Hooke's law."""

import numpy as np

from fepost.averaging.continuum_mesh import ContinuumBlock, ContinuumMesh
from fepost.core.case_array import LoadCaseArray
from fepost.core.tensors import BLAS_BLOCK_ROWS
from fepost.loads.superposition import Loads
from fepost.materials.material import Material
from fepost_readers.shape_functions import shape_derivatives, shape_values
from fepost_readers.source import Array

_TEXT_DIGITS = (6, 7, 8)  # the numbers of significant digits that a text file is tested for
_SAMPLE_SIZE = 3000  # values that are tested


def _relative_resolution(values: Array) -> float:
    """Estimate the gap between neighbouring numbers that the file can hold, over their size."""
    sample = np.abs(values.ravel()[:: max(1, values.size // _SAMPLE_SIZE)])
    sample = sample[np.isfinite(sample) & (sample > 1e-30)].astype(float)
    mantissas = sample / 10.0 ** np.floor(np.log10(sample))
    for digits in _TEXT_DIGITS:
        scaled = mantissas * 10.0 ** (digits - 1)
        if np.allclose(scaled, scaled.round(), rtol=0, atol=1e-3):
            return 0.4 * 10.0 ** (1 - digits)
    is_single_precision = np.array_equal(sample, sample.astype(np.float32))
    return 1e-7 if is_single_precision else 1e-15


def _invert(matrices: Array) -> Array:
    """Invert matrices (3, 3, ...) by cofactors. At this size that is faster than LAPACK."""
    a, b, c = matrices
    adjugate = np.stack([np.cross(b, c, axis=0), np.cross(c, a, axis=0), np.cross(a, b, axis=0)], 1)
    return adjugate / (a * adjugate[:, 0]).sum(axis=0)


class DisplacementStress:
    """Computes the stress of each load case at any points of the cells.

    It takes the solver's elastic constants where the file has them, and otherwise the job's.
    `has_solver_constants` says whether the file has them for all cells. `young` holds Young's
    modulus in MPa for each material of the mesh, and then one for cells without a material.
    """

    def __init__(self, continuum: ContinuumMesh, loads: Loads, material: Material) -> None:
        self._continuum = continuum
        cases = loads.waveform.cases
        self._displacements = LoadCaseArray(len(cases), len(continuum.points), 3)
        self._resolutions = np.empty(len(cases))
        for index, case in enumerate(cases):
            stored = case.model.fields(case.frame)["displacement"].load()
            in_mm = stored[loads.models.node_rows(case.model)] * case.model.units.millimetres
            self._displacements.put(index, [in_mm @ continuum.axes.T])
            self._resolutions[index] = _relative_resolution(stored)

        materials = continuum.mesh.materials
        constants = np.full((len(materials) + 1, 2), [material.young, material.poisson], float)
        is_from_solver = np.zeros(len(constants), bool)
        for row, solved in enumerate(materials):
            if solved.young and solved.poisson is not None:
                constants[row] = solved.young * loads.model.units.megapascals, solved.poisson
                is_from_solver[row] = True
        self.has_solver_constants = is_from_solver[continuum.material].all()
        self.young, self._poisson = constants.T

    def _gradient(self, block: ContinuumBlock, cells: Array, natural: Array) -> tuple[Array, Array]:
        """Return the displacement gradient and the inverse Jacobian.

        Their shapes are (components, axes, cases, samples, cells) and (axes, natural axes, samples,
        cells).
        """
        continuum = self._continuum
        nodes = continuum.nodes[cells, : len(block.columns)].T
        derivatives = shape_derivatives(block.type, natural).transpose(1, 0, 2)
        coordinates = continuum.points[nodes].transpose(2, 0, 1)
        displacements = self._displacements.take(nodes).transpose(3, 0, 1, 2)
        if block.is_flattened or (continuum.dimension == 2 and block.kind == "plane-stress"):
            displacements[2] = 0.0  # it is only a change of thickness
        jacobian = np.zeros((3, 3, len(natural), len(cells)))
        jacobian[2, 2] = 1.0  # which only a plane cell keeps
        jacobian[: continuum.dimension] = derivatives[:, None] @ coordinates
        inverse = _invert(jacobian)[:, : continuum.dimension]
        natural_gradient = derivatives[:, None, None] @ displacements
        gradient = np.einsum("adsc,dmksc->maksc", inverse, natural_gradient)
        if continuum.is_axisymmetric:
            values = shape_values(block.type, natural)
            radius = values @ coordinates[0]
            hoop_strain, _, twist = values @ displacements / radius
            gradient[0, 2] = -twist
            gradient[2, 2] = hoop_strain
        return gradient, inverse

    def sample(self, block: ContinuumBlock, cells: Array, natural: Array) -> tuple[Array, Array]:
        """Return the stress at the `natural` coordinates of each cell, and its scatter, in MPa.

        The stress has the shape (cells, samples, cases, 6). The scatter (cells, samples, cases) is
        the error that the round-off of the displacements in the file causes.
        """
        count = len(cells)
        cells = np.pad(
            cells, (0, -count % BLAS_BLOCK_ROWS), "edge"
        )  # BLAS rounds left-over rows differently
        materials = self._continuum.material[cells]
        young = self.young[materials]
        poisson = self._poisson[materials]
        with np.errstate(divide="ignore", invalid="ignore"):
            gradient, inverse = self._gradient(block, cells, natural)
            in_plane_dilatation = gradient[0, 0] + gradient[1, 1]
            if block.kind == "plane-stress":
                gradient[2, 2] = -poisson / (1 - poisson) * in_plane_dilatation
            volumetric = poisson / (1 - 2 * poisson) * (in_plane_dilatation + gradient[2, 2])
            normals = [gradient[i, i] + volumetric for i in range(3)]
            shears = [(gradient[i, j] + gradient[j, i]) / 2 for i, j in ((0, 1), (1, 2), (0, 2))]
            stress = np.stack(normals + shears) * (young / (1 + poisson))

            squared_derivatives = (
                (shape_derivatives(block.type, natural) ** 2).sum(axis=2).mean(axis=1)
            )
            strain_per_mm = np.sqrt((inverse**2).sum(axis=(0, 1)) * squared_derivatives[:, None])
        at_first_node = self._displacements.take(self._continuum.nodes[cells, 0])
        # The standard deviation of a rounding error is the resolution over the root of 12.
        round_off = np.abs(at_first_node).max(axis=2).T * self._resolutions / np.sqrt(12)
        scatter = (young * strain_per_mm).T[..., None] * round_off[:, None]
        return stress.transpose(3, 2, 1, 0)[:count], scatter[:count]
