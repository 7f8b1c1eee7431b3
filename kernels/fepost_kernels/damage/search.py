"""The plane of most damage at each point, and the factor on the loads that uses up the target life.

Each plane that is counted also tells, by its gradient, which plane would be worst for its cycles.
So a few dozen counts serve: an even spread of planes, and some steps up from the most promising.
"""

import math
from typing import NamedTuple

import numpy as np

from fepost_kernels.damage.planes import (
    CHANNELS,
    LEAD,
    MISES,
    SHEAR,
    Block,
    Work,
    count_on,
    cycle_severity,
    miner,
    miner_with_gradient,
    new_work,
    weights_on,
)
from fepost_kernels.damage.severity import Curve, Rule, damage
from fepost_kernels.jit import Array, helper, inline, kernel
from fepost_kernels.tensors import (
    Stress,
    Vector,
    add,
    canonical,
    deviatoric_product,
    dot,
    mix,
    principal_axes,
    product,
    resolver,
    row,
    spread_normal,
    tangents,
    unit,
)
from fepost_kernels.threads import in_parallel

DAMAGE, FACTOR, SEVERITY, AMPLITUDE, NORMAL_AT, DIRECTION_AT, WIDTH = 0, 1, 2, 3, 4, 7, 10
"""Columns of the results. The third and fourth are those of the largest cycle."""

_GAIN = 2e-4  # of the damage: a smaller step up is the last
_MOST_STEPS = 40
_PROMISING = 0.8  # of the best damage's root: a start that is worth a climb
_APART = 0.97  # cosine: closer starts climb the same hill
_LARGEST = -1.0  # as a cut-off: only the largest cycle counts, and once
_RINGS, _IN_A_RING = 5, 8


class Task(NamedTuple):
    block: Block
    rule: Rule
    curve: Curve
    target: float  # the damage that uses up the target life
    spread: int  # planes to start from
    climbs: int


class _Point(NamedTuple):
    channels: Array
    tensors: Array
    work: Work
    starts: Array  # rows of promised damage, normal and direction
    best: Array  # one such row


@inline
def _plane(array: Array, index: int) -> tuple[Vector, Vector]:
    a = array
    return (a[index, 1], a[index, 2], a[index, 3]), (a[index, 4], a[index, 5], a[index, 6])


@inline
def _keep(array: Array, index: int, value: float, normal: Vector, direction: Vector) -> None:
    array[index, 0] = value
    for axis in range(3):
        array[index, 1 + axis], array[index, 4 + axis] = normal[axis], direction[axis]


@helper
def _promise(counted: Stress, pulled: Stress, normal: Vector) -> tuple[float, Vector]:
    """The linear model of a shear criterion on a plane, and its best direction there."""
    u, v = tangents(normal)
    a, b = (
        deviatoric_product(counted, resolver(normal, u)),
        deviatoric_product(counted, resolver(normal, v)),
    )
    size = math.sqrt(a * a + b * b)
    direction = mix(a / size, u, b / size, v) if size > 0.0 else u
    return size + product(pulled, weights_on(normal, normal, 1.0)), direction


@helper
def _best_for_shear(
    counted: Stress, pulled: Stress, normal: Vector
) -> tuple[float, Vector, Vector]:
    _, first, second, third = principal_axes(counted)
    value, direction = _promise(counted, pulled, normal)
    turn, index = 0.2, -24
    while turn > 1e-3:  # over a spread, and then in ever smaller turns
        if index < 0:
            tried = spread_normal(index + 24, 24, first, second, third)
        else:
            u, v = tangents(normal)
            tried = unit(mix(1.0, normal, turn * (1 - 2 * (index & 1)), u if index & 2 else v))
        found, along = _promise(counted, pulled, tried)
        if found > value + 1e-7 * abs(value):
            value, normal, direction, index = found, tried, along, min(index, -1)
        index += 1
        if index == 4:
            turn, index = 0.4 * turn, 0
    return value, normal, direction


