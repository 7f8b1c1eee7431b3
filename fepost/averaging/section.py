"""What lies under the worst spot: the data for its section and its depth profile."""

from typing import Any

import numpy as np

from fepost.averaging.affected_depth import Utilisation
from fepost.averaging.anchors import Anchors
from fepost.averaging.methods import AlongNormal, ControlVolume, Method
from fepost.averaging.space import Space
from fepost.sites import worst_of_each
from fepost.strength import history
from fepost.surface import unit
from fepost.tensors import square, von_mises
from fepost_readers.source import Array

_POINTS = 60
_WINDOW = 3.0  # the section's half width, in reaches


def _history(space: Space, basis: Array) -> Array:
    return np.nan_to_num(history(space.loading.cycles_of(basis)))


def _across(space: Space, anchor: Anchors, inward: Array, shape: Array | None) -> Array:
    """The section's second direction: across a notch line, or that of the largest stress."""
    if (shape is not None and not shape["is_ball"]) or space.body.dimension == 2:
        return unit(np.cross([0, 0, 1.0] if shape is None else shape["axes"][2], inward))
    tensors = square(_history(space, space.on_surface(anchor))[0])
    flat = np.eye(3) - np.outer(inward, inward)
    values, vectors = np.linalg.eigh(flat @ tensors @ flat + 1e-9 * flat)
    step, axis = np.unravel_index(np.abs(values).argmax(), values.shape)
    return unit(flat @ vectors[step, :, axis])


def _profile(space: Space, anchor: Anchors, depth: float, local: Utilisation) -> dict[str, Any]:
    reached = space.below(anchor, np.array([[depth]]))[1][0]
    depths = np.linspace(0, min(depth, reached), _POINTS + 1) if reached > 0 else np.zeros(1)
    stress = space.on_surface(anchor)
    if reached > 0:
        stress = np.concatenate([stress, space.below(anchor, depths[None, 1:] * (1 - 1e-6))[0][0]])
    known = np.isfinite(stress).all(axis=(1, 2))
    steps = _history(space, stress[known])
    swing = steps - 0.5 * (steps.max(axis=1) + steps.min(axis=1))[:, None]
    columns = {
        "depth": depths[known],
        "utilisation": local(stress[known], np.tile(anchor.outward, (known.sum(), 1))),
        "von_mises_amplitude": von_mises(swing).max(axis=1),
        "largest_principal": np.linalg.eigvalsh(square(steps))[..., 2].max(axis=1),
    }
    return {k: [float(x) if np.isfinite(x) else None for x in v] for k, v in columns.items()}


def _unaveraged(
    space: Space, origin: Array, normal: Array, width: float, local: Utilisation
) -> Array:
    """The utilisation without averaging, at the nodes of the cells that the section shows."""
    body, values = space.body, np.full(len(space.body.points), np.nan)
    offsets = body.points - origin
    is_near = np.ones(len(body.nodes), dtype=bool)
    for along, reach in [
        (offsets @ normal, 1e-6 * width),
        *((axis, 1.5 * width) for axis in offsets.T),
    ]:
        corners = along[body.nodes[is_near]]
        is_near[is_near] = (corners.min(axis=1) <= reach) & (corners.max(axis=1) >= -reach)
    sites = np.unique(body.sites[is_near])
    if len(sites):
        nodes = space.loading.model._sites.nodes[sites]
        found = local(space.loading.at_sites(sites), space.surface.normals[nodes])
        values[np.unique(nodes)] = found[worst_of_each(nodes, found)]
    return values


def _extent(
    space: Space, anchor: Anchors, shape: Array | None, method: Method | None, depth: float
) -> tuple[Array, float]:
    """The way in, and how far to look."""
    spare = np.array([1.0, 0, 0]) if shape is None or shape["is_ball"] else shape["axes"][0]
    inward = spare if np.isnan(anchor.outward[0, 0]) else -anchor.outward[0]
    cell = space.body.points[space.body.nodes[anchor.seeds.indices[0]]]
    reach = max(method.reach if method else 0.0, depth / 2) or float(np.ptp(cell @ inward))
    least = 1.5 * method.radius if isinstance(method, ControlVolume) else 0.0
    return inward, max(_WINDOW * reach, least)


def depth_profile(
    space: Space, anchor: Anchors, method: Method | None, depth: float, local: Utilisation
) -> dict[str, Any] | None:
    if np.isnan(anchor.outward[0, 0]):
        return None
    return _profile(space, anchor, _extent(space, anchor, None, method, depth)[1], local)


def section(
    space: Space,
    anchor: Anchors,
    shape: Array | None,
    method: Method | None,
    depth: float,
    local: Utilisation,
) -> tuple[dict[str, Any], Array]:
    """A record for the summary, and a field. ``depth`` is the affected one, or 0."""
    (inward, width), origin = _extent(space, anchor, shape, method, depth), anchor.position[0]
    across = _across(space, anchor, inward, shape)
    record: dict[str, Any] = {
        "origin": origin.tolist(),
        "inward": inward.tolist(),
        "across": across.tolist(),
    }
    record |= {
        "half_width": width,
        "profile": depth_profile(space, anchor, method, depth, local),
    }
    if isinstance(method, ControlVolume):
        record |= {"radius": method.radius, "offset": method.offset}
    elif isinstance(method, AlongNormal):
        record |= {
            "depths": list(method.depths),
            "depths_iii": method.depths_iii and list(method.depths_iii),
        }
    return record, _unaveraged(space, origin, np.cross(inward, across), width, local)
