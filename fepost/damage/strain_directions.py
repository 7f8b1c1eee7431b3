"""Choose the directions in strain space along which a path of strain is counted."""

from itertools import pairwise

import numpy as np

from fepost_readers.source import Array

_FAN_DIRECTIONS = 6  # over 180 degrees, in the plane of the two main directions
_MIN_SECOND_VARIANCE = 1e-3  # of the first: below this, the path is a line and needs no fan
_MIN_RANGE = 0.1  # of the largest range: a main direction with less is not counted
_SAME_DIRECTION = 0.995  # a cosine


def _longest_change(path: Array) -> Array:
    """Return about the longest chord of a path, by jumping to the farthest sample three times."""
    end = path.mean(axis=0)
    for _ in range(3):
        start = end
        end = path[((path - start) ** 2).sum(axis=1).argmax()]
    return end - start


def counting_directions(path: Array, event_ends: Array) -> Array:
    """Return unit vectors (directions, 6) for a path (samples, 6).

    These are the main directions of its variance, and the longest change of the block and of each
    event. The changes are needed because a rare overload has little variance, and because a short
    event may repeat often.
    """
    variances, axes = np.linalg.eigh(np.cov(path.T, bias=True))
    needs_fan = variances[-2] > _MIN_SECOND_VARIANCE * variances[-1]
    angles = np.arange(_FAN_DIRECTIONS if needs_fan else 1) * np.pi / _FAN_DIRECTIONS
    directions = list(np.outer(np.cos(angles), axes[:, -1]) + np.outer(np.sin(angles), axes[:, -2]))
    ranges = np.ptp(path @ axes, axis=0)
    spans = sorted({(0, event_ends[-1]), *pairwise(event_ends)})
    changes = [_longest_change(path[start:stop]) for start, stop in spans]
    for candidate in (*axes.T[ranges > _MIN_RANGE * ranges.max()], *changes):
        length = np.linalg.norm(candidate)
        if np.abs(np.dot(directions, candidate)).max() < _SAME_DIRECTION * length:
            directions.append(candidate / length)
    return np.array(directions)
