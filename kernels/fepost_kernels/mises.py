"""The von Mises stress of load cases and of cycles, from the components xx yy zz xy yz xz."""

import math

import numpy as np

from fepost_kernels.jit import Array, inline, kernel
from fepost_kernels.tensors import get_row
from fepost_kernels.threads import in_parallel

Components = tuple[float, float, float, float, float, float]


@inline
def _add_scaled(a: Array, q: float, b: Array) -> Components:
    """Return a + q b of two arrays of six components."""
    return (
        a[0] + q * b[0],
        a[1] + q * b[1],
        a[2] + q * b[2],
        a[3] + q * b[3],
        a[4] + q * b[4],
        a[5] + q * b[5],
    )


@inline
def _product(a: Components, b: Components) -> float:
    """Return the inner product in which a stress times itself is its squared von Mises stress."""
    normal = (a[0] - a[1]) * (b[0] - b[1]) + (a[1] - a[2]) * (b[1] - b[2])
    normal += (a[2] - a[0]) * (b[2] - b[0])
    return 0.5 * normal + 3.0 * (a[3] * b[3] + a[4] * b[4] + a[5] * b[5])


@inline
def _sampled_square(cycle: Array, static: Array) -> float:
    """Return the largest finite square of the von Mises stress over the steps."""
    largest = 0.0
    for step in range(len(cycle)):
        stress = _add_scaled(cycle[step], 1.0, static)
        square = _product(stress, stress)
        if largest < square < math.inf:
            largest = square
    return largest


@inline
def _harmonic_square(terms: Array, static: Array, waves: Array) -> float:
    """Return the same of m + s sin(phase) + c cos(phase), with the square multiplied out."""
    m = _add_scaled(terms[0], 1.0, static)
    s = _add_scaled(terms[1], 0.0, static)
    c = _add_scaled(terms[2], 0.0, static)
    mm = _product(m, m)
    ms = 2.0 * _product(m, s)
    mc = 2.0 * _product(m, c)
    ss = _product(s, s)
    sc = 2.0 * _product(s, c)
    cc = _product(c, c)
    largest = 0.0
    for step in range(len(waves)):
        sine = waves[step, 0]
        cosine = waves[step, 1]
        square = mm + sine * (ms + sine * ss + cosine * sc) + cosine * (mc + cosine * cc)
        if largest < square < math.inf:
            largest = square
    return largest


@kernel
def _find_peaks(cycles: Array, static: Array, waves: Array, out: Array) -> None:
    """Fill `out`. `waves` (phases, 2) holds sines and cosines, and is empty for sampled cycles."""
    for point in range(len(cycles)):
        if len(waves):
            square = _harmonic_square(cycles[point], static[point], waves)
        else:
            square = _sampled_square(cycles[point], static[point])
        out[point] = math.sqrt(square)


def mises_peaks(cycles: Array, static: Array, phases: Array) -> Array:
    """Return the peak of `cycles` (points, steps, 6) plus `static` (points, 6), over finite steps.

    If `phases` is not empty, the steps are mean, sine and cosine terms to evaluate at those phases.
    """
    out = np.empty(len(cycles))
    waves = np.column_stack([np.sin(phases), np.cos(phases)])
    cycles = np.require(cycles, np.float64, ["C", "W"])
    static = np.require(static, np.float64, ["C", "W"])
    in_parallel(lambda rows: _find_peaks(cycles[rows], static[rows], waves, out[rows]), len(out))
    return out


@kernel
def add_stress_levels(
    stress: Array, amplitude: float, mean: float, amplitudes: Array, means: Array
) -> None:
    """Add `amplitude` times the von Mises stress, and `mean` times the trace, of each row."""
    for point in range(len(stress)):
        components = get_row(stress, point)
        amplitudes[point] += amplitude * math.sqrt(_product(components, components))
        means[point] += mean * (components[0] + components[1] + components[2])