@helper
def _try(
    task: Task, curve: Curve, factor: float, at: _Point, normal: Vector, direction: Vector
) -> tuple[float, float, Vector, Vector]:
    """The damage on a plane; and the damage, normal and direction that its gradient promises."""
    block, across = task.block, weights_on(normal, normal, 1.0)
    along = weights_on(normal, direction, 0.0) if block.signal == SHEAR else across
    count_on(block, at.channels, at.tensors, normal, direction, at.work)
    largest = 0.0
    if curve.cutoff == _LARGEST:
        for cycle in range(at.work.sizes[0]):
            if at.work.counter.weight[cycle] > 0.0:
                largest = max(largest, cycle_severity(task.rule, at.work, cycle, factor))
        curve = Curve(curve.slope, curve.slope, largest * (1.0 - 1e-9))
    total = miner_with_gradient(
        block, task.rule, curve, at.channels, at.tensors, along, at.work, factor
    )
    value = largest**curve.slope if largest > 0.0 else total
    if value > at.best[0, 0]:
        _keep(at.best, 0, value, normal, direction)
    counted, pulled = row(at.work.gradient, 0), row(at.work.gradient, 1)
    if not 0.0 < total < math.inf:
        return value, value, normal, direction
    if block.signal == SHEAR:
        highest, normal, direction = _best_for_shear(counted, pulled, normal)
    else:
        both = add(counted, 1.0, pulled)
        values, normal, _, _ = principal_axes(both)
        highest = values[0] + both[5]
    rise = (
        factor
        * (highest - product(counted, along) - product(pulled, across))
        / (curve.slope * total)
    )
    return value, value * (1.0 + max(rise, 0.0)) ** curve.slope, normal, direction


@inline
def _climb(
    task: Task, curve: Curve, factor: float, at: _Point, normal: Vector, direction: Vector
) -> None:
    before = 0.0
    for _ in range(_MOST_STEPS):
        value, promised, normal, direction = _try(task, curve, factor, at, normal, direction)
        if not promised > value * (1.0 + _GAIN) or value < before:
            break
        before = value


@helper
def _search(task: Task, curve: Curve, factor: float, at: _Point, spread: int) -> None:
    """Leaves the worst plane in ``best``, whose plane so far is one of the starts."""
    _, first, second, third = principal_axes(row(at.tensors, LEAD))
    is_shear, (known, along) = task.block.signal == SHEAR, _plane(at.best, 0)
    plus, minus = unit(mix(1.0, first, 1.0, third)), unit(mix(1.0, first, -1.0, third))
    at.best[0, 0], count = -1.0, 3 + spread * (1 + is_shear)
    for index in range(count):
        normal, direction = known, along
        if index in (1, 2):
            normal, direction = (plus, minus) if index == 1 else (minus, plus)
            normal = normal if is_shear else first if index == 1 else third
        elif index > 2:
            normal = spread_normal((index - 3) % spread, spread, first, second, third)
            u = unit(mix(1.0, plus, -dot(plus, normal), normal))
            v = unit(mix(1.0, minus, -dot(minus, normal), normal))
            direction = u if index - 3 < spread else unit(mix(1.0, v, -dot(u, v), u))
        _, promised, normal, direction = _try(task, curve, factor, at, normal, direction)
        _keep(at.starts, index, promised, normal, direction)
    for _ in range(task.climbs):
        chosen = 0
        for index in range(count):
            chosen = index if at.starts[index, 0] > at.starts[chosen, 0] else chosen
        if not at.starts[chosen, 0] > _PROMISING**curve.slope * at.best[0, 0]:
            break
        normal, direction = _plane(at.starts, chosen)
        for index in range(count):
            other, its = _plane(at.starts, index)
            if abs(dot(normal, other)) > _APART and (
                not is_shear or abs(dot(direction, its)) > _APART
            ):
                at.starts[index, 0] = -1.0
        _climb(task, curve, factor, at, normal, direction)


@helper
def _look_around(task: Task, at: _Point) -> None:
    """A cycle that passes the cut-off adds its damage in a step, which no gradient shows."""
    for ring in range(_RINGS):
        (normal, direction), turn = _plane(at.best, 0), 0.4 * 0.55**ring
        u, v = tangents(normal)
        for index in range(_IN_A_RING):
            angle = (index + 0.5 * ring) * 2.0 * math.pi / _IN_A_RING
            tried = unit(mix(1.0, normal, turn, mix(math.cos(angle), u, math.sin(angle), v)))
            along = unit(mix(1.0, direction, -dot(direction, tried), tried))
            _climb(task, task.curve, 1.0, at, tried, along if task.block.signal == SHEAR else u)


@helper
def _limit_factor(task: Task, work: Work, guess: float) -> float:
    """At which the counted cycles do the target's damage. A cut-off makes that a step."""
    low, high, x = -math.inf, math.inf, math.log(guess)
    for turn in range(200):
        value = miner(task.rule, task.curve, work, math.exp(x)) / task.target
        low, high = (x, high) if value < 1.0 else (low, x)
        if abs(value - 1.0) < 1e-7 or high - low < 1e-8:
            break
        if abs(x) > 35.0:
            return 0.0 if x < 0.0 else math.inf
        x -= min(max(math.log(value) / task.curve.slope, -2.0), 2.0)
        if not low < x < high or (turn > 3 and high - low < math.inf):
            x = 0.5 * (low + high)
    return math.exp(x)


