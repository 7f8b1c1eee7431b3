"""Where an assessment's volumes or paths lie, checked against the model before any work."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from fepost.averaging import notch_lines
from fepost.averaging.methods import AlongNormal, ControlVolume, Method
from fepost.averaging.notch_lines import NotchLine
from fepost.averaging.stress_field import StressField
from fepost.averaging.surface_points import SurfacePoints, at_nodes, at_places
from fepost.core.formatting import place_text
from fepost.job.schema import Assess
from fepost.model.selection import region_nodes
from fepost.model.surface import unit
from fepost_kernels.volumes.shape import SHAPE
from fepost_readers.errors import InputError
from fepost_readers.source import Array

_SHORTEST = 1e-7  # of the model's diagonal


@dataclass(frozen=True)
class Placement:
    surface_points: SurfacePoints
    shapes: Array | None = None  # of control volumes
    whole: "Placement | None" = None  # the stations whose mean all anchors take
    left_out: int = 0  # nodes of shells, or without a normal


def _check_size(stress_field: StressField, method: Method) -> None:
    diagonal = stress_field.continuum.diagonal
    is_volume = isinstance(method, ControlVolume)
    size = (
        method.radius
        if isinstance(method, ControlVolume) and not stress_field.is_specimen
        else method.reach
    )
    what = f"a {'volume of radius' if is_volume else 'path to a depth of'} {size:g} mm"
    if size > diagonal / (1 + is_volume) or method.reach < _SHORTEST * diagonal:
        trouble = "spans" if method.reach > 1e-3 * diagonal else "is lost in"
        raise InputError(
            f"{what} {trouble} the model, which is {diagonal:.4g} mm across. Lengths are in mm:"
            " check them, and the file's units."
        )
    if isinstance(method, ControlVolume) and (method.shape == "circle") != (
        stress_field.continuum.dimension == 2
    ):
        other = "circle" if stress_field.continuum.dimension == 2 else "tube or sphere"
        raise InputError(
            f"{method.shape} is not for a {stress_field.continuum.dimension}D model. Use {other}."
        )


def _directed(
    stress_field: StressField, surface_points: SurfacePoints, direction: tuple[float, ...] | None
) -> SurfacePoints:
    if direction is None:
        return surface_points
    inward = np.array([*direction, 0.0][:3]) * (np.arange(3) < stress_field.continuum.dimension)
    if not inward.any():
        raise InputError("direction has no length in the model's plane.")
    return replace(surface_points, outward=np.tile(-unit(inward), (len(surface_points), 1)))


def _with_normals(surface_points: SurfacePoints, is_listed: bool) -> SurfacePoints:
    known = ~np.isnan(surface_points.outward[:, 0])
    if not known.any() or (is_listed and not known.all()):
        raise InputError(
            f"{place_text(surface_points.position[known.argmin()])} is on no free surface, so it has no"
            " inward normal. Give one as direction = [x, y, z] in average."
        )
    return surface_points[np.flatnonzero(known)]


def _shapes(surface_points: SurfacePoints, volume: ControlVolume) -> Array:
    shapes = np.zeros(len(surface_points), SHAPE)
    shapes["centre"] = surface_points.position + volume.offset * np.nan_to_num(
        surface_points.outward
    )
    shapes["axes"], shapes["radius"], shapes["half_length"] = np.eye(3), volume.radius, np.inf
    shapes["is_ball"] = volume.shape == "sphere"
    return shapes


def _notch_line(stress_field: StressField, table: Assess, volume: ControlVolume) -> NotchLine:
    """A region that is a line is taken as the notch line."""
    name = volume.line or (table.region if table.region != "all" else None)
    if name:
        nodes = np.flatnonzero(region_nodes(stress_field.mesh, stress_field.surface, name))
        if line := notch_lines.from_nodes(stress_field.continuum.points, nodes):
            return line
        if volume.line:
            raise InputError(f"the nodes of the set '{name}' do not form a line.")
    line = notch_lines.from_curvature(
        stress_field.continuum.points, stress_field.surface, stress_field.continuum.planes
    )
    if len(line.nodes) == 0:
        raise InputError(
            "the surface has no notch to follow. Name a node set as line, or use sphere."
        )
    return line


def _stations(
    stress_field: StressField, surface_points: SurfacePoints, line: NotchLine, volume: ControlVolume
) -> Placement:
    """Pieces of ring at the anchors, each along the nearest part of the line."""
    tree = KDTree(stress_field.continuum.points[line.nodes])
    gaps, near = tree.query(surface_points.position)
    spacing = tree.query(tree.data[near], min(3, len(line.nodes)))[0].reshape(len(near), -1)[:, -1]
    if (is_off := gaps > np.maximum(spacing, volume.reach)).any():
        place = place_text(surface_points.position[is_off.argmax()])
        raise InputError(f"{place} is {gaps[is_off][0]:.3g} mm from the notch line.")
    tangent, bend = line.tangent[near], line.bend[near]
    along = ((surface_points.position - tree.data[near]) * tangent).sum(axis=1, keepdims=True)
    tangent = unit(tangent + along * bend)
    outward, bend = (
        v - (v * tangent).sum(axis=1, keepdims=True) * tangent
        for v in (surface_points.outward, bend)
    )
    surface_points = replace(surface_points, outward=unit(outward))
    bend /= np.maximum(
        1 - volume.offset * np.nansum(bend * surface_points.outward, axis=1, keepdims=True), 0.1
    )
    shapes, curvature = _shapes(surface_points, volume), np.linalg.norm(bend, axis=1)
    spare = np.cross(tangent, np.eye(3)[np.abs(tangent).argmin(axis=1)])
    inward = unit(np.where(curvature[:, None] * volume.radius > 1e-9, bend, spare))
    shapes["axes"] = np.stack([inward, np.cross(tangent, inward), tangent], axis=1)
    shapes["curvature"], shapes["half_length"] = curvature, volume.radius
    return Placement(surface_points, shapes)


def _tube(stress_field: StressField, table: Assess, volume: ControlVolume) -> Placement:
    line, continuum = _notch_line(stress_field, table, volume), stress_field.continuum
    on_line = np.isin(np.arange(len(continuum.points)), line.nodes)
    if table.region:
        on_line &= region_nodes(stress_field.mesh, stress_field.surface, table.region)
    if not on_line.any():
        raise InputError(f"the notch line does not enter the region '{table.region}'.")

    def placed(surface_points: SurfacePoints) -> Placement:
        surface_points = _directed(stress_field, surface_points, volume.direction)
        surface_points = (
            _with_normals(surface_points, bool(table.at)) if volume.offset else surface_points
        )
        return _stations(stress_field, surface_points, line, volume)

    listed = (
        placed(at_places(continuum, stress_field.surface, table.at, stress_field.point_count))
        if table.at
        else None
    )
    if listed and not volume.whole:
        return listed
    stations = placed(at_nodes(continuum, stress_field.surface, on_line, stress_field.point_count))
    if not volume.whole:
        return stations
    rows = notch_lines.root_of(line, stations.surface_points, continuum.planes, continuum.points)
    if len(rows) == 0:
        raise InputError("the root of the notch cannot be told. Name a node set as line.")
    root = placed(stations.surface_points[rows])
    return replace(listed or root, whole=root)


def place(stress_field: StressField, table: Assess, method: Method | None) -> Placement:
    """Without a method, the anchors are those for the affected depth."""
    if method:
        _check_size(stress_field, method)
    if isinstance(method, ControlVolume) and method.shape == "tube":
        return _tube(stress_field, table, method)
    covered = region_nodes(stress_field.mesh, stress_field.surface, table.region)
    if table.at:
        surface_points = at_places(
            stress_field.continuum, stress_field.surface, table.at, stress_field.point_count
        )
    else:
        surface_points = at_nodes(
            stress_field.continuum, stress_field.surface, covered, stress_field.point_count
        )
    if len(surface_points) == 0:
        raise InputError("its nodes are those of shells, which have no depth to average over.")
    direction = method.direction if method else None
    surface_points, wanted = _directed(stress_field, surface_points, direction), covered.sum()
    if isinstance(method, AlongNormal) or (method and method.offset):
        surface_points = _with_normals(surface_points, bool(table.at))
        wanted = wanted if direction else (covered & stress_field.surface.is_free).sum()
    shapes = _shapes(surface_points, method) if isinstance(method, ControlVolume) else None
    return Placement(
        surface_points,
        shapes,
        None,
        0 if table.at else int(wanted) - len(np.unique(surface_points.node)),
    )
