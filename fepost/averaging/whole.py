"""One mean over all the stations of a tube."""

import numpy as np

from fepost.averaging.notch_lines import shares
from fepost.averaging.placement import Placement
from fepost.averaging.stress_field import AveragedStress
from fepost.core.tensors import rotation_matrix
from fepost_readers.source import Array


def _own_axes(stations: Placement, like: Array) -> Array:
    """Rows: outward, across and along. "Along" runs round the line in the sense of ``like``."""
    assert stations.shapes is not None
    axes, outward = stations.shapes["axes"], stations.surface_points.outward
    outward, tangent = np.where(np.isnan(outward), axes[:, 0], outward), axes[:, 2]
    tangent = tangent * np.where((tangent * like).sum(axis=1) < 0, -1, 1)[:, None]
    return np.stack([outward, np.cross(tangent, outward), tangent], axis=1)


def _one_sense(places: Array, tangent: Array) -> Array:
    """The tangents, each turned to agree with the nearest one that has been settled."""
    tangent, nearest = tangent.copy(), np.zeros(len(places), dtype=int)
    gaps, last = np.full(len(places), np.inf), 0
    for _ in range(len(places) - 1):
        gaps[last] = np.nan
        closer = (distance := np.linalg.norm(places - places[last], axis=1)) < gaps
        gaps[closer], nearest[closer] = distance[closer], last
        last = int(np.nanargmin(gaps))
        tangent[last] *= -1 if tangent[last] @ tangent[nearest[last]] < 0 else 1
    return tangent


def over_line(means: AveragedStress, stations: Placement, reported: Placement) -> AveragedStress:
    """Stress is averaged in the line's own axes, as it is in an axisymmetric model."""
    assert stations.shapes is not None
    places = stations.surface_points.position
    tangent = _one_sense(places, stations.shapes["axes"][:, 2])
    weights = shares(places, tangent)
    weights = weights / weights.sum() if weights.any() else np.full(len(places), 1 / len(places))
    own = np.tensordot(weights, means.stress @ rotation_matrix(_own_axes(stations, tangent)), 1)
    near = [
        np.linalg.norm(places - place, axis=1).argmin()
        for place in reported.surface_points.position
    ]
    stress, count = (
        own @ rotation_matrix(_own_axes(reported, tangent[near]).transpose(0, 2, 1)),
        len(near),
    )
    if means.form is None or means.is_direct is None:
        return AveragedStress(stress)
    form = np.tile(np.tensordot(weights, means.form, 1), (count, 1, 1))
    return AveragedStress(stress, form, np.full(count, weights @ means.is_direct > 0.5))
