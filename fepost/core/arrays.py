"""Arrays that users pass in, or get as plain data."""

from typing import Any

import numpy as np

from fepost_readers.errors import InputError
from fepost_readers.source import Array


def numbers(values: Any, name: str) -> Array:
    """Masked entries become NaN."""
    try:
        array = np.asanyarray(values)
        if array.dtype.kind == "c":
            raise TypeError("they are complex")
        if array.dtype.kind != "f":
            array = array.astype(float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} is no array of real numbers: {error}.") from None
    return np.ma.filled(array, np.nan)


def histories(values: Any, name: str) -> Array:
    array = numbers(values, name)
    if array.ndim != 3 or array.shape[2] != 6 or array.shape[1] == 0:
        raise InputError(f"{name} must have the shape (points, steps, 6), not {array.shape}.")
    return array


def plain(array: Array) -> Array:
    """The one kind of array that the kernels are compiled for."""
    return np.require(array, np.float64, ["C_CONTIGUOUS", "ALIGNED", "WRITEABLE", "ENSUREARRAY"])


def extremes(values: Array, stretches: int) -> Array:
    """Rising rows: those of each column's lowest and highest value in each stretch."""
    parts = np.array_split(np.arange(len(values)), min(len(values), stretches))
    return np.unique([p[f(values[p], axis=0)] for p in parts for f in (np.argmin, np.argmax)])


def listed(values: Array) -> list[float | None]:
    """For JSON, to six digits."""
    return [float(f"{value:.6g}") if np.isfinite(value) else None for value in values]
