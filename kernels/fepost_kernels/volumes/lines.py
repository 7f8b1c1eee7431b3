"""Integrate a small box along sixteen lines, each cut exactly where it leaves the volume.

The lines run across the volume's boundary, so what they give varies gently from line to line.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from fepost_kernels.jit import Array, helper, inline
from fepost_kernels.lanes import WIDTH, Lanes, absolute, any_lane, like, load, sqrt, store, where
from fepost_kernels.tensors import Vector, cross, dot, mix
from fepost_kernels.volumes.boxes import SPAN, STRIDES, across, face_point
from fepost_kernels.volumes.shape import Shape, squared_distance, window

MOST_POWERS = 5
_LINES = 2 * WIDTH
_PLACE, _WEIGHT = 27, 29  # rows of Rule.lines, after three sets of nine lattice weights
Curve = tuple[Vector, Vector, Vector]  # the coefficients of 1, t and t squared


class Rule(NamedTuple):
    lines: Array  # (30, lines)
    along: Array  # (2, points): a Gauss rule
    powers: tuple[int, int, int]  # how many moments in each direction
    dimension: int
    is_axisymmetric: bool


class Work(NamedTuple):
    """In single precision, which is ample for a small box and twice as fast."""

    curves: Array
    powers: Array
    sums: Array


def make_work(moments: int) -> Work:
    shapes = (9, 9), (3 * MOST_POWERS, WIDTH), (moments, WIDTH)
    return Work(*(np.zeros(shape, np.float32) for shape in shapes))


@cache
def make_rule(dimension: int, powers: int, is_axisymmetric: bool) -> Rule:
    gauss = np.polynomial.legendre.leggauss
    (a, wa), (b, wb) = (gauss(4), gauss(4)) if dimension == 3 else (gauss(_LINES), gauss(1))
    a, b, weight = np.tile(a, len(b)), np.repeat(b, len(a)), np.outer(wb, wa).ravel()
    value_a, value_b = (np.array([x * (x - 1) / 2, 1 - x * x, x * (x + 1) / 2]) for x in (a, b))
    slope_a, slope_b = (np.array([x - 0.5, -2 * x, x + 0.5]) for x in (a, b))
    pairs = (value_a, value_b), (slope_a, value_b), (value_a, slope_b)
    lines = np.vstack([*((q[:, None] * p).reshape(9, -1) for p, q in pairs), a, b, weight])
    along = np.array(gauss(5 if dimension == 2 else 3 + (powers > 3)))
    counts = powers, powers, powers if dimension == 3 else 1
    return Rule(
        lines.astype(np.float32), along.astype(np.float32), counts, dimension, is_axisymmetric
    )


@inline
def _arrange(box: Array, axis: int, curves: Array) -> None:
    """The nine lattice lines along ``axis``, as their coefficients of 1, t and t squared."""
    stride = STRIDES[axis]
    for index in range(9):
        at = face_point(axis, index)
        for row in range(3):
            low, middle, high = box[row, at], box[row, at + stride], box[row, at + 2 * stride]
            curves[index, row], curves[index, 3 + row] = middle, 0.5 * (high - low)
            curves[index, 6 + row] = 0.5 * (high + low) - middle


@inline
def _blend(curves: Array, lines: Array, rows: int, first: int, term: int) -> Vector:
    x = y = z = like(0.0, curves)
    for index in range(9):
        weight = load(lines, rows + index, first)
        x, y = x + weight * curves[index, term], y + weight * curves[index, term + 1]
        z = z + weight * curves[index, term + 2]
    return x, y, z


@inline
def _curve(curves: Array, lines: Array, rows: int, first: int) -> Curve:
    constant, slope = _blend(curves, lines, rows, first, 0), _blend(curves, lines, rows, first, 3)
    return constant, slope, _blend(curves, lines, rows, first, 6)


@inline
def _at(curve: Curve, t: Any) -> Vector:
    return mix(1.0, curve[0], t, mix(1.0, curve[1], t, curve[2]))


@inline
def _clamp(value: Lanes, bound: float) -> Lanes:
    return where(value > -bound, where(value < bound, value, bound), -bound)


@inline
def _excess(shape: Shape, line: Curve, t: Any) -> Lanes:
    return squared_distance(shape, _at(line, t)) * (1.0 / shape.radius**2) - 1.0


@inline
def _inside(shape: Shape, line: Curve) -> tuple[Lanes, Lanes]:
    """Where the lines enter and leave: the roots of a parabola, corrected if a line is bent."""
    low, c, high = _excess(shape, line, -1.0), _excess(shape, line, 0.0), _excess(shape, line, 1.0)
    a, b = 0.5 * (low + high) - c, 0.5 * (high - low)
    a = where(a > 1e-9, a, 1e-9)
    square = b * b - 4.0 * a * c
    slope = sqrt(where(square > 1e-30, square, 1e-30))
    q = -0.5 * (b + where(b < 0.0, -1.0 * slope, slope))
    one, other = _clamp(q / a, 1.0), _clamp(c / q, 1.0)
    start, end = where(one < other, one, other), where(one < other, other, one)
    for _ in range(3):
        ahead = where(low < 0.0, -2.0, _clamp(_excess(shape, line, start) / slope, 0.25))
        back = where(high < 0.0, -2.0, _clamp(_excess(shape, line, end) / slope, 0.25))
        before = end - start
        start, end = _clamp(start + ahead, 1.0), _clamp(end - back, 1.0)
        change = where(end > start, end - start - before, 0.0)
        if not any_lane(change * change > 1e-8):
            break
    return start, where(square > 0.0, where(end > start, end, start), start)


@inline
def _add_powers(powers: Array, axis: int, count: int, weight: Lanes, place: Lanes) -> None:
    for power in range(axis * MOST_POWERS, axis * MOST_POWERS + count):
        store(powers, power, 0, load(powers, power, 0) + weight)
        weight = weight * place


@inline
def _add_products(sums: Array, powers: Array, counts: tuple[int, int, int]) -> None:
    moment = 0
    for k in range(counts[2]):
        for j in range(counts[1]):
            outer = load(powers, MOST_POWERS + j, 0) * load(powers, 2 * MOST_POWERS + k, 0)
            for i in range(counts[0]):
                store(sums, moment, 0, load(sums, moment, 0) + outer * load(powers, i, 0))
                moment += 1


@helper
def integrate_box(shape: Shape, rule: Rule, box: Array, axis: int, work: Work) -> None:
    """Add the box's moments of the cube's coordinates to ``work.sums``, lane by lane."""
    curves, powers, sums = work
    _arrange(box, axis, curves)
    lines, (one, other) = rule.lines, across(axis)
    for first in range(0, _LINES, WIDTH):
        line = _curve(curves, lines, 0, first)
        start, end = _inside(shape, line)
        if not any_lane(end > start):
            continue
        by_one, by_other = _curve(curves, lines, 9, first), _curve(curves, lines, 18, first)
        for power in range(len(powers)):
            store(powers, power, 0, 0.0)
        middle, half = 0.5 * (start + end), 0.5 * (end - start)
        for point in range(rule.along.shape[1]):
            t = middle + half * rule.along[0, point]
            stretch = dot(
                mix(1.0, line[1], 2.0 * t, line[2]), cross(_at(by_one, t), _at(by_other, t))
            )
            weight = absolute(stretch) * half * rule.along[1, point]
            if rule.is_axisymmetric:
                weight = weight * (shape.centre[0] + shape.axes[0, 0] * _at(line, t)[0])
            elif shape.half_length < np.inf:
                weight = weight * window(shape, _at(line, t))
            place = box[SPAN, axis] + box[SPAN, 3 + axis] * t
            _add_powers(powers, axis, rule.powers[axis], weight, place)
        place = box[SPAN, one] + box[SPAN, 3 + one] * load(lines, _PLACE, first)
        _add_powers(powers, one, rule.powers[one], load(lines, _WEIGHT, first), place)
        place = box[SPAN, other] + box[SPAN, 3 + other] * load(lines, _PLACE + 1, first)
        _add_powers(powers, other, rule.powers[other], like(1.0, curves), place)
        _add_products(sums, powers, rule.powers)
