"""Algebra of vectors and stresses. Both are tuples, which stay in the processor's registers.

Inside the kernels a stress is five deviatoric coordinates and the hydrostatic stress:

    (xx - yy) / 2,  (2 zz - xx - yy) / (2 sqrt(3)),  xy,  yz,  xz,  (xx + yy + zz) / 3

The five are orthonormal, so their length is sqrt(J2) and distances between them are Euclidean.
Functions that are plain arithmetic also take lanes in place of numbers.
"""

import math
from typing import Any

from fepost_kernels.jit import Array, helper, inline

Vector = tuple[Any, Any, Any]
Stress = tuple[Any, Any, Any, Any, Any, Any]
HYDROSTATIC = 5  # the index of that coordinate in a stress

_ROOT3 = math.sqrt(3.0)
_GOLDEN_ANGLE = 2.399963


@inline
def dot(a: Vector, b: Vector) -> Any:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inline
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inline
def combine(p: Any, a: Vector, q: Any, b: Vector) -> Vector:
    """Return the vector p a + q b."""
    return p * a[0] + q * b[0], p * a[1] + q * b[1], p * a[2] + q * b[2]


@inline
def unit(a: Vector) -> Vector:
    """Return the vector scaled to length 1."""
    scale = 1.0 / math.sqrt(dot(a, a))
    return scale * a[0], scale * a[1], scale * a[2]


@inline
def canonical_normal(normal: Vector) -> Vector:
    """Return that one of a plane's two normals whose largest component is positive."""
    x, y, z = normal
    larger = y if abs(y) >= abs(z) else z
    largest = x if abs(x) >= abs(larger) else larger
    sign = math.copysign(1.0, largest)
    return sign * x + 0.0, sign * y + 0.0, sign * z + 0.0  # adding 0 removes negative zeros


@inline
def tangents_with_sign(normal: Vector, sign: Any) -> tuple[Vector, Vector]:
    """Return `tangents` without a branch, as lanes need. `sign` is that of the normal's z."""
    x, y, z = normal
    a = -1.0 / (sign + z)
    b = x * y * a
    return (1.0 + sign * x * x * a, sign * b, -1.0 * sign * x), (b, sign + y * y * a, -1.0 * y)


@inline
def tangents(normal: Vector) -> tuple[Vector, Vector]:
    """Return two unit vectors at right angles to a unit normal and to each other."""
    return tangents_with_sign(normal, math.copysign(1.0, normal[2]))


@inline
def spiral_normal(index: int, count: int, x: Vector, pole: Vector, y: Vector) -> Vector:
    """Return one of `count` normals that spiral evenly over the half sphere around `pole`."""
    height = (index + 0.5) / count
    angle = _GOLDEN_ANGLE * index
    radial = combine(math.cos(angle), x, math.sin(angle), y)
    return combine(height, pole, math.sqrt(1.0 - height * height), radial)


@inline
def get_row(array: Array, i: int) -> Stress:
    return array[i, 0], array[i, 1], array[i, 2], array[i, 3], array[i, 4], array[i, 5]


@inline
def set_row(array: Array, i: int, stress: Stress) -> None:
    array[i, 0], array[i, 1], array[i, 2], array[i, 3], array[i, 4], array[i, 5] = stress


@inline
def from_components(components: Stress) -> Stress:
    """Convert the components xx, yy, zz, xy, yz, xz to the kernels' coordinates."""
    xx, yy, zz, xy, yz, xz = components
    return 0.5 * (xx - yy), ((zz - xx) + (zz - yy)) * (0.5 / _ROOT3), xy, yz, xz, (xx + yy + zz) / 3


@inline
def scaled(p: float, a: Stress) -> Stress:
    """Return the stress p a."""
    return p * a[0], p * a[1], p * a[2], p * a[3], p * a[4], p * a[5]


@inline
def add_scaled(a: Stress, q: float, b: Stress) -> Stress:
    """Return the stress a + q b."""
    c = scaled(q, b)
    return a[0] + c[0], a[1] + c[1], a[2] + c[2], a[3] + c[3], a[4] + c[4], a[5] + c[5]


@inline
def subtract(a: Stress, b: Stress) -> Stress:
    return add_scaled(a, -1.0, b)


@inline
def chord_between(path: Array, one: int, other: int) -> Stress:
    """Return the difference between two steps of a path (steps, 6)."""
    return subtract(get_row(path, one), get_row(path, other))


