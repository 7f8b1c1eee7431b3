"""Dang Van's criterion: the peak over time of

    equivalent = Tresca shear of the mesoscopic stress + weight * hydrostatic stress

The mesoscopic stress is the stress less the centre of the smallest ball around its deviatoric path.
"""

import math

import numpy as np

from fepost_kernels.golden_section import maximiser
from fepost_kernels.jit import Array, helper, inline, kernel
from fepost_kernels.smallest_ball import BALL, ball_centre
from fepost_kernels.stress_path import (
    CENTRE,
    HARMONIC,
    MISSING,
    PATH,
    SAMPLED,
    SINE,
    StressPath,
    alternating_at,
    read_path,
)
from fepost_kernels.tensors import (
    HYDROSTATIC,
    Stress,
    canonical_normal,
    combine,
    deviatoric_product,
    get_row,
    principal_axes,
    scaled,
    subtract,
    tresca_shear,
)
from fepost_kernels.threads import in_parallel

_PHASES = 48
_SPACING = 2.0 * math.pi / _PHASES
_MAX_DROP = 0.6 * (0.5 * _SPACING) ** 2  # from the top of a unit sinusoid to the nearest phase


@inline
def _equivalent(stress: Stress, weight: float) -> float:
    return tresca_shear(stress) + weight * stress[HYDROSTATIC]


@helper
def _equivalent_at(phase: float, path: StressPath, weight: float) -> float:
    return _equivalent(alternating_at(path, phase), weight)


_refine_peak = maximiser(_equivalent_at, tolerance=1e-4)


@helper
def _worst_harmonic_stress(path: StressPath, values: Array, weight: float) -> Stress:
    """Return the alternating stress at the worst phase. `values` is a work array (_PHASES,).

    Half a cycle is sampled, as the other half has the same shear and the opposite hydrostatic
    stress. Each peak that may be the highest is then refined.
    """
    half_cycle = _PHASES // 2
    highest_sample = -math.inf
    for index in range(half_cycle):
        stress = alternating_at(path, index * _SPACING)
        shear = tresca_shear(stress)
        hydrostatic_term = weight * stress[HYDROSTATIC]
        values[index] = shear + hydrostatic_term
        values[index + half_cycle] = shear - hydrostatic_term
        highest_sample = max(highest_sample, shear + abs(hydrostatic_term))
    worst_value = -math.inf
    worst_phase = 0.0
    for index in range(_PHASES):
        value = values[index]
        phase = index * _SPACING
        is_peak = values[(index - 1) % _PHASES] <= value >= values[(index + 1) % _PHASES]
        if is_peak and value >= highest_sample * (1.0 - _MAX_DROP):
            phase, value = _refine_peak(phase - _SPACING, phase + _SPACING, path, weight)
            if value > worst_value:
                worst_value = value
                worst_phase = phase
    return alternating_at(path, worst_phase)


@helper
def _worst_sampled_stress(ball: Array, samples: Array, weight: float) -> Stress:
    """Return the mesoscopic stress at the worst step."""
    centre = ball_centre(ball, samples)
    worst_value = -math.inf
    worst_stress = centre
    for step in range(len(samples)):
        stress = subtract(get_row(samples, step), centre)
        # The Tresca shear never exceeds sqrt(J2), which spares most steps their eigenvalues.
        bound = math.sqrt(deviatoric_product(stress, stress)) + weight * stress[HYDROSTATIC]
        if bound > worst_value:
            value = _equivalent(stress, weight)
            if value > worst_value:
                worst_value = value
                worst_stress = stress
    return worst_stress


@kernel
def _find_peaks(
    paths: Array,
    balls: Array,
    samples: Array,
    cycles: Array,
    harmonic: bool,
    weight: float,
    out: Array,
) -> None:
    """Write each point's peak and normal to `out`. The first three arguments are work arrays."""
    path = paths[0]
    values = np.empty(_PHASES)
    for point in range(len(cycles)):
        read_path(path, cycles[point], harmonic, samples)
        if path.kind == MISSING:
            continue
        if path.kind == SAMPLED:
            stress = _worst_sampled_stress(balls[0], samples, weight)
        elif path.kind == HARMONIC:
            stress = _worst_harmonic_stress(path, values, weight)
        else:
            sign = math.copysign(1.0, weight * path.terms[SINE, HYDROSTATIC])
            stress = scaled(sign, get_row(path.terms, SINE))
        (first, _, third), major, _, minor = principal_axes(stress)
        unit_peak = 0.5 * (first - third) + weight * stress[HYDROSTATIC]
        out[point, 0] = path.size * unit_peak + weight * path.terms[CENTRE, HYDROSTATIC]
        normal = canonical_normal(combine(math.sqrt(0.5), major, math.sqrt(0.5), minor))
        out[point, 1], out[point, 2], out[point, 3] = normal


def mesoscopic_peak(cycles: Array, harmonic: bool, weight: float) -> tuple[Array, Array]:
    """Return each point's peak, and the normal of a plane of largest shear at that instant."""
    out = np.full((len(cycles), 4), np.nan)

    def task(rows: slice) -> None:
        workspace = np.zeros(1, PATH), np.zeros(1, BALL), np.zeros((cycles.shape[1], 6))
        _find_peaks(*workspace, cycles[rows], harmonic, float(weight), out[rows])

    in_parallel(task, len(cycles))
    return out[:, 0], out[:, 1:]
