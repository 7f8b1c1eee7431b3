"""The averaging methods: plug-ins of the group ``fepost.averaging``, and what they return."""

import math
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import Field

from fepost.core import plugins
from fepost.core.schema import NotNegative, Number, Positive, error_context
from fepost.materials.material import Material
from fepost_readers.errors import InputError

Direction = tuple[Number, Number, Number] | tuple[Number, Number] | None
Opening = Annotated[Number, Field(ge=0, le=180)]


@dataclass(frozen=True)
class AlongNormal:
    """The mean stress between two depths below the surface; at one depth if they are equal."""

    depths: tuple[float, float]  # mm
    depths_iii: tuple[float, float] | None = None  # for loads with mode = 3
    direction: tuple[float, ...] | None = None  # in place of the inward normal
    maps_depth: bool = False  # the affected depth comes with it, unless the job says otherwise

    @property
    def reach(self) -> float:
        return max(self.depths[1], (self.depths_iii or self.depths)[1])

    @property
    def least_reach(self) -> float:
        return min(self.depths[1], (self.depths_iii or self.depths)[1])


@dataclass(frozen=True)
class ControlVolume:
    """The material within ``reach + offset`` of a centre that lies ``offset`` above the surface."""

    shape: Literal["circle", "sphere", "tube"]
    reach: float  # mm below the surface
    offset: float = 0.0
    root_radius: float = 0.0  # of the notch, for the check of the mesh
    direction: tuple[float, ...] | None = None  # in place of the inward normal
    line: str | None = None  # the node set that a tube follows
    whole: bool = False  # one mean over all the stations of a tube

    @property
    def radius(self) -> float:
        return self.reach + self.offset


Method = AlongNormal | ControlVolume


def is_at_one_depth(method: Method) -> bool:
    return isinstance(method, AlongNormal) and method.depths[0] == method.depths[1]


def least_wall(method: Method) -> float:
    """Return the wall thickness in mm at which the method halves a bending stress."""
    return (4 if is_at_one_depth(method) else 2) * method.reach


def _radius(material: Material, radius: float | None) -> float:
    radius = radius or (material.sed.radius if material.sed else None)
    if not radius:
        raise InputError("needs a radius, here or as sed.radius of the material.")
    return radius


def _offset(root_radius: float, opening_angle: float) -> float:
    angle = math.radians(opening_angle)
    return root_radius * (math.pi - angle) / (2 * math.pi - angle)


def circle(
    material: Material,
    radius: Positive | None = None,
    root_radius: NotNegative = 0.0,
    opening_angle: Opening = 0.0,
    direction: Direction = None,
) -> ControlVolume:
    """The circle, sector or crescent at a notch of a 2D model; a torus if it is axisymmetric."""
    offset = _offset(root_radius, opening_angle)
    return ControlVolume("circle", _radius(material, radius), offset, root_radius, direction)


def tube(
    material: Material,
    radius: Positive | None = None,
    root_radius: NotNegative = 0.0,
    opening_angle: Opening = 0.0,
    line: str | None = None,
    whole: bool = False,
    direction: Direction = None,
) -> ControlVolume:
    """The circle's section, swept along a notch of a 3D model."""
    reach, offset = _radius(material, radius), _offset(root_radius, opening_angle)
    return ControlVolume("tube", reach, offset, root_radius, direction, line, whole)


def sphere(material: Material, radius: Positive | None = None) -> ControlVolume:
    """The material within a radius of each node of a 3D model."""
    return ControlVolume("sphere", _radius(material, radius))


def _distances(
    material: Material, method: str, length: float | None, length_iii: float | None
) -> tuple[float, float | None]:
    """A job that gives its own length takes neither from the material."""
    if length:
        return length, length_iii
    if not (length := getattr(material.critical_distance, method, None)):
        raise InputError(
            f"the key 'length' is missing, and the material has no critical_distance.{method}."
        )
    return length, length_iii or getattr(material.critical_distance, f"{method}_iii")


def point(
    material: Material,
    length: Positive | None = None,
    length_iii: Positive | None = None,
    direction: Direction = None,
) -> AlongNormal:
    """The stress at half the critical distance below the surface."""
    length, length_iii = _distances(material, "point", length, length_iii)
    other = (length_iii / 2, length_iii / 2) if length_iii else None
    return AlongNormal((length / 2, length / 2), other, direction)


def line(
    material: Material,
    length: Positive | None = None,
    length_iii: Positive | None = None,
    direction: Direction = None,
) -> AlongNormal:
    """The mean stress from the surface down to twice the critical distance."""
    length, length_iii = _distances(material, "line", length, length_iii)
    return AlongNormal((0.0, 2 * length), (0.0, 2 * length_iii) if length_iii else None, direction)


def depth(
    material: Material, depth: Positive | None = None, direction: Direction = None
) -> AlongNormal:
    """The stress at a depth below the surface, with a map of the affected depth."""
    if not (depth := depth or material.affected_depth):
        raise InputError("the key 'depth' is missing, and the material has no affected_depth.")
    return AlongNormal((depth, depth), None, direction, maps_depth=True)


def method_of(keys: dict[str, Any], material: Material) -> Method:
    """From the keys of ``average``."""
    options = {key: value for key, value in keys.items() if key != "method"}
    with error_context(f"average {keys['method']}"):
        plugin = plugins.load(plugins.AVERAGING, keys["method"])
        method = plugin(material, **plugins.checked_options(plugin, options, ("method",)))
        if not isinstance(method, AlongNormal | ControlVolume):
            raise InputError(
                f"the plug-in returned {method!r}, not an AlongNormal or ControlVolume."
            )
        if not method.reach > 0 or (isinstance(method, AlongNormal) and min(method.depths) < 0):
            raise InputError("its lengths must be positive.")
    return method
