"""The axes of the surface at each point, with z along its normal."""

from typing import NamedTuple

import numpy as np

from fepost.core.tensors import rotation_matrix, voigt_to_matrix
from fepost.model.surface import unit
from fepost.plasticity.law import TO_DEVIATOR, TO_STRAIN
from fepost_readers.source import Array

BIAXIAL = 1
"""The coordinate of a deviator that is equibiaxial in the surface."""

_MOST_PRESSURE, _MOST_FRICTION = 0.55, 0.04  # shares of the stress's square


class Axes(NamedTuple):
    is_inner: Array  # (points,): there is no surface
    to_deviator: Array  # (points, 6, 5)
    to_strain: Array  # (points, 5, 6)
    to_stress: Array  # likewise, for a change that leaves the stress along the normal as it is


def _free_direction(stress: Array, outward: Array) -> Array:
    """The normal; but on a face that passes on the load, the direction of least stress."""
    tensors = voigt_to_matrix(np.nan_to_num(stress, posinf=0.0, neginf=0.0))
    traction = np.einsum("psij,pj->psi", tensors, outward)
    total, whole = (tensors**2).sum(axis=(1, 2, 3)), (traction**2).sum(axis=(1, 2))
    pressure = (np.vecdot(traction, outward[:, None]) ** 2).sum(axis=1)
    is_loaded = (pressure > _MOST_PRESSURE * total) | (whole - pressure > _MOST_FRICTION * total)
    loaded, normals = tensors[is_loaded], outward.copy()
    normals[is_loaded] = np.linalg.eigh((loaded @ loaded).sum(axis=1))[1][..., 0]
    return normals


def surface_axes(stress: Array, outward: Array | None) -> Axes:
    """``stress`` (points, states, 6) stands for the load. Without normals, the surface is x-y."""
    along_z = np.tile([0.0, 0.0, 1.0], (len(stress), 1))
    outward = along_z if outward is None else outward
    is_inner = np.isnan(outward[:, 0])
    normal = _free_direction(stress, np.where(is_inner[:, None], along_z, outward))
    first = unit(np.cross(normal, np.eye(3)[np.abs(normal).argmin(axis=1)]))
    axes = np.stack([first, np.cross(normal, first), normal], axis=1)
    to_strain = TO_STRAIN @ rotation_matrix(axes.swapaxes(1, 2))
    to_stress = 2 / 3 * to_strain
    to_stress[~is_inner, BIAXIAL, :3] -= 2 / 3
    return Axes(is_inner, rotation_matrix(axes) @ TO_DEVIATOR, to_strain, to_stress)
