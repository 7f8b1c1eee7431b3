"""The shapes of the study. Each function draws the dimensions and the loads of one part.

The error estimate's first weights were chosen on `DESIGN_SHAPES` alone.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from fepost_readers.source import Array
from mesh_study.parts import (
    Body,
    Curve,
    Load,
    Part,
    arc,
    bending,
    bore_pressure,
    from_circle,
    lines,
    on_plane,
    plate_pressure,
    tension,
    torsion,
    twist,
    vectors,
)

WIDTH = 10.0  # mm: half the width of a plate, or the radius of a shaft
LENGTH = 25.0  # mm: half the length


def _bar(
    shape: str,
    random: Generator,
    body: Body,
    sides: list[list[Curve]],
    radius: float,
    distance: str,
) -> Part:
    """Return a flat or round bar along y, under loads that suit its body."""
    choices = [[tension(LENGTH)], [bending(LENGTH)]]
    if body == "axisymmetric":
        choices = [[tension(LENGTH)]]
    if body == "extruded":
        choices.append([bending(LENGTH, "z")])
    if body == "revolved":
        choices = [[bending(LENGTH)], [torsion(LENGTH)], [bending(LENGTH), torsion(LENGTH)]]
    loads = choices[random.integers(len(choices))]
    if body not in ("extruded", "revolved"):
        return Part(shape, body, sides, loads, "xy", radius, WIDTH / 2, distance)
    thickness = random.uniform(1, 4)
    return Part(shape, body, sides, loads, "xyz", radius, WIDTH / 2, distance, thickness)


def _inner_radius(body: Body) -> float:
    """A revolved bar is hollow, so that it can be swept with bricks."""
    return 2.0 if body == "revolved" else 0.0


def _around_hole(hole: Curve, length: float = LENGTH) -> list[list[Curve]]:
    """Return a quarter of a plate. The edge of its hole runs from the y axis to the x axis."""
    outer = lines((WIDTH, 0), (WIDTH, length), (0, length))
    return [[hole], lines(hole[-1], (WIDTH, 0)), outer, lines((0, length), hole[0])]


def _around_notch(notch: list[Curve], body: Body) -> list[list[Curve]]:
    """Return a quarter of a bar. Its notch runs from the root at y = 0 to the edge."""
    inner = _inner_radius(body)
    far = lines((WIDTH, LENGTH), (inner, LENGTH), (inner, 0))
    return [notch, lines(notch[-1][-1], (WIDTH, LENGTH)), far, lines((inner, 0), notch[0][0])]


def hole(random: Generator, body: Body) -> Part:
    """A plate with a round hole."""
    radius = random.uniform(1, 5)
    sides = _around_hole(arc((0, 0), radius, 90, 0))
    part = _bar("hole", random, body, sides, radius, from_circle((0, 0), radius, body))
    return part if body == "extruded" else replace(part, loads=[tension(LENGTH)])


def u_notch(random: Generator, body: Body) -> Part:
    """A bar with a U-notch on each side, or a shaft with a groove."""
    radius = random.uniform(0.6, 2.5)
    centre = (WIDTH - random.uniform(0.5, 2), 0)
    root = arc(centre, radius, 180, 90)
    sides = _around_notch([root, [root[-1], (WIDTH, radius)]], body)
    return _bar("U-notch", random, body, sides, radius, from_circle(centre, radius, body))


def shoulder(random: Generator, body: Body) -> Part:
    """A flat bar or a shaft with a filleted shoulder."""
    radius = random.uniform(0.5, 2.5)
    neck = random.uniform(5, 7)
    inner = _inner_radius(body)
    centre = (neck + radius, 10)
    fillet = arc(centre, radius, 180, 90)
    far = [(WIDTH, 10 + radius), (WIDTH, LENGTH), (inner, LENGTH), (inner, 0), (neck, 0)]
    sides = [[fillet, *lines(fillet[-1], *far, fillet[0])]]
    return _bar("shoulder", random, body, sides, radius, from_circle(centre, radius, body))


def tube(random: Generator, body: Body) -> Part:
    """A thick tube under internal pressure."""
    bore = random.uniform(2.5, 8)
    detail = min(bore, 2 * (WIDTH - bore))
    if body == "axisymmetric":
        corners = [(bore, 0), (WIDTH, 0), (WIDTH, 10), (bore, 10), (bore, 0)]
        sides = [[line] for line in lines(*corners)]
        load = bore_pressure(bore, (1, 0, 0))
        return Part("tube", body, sides, [load], "y", detail, WIDTH / 2, f"abs(x - {bore:f})")
    inside = arc((0, 0), bore, 90, 0)
    outside = arc((0, 0), WIDTH, 0, 90)
    sides = [[inside], [[inside[-1], outside[0]]], [outside], [[outside[-1], inside[0]]]]
    load = bore_pressure(bore, (1, 1, 0))
    part = Part(
        "tube", body, sides, [load], "xy", detail, WIDTH / 2, from_circle((0, 0), bore, body)
    )
    return replace(part, mirrors="xyz", thickness=4.0) if body == "extruded" else part


def _rectangle(half_width: float, start: float, end: float) -> list[list[Curve]]:
    corners = [(-half_width, start), (half_width, start), (half_width, end), (-half_width, end)]
    return [[line] for line in lines(*corners, corners[0])]


def beam(random: Generator, body: Body) -> Part:
    """A plain beam through its whole depth, under a moment and perhaps an axial force."""
    depth = random.uniform(1, 4)  # half of it
    axial = random.choice([0.0, 0.5]) * depth

    def traction(points: Array) -> Array:
        return vectors(points, y=points[..., 0] + axial)

    load = Load("bending", on_plane(1, 40), traction)
    part = Part("beam", body, _rectangle(depth, 0, 40), [load], "y", 2 * depth, 6 * depth)
    return replace(part, thickness=random.uniform(2, 8)) if body == "extruded" else part


def twisted_bar(random: Generator, body: Body) -> Part:
    """A rectangular bar in torsion, whose peak is in the middle of its wider side."""
    half_width = 3.0
    thickness = random.uniform(2.5, 6)

    def shear(points: Array) -> Array:
        """Return Saint-Venant's shear stress, by its series."""
        waves = np.arange(1, 40, 2) * np.pi / (2 * half_width)
        x = points[..., :1]
        z = points[..., 2:] - thickness / 2
        terms = np.sin(waves * half_width) / (waves**2 * np.cosh(waves * thickness / 2))
        along_x = (terms * np.cos(waves * x) * np.sinh(waves * z)).sum(axis=-1)
        along_z = (terms * np.sin(waves * x) * np.cosh(waves * z)).sum(axis=-1)
        return vectors(points, x=along_x, z=along_z - half_width * x[..., 0] / 2)

    load = Load("torsion", on_plane(1, 10), shear, "y", lever=twist)
    sides = _rectangle(half_width, 0, 10)
    return Part("twisted bar", body, sides, [load], "y", 0.7 * thickness, 6, thickness=thickness)


