"""Visit every instant of a cycle at which some measure of the stress peaks, ties included."""

import math
from collections.abc import Callable

from fepost_kernels.golden_section import maximiser
from fepost_kernels.jit import Array, helper, inline
from fepost_kernels.planes.state import PHASES, TIE, State
from fepost_kernels.stress_path import HARMONIC, PROPORTIONAL, SINE, alternating_at
from fepost_kernels.tensors import Stress, get_row, scaled

PLATEAU_TOLERANCE = 1e-6
"""Neighbouring instants within this share of each other lie on one plateau."""

_SPACING = 2.0 * math.pi / PHASES
_PEAK_MARGIN = 0.01  # a sampled peak within this share of the highest is refined
# These three are shares of the highest value of a sampled path.
_SINGLE_PRECISION = 2e-7
_TOP_DEPTH = 1e-5  # the steps this near to a peak are its top. A solver's six digits blur it
_FLANK_DEPTH = 1e-3  # a top that is half as wide as the peak is at this depth is a plateau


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
    def height_at(state: State, samples: Array, step: int) -> float:
        return measure(state, _alternating_at_step(state, samples, step))

    @helper
    def reach(state: State, samples: Array, top: int, sense: int, depth: float) -> int:
        """Return for how many steps from `top`, in one sense, the measure falls less than `depth`.

        Return -1 if one of them is higher than `top`, or as high and earlier in the cycle.
        """
        height = height_at(state, samples, top)
        for distance in range(1, len(samples)):
            step = (top + sense * distance) % len(samples)
            other = height_at(state, samples, step)
            if other < height - depth:
                return distance - 1
            if other > height or (other == height and step < top):
                return -1
        return len(samples) - 1

    @helper
    def width(state: State, samples: Array, top: int, level: float) -> int:
        """Return the number of steps next to `top` for which the measure stays above a level."""
        steps = 0
        for sense in (-1, 1):
            step = top + sense
            while steps < len(samples) - 1 and height_at(state, samples, step) >= level:
                steps += 1
                step += sense
        return steps

    @helper
    def steps_of_peak(state: State, samples: Array, top: int, scale: float) -> tuple[int, int]:
        """Return the range of steps that stand for a peak at `top`, or an empty one if it is none.

        A plateau has all its steps, and a rounded peak has one. They are told apart by their shape,
        since finer sampling brings the neighbours of any peak as near to it as one likes.
        """
        before = reach(state, samples, top, -1, _TOP_DEPTH * scale)
        after = -1 if before < 0 else reach(state, samples, top, 1, _TOP_DEPTH * scale)
        if after < 0:
            return 0, 0
        height = height_at(state, samples, top)
        if 2 * (before + after) >= width(state, samples, top, height - _FLANK_DEPTH * scale):
            return top - before, top + after + 1
        # Where round-off decides which step is highest, the middle of the top is the better guess.
        first = top + (after - before) // 2
        last = top + (after - before + 1) // 2
        if height_at(state, samples, first) >= height - _SINGLE_PRECISION * scale:
            return first, last + 1
        return top, top + 1

    @helper
    def visit_peaks(state: State, samples: Array, samples32: Array) -> None:
        """Visit each peak that ties with the highest."""
        if state.kind == HARMONIC:
            visit_harmonic_peaks(state, samples, samples32)
            return
        steps = 2 if state.kind == PROPORTIONAL else len(samples)
        lowest = math.inf
        highest = -math.inf
        for step in range(steps):
            height = height_at(state, samples, step)
            lowest = min(lowest, height)
            highest = max(highest, height)
        scale = max(abs(highest), state.size)
        all_are_peaks = steps == 2 or highest - lowest <= TIE * scale
        for top in range(steps):
            if height_at(state, samples, top) < highest - state.tie * scale:
                continue
            start = top
            stop = top + 1
            if not all_are_peaks:
                start, stop = steps_of_peak(state, samples, top, scale)
            for step in range(start, stop):
                visit(state, samples, samples32, _alternating_at_step(state, samples, step))

    return visit_peaks
