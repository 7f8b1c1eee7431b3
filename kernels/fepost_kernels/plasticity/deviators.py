"""Algebra of deviators, which are tuples of five coordinates.

The length of a stress is its von Mises value, that of a plastic strain is the equivalent plastic
strain, and their product is work. So every equation reads as it does in one dimension.
"""

import math
from typing import Any

from fepost_kernels.jit import Array, inline
from fepost_kernels.tensors import deviatoric_product as dot

Deviator = tuple[Any, Any, Any, Any, Any]
ZERO = (0.0, 0.0, 0.0, 0.0, 0.0)
ONES = (1.0, 1.0, 1.0, 1.0, 1.0)


@inline
def get_row(array: Array, row: int) -> Deviator:
    return array[row, 0], array[row, 1], array[row, 2], array[row, 3], array[row, 4]


@inline
def set_row(array: Array, row: int, value: Deviator) -> None:
    array[row, 0], array[row, 1], array[row, 2], array[row, 3], array[row, 4] = value


@inline
def copy_rows(source: Array, target: Array) -> None:
    for row in range(len(source)):
        set_row(target, row, get_row(source, row))


@inline
def fill_with_nan(array: Array) -> None:
    for row in range(len(array)):
        set_row(array, row, (math.nan, math.nan, math.nan, math.nan, math.nan))


@inline
def scaled(q: float, a: Deviator) -> Deviator:
    """Return q a."""
    return q * a[0], q * a[1], q * a[2], q * a[3], q * a[4]


@inline
def add_scaled(a: Deviator, q: float, b: Deviator) -> Deviator:
    """Return a + q b."""
    return a[0] + q * b[0], a[1] + q * b[1], a[2] + q * b[2], a[3] + q * b[3], a[4] + q * b[4]


@inline
def add(a: Deviator, b: Deviator) -> Deviator:
    return add_scaled(a, 1.0, b)


@inline
def subtract(a: Deviator, b: Deviator) -> Deviator:
    return add_scaled(a, -1.0, b)


@inline
def multiply(a: Deviator, b: Deviator) -> Deviator:
    """Multiply coordinate by coordinate, which applies a diagonal operator to a deviator."""
    return a[0] * b[0], a[1] * b[1], a[2] * b[2], a[3] * b[3], a[4] * b[4]


@inline
def reciprocal(a: Deviator) -> Deviator:
    """Return the inverse of a diagonal operator."""
    return 1.0 / a[0], 1.0 / a[1], 1.0 / a[2], 1.0 / a[3], 1.0 / a[4]


@inline
def length(a: Deviator) -> float:
    return math.sqrt(dot(a, a))


@inline
def distance(a: Deviator, b: Deviator) -> float:
    return length(subtract(a, b))


@inline
def share_to_exit(start: Deviator, change: Deviator, radius: float) -> float:
    """Return the share of `change` at which a straight path leaves a ball around the origin."""
    square = dot(change, change)
    along = dot(start, change)
    slack = max(radius * radius - dot(start, start), 0.0)
    if square > 0.0:
        return (math.sqrt(along * along + square * slack) - along) / square
    return math.inf
