"""Count a block with a strain-life criterion, after any notch rule has followed it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from fepost.core.tensors import CONTRACTION_WEIGHTS, compliance, von_mises
from fepost.criteria.point_results import Evaluator, PointDetails, PointResults
from fepost.criteria.safety_factor import solve_safety_factor
from fepost.criteria.strain_evaluator import NOT_ELASTIC, LoopValues, StrainEvaluator
from fepost.damage.counting import RainflowCycles, count_with_extremes
from fepost.damage.history_record import CountedHistory, history_record
from fepost.damage.strain_directions import counting_directions
from fepost.damage.stress_life import points_per_chunk, survival_life_factor
from fepost.job.schema import RainflowTable
from fepost.loads.duty_cycle import DutyCycle
from fepost.loads.stress_history import StressHistory
from fepost.materials.material import Material
from fepost.plasticity.correction import NOT_CONVERGED, NotchCorrection
from fepost.plasticity.history_correction import SettlingEvents
from fepost_readers.errors import InputError
from fepost_readers.source import Array

_NOMINAL_SLOPE = 5.0  # of a usual S-N curve. It turns the damage into a utilisation
_RELATIVE_COST = 50  # of one sample, against that of a stress criterion


class _Response(NamedTuple):
    """What one point goes through. The tensors are (samples, 6)."""

    stress: Array
    elastic: Array
    plastic: Array
    measures: Array  # (2, samples): the trace and the largest principal stress


class StrainDamage(Evaluator):
    """Counts the strain of each point, and sums the damage of its loops by Miner's rule.

    The life is in blocks.
    """

    def __init__(
        self,
        inner: StrainEvaluator,
        correction: NotchCorrection | None,
        keys: RainflowTable,
        material: Material,
        duty_cycle: DutyCycle,
    ) -> None:
        channels, samples = duty_cycle.channels.shape
        if keys.screen or keys.mean == "held":
            raise InputError("rainflow: screen and mean are only for stress criteria.")
        if correction and correction.balance and channels > 1:
            raise InputError(
                f"the rule {correction.rule.balance} can follow only one channel, but this block"
                f" has {channels} that are not in proportion. Use darlet."
            )
        self.points_per_chunk = points_per_chunk(_RELATIVE_COST * samples)
        self._inner = inner
        self._correction = correction
        self._duty_cycle = duty_cycle
        self._repeats = keys.residue == "repeat"
        self._events = correction and SettlingEvents(correction, duty_cycle, self._repeats)
        self._blocks = keys.blocks or inner.declared.cycles
        (curve,) = material.need("strain_life")
        self._life_factor = survival_life_factor(curve.scatter, keys.survival)
        self._compliance = compliance(*material.need("young", "poisson"))
        constants = {"blocks": self._blocks, **inner.criterion.constants}
        del constants["cycles"]
        self.criterion = replace(inner.criterion, constants=constants)

    def evaluate(self, history: StressHistory) -> PointResults:
        damage, peak_stress, peak_plastic_strain = self._assess(history)
        utilisation = self._utilisation_of(damage)
        size = history.largest_component()
        with np.errstate(divide="ignore"):
            fields = {"life": 1 / damage}
            guess = utilisation**-0.6
        factor = solve_safety_factor(
            lambda rows, factors: self.utilisation(history.take(rows).scaled(factors)),
            utilisation,
            guess,
            size,
            tolerance=1e-3,
        )
        doubts = [NOT_CONVERGED.at(np.isnan(damage) & np.isfinite(size))]
        if self._correction is None:
            doubts.append(NOT_ELASTIC.at(self._inner.should_have_yielded(history)))
        else:
            fields["plastic_strain"] = peak_plastic_strain
        return PointResults(
            utilisation * self.criterion.limit,
            utilisation,
            factor,
            normal=np.full((len(history), 3), np.nan),
            diagnostics=doubts,
            fields=fields,
            peak_stress=float(np.nan_to_num(peak_stress).max(initial=0.0)),
        )

    def utilisation(self, history: StressHistory) -> Array:
        damage, _, _ = self._assess(history)
        return self._utilisation_of(damage)

    def describe(self, history: StressHistory, values: Mapping[str, Any]) -> PointDetails:
        """Return the counted strain and the cycles of one point."""
        duty_cycle, stress, plastic = self._follow(history)
        counted = self._count(duty_cycle, stress, plastic)
        return PointDetails({"history": history_record(counted, duty_cycle)})

    def _utilisation_of(self, damage: Array) -> Array:
        return (damage * self._blocks) ** (1 / _NOMINAL_SLOPE)

    def _assess(self, history: StressHistory) -> tuple[Array, Array, Array]:
        """Return each point's damage, peak von Mises stress and peak equivalent plastic strain."""
        damage, peak_stress, peak_plastic_strain = np.full((3, len(history)), np.nan)
        for row in range(len(history)):
            duty_cycle, stress, plastic = self._follow(history.take(np.array([row])))
            if np.isfinite(stress).all():
                damage[row] = self._count(duty_cycle, stress, plastic).block_damage()
                peak_stress[row] = von_mises(stress).max()
                peak_plastic_strain[row] = 2 / 3 * von_mises(plastic).max()
        return damage, peak_stress, peak_plastic_strain

    def _follow(self, history: StressHistory) -> tuple[DutyCycle, Array, Array]:
        """Return the block, and the stress and plastic strain (samples, 6) of a single point."""
        duty_cycle = self._duty_cycle
        if history.plastic is not None:  # the solver's own frames
            rows = duty_cycle.rows
            return duty_cycle, history.stress[0, rows], history.plastic[0, rows]
        if self._events:
            return self._events.follow(history)
        elastic = duty_cycle.elastic_stress(history)
        return duty_cycle, elastic, np.zeros_like(elastic)

    def _count(self, duty_cycle: DutyCycle, stress: Array, plastic: Array) -> CountedHistory:
        """Count the strain along that direction in strain space which does the most damage."""
        elastic = stress @ self._compliance
        strain = (elastic + plastic) * np.sqrt(CONTRACTION_WEIGHTS)
        directions = counting_directions(strain, duty_cycle.last_passes)
        # Scale each direction so that its signal reads as an axial strain, positive in tension.
        sign = np.where(directions[:, :3].sum(axis=1) < 0, -1, 1)
        directions *= (sign * np.abs(directions).max(axis=1))[:, None]
        response = _Response(stress, elastic, plastic, self._stress_measures(stress))
        counts = (self._count_signal(strain @ each, duty_cycle, response) for each in directions)
        return max(counts, key=CountedHistory.block_damage)

    def _stress_measures(self, stress: Array) -> Array:
        """Return the trace and the largest principal stress (2, samples)."""
        instants = np.ascontiguousarray(stress[:, None])
        values = self._inner.loop_values(instants, instants, instants)  # the strain is not used
        return np.stack([values["mean_stress"], values["max_stress"]])

    def _count_signal(
        self, signal: Array, duty_cycle: DutyCycle, response: _Response
    ) -> CountedHistory:
        """Count one signal, and find the damage of each cycle's loop."""
        spans, weights = duty_cycle.spans(self._repeats)
        span_reversals = []
        span_counts = []
        span_loops = []
        for (start, stop, closes), weight in zip(spans, weights, strict=True):
            cycles, loops = self._measure_loops(signal, response, slice(start, stop), bool(closes))
            span_reversals.append(start + np.column_stack([cycles.starts, cycles.ends]))
            span_counts.append(weight * cycles.counts)
            span_loops.append(loops)
        loops = {name: np.concatenate([each[name] for each in span_loops]) for name in loops}
        with np.errstate(divide="ignore"):
            life = self._inner.life(loops)
        damage = 1 / np.maximum(self._life_factor * life, 1e-30)
        reversals = np.concatenate(span_reversals)
        counts = np.concatenate(span_counts)
        span_ends = np.cumsum([len(each) for each in span_counts])
        return CountedHistory("strain", "", signal, reversals, counts, damage, span_ends)

    def _measure_loops(
        self, signal: Array, response: _Response, span: slice, closes: bool
    ) -> tuple[RainflowCycles, LoopValues]:
        """Count a span, and measure the loop of each cycle.

        Its strain range is that between its reversals. Its peak and its mean stress are those of
        all its samples, and of the instant at which it closes.
        """
        cycles, extremes = count_with_extremes(signal[span], closes, response.measures[:, span])
        reversals = span.start + np.column_stack([cycles.starts, cycles.ends])
        before, after = response.stress[span.start + extremes.closing_samples.T]
        closing = before + extremes.closing_shares[:, None] * (after - before)
        # A loop's stress and strain are measured apart, so the stress may be that of any instant.
        loops = self._inner.loop_values(
            np.stack([closing, closing], axis=1),
            response.elastic[reversals],
            response.plastic[reversals],
        )
        lowest_trace = np.minimum(extremes.lows[0], loops["mean_stress"])
        highest_trace = np.maximum(extremes.highs[0], loops["mean_stress"])
        loops["mean_stress"] = 0.5 * (lowest_trace + highest_trace)
        loops["max_stress"] = np.maximum(extremes.highs[1], loops["max_stress"])
        return cycles, loops
