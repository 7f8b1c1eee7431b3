"""A job's loads on its model: cycles of stress, built for a few points at a time."""

from collections.abc import Callable, Sequence
from functools import cached_property
from pathlib import Path

import numpy as np

from fepost.core.case_array import LoadCaseArray
from fepost.core.schema import error_context
from fepost.core.tensors import trace, von_mises
from fepost.job.schema import Load
from fepost.loads.duty_cycle import Block
from fepost.loads.stress_history import MeanEnergy, StressHistory
from fepost.loads.waveform import Case, Waveform, waveform
from fepost.model.data import ModelData
from fepost_readers.errors import InputError
from fepost_readers.numbering import ABSENT, Numbering
from fepost_readers.source import PIECE_ROWS, Array

_SAME_PLACE = 1e-5  # of the largest coordinate


def _matching_sites(model: ModelData, other: ModelData) -> Array:
    """For each site of ``model``, its row in another result on the same mesh."""
    rows = Numbering(other.node_ids).rows(model.node_ids)
    refusal = f"{other.path} is not on the mesh of {model.path.name}:"
    if (rows == ABSENT).any():
        raise InputError(f"{refusal} it lacks node {model.node_ids[rows.argmin()]}.")
    gaps = np.abs(other.points[rows] - model.points).max(axis=1)
    if gaps.max() > _SAME_PLACE * np.abs(model.points).max():
        node = model.node_ids[gaps.argmax()]
        raise InputError(f"{refusal} its node {node} lies {gaps.max():.3g} mm away.")
    ours, theirs = (each.stress_points.nodes[len(each.points) :] for each in (model, other))
    if not np.array_equal(rows[ours], theirs):
        raise InputError(f"{refusal} its materials or shell faces differ.")
    return np.concatenate([rows, len(other.points) + np.arange(len(theirs))])


def _frame_numbers(load: Load, model: ModelData) -> list[int]:
    numbers = [load.frame] if load.frames is None else list(load.frames)
    numbers = numbers or model.stressed_frames or [1]
    for number in numbers:
        model.stress_field(number)
    if load.frames is not None and len(numbers) + load.unloaded < 2:
        raise InputError("a cycle needs two frames or more, or one and unloaded = true.")
    return numbers


class Loading:
    """Checks the loads at once, and reads their frames into ``basis``: (cases, sites, 6)."""

    def __init__(
        self, model: ModelData, loads: Sequence[Load], open_model: Callable[[Path], ModelData]
    ):
        self.model, self.loads, self._open_model = model, loads, open_model
        self.used: list[list[Case]] = []
        self._rows: dict[ModelData, Array | slice] = {model: slice(None)}
        for index, load in enumerate(loads, start=1):
            with error_context(f"load[{index}]" if len(loads) > 1 else ""):
                source = self.open_on_mesh(load.file) if load.file else model
                mode = 3 if load.mode == 3 else 1
                self.used.append([Case(source, n, mode) for n in _frame_numbers(load, source)])
        self.waveform = self._combined()
        self.steps = len(self.waveform.factors)

    def _combined(self) -> Waveform:
        return waveform(self.loads, self.used)

    @property
    def tensors_a_point(self) -> int:
        return max(self.steps, len(self.waveform.cases))

    @cached_property
    def block(self) -> Block:
        """The cycle, for counting."""
        return Block([self.waveform.sampled()], [1.0], [])

    def open_on_mesh(self, file: Path) -> ModelData:
        """Another result on the model's mesh."""
        source = self._open_model(file)
        if source not in self._rows:
            self._rows[source] = _matching_sites(self.model, source)
        return source

    def site_rows(self, source: ModelData) -> Array | slice:
        """For each site, its row in such a result."""
        return self._rows[source]

    def read(self, advance: Callable[[int, int], None]) -> None:
        cases = self.waveform.cases
        self.unit_stresses = LoadCaseArray(len(cases), len(self.model.stress_points.nodes), 6)
        for index, (source, number, _) in enumerate(cases):
            advance(index, len(cases))
            self.unit_stresses.put(index, [source.point_stress(number)[self._rows[source]]])
        advance(len(cases), len(cases))

    def node_rows(self, source: ModelData) -> Array | slice:
        """For each node, its row in a load's file."""
        rows = self._rows[source]
        return rows if isinstance(rows, slice) else rows[: len(self.model.points)]

    @property
    def shares_cells(self) -> bool:
        """Whether all files list the same elements in the same order."""

        def listing(model: ModelData) -> Array:
            return np.concatenate([model.node_ids[b.nodes].ravel() for b in model.mesh.blocks])

        others = {case.model for case in self.waveform.cases} - {self.model}
        return all(np.array_equal(listing(source), listing(self.model)) for source in others)

    def at_sites(self, sites: Array) -> Array:
        return self.unit_stresses.take(sites).transpose(1, 0, 2)

    def cycles_of(
        self, unit_stresses: Array, outward: Array | None = None, energy: MeanEnergy | None = None
    ) -> StressHistory:
        """From the stress of each case, (points, cases, 6)."""
        wave = self.waveform
        with np.errstate(invalid="ignore", over="ignore"):
            static = (
                np.ascontiguousarray(wave.static @ unit_stresses) if wave.static.any() else None
            )
            stress = np.ascontiguousarray(wave.factors @ unit_stresses)
        return StressHistory(
            stress, wave.harmonic, static, outward, energy, unit_stresses=unit_stresses
        )

    def energy_of(self, form: Array, surface: Array) -> MeanEnergy:
        """From quadratic forms (points, cases, cases), and each case's stress at the surface."""
        factors = np.vstack([self.waveform.factors, self.waveform.static])
        is_known = np.isfinite(form).all(axis=(1, 2), keepdims=True)
        scale = np.abs(factors).max(axis=0) + 1e-100  # so that cases of any size keep their digits
        values, axes = np.linalg.eigh(np.where(is_known, form, 0.0) * np.outer(scale, scale))
        roots = np.where(is_known, axes * np.sqrt(np.maximum(values, 0.0))[:, None], np.nan)
        with np.errstate(invalid="ignore"):
            return MeanEnergy(factors / scale @ roots, factors @ surface)

    @cached_property
    def rough_levels(self) -> tuple[Array, Array]:
        """At each site, about the von Mises amplitude and the trace of the mean stress."""
        amplitudes, middles = self.waveform.ranges()
        swing, mean = np.zeros((2, self.unit_stresses.shape[1]))
        with np.errstate(invalid="ignore", over="ignore"):
            for stress, amplitude, middle in zip(
                self.unit_stresses, amplitudes, middles, strict=True
            ):
                for first in range(0, len(stress), PIECE_ROWS):
                    rows = slice(first, first + PIECE_ROWS)
                    swing[rows] += amplitude * von_mises(stress[rows])
                    mean[rows] += middle * trace(stress[rows])
        return swing, mean
