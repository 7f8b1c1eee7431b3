"""Choose the most severe stress where a file gives several for the same point."""

import numpy as np

from fepost_readers.source import Array


def severity(tensors: Array) -> Array:
    """Return twice the squared von Mises value of each tensor (rows, 6), for ranking them."""
    normal = tensors[:, :3]
    shear = tensors[:, 3:]
    return ((normal - np.roll(normal, 1, axis=1)) ** 2).sum(axis=1) + 6 * (shear**2).sum(axis=1)


def most_severe_rows(points: Array, tensors: Array) -> Array:
    """Return, for each distinct point, the row of its tensor with the largest von Mises value.

    `points` (rows,) numbers the point of each tensor. NaN counts as the largest value.
    """
    order = np.lexsort((severity(tensors), points))
    return order[np.append(np.diff(points[order]) > 0, True)]
