"""The energies of M2 and M3 from a solver's frames."""

from functools import cached_property
from typing import Any

import numpy as np

from fepost.core.case_array import LoadCaseArray
from fepost.core.tensors import SHEAR_TWICE, energy_metric, voigt_to_matrix
from fepost.loads.superposition import Loads
from fepost.loads.unit_stresses import Quadrature, SampledStresses
from fepost.materials.material import Material
from fepost.model.surface import unit
from fepost.plasticity.energies import Energies
from fepost.plasticity.law import TO_DEVIATOR, radius
from fepost.plasticity.solver_strain import LoadsWithStrain, at_stress_points, plastic_strain
from fepost_readers.source import Array

_NO_FLOW = 1e-7
_COMPRESSIVE = 0.05  # of the largest compression: less tension than that counts as none


def _tension(stress: Array) -> Array:
    third, _, first = np.linalg.eigvalsh(voigt_to_matrix(np.nan_to_num(stress))).T
    return np.where(first > -_COMPRESSIVE * third, np.maximum(first, 0.0), 0.0)


class FrameEnergies:
    """Each frame is read once. The elements' own values are preferred to averages at the nodes."""

    def __init__(
        self, loads: Loads, material: Material, is_plane_stress: bool, by_chords: bool
    ) -> None:
        self._loads, self._material, self._is_plane_stress = loads, material, is_plane_stress
        self._with_strain = LoadsWithStrain(loads, material, is_plane_stress)
        self._young, poisson = material.need("young", "poisson")
        self._metric = energy_metric(poisson) / np.sqrt(2 * self._young)
        self._cases, self._columns = loads.waveform.cases, loads.waveform.factors.argmax(axis=1)
        every = [case.model.fields(case.frame) for case in self._cases]
        self._by_chords = by_chords
        self._has_work = not by_chords and all("plastic_work" in fields for fields in every)
        self.by_element = loads.shares_cells and all(
            fields[name].location == "element-node"
            for fields in every
            for name in fields.keys() & {"stress", "strain", "plastic_strain", "plastic_work"}
        )

    @cached_property
    def _of_elements(self) -> LoadCaseArray:
        """Laid out as the basis of a `LoadsWithStrain`."""
        count, rows = len(self._cases), sum(b.nodes.size for b in self._loads.model.mesh.blocks)
        stored = LoadCaseArray((2 - self._has_work) * count, rows, 6)
        for index, (model, frame, _) in enumerate(self._cases):
            stored.put(index, model.element_stress(frame))
            if not self._has_work:
                given = (
                    model,
                    frame,
                    self._material,
                    lambda field: field.load(),
                    self._is_plane_stress,
                )
                stored.put(count + index, [self._young * plastic_strain(*given)])
        return stored

    def _sampled(self, samples: Quadrature, column: int) -> Array:
        if self.by_element and samples.of_elements is not None:
            return np.asarray(samples.of_elements @ self._of_elements[column])
        loads = self._loads if column < len(self._cases) else self._with_strain
        return np.asarray(samples.of_points @ loads.unit_stresses[column])

    def history(self, samples: Quadrature) -> tuple[Array, Array]:
        """Stress and plastic strain (steps + 1, 6) of the one sample, from zero on."""
        cycles = self._with_strain.superpose(
            SampledStresses(self._with_strain.unit_stresses.weighted(samples.of_points))
        )
        assert cycles.plastic is not None
        return np.vstack([np.zeros(6), *cycles.stress]), np.vstack([np.zeros(6), *cycles.plastic])

    def _solvers_work(self, samples: Quadrature, step: int) -> Array:
        model, frame, _ = self._cases[self._columns[step]]
        field = model.fields(frame)["plastic_work"]
        if self.by_element and samples.of_elements is not None:
            values = samples.of_elements @ field.load()
        else:
            values = (
                samples.of_points
                @ at_stress_points(model)(field)[self._loads.models.point_rows(model)]
            )
        return np.asarray(samples.mean @ values[:, 0] * model.units.megapascals)

    def _chord_work(self, samples: Quadrature, reversals: list[int]) -> Array:
        """Each reversal's plastic strain, times the mean of the stress at yield and at its end."""
        count, rows = samples.mean.shape[1], []
        (before, centre), accumulated = np.zeros((2, count, 5)), np.zeros(count)
        (constants,) = self._material.need("chaboche")
        for column in self._columns[reversals]:
            stress, plastic = (
                self._sampled(samples, column + n) @ TO_DEVIATOR for n in (0, len(self._cases))
            )
            change, before = (plastic - before) * 2 / 3 / self._young, plastic
            flow, direction = np.linalg.norm(change, axis=1), unit(change)
            onset = np.vecdot(centre, direction) + radius(constants, accumulated)
            rows.append(samples.mean @ (flow * (onset + np.vecdot(stress, direction)) / 2))
            accumulated += flow
            moved = stress - radius(constants, accumulated)[:, None] * direction
            centre = np.where(flow[:, None] > _NO_FLOW, moved, centre)
        return np.cumsum(rows, axis=0).T

    def _work(self, samples: Quadrature, reversals: list[int]) -> Array:
        """(2, anchors, reversals): by the trapezoidal rule, and the most that the frames allow.

        Flow begins somewhere between two frames. It does most work if at the later one's stress.
        """
        if self._by_chords:
            return np.array([self._chord_work(samples, reversals)] * 2)
        if self._has_work:
            return np.array(
                [np.column_stack([self._solvers_work(samples, n) for n in reversals])] * 2
            )
        before: Any = (0.0, 0.0)
        steps = []
        for column in self._columns[: reversals[-1] + 1]:
            stress, plastic = (self._sampled(samples, column + n) for n in (0, len(self._cases)))
            flow = (plastic - before[1]) * SHEAR_TWICE / self._young
            works = np.vecdot((stress + before[0]) / 2, flow), np.vecdot(stress, flow)
            steps.append([samples.mean @ each for each in works])
            before = stress, plastic
        return np.cumsum(steps, axis=0)[reversals].transpose(1, 2, 0)

    def __call__(
        self, samples: Quadrature, surface: Quadrature, reversals: list[int]
    ) -> tuple[Energies, Energies]:
        """The best estimate, and that with the most plastic work."""
        before: Any = 0.0
        rows = []
        for column in self._columns[reversals]:
            stress, on_top = (self._sampled(each, column) for each in (samples, surface))
            vectors = stress @ self._metric
            squares = [np.vecdot(each, each) for each in (vectors - before, vectors)]
            tension = np.maximum(_tension(samples.mean @ stress), _tension(on_top))
            rows.append([*(samples.mean @ each for each in squares), tension])
            before = vectors
        of_range, energy, tension = np.transpose(rows, (1, 2, 0))
        at_max = np.where(tension[:, 2::2] >= tension[:, 1::2], energy[:, 2::2], energy[:, 1::2])
        at_max = at_max * (tension[:, 2::2] + tension[:, 1::2] > 0.0)
        best, most = (
            Energies(of_range[:, 2::2], at_max, np.diff(work[:, ::2]), work[:, 2::2])
            for work in self._work(samples, reversals)
        )
        return best, most
