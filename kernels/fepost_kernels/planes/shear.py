"""The worst of the planes on which the shear amplitude Ca is largest.

The smallest circle on such a plane rests on two steps or on three. If it rests on two, the plane is
a Tresca plane of the chord between them, which has a closed form. Circles on three steps are found
by a search over the sphere.
"""

import math

from fepost_kernels.jit import Array, helper
from fepost_kernels.planes.cone import search_cone
from fepost_kernels.planes.peaks import PLATEAU_TOLERANCE, peak_visitor
from fepost_kernels.planes.resolve import offer_worst_of
from fepost_kernels.planes.sphere import (
    FINEST_RADIUS,
    cell_normal,
    climb_lobe,
    narrow_down,
    search_sphere,
)
from fepost_kernels.planes.state import State, get_column, set_column
from fepost_kernels.stress_path import PROPORTIONAL, SAMPLED, SINE
from fepost_kernels.tensors import (
    Stress,
    chord_between,
    combine,
    deviatoric_product,
    dot,
    get_row,
    principal_axes,
    tresca_shear,
)

_COS_45 = math.sqrt(0.5)
_SAME_PEAK_COSINE = math.cos(3.0 * FINEST_RADIUS)  # closer normals belong to one peak


@helper
def _visit_tresca_planes(state: State, samples: Array, samples32: Array, stress: Stress) -> float:
    """Offer the worst of the planes of largest shear of one stress, and return its value.

    There are two such planes, or a cone of them if two principal stresses tie.
    """
    (first, second, third), major, _, minor = principal_axes(stress)
    if first == third:
        return search_sphere(state, samples, samples32)
    if min(first - second, second - third) <= state.tie * (first - third):
        axis = major if first - second > second - third else minor
        return search_cone(0.25 * math.pi, state, samples, axis)
    set_column(state.normals, 0, combine(_COS_45, major, _COS_45, minor))
    set_column(state.normals, 1, combine(_COS_45, major, -_COS_45, minor))
    return offer_worst_of(state, samples, 2)


@helper
def _alternating_shear(state: State, alternating: Stress) -> float:
    return state.size * tresca_shear(alternating)


_visit_shear_peaks = peak_visitor(_alternating_shear, _visit_tresca_planes)


@helper
def _is_longest_nearby(samples: Array, one: int, other: int, length: float) -> bool:
    """Return whether no chord between the neighbours of two steps is longer than `length`."""
    steps = len(samples)
    for near_one in range(one - 1, one + 2):
        for near_other in range(other - 1, other + 2):
            chord = chord_between(samples, near_one % steps, near_other % steps)
            if tresca_shear(chord) > length * (1.0 + PLATEAU_TOLERANCE):
                return False
    return True


@helper
def _longest_chord(samples: Array) -> float:
    """Return the largest length of a chord between two steps. The length is its Tresca shear.

    That never exceeds sqrt(J2), which spares most chords their eigenvalues. Steps that are far
    apart come first, so that this bound works early.
    """
    longest = 0.0
    for lag in range(len(samples) // 2, 0, -1):
        for one in range(len(samples)):
            other = one - lag if one >= lag else one - lag + len(samples)
            chord = chord_between(samples, one, other)
            if deviatoric_product(chord, chord) > longest * longest:
                longest = max(longest, tresca_shear(chord))
    return longest


@helper
def _visit_chords(state: State, samples: Array, samples32: Array, min_length: float) -> None:
    """Offer the Tresca planes of each chord that reaches `min_length` and is a local maximum."""
    for one in range(len(samples)):
        for other in range(one):
            chord = chord_between(samples, one, other)
            if deviatoric_product(chord, chord) >= min_length * min_length:
                length = tresca_shear(chord)
                if length >= min_length and _is_longest_nearby(samples, one, other, length):
                    _visit_tresca_planes(state, samples, samples32, chord)


@helper
def _visit_triangles(
    state: State, samples: Array, samples32: Array, chord_amplitude: float
) -> float:
    """Offer the worst of the highest peaks of Ca whose circles rest on three steps.

    Those are the peaks above `chord_amplitude`. Return the largest Ca of all planes.
    """
    state.maximises_shear = True
    kept = narrow_down(state, samples32, state.tie)
    highest = chord_amplitude
    peaks = 0  # their normals are collected in `state.cells`
    for cell in range(kept):
        start = cell_normal(get_column(state.kept_cells, cell))
        is_new = True
        for peak in range(peaks):
            is_new &= abs(dot(start, get_column(state.cells, peak))) < _SAME_PEAK_COSINE
        if is_new:
            amplitude, normal = climb_lobe(state, samples, start)
            set_column(state.cells, peaks, normal)
            state.shear_peaks[peaks] = amplitude
            highest = max(highest, amplitude)
            peaks += 1
    state.maximises_shear = False
    tied = 0
    for peak in range(peaks):
        if state.shear_peaks[peak] > max(chord_amplitude, highest * (1.0 - state.tie)):
            set_column(state.normals, tied, get_column(state.cells, peak))
            tied += 1
    if tied > 0:
        offer_worst_of(state, samples, tied)
    return highest


@helper
def search_largest_shear(state: State, samples: Array, samples32: Array) -> None:
    """Offer all the planes whose shear amplitude ties with the largest."""
    if state.kind == PROPORTIONAL:
        _visit_tresca_planes(state, samples, samples32, get_row(state.terms, SINE))
    elif state.kind != SAMPLED:
        _visit_shear_peaks(state, samples, samples32)
    else:
        amplitude_per_length = 0.5 * state.size
        chord_amplitude = _longest_chord(samples) * amplitude_per_length * (1.0 + 1e-7)
        largest = _visit_triangles(state, samples, samples32, chord_amplitude)
        _visit_chords(state, samples, samples32, largest * (1.0 - state.tie) / amplitude_per_length)