def strip(random: Generator, body: Body) -> Part:
    """A strip of shells that rests on its ends, under pressure."""
    sides = _rectangle(random.uniform(4, 10), -40, 40)
    thickness = random.uniform(1, 4)
    return Part("strip", body, sides, [plate_pressure(40)], "", 12, 30, thickness=thickness)


def notched_strip(random: Generator, body: Body) -> Part:
    """The same strip with a round notch in one edge."""
    radius = random.uniform(3, 6)
    notch = arc((WIDTH, 0), radius, 270, 90)
    corners = [(WIDTH, 40), (-WIDTH, 40), (-WIDTH, -40), (WIDTH, -40)]
    sides = [[notch, *lines(notch[-1], *corners, notch[0])]]
    distance = from_circle((WIDTH, 0), radius, body)
    loads = [plate_pressure(40)]
    return Part("notched strip", body, sides, loads, "", radius, 10, distance, random.uniform(1, 2))


def ellipse(random: Generator, body: Body) -> Part:
    """A plate with an elliptical hole, or a shaft with such a cavity, across the load."""
    major = random.uniform(2, 4)
    minor = major / random.uniform(1.3, 2.5)
    angles = np.linspace(np.pi / 2, 0, 41)
    sides = _around_hole(list(zip(major * np.cos(angles), minor * np.sin(angles), strict=True)))
    part = _bar("ellipse", random, body, sides, minor**2 / major, from_circle((major, 0), 0, body))
    return replace(part, loads=[tension(LENGTH)])


def v_notch(random: Generator, body: Body) -> Part:
    """A bar or a shaft with a rounded V-notch."""
    radius = random.uniform(0.3, 1.2)
    half_angle = random.uniform(22, 60)
    centre = (WIDTH - random.uniform(1, 2.5), 0)
    root = arc(centre, radius, 180, 90 + half_angle)
    x, y = root[-1]
    flank = [(x, y), (WIDTH, y + (WIDTH - x) * np.tan(np.radians(half_angle)))]
    sides = _around_notch([root, flank], body)
    return _bar("V-notch", random, body, sides, radius, from_circle(centre, radius, body))


