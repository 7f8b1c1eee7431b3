"""What lies under the worst spot: the data for its section and its depth profile."""

from typing import Any

import numpy as np

from fepost.averaging.affected_depth import Utilisation
from fepost.averaging.methods import AlongNormal, ControlVolume, Method
from fepost.averaging.stress_field import StressField
from fepost.averaging.surface_points import SurfacePoints
from fepost.core.tensors import voigt_to_matrix, von_mises
from fepost.loads.peak_stress import stress_path
from fepost.loads.unit_stresses import SampledStresses
from fepost.model.stress_points import worst_of_each
from fepost.model.surface import unit
from fepost_readers.source import Array

_POINTS = 60
_WINDOW = 3.0  # the section's half width, in reaches


def _history(stress_field: StressField, unit_stresses: Array) -> Array:
    return np.nan_to_num(stress_path(stress_field.loads.superpose(SampledStresses(unit_stresses))))


def _across(
    stress_field: StressField, surface_point: SurfacePoints, inward: Array, shape: Array | None
) -> Array:
    """The section's second direction: across a notch line, or that of the largest stress."""
    if (shape is not None and not shape["is_ball"]) or stress_field.continuum.dimension == 2:
        return unit(np.cross([0, 0, 1.0] if shape is None else shape["axes"][2], inward))
    tensors = voigt_to_matrix(_history(stress_field, stress_field.on_surface(surface_point))[0])
    flat = np.eye(3) - np.outer(inward, inward)
    values, vectors = np.linalg.eigh(flat @ tensors @ flat + 1e-9 * flat)
    step, axis = np.unravel_index(np.abs(values).argmax(), values.shape)
    return unit(flat @ vectors[step, :, axis])


def _profile(
    stress_field: StressField, surface_point: SurfacePoints, depth: float, local: Utilisation
) -> dict[str, Any]:
    reached = stress_field.below(surface_point, np.array([[depth]]))[1][0]
    depths = np.linspace(0, min(depth, reached), _POINTS + 1) if reached > 0 else np.zeros(1)
    stress = stress_field.on_surface(surface_point)
    if reached > 0:
        stress = np.concatenate(
            [stress, stress_field.below(surface_point, depths[None, 1:] * (1 - 1e-6))[0][0]]
        )
    known = np.isfinite(stress).all(axis=(1, 2))
    steps = _history(stress_field, stress[known])
    swing = steps - 0.5 * (steps.max(axis=1) + steps.min(axis=1))[:, None]
    columns = {
        "depth": depths[known],
        "utilisation": local(stress[known], np.tile(surface_point.outward, (known.sum(), 1))),
        "von_mises_amplitude": von_mises(swing).max(axis=1),
        "largest_principal": np.linalg.eigvalsh(voigt_to_matrix(steps))[..., 2].max(axis=1),
    }
    return {k: [float(x) if np.isfinite(x) else None for x in v] for k, v in columns.items()}


def _unaveraged(
    stress_field: StressField, origin: Array, normal: Array, width: float, local: Utilisation
) -> Array:
    """The utilisation without averaging, at the nodes of the cells that the section shows."""
    continuum, values = stress_field.continuum, np.full(len(stress_field.continuum.points), np.nan)
    offsets = continuum.points - origin
    is_near = np.ones(len(continuum.nodes), dtype=bool)
    for along, reach in [
        (offsets @ normal, 1e-6 * width),
        *((axis, 1.5 * width) for axis in offsets.T),
    ]:
        corners = along[continuum.nodes[is_near]]
        is_near[is_near] = (corners.min(axis=1) <= reach) & (corners.max(axis=1) >= -reach)
    sites = np.unique(continuum.stress_points[is_near])
    if len(sites):
        nodes = stress_field.loads.model.stress_points.nodes[sites]
        found = local(
            stress_field.loads.unit_stresses.at(sites), stress_field.surface.normals[nodes]
        )
        values[np.unique(nodes)] = found[worst_of_each(nodes, found)]
    return values


def _extent(
    stress_field: StressField,
    surface_point: SurfacePoints,
    shape: Array | None,
    method: Method | None,
    depth: float,
) -> tuple[Array, float]:
    """The way in, and how far to look."""
    spare = np.array([1.0, 0, 0]) if shape is None or shape["is_ball"] else shape["axes"][0]
    inward = spare if np.isnan(surface_point.outward[0, 0]) else -surface_point.outward[0]
    cell = stress_field.continuum.points[
        stress_field.continuum.nodes[surface_point.seeds.indices[0]]
    ]
    reach = max(method.reach if method else 0.0, depth / 2) or float(np.ptp(cell @ inward))
    least = 1.5 * method.radius if isinstance(method, ControlVolume) else 0.0
    return inward, max(_WINDOW * reach, least)


def depth_profile(
    stress_field: StressField,
    surface_point: SurfacePoints,
    method: Method | None,
    depth: float,
    local: Utilisation,
) -> dict[str, Any] | None:
    if np.isnan(surface_point.outward[0, 0]):
        return None
    return _profile(
        stress_field,
        surface_point,
        _extent(stress_field, surface_point, None, method, depth)[1],
        local,
    )


def section(
    stress_field: StressField,
    surface_point: SurfacePoints,
    shape: Array | None,
    method: Method | None,
    depth: float,
    local: Utilisation,
) -> tuple[dict[str, Any], Array]:
    """A record for the summary, and a field. ``depth`` is the affected one, or 0."""
    (inward, width), origin = (
        _extent(stress_field, surface_point, shape, method, depth),
        surface_point.position[0],
    )
    across = _across(stress_field, surface_point, inward, shape)
    record: dict[str, Any] = {
        "origin": origin.tolist(),
        "inward": inward.tolist(),
        "across": across.tolist(),
    }
    record |= {
        "half_width": width,
        "profile": depth_profile(stress_field, surface_point, method, depth, local),
    }
    if isinstance(method, ControlVolume):
        record |= {"radius": method.radius, "offset": method.offset}
    elif isinstance(method, AlongNormal):
        record |= {
            "depths": list(method.depths),
            "depths_iii": method.depths_iii and list(method.depths_iii),
        }
    return record, _unaveraged(stress_field, origin, np.cross(inward, across), width, local)
