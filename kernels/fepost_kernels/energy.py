"""The instants of a cycle that energy criteria look at.

A state is a vector whose squared length is its energy, so a cycle is a path of such vectors.
"""

import math
from typing import NamedTuple

import numpy as np

from fepost_kernels.jit import Array, helper, inline, kernel
from fepost_kernels.tensors import Stress, add, from_components, principal_deviators, row, scaled
from fepost_kernels.threads import in_parallel

_PHASES = 360
_COMPRESSIVE = 0.05  # of the largest compression: less tension than that counts as none
_BALANCED = 0.98  # of the largest compression: more tension than that makes an instant tensile


class Paths(NamedTuple):
    """The last step of each is the static part. Harmonic ones have mean, sine and cosine before."""

    vectors: Array  # (points, steps + 1, dimensions)
    stress: Array  # (points, tensors, steps + 1, 6): those whose sign tells tension
    factor: Array  # (points,)
    out: Array  # (points, 9)


@inline
def _product(vectors: Array, one: int, other: int) -> float:
    total = 0.0
    for axis in range(vectors.shape[1]):
        total += vectors[one, axis] * vectors[other, axis]
    return total


@helper
def _sample(terms: Array, vectors: Array, waves: Array) -> int:
    """Instants of one frequency, from the end of the ellipse's major axis. A line needs two."""
    sine, cosine, both = _product(terms, 1, 1), _product(terms, 2, 2), _product(terms, 1, 2)
    start = 0.5 * math.atan2(2.0 * both, cosine - sine)
    steps = 2 if sine * cosine - both * both <= 1e-12 * (sine + cosine) ** 2 else _PHASES
    for step in range(steps):
        phase = start + 2.0 * math.pi * step / steps
        s, c = waves[step, 0], waves[step, 1] = math.sin(phase), math.cos(phase)
        for axis in range(terms.shape[1]):
            vectors[step, axis] = terms[0, axis] + s * terms[1, axis] + c * terms[2, axis]
    for axis in range(terms.shape[1]):
        vectors[steps, axis] = terms[3, axis]
    return steps


@helper
def _longest_chord(vectors: Array, steps: int) -> tuple[int, int]:
    ends, longest = (0, 0), 0.0
    for one in range(steps):
        for other in range(one):
            square = 0.0
            for axis in range(vectors.shape[1]):
                square += (vectors[one, axis] - vectors[other, axis]) ** 2
            if square > longest:
                ends, longest = (one, other), square
    return ends


@helper
def _record_chord(vectors: Array, one: int, other: int, static: int, out: Array) -> None:
    square = middle = held = 0.0
    for axis in range(vectors.shape[1]):
        half = 0.5 * (vectors[one, axis] - vectors[other, axis])
        square, held = square + half * half, held + half * vectors[static, axis]
        middle += half * (vectors[other, axis] + half)
    out[0] = math.sqrt(square)
    out[1], out[2] = (middle / out[0], held / out[0]) if square else (0.0, 0.0)


@inline
def _stress_at(stress: Array, step: int, waves: Array, harmonic: bool) -> Stress:
    if not harmonic:
        return row(stress, step)
    return add(add(row(stress, 0), waves[step, 0], row(stress, 1)), waves[step, 1], row(stress, 2))


@helper
def _tension(
    stresses: Array, step: int, waves: Array, harmonic: bool, factor: float
) -> tuple[float, bool]:
    """The first principal stress, or zero in compression; and whether tension prevails."""
    largest, prevails = 0.0, False
    for stress in stresses:
        cyclic = scaled(factor, _stress_at(stress, step, waves, harmonic))
        total = from_components(add(cyclic, 1.0, row(stress, len(stress) - 1)))
        first, third = principal_deviators(total)
        first, third = first + total[5], third + total[5]
        if first > max(0.0, -_COMPRESSIVE * third):
            largest, prevails = max(largest, first), prevails or first > -_BALANCED * third
    return largest, prevails


@inline
def _record_instant(vectors: Array, step: int, static: int, out: Array) -> None:
    out[0] = out[1] = out[2] = 0.0
    if step >= 0:
        out[0], out[1] = _product(vectors, step, step), _product(vectors, step, static)
        out[2] = _product(vectors, static, static)


@kernel
def _instants(paths: Paths, harmonic: bool, sampled: Array, waves: Array, energy: Array) -> None:
    for point in range(len(paths.factor)):
        vectors, factor, out = paths.vectors[point], paths.factor[point], paths.out[point]
        steps = len(vectors) - 1
        if harmonic:
            steps, vectors = _sample(vectors, sampled, waves), sampled
        one, other = (0, steps // 2) if harmonic else _longest_chord(vectors, steps)
        _record_chord(vectors, one, other, steps, out)
        peak, tensile, opening, most_tension = 0, -1, -1, 0.0
        for step in range(steps):
            energy[step] = factor * _product(vectors, step, step) + 2 * _product(
                vectors, step, steps
            )
            tension, prevails = _tension(paths.stress[point], step, waves, harmonic, factor)
            if energy[step] > energy[peak]:
                peak = step
            if prevails and (tensile < 0 or energy[step] > energy[tensile]):
                tensile = step
            if tension > most_tension:
                opening, most_tension = step, tension
        is_larger = tensile >= 0 and energy[tensile] > energy[opening]
        _record_instant(vectors, tensile if is_larger else opening, steps, out[3:])
        _record_instant(vectors, peak, steps, out[6:])


def energy_instants(vectors: Array, stress: Array, harmonic: bool, factor: Array) -> Array:
    """(9, points), with the cycle unscaled and the instants chosen at ``factor``.

    First half the longest chord, and its middle and the static part along it. Then c.c, c.s and s.s
    of the cyclic and static parts: at the maximum load, and at the instant of most energy.
    """
    paths = Paths(vectors, stress, factor, np.empty((len(factor), 9)))

    def task(part: slice) -> None:
        sampled, waves = np.empty((_PHASES + 1, vectors.shape[2])), np.empty((_PHASES, 2))
        energy = np.empty(max(_PHASES, vectors.shape[1]))
        _instants(Paths(*(array[part] for array in paths)), harmonic, sampled, waves, energy)

    in_parallel(task, len(factor))
    is_known = np.isfinite(vectors).all(axis=(1, 2)) & np.isfinite(stress).all(axis=(1, 2, 3))
    return np.where(is_known, paths.out.T, np.nan)
