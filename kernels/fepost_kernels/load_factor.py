"""A formula's value as the loads grow, and the load factor at which it first reaches a limit."""

import math
from typing import NamedTuple

import numpy as np

from fepost_kernels.formula import TABLE_COLUMNS, TABLE_ROWS, call_formula
from fepost_kernels.jit import Array, helper, kernel
from fepost_kernels.threads import in_parallel

# The first sweep takes the factors that bring the largest slope to these stresses, in MPa.
_SWEEP_STRESSES = np.concatenate([[1e-6], np.geomspace(1e-1, 1e6, 62), [1e12]])
_REFINEMENTS = 4
_FACTORS_PER_REFINEMENT = 16


class FormulaArguments(NamedTuple):
    """How the arguments of a formula follow a load factor x: each is x slope + offset.

    Where `transverse` is not NaN, the argument is instead the length of a vector with that
    component and `transverse` at right angles to it, as a mean shear stress is.
    """

    rows: Array  # (arguments,): the row of each in the formula's table
    slope: Array  # (arguments, points)
    offset: Array  # (arguments, points)
    transverse: Array  # (arguments, points)


@kernel
def formula_values(
    formula: int, constants: Array, arguments: FormulaArguments, load_factor: Array
) -> Array:
    """Return the value of the formula at that address, at each point's own load factor."""
    table = np.zeros((TABLE_ROWS, TABLE_COLUMNS))
    values = np.empty(len(load_factor))
    for start in range(0, len(load_factor), TABLE_COLUMNS):
        count = min(TABLE_COLUMNS, len(load_factor) - start)
        for argument, row in enumerate(arguments.rows):
            for column in range(count):
                point = start + column
                index = argument, point
                value = load_factor[point] * arguments.slope[index] + arguments.offset[index]
                if not math.isnan(arguments.transverse[index]):
                    value = math.sqrt(value * value + arguments.transverse[index] ** 2)
                table[row, column] = value
        call_formula(formula, table, constants, values[start:], count)
    return values


@helper
def _fill_table(
    table: Array, arguments: FormulaArguments, point: int, factors: Array, count: int
) -> None:
    """Fill a column of the table for each of the first `count` load factors of one point."""
    for argument in range(len(arguments.rows)):
        row = arguments.rows[argument]
        transverse = arguments.transverse[argument, point]
        slope = arguments.slope[argument, point]
        offset = arguments.offset[argument, point]
        for column in range(count):
            table[row, column] = factors[column] * slope + offset
        if not math.isnan(transverse):
            for column in range(count):
                table[row, column] = math.sqrt(table[row, column] ** 2 + transverse * transverse)


@helper
def _first_reaching(values: Array, start: int, stop: int, limit: float) -> int:
    """Return the first index from `start` whose value reaches the limit or is NaN, or `stop`."""
    while start < stop and values[start] < limit:
        start += 1
    return start


@kernel
def _find_crossings(
    formula: int,
    constants: Array,
    arguments: FormulaArguments,
    limit: float,
    singular: bool,
    first_point: int,
    out: Array,
) -> None:
    """Bracket each crossing by a sweep, narrow the bracket on even grids, and interpolate in it."""
    table = np.zeros((TABLE_ROWS, TABLE_COLUMNS))
    values = np.empty(TABLE_COLUMNS)
    factors = np.empty(TABLE_COLUMNS)
    count = len(_SWEEP_STRESSES)
    for point in range(first_point, first_point + len(out)):
        largest_slope = 1e-200
        for argument in range(len(arguments.rows)):
            largest_slope = max(largest_slope, abs(arguments.slope[argument, point]))
        for column in range(count):
            factors[column] = _SWEEP_STRESSES[column] / largest_slope
        _fill_table(table, arguments, point, factors, count)
        call_formula(formula, table, constants, values, count)
        start = 0
        while singular and start < count and not values[start] < limit:
            start += 1
        above = _first_reaching(values, start, count, limit)
        if above in (start, count):
            out[point - first_point] = 0.0 if above == start else math.inf
            continue
        for _ in range(_REFINEMENTS):
            low = factors[above - 1]
            spacing = (factors[above] - low) / (_FACTORS_PER_REFINEMENT - 1)
            for column in range(_FACTORS_PER_REFINEMENT):
                factors[column] = low + column * spacing
            _fill_table(table, arguments, point, factors, _FACTORS_PER_REFINEMENT)
            call_formula(formula, table, constants, values, _FACTORS_PER_REFINEMENT)
            above = _first_reaching(values, 1, _FACTORS_PER_REFINEMENT - 1, limit)
        share = (limit - values[above - 1]) / (values[above] - values[above - 1])
        if not 0.0 <= share <= 1.0:
            share = 0.0
        out[point - first_point] = factors[above - 1] + share * spacing


def first_limit_factor(
    formula: int, constants: Array, arguments: FormulaArguments, limit: float, singular: bool
) -> Array:
    """Return each point's smallest load factor at which the formula reaches `limit`.

    It is 0 if the limit is reached without load, and infinity if it is never reached. A `singular`
    formula may exceed the limit as the load vanishes, and that stretch is passed over.
    """
    out = np.empty(arguments.slope.shape[1])

    def task(rows: slice) -> None:
        _find_crossings(formula, constants, arguments, limit, singular, rows.start, out[rows])

    in_parallel(task, len(out))
    return out
