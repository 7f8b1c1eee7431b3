"""What describes a part and its loads, before it is meshed."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Literal

import numpy as np

from fepost_readers.source import Array

Point = tuple[float, float]
Curve = list[Point]  # two points are a line, three a circular arc, and more a spline
Body = Literal["plane-stress", "plane-strain", "axisymmetric", "shell", "extruded", "revolved"]
TOLERANCE = 1e-5  # mm


@dataclass(frozen=True)
class Load:
    """A smooth traction on some faces, with supports that cause no singularity."""

    name: str
    is_loaded: Callable[[Array], Array]  # a mask of points (..., 3)
    traction: Callable[[Array], Array]  # the vector at each point
    antisymmetric: str = ""  # the axes whose mirror planes reverse the load
    lever: Callable[[Array], Array] | None = None  # scales traction x lever to a resultant of 1
    is_propped: Callable[[Array], Array] | None = None  # points that cannot move along z
    on_shell_face: bool = False


@dataclass(frozen=True)
class Part:
    """An outline in the x-y plane, and the body that it stands for.

    An extruded body runs from z = 0 to `thickness`. A revolved one is a quarter turn about y.
    """

    shape: str
    body: Body
    sides: list[list[Curve]]  # four sides can be meshed as a mapped grid
    loads: list[Load]  # a second one is 90 degrees out of phase
    mirrors: str  # the axes that are normal to the planes of symmetry through the origin
    detail: float  # in mm: the radius of the notch, or half the depth of a plain section
    width: float  # in mm: the largest element of a very coarse mesh
    distance: str = "0"  # from the notch, as a formula of gmsh
    thickness: float = 1.0
    cutter: Callable[[Any], int] | None = None  # adds a volume to cut away


def on_plane(axis: int, position: float) -> Callable[[Array], Array]:
    """Return a function that tells which points lie on a plane."""
    return lambda points: np.abs(points[..., axis] - position) < TOLERANCE


def vectors(points: Array, x: Any = 0.0, y: Any = 0.0, z: Any = 0.0) -> Array:
    """Return one vector for each point, from components that are numbers or arrays."""
    return np.stack(np.broadcast_arrays(x, y, z, points[..., 0])[:3], axis=-1)


def tension(length: float) -> Load:
    """Pull the end at y = `length`."""

    def along(points: Array) -> Array:
        return vectors(points, y=1.0)

    return Load("tension", on_plane(1, length), along, lever=along)


def bending(length: float, across: str = "x", neutral: float = 0.0) -> Load:
    """Bend the end at y = `length`, with a stress that rises along the axis `across`."""

    def linear(points: Array) -> Array:
        return vectors(points, y=points[..., "xyz".index(across)] - neutral)

    return Load("bending", on_plane(1, length), linear, across, lever=linear)


def twist(points: Array) -> Array:
    """Return the displacement of a unit rotation about y."""
    return vectors(points, x=points[..., 2], z=-points[..., 0])


def torsion(length: float) -> Load:
    """Twist the round end at y = `length`."""
    return Load("torsion", on_plane(1, length), twist, "xyz", lever=twist)


def bore_pressure(radius: float, axes: tuple[float, float, float]) -> Load:
    """Press on a bore. `axes` is 1 for each coordinate that counts towards its radius."""

    def is_on_bore(points: Array) -> Array:
        return np.linalg.norm(points * axes, axis=-1) < radius + TOLERANCE

    def radial(points: Array) -> Array:
        return points * axes / np.linalg.norm(points * axes, axis=-1, keepdims=True)

    return Load("pressure", is_on_bore, radial)


def plate_pressure(length: float) -> Load:
    """Press on a shell that rests on its ends at y = -`length` and `length`."""
    return Load(
        "plate bending",
        lambda points: np.ones(points.shape[:-1], dtype=bool),
        lambda points: vectors(points, z=1.0),
        is_propped=lambda points: np.abs(points[..., 1]) > length - TOLERANCE,
        on_shell_face=True,
    )


def arc(centre: Point, radius: float, start: float, end: float) -> Curve:
    """Return a circular arc between two angles in degrees."""
    angles = np.radians([start, (start + end) / 2, end])
    return [(centre[0] + radius * np.cos(a), centre[1] + radius * np.sin(a)) for a in angles]


def lines(*points: Point) -> list[Curve]:
    """Return the straight lines through some points."""
    return [[start, end] for start, end in pairwise(points)]


def from_circle(centre: Point, radius: float, body: Body) -> str:
    """Return the distance from a circle of the outline, as a formula of gmsh."""
    x = "sqrt(x^2 + z^2)" if body == "revolved" else "x"
    return f"abs(sqrt(({x} - ({centre[0]:f}))^2 + (y - ({centre[1]:f}))^2) - {radius:f})"
