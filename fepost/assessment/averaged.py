"""An assessment that looks below the surface."""

from dataclasses import replace
from typing import Any

import numpy as np

from fepost.assessment.assessment import (
    ASIDE,
    Assessment,
    AssessmentResult,
    Columns,
    Targets,
    most_stressed,
)
from fepost.assessment.hotspots import ranked
from fepost.averaging.adequacy import coarseness, excess_length
from fepost.averaging.affected_depth import affected_depth
from fepost.averaging.energy import NODAL
from fepost.averaging.methods import AlongNormal, ControlVolume, Method, method_of
from fepost.averaging.placement import Placement, place
from fepost.averaging.section import depth_profile, section
from fepost.averaging.stress_field import AveragedStress, StressField
from fepost.averaging.suitability import thin_wall, wrong_root_radius
from fepost.averaging.surface_points import SurfacePoints
from fepost.averaging.whole import over_line
from fepost.core.memory import budget, chunk_slices
from fepost.criteria.energy import for_averaging
from fepost.criteria.point_results import Evaluator, PointResults
from fepost.job.schema import Assess
from fepost.loads.stress_history import StressHistory
from fepost.materials.material import Material
from fepost.model.selection import region_nodes
from fepost_readers.source import Array

_MOST_ANCHORS = 5000  # in a chunk
_MOST_KEPT_CASES = 8
_MOST_MIRROR_DOUBTS = 3
HAS_LEFT, IS_DIRECT, _IS_THROUGH = (ASIDE + name for name in ("left", "direct", "through"))
_EVEN = 1.05  # of the whole line's utilisation: no station of an even ring is above it
_NEAR_WORST = 1.25  # of the lowest safety factor: where the mesh is checked


