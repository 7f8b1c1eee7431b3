"""Multiply rows of tensors by small matrices. At these sizes, BLAS takes several times as long.

The rows of each matrix are padded to a full set of lanes, so a row of the result is one set too.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fepost_kernels.jit import Array, inline, kernel
from fepost_kernels.lanes import LANES, Lanes, load, store, store_six


def _padded(matrix: Array) -> Array:
    padded = np.zeros((len(matrix), LANES))
    padded[:, : matrix.shape[1]] = matrix
    return padded


def _as_rows(array: Array) -> Array:
    return np.require(array, np.float64, ["C", "W"]).reshape(-1, array.shape[-1])


@inline
def _product5(rows: Array, index: int, matrix: Array) -> Lanes:
    """Return `rows[index, :5] @ matrix[:5]`."""
    first_pair = rows[index, 0] * load(matrix, 0, 0) + rows[index, 1] * load(matrix, 1, 0)
    second_pair = rows[index, 2] * load(matrix, 2, 0) + rows[index, 3] * load(matrix, 3, 0)
    return first_pair + second_pair + rows[index, 4] * load(matrix, 4, 0)


@inline
def _product6(rows: Array, index: int, matrix: Array) -> Lanes:
    """Return `rows[index] @ matrix` for six components."""
    return _product5(rows, index, matrix) + rows[index, 5] * load(matrix, 5, 0)


@kernel
def _multiply_rows(rows: Array, matrix: Array, out: Array) -> None:
    for index in range(len(rows)):
        store_six(out, index, _product6(rows, index, matrix))


def to_deviators(components: Array, matrix: Array) -> Array:
    """Return `components @ matrix`, for the shapes (..., 6) and (6, 5)."""
    rows = _as_rows(components)
    out = np.empty((len(rows) + 1, 5))  # the sixth lane spills into the next row
    _multiply_rows(rows, _padded(matrix), out)
    return out[:-1].reshape(*components.shape[:-1], 5)


class ControlMatrices(NamedTuple):
    """The matrices that give tensors from the prescribed components and the plastic deviator.

    stress = prescribed @ to_elastic - plastic deviator @ relief
    plastic strain = plastic deviator @ to_strain
    strain = stress @ compliance + plastic strain
    """

    to_elastic: Array  # (6, 6)
    relief: Array  # (5, 6)
    to_strain: Array  # (5, 6)
    compliance: Array  # (6, 6)


@kernel
def _apply_maps(
    prescribed: Array, plastic: Array, maps: ControlMatrices, out: tuple[Array, ...]
) -> None:
    """Evaluate the three equations of `ControlMatrices` row by row."""
    stress, plastic_strain, strain = out
    for index in range(len(prescribed)):
        elastic_row = _product6(prescribed, index, maps.to_elastic)
        plastic_row = _product5(plastic, index, maps.to_strain)
        store_six(stress, index, elastic_row - _product5(plastic, index, maps.relief))
        store_six(plastic_strain, index, plastic_row)
        store_six(strain, index, _product6(stress, index, maps.compliance) + plastic_row)


def fill_tensors(
    prescribed: Array, plastic: Array, maps: ControlMatrices, out: Sequence[Array]
) -> None:
    """Fill `out` with the stress, the plastic strain and the strain: C-ordered arrays (..., 6)."""
    out_rows = tuple(array.reshape(-1, 6) for array in out)
    _apply_maps(
        _as_rows(prescribed), _as_rows(plastic), ControlMatrices(*map(_padded, maps)), out_rows
    )


@kernel
def _stacked_products(
    base: Array, left: Array, middles: Array, right: Array, work: Array, out: Array
) -> None:
    """Fill `out` with `base - left @ middles @ right`, with all points' rows stacked."""
    for point in range(len(middles) // 5):
        for row in range(5):
            store(work, row, 0, _product5(middles, 5 * point + row, right))
        for row in range(6):
            store_six(out, 6 * point + row, load(base, row, 0) - _product5(left, row, work))


def subtract_triple_product(
    base: Array, left: Array, middles: Array, right: Array, out: Array
) -> None:
    """Fill `out` (..., 6, 6) with `base - left @ middles @ right`. `middles` is (..., 5, 5)."""
    matrices = _padded(base), left.copy(), middles.reshape(-1, 5), _padded(right)
    _stacked_products(*matrices, np.empty((5, LANES)), out.reshape(-1, 6))