@inline
def deviatoric_product(a: Any, b: Any) -> Any:
    """Return the dot product of the five deviatoric coordinates.

    It is J2 if both are the same stress, and a resolved stress if one is from `resolving_weights`.
    """
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3] + a[4] * b[4]


@inline
def full_product(a: Stress, b: Stress) -> float:
    """Return the dot product of all six coordinates."""
    return deviatoric_product(a, b) + a[5] * b[5]


@inline
def resolving_weights(a: Vector, b: Vector) -> tuple[Any, Any, Any, Any, Any]:
    """Return the weights that turn the coordinates of a deviator s into a . s . b."""
    xx = a[0] * b[0]
    yy = a[1] * b[1]
    zz = a[2] * b[2]
    return (
        xx - yy,
        (zz + zz - xx - yy) * (1.0 / _ROOT3),
        a[0] * b[1] + a[1] * b[0],
        a[1] * b[2] + a[2] * b[1],
        a[0] * b[2] + a[2] * b[0],
    )


@inline
def _deviator_matrix(stress: Stress, shift: float) -> tuple[Vector, Vector, Vector]:
    """Return the rows of s - shift I, where s is the deviator of the stress."""
    half_zz = stress[1] * (1.0 / _ROOT3)
    xx = stress[0] - half_zz - shift
    yy = -stress[0] - half_zz - shift
    zz = 2.0 * half_zz - shift
    return (xx, stress[2], stress[4]), (stress[2], yy, stress[3]), (stress[4], stress[3], zz)


@inline
def third_invariant(stress: Stress) -> float:
    """Return J3, the determinant of the deviator."""
    a, b, c = _deviator_matrix(stress, 0.0)
    return dot(a, cross(b, c))


@helper
def principal_deviators(stress: Stress) -> tuple[float, float]:
    """Return the largest and the smallest eigenvalue of the deviator, from the Lode angle."""
    size = math.sqrt(deviatoric_product(stress, stress))
    if size == 0.0:
        return 0.0, 0.0
    a, b, c = _deviator_matrix(scaled(1.0 / size, stress), 0.0)
    lode_angle = math.acos(min(1.0, max(-1.0, 1.5 * _ROOT3 * dot(a, cross(b, c))))) / 3.0
    cosine = math.cos(lode_angle)
    sine = math.sin(lode_angle)
    return size * (2.0 / _ROOT3) * cosine, -size * (cosine / _ROOT3 + sine)


@inline
def tresca_shear(stress: Stress) -> float:
    """Return the largest shear stress on any plane."""
    largest, smallest = principal_deviators(stress)
    return 0.5 * (largest - smallest)


@helper
def mohr_circle(stress: Stress, x: Vector, y: Vector) -> tuple[float, float, Vector]:
    """Return the centre, radius and major axis of the deviator's Mohr circle in the plane x-y."""
    xx = deviatoric_product(stress, resolving_weights(x, x))
    yy = deviatoric_product(stress, resolving_weights(y, y))
    xy = deviatoric_product(stress, resolving_weights(x, y))
    half_difference = 0.5 * (xx - yy)
    radius = math.sqrt(half_difference * half_difference + xy * xy)
    if radius < 1e-150:
        return xx, 0.0, x
    if half_difference >= 0.0:
        major = combine(radius + half_difference, x, xy, y)
    else:
        major = combine(xy, x, radius - half_difference, y)
    return 0.5 * (xx + yy), radius, unit(major)


@helper
def principal_axes(stress: Stress) -> tuple[Vector, Vector, Vector, Vector]:
    """Return the deviator's eigenvalues in falling order, and then their three directions.

    The eigenvalue that stands apart has a well-conditioned direction. The other two come from the
    plane normal to it, so they stay accurate when they coincide.
    """
    largest, smallest = principal_deviators(stress)
    if largest == smallest:
        return (0.0, 0.0, 0.0), (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)
    distinct = largest if largest >= -smallest else smallest
    # Its direction is normal to all rows of s / distinct - I. Take the longest cross product.
    a, b, c = _deviator_matrix(scaled(1.0 / distinct, stress), 1.0)
    axis = cross(a, b)
    for candidate in (cross(b, c), cross(c, a)):
        if dot(candidate, candidate) > dot(axis, axis):
            axis = candidate
    axis = unit(axis)
    x, y = tangents(axis)
    centre, radius, major = mohr_circle(stress, x, y)
    if distinct > 0.0:
        return (distinct, centre + radius, centre - radius), axis, major, cross(axis, major)
    return (centre + radius, centre - radius, distinct), major, cross(axis, major), axis
