"""Find a direction from which a spot on the skin can be seen."""

import numpy as np

from fepost.model.surface import unit_vectors
from fepost.view.camera import view_axes
from fepost.view.skin import Skin
from fepost_readers.source import Array

_DIRECTIONS = 400
_LEAST_FACING = 0.3  # the cosine of the most grazing view that still shows the colours
_PROBES = 16


def _sphere(count: int) -> Array:
    """Directions spread evenly along a spiral."""
    height = 1 - (2 * np.arange(count) + 1) / count
    turn, radius = np.pi * (3 - np.sqrt(5)) * np.arange(count), np.sqrt(1 - height**2)
    return np.column_stack([radius * np.cos(turn), radius * np.sin(turn), height])


def _merits(directions: Array, normal: Array, extent: Array) -> Array:
    """Face the spot, show much of the part, and look a little askew so that it has depth."""
    sides = np.roll(extent, 1) * np.roll(extent, 2)
    area = np.abs(directions) @ unit_vectors(sides)
    askew = np.minimum(np.abs(directions).min(axis=1), 0.3)
    merit = np.minimum(directions @ normal, 0.9) + 0.6 * area + 0.8 * askew
    return np.asarray(merit + 0.02 * directions.sum(axis=1))


class _Sight:
    """Lines of sight to a spot, and to probes on the skin around it."""

    def __init__(self, skin: Skin, spot: Array, reach: float) -> None:
        self._points, self._triangles = skin.points - spot, skin.triangles
        first, second, third = (self._points[corner] for corner in skin.triangles.T)
        self._centres = (first + second + third) / 3
        self._squares = np.einsum("ij,ij->i", self._centres, self._centres)
        radii = np.sqrt(np.sum((first - second) ** 2 + (first - third) ** 2, axis=1))
        self._within, self._gap = (radii + reach) ** 2, 1e-4 * reach
        near = np.flatnonzero(self._squares < reach**2)
        picks = np.random.default_rng(0).permutation(near)[:_PROBES]
        self._probes = self._centres[picks]

    def clear(self, direction: Array) -> float:
        """The share of them that no triangle blocks, or 0 if the spot itself is hidden."""
        axes = view_axes(direction, np.eye(3)[np.abs(direction).argmin()])
        near = self._squares - (self._centres @ direction) ** 2 < self._within
        corners = self._points[self._triangles[near]] @ axes.T
        if self._covers(corners):
            return 0.0
        around = [not self._covers(corners - probe) for probe in self._probes @ axes.T]
        return (1 + sum(around)) / (1 + len(around))

    def _covers(self, corners: Array) -> bool:
        """Whether one of the triangles is in front of the origin."""
        x, y, nearness = corners[corners[:, :, 2].max(axis=1) > self._gap].T
        shares = x[[1, 2, 0]] * y[[2, 0, 1]] - x[[2, 0, 1]] * y[[1, 2, 0]]
        total = shares.sum(axis=0)
        shares = shares / np.where(total == 0.0, np.nan, total)
        is_in_front = (shares * nearness).sum(axis=0) > self._gap
        return bool(((shares >= -1e-9).all(axis=0) & is_in_front).any())


def clear_direction(
    skin: Skin, spot: Array, normal: Array, reach: float, two_sided: bool
) -> Array | None:
    """Towards the eye, with the best view of all within ``reach``. None if the spot is hidden."""
    directions, extent = _sphere(_DIRECTIONS), np.ptp(skin.points, axis=0)
    facing, merits = directions @ normal, _merits(directions, normal, extent)
    if two_sided:
        facing = np.abs(facing)
        merits = np.maximum(merits, _merits(directions, -normal, extent) - 0.1)
    sight, best, best_score = _Sight(skin, spot, reach), None, -np.inf
    order = np.argsort(-merits)
    for row in order[facing[order] >= _LEAST_FACING]:
        if merits[row] + 1.0 <= best_score:
            break
        clear = sight.clear(directions[row])
        if clear and merits[row] + clear > best_score:
            best, best_score = directions[row], merits[row] + clear
    return best
