"""The specimens: plug-ins of the group ``fepost.specimens``. Lengths are in mm."""

import math
from dataclasses import replace
from functools import partial
from typing import Annotated, Any, Literal

from pydantic import Field

from fepost.core.schema import NotNegative, Number, Positive
from fepost.materials.material import Material
from fepost.specimens.outlines import Corner, check_ligament, notched_edge, script, strip
from fepost.specimens.specimen import Specimen, Traction
from fepost_readers.errors import InputError

Angle = Annotated[Number, Field(ge=0, le=170)]
Planar = Literal["plane-stress", "plane-strain"] | None

_IN_A_RADIUS = 24  # elements
_BLOCK = 12.0  # a pit's surroundings, in its largest half axes
_MOST_DOUBLINGS, _THICKEST_WALL = 3, 10.0  # of that block; and mm
_SLENDER = 10.0


def _root_size(radius: float, depth: float, ligament: float) -> float:
    """A shallow arc is shorter than its radius. Without a radius the averaging sets the size."""
    arc = min(radius, math.sqrt(2 * radius * depth)) or min(depth, ligament) / 10
    return min(arc, 2 * ligament) / _IN_A_RADIUS


def _bar(outline: list[Corner], size: float, **notch: Any) -> Specimen:
    net, gross = outline[1].x, outline[-2].x
    cases = {
        "axial": (Traction(1, 1, (net / gross) ** 2),),
        "torsion": (Traction(1, 2, net**3 / gross**4),),
    }
    return Specimen(script(outline), "axisymmetric", cases, (net, 0, 0), size, gross / 2, **notch)


def plain_bar(material: Material, diameter: Positive = 10.0) -> Specimen:
    """A round bar without a notch."""
    radius = diameter / 2
    corners = [(0.0, 0.0), (radius, 0.0), (radius, radius), (0.0, radius)]
    return _bar([Corner(*each) for each in corners], radius / 2)


def v_notched_bar(
    material: Material, diameter: Positive, depth: Positive, angle: Angle, root_radius: NotNegative
) -> Specimen:
    """A round bar with a circumferential V-notch; angle is the full opening."""
    check_ligament("depth", depth, diameter / 2, "half the diameter")
    outline = strip(notched_edge(diameter / 2, depth, angle, root_radius))
    size = _root_size(root_radius, depth, diameter / 2 - depth)
    return _bar(outline, size, root_radius=root_radius, opening_angle=angle)


def u_notched_bar(
    material: Material, diameter: Positive, depth: Positive, root_radius: Positive
) -> Specimen:
    """A round bar with a circumferential notch between parallel flanks."""
    return v_notched_bar(material, diameter, depth, 0.0, root_radius)


def grooved_bar(
    material: Material, diameter: Positive, depth: Positive, half_width: Positive
) -> Specimen:
    """A round bar with a circumferential groove whose section is half an ellipse."""
    check_ligament("depth", depth, diameter / 2, "half the diameter")
    _check_proportions(depth=depth, half_width=half_width)
    edge, radius = diameter / 2, half_width**2 / depth
    root, lip = (edge - depth, 0.0), (edge, half_width)
    major = None if depth == half_width else root if depth > half_width else lip
    outline = strip([Corner(*root), Corner(*lip, (edge, 0.0), major)])
    bar = _bar(outline, _root_size(radius, depth, edge - depth), root_radius=radius)
    return replace(bar, remote=(edge, outline[-1].y - edge, 0.0))


def _plate(
    outline: list[Corner],
    root: float,
    net: float,
    size: float,
    analysis: Planar,
    thickness: float | None,
    **notch: Any,
) -> Specimen:
    """``net`` is the ligament of one half."""
    if thickness and analysis:
        raise InputError("give thickness for a 3D plate, or analysis for a plane one, not both.")
    half = max(corner.x for corner in outline)
    axial = {"axial": (Traction(1, 1, net / half),)}
    geometry, place = script(outline, thickness), (root, 0.0, 0.0)
    if not thickness:
        kind = analysis or "plane-stress"
        return Specimen(geometry, kind, axial, place, size, half / 2, symmetry=(0, 1), **notch)
    if not 1 / 20 <= thickness / (_IN_A_RADIUS * size) <= 20:
        raise InputError(
            f"thickness = {thickness:g} mm is too unlike the notch's radius for a 3D mesh. Set"
            " analysis to plane-stress or plane-strain."
        )
    notch |= {"symmetry": (0, 1, 2), "distance": f"sqrt((x - {root!r})^2 + y^2 + z^2 / 25)"}
    return Specimen(geometry, "3D", axial, place, 2 * size, half / 2, **notch)


def plate_with_hole(
    material: Material,
    width: Positive,
    diameter: Positive,
    analysis: Planar = None,
    thickness: Positive | None = None,
) -> Specimen:
    """A strip with a central hole."""
    check_ligament("diameter", diameter, width, "the width")
    radius, half = diameter / 2, width / 2
    hole = [Corner(0.0, radius), Corner(radius, 0.0, (0.0, 0.0))]
    outline = [*hole, *strip([Corner(half, 0.0)])[1:]]
    size, keys = _root_size(radius, radius, half - radius), {"inward": (1.0, 0.0, 0.0)}
    return _plate(
        outline, radius, half - radius, size, analysis, thickness, root_radius=radius, **keys
    )


