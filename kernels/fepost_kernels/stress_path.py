"""One point's stress over a cycle, in the form that the kernels work on.

A cycle arrives as samples (steps, 6), or as the mean, sine and cosine terms (3, 6) of one
frequency. It is split into its centre and an alternating stress, which is scaled to unit size:

    stress = centre + size * alternating

Samples that lie on a line become a proportional path, so that they get the closed forms too.
"""

import math
from typing import Any

import numpy as np

from fepost_kernels.jit import Array, helper, inline
from fepost_kernels.tensors import (
    HYDROSTATIC,
    Stress,
    add_scaled,
    deviatoric_product,
    from_components,
    full_product,
    get_row,
    scaled,
    set_row,
    subtract,
)

# The kinds of path. Their alternating stress is:
MISSING = 0  # unknown, because the stress is not finite
PROPORTIONAL = 1  # SINE sin(phase)
HARMONIC = 2  # SINE sin(phase) + COSINE cos(phase)
SAMPLED = 3  # in a separate array of samples, of which SINE is the largest

# The rows of `terms`. MEAN is the centre times the load factor, plus the static stress.
CENTRE, SINE, COSINE, MEAN = range(4)

PATH_FIELDS: list[Any] = [
    ("kind", np.int64),
    ("size", np.float64),  # in MPa, at the present load factor
    ("terms", np.float64, (4, 6)),
]
PATH = np.dtype(PATH_FIELDS, align=True)
StressPath = Any  # a record with the PATH_FIELDS

LINE_TOLERANCE = 1e-6
"""A path is proportional if it strays from a line by less than this share of its size, as one in
single precision does."""

_ROUND_OFF = 1e-13  # an alternating stress or deviator below this share of the stress counts as 0


@helper
def _read_as_line(path: StressPath, cycle: Array, far_step: int) -> bool:
    """Fill `path` and return True if the cycle keeps to the line from step 0 to `far_step`."""
    origin = get_row(cycle, 0)
    direction = subtract(get_row(cycle, far_step), origin)
    pivot = 0  # the component that changes most, which measures the position along the line
    for component in range(6):
        if abs(direction[component]) > abs(direction[pivot]):
            pivot = component
    inverse = 1.0 / direction[pivot] if direction[pivot] else 0.0
    low = high = 0.0
    squared_tolerance = LINE_TOLERANCE**2 * full_product(direction, direction)
    for step in range(len(cycle)):
        position = (cycle[step, pivot] - cycle[0, pivot]) * inverse
        deviation = add_scaled(subtract(get_row(cycle, step), origin), -position, direction)
        if not full_product(deviation, deviation) <= squared_tolerance:
            return False
        low = min(low, position)
        high = max(high, position)
    path.kind = PROPORTIONAL
    set_row(path.terms, CENTRE, from_components(add_scaled(origin, 0.5 * (high + low), direction)))
    set_row(path.terms, SINE, from_components(scaled(0.5 * (high - low), direction)))
    return True


@helper
def _read_samples(path: StressPath, cycle: Array, samples: Array) -> None:
    """Fill `path` from samples. Unless they lie on a line, their average is the centre."""
    steps = len(cycle)
    total = scaled(0.0, get_row(cycle, 0))
    set_row(path.terms, COSINE, total)
    # A step a third of the way round shows most lines, and spares them the passes below.
    if _read_as_line(path, cycle, (steps + 2) // 3 % steps):
        return
    for step in range(steps):
        set_row(samples, step, from_components(get_row(cycle, step)))
        total = add_scaled(total, 1.0, get_row(samples, step))
    centre = scaled(1.0 / steps, total)
    largest_square = longest_square = 0.0
    farthest_from_centre = farthest_from_start = 0
    for step in range(steps):
        alternating = subtract(get_row(samples, step), centre)
        set_row(samples, step, alternating)
        chord = subtract(alternating, get_row(samples, 0))
        if full_product(alternating, alternating) > largest_square:
            largest_square = full_product(alternating, alternating)
            farthest_from_centre = step
        if full_product(chord, chord) > longest_square:
            longest_square = full_product(chord, chord)
            farthest_from_start = step
    if not _read_as_line(path, cycle, farthest_from_start):
        path.kind = SAMPLED
        set_row(path.terms, CENTRE, centre)
        set_row(path.terms, SINE, get_row(samples, farthest_from_centre))


@helper
def _read_harmonic(path: StressPath, cycle: Array) -> None:
    """Fill `path` from three terms, with the phase shifted so that SINE is the major axis."""
    sine = from_components(get_row(cycle, 1))
    cosine = from_components(get_row(cycle, 2))
    shift = 0.5 * math.atan2(
        2.0 * full_product(sine, cosine), full_product(sine, sine) - full_product(cosine, cosine)
    )
    major = add_scaled(scaled(math.cos(shift), sine), math.sin(shift), cosine)
    minor = add_scaled(scaled(math.cos(shift), cosine), -math.sin(shift), sine)
    is_line = full_product(minor, minor) <= LINE_TOLERANCE**2 * full_product(major, major)
    path.kind = PROPORTIONAL if is_line else HARMONIC
    set_row(path.terms, CENTRE, from_components(get_row(cycle, 0)))
    set_row(path.terms, SINE, major)
    set_row(path.terms, COSINE, scaled(0.0 if is_line else 1.0, minor))


@helper
def read_path(path: StressPath, cycle: Array, harmonic: bool, samples: Array) -> None:
    """Fill `path` from one point's cycle. A SAMPLED path also fills `samples[:, :6]`."""
    if harmonic:
        _read_harmonic(path, cycle)
    else:
        _read_samples(path, cycle, samples)
    centre = get_row(path.terms, CENTRE)
    sine = get_row(path.terms, SINE)
    squared_magnitude = full_product(centre, centre) + full_product(sine, sine)
    set_row(path.terms, MEAN, centre)
    if not math.isfinite(squared_magnitude):
        path.kind = MISSING
        return
    squared_noise = _ROUND_OFF**2 * squared_magnitude
    if full_product(sine, sine) <= squared_noise:
        path.kind = PROPORTIONAL
        sine = scaled(0.0, sine)
    elif path.kind == PROPORTIONAL and deviatoric_product(sine, sine) <= squared_noise:
        sine = (0.0, 0.0, 0.0, 0.0, 0.0, sine[HYDROSTATIC])
    path.size = math.sqrt(full_product(sine, sine))
    inverse = 1.0 / path.size if path.size > 0.0 else 0.0
    set_row(path.terms, SINE, scaled(inverse, sine))
    set_row(path.terms, COSINE, scaled(inverse, get_row(path.terms, COSINE)))
    if path.kind == SAMPLED:
        for step in range(len(samples)):
            set_row(samples, step, scaled(inverse, get_row(samples, step)))


@inline
def alternating_at(path: StressPath, phase: float) -> Stress:
    """Return the alternating stress, of unit size, of a proportional or harmonic path."""
    sine = scaled(math.sin(phase), get_row(path.terms, SINE))
    return add_scaled(sine, math.cos(phase), get_row(path.terms, COSINE))
