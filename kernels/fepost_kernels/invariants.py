"""Measures of a stress path that need no plane."""

import math

import numpy as np

from fepost_kernels.jit import Array, helper, inline, kernel
from fepost_kernels.lanes import WIDTH, like, load, store, where
from fepost_kernels.path import CENTRE, COSINE, MISSING, PATH, SAMPLED, SINE, Path, read_path
from fepost_kernels.tensors import deviatoric_product, row
from fepost_kernels.threads import in_parallel


@helper
def _hydrostatic_range(path: Path, samples: Array) -> tuple[float, float]:
    """Of the unit swing."""
    if path.kind != SAMPLED:
        amplitude = math.hypot(path.terms[SINE, 5], path.terms[COSINE, 5])
        return -amplitude, amplitude
    low, high = math.inf, -math.inf
    for step in range(len(samples)):
        low, high = min(low, samples[step, 5]), max(high, samples[step, 5])
    return low, high


@inline
def _major_semi_axis(path: Path) -> float:
    sine, cosine = row(path.terms, SINE), row(path.terms, COSINE)
    one, two = deviatoric_product(sine, sine), deviatoric_product(cosine, cosine)
    both = deviatoric_product(sine, cosine)
    return math.sqrt(0.5 * (one + two) + math.hypot(0.5 * (one - two), both))


@helper
def _half_longest_chord(samples: Array, columns: Array) -> float:
    """Over all pairs of steps, eight at a time. ``columns`` is (6, steps + WIDTH) of scratch."""
    steps = len(samples)
    for step in range(steps + WIDTH):
        for axis in range(5):
            columns[axis, step] = samples[min(step, steps - 1), axis]
    longest = like(0.0, columns)
    for one in range(steps):
        for first in range(one + 1, steps, WIDTH):
            square = like(0.0, columns)
            for axis in range(5):
                gap = load(columns, axis, first) - samples[one, axis]
                square = square + gap * gap
            longest = where(longest > square, longest, square)
    store(columns, 5, 0, longest)
    top = 0.0
    for lane in range(WIDTH):
        top = max(top, columns[5, lane])
    return 0.5 * math.sqrt(top)


@kernel
def _measure(
    paths: Array, samples: Array, columns: Array, cycle: Array, harmonic: bool, out: Array
) -> None:
    path = paths[0]
    for point in range(len(cycle)):
        read_path(path, cycle[point], harmonic, samples)
        if path.kind == MISSING:
            continue
        low, high = _hydrostatic_range(path, samples)
        out[point, 0] = path.size * 0.5 * (high - low)
        out[point, 1] = path.size * 0.5 * (high + low) + path.terms[CENTRE, 5]
        if out.shape[1] > 2 and path.kind == SAMPLED:
            out[point, 2] = path.size * _half_longest_chord(samples, columns)
        elif out.shape[1] > 2:
            out[point, 2] = path.size * _major_semi_axis(path)


def invariants(cycle: Array, harmonic: bool, with_chord: bool) -> Array:
    """Rows: amplitude and mid-range of the hydrostatic stress and, if asked for, sqrt(J2,a)."""
    out, steps = np.full((len(cycle), 2 + with_chord), np.nan), cycle.shape[1]

    def task(part: slice) -> None:
        scratch = np.zeros(1, PATH), np.zeros((steps, 6)), np.zeros((6, steps + WIDTH))
        _measure(*scratch, cycle[part], harmonic, out[part])

    in_parallel(task, len(cycle))
    return out.T
