"""Mesh a part with gmsh, and turn its tractions into consistent nodal forces."""

import re
from dataclasses import dataclass
from itertools import pairwise

import gmsh
import numpy as np

from fepost_readers.source import Array
from mesh_study.parts import Curve, Load, Part

_CALCULIX_ORDER = {  # by the number of gmsh's element type
    11: [*range(8), 9, 8],
    17: [*range(9), 11, 13, 9, 16, 18, 19, 17, 10, 12, 14, 15],
    18: [*range(7), 9, 7, 12, 14, 13, 8, 10, 11],
}


@dataclass(frozen=True)
class Meshing:
    """How a part is meshed."""

    element: str  # CalculiX's name
    size: float  # at the notch, in units of the part's `detail`
    growth: float  # of the size with the distance from the notch
    largest: float  # in units of the part's `width`
    layers: int  # of a swept mesh
    is_mapped: bool = False  # a structured grid, if the outline has four sides
    aspect: float = 1.0  # of such a grid at the notch: the cells' depth over their length
    has_straight_edges: bool = False  # the midside nodes do not follow the geometry

    @property
    def node_count(self) -> int:
        return int(re.findall(r"\d+", self.element)[-1])

    @property
    def is_quadratic(self) -> bool:
        return self.node_count >= (10 if self.element.startswith("C3D") else 6)


@dataclass(frozen=True)
class MeshedPart:
    """Nodes are numbered from 1, in the order of `points`."""

    points: Array
    cells: Array  # rows of the points, in CalculiX's order
    forces: list[Array]  # (nodes, 3) for each load


def _add_outline(part: Part) -> tuple[int, list[list[int]], list[int]]:
    """Return the tags of the surface, of the curves of each side, and of each side's start."""
    occ = gmsh.model.occ
    curves = [curve for side in part.sides for curve in side]
    starts = [occ.addPoint(*curve[0], 0) for curve in curves]

    def add_curve(curve: Curve, start: int, end: int) -> int:
        inner = [occ.addPoint(*point, 0) for point in curve[1:-1]]
        if not inner:
            return occ.addLine(start, end)
        if len(inner) == 1:
            return occ.addCircleArc(start, inner[0], end, center=False)
        return occ.addSpline([start, *inner, end])

    tags = list(map(add_curve, curves, starts, starts[1:] + starts[:1]))
    surface = occ.addPlaneSurface([occ.addCurveLoop(tags)])
    firsts = np.cumsum([0, *map(len, part.sides)])
    sides = [tags[first:last] for first, last in pairwise(firsts)]
    return surface, sides, [starts[first] for first in firsts[:-1]]


def _map_grid(
    surface: int, sides: list[list[int]], corners: list[int], size: float, meshing: Meshing
) -> None:
    """Ask for a structured grid, whose rows grow away from the first side."""
    lengths = [np.array([gmsh.model.occ.getMass(1, tag) for tag in side]) for side in sides]
    along = max(round(lengths[0].sum() / size), len(sides[0]), len(sides[2]))
    ratio = 1 + meshing.growth / 3
    depth = lengths[3].sum() if len(sides[2]) == 1 else min(lengths[1].sum(), lengths[3].sum())
    across = max(round(np.log1p(depth / (meshing.aspect * size) * (ratio - 1)) / np.log(ratio)), 1)
    for side, length in zip(sides[::2], lengths[::2], strict=True):
        first = int(np.clip(round(along * length[0] / length.sum()), 1, along - len(side) + 1))
        for tag, count in zip(side, (first, along - first), strict=False):
            gmsh.model.mesh.setTransfiniteCurve(tag, count + 1)
    gmsh.model.mesh.setTransfiniteCurve(sides[1][0], across + 1, coef=ratio)
    gmsh.model.mesh.setTransfiniteCurve(sides[3][0], across + 1, coef=1 / ratio)
    gmsh.model.mesh.setTransfiniteSurface(surface, cornerTags=corners)


def _bend_round_axis() -> None:
    """Take z as the angle about y. gmsh's own sweep would leave the inner edges straight."""
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    for tag, (radius, y, angle) in zip(tags, coordinates.reshape(-1, 3), strict=True):
        gmsh.model.mesh.setNode(tag, [radius * np.cos(angle), y, radius * np.sin(angle)], [])


