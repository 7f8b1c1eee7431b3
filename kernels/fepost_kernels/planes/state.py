"""The scratch memory of one thread's search: one record, which is passed by address."""

from typing import Any

import numpy as np

from fepost_kernels.formula import CAPACITY, MOST_CONSTANTS, ROWS
from fepost_kernels.jit import Array, inline
from fepost_kernels.lanes import WIDTH
from fepost_kernels.path import PATH_FIELDS
from fepost_kernels.tensors import Vector

TIE = 1e-4
"""The share within which values count as equal, unless a search asks for more."""

PHASES = 72
"""Instants at which a cycle of one frequency is first looked at."""

# A row of a samples array is one step: its swing and its number, then each lane's shear on two
# tangents and the square of that.
STEP, SHEAR_U, SHEAR_V, SHEAR_SQUARED, SAMPLE_WIDTH = 6, WIDTH, 2 * WIDTH, 3 * WIDTH, 4 * WIDTH

STATE = np.dtype(
    [
        ("table", np.float64, (ROWS, CAPACITY)),  # the formula's arguments, a plane a column
        ("value", np.float64, (CAPACITY,)),
        ("normal", np.float64, (3, CAPACITY)),
        ("centre", np.float64, (2, CAPACITY)),  # of the smallest circle, on the two tangents
        ("cell", np.float64, (3, CAPACITY)),  # where each plane lies in the search's own grid
        ("kept", np.float64, (3, CAPACITY)),  # the cells that may hold the maximum
        ("constants", np.float64, (MOST_CONSTANTS,)),
        ("formula", np.int64),  # the addresses of the criterion's code, and of `resolve`'s
        ("resolver", np.int64),
        ("needs_shear", np.bool_),
        ("needs_shear_mean", np.bool_),
        ("needs_generalised", np.bool_),
        ("grows_with_shear", np.bool_),
        ("seeks_shear", np.bool_),  # the objective is the shear amplitude, not the formula
        ("undefined", np.bool_),  # the formula gave NaN on some plane
        ("shared", np.int64),  # how many rows hold quantities that all planes share
        ("shared_value", np.float64, (ROWS,)),
        ("best", np.float64),
        ("best_normal", np.float64, (3,)),
        ("phases", np.float64, (3, PHASES)),
        ("peak_height", np.float64, (CAPACITY,)),
        ("tie", np.float64),  # peaks and principal stresses within this share are tied
        ("rule", np.int64),
        ("follows_axial", np.bool_),
        ("angle", np.float64),  # between the fracture plane and the critical plane
        ("surface", np.float64, (2, 3)),  # two tangents of the free surface
        *PATH_FIELDS,
    ],
    align=True,
)
State = Any


def aligned(shape: tuple[int, ...], dtype: Any) -> Array:
    """Zeros that start on a cache line, so that no vector load straddles two."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + size].view(dtype).reshape(shape)


@inline
def column(array: Array, index: int) -> Vector:
    return array[0, index], array[1, index], array[2, index]


@inline
def set_column(array: Array, index: int, vector: Vector) -> None:
    array[0, index], array[1, index], array[2, index] = vector


@inline
def offer(state: State, value: float, normal: Vector) -> None:
    """Keep this plane if it is the worst so far."""
    if value > state.best:
        state.best = value
        state.best_normal[0], state.best_normal[1], state.best_normal[2] = normal
