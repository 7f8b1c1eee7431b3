"""The smallest circle around the shear path, on eight planes at once.

Each round finds the step farthest from the present centre, and takes the smallest circle around
it and the three points that carry the present one. That circle never exceeds the answer and the
farthest step never falls short of it, so the rounds stop with a known error. There are no branches
on a lane's data.
"""

import math
from typing import Any

from fepost_kernels.jit import Array, helper, inline
from fepost_kernels.lanes import Lanes, any_lane, gather, like, load, where
from fepost_kernels.planes.state import SHEAR_SQUARED, SHEAR_U, SHEAR_V, STEP

Point = tuple[Lanes, Lanes]
Circle = tuple[Point, Lanes]  # centre and squared radius
_MOST_ROUNDS = 64


@inline
def _pick(mask: Lanes, yes: Point, no: Point) -> Point:
    return where(mask, yes[0], no[0]), where(mask, yes[1], no[1])


@inline
def _pick_circle(mask: Lanes, yes: Circle, no: Circle) -> Circle:
    return _pick(mask, yes[0], no[0]), where(mask, yes[1], no[1])


@inline
def _squared_distance(a: Point, b: Point) -> Lanes:
    u, v = a[0] - b[0], a[1] - b[1]
    return u * u + v * v


@inline
def _on_diameter(a: Point, b: Point) -> Circle:
    return (0.5 * (a[0] + b[0]), 0.5 * (a[1] + b[1])), 0.25 * _squared_distance(a, b)


@inline
def _through(p: Point, a: Point, b: Point) -> Circle:
    """The smallest circle that passes through ``p`` and holds ``a`` and ``b``."""
    au, av, bu, bv = a[0] - p[0], a[1] - p[1], b[0] - p[0], b[1] - p[1]
    aa, bb, ab = au * au + av * av, bu * bu + bv * bv, au * bu + av * bv
    half = 0.5 / (au * bv - av * bu)
    u, v = (aa * bv - bb * av) * half, (bb * au - aa * bu) * half
    farther = aa > bb
    two = _on_diameter(p, _pick(farther, a, b))
    outside = where(farther, bb, aa) - ab > 0.0  # the nearer point, of the circle on two
    return _pick_circle(outside, ((p[0] + u, p[1] + v), u * u + v * v), two)


@inline
def _step_at(samples: Array, steps: Lanes) -> Point:
    return gather(samples, steps, SHEAR_U), gather(samples, steps, SHEAR_V)


@inline
def _farthest(samples: Array, centre: Point) -> tuple[Point, Lanes]:
    """The step farthest from ``centre``, and its squared distance.

    The square is multiplied out. That loses no digits, as the path lies around the origin.
    """
    u, v = -2.0 * centre[0], -2.0 * centre[1]
    most, index = like(-math.inf, samples), like(0.0, samples)
    for step in range(len(samples)):
        score = load(samples, step, SHEAR_SQUARED) + u * load(samples, step, SHEAR_U)
        score = score + v * load(samples, step, SHEAR_V)
        index = where(score > most, samples[step, STEP], index)
        most = where(most > score, most, score)
    found = _step_at(samples, index)
    return found, _squared_distance(found, centre)


@inline
def _grow(p: Point, a: Point, b: Point, c: Point) -> tuple[Circle, Point, Point]:
    """The smallest circle through ``p`` around three points, and the two that it may touch."""
    circle, first, second = _through(p, a, b), a, b
    other = _through(p, b, c)
    larger = other[1] > circle[1]
    circle, first = _pick_circle(larger, other, circle), _pick(larger, c, first)
    other = _through(p, a, c)
    larger = other[1] > circle[1]
    return _pick_circle(larger, other, circle), _pick(larger, a, first), _pick(larger, c, second)


@helper
def smallest_circle(samples: Array, start: Lanes, tolerance: float) -> Any:
    """Centre and squared radius; the radius exceeds the exact one by at most ``tolerance``.

    ``start`` is a step far out on the path.
    """
    a = _step_at(samples, start)
    b, _ = _farthest(samples, a)
    c = b
    circle = _on_diameter(a, b)
    tightest = circle[0], like(1e30, samples)
    for _ in range(_MOST_ROUNDS):
        p, reach = _farthest(samples, circle[0])
        tightest = _pick_circle(reach < tightest[1], (circle[0], reach), tightest)
        unfinished = tightest[1] > circle[1] * (1.0 + 2.0 * tolerance) + 1e-30
        if not any_lane(unfinished):
            break
        grown, first, second = _grow(p, a, b, c)
        circle = _pick_circle(unfinished, grown, circle)
        a, b = _pick(unfinished, first, a), _pick(unfinished, second, b)
        c = _pick(unfinished, p, c)
    return tightest
