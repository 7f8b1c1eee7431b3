"""The smallest ball around a deviatoric stress path, in its five dimensions.

The centre is a weighted mean of a few steps, which are called the support. Each iteration adds the
farthest step to the support, and then moves the weights towards the support's circumcentre. A step
whose weight reaches zero on the way is dropped.
"""

import numpy as np

from fepost_kernels.jit import Array, helper
from fepost_kernels.tensors import Stress, add_scaled, deviatoric_product, get_row, scaled, subtract

_MAX_SUPPORT = 8  # six steps carry a ball, and there is room for the new one and for round-off
_MAX_ITERATIONS = 200
_REGULARISATION = 1e-13  # keeps the system solvable when the support is flat
_TOLERANCE = 1e-12  # relative, on the squared radius

BALL = np.dtype(
    [
        ("support", np.int64, (_MAX_SUPPORT,)),
        ("weights", np.float64, (_MAX_SUPPORT,)),  # of the present centre
        ("target", np.float64, (_MAX_SUPPORT,)),  # the weights of the circumcentre
        ("matrix", np.float64, (_MAX_SUPPORT, _MAX_SUPPORT)),  # of the equations for those
    ],
    align=True,
)


@helper
def _solve_circumcentre(ball: Array, samples: Array, count: int) -> None:
    """Fill `target` with the weights of the point that is equally far from all of the support.

    With the edges e from the first step to the others, Gaussian elimination solves
    sum over j of (e_i . e_j) target_j = e_i . e_i / 2.
    """
    origin = get_row(samples, ball["support"][0])
    matrix = ball["matrix"]
    target = ball["target"]
    for i in range(1, count):
        edge = subtract(get_row(samples, ball["support"][i]), origin)
        for j in range(1, count):
            other_edge = subtract(get_row(samples, ball["support"][j]), origin)
            matrix[i, j] = deviatoric_product(edge, other_edge)
        target[i] = 0.5 * matrix[i, i]
        matrix[i, i] *= 1.0 + _REGULARISATION
    for i in range(1, count):
        for j in range(i + 1, count):
            multiplier = matrix[j, i] / matrix[i, i]
            target[j] -= multiplier * target[i]
            for k in range(i, count):
                matrix[j, k] -= multiplier * matrix[i, k]
    target[0] = 1.0
    for i in range(count - 1, 0, -1):
        for j in range(i + 1, count):
            target[i] -= matrix[i, j] * target[j]
        target[i] /= matrix[i, i]
        target[0] -= target[i]


@helper
def _enclose_support(ball: Array, samples: Array, count: int) -> int:
    """Find the smallest ball around the `count` steps of the support. Return how many carry it."""
    support = ball["support"]
    weights = ball["weights"]
    target = ball["target"]
    while True:
        _solve_circumcentre(ball, samples, count)
        share = 1.0  # of the way to the target, as far as no weight becomes negative
        dropped = -1
        for i in range(count):
            if target[i] < 0.0 and weights[i] < share * (weights[i] - target[i]):
                share = weights[i] / (weights[i] - target[i])
                dropped = i
        for i in range(count):
            weights[i] += share * (target[i] - weights[i])
        if dropped < 0:
            return count
        count -= 1
        support[dropped] = support[count]
        weights[dropped] = weights[count]


@helper
def ball_centre(ball: Array, samples: Array) -> Stress:
    """Return the centre of the ball around `samples` (steps, 6), with no hydrostatic part.

    `ball` is a BALL record to work in.
    """
    support = ball["support"]
    weights = ball["weights"]
    centre = scaled(0.0, get_row(samples, 0))
    count = 0
    squared_radius = -1.0
    for _ in range(_MAX_ITERATIONS):
        farthest = 0
        squared_distance = 0.0
        for step in range(len(samples)):
            offset = subtract(get_row(samples, step), centre)
            if deviatoric_product(offset, offset) > squared_distance:
                farthest = step
                squared_distance = deviatoric_product(offset, offset)
        if squared_distance <= squared_radius * (1.0 + _TOLERANCE) + 1e-30 or count == _MAX_SUPPORT:
            break
        support[count] = farthest
        weights[count] = 0.0
        count = _enclose_support(ball, samples, count + 1)
        centre = scaled(0.0, centre)
        for i in range(count):
            centre = add_scaled(centre, weights[i], get_row(samples, support[i]))
        squared_radius = 0.0
        for i in range(count):
            offset = subtract(get_row(samples, support[i]), centre)
            squared_radius = max(squared_radius, deviatoric_product(offset, offset))
    return centre[0], centre[1], centre[2], centre[3], centre[4], 0.0
