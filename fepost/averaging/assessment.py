"""An assessment that looks below the surface."""

from dataclasses import replace
from typing import Any

import numpy as np

from fepost.assessment import ASIDE, Assessment, Columns, Outcome, Targets, most_stressed
from fepost.averaging.adequacy import coarseness, excess_length
from fepost.averaging.affected_depth import affected_depth
from fepost.averaging.anchors import Anchors
from fepost.averaging.energy import NODAL
from fepost.averaging.methods import AlongNormal, ControlVolume, Method, method_of
from fepost.averaging.placement import Placement, place
from fepost.averaging.section import depth_profile, section
from fepost.averaging.space import Means, Space
from fepost.averaging.suitability import thin_wall, wrong_root_radius
from fepost.averaging.whole import over_line
from fepost.criteria.energy import for_averaging
from fepost.criteria.values import Evaluates, Values
from fepost.cycles import Cycles
from fepost.execution.memory import budget, chunks
from fepost.hotspots import ranked
from fepost.job.schema import Assess
from fepost.material import Material
from fepost.selection import region_nodes
from fepost_readers.source import Array

_MOST_ANCHORS = 5000  # in a chunk
_MOST_KEPT_CASES = 8
_MOST_MIRROR_DOUBTS = 3
HAS_LEFT, IS_DIRECT, _IS_THROUGH = (ASIDE + name for name in ("left", "direct", "through"))
_EVEN = 1.05  # of the whole line's utilisation: no station of an even ring is above it
_NEAR_WORST = 1.25  # of the lowest safety factor: where the mesh is checked


