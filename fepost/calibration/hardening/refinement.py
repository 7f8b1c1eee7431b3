"""Refine the law of a load-unload test by least squares on the whole record, with pairs tied."""

from dataclasses import replace

import numpy as np

from fepost.calibration.fit_result import Constant, fitted_constant
from fepost.calibration.hardening.paired_law import Layout, PairedLaw
from fepost.calibration.hardening.parameters import ParameterSpace
from fepost.calibration.hardening.records import StressStrainRecord, noise_deviation
from fepost.calibration.hardening.saturation import SaturatingTerm
from fepost.calibration.hardening.search import RecordSearch, data_scales, solve
from fepost.calibration.hardening.weights import reversal_weighting
from fepost_readers.source import Array

# For each start: the fastest rates of the tensile terms and of the pairs, times the plastic range.
_START_RATES = (12, 3), (3, 12), (40, 10), (10, 40)
_RATE_SPACING = 5  # the ratio of one term's rate to the next of its kind
_OTHER_LAYOUT_STARTS = 2
_OTHER_LAYOUT_COST = 0.7  # it is taken if its squared misfit is below this share of the first's
_ROWS_PER_BRANCH = 25  # reverse flow is a small part of an unloading, and must not be missed


class RefinedLaw:
    """The law that follows the record best, for any threshold.

    The constructor fits the law without a threshold, and chooses the layout. The law for a
    threshold is fitted from there when it is first asked for.
    """

    def __init__(self, record: StressStrainRecord, sequential: PairedLaw) -> None:
        self._sequential = sequential
        self._scales = data_scales([record], sequential.young.value)
        self._search = RecordSearch([record], _ROWS_PER_BRANCH)
        self._hardening = max(
            record.stress.max() - sequential.yield_stress, 0.1 * self._scales.stress
        )
        self._vectors_by_threshold: dict[float, Array] = {}

        self.layout = sequential.layout
        cost, self._without_threshold = self._coarse_fit([sequential, *self._guesses(self.layout)])
        # The offset inflates the radii, so it can make a shrinking domain seem to grow.
        other = replace(self.layout, is_mirrored=not self.layout.is_mirrored)
        other_cost, other_values = self._coarse_fit(self._guesses(other)[:_OTHER_LAYOUT_STARTS])
        if other_cost < _OTHER_LAYOUT_COST * cost:
            self.layout = other
            self._without_threshold = other_values
        self._weighting = reversal_weighting(
            self._search.replays[0], self._without_threshold, noise_deviation(record.strain)
        )

    def _guesses(self, layout: Layout) -> list[PairedLaw]:
        """Return the fixed starts of a layout, whose terms share the record's hardening."""
        plastic_range = self._scales.plastic_range

        def terms(fastest: float, count: int) -> list[SaturatingTerm]:
            saturation = min(self._hardening / 2, self._sequential.yield_stress / 3) / count
            rates = [fastest / plastic_range / _RATE_SPACING**n for n in range(count)]
            return [
                SaturatingTerm(Constant(saturation), Constant(rate), Constant(saturation * rate))
                for rate in rates
            ]

        slope = Constant(self._hardening / 3 / plastic_range) if layout.linear else None
        return [
            replace(
                self._sequential,
                layout=layout,
                tensile=terms(tensile_rate, layout.curve_terms),
                linear_slope=slope,
                pairs=terms(pair_rate, layout.pair_count),
            )
            for tensile_rate, pair_rate in _START_RATES
        ]

    def _space(self, layout: Layout, threshold: float) -> ParameterSpace:
        """Return the parameters of a layout. Any of its laws shows the names and fixed values."""
        constants = self._guesses(layout)[0].constants(threshold)
        fixed = {name: each.value for name, each in constants.items() if each.status == "given"}
        return ParameterSpace(list(constants), fixed, self._scales, layout.pairs)

    def _coarse_fit(self, starts: list[PairedLaw]) -> tuple[float, dict[str, float]]:
        """Return the cost and the constants of the best law without a threshold."""
        space = self._space(starts[0].layout, 0.0)
        vectors = (space.nearest_vector(law.values()) for law in starts)
        solution = self._search.coarse_fit(space, vectors)
        return solution.cost, space.values(solution.x)

    def _solution(self, threshold: float) -> tuple[ParameterSpace, Array]:
        """Fit the law for a threshold.

        It starts from the law without one, with each pair's initial slope and saturation kept.
        """
        space = self._space(self.layout, threshold)
        if threshold not in self._vectors_by_threshold:
            guess = dict(self._without_threshold)
            saturations = self.layout.pair_saturations(guess)
            for n, saturation in zip(self.layout.pairs, saturations, strict=True):
                guess[f"gamma{n}"] = guess[f"c{n}"] / max(saturation - threshold, saturation / 20)
            start = space.nearest_vector(guess)
            solution = solve(space, self._search.replays, start, self._weighting)
            self._vectors_by_threshold[threshold] = solution.x
        return space, self._vectors_by_threshold[threshold]

    def values(self, threshold: float = 0.0) -> dict[str, float]:
        """Return the constants for a threshold, under flat names."""
        space, vector = self._solution(threshold)
        return space.values(space.sort_terms(vector))

    def final_fit(self, threshold: Constant) -> tuple[dict[str, Constant], list[str]]:
        """Return the constants, whose errors include that of a fitted threshold, and warnings."""
        space, start = self._solution(threshold.value)
        constants, warnings = self._search.final_fit(space, start, self._weighting)
        if threshold.standard_error:
            step = min(self.layout.pair_saturations(self._without_threshold)) / 100
            values = self.values(threshold.value)
            varied = self.values(threshold.value + step)
            for name, (value, error, _) in constants.items():
                if error:
                    propagated = (varied[name] - values[name]) / step * threshold.standard_error
                    constants[name] = fitted_constant(value, np.hypot(error, propagated))
        return constants, warnings
