"""Stress within the cells, from the displacements and Hooke's law."""

import numpy as np

from fepost.averaging.continuum_mesh import ContinuumMesh, Part
from fepost.core.case_array import LoadCaseArray
from fepost.core.tensors import BLOCK
from fepost.loads.superposition import Loads
from fepost.materials.material import Material
from fepost_readers.shapes import shape_slopes, shape_values
from fepost_readers.source import Array

_FEWEST_DIGITS, _MOST_DIGITS = 6, 9


def _relative_step(values: Array) -> float:
    """The gap between neighbouring values that the file can hold, over their size."""
    some = np.abs(values.ravel()[:: max(1, values.size // 3000)])
    some = some[np.isfinite(some) & (some > 1e-30)].astype(float)
    leading = some / 10.0 ** np.floor(np.log10(some))
    for digits in range(_FEWEST_DIGITS, _MOST_DIGITS):
        scaled = leading * 10.0 ** (digits - 1)
        if np.allclose(scaled, scaled.round(), rtol=0, atol=1e-3):
            return 0.4 * 10.0 ** (1 - digits)
    return 1e-7 if np.array_equal(some, some.astype(np.float32)) else 1e-15


def _inverse(matrix: Array) -> Array:
    """Of (3, 3, ...), several times faster than LAPACK is for such small ones."""
    a, b, c = matrix
    columns = np.stack([np.cross(b, c, axis=0), np.cross(c, a, axis=0), np.cross(a, b, axis=0)], 1)
    return np.asarray(columns / (a * columns[:, 0]).sum(axis=0))


class Hooke:
    """Takes the solver's elastic constants where the file has them, and else the job's."""

    def __init__(self, continuum: ContinuumMesh, loads: Loads, material: Material) -> None:
        self._continuum, cases = continuum, loads.waveform.cases
        self._motion = LoadCaseArray(len(cases), len(continuum.points), 3)
        self._steps = np.empty(len(cases))
        for index, case in enumerate(cases):
            stored = case.model.fields(case.frame)["displacement"].load()
            rows = stored[loads.models.node_rows(case.model)] * case.model.units.millimetres
            self._motion.put(index, [rows @ continuum.turn.T])
            self._steps[index] = _relative_step(stored)
        unit, own = loads.model.units.megapascals, (material.young, material.poisson)
        known = [
            (m.young * unit, m.poisson) if m.young and m.poisson is not None else None
            for m in continuum.mesh.materials
        ]
        self.has_solver_constants = all(
            [*known, None][row] for row in np.unique(continuum.material)
        )
        self.young, self._poisson = np.array([each or own for each in [*known, None]], float).T

    def _gradients(self, part: Part, cells: Array, natural: Array) -> tuple[Array, Array]:
        """Of the displacement, (component, axis, case, sample, cell); and the inverse Jacobian."""
        continuum, size = self._continuum, len(part.columns)
        nodes, slopes = (
            continuum.nodes[cells, :size].T,
            shape_slopes(part.type, natural).transpose(1, 0, 2),
        )
        places = continuum.points[nodes].transpose(2, 0, 1)
        motion = self._motion.take(nodes).transpose(3, 0, 1, 2)
        if continuum.dimension == 2 and (
            part.type != part.block.type or part.kind == "plane-stress"
        ):
            motion[2] = 0.0  # only a change of thickness
        jacobian = np.zeros((3, 3, len(natural), len(cells)))
        jacobian[2, 2] = 1.0  # stays for a plane cell
        jacobian[: continuum.dimension] = slopes[:, None] @ places
        inverse = _inverse(jacobian)[:, : continuum.dimension]
        gradient = np.einsum("adsc,dmksc->maksc", inverse, slopes[:, None, None] @ motion)
        if continuum.is_axisymmetric:
            values = shape_values(part.type, natural)
            radial, _, around = values @ motion / (values @ places[0])
            gradient[0, 2], gradient[2, 2] = -around, radial
        return gradient, inverse

    def __call__(self, part: Part, cells: Array, natural: Array) -> tuple[Array, Array]:
        """Stress (cells, samples, cases, 6), and the scatter that round-off gives it."""
        count, cells = len(cells), np.pad(cells, (0, -len(cells) % BLOCK), "edge")  # for BLAS
        rows = self._continuum.material[cells]
        young, poisson = self.young[rows], self._poisson[rows]
        with np.errstate(divide="ignore", invalid="ignore"):
            g, inverse = self._gradients(part, cells, natural)
            if part.kind == "plane-stress":
                g[2, 2] = -poisson / (1 - poisson) * (g[0, 0] + g[1, 1])
            swell = poisson / (1 - 2 * poisson) * (g[0, 0] + g[1, 1] + g[2, 2])
            shears = ((g[i, j] + g[j, i]) / 2 for i, j in ((0, 1), (1, 2), (0, 2)))
            stress = np.stack([*(g[i, i] + swell for i in range(3)), *shears]) * (
                young / (1 + poisson)
            )
            slopes = shape_slopes(part.type, natural)
            gain = np.sqrt(
                (inverse**2).sum(axis=(0, 1)) * (slopes**2).sum(axis=2).mean(axis=1)[:, None]
            )
        moved = np.abs(self._motion.take(self._continuum.nodes[cells, 0])).max(axis=2).T
        scatter = (young * gain).T[..., None] * (moved * self._steps / np.sqrt(12))[:, None]
        return stress.transpose(3, 2, 1, 0)[:count], scatter[:count]
