"""Visit every instant of a cycle at which some measure of the stress peaks, ties included."""

import math
from collections.abc import Callable

from fepost_kernels.golden_section import maximiser
from fepost_kernels.jit import Array, helper, inline
from fepost_kernels.planes.state import PHASES, State
from fepost_kernels.stress_path import HARMONIC, PROPORTIONAL, SINE, alternating_at
from fepost_kernels.tensors import Stress, get_row, scaled

PLATEAU_TOLERANCE = 1e-6
"""Neighbouring instants within this share of each other lie on one plateau."""

_SPACING = 2.0 * math.pi / PHASES
_PEAK_MARGIN = 0.01  # a sampled peak within this share of the highest is refined


@inline
def _alternating_at_step(state: State, samples: Array, step: int) -> Stress:
    """Return a step of a sampled path, or one of the two ends of a proportional path."""
    if state.kind == PROPORTIONAL:
        return scaled(1.0 - 2.0 * (step % 2), get_row(state.terms, SINE))
    return get_row(samples, step % len(samples))


def peak_visitor(measure: Callable[..., float], visit: Callable[..., float]) -> Callable[..., None]:
    """Return a helper `(state, samples, samples32)` that calls `visit` wherever `measure` peaks.

    `measure(state, alternating)` returns a stress in MPa. `visit(state, samples, samples32,
    alternating)` offers the planes of that instant, and returns their worst value.
    """

    @helper
    def measure_at(phase: float, state: State) -> float:
        return measure(state, alternating_at(state, phase))

    @helper
    def visit_at(phase: float, state: State, samples: Array, samples32: Array) -> float:
        return visit(state, samples, samples32, alternating_at(state, phase))

    refine_peak = maximiser(measure_at, tolerance=1e-6)
    refine_plateau = maximiser(visit_at, tolerance=1e-3)

    @helper
    def visit_harmonic_peaks(state: State, samples: Array, samples32: Array) -> None:
        """Visit the highest peaks of a path of one frequency, which may lie at any phase."""
        heights = state.phase_work[0]
        peak_phases = state.phase_work[1]  # NaN on a plateau, which has no single top
        peak_heights = state.phase_work[2]  # minus infinity where there is no peak
        highest = -math.inf
        for index in range(PHASES):
            heights[index] = measure_at(index * _SPACING, state)
            highest = max(highest, heights[index])
        scale = max(abs(highest), state.size)

        # Mark the plateaus, and refine the peaks that may tie with the highest.
        for index in range(PHASES):
            phase = index * _SPACING
            height = heights[index]
            before = heights[(index - 1) % PHASES]
            after = heights[(index + 1) % PHASES]
            peak_phases[index] = phase
            peak_heights[index] = -math.inf
            if max(abs(before - height), abs(after - height)) <= PLATEAU_TOLERANCE * scale:
                peak_phases[index] = math.nan
                peak_heights[index] = height
            elif (
                before <= height >= after and height >= highest - (_PEAK_MARGIN + state.tie) * scale
            ):
                peak_phases[index], peak_heights[index] = refine_peak(
                    phase - _SPACING, phase + _SPACING, state
                )
                highest = max(highest, peak_heights[index])

        # Visit all that are tied. On a plateau, also look for the worst instant between samples.
        worst_value = -math.inf
        worst_phase = math.nan
        for index in range(PHASES):
            if peak_heights[index] >= highest - state.tie * scale:
                is_plateau = math.isnan(peak_phases[index])
                phase = index * _SPACING if is_plateau else peak_phases[index]
                value = visit_at(phase, state, samples, samples32)
                if is_plateau and value > worst_value:
                    worst_value = value
                    worst_phase = phase
        if not math.isnan(worst_phase):
            refine_plateau(
                worst_phase - _SPACING, worst_phase + _SPACING, state, samples, samples32
            )

    @helper
    def visit_peaks(state: State, samples: Array, samples32: Array) -> None:
        """Visit each step that is a local maximum and ties with the highest."""
        if state.kind == HARMONIC:
            visit_harmonic_peaks(state, samples, samples32)
            return
        steps = 2 if state.kind == PROPORTIONAL else len(samples)
        highest = -math.inf
        for step in range(steps):
            highest = max(highest, measure(state, _alternating_at_step(state, samples, step)))
        scale = max(abs(highest), state.size)
        for step in range(steps):
            height = measure(state, _alternating_at_step(state, samples, step))
            if height < highest - state.tie * scale:
                continue
            before = measure(state, _alternating_at_step(state, samples, step - 1))
            after = measure(state, _alternating_at_step(state, samples, step + 1))
            if steps == 2 or height >= max(before, after) - PLATEAU_TOLERANCE * scale:
                visit(state, samples, samples32, _alternating_at_step(state, samples, step))

    return visit_peaks
