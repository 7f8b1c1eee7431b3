"""A formula's value as the loads grow, and the load factor at which it first reaches a limit.

At a factor x, each argument is x slope + offset. Where ``aside`` is a number, the argument is
instead the length of a vector with that component and ``aside``, as a mean shear stress is.
"""

import math
from typing import NamedTuple

import numpy as np

from fepost_kernels.formula import CAPACITY, ROWS, call_formula
from fepost_kernels.jit import Array, helper, kernel
from fepost_kernels.threads import in_parallel

# The largest argument's slope times the factor, in MPa, at which the formula is first looked at.
_SWEEP = np.concatenate([[1e-6], np.geomspace(1e-1, 1e6, 62), [1e12]])
_PARTS = 16
_ROUNDS = 4


class Arguments(NamedTuple):
    rows: Array  # (arguments,) of the formula's table
    slope: Array  # (arguments, points), as the next two
    offset: Array
    aside: Array


@kernel
def values_at(formula: int, constants: Array, arguments: Arguments, factor: Array) -> Array:
    """The formula at each point's own factor."""
    table, values = np.zeros((ROWS, CAPACITY)), np.empty(len(factor))
    for first in range(0, len(factor), CAPACITY):
        count = min(CAPACITY, len(factor) - first)
        for index, row in enumerate(arguments.rows):
            for column in range(count):
                at = index, first + column
                value = factor[at[1]] * arguments.slope[at] + arguments.offset[at]
                if not math.isnan(arguments.aside[at]):
                    value = math.sqrt(value * value + arguments.aside[at] ** 2)
                table[row, column] = value
        call_formula(formula, table, constants, values[first:], count)
    return values


@helper
def _fill(table: Array, arguments: Arguments, point: int, factors: Array, count: int) -> None:
    for index in range(len(arguments.rows)):
        row, aside = arguments.rows[index], arguments.aside[index, point]
        slope, offset = arguments.slope[index, point], arguments.offset[index, point]
        for column in range(count):
            table[row, column] = factors[column] * slope + offset
        for column in range(0 if math.isnan(aside) else count):
            table[row, column] = math.sqrt(table[row, column] ** 2 + aside * aside)


@helper
def _first_reaching(values: Array, start: int, count: int, limit: float) -> int:
    """A value that is undefined counts as reaching the limit."""
    while start < count and values[start] < limit:
        start += 1
    return start


@kernel
def _crossings(
    formula: int,
    constants: Array,
    arguments: Arguments,
    limit: float,
    singular: bool,
    start: int,
    out: Array,
) -> None:
    table, values, factors = np.zeros((ROWS, CAPACITY)), np.empty(CAPACITY), np.empty(CAPACITY)
    for point in range(start, start + len(out)):
        size, count, first = 1e-200, len(_SWEEP), 0
        for index in range(len(arguments.rows)):
            size = max(size, abs(arguments.slope[index, point]))
        for column in range(count):
            factors[column] = _SWEEP[column] / size
        _fill(table, arguments, point, factors, count)
        call_formula(formula, table, constants, values, count)
        while singular and first < count and not values[first] < limit:
            first += 1
        above = _first_reaching(values, first, count, limit)
        if above in (first, count):
            out[point - start] = 0.0 if above == first else math.inf
            continue
        for _ in range(_ROUNDS):
            low, step = factors[above - 1], (factors[above] - factors[above - 1]) / (_PARTS - 1)
            for column in range(_PARTS):
                factors[column] = low + column * step
            _fill(table, arguments, point, factors, _PARTS)
            call_formula(formula, table, constants, values, _PARTS)
            above = _first_reaching(values, 1, _PARTS - 1, limit)
        share = (limit - values[above - 1]) / (values[above] - values[above - 1])
        out[point - start] = factors[above - 1] + (share if 0.0 <= share <= 1.0 else 0.0) * step


def first_crossing(
    formula: int, constants: Array, arguments: Arguments, limit: float, singular: bool
) -> Array:
    """0 if the limit is reached without load, and infinity if never.

    A ``singular`` formula may exceed the limit as the load vanishes: that stretch is passed over.
    """
    out = np.empty(arguments.slope.shape[1])

    def task(part: slice) -> None:
        _crossings(formula, constants, arguments, limit, singular, part.start, out[part])

    in_parallel(task, len(out))
    return out
