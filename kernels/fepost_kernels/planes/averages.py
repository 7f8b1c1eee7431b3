"""Means over all planes, by Gauss-Legendre quadrature on half the sphere."""

import math

import numpy as np

from fepost_kernels.formula import (
    GENERALISED_SHEAR_AMPLITUDE,
    NORMAL_AMPLITUDE,
    NORMAL_MEAN,
    SHEAR_AMPLITUDE,
)
from fepost_kernels.jit import Array, helper, kernel
from fepost_kernels.lanes import WIDTH, load, store
from fepost_kernels.path import COSINE, MISSING, SAMPLED, SINE, read_path
from fepost_kernels.planes.resolve import EXACT, plane_weights, resolve, scratch, traction
from fepost_kernels.planes.state import State
from fepost_kernels.tensors import Stress, deviatoric_product, from_components, row, set_row
from fepost_kernels.threads import in_parallel

MOMENTS = 7
"""Means of Ca^2 times (1, c.c, c.s, s.s) and of Na^2 times (1, Nm, Ns), where c is the centre of
the shear path, s the static shear and Ns the static normal stress."""


def _quadrature(rings: int = 12, around: int = 32) -> tuple[Array, Array]:
    heights, weights = (each[rings:, None] for each in np.polynomial.legendre.leggauss(2 * rings))
    azimuth = (np.arange(around) + 0.382 * np.arange(rings)[:, None]) * 2.0 * np.pi / around
    radius = np.sqrt(1.0 - heights**2)
    normals = np.broadcast_arrays(radius * np.cos(azimuth), radius * np.sin(azimuth), heights)
    return np.reshape(normals, (3, -1)), np.repeat(weights / around, around)[None]


_NORMALS, _WEIGHTS = _quadrature()
_COUNT = _WEIGHTS.size


@helper
def _sum_moments(state: State, static: Stress, sums: Array) -> None:
    """``sums`` is (MOMENTS, WIDTH): each lane adds up its own planes."""
    for first in range(0, _COUNT, WIDTH):
        normal, u, v = traction(static, plane_weights(state, first))
        cu, cv = load(state.centre, 0, first), load(state.centre, 1, first)
        ca, na = (
            load(state.table, SHEAR_AMPLITUDE, first),
            load(state.table, NORMAL_AMPLITUDE, first),
        )
        weight = load(_WEIGHTS, 0, first)
        shear, pull = weight * ca * ca, weight * na * na
        terms = (
            shear,
            shear * (cu * cu + cv * cv),
            shear * (cu * u + cv * v),
            shear * (u * u + v * v),
            pull,
            pull * load(state.table, NORMAL_MEAN, first),
            pull * normal,
        )
        for moment in range(MOMENTS):
            store(sums, moment, 0, load(sums, moment, 0) + terms[moment])


@kernel
def _moments(
    states: Array, samples: Array, cycle: Array, harmonic: bool, static: Array, out: Array
) -> None:
    state, sums = states[0], np.empty((MOMENTS, WIDTH))
    for point in range(len(cycle)):
        read_path(state, cycle[point], harmonic, samples)
        if state.kind != MISSING:
            resolve(state, samples, _COUNT, EXACT)
            sums[:] = 0.0
            _sum_moments(state, from_components(row(static, point)), sums)
            for moment in range(MOMENTS):
                out[point, moment] = sums[moment].sum()


@kernel
def _volume_shear(
    states: Array, samples: Array, screen: Array, cycle: Array, harmonic: bool, out: Array
) -> None:
    state = states[0]
    for point in range(len(cycle)):
        read_path(state, cycle[point], harmonic, samples)
        if state.kind == SAMPLED:
            for step in range(len(samples)):
                set_row(screen, step, row(samples, step))
            resolve(state, screen, _COUNT, EXACT)
            total = 0.0
            for plane in range(_COUNT):
                total += _WEIGHTS[0, plane] * state.table[GENERALISED_SHEAR_AMPLITUDE, plane] ** 2
            out[point] = math.sqrt(2.5 * total)
        elif state.kind != MISSING:
            sine, cosine = row(state.terms, SINE), row(state.terms, COSINE)
            square = deviatoric_product(sine, sine) + deviatoric_product(cosine, cosine)
            out[point] = state.size * math.sqrt(square)


def _prepared(steps: int, *needs: str) -> tuple[Array, Array, Array]:
    states, samples, screen = scratch(steps)
    states["normal"][0, :, :_COUNT] = _NORMALS
    for need in needs:
        states[need] = True
    return states, samples, screen


def sphere_moments(cycle: Array, harmonic: bool, static: Array) -> Array:
    """(MOMENTS, points)."""
    out = np.full((len(cycle), MOMENTS), np.nan)

    def task(part: slice) -> None:
        states, samples, _ = _prepared(cycle.shape[1], "needs_shear", "needs_shear_mean")
        _moments(states, samples, cycle[part], harmonic, static[part], out[part])

    in_parallel(task, len(cycle))
    return out.T


def volume_shear(cycle: Array, harmonic: bool) -> Array:
    """Papadopoulos' root mean square of the resolved shear amplitude: sqrt(J2,a) if in phase."""
    out = np.full(len(cycle), np.nan)

    def task(part: slice) -> None:
        prepared = _prepared(cycle.shape[1], "needs_generalised")
        _volume_shear(*prepared, cycle[part], harmonic, out[part])

    in_parallel(task, len(cycle))
    return out
