"""One mean over all the stations of a tube, for the key `whole = true`."""

import numpy as np

from fepost.averaging.notch_lines import station_lengths
from fepost.averaging.placement import Placement
from fepost.averaging.stress_field import AveragedStress
from fepost.core.tensors import rotation_matrix
from fepost_readers.source import Array


def _line_axes(stations: Placement, sense: Array) -> Array:
    """Return the axes (stations, 3, 3) whose rows point outward, across and along the line.

    The last axis points to the same side as the vectors `sense` (stations, 3).
    """
    assert stations.shapes is not None
    axes = stations.shapes["axes"]
    outward = stations.surface_points.outward
    outward = np.where(np.isnan(outward), axes[:, 0], outward)
    tangent = axes[:, 2]
    tangent = np.where((tangent * sense).sum(axis=1, keepdims=True) < 0, -tangent, tangent)
    return np.stack([outward, np.cross(tangent, outward), tangent], axis=1)


def _align_tangents(positions: Array, tangents: Array) -> Array:
    """Return the tangents, reversed where needed so that all run the same way along the line.

    The station nearest to those already aligned comes next, and follows its nearest one of them.
    """
    tangents = tangents.copy()
    nearest_aligned = np.zeros(len(positions), int)
    gaps = np.full(len(positions), np.inf)  # to that station, or NaN once aligned
    station = 0
    for _ in range(len(positions) - 1):
        gaps[station] = np.nan
        distances = np.linalg.norm(positions - positions[station], axis=1)
        is_closer = distances < gaps
        gaps[is_closer] = distances[is_closer]
        nearest_aligned[is_closer] = station
        station = int(np.nanargmin(gaps))
        if tangents[station] @ tangents[nearest_aligned[station]] < 0:
            tangents[station] *= -1
    return tangents


def average_over_line(
    averages: AveragedStress, stations: Placement, targets: Placement
) -> AveragedStress:
    """Return the mean of the stations' averages, weighted by length, at each target.

    Stress is averaged in the line's own axes, as it is in an axisymmetric model. It is then rotated
    back to the model's axes at each target.
    """
    assert stations.shapes is not None
    positions = stations.surface_points.position
    tangents = _align_tangents(positions, stations.shapes["axes"][:, 2])
    lengths = station_lengths(positions, tangents)
    if not lengths.any():
        lengths = np.ones(len(positions))
    weights = lengths / lengths.sum()
    to_line_axes = rotation_matrix(_line_axes(stations, tangents))
    mean_stress = np.tensordot(weights, averages.stress @ to_line_axes, 1)

    nearest = [
        np.linalg.norm(positions - target, axis=1).argmin()
        for target in targets.surface_points.position
    ]
    stress = mean_stress @ rotation_matrix(_line_axes(targets, tangents[nearest]).mT)
    if averages.energy_form is None or averages.is_direct is None:
        return AveragedStress(stress)
    energy_form = np.tile(np.tensordot(weights, averages.energy_form, 1), (len(stress), 1, 1))
    is_mostly_direct = weights @ averages.is_direct > 0.5
    return AveragedStress(stress, energy_form, np.full(len(stress), is_mostly_direct))