def _generate(part: Part, meshing: Meshing) -> int:
    """Mesh the part, and return the dimension of its cells."""
    occ = gmsh.model.occ
    surface, sides, corners = _add_outline(part)
    is_solid = part.body in ("extruded", "revolved")
    is_swept = is_solid and meshing.node_count not in (4, 10)
    sweep = {"numElements": [meshing.layers], "recombine": True} if is_swept else {}
    if part.body == "extruded":
        occ.extrude([(2, surface)], 0, 0, part.thickness, **sweep)
    elif is_swept:
        occ.extrude([(2, surface)], 0, 0, np.pi / 2, **sweep)  # z is the angle, for now
    elif is_solid:
        occ.revolve([(2, surface)], 0, 0, 0, 0, 1, 0, -np.pi / 2)
    if part.cutter:
        occ.cut(occ.getEntities(3), [(3, part.cutter(occ))])
    occ.synchronize()

    size = meshing.size * part.detail
    largest = meshing.largest * part.width
    field = gmsh.model.mesh.field.add("MathEval")
    formula = f"min({size:f} + {meshing.growth:f} * ({part.distance}), {largest:f})"
    gmsh.model.mesh.field.setString(field, "F", formula)
    gmsh.model.mesh.field.setAsBackgroundMesh(field)
    if meshing.is_mapped and len(sides) == 4 and (is_swept or not is_solid):
        _map_grid(surface, sides, corners, size, meshing)
    options = {
        "MeshSizeExtendFromBoundary": 0,
        "MeshSizeFromPoints": 0,
        "MinimumCirclePoints": 4,
        "MinimumCurvePoints": 2,
        "LcIntegrationPrecision": 1e-4,
        "SecondOrderIncomplete": 1,
        "SecondOrderLinear": int(meshing.has_straight_edges),
        "ElementOrder": 1 + meshing.is_quadratic,
    }
    for name, value in options.items():
        gmsh.option.setNumber(f"Mesh.{name}", value)
    if meshing.node_count in ((8, 20) if is_solid else (4, 8)):
        gmsh.model.mesh.setRecombine(2, surface)
    gmsh.model.mesh.generate(2 + is_solid)
    if is_swept and part.body == "revolved":
        _bend_round_axis()
    return 2 + is_solid


def _nodal_forces(part: Part, load: Load, dimension: int, points: Array) -> Array:
    """Integrate the traction over the loaded faces. `points` has a row for each of gmsh's tags."""
    forces = np.zeros_like(points)
    mesh = gmsh.model.mesh
    for face_type in mesh.getElementTypes(dimension - 1 + load.on_shell_face):
        tags, nodes = mesh.getElementsByType(face_type)
        nodes = nodes.reshape(len(tags), -1)
        natural, weights = mesh.getIntegrationPoints(face_type, "Gauss6")
        shapes = mesh.getBasisFunctions(face_type, natural, "Lagrange")[1].reshape(len(weights), -1)
        _, stretch, places = mesh.getJacobians(face_type, natural)
        is_loaded = load.is_loaded(points[nodes]).all(axis=1)
        places = places.reshape(len(tags), -1, 3)[is_loaded]
        areas = stretch.reshape(len(tags), -1)[is_loaded] * weights
        if part.body == "axisymmetric":
            areas *= 2 * np.pi * places[..., 0]
        shares = np.einsum("fp,pn,fpx->fnx", areas, shapes, load.traction(places))
        np.add.at(forces, nodes[is_loaded], shares)
    return forces / np.sum(forces * load.lever(points)) if load.lever else forces


def mesh_part(part: Part, meshing: Meshing) -> MeshedPart | None:
    """Return None if gmsh leaves triangles among quadrilaterals, or an element is inside out."""
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        dimension = _generate(part, meshing)
        types, tags, nodes = gmsh.model.mesh.getElements(dimension)
        if len(types) != 1 or len(nodes[0]) != len(tags[0]) * meshing.node_count:
            return None
        if gmsh.model.mesh.getElementQualities(tags[0], "minSJ").min() < 0.05:
            return None
        node_tags, coordinates, _ = gmsh.model.mesh.getNodes()
        points = np.zeros((int(node_tags.max()) + 1, 3))
        points[node_tags] = coordinates.reshape(-1, 3).round(9)
        forces = [_nodal_forces(part, load, dimension, points) for load in part.loads]
    finally:
        gmsh.finalize()
    cells = nodes[0].reshape(len(tags[0]), -1)[:, _CALCULIX_ORDER.get(types[0], slice(None))]
    used, rows = np.unique(cells, return_inverse=True)
    return MeshedPart(points[used], rows.reshape(cells.shape), [each[used] for each in forces])
