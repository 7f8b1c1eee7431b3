"""One ``[[assess]]`` of a job: a criterion on the nodes that it covers."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from fepost.assessment.evaluation import corrected, join
from fepost.assessment.hotspots import MOST_SPOTS, distinct_spots, first_ranked, ranked
from fepost.assessment.yielding import Yielding
from fepost.averaging.stress_field import StressField
from fepost.core.formatting import life_text, place_text
from fepost.core.memory import chunk_slices
from fepost.criteria.point_results import Evaluator, PointResults
from fepost.criteria.sn_life import LOW_CYCLE, TOO_SHORT
from fepost.criteria.strain import StrainEvaluator
from fepost.damage.evaluators import Counting, attach, counting, inner_cycles
from fepost.damage.rainflow_matrix import history_record
from fepost.job.schema import Assess
from fepost.loads.peak_stress import overload, peak_stress
from fepost.loads.stress_history import StressHistory, cycle_record
from fepost.materials.material import Material
from fepost.model.selection import nearest_nodes, region_nodes
from fepost.model.stress_points import worst_of_each
from fepost_readers.errors import InputError
from fepost_readers.source import Array, Mesh

FIELDS = ("utilisation", "safety_factor", "equivalent", "life", "damage", "normal")
MOST_AT_ONCE = 20_000  # points: a chunk should take a few seconds at the most
_COUNTED_AT_ONCE, _FEWEST_COUNTED = 2e7, 64  # points times samples; and points
ASIDE = "_"
"""Begins the names of a chunk's columns that are for the assessment's own use, and no fields."""
_PROBES = 500
_SHORTER = 0.8

Columns = dict[str, Array]


class Targets(NamedTuple):
    """The places at which the criterion is evaluated. An entry takes the worst of its own."""

    node: Array  # rows
    entry: Array  # the node, or the place in ``at``
    position: Array


@dataclass
class AssessmentResult:
    fields: Columns  # over all nodes, NaN where not assessed
    entries: Columns  # the same for each entry, with its node's row and its position
    spots: Array  # rows of the entries, worst first
    spot_targets: Array  # the same as rows of the targets
    warnings: list[str]
    doubts: list[str] = field(default_factory=list)  # warnings that rule out "safe"
    details: dict[str, Any] = field(default_factory=dict)  # for the summary


def _rows(column: Array, rows: Array) -> Array:
    """Without a copy, if those are all its rows in order."""
    return column if len(rows) == len(column) and (rows[1:] > rows[:-1]).all() else column[rows]


def _spread(column: Array, nodes: Array, mesh: Mesh) -> Array:
    """Over all nodes. ``nodes`` rise."""
    if len(nodes) == len(mesh.points):
        return column.astype(float, copy=False)
    whole = np.full((len(mesh.points), *column.shape[1:]), np.nan)
    whole[nodes] = column
    return whole


class Assessment:
    """Checks its keys when it is made, so that a slip shows before the long work begins.

    That work is `chunk`, which may be done in any order and in any process. `conclude` joins it.
    """

    def __init__(self, table: Assess, material: Material, plain: Evaluator) -> None:
        """``plain`` is its criterion, before any count or notch rule."""
        self.table, self._material, self.plain = table, material, plain
        self._counter: Counting | None = None
        if table.rainflow and table.rainflow.counts:
            self._counter = counting(plain, table, table.rainflow, material)
        self.evaluator: Evaluator = self._counter or corrected(plain, table.plasticity, material)
        self._counts_strain = isinstance(plain, StrainEvaluator)
        correction = getattr(self.evaluator, "correction", None)
        self._yielding = Yielding(correction, self._counts_strain, material)
        self._notes: list[str] = []
        if self.evaluator.needs_energy and not table.average:
            self._notes.append("it has no average, so the energy is that at the nodes.")
        self._peak = 0.0  # von Mises stress

    def place(self, stress_field: StressField) -> None:
        self._stress_field = self._yielding.space_for(stress_field)
        if self._counter:
            attach(self._counter, stress_field.loading)
        self._inner_cycles = inner_cycles(
            self.plain, self.table, self._material, stress_field.loading
        )
        self._locate(self._stress_field)

    def _locate(self, stress_field: StressField) -> None:
        nodes = stress_field.loading.model.stress_points.nodes
        if self.table.at is None:
            self._sites = np.flatnonzero(
                region_nodes(stress_field.mesh, stress_field.surface, self.table.region)[nodes]
            )
            entry = nodes[self._sites]
        else:
            found = [
                np.flatnonzero(nodes == n)
                for n in nearest_nodes(stress_field.mesh, self.table.at, self._notes)
            ]
            self._sites = np.concatenate(found)
            entry = np.repeat(np.arange(len(found)), [len(each) for each in found])
        self._targets = Targets(
            nodes[self._sites], entry, stress_field.mesh.points[nodes[self._sites]]
        )

    def __len__(self) -> int:
        return len(self._targets.node)

    def _most_at_once(self) -> int:
        if not self._counter:
            return MOST_AT_ONCE
        samples = self._counter.block.channels.shape[1] * (50 if self._counts_strain else 1)
        return int(np.clip(_COUNTED_AT_ONCE / samples, _FEWEST_COUNTED, MOST_AT_ONCE))

    def _tensors_a_point(self) -> int:
        return self._stress_field.loading.tensors_a_point

    def chunk_size(self) -> int:
        return chunk_slices(len(self), self._tensors_a_point(), self._most_at_once())[0].stop

    def chunk(self, rows: slice) -> PointResults:
        return self._evaluate(self._cycles_at(self._sites[rows]))

    def conclude(self, parts: Iterable[PointResults]) -> AssessmentResult:
        result = join(self._noting_peaks(parts), self.evaluator.criterion, self._material)
        if np.isnan(result.safety_factor).all():
            raise InputError("none of its nodes has a result: their stress is missing.")
        values = {
            name: getattr(result, name) for name in FIELDS if getattr(result, name) is not None
        }
        values |= {k: v for k, v in result.fields.items() if not k.startswith(ASIDE)}
        self._take_aside(result.fields)
        outcome = self._gathered(values, [*self._notes, *result.warnings])
        outcome.doubts += result.doubts
        if np.nanmin(result.safety_factor) >= 1.0 and not self.evaluator.criterion.static:
            warnings, doubts = overload(self._peak, self._material)
            outcome.warnings += [] if self._knows_yielding else warnings
            outcome.doubts += doubts
        if hidden := ((result.safety_factor < 1.0) & (result.utilisation < 1.0 - 1e-6)).sum():
            outcome.warnings.append(
                f"{hidden:,} points fail under a lower load, or under the static loads alone. The"
                " utilisation does not show that: see the field safety_factor."
            )
        self._finish(values, outcome)
        self._worst = first_ranked(values["safety_factor"], values["utilisation"])
        self._add_worst_point(self._worst, values, outcome)
        if "life" in values:
            outcome.warnings += self._about_life(outcome.entries, outcome.spots[0])
        return outcome

    def doubts_at(self, factor: float) -> list[str]:
        """About the worst point of the run, under loads that are ``factor`` times as large."""
        if self._knows_yielding or self.evaluator.criterion.static:
            return []
        cycles = self._cycles_of_target(self._worst).scaled(np.array([factor]))
        return overload(peak_stress(cycles), self._material)[1]

    @property
    def _knows_yielding(self) -> bool:
        return self._yielding.is_known

    def _add_worst_point(self, worst: int, values: Columns, outcome: AssessmentResult) -> None:
        """``worst`` is a row of the targets."""
        if self._counter:
            counted = self._counter.counted(self._cycles_of_target(worst))
            outcome.details["history"] = history_record(counted, self._counter.block)
            outcome.warnings += counted.warnings
        elif self._knows_yielding:
            outcome.details |= self._yielding.details(self._cycles_of_target(worst))
        if self.table.plasticity:
            nodes, factors = (outcome.entries[k][outcome.spots] for k in ("node", "safety_factor"))
            warnings, doubts = self._yielding.unconfined(self._stress_field, nodes, factors[0])
            outcome.warnings += warnings
            outcome.doubts += doubts

    def hotspot_details(self, row: int) -> dict[str, Any]:
        """What the report shows of one target."""
        one = self._cycles_of_target(row)
        if self._counter:
            return {"history": history_record(self._counter.counted(one), self._counter.block)}
        loop = self._yielding.details(one).get("loop") if self._knows_yielding else None
        return {"cycle": cycle_record(one), "loop": loop}

    def _about_life(self, entries: Columns, worst: int) -> Iterator[str]:
        life, loading = entries["life"][worst], self._stress_field.loading
        is_solved = self._knows_yielding and not self.table.plasticity
        if loading.steps > 3 and not (self._counter or self._inner_cycles or is_solved):
            yield "life counts the whole cycle once. Smaller cycles within it add no damage."
        if life < LOW_CYCLE and not self._counts_strain and not self._counter:
            yield TOO_SHORT
        if (shortest := np.nanmin(entries["life"])) < _SHORTER * life:
            node = self._stress_field.mesh.node_ids[entries["node"][np.nanargmin(entries["life"])]]
            yield f"node {node} has a higher safety factor, but a life of {life_text(shortest)}."
        if "cycles_to_stable" in entries and entries["cycles_to_stable"][worst] > life > 1.0:
            yield (
                f"the worst point's loop takes {entries['cycles_to_stable'][worst]:,.0f} cycles to"
                " become stable, which is more than its life on that loop."
            )

    def _gathered(self, values: Columns, warnings: list[str]) -> AssessmentResult:
        mesh, (node, entry, position) = self._stress_field.mesh, self._targets
        severity = -values["safety_factor"], values["utilisation"]
        of_nodes, of_entries = (worst_of_each(owner, *severity) for owner in (node, entry))
        fields = {k: _spread(_rows(v, of_nodes), node[of_nodes], mesh) for k, v in values.items()}
        columns = {**values, "node": node, "position": position}
        entries = {name: _rows(column, of_entries) for name, column in columns.items()}
        if self.table.at:
            spots = ranked(entries["safety_factor"], entries["utilisation"])[:MOST_SPOTS]
        else:
            peaks = distinct_spots(mesh, fields["safety_factor"], fields["utilisation"])
            spots = np.searchsorted(entries["node"], peaks)
        return AssessmentResult(fields, entries, spots, of_entries[spots], warnings)

    def _outward(self, normals: Array) -> Array | None:
        """None for a sheet in plane stress, whose free surface is the x-y plane."""
        return None if self._stress_field.is_plane_stress else normals

    def _evaluate(self, cycles: StressHistory) -> PointResults:
        values = self.evaluator(cycles)
        if self._inner_cycles:
            values = self._inner_cycles.shortening(values, cycles)
        return replace(values, peak=peak_stress(cycles)) if values.peak is None else values

    def _noting_peaks(self, parts: Iterable[PointResults]) -> Iterator[PointResults]:
        for values in parts:
            self._peak = max(self._peak, values.peak or 0.0)
            yield values

    def _cycles_at(self, sites: Array) -> StressHistory:
        loading = self._stress_field.loading
        outward = self._outward(
            self._stress_field.surface.normals[loading.model.stress_points.nodes[sites]]
        )
        return replace(loading.cycles_of(loading.at_sites(sites), outward), sites=sites)

    def _cycles_of_target(self, row: int) -> StressHistory:
        return self._cycles_at(self._sites[[row]])

    def _take_aside(self, columns: Columns) -> None:
        """Only an averaged assessment has such columns."""

    def _finish(self, values: Columns, outcome: AssessmentResult) -> None:
        if not self.table.at and not self.table.region:
            advice = 'To map the inside too, set region = "all".'
            self._try_others(
                outcome, np.nanmin(values["safety_factor"]), "the free surface", advice
            )

    def _try_others(self, outcome: AssessmentResult, least: float, scope: str, advice: str) -> None:
        """Try the most stressed nodes that were left out, for a safety factor below ``least``."""
        mesh, loading = self._stress_field.mesh, self._stress_field.loading
        nodes, others = (
            loading.model.stress_points.nodes,
            region_nodes(mesh, self._stress_field.surface, self.table.region or "all"),
        )
        others[self._targets.node] = False
        sites = np.flatnonzero(others[nodes])
        if unknown := np.isnan(loading.rough_levels[0][sites]).sum():
            outcome.warnings.append(f"{unknown:,} nodes off {scope} have no stress to try.")
        sites = sites[most_stressed(*(level[sites] for level in loading.rough_levels))]
        spans = chunk_slices(len(sites), loading.tensors_a_point)
        parts = self._noting_peaks(self._evaluate(self._cycles_at(sites[p])) for p in spans)
        factor = np.concatenate([part.safety_factor for part in parts])
        if not (factor < max(0.98 * least, 1.0 if least >= 1.0 else 0.0)).any():
            return
        node, lowest = nodes[sites[np.nanargmin(factor)]], np.nanmin(factor)
        (outcome.doubts if lowest < 1.0 else outcome.warnings).append(
            f"node {mesh.node_ids[node]} at {place_text(mesh.points[node])}, off {scope}, has a"
            f" lower local safety factor ({lowest:.3g}) than any on it. {advice}"
        )


def most_stressed(swing: Array, mean: Array) -> Array:
    """A few hundred rows, by the amplitude with and without a share of the mean."""
    if len(swing) <= _PROBES:
        return np.arange(len(swing))
    levels = (np.nan_to_num(swing + share * mean, copy=False) for share in (0.0, 0.4))
    return np.unique([np.argpartition(-level, _PROBES)[:_PROBES] for level in levels])
