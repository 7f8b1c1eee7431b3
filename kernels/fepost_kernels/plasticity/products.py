"""Rows of tensors times small matrices. With sizes this small, BLAS takes several times as long.

A row of the result is one set of lanes.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fepost_kernels.jit import Array, inline, kernel
from fepost_kernels.lanes import WIDTH, Lanes, load, store, store_six


def _padded(matrix: Array) -> Array:
    wide = np.zeros((len(matrix), WIDTH))
    wide[:, : matrix.shape[1]] = matrix
    return wide


@inline
def _five(rows: Array, index: int, matrix: Array) -> Lanes:
    first = rows[index, 0] * load(matrix, 0, 0) + rows[index, 1] * load(matrix, 1, 0)
    second = rows[index, 2] * load(matrix, 2, 0) + rows[index, 3] * load(matrix, 3, 0)
    return first + second + rows[index, 4] * load(matrix, 4, 0)


@inline
def _six(rows: Array, index: int, matrix: Array) -> Lanes:
    return _five(rows, index, matrix) + rows[index, 5] * load(matrix, 5, 0)


def _flat(array: Array) -> Array:
    return np.require(array, np.float64, ["C", "W"]).reshape(-1, array.shape[-1])


@kernel
def _deviators(rows: Array, matrix: Array, out: Array) -> None:
    for index in range(len(rows)):
        store_six(out, index, _six(rows, index, matrix))


def deviators(rows: Array, matrix: Array) -> Array:
    """``rows @ matrix``, by a matrix (6, 5)."""
    flat = _flat(rows)
    out = np.empty((len(flat) + 1, 5))  # the sixth lane spills into the next row
    _deviators(flat, _padded(matrix), out)
    return out[:-1].reshape(*rows.shape[:-1], 5)


class Maps(NamedTuple):
    """stress = given @ to_elastic - flowed @ relief, and so on."""

    to_elastic: Array
    relief: Array
    to_strain: Array
    compliance: Array


@kernel
def _tensors(given: Array, flowed: Array, maps: Maps, out: tuple[Array, Array, Array]) -> None:
    stress, plastic, strain = out
    for index in range(len(given)):
        elastic, flow = _six(given, index, maps.to_elastic), _five(flowed, index, maps.to_strain)
        store_six(stress, index, elastic - _five(flowed, index, maps.relief))
        store_six(plastic, index, flow)
        store_six(strain, index, _six(stress, index, maps.compliance) + flow)


def tensors(given: Array, flowed: Array, maps: Maps, out: Sequence[Array]) -> None:
    """Fill the C-ordered stress, plastic strain and strain."""
    stress, plastic, strain = (each.reshape(-1, 6) for each in out)
    _tensors(_flat(given), _flat(flowed), Maps(*map(_padded, maps)), (stress, plastic, strain))


@kernel
def _sandwich(base: Array, left: Array, rows: Array, right: Array, half: Array, out: Array) -> None:
    for point in range(len(rows) // 5):
        for k in range(5):
            store(half, k, 0, _five(rows, 5 * point + k, right))
        for i in range(6):
            store_six(out, 6 * point + i, load(base, i, 0) - _five(left, i, half))


def sandwich(base: Array, left: Array, middles: Array, right: Array, out: Array) -> None:
    """``base - left @ middles @ right``: (6, 6) less (6, 5), (..., 5, 5) and (5, 6)."""
    given = _padded(base), left.copy(), middles.reshape(-1, 5), _padded(right)
    _sandwich(*given, np.empty((5, WIDTH)), out.reshape(-1, 6))
