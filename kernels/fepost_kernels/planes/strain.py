"""Critical planes of criteria that take strain from one path and stress from another.

The shear strain range on a plane is the longest chord of its path. The largest of all planes is
then the Tresca value of the difference of two steps, so that plane needs no search.
"""

import math
from typing import NamedTuple

import numpy as np

from fepost_kernels.formula import CAPACITY, ROWS, call_formula
from fepost_kernels.jit import Array, helper, kernel
from fepost_kernels.tensors import (
    Stress,
    Vector,
    canonical,
    change_between,
    deviatoric_product,
    from_components,
    mix,
    principal_axes,
    resolver,
    row,
    set_row,
    spread_normal,
    tangents,
    tresca_shear,
    unit,
)
from fepost_kernels.threads import in_parallel

QUANTITIES = ("shear_strain_amplitude", "normal_strain_amplitude", "normal_max", "normal_mean")
_AROUND_CONE = 36
_SPREAD = 48  # planes over the half sphere
_FINEST_TURN = 2e-3  # radians


class Sides(NamedTuple):
    """The addresses of the criterion's two formulas, and their constants."""

    left: int
    left_constants: Array
    right: int
    right_constants: Array


class _Work(NamedTuple):
    strain: Array  # (steps, 6), in the kernels' coordinates
    stress: Array
    table: Array
    values: Array
    best: Array  # the utilisation, the normal, and the quantities


@helper
def _try(sides: Sides, work: _Work, normal: Vector, shear: float) -> float:
    """The utilisation on a plane, which is kept if it is the worst so far."""
    weights, table = resolver(normal, normal), work.table
    least, most, lowest, highest = math.inf, -math.inf, math.inf, -math.inf
    for step in range(len(work.strain)):
        stretch = deviatoric_product(row(work.strain, step), weights) + work.strain[step, 5]
        pull = deviatoric_product(row(work.stress, step), weights) + work.stress[step, 5]
        least, most = min(least, stretch), max(most, stretch)
        lowest, highest = min(lowest, pull), max(highest, pull)
    table[0, 0], table[1, 0] = shear, 0.5 * (most - least)
    table[2, 0], table[3, 0] = highest, 0.5 * (highest + lowest)
    call_formula(sides.left, table, sides.left_constants, work.values, 1)
    left = work.values[0]
    call_formula(sides.right, table, sides.right_constants, work.values, 1)
    value = left / work.values[0] if work.values[0] > 0.0 else math.inf
    if value > work.best[0]:
        work.best[0] = value
        work.best[1], work.best[2], work.best[3] = canonical(normal)
        for quantity in range(4):
            work.best[4 + quantity] = table[quantity, 0]
    return value


@helper
def _longest_chord(path: Array) -> Stress:
    ends, longest = (0, 0), 0.0
    for one in range(len(path)):
        for other in range(one):
            chord = change_between(path, one, other)
            if deviatoric_product(chord, chord) > longest:
                ends, longest = (one, other), deviatoric_product(chord, chord)
    return change_between(path, ends[0], ends[1])


@helper
def _try_cones(sides: Sides, work: _Work, chord: Stress, least: float) -> None:
    """The planes at 45 degrees to the first or the third axis whose shear is ``least`` or more."""
    values, first, second, third = principal_axes(chord)
    for index in range(2 * _AROUND_CONE):
        angle, is_first = 2.0 * math.pi * index / _AROUND_CONE, index < _AROUND_CONE
        apex, far = (values[0], values[2]) if is_first else (values[2], values[0])
        near_share = math.sin(angle) ** 2
        squares = apex**2 + near_share * values[1] ** 2 + (1.0 - near_share) * far**2
        pull = 0.5 * (apex + near_share * values[1] + (1.0 - near_share) * far)
        shear = math.sqrt(max(0.5 * squares - pull * pull, 0.0))
        if shear >= least and (is_first or near_share > 1e-9):
            around = mix(math.cos(angle), third if is_first else first, math.sin(angle), second)
            _try(sides, work, unit(mix(1.0, first if is_first else third, 1.0, around)), shear)


@helper
def _largest_shear(sides: Sides, work: _Work, tie: float) -> None:
    """sqrt(J2) bounds the Tresca value from above, which spares most chords their eigenvalues."""
    largest = tresca_shear(_longest_chord(work.strain))
    if largest == 0.0:
        _try(sides, work, (1.0, 0.0, 0.0), 0.0)
        return
    for is_final in (False, True):
        for one in range(len(work.strain)):
            for other in range(one):
                chord = change_between(work.strain, one, other)
                least = largest * (1.0 - tie * is_final)
                if deviatoric_product(chord, chord) >= least * least:
                    shear = tresca_shear(chord)
                    largest = max(largest, shear)
                    if is_final and shear >= least:
                        _try_cones(sides, work, chord, least)


@helper
def _climb(sides: Sides, work: _Work, normal: Vector) -> None:
    value, turn = _try(sides, work, normal, math.nan), 0.2
    while turn > _FINEST_TURN:
        centre, (u, v), before = normal, tangents(normal), value
        for a, b in ((1.0, 0.0), (-1.0, 0.0), (0.0, 1.0), (0.0, -1.0)):
            tried = unit(mix(1.0, centre, turn, mix(a, u, b, v)))
            found = _try(sides, work, tried, math.nan)
            if found > value:
                normal, value = tried, found
        turn *= 1.0 if value > before + 1e-7 * abs(before) else 0.5


@helper
def _worst(sides: Sides, work: _Work) -> None:
    """From the axes of the strain range, and from the best of an even spread in those axes."""
    _, first, second, third = principal_axes(_longest_chord(work.strain))
    start, highest = first, -math.inf
    for index in range(_SPREAD):
        normal = spread_normal(index, _SPREAD, first, second, third)
        value = _try(sides, work, normal, math.nan)
        if value > highest:
            start, highest = normal, value
    for normal in (start, first, second, third):
        if _try(sides, work, normal, math.nan) >= min(0.7 * highest, highest):
            _climb(sides, work, normal)


@kernel
def _search(
    sides: Sides, tie: float, strain: Array, stress: Array, work: _Work, out: Array
) -> None:
    for point in range(len(out)):
        for step in range(strain.shape[1]):
            set_row(work.strain, step, from_components(row(strain[point], step)))
            set_row(work.stress, step, from_components(row(stress[point], step)))
        work.best[:] = math.nan
        work.best[0] = -math.inf
        if tie > 0.0:
            _largest_shear(sides, work, tie)
        else:
            _worst(sides, work)
        for column in range(7):
            out[point, column] = work.best[1 + column]


def strain_planes(sides: Sides, tie: float, strain: Array, stress: Array) -> tuple[Array, Array]:
    """The normals (points, 3), and the `QUANTITIES` (4, points) on them. The paths are finite.

    The plane is the worst of those within ``tie`` of the largest shear, or with 0 the worst of all.
    """
    out = np.empty((len(strain), 7))

    def task(part: slice) -> None:
        first, second = np.empty((2, strain.shape[1], 6))
        work = _Work(first, second, np.zeros((ROWS, CAPACITY)), np.empty(1), np.empty(8))
        _search(sides, tie, strain[part], stress[part], work, out[part])

    in_parallel(task, len(out))
    return out[:, :3], out[:, 3:].T
