"""The shape of a control volume: a ball, or a tube, which is a piece of a ring of round section.

Points are in the shape's own axes, in which the tube runs along z and bends towards x. A straight,
endless tube is the circle of a plane model.
"""

from typing import Any

import numpy as np

from fepost_kernels.jit import inline
from fepost_kernels.lanes import Lanes, absolute, sqrt, where
from fepost_kernels.tensors import Vector

SHAPE = np.dtype(
    [
        ("centre", np.float64, (3,)),
        ("axes", np.float64, (3, 3)),  # its x, y and z as rows
        ("radius", np.float64),  # of the ball, or of the tube's section
        ("curvature", np.float64),  # of the tube's centre line
        ("half_length", np.float64),  # at which the weight along the tube has fallen to zero
        ("is_ball", np.bool_),
    ],
    align=True,
)
Shape = Any


@inline
def _relative_ring_radius(shape: Shape, point: Vector) -> Lanes:
    """Return a point's distance from the ring's own axis, over that of the centre line."""
    radial = 1.0 - shape.curvature * point[0]
    along = shape.curvature * point[2]
    return sqrt(radial * radial + along * along)


@inline
def squared_distance(shape: Shape, point: Vector) -> Lanes:
    """Return the squared distance from the centre of a ball, or from the centre line of a tube."""
    x, y, z = point
    if shape.is_ball:
        return x * x + y * y + z * z
    if shape.curvature != 0.0:
        ring_radius = _relative_ring_radius(shape, point)
        x = (2.0 * x - shape.curvature * (x * x + z * z)) / (1.0 + ring_radius)
    return x * x + y * y


@inline
def axial_weight(shape: Shape, point: Vector) -> Lanes:
    """Return the weight along a tube. It is a hat function, which no cell boundary makes jump."""
    along = point[2] / (shape.half_length * _relative_ring_radius(shape, point))
    weight = 1.0 - absolute(along)
    return where(shape.curvature * point[0] < 1.0, where(weight > 0.0, weight, 0.0), 0.0)


@inline
def clearance(shape: Shape, point: Vector) -> Lanes:
    """Return a lower bound of the distance from the volume, which is negative inside it."""
    beyond_side = sqrt(squared_distance(shape, point)) - shape.radius
    outer_half_length = shape.half_length * (1.0 + shape.curvature * shape.radius)
    beyond_end = absolute(point[2]) - outer_half_length
    return where(beyond_end > beyond_side, beyond_end, beyond_side)
