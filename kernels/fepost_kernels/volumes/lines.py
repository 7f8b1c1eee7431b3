"""Integrate a small box along sixteen lines, each cut exactly where it leaves the control volume.

The lines run across the volume's boundary, so what they give varies gently from line to line. They
start at the Gauss points of one face of the box, whose coordinates are a and b. The coordinate t
runs along them from -1 to 1. Each lane takes one line.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from fepost_kernels.jit import Array, helper, inline
from fepost_kernels.lanes import (
    LANES,
    Lanes,
    absolute,
    any_lane,
    as_lanes,
    load,
    sqrt,
    store,
    where,
)
from fepost_kernels.tensors import Vector, combine, cross, dot
from fepost_kernels.volumes.boxes import CENTRE, EXTENT, HALF_WIDTH, STRIDES, face_point, other_axes
from fepost_kernels.volumes.shape import Shape, axial_weight, squared_distance

_MAX_POWERS = 5
_LINES = 2 * LANES

# The rows of `Quadrature.lines`.
_VALUES = 0  # nine rows: the shape functions of the face's lattice
_SLOPES_BY_A = 9  # nine rows: their derivatives
_SLOPES_BY_B = 18
_A, _B, _WEIGHT = range(27, 30)

Parabola = tuple[Vector, Vector, Vector]  # a curve in space: the coefficients of 1, t and t^2


class Quadrature(NamedTuple):
    """The Gauss rules of a box, and the moments that are wanted."""

    lines: Array  # (30, lines)
    along: Array  # (2, points): the Gauss points and weights along a line
    powers: tuple[int, int, int]  # how many powers of each coordinate, from power 0
    dimension: int
    is_axisymmetric: bool


class LineWork(NamedTuple):
    """Work arrays in single precision, which is ample for a small box and twice as fast."""

    parabolas: Array  # (9, 9): the nine lattice lines along t, with one Parabola in each row
    powers: Array  # (3 * _MAX_POWERS, LANES): the weighted powers of each coordinate
    sums: Array  # (moments, LANES)


def new_line_work(moments: int) -> LineWork:
    shapes = (9, 9), (3 * _MAX_POWERS, LANES), (moments, LANES)
    return LineWork(*(np.zeros(shape, np.float32) for shape in shapes))


def _quadratic_shape_functions(x: Array) -> tuple[Array, Array]:
    """Return the values and the slopes (3, points) of those for the nodes -1, 0 and 1."""
    values = np.array([x * (x - 1) / 2, 1 - x * x, x * (x + 1) / 2])
    return values, np.array([x - 0.5, -2 * x, x + 0.5])


@cache
def box_quadrature(dimension: int, powers: int, is_axisymmetric: bool) -> Quadrature:
    """Return the quadrature for moments with this many powers of each coordinate.

    The lines of a solid cell form a grid of 4 x 4. Those of a plane cell lie in one row.
    """
    gauss = np.polynomial.legendre.leggauss
    is_solid = dimension == 3
    a_points, a_weights = gauss(4 if is_solid else _LINES)
    b_points, b_weights = gauss(4 if is_solid else 1)
    a = np.tile(a_points, len(b_points))
    b = np.repeat(b_points, len(a_points))
    a_values, a_slopes = _quadratic_shape_functions(a)
    b_values, b_slopes = _quadratic_shape_functions(b)
    factors = (a_values, b_values), (a_slopes, b_values), (a_values, b_slopes)
    products = [(in_b[:, None] * in_a).reshape(9, -1) for in_a, in_b in factors]
    lines = np.vstack([*products, a, b, np.outer(b_weights, a_weights).ravel()], dtype=np.float32)
    solid_points = 4 if powers > 3 else 3
    along = np.array(gauss(solid_points if is_solid else 5), np.float32)
    counts = powers, powers, (powers if is_solid else 1)
    return Quadrature(lines, along, counts, dimension, is_axisymmetric)


@inline
def _fit_parabolas(box: Array, axis: int, parabolas: Array) -> None:
    """Fill `parabolas` with the nine lattice lines of a box along `axis`."""
    stride = STRIDES[axis]
    for index in range(9):
        column = face_point(axis, index)
        for row in range(3):
            low = box[row, column]
            middle = box[row, column + stride]
            high = box[row, column + 2 * stride]
            parabolas[index, row] = middle
            parabolas[index, 3 + row] = 0.5 * (high - low)
            parabolas[index, 6 + row] = 0.5 * (high + low) - middle


@inline
def _blend_coefficient(
    parabolas: Array, lines: Array, first_row: int, start: int, column: int
) -> Vector:
    """Return the coefficient at `column` of the parabolas, weighted by nine rows of `lines`."""
    x = y = z = as_lanes(0.0, parabolas)
    for index in range(9):
        weight = load(lines, first_row + index, start)
        x = x + weight * parabolas[index, column]
        y = y + weight * parabolas[index, column + 1]
        z = z + weight * parabolas[index, column + 2]
    return x, y, z


@inline
def _blend_parabolas(parabolas: Array, lines: Array, first_row: int, start: int) -> Parabola:
    """Return eight lines from line `start` on, or their derivatives, as `first_row` selects."""
    return (
        _blend_coefficient(parabolas, lines, first_row, start, 0),
        _blend_coefficient(parabolas, lines, first_row, start, 3),
        _blend_coefficient(parabolas, lines, first_row, start, 6),
    )


@inline
def _point_on(parabola: Parabola, t: Any) -> Vector:
    return combine(1.0, parabola[0], t, combine(1.0, parabola[1], t, parabola[2]))


@inline
def _clamp(value: Lanes, bound: float) -> Lanes:
    """Limit a value to the range from -bound to bound. NaN becomes -bound."""
    return where(value > -bound, where(value < bound, value, bound), -bound)


@inline
def _level(shape: Shape, line: Parabola, t: Any) -> Lanes:
    """Return (distance / radius)^2 - 1 at a point of a line, which is negative in the volume."""
    return squared_distance(shape, _point_on(line, t)) * (1.0 / shape.radius**2) - 1.0


@inline
def _interval_inside(shape: Shape, line: Parabola) -> tuple[Lanes, Lanes]:
    """Return t where the lines enter and leave the volume. Both are equal if a line misses it.

    On a straight line `_level` is a t^2 + b t + c, and its roots are the answer. A few Newton steps
    correct them for a line that is bent.
    """
    low = _level(shape, line, -1.0)
    c = _level(shape, line, 0.0)
    high = _level(shape, line, 1.0)
    a = 0.5 * (low + high) - c
    b = 0.5 * (high - low)
    a = where(a > 1e-9, a, 1e-9)
    discriminant = b * b - 4.0 * a * c
    slope = sqrt(where(discriminant > 1e-30, discriminant, 1e-30))  # its size at both roots
    q = -0.5 * (b + where(b < 0.0, -1.0 * slope, slope))
    root = _clamp(q / a, 1.0)
    other_root = _clamp(c / q, 1.0)
    t_in = where(root < other_root, root, other_root)
    t_out = where(root < other_root, other_root, root)
    for _ in range(3):
        # Where the end of a line is inside the volume, a shift of -2 moves the root out to it.
        entry_shift = where(low < 0.0, -2.0, _clamp(_level(shape, line, t_in) / slope, 0.25))
        exit_shift = where(high < 0.0, -2.0, _clamp(_level(shape, line, t_out) / slope, 0.25))
        previous_length = t_out - t_in
        t_in = _clamp(t_in + entry_shift, 1.0)
        t_out = _clamp(t_out - exit_shift, 1.0)
        change = where(t_out > t_in, t_out - t_in - previous_length, 0.0)
        if not any_lane(change * change > 1e-8):
            break
    return t_in, where(discriminant > 0.0, where(t_out > t_in, t_out, t_in), t_in)


@inline
def _add_powers(powers: Array, axis: int, count: int, weight: Lanes, coordinate: Lanes) -> None:
    """Add `weight` times the first `count` powers of a coordinate to the rows of its axis."""
    for row in range(axis * _MAX_POWERS, axis * _MAX_POWERS + count):
        store(powers, row, 0, load(powers, row, 0) + weight)
        weight = weight * coordinate


@inline
def _add_moments(sums: Array, powers: Array, counts: tuple[int, int, int]) -> None:
    """Add every product of three powers, one of each coordinate, to `sums`."""
    moment = 0
    for k in range(counts[2]):
        for j in range(counts[1]):
            product = load(powers, _MAX_POWERS + j, 0) * load(powers, 2 * _MAX_POWERS + k, 0)
            for i in range(counts[0]):
                store(sums, moment, 0, load(sums, moment, 0) + product * load(powers, i, 0))
                moment += 1


@helper
def integrate_box(
    shape: Shape, quadrature: Quadrature, box: Array, axis: int, work: LineWork
) -> None:
    """Add the moments of a box to `work.sums`, lane by lane. The lines run along `axis`."""
    parabolas, powers, sums = work
    _fit_parabolas(box, axis, parabolas)
    lines = quadrature.lines
    counts = quadrature.powers
    a_axis, b_axis = other_axes(axis)
    for start in range(0, _LINES, LANES):
        line = _blend_parabolas(parabolas, lines, _VALUES, start)
        t_in, t_out = _interval_inside(shape, line)
        if not any_lane(t_out > t_in):
            continue
        by_a = _blend_parabolas(parabolas, lines, _SLOPES_BY_A, start)
        by_b = _blend_parabolas(parabolas, lines, _SLOPES_BY_B, start)
        for row in range(len(powers)):
            store(powers, row, 0, 0.0)

        # Only one of the cube's coordinates varies along a line. Integrate its powers.
        middle = 0.5 * (t_in + t_out)
        half_length = 0.5 * (t_out - t_in)
        for point in range(quadrature.along.shape[1]):
            t = middle + half_length * quadrature.along[0, point]
            by_t = combine(1.0, line[1], 2.0 * t, line[2])
            jacobian = dot(by_t, cross(_point_on(by_a, t), _point_on(by_b, t)))
            weight = absolute(jacobian) * half_length * quadrature.along[1, point]
            if quadrature.is_axisymmetric:  # weigh by the distance from the axis of revolution
                weight = weight * (shape.centre[0] + shape.axes[0, 0] * _point_on(line, t)[0])
            elif shape.half_length < np.inf:
                weight = weight * axial_weight(shape, _point_on(line, t))
            coordinate = box[EXTENT, CENTRE + axis] + box[EXTENT, HALF_WIDTH + axis] * t
            _add_powers(powers, axis, counts[axis], weight, coordinate)

        a = box[EXTENT, CENTRE + a_axis] + box[EXTENT, HALF_WIDTH + a_axis] * load(lines, _A, start)
        _add_powers(powers, a_axis, counts[a_axis], load(lines, _WEIGHT, start), a)
        b = box[EXTENT, CENTRE + b_axis] + box[EXTENT, HALF_WIDTH + b_axis] * load(lines, _B, start)
        _add_powers(powers, b_axis, counts[b_axis], as_lanes(1.0, parabolas), b)
        _add_moments(sums, powers, counts)
