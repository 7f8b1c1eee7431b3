"""Dang Van's peak over time of the mesoscopic shear plus a share of the hydrostatic stress."""

import math

import numpy as np

from fepost_kernels.ball import BALL, ball_centre
from fepost_kernels.golden import maximiser
from fepost_kernels.jit import Array, helper, inline, kernel
from fepost_kernels.path import (
    CENTRE,
    HARMONIC,
    MISSING,
    PATH,
    SAMPLED,
    SINE,
    Path,
    read_path,
    swing_at,
)
from fepost_kernels.tensors import (
    Stress,
    add,
    canonical,
    deviatoric_product,
    mix,
    principal_axes,
    row,
    scaled,
    tresca_shear,
)
from fepost_kernels.threads import in_parallel

_PHASES = 48
_SPACING = 2.0 * math.pi / _PHASES
_DROP = 0.6 * (0.5 * _SPACING) ** 2  # bounds how far a unit sinusoid falls between two phases


@inline
def _load(stress: Stress, weight: float) -> float:
    return tresca_shear(stress) + weight * stress[5]


@helper
def _load_at(phase: float, path: Path, weight: float) -> float:
    return _load(swing_at(path, phase), weight)


_peak_near = maximiser(_load_at, precision=1e-4)


@helper
def _worst_phase(path: Path, heights: Array, weight: float) -> Stress:
    """Half a cycle will do, as the other half has the same shear and the opposite pressure."""
    half, top = _PHASES // 2, -math.inf
    for index in range(half):
        swing = swing_at(path, index * _SPACING)
        shear, pull = tresca_shear(swing), weight * swing[5]
        heights[index], heights[index + half] = shear + pull, shear - pull
        top = max(top, shear + abs(pull))
    best, place = -math.inf, 0.0
    for index in range(_PHASES):
        height, phase = heights[index], index * _SPACING
        is_peak = heights[(index - 1) % _PHASES] <= height >= heights[(index + 1) % _PHASES]
        if is_peak and height >= top * (1.0 - _DROP):
            phase, height = _peak_near(phase - _SPACING, phase + _SPACING, path, weight)
            if height > best:
                best, place = height, phase
    return swing_at(path, place)


@helper
def _worst_step(ball: Array, samples: Array, weight: float) -> Stress:
    centre = ball_centre(ball, samples)
    best, worst = -math.inf, centre
    for step in range(len(samples)):
        stress = add(row(samples, step), -1.0, centre)
        if math.sqrt(deviatoric_product(stress, stress)) + weight * stress[5] > best:
            load = _load(stress, weight)
            if load > best:
                best, worst = load, stress
    return worst


@kernel
def _peaks(
    paths: Array,
    balls: Array,
    samples: Array,
    cycle: Array,
    harmonic: bool,
    weight: float,
    out: Array,
) -> None:
    path, heights = paths[0], np.empty(_PHASES)
    for point in range(len(cycle)):
        read_path(path, cycle[point], harmonic, samples)
        if path.kind == MISSING:
            continue
        if path.kind == SAMPLED:
            stress = _worst_step(balls[0], samples, weight)
        elif path.kind == HARMONIC:
            stress = _worst_phase(path, heights, weight)
        else:
            stress = scaled(math.copysign(1.0, weight * path.terms[SINE, 5]), row(path.terms, SINE))
        (first, _, third), major, _, minor = principal_axes(stress)
        swing = 0.5 * (first - third) + weight * stress[5]
        out[point, 0] = path.size * swing + weight * path.terms[CENTRE, 5]
        normal = canonical(mix(math.sqrt(0.5), major, math.sqrt(0.5), minor))
        out[point, 1], out[point, 2], out[point, 3] = normal


def mesoscopic_peak(cycle: Array, harmonic: bool, weight: float) -> tuple[Array, Array]:
    """The peak, and the normal of a plane of largest mesoscopic shear at that instant."""
    out = np.full((len(cycle), 4), np.nan)

    def task(part: slice) -> None:
        scratch = np.zeros(1, PATH), np.zeros(1, BALL), np.zeros((cycle.shape[1], 6))
        _peaks(*scratch, cycle[part], harmonic, float(weight), out[part])

    in_parallel(task, len(cycle))
    return out[:, 0], out[:, 1:]
