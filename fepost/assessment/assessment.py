"""One `[[assess]]` of a job: a sampler, the loads and an evaluator."""

from dataclasses import dataclass, replace

import numpy as np

from fepost.assessment.samplers import AveragingSampler, Sampler
from fepost.averaging.affected_depth import affected_depth
from fepost.averaging.stress_field import StressField
from fepost.core.diagnostics import warning
from fepost.core.memory import chunk_slices
from fepost.criteria.point_results import Evaluator, PointResults
from fepost.job.schema import AssessTable
from fepost.loads.peak_stress import peak_stress
from fepost.loads.stress_history import StressHistory
from fepost.loads.superposition import Loads
from fepost.loads.unit_stresses import SampledStresses
from fepost.materials.material import Material
from fepost_readers.source import Array

MAX_POINTS_PER_CHUNK = 20_000  # a chunk should take a few seconds at the most

_THROUGH_WALL = warning(
    "averaging.through-wall",
    "the criterion is violated through the whole wall, so the affected depth is the wall's"
    " thickness.",
)


def with_peak_stress(results: PointResults, history: StressHistory) -> PointResults:
    """Add the peak stress of the history, unless a notch rule has given the corrected one."""
    if results.peak_stress is None:
        return replace(results, peak_stress=peak_stress(history))
    return results


@dataclass(frozen=True)
class Assessment:
    """Evaluates a criterion at its targets. `build_assessment` makes one from the job's keys.

    The chunks of targets may be evaluated in any order, and in any process.
    """

    table: AssessTable
    material: Material
    sampler: Sampler
    loads: Loads
    evaluator: Evaluator
    bare_evaluator: Evaluator  # the criterion without a notch rule or a count
    includes_yielding: bool  # the stress is that after yielding, by a notch rule or by the solver

    @property
    def name(self) -> str:
        return self.table.title

    @property
    def stress_field(self) -> StressField:
        return self.sampler.stress_field

    @property
    def is_counted(self) -> bool:
        return bool(self.table.rainflow and self.table.rainflow.counts)

    def __len__(self) -> int:
        return len(self.sampler.targets.node)

    def chunk_size(self) -> int:
        """Return how many targets to evaluate at once, within the memory limit."""
        limits = (self.sampler.points_per_chunk, self.evaluator.points_per_chunk)
        most = min([MAX_POINTS_PER_CHUNK, *filter(None, limits)])
        return chunk_slices(len(self), self.sampler.tensors_per_point, most)[0].stop

    def evaluate(self, targets: slice) -> PointResults:
        """Evaluate one chunk of targets."""
        unit_stresses = self.sampler.sample(targets)
        history = self.loads.superpose(unit_stresses)
        results = self.evaluator.evaluate(history)
        # The rest is what the checks need, and the map of the affected depth.
        results = with_peak_stress(results, history)
        results = replace(results, auxiliary=unit_stresses.auxiliary | results.auxiliary)
        if isinstance(self.sampler, AveragingSampler) and self.sampler.maps_depth:
            points = self.sampler.surface_points[targets]
            depth, is_through = affected_depth(self.stress_field, points, self.local_utilisation)
            results.fields["affected_depth"] = depth
            results.diagnostics.append(_THROUGH_WALL.at(is_through))
        return results

    def history_of(self, target: int) -> StressHistory:
        """Return the stress history of one target."""
        return self.loads.superpose(self.sampler.sample(slice(target, target + 1)))

    def local_utilisation(self, unit_stresses: Array, outward: Array) -> Array:
        """Return the utilisation of unit stresses (points, cases, 6) as they are, unaveraged."""
        parts = []
        for rows in chunk_slices(len(unit_stresses), self.loads.tensors_per_point):
            sampled = SampledStresses(unit_stresses[rows], self.sampler.normals(outward[rows]))
            parts.append(self.evaluator.utilisation(self.loads.superpose(sampled)))
        return np.concatenate(parts)
