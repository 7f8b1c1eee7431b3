"""The directions along which a path of strain is worth counting."""

from itertools import pairwise

import numpy as np

from fepost_readers.source import Array

_TURNS = 6  # over half a turn, between the two main directions
_PLANAR = 1e-3  # of the main direction's variance: a second one that is worth the turns
_WIDE = 0.1  # of the widest range: a further main direction that is worth counting
_SAME = 0.995  # cosine


def _longest_change(path: Array) -> Array:
    start = end = path.mean(axis=0)
    for _ in range(3):
        start, end = end, path[((path - end) ** 2).sum(axis=1).argmax()]
    return np.asarray(end - start)


def directions(path: Array, ends: Array) -> Array:
    """Unit rows. A rare overload has little variance, and a short event may repeat often."""
    sizes, axes = np.linalg.eigh(np.cov(path.T, bias=True))
    angles = np.arange(_TURNS if sizes[-2] > _PLANAR * sizes[-1] else 1) * np.pi / _TURNS
    ways = list(np.outer(np.cos(angles), axes[:, -1]) + np.outer(np.sin(angles), axes[:, -2]))
    ranges = np.ptp(path @ axes, axis=0)
    parts = {(0, ends[-1]), *pairwise(ends)}
    changes = (_longest_change(path[start:stop]) for start, stop in sorted(parts))
    for way in (*axes.T[ranges > _WIDE * ranges.max()], *changes):
        if (size := np.linalg.norm(way)) and np.abs(np.dot(ways, way)).max() < _SAME * size:
            ways.append(way / size)
    return np.array(ways)
