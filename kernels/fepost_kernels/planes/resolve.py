"""The stresses on given planes, and the formula's value on them."""

import math
from typing import Any

import numpy as np
from numba import carray, from_dtype, types

from fepost_kernels.formula import (
    GENERALISED_SHEAR_AMPLITUDE,
    NORMAL_AMPLITUDE,
    NORMAL_MAX,
    NORMAL_MEAN,
    PLANE_ROWS,
    SHEAR_AMPLITUDE,
    SHEAR_MEAN,
    call_formula,
)
from fepost_kernels.jit import Array, by_address, call_address, helper, inline
from fepost_kernels.lanes import WIDTH, Lanes, like, load, sqrt, store, where
from fepost_kernels.path import COSINE, MEAN, SAMPLED, SINE
from fepost_kernels.planes.circle import smallest_circle
from fepost_kernels.planes.state import (
    SAMPLE_WIDTH,
    SHEAR_SQUARED,
    SHEAR_U,
    SHEAR_V,
    STATE,
    STEP,
    State,
    aligned,
    column,
    offer,
    set_column,
)
from fepost_kernels.tensors import Stress, deviatoric_product, resolver, row, tangents_towards

EXACT = 1e-12
"""The tolerance of a smallest circle that is exact to round-off."""

_ARGUMENTS = from_dtype(STATE), types.voidptr, types.intp, types.intp, types.intp, types.float64
_DIRECTIONS = 48  # over half a turn, for the generalised shear amplitude
_COSINES = np.cos(np.arange(_DIRECTIONS // 2) * np.pi / _DIRECTIONS)
_SINES = np.sin(np.arange(_DIRECTIONS // 2) * np.pi / _DIRECTIONS)


@inline
def _larger(a: Lanes, b: Lanes) -> Lanes:
    return where(a > b, a, b)


@inline
def _smaller(a: Lanes, b: Lanes) -> Lanes:
    return where(a < b, a, b)


@inline
def plane_weights(state: State, first: int) -> Any:
    """Resolvers of the normal stress, and of the shear on two tangents, for eight planes."""
    n = load(state.normal, 0, first), load(state.normal, 1, first), load(state.normal, 2, first)
    u, v = tangents_towards(n, where(n[2] < 0.0, -1.0, 1.0))
    return resolver(n, n), resolver(u, n), resolver(v, n)


@inline
def traction(stress: Stress, weights: Any) -> tuple[Lanes, Lanes, Lanes]:
    """The normal stress and the two shear stresses."""
    return (
        deviatoric_product(stress, weights[0]) + stress[5],
        deviatoric_product(stress, weights[1]),
        deviatoric_product(stress, weights[2]),
    )


@inline
def _record(
    state: State, first: int, weights: Any, amplitude: Lanes, radius: Lanes, middle: Any
) -> None:
    """Scale the swing's amplitudes and its ``middle`` traction, and add the mean stress."""
    size, table = state.size, state.table
    normal, u, v = traction(row(state.terms, MEAN), weights)
    normal = normal + size * middle[0]
    store(table, SHEAR_AMPLITUDE, first, size * radius)
    store(table, NORMAL_AMPLITUDE, first, size * amplitude)
    store(table, NORMAL_MEAN, first, normal)
    store(table, NORMAL_MAX, first, normal + size * amplitude)
    if state.needs_shear_mean:
        u, v = u + size * middle[1], v + size * middle[2]
        store(state.centre, 0, first, u)
        store(state.centre, 1, first, v)
        store(table, SHEAR_MEAN, first, sqrt(u * u + v * v))


@helper
def _resolve_closed_form(state: State, count: int) -> None:
    """Under one frequency the shear path is an ellipse, and Ca is its major semi-axis."""
    for first in range(0, count, WIDTH):
        weights = plane_weights(state, first)
        n1, u1, v1 = traction(row(state.terms, SINE), weights)
        n2, u2, v2 = traction(row(state.terms, COSINE), weights)
        one, two, both = u1 * u1 + v1 * v1, u2 * u2 + v2 * v2, u1 * u2 + v1 * v2
        half = 0.5 * (one - two)
        radius = sqrt(0.5 * (one + two) + sqrt(half * half + both * both))
        _record(state, first, weights, sqrt(n1 * n1 + n2 * n2), radius, (0.0, 0.0, 0.0))
        if state.needs_generalised:
            store(state.table, GENERALISED_SHEAR_AMPLITUDE, first, state.size * sqrt(one + two))


@inline
def _in_precision(w: Any, of: Array) -> Any:
    return like(w[0], of), like(w[1], of), like(w[2], of), like(w[3], of), like(w[4], of)


@inline
def _normal_range(samples: Array, weights: Any) -> tuple[Lanes, Lanes]:
    on_normal = _in_precision(weights[0], samples)
    low, high = like(math.inf, samples), like(-math.inf, samples)
    for step in range(len(samples)):
        stress = row(samples, step)
        normal = like(stress[5], samples)
        for axis in range(5):
            normal = normal + stress[axis] * on_normal[axis]
        low, high = _smaller(low, normal), _larger(high, normal)
    return low, high


@inline
def _write_shear_path(samples: Array, weights: Any) -> Lanes:
    """Returns the step that lies farthest out."""
    on_u, on_v = _in_precision(weights[1], samples), _in_precision(weights[2], samples)
    most = index = like(0.0, samples)
    for step in range(len(samples)):
        stress = row(samples, step)
        u, v = deviatoric_product(stress, on_u), deviatoric_product(stress, on_v)
        square = u * u + v * v
        store(samples, step, SHEAR_U, u)
        store(samples, step, SHEAR_V, v)
        store(samples, step, SHEAR_SQUARED, square)
        index, most = where(square > most, samples[step, STEP], index), _larger(most, square)
    return index


@helper
def _generalised_amplitude(samples: Array) -> Lanes:
    """Ta: sqrt(2) times the root mean square of the shear amplitudes along all directions."""
    total = like(0.0, samples)
    for turn in range(_DIRECTIONS // 2):
        cosine, sine = like(_COSINES[turn], samples), like(_SINES[turn], samples)
        low = low_across = like(math.inf, samples)
        high = high_across = like(-math.inf, samples)
        for step in range(len(samples)):
            u, v = load(samples, step, SHEAR_U), load(samples, step, SHEAR_V)
            along, across = cosine * u + sine * v, cosine * v - sine * u
            low, high = _smaller(low, along), _larger(high, along)
            low_across, high_across = _smaller(low_across, across), _larger(high_across, across)
        width, height = high - low, high_across - low_across
        total = total + width * width + height * height
    return sqrt(total * (0.5 / _DIRECTIONS))


@helper
def _resolve_samples(state: State, samples: Array, count: int, tolerance: float) -> None:
    table = state.table
    for first in range(0, count, WIDTH):
        weights = plane_weights(state, first)
        low, high = _normal_range(samples, weights)
        u = v = squared = start = like(0.0, samples)
        if state.needs_shear or state.needs_generalised:
            start = _write_shear_path(samples, weights)
        if state.needs_shear:
            (u, v), squared = smallest_circle(samples, start, tolerance)
        if state.needs_generalised:
            amplitude = like(_generalised_amplitude(samples), table)
            store(table, GENERALISED_SHEAR_AMPLITUDE, first, state.size * amplitude)
        middle = like(0.5 * (high + low), table), like(u, table), like(v, table)
        amplitude = like(0.5 * (high - low), table)
        _record(state, first, weights, amplitude, like(sqrt(squared), table), middle)


def _resolve(state: State, data: Any, steps: int, width: int, count: int, tolerance: float) -> None:
    for spare in range(count, count + -count % WIDTH):
        set_column(state.normal, spare, column(state.normal, 0))
    if state.kind != SAMPLED:
        _resolve_closed_form(state, count)
    elif width == 8:
        _resolve_samples(state, carray(data, (steps, SAMPLE_WIDTH), np.float64), count, tolerance)
    else:
        _resolve_samples(state, carray(data, (steps, SAMPLE_WIDTH), np.float32), count, tolerance)


@inline
def resolve(state: State, samples: Array, count: int, tolerance: float) -> None:
    """Fill the table for the first ``count`` planes of ``state.normal``."""
    arguments = state, samples.ctypes.data, len(samples), samples.itemsize, count, tolerance
    call_address(state.resolver, arguments)


def scratch(steps: int) -> tuple[Array, Array, Array]:
    """A state, and the samples in double precision (exact) and in single (screening)."""
    states, shape = aligned((1,), STATE), (steps, SAMPLE_WIDTH)
    states["resolver"] = by_address(_resolve, *_ARGUMENTS)
    samples, screen = aligned(shape, np.float64), aligned(shape, np.float32)
    samples[:, STEP] = screen[:, STEP] = np.arange(steps)
    return states, samples, screen


@helper
def apply_objective(state: State, count: int) -> None:
    """Fill ``state.value`` from the table."""
    if state.seeks_shear:
        for plane in range(count):
            state.value[plane] = state.table[SHEAR_AMPLITUDE, plane]
        return
    for index in range(state.shared):
        for first in range(0, count, WIDTH):
            store(state.table, PLANE_ROWS + index, first, state.shared_value[index])
    call_formula(state.formula, state.table, state.constants, state.value, count)


@helper
def worst_column(state: State, count: int) -> int:
    """Fill ``state.value`` from the table, and return which is the largest."""
    apply_objective(state, count)
    worst, largest, total = 0, -math.inf, 0.0
    for plane in range(count):
        value = state.value[plane]
        total += abs(value)
        if value > largest:
            worst, largest = plane, value
    if math.isnan(total):
        state.undefined = True
    return worst


@inline
def evaluate(state: State, samples: Array, count: int, tolerance: float) -> int:
    """Fill ``state.value`` for the first ``count`` planes, and return which is the worst."""
    resolve(state, samples, count, tolerance)
    return worst_column(state, count)


@inline
def offer_worst(state: State, samples: Array, count: int) -> float:
    """Evaluate ``count`` planes exactly, offer the worst and return its value."""
    worst = evaluate(state, samples, count, EXACT)
    offer(state, state.value[worst], column(state.normal, worst))
    return state.value[worst]