@helper
def _assess(task: Task, at: _Point, out: Array) -> None:
    """A curve with a knee or a cut-off is searched at the given loads and at the limit loads.

    Below a cut-off there is no slope to climb, so that search begins at the largest cycle's plane.
    """
    curve, work = task.curve, at.work
    is_smooth = (
        curve.slope == curve.slope_after and curve.cutoff == 0.0 and not task.rule.holds_mean
    )
    work.levels[1] = 0.0
    for channel in range(len(at.channels)):
        tensor = row(at.tensors, CHANNELS + channel)
        work.levels[1] += math.sqrt(product(tensor, tensor))
    _keep(at.best, 0, 0.0, (1.0, 0.0, 0.0), (0.0, 1.0, 0.0))
    out[DAMAGE], out[FACTOR] = -1.0, math.inf
    for stage in range(1 if is_smooth or task.block.signal == MISES else 4):
        if stage == 1 and curve.cutoff == 0.0:
            continue
        factor = out[FACTOR] if stage == 3 and 0.0 < out[FACTOR] < math.inf else 1.0
        shape = curve if stage > 1 else Curve(curve.slope, curve.slope, stage * _LARGEST)
        if task.block.signal != MISES:
            _search(task, shape, factor, at, task.spread if stage < 3 else 0)
        if stage == 2 and curve.cutoff > 0.0 and at.best[0, 0] > 0.0 and len(at.channels) > 1:
            _look_around(task, at)
        normal, direction = _plane(at.best, 0)
        count_on(task.block, at.channels, at.tensors, normal, direction, work)
        out[FACTOR] = min(out[FACTOR], _limit_factor(task, work, factor))
        value = miner(task.rule, curve, work, 1.0)
        if value > out[DAMAGE]:
            out[DAMAGE], out[SEVERITY], out[AMPLITUDE], normal = value, 0.0, 0.0, canonical(normal)
            for cycle in range(work.sizes[0]):
                out[SEVERITY] = max(out[SEVERITY], cycle_severity(task.rule, work, cycle, 1.0))
                out[AMPLITUDE] = max(out[AMPLITUDE], work.amplitude[cycle])
            for axis in range(3):
                out[NORMAL_AT + axis], out[DIRECTION_AT + axis] = normal[axis], direction[axis]


@kernel
def _each_point(
    task: Task, channels: Array, tensors: Array, work: Work, planes: Array, out: Array, each: Array
) -> None:
    for point in range(len(out)):
        own = channels[point if len(channels) > 1 else 0]
        _assess(task, _Point(own, tensors[point], work, planes[1:], planes[:1]), out[point])
    if len(each):  # the cycles of the last point
        a = out[-1]
        normal, direction = (a[4], a[5], a[6]), (a[7], a[8], a[9])
        count_on(task.block, channels[-1], tensors[-1], normal, direction, work)
        for cycle in range(work.sizes[0]):
            each[cycle] = damage(task.curve, cycle_severity(task.rule, work, cycle, 1.0))[0]


def _run(task: Task, channels: Array, tensors: Array, out: Array, each: Array) -> Work:
    work = new_work(channels.shape[2], len(task.block.spans), channels.shape[1])
    _each_point(task, channels, tensors, work, np.zeros((4 + 2 * task.spread, 7)), out, each)
    return work


def damage_map(task: Task, channels: Array, tensors: Array) -> Array:
    """(points, WIDTH). ``channels`` is (1 or points, channels, samples), and all is finite."""
    out = np.empty((len(tensors), WIDTH))

    def part(rows: slice) -> None:
        _run(
            task,
            channels[rows] if len(channels) > 1 else channels,
            tensors[rows],
            out[rows],
            np.empty(0),
        )

    in_parallel(part, len(out))
    return out


def cycles_at(task: Task, channels: Array, tensors: Array) -> tuple[Array, Work, Array]:
    """Of one point: its results, the cycles on its worst plane, and the damage of one of each."""
    out, each = np.empty((1, WIDTH)), np.empty(2 * channels.shape[2] + 4)
    work = _run(task, channels, tensors, out, each)
    return out[0], work, each[: work.sizes[0]]
