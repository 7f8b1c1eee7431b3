"""Read the local axes that *ORIENTATION defines."""

from dataclasses import dataclass

import numpy as np

from fepost_readers.axes import normalised
from fepost_readers.deck.keywords import Keyword
from fepost_readers.deck.placement import (
    Placement,
    orthonormal_axes,
    read_numbers,
    rotated_axes,
    unit_vector,
)
from fepost_readers.errors import InputError
from fepost_readers.source import Array


@dataclass(frozen=True)
class Orientation:
    """A rectangular or cylindrical system. With only a name, its axes are unknown.

    The second data line of *ORIENTATION adds a rotation about one of the local axes. Abaqus takes
    that axis as the one nearest to a shell's normal.
    """

    name: str
    rectangular_axes: Array | None = None  # (3, 3): the axes as rows, in global components
    cylinder_axis: tuple[Array, Array] | None = None  # a point on it, and its direction
    rotation_axis: int = 0  # counted from 0
    rotation_angle: float = 0.0  # in degrees

    def axes_at(self, points: Array) -> Array:
        """Return the axes (..., 3, 3) at points (..., 3), with NaN where they are unknown."""
        axes = np.full((3, 3), np.nan) if self.rectangular_axes is None else self.rectangular_axes
        if self.cylinder_axis is not None:
            origin, axial = self.cylinder_axis
            hoop = normalised(np.cross(axial, points - origin))
            axes = np.stack(np.broadcast_arrays(np.cross(hoop, axial), hoop, axial), axis=-2)
        rotation = rotated_axes(np.eye(3)[self.rotation_axis], self.rotation_angle)
        return np.broadcast_to(rotation @ axes, (*points.shape, 3))


def read_orientation(keyword: Keyword, placement: Placement) -> Orientation:
    """Read an *ORIENTATION, which moves with the instance in which it is defined."""
    name = keyword.get("NAME")
    system = keyword.get("SYSTEM")[:1]  # R for rectangular, and C for cylindrical
    if keyword.get("DEFINITION") not in ("", "COORDINATES") or system not in ("", "R", "C"):
        return Orientation(name)
    try:
        lines, counts = read_numbers(keyword, 9)
    except InputError:  # The data line names a distribution.
        return Orientation(name)
    axis_number, angle = lines[1, :2].tolist() if len(lines) > 1 else (1, 0.0)
    axis_number = axis_number or 1
    if not len(lines) or counts[0] < 4 or axis_number not in (1, 2, 3):
        raise keyword.error("an *ORIENTATION takes two points, and then an axis and an angle.")
    axis = int(axis_number) - 1
    a, b, c = placement.apply(lines[0].reshape(3, 3))  # the manual's points; c is the origin
    if system == "C":
        return Orientation(name, None, (a, unit_vector(keyword, b - a)), axis, angle)
    return Orientation(name, orthonormal_axes(keyword, a - c, b - c), None, axis, angle)