class AveragedAssessment(Assessment):
    def __init__(self, table: Assess, material: Material, plain: Evaluator) -> None:
        super().__init__(table, material, plain)
        material = for_averaging(material, self.evaluator.criterion)
        self._method = method_of(table.average, material) if table.average else None
        self._with_energy = self.evaluator.needs_energy and isinstance(self._method, ControlVolume)
        by_default = isinstance(self._method, AlongNormal) and self._method.maps_depth
        self._maps_depth = by_default if table.affected_depth is None else table.affected_depth
        keys = table.average or {}
        if keys.get("root_radius") and "opening_angle" not in keys:
            self._notes.append("opening_angle is not given, so the notch is taken as a U.")

    def _locate(self, stress_field: StressField) -> None:
        self._placement = place(stress_field, self.table, self._method)
        surface_points, method = self._placement.surface_points, self._method
        positions = (
            surface_points.position
            if self.table.at
            else stress_field.mesh.points[surface_points.node]
        )
        self._targets = Targets(surface_points.node, surface_points.entry, positions)
        if self.table.region and not self.table.at and isinstance(method, AlongNormal):
            covered = region_nodes(stress_field.mesh, stress_field.surface, self.table.region).sum()
            if inner := covered - len(np.unique(surface_points.node)):
                self._notes.append(f"{inner:,} nodes of the region have no normal for a path.")
        if (self.table.average or {}).get("length_iii") and not stress_field.is_mode_iii.any():
            self._notes.append("length_iii is not used, as no load has mode = 3.")

    def _averaged(
        self, surface_points: SurfacePoints, shapes: Array | None, method: Method | None
    ) -> AveragedStress:
        if shapes is not None:
            return self._stress_field.within(surface_points, shapes, self._with_energy)
        if isinstance(method, AlongNormal):
            return self._stress_field.along(surface_points, method)
        return AveragedStress(self._stress_field.on_surface(surface_points))

    def _means(self, placement: Placement, part: slice) -> AveragedStress:
        stress_field, surface_points = self._stress_field, placement.surface_points[part]
        if placement.whole:
            stations = self._means(placement.whole, slice(0, len(placement.whole.surface_points)))
            return over_line(stations, placement.whole, placement)[np.arange(part.start, part.stop)]
        key = (
            self._method,
            self.table.at,
            self.table.region,
            self._with_energy,
            part.start,
            part.stop,
        )
        if key in stress_field.known:
            return stress_field.known[key]
        shapes = None if placement.shapes is None else placement.shapes[part]
        means = self._averaged(surface_points, shapes, self._method)
        if len(stress_field.loading.unit_stresses) <= _MOST_KEPT_CASES and budget().claim(
            3 * means.stress.nbytes
        ):
            stress_field.known[key] = means
        return means

    def _most_at_once(self) -> int:
        return min(super()._most_at_once(), _MOST_ANCHORS)

    def _tensors_a_point(self) -> int:
        """An energy also has a number for each two cases, and for each step and case."""
        plain, cases = super()._tensors_a_point(), len(self._stress_field.loading.waveform.cases)
        return plain + self._with_energy * plain * cases // 6

    def chunk(self, rows: slice) -> PointResults:
        means, surface_points = (
            self._means(self._placement, rows),
            self._placement.surface_points[rows],
        )
        values, none = (
            self._evaluate(self._cycles(means, surface_points)),
            np.zeros(len(surface_points), bool),
        )
        masks = {HAS_LEFT: means.has_left, IS_DIRECT: means.is_direct}
        more = {name: none if mask is None else mask for name, mask in masks.items()}
        if self._maps_depth:
            depth = affected_depth(self._stress_field, surface_points, self._local)
            more["affected_depth"], more[_IS_THROUGH] = depth
        return replace(values, more=values.more | more)

    def _take_aside(self, columns: Columns) -> None:
        self._has_left, self._is_direct = columns[HAS_LEFT], columns[IS_DIRECT]
        self._depths = np.nan_to_num(columns.get("affected_depth", np.zeros(len(self))))
        if (is_through := columns.get(_IS_THROUGH, np.zeros(0))).any():
            self._notes.append(
                f"at {is_through.sum():,} of {len(is_through):,} points the criterion is violated"
                " through the whole wall, so the affected depth is the wall's."
            )

    def _cycles(self, means: AveragedStress, surface_points: SurfacePoints) -> StressHistory:
        loading, energy = self._stress_field.loading, None
        if means.form is not None:
            energy = loading.energy_of(means.form, self._stress_field.on_surface(surface_points))
        cycles = loading.cycles_of(means.stress, self._outward(surface_points.outward), energy)
        return replace(cycles, sites=surface_points.node)

    def _cycles_of_target(self, row: int) -> StressHistory:
        part = slice(row, row + 1)
        return self._cycles(
            self._means(self._placement, part), self._placement.surface_points[part]
        )

    def thinnest_wall(self) -> float:
        """Under its anchors, in mm."""
        surface_points, diagonal = (
            self._placement.surface_points,
            self._stress_field.continuum.diagonal,
        )
        walls = self._stress_field.below(
            surface_points, np.full((len(surface_points), 1), diagonal)
        )[1]
        return float(min(walls.min(), diagonal))

    def cycles_by_length(self, key: str, lengths: list[float], by_mode: bool) -> StressHistory:
        """With each of ``lengths`` as that key of its average, and for each anchor in turn.

        ``by_mode`` pairs each length of mode I with each of mode III.
        """
        stress_field, surface_points, found = self._stress_field, self._placement.surface_points, []
        for length in lengths:
            method = method_of((self.table.average or {}) | {key: length}, stress_field.material)
            is_path = isinstance(method, AlongNormal)
            there = self._placement if is_path else place(stress_field, self.table, method)
            found.append(self._averaged(there.surface_points, there.shapes, method))
        stress = np.array([each.stress for each in found])
        if by_mode:
            stress = np.where(stress_field.is_mode_iii[:, None], stress[None], stress[:, None])
        stress = stress.reshape(-1, *stress.shape[-2:])
        forms = [each.form for each in found if each.form is not None]
        means = AveragedStress(stress, np.concatenate(forms) if forms else None)
        return self._cycles(means, surface_points[np.arange(len(stress)) % len(surface_points)])

    def hotspot_details(self, row: int) -> dict[str, Any]:
        surface_point, method = self._placement.surface_points[row : row + 1], self._method
        profile = depth_profile(
            self._stress_field, surface_point, method, self._depths[row], self._local
        )
        return super().hotspot_details(row) | {"profile": profile, "reach": method and method.reach}

    def doubts_at(self, factor: float) -> list[str]:
        doubts, worst = super().doubts_at(factor), self._worst
        if self._method and not self._has_left[worst]:
            doubts += thin_wall(
                self._stress_field, self._placement.surface_points[worst : worst + 1], self._method
            )
        return doubts

    def _check_scope(self, values: dict[str, Array], outcome: AssessmentResult) -> None:
        """What the means may hide: a worse place, a thin wall, or one side of a ring."""
        stress_field, method, surface_points = (
            self._stress_field,
            self._method,
            self._placement.surface_points,
        )
        swing, mean = (
            surface_points.weights @ level for level in stress_field.loading.rough_levels
        )
        rows = most_stressed(swing, mean)
        hot = surface_points[rows]
        local = self.evaluator(
            self._cycles(AveragedStress(stress_field.on_surface(hot)), hot)
        ).safety_factor
        order = np.argsort(local)
        volume = method if isinstance(method, ControlVolume) else None
        if not self.table.at and not (volume and volume.line):
            scope = "the notch lines" if volume and volume.shape == "tube" else "the free surface"
            advice = 'Assess it with at, or with a circle or sphere and region = "all".'
            self._try_others(outcome, local[order[0]], scope, advice)
        if volume and volume.root_radius:
            outcome.doubts += wrong_root_radius(stress_field, hot[order[:1]], volume)
        if method:
            failing = order[(local[order] < 1.0) & ~self._has_left[rows[order]]]
            outcome.doubts += thin_wall(stress_field, hot[failing], method)
        if stations := self._placement.whole:
            means = self._means(stations, slice(0, len(stations.surface_points)))
            highest = np.nanmax(
                self.evaluator.utilisation(self._cycles(means, stations.surface_points))
            )
            if highest > _EVEN * np.nanmax(values["utilisation"]):
                (outcome.doubts if highest >= 1.0 else outcome.warnings).append(
                    f"the load varies along the notch, and its worst station has a utilisation of"
                    f" {highest:.3g}. The mean over the whole hides that: leave out whole."
                )

    def _local(self, unit_stresses: Array, outward: Array) -> Array:
        loading = self._stress_field.loading
        parts = (
            loading.cycles_of(unit_stresses[p], self._outward(outward[p]))
            for p in chunk_slices(len(unit_stresses), loading.tensors_a_point)
        )
        return np.concatenate([self.evaluator.utilisation(cycles) for cycles in parts])

    def _finish(self, values: dict[str, Array], outcome: AssessmentResult) -> None:
        stress_field, placement = self._stress_field, self._placement
        order = ranked(values["safety_factor"], values["utilisation"])
        if not stress_field.is_specimen:
            outcome.doubts += stress_field.symmetry_planes.doubts[:_MOST_MIRROR_DOUBTS]
        if placement.left_out:
            outcome.doubts.append(
                f"{placement.left_out:,} nodes are not assessed: they belong to shells, or have"
                " no normal."
            )
        if self._method:
            outcome.details["average"] = self._describe(order[0], outcome)
            hot = order[
                values["safety_factor"][order] <= _NEAR_WORST * values["safety_factor"][order[0]]
            ]
            if stress_field.undisturbed:
                gaps = np.abs(
                    placement.surface_points.position[hot] - stress_field.undisturbed
                ).max(axis=1)
                hot = hot[gaps > 0.01 * stress_field.continuum.diagonal]
            is_nodal = self._with_energy & ~self._is_direct[hot]
            warnings, doubts = coarseness(
                stress_field.continuum, placement, self._method, hot, is_nodal
            )
            if not stress_field.is_specimen:
                warnings += excess_length(stress_field.continuum, placement, self._method, order[0])
            outcome.warnings += warnings
            outcome.doubts += doubts
        self._check_scope(values, outcome)
        if self._maps_depth:
            outcome.details["max_affected_depth"] = float(self._depths.max())
        self._add_section(order[0], self._depths[order[0]], outcome)

    def _add_section(self, worst: int, depth: float, outcome: AssessmentResult) -> None:
        surface_points, shapes = self._placement.surface_points, self._placement.shapes
        shape = None if shapes is None else shapes[worst]
        outcome.details["section"], outcome.fields["unaveraged"] = section(
            self._stress_field,
            surface_points[np.array([worst])],
            shape,
            self._method,
            depth,
            self._local,
        )

    def _describe(self, worst: int, outcome: AssessmentResult) -> dict[str, Any]:
        record = {
            key: np.asarray(value).tolist() for key, value in (self.table.average or {}).items()
        }
        if isinstance(self._method, AlongNormal):
            record["paths_leaving"] = int(self._has_left.sum())
        if self._has_left.any():
            node = self._stress_field.mesh.node_ids[
                self._placement.surface_points.node[self._has_left.argmax()]
            ]
            outcome.warnings.append(
                f"at {self._has_left.sum():,} of {len(self._has_left):,} points, such as node"
                f" {node}, the path leaves the part through a thin wall or an edge. The stress at"
                " the surface is assessed there."
                + " That includes the worst point."
                * bool(self._has_left[worst])
            )
        return record | (self._energy_record(worst, outcome) if self._with_energy else {})

    def _energy_record(self, worst: int, outcome: AssessmentResult) -> dict[str, Any]:
        energy = self._stress_field.energy
        outcome.warnings += energy.notes
        if energy.source != NODAL and not self._is_direct[worst]:
            outcome.warnings.append(
                "at the worst point the displacements have too few digits, or disagree with the"
                " stress, so the energy comes from nodal stress."
            )
        return {
            "energy_from": energy.source if self._is_direct[worst] else NODAL,
            "points_from_nodal_stress": int((~self._is_direct).sum()),
        }
