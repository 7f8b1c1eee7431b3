"""Measures of stress arrays whose last axis is xx yy zz xy yz xz."""

import numpy as np

from fepost_readers.source import Array

BLOCK = 96  # rows: a multiple of those that any BLAS takes at once
SHEAR_TWICE = np.array([1.0, 1, 1, 2, 2, 2])
"""``(a * b) @ SHEAR_TWICE`` is a : b."""
TO_COORDINATES = np.column_stack(
    [
        [0.5, -0.5, 0, 0, 0, 0],
        np.array([-1, -1, 2, 0, 0, 0]) / 12**0.5,
        np.eye(6)[:, 3:],
        [1 / 3] * 3 + [0] * 3,
    ]
)
"""``stress @ TO_COORDINATES`` is five deviatoric coordinates of length sqrt(J2), and a third
of the trace."""


def resolving(normal: Array, direction: Array) -> Array:
    """(6,): ``stress @ resolving(n, d)`` is n . stress . d."""
    return np.asarray(np.einsum("i,cij,j->c", normal, voigt_to_matrix(np.eye(6)), direction))


def von_mises(stress: Array) -> Array:
    xx, yy, zz, xy, yz, xz = np.moveaxis(stress, -1, 0)
    normal = (xx - yy) ** 2 + (yy - zz) ** 2 + (zz - xx) ** 2
    return np.sqrt(0.5 * normal + 3.0 * (xy**2 + yz**2 + xz**2))


def trace(stress: Array) -> Array:
    return stress[..., 0] + stress[..., 1] + stress[..., 2]


def voigt_to_matrix(stress: Array) -> Array:
    """As 3 x 3 matrices."""
    return stress[..., [0, 3, 5, 3, 1, 4, 5, 4, 2]].reshape(*stress.shape[:-1], 3, 3)


def rotation_matrix(axes: Array) -> Array:
    """(..., 6, 6): ``stress @ turning(axes)`` is the stress in the axes that are its rows."""
    turned = (
        axes[..., None, :, :]
        @ voigt_to_matrix(np.eye(6))
        @ np.swapaxes(axes, -1, -2)[..., None, :, :]
    )
    return np.asarray(turned[..., [0, 1, 2, 0, 1, 0], [0, 1, 2, 1, 2, 2]])


def compliance(young: float, poisson: float) -> Array:
    """(6, 6): ``stress @ compliance`` is the elastic strain, with tensor shear."""
    matrix = (1 + poisson) * np.eye(6)
    matrix[:3, :3] -= poisson
    return matrix / young


def energy_metric(poisson: float) -> Array:
    """(6, 6): the square of ``stress @ metric`` is 2 E times the strain energy density."""
    return np.linalg.cholesky(compliance(1.0, poisson) * SHEAR_TWICE)


def steady_product(rows: Array, matrix: Array) -> Array:
    """``rows @ matrix``, in which no row's last digit depends on how many rows there are.

    BLAS rounds the rows that are left over differently, so it gets whole blocks only.
    """
    whole, width = len(rows) - len(rows) % BLOCK, matrix.shape[1]
    last, out = np.zeros((BLOCK, len(matrix))), np.empty((whole + BLOCK, width))
    last[: len(rows) - whole] = rows[whole:]
    blocks = rows[:whole].reshape(-1, BLOCK, len(matrix))
    np.matmul(blocks, matrix, out=out[:whole].reshape(-1, BLOCK, width))
    out[whole:] = last @ matrix
    return out[: len(rows)]