def double_notched_plate(
    material: Material,
    width: Positive,
    depth: Positive,
    root_radius: NotNegative,
    angle: Angle = 0.0,
    analysis: Planar = None,
    thickness: Positive | None = None,
) -> Specimen:
    """A strip with a U- or V-notch in each edge."""
    check_ligament("depth", depth, width / 2, "half the width")
    outline, net = strip(notched_edge(width / 2, depth, angle, root_radius)), width / 2 - depth
    notch = {"root_radius": root_radius, "opening_angle": angle}
    return _plate(
        outline, net, net, _root_size(root_radius, depth, net), analysis, thickness, **notch
    )


def cracked_plate(
    material: Material,
    width: Positive,
    crack_length: Positive,
    analysis: Planar = "plane-strain",
    contact: bool = True,
) -> Specimen:
    """A strip with a central crack, whose faces bear on each other when it closes."""
    check_ligament("crack_length", crack_length, width, "the width")
    tip, half = crack_length / 2, width / 2
    outline, share = strip([Corner(tip, 0.0), Corner(half, 0.0)]), tip / half
    shape = (1 - 0.025 * share**2 + 0.06 * share**4) / math.sqrt(
        math.cos(math.pi * share / 2)
    )  # Tada
    facts = {"stress_intensity": (1 - share) * shape * math.sqrt(math.pi * tip * 1e-3)}
    keys = {
        "root_radius": 0.0,
        "inward": (1.0, 0.0, 0.0),
        "crack": tip,
        "contact": contact,
        "facts": facts,
    }
    return _plate(
        outline, tip, half - tip, _root_size(0.0, tip, half - tip), analysis, None, **keys
    )


def _check_proportions(**lengths: float) -> None:
    (short, least), *_, (long, most) = sorted(lengths.items(), key=lambda pair: pair[1])
    if most > _SLENDER * least:
        raise InputError(
            f"{long} is over {_SLENDER:g} times {short}, which is too slender to mesh."
        )


def _block(half_axis: float, depth: float, wall: float) -> float:
    """In depths. It doubles until it holds ``wall`` mm, so that close lengths share a mesh.

    A need for far more is taken for a slip of units, which the usual block lets show.
    """
    sizes = [_BLOCK * half_axis * 2**n for n in range(_MOST_DOUBLINGS + 1)]
    enough = (size for size in sizes if wall < min((size - 1) * depth, _THICKEST_WALL))
    return next(enough, sizes[0])


def _pit(depth: float, across: float, along: float, wall: float = 0.0) -> Specimen:
    """A quarter of a block whose free surface is x = 0. The other half axes are in depths."""
    across, along = float(f"{across:.10g}"), float(f"{along:.10g}")
    block, least = _block(max(1.0, across, along), depth, wall), min(1.0, across, along)
    geometry = [
        'SetFactory("OpenCASCADE");',
        f"Box(1) = {{{-block!r}, 0, 0, {block!r}, {block!r}, {block!r}}};",
        "Sphere(2) = {0, 0, 0, 1};",
        f"Dilate {{{{0, 0, 0}}, {{1, {along!r}, {across!r}}}}} {{ Volume{{2}}; }}"
        * (across != 1 or along != 1),
        "BooleanDifference{ Volume{1}; Delete; }{ Volume{2}; Delete; }",
    ]
    cases = {"axial": (Traction(1, 1, 1.0),), "torsion": (Traction(1, 2, 1.0), Traction(2, 1, 1.0))}
    level, slope = (
        f"sqrt(1e-12 + x^2 + (y / {along**n!r})^2 + (z / {across**n!r})^2)" for n in (1, 2)
    )
    beyond = f"abs({level} - 1) * {level} / {slope}"  # from the wall
    curve = f"{least**2!r} * {slope}"  # a lower bound of the wall's radii, which grows beyond it
    return Specimen(
        "\n".join(geometry),
        "3D",
        cases,
        (-1.0, 0.0, 0.0),
        min(along**2, least) / 20,
        block / 3,
        symmetry=(1, 2),
        root_radius=along**2,
        distance=f"{beyond} + min(0.15 * sqrt((x + 1)^2 + y^2 + z^2), {curve})",
        scale=depth,
        rivals=((0.0, 0.0, across),) * (across < 1.0),  # a deep pit's stress peaks near its rim
        remote=(0.0, 0.7 * block, 0.7 * block),
        facts={"sqrt_area": depth * math.sqrt(math.pi * across / 2), "depth": depth},
        with_wall=partial(_pit, depth, across, along),
    )


def _depth(name: str, depth: float | None, sqrt_area: float | None, across: float) -> float:
    if (depth is None) == (sqrt_area is None):
        raise InputError(f"give {name} or sqrt_area, and not both.")
    if sqrt_area and sqrt_area > 30:
        raise InputError(f"sqrt_area = {sqrt_area:g} is in mm, as all lengths are. Is it in um?")
    return depth or (sqrt_area or 0.0) * math.sqrt(2 / (math.pi * across))


def hemispherical_pit(
    material: Material, radius: Positive | None = None, sqrt_area: Positive | None = None
) -> Specimen:
    """A pit in the surface of a large part; its torsion is a shear along that surface."""
    return _pit(_depth("radius", radius, sqrt_area, 1.0), 1.0, 1.0)


def ellipsoidal_pit(
    material: Material,
    depth: Positive | None = None,
    sqrt_area: Positive | None = None,
    across: Positive = 1.0,
    along: Positive = 1.0,
) -> Specimen:
    """The same with half axes across and along the load, as multiples of its depth."""
    for name, axis in (("across", across), ("along", along)):
        if not 0.4 <= axis <= 4:
            raise InputError(
                f"{name} = {axis:g} must lie between 0.4 and 4 for the mesh to follow it."
            )
    return _pit(_depth("depth", depth, sqrt_area, across), across, along)