def hook(random: Generator, body: Body) -> Part:
    """Half a C-frame that a force opens. Its peak is on the inside of the bend."""
    radius = random.uniform(1.5, 8)
    outer = radius + random.uniform(3, 6)
    inside = arc((0, 0), radius, 90, 0)
    outside = arc((0, 0), outer, 0, 90)
    arm = lines(outside[-1], (-10, outer), (-10, radius), inside[0])
    sides = [[inside, [inside[-1], outside[0]], outside, *arm]]

    def shear(points: Array) -> Array:
        return vectors(points, y=(points[..., 1] - radius) * (outer - points[..., 1]))

    load = Load("bending", on_plane(0, -10), shear, lever=lambda points: vectors(points, y=1.0))
    detail = min(radius, outer - radius)
    part = Part("hook", body, sides, [load], "y", detail, 6, from_circle((0, 0), radius, body))
    return replace(part, mirrors="yz", thickness=2.0) if body == "extruded" else part


def manifold(random: Generator, body: Body) -> Part:
    """A rectangular block with a pressurised bore."""
    radius = random.uniform(3, 7)
    sides = _around_hole(arc((0, 0), radius, 90, 0), length=14)
    part = _bar("manifold", random, body, sides, radius, from_circle((0, 0), radius, body))
    return replace(part, loads=[bore_pressure(radius, (1, 1, 0))])


def cross_hole(random: Generator, body: Body) -> Part:
    """A shaft with a hole across it, along x."""
    radius = random.uniform(1.5, 3)
    sides = [lines((0, 0), (WIDTH, 0), (WIDTH, LENGTH), (0, LENGTH), (0, 0))]
    distance = f"abs(sqrt(y^2 + z^2) - {radius:f}) + 0.2 * abs(x - 9)"
    part = _bar("cross hole", random, body, sides, radius, distance)
    return replace(part, cutter=lambda occ: occ.addCylinder(-1, 0, 0, 12, 0, 0, radius))


def pit(random: Generator, body: Body) -> Part:
    """A plate in tension with a hemispherical pit in each face."""
    radius = random.uniform(1, 3)
    sides = [lines((0, 0), (WIDTH, 0), (WIDTH, LENGTH), (0, LENGTH), (0, 0))]
    distance = f"abs(sqrt(x^2 + y^2 + (z - 5)^2) - {radius:f})"
    part = Part("pit", body, sides, [tension(LENGTH)], "xyz", radius, 5, distance, thickness=5.0)
    return replace(part, cutter=lambda occ: occ.addSphere(0, 0, 5, radius))


def waisted_strip(random: Generator, body: Body) -> Part:
    """A strip of shells that rests on its ends, with a round notch in each edge, off the middle."""
    radius = random.uniform(2.5, 5)
    right = arc((WIDTH, 8), radius, 270, 90)
    left = arc((-WIDTH, 8), radius, 90, -90)
    top = lines(right[-1], (WIDTH, 30), (-WIDTH, 30), left[0])
    bottom = lines(left[-1], (-WIDTH, -30), (WIDTH, -30), right[0])
    distance = from_circle((WIDTH, 8), radius, body).replace("x", "abs(x)")
    sides = [[right, *top, left, *bottom]]
    return Part("waisted strip", body, sides, [plate_pressure(30)], "", radius, 10, distance, 1.0)


Shape = tuple[Callable[[Generator, Body], Part], Body]

DESIGN_SHAPES: list[Shape] = [
    (hole, "plane-stress"),
    (hole, "extruded"),
    (u_notch, "plane-strain"),
    (u_notch, "axisymmetric"),
    (u_notch, "revolved"),
    (shoulder, "plane-stress"),
    (shoulder, "extruded"),
    (tube, "plane-strain"),
    (tube, "axisymmetric"),
    (tube, "extruded"),
    (beam, "plane-stress"),
    (beam, "extruded"),
    (twisted_bar, "extruded"),
    (strip, "shell"),
    (notched_strip, "shell"),
]
OTHER_SHAPES: list[Shape] = [
    (ellipse, "plane-stress"),
    (ellipse, "axisymmetric"),
    (v_notch, "plane-strain"),
    (v_notch, "extruded"),
    (shoulder, "axisymmetric"),
    (shoulder, "revolved"),
    (hook, "plane-stress"),
    (hook, "extruded"),
    (manifold, "plane-strain"),
    (manifold, "extruded"),
    (cross_hole, "revolved"),
    (pit, "extruded"),
    (waisted_strip, "shell"),
]
