"""Parallel views, from millimetres to pixels."""

from dataclasses import dataclass

import numpy as np

from fepost.model.surface import unit_vectors
from fepost_readers.source import Array

Size = tuple[int, int]  # width and height, in pixels

_FILL = 0.9
_UPS = (([0, 1, 0], 1.0), ([0, 0, 1], 0.95), ([1, 0, 0], 0.9))  # and how welcome each is


@dataclass(frozen=True)
class Camera:
    axes: Array  # rows: to the right, upward, and towards the eye
    centre: Array
    zoom: float  # pixels a millimetre
    size: Size

    def project(self, points: Array) -> Array:
        """Pixels from the lower left corner, and the nearness to the eye in the same unit."""
        middle = np.array([*self.size, 0.0]) / 2
        return np.asarray((points - self.centre) @ (self.zoom * self.axes.T) + middle)


def view_axes(towards_eye: Array, up: Array) -> Array:
    right = unit_vectors(np.cross(up, towards_eye))
    return np.array([right, np.cross(towards_eye, right), towards_eye])


def fitted(points: Array, axes: Array, size: Size) -> Camera:
    seen = axes @ points.T
    low, high = seen.min(axis=1), seen.max(axis=1)
    zoom = _FILL / max(((high - low)[:2] / size).max(), 1e-300)
    return Camera(axes, (low + high) / 2 @ axes, float(zoom), size)


def upright(points: Array, towards_eye: Array, size: Size) -> Camera:
    """With that global axis upward which lets the part fill the view best."""
    options = [
        (fitted(points, view_axes(towards_eye, np.array(up)), size), welcome)
        for up, welcome in _UPS
        if abs(towards_eye @ up) < 0.75
    ]
    return max(options, key=lambda option: option[0].zoom * option[1])[0]