class AveragedAssessment(Assessment):
    def __init__(self, table: Assess, material: Material, plain: Evaluates) -> None:
        super().__init__(table, material, plain)
        material = for_averaging(material, self.evaluator.criterion)
        self._method = method_of(table.average, material) if table.average else None
        self._with_energy = self.evaluator.needs_energy and isinstance(self._method, ControlVolume)
        by_default = isinstance(self._method, AlongNormal) and self._method.maps_depth
        self._maps_depth = by_default if table.affected_depth is None else table.affected_depth
        keys = table.average or {}
        if keys.get("root_radius") and "opening_angle" not in keys:
            self._notes.append("opening_angle is not given, so the notch is taken as a U.")

    def _locate(self, space: Space) -> None:
        self._placement = place(space, self.table, self._method)
        anchors, method = self._placement.anchors, self._method
        positions = anchors.position if self.table.at else space.mesh.points[anchors.node]
        self._targets = Targets(anchors.node, anchors.entry, positions)
        if self.table.region and not self.table.at and isinstance(method, AlongNormal):
            covered = region_nodes(space.mesh, space.surface, self.table.region).sum()
            if inner := covered - len(np.unique(anchors.node)):
                self._notes.append(f"{inner:,} nodes of the region have no normal for a path.")
        if (self.table.average or {}).get("length_iii") and not space.is_mode_iii.any():
            self._notes.append("length_iii is not used, as no load has mode = 3.")

    def _averaged(self, anchors: Anchors, shapes: Array | None, method: Method | None) -> Means:
        if shapes is not None:
            return self._space.within(anchors, shapes, self._with_energy)
        if isinstance(method, AlongNormal):
            return self._space.along(anchors, method)
        return Means(self._space.on_surface(anchors))

    def _means(self, placement: Placement, part: slice) -> Means:
        space, anchors = self._space, placement.anchors[part]
        if placement.whole:
            stations = self._means(placement.whole, slice(0, len(placement.whole.anchors)))
            return over_line(stations, placement.whole, placement)[np.arange(part.start, part.stop)]
        key = (
            self._method,
            self.table.at,
            self.table.region,
            self._with_energy,
            part.start,
            part.stop,
        )
        if key in space.known:
            return space.known[key]
        shapes = None if placement.shapes is None else placement.shapes[part]
        means = self._averaged(anchors, shapes, self._method)
        if len(space.loading.basis) <= _MOST_KEPT_CASES and budget().claim(3 * means.stress.nbytes):
            space.known[key] = means
        return means

    def _most_at_once(self) -> int:
        return min(super()._most_at_once(), _MOST_ANCHORS)

    def _tensors_a_point(self) -> int:
        """An energy also has a number for each two cases, and for each step and case."""
        plain, cases = super()._tensors_a_point(), len(self._space.loading.waveform.cases)
        return plain + self._with_energy * plain * cases // 6

    def chunk(self, rows: slice) -> Values:
        means, anchors = self._means(self._placement, rows), self._placement.anchors[rows]
        values, none = self._evaluate(self._cycles(means, anchors)), np.zeros(len(anchors), bool)
        masks = {HAS_LEFT: means.has_left, IS_DIRECT: means.is_direct}
        more = {name: none if mask is None else mask for name, mask in masks.items()}
        if self._maps_depth:
            depth = affected_depth(self._space, anchors, self._local)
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

    def _cycles(self, means: Means, anchors: Anchors) -> Cycles:
        loading, energy = self._space.loading, None
        if means.form is not None:
            energy = loading.energy_of(means.form, self._space.on_surface(anchors))
        cycles = loading.cycles_of(means.stress, self._outward(anchors.outward), energy)
        return replace(cycles, sites=anchors.node)

    def _cycles_of_target(self, row: int) -> Cycles:
        part = slice(row, row + 1)
        return self._cycles(self._means(self._placement, part), self._placement.anchors[part])

    def thinnest_wall(self) -> float:
        """Under its anchors, in mm."""
        anchors, diagonal = self._placement.anchors, self._space.body.diagonal
        walls = self._space.below(anchors, np.full((len(anchors), 1), diagonal))[1]
        return float(min(walls.min(), diagonal))

    def cycles_by_length(self, key: str, lengths: list[float], by_mode: bool) -> Cycles:
        """With each of ``lengths`` as that key of its average, and for each anchor in turn.

        ``by_mode`` pairs each length of mode I with each of mode III.
        """
        space, anchors, found = self._space, self._placement.anchors, []
        for length in lengths:
            method = method_of((self.table.average or {}) | {key: length}, space.material)
            is_path = isinstance(method, AlongNormal)
            there = self._placement if is_path else place(space, self.table, method)
            found.append(self._averaged(there.anchors, there.shapes, method))
        stress = np.array([each.stress for each in found])
        if by_mode:
            stress = np.where(space.is_mode_iii[:, None], stress[None], stress[:, None])
        stress = stress.reshape(-1, *stress.shape[-2:])
        forms = [each.form for each in found if each.form is not None]
        means = Means(stress, np.concatenate(forms) if forms else None)
        return self._cycles(means, anchors[np.arange(len(stress)) % len(anchors)])

    def portrait(self, row: int) -> dict[str, Any]:
        anchor, method = self._placement.anchors[row : row + 1], self._method
        profile = depth_profile(self._space, anchor, method, self._depths[row], self._local)
        return super().portrait(row) | {"profile": profile, "reach": method and method.reach}

    def doubts_at(self, factor: float) -> list[str]:
        doubts, worst = super().doubts_at(factor), self._worst
        if self._method and not self._has_left[worst]:
            doubts += thin_wall(
                self._space, self._placement.anchors[worst : worst + 1], self._method
            )
        return doubts

    def _check_scope(self, values: dict[str, Array], outcome: Outcome) -> None:
        """What the means may hide: a worse place, a thin wall, or one side of a ring."""
        space, method, anchors = self._space, self._method, self._placement.anchors
        swing, mean = (anchors.weights @ level for level in space.loading.rough_levels)
        rows = most_stressed(swing, mean)
        hot = anchors[rows]
        local = self.evaluator(self._cycles(Means(space.on_surface(hot)), hot)).safety_factor
        order = np.argsort(local)
        volume = method if isinstance(method, ControlVolume) else None
        if not self.table.at and not (volume and volume.line):
            scope = "the notch lines" if volume and volume.shape == "tube" else "the free surface"
            advice = 'Assess it with at, or with a circle or sphere and region = "all".'
            self._try_others(outcome, local[order[0]], scope, advice)
        if volume and volume.root_radius:
            outcome.doubts += wrong_root_radius(space, hot[order[:1]], volume)
        if method:
            failing = order[(local[order] < 1.0) & ~self._has_left[rows[order]]]
            outcome.doubts += thin_wall(space, hot[failing], method)
        if stations := self._placement.whole:
            means = self._means(stations, slice(0, len(stations.anchors)))
            highest = np.nanmax(self.evaluator.utilisation(self._cycles(means, stations.anchors)))
            if highest > _EVEN * np.nanmax(values["utilisation"]):
                (outcome.doubts if highest >= 1.0 else outcome.warnings).append(
                    f"the load varies along the notch, and its worst station has a utilisation of"
                    f" {highest:.3g}. The mean over the whole hides that: leave out whole."
                )

    def _local(self, basis: Array, outward: Array) -> Array:
        loading = self._space.loading
        parts = (
            loading.cycles_of(basis[p], self._outward(outward[p]))
            for p in chunks(len(basis), loading.tensors_a_point)
        )
        return np.concatenate([self.evaluator.utilisation(cycles) for cycles in parts])

    def _finish(self, values: dict[str, Array], outcome: Outcome) -> None:
        space, placement = self._space, self._placement
        order = ranked(values["safety_factor"], values["utilisation"])
        if not space.is_specimen:
            outcome.doubts += space.mirrors.doubts[:_MOST_MIRROR_DOUBTS]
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
            if space.undisturbed:
                gaps = np.abs(placement.anchors.position[hot] - space.undisturbed).max(axis=1)
                hot = hot[gaps > 0.01 * space.body.diagonal]
            is_nodal = self._with_energy & ~self._is_direct[hot]
            warnings, doubts = coarseness(space.body, placement, self._method, hot, is_nodal)
            if not space.is_specimen:
                warnings += excess_length(space.body, placement, self._method, order[0])
            outcome.warnings += warnings
            outcome.doubts += doubts
        self._check_scope(values, outcome)
        if self._maps_depth:
            outcome.details["max_affected_depth"] = float(self._depths.max())
        self._add_section(order[0], self._depths[order[0]], outcome)

    def _add_section(self, worst: int, depth: float, outcome: Outcome) -> None:
        anchors, shapes = self._placement.anchors, self._placement.shapes
        shape = None if shapes is None else shapes[worst]
        outcome.details["section"], outcome.fields["unaveraged"] = section(
            self._space, anchors[np.array([worst])], shape, self._method, depth, self._local
        )

    def _describe(self, worst: int, outcome: Outcome) -> dict[str, Any]:
        record = {
            key: np.asarray(value).tolist() for key, value in (self.table.average or {}).items()
        }
        if isinstance(self._method, AlongNormal):
            record["paths_leaving"] = int(self._has_left.sum())
        if self._has_left.any():
            node = self._space.mesh.node_ids[self._placement.anchors.node[self._has_left.argmax()]]
            outcome.warnings.append(
                f"at {self._has_left.sum():,} of {len(self._has_left):,} points, such as node"
                f" {node}, the path leaves the part through a thin wall or an edge. The stress at"
                " the surface is assessed there."
                + " That includes the worst point."
                * bool(self._has_left[worst])
            )
        return record | (self._energy_record(worst, outcome) if self._with_energy else {})

    def _energy_record(self, worst: int, outcome: Outcome) -> dict[str, Any]:
        energy = self._space.energy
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
