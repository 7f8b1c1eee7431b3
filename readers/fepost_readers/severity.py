"""Which stress counts where a file gives one place several."""

import numpy as np

from fepost_readers.source import Array


def severity(tensors: Array) -> Array:
    """For each row, twice the square of its von Mises value."""
    normal, shear = tensors[:, :3], tensors[:, 3:]
    return ((normal - np.roll(normal, 1, axis=1)) ** 2).sum(axis=1) + 6 * (shear**2).sum(axis=1)


def severest(places: Array, tensors: Array) -> Array:
    """For each distinct place, the row of the largest von Mises value. NaN is the largest."""
    order = np.lexsort((severity(tensors), places))
    return order[np.append(np.diff(places[order]) > 0, True)]
