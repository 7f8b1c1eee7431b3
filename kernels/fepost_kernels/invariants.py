"""The measures of a stress path that need no plane: its hydrostatic stress and sqrt(J2,a)."""

import math

import numpy as np

from fepost_kernels.jit import Array, helper, inline, kernel
from fepost_kernels.lanes import LANES, as_lanes, load, store, where
from fepost_kernels.stress_path import (
    CENTRE,
    COSINE,
    MISSING,
    PATH,
    SAMPLED,
    SINE,
    StressPath,
    read_path,
)
from fepost_kernels.tensors import HYDROSTATIC, deviatoric_product, get_row
from fepost_kernels.threads import in_parallel


@helper
def _hydrostatic_extremes(path: StressPath, samples: Array) -> tuple[float, float]:
    """Return the smallest and the largest hydrostatic part of the unit alternating stress."""
    if path.kind != SAMPLED:
        amplitude = math.hypot(path.terms[SINE, HYDROSTATIC], path.terms[COSINE, HYDROSTATIC])
        return -amplitude, amplitude
    low = math.inf
    high = -math.inf
    for step in range(len(samples)):
        low = min(low, samples[step, HYDROSTATIC])
        high = max(high, samples[step, HYDROSTATIC])
    return low, high


@inline
def _major_semi_axis(path: StressPath) -> float:
    """Return the major semi-axis of the ellipse that a harmonic deviator follows."""
    sine = get_row(path.terms, SINE)
    cosine = get_row(path.terms, COSINE)
    sine_square = deviatoric_product(sine, sine)
    cosine_square = deviatoric_product(cosine, cosine)
    mixed = deviatoric_product(sine, cosine)
    mean_square = 0.5 * (sine_square + cosine_square)
    return math.sqrt(mean_square + math.hypot(0.5 * (sine_square - cosine_square), mixed))


@helper
def _half_longest_chord(samples: Array, transposed: Array) -> float:
    """Return half the largest deviatoric distance between two steps, trying eight pairs at a time.

    `transposed` is a work array (6, steps + LANES). Its last row serves to read out the lanes.
    """
    steps = len(samples)
    for step in range(steps + LANES):
        for axis in range(5):
            transposed[axis, step] = samples[min(step, steps - 1), axis]
    longest_squares = as_lanes(0.0, transposed)
    for step in range(steps):
        for start in range(step + 1, steps, LANES):
            squares = as_lanes(0.0, transposed)
            for axis in range(5):
                difference = load(transposed, axis, start) - samples[step, axis]
                squares += difference * difference
            longest_squares = where(longest_squares > squares, longest_squares, squares)
    store(transposed, 5, 0, longest_squares)
    longest_square = 0.0
    for lane in range(LANES):
        longest_square = max(longest_square, transposed[5, lane])
    return 0.5 * math.sqrt(longest_square)


@kernel
def _measure_paths(
    paths: Array, samples: Array, transposed: Array, cycles: Array, harmonic: bool, out: Array
) -> None:
    """Fill a row of `out` for each point. The first three arguments are work arrays."""
    path = paths[0]
    with_chord = out.shape[1] > 2
    for point in range(len(cycles)):
        read_path(path, cycles[point], harmonic, samples)
        if path.kind == MISSING:
            continue
        low, high = _hydrostatic_extremes(path, samples)
        out[point, 0] = path.size * 0.5 * (high - low)
        out[point, 1] = path.size * 0.5 * (high + low) + path.terms[CENTRE, HYDROSTATIC]
        if with_chord and path.kind == SAMPLED:
            out[point, 2] = path.size * _half_longest_chord(samples, transposed)
        elif with_chord:
            out[point, 2] = path.size * _major_semi_axis(path)


def path_invariants(cycles: Array, harmonic: bool, with_chord: bool) -> Array:
    """Return the amplitude and the mean of the hydrostatic stress, as rows (2, points).

    `with_chord` adds a third row: sqrt(J2,a), which is half the longest chord of the deviator.
    """
    out = np.full((len(cycles), 3 if with_chord else 2), np.nan)
    steps = cycles.shape[1]

    def task(rows: slice) -> None:
        workspace = np.zeros(1, PATH), np.zeros((steps, 6)), np.zeros((6, steps + LANES))
        _measure_paths(*workspace, cycles[rows], harmonic, out[rows])

    in_parallel(task, len(cycles))
    return out.T
