"""Find the cell that holds a point, by walking through the faces of the cells close by.

A walker is a record that stands in one cell, at given natural coordinates.
"""

import math
from typing import Any

import numpy as np

from fepost_kernels.cells import Cells
from fepost_kernels.jit import Array, helper, inline
from fepost_kernels.tensors import Vector, combine, cross, dot

MAX_CANDIDATES = 128
_MAX_MONOMIALS = 20
_MAX_NEWTON_STEPS = 24

# How far a point may lie beyond a face, as a share of the cell.
_INSIDE = 1e-7
_NEARLY_INSIDE = 5e-3  # a path may run along a boundary whose coordinates are rounded

WALKER = np.dtype(
    [
        ("cell", np.int64),
        ("geometry", np.float64, (_MAX_MONOMIALS, 3)),  # the coefficients of the cell's position
        ("monomials", np.float64, (_MAX_MONOMIALS,)),  # their values at `natural`
        ("natural", np.float64, (3,)),
        ("inverse_jacobian", np.float64, (3, 3)),  # at `natural`
        ("candidates", np.int64, (MAX_CANDIDATES,)),  # the cells to try, in order
        ("is_plane", np.bool_),
    ],
    align=True,
)
Walker = Any


@inline
def get_vector(array: Array) -> Vector:
    return array[0], array[1], array[2]


@inline
def _set_vector(array: Array, vector: Vector) -> None:
    array[0], array[1], array[2] = vector


@helper
def enter_cell(walker: Walker, cells: Cells, cell: int) -> None:
    """Load the geometry of a cell, and put the walker at its centre."""
    cell_type = cells.type[cell]
    walker.cell = cell
    _set_vector(walker.natural, get_vector(cells.middle[cell_type]))
    for term in range(cells.monomial_count[cell_type]):
        total = 0.0, 0.0, 0.0
        for node in range(cells.node_count[cell_type]):
            point = get_vector(cells.points[cells.nodes[cell, node]])
            total = combine(1.0, total, cells.coefficients[cell_type, term, node], point)
        _set_vector(walker.geometry[term], total)


@inline
def _power_and_slope(x: float, power: int) -> tuple[float, float]:
    """Return x to the power 0, 1 or 2, and the derivative of that."""
    if power == 0:
        return 1.0, 0.0
    if power == 1:
        return x, 1.0
    return x * x, 2.0 * x


@helper
def evaluate_position(walker: Walker, cells: Cells) -> Vector:
    """Return the walker's position in space, and fill its `monomials` and `inverse_jacobian`."""
    cell_type = cells.type[walker.cell]
    x, y, z = get_vector(walker.natural)
    position = by_x = by_y = 0.0, 0.0, 0.0  # and its derivatives by the natural coordinates
    by_z = 0.0, 0.0, (1.0 if walker.is_plane else 0.0)
    for term in range(cells.monomial_count[cell_type]):
        p, dp = _power_and_slope(x, cells.powers[cell_type, term, 0])
        q, dq = _power_and_slope(y, cells.powers[cell_type, term, 1])
        r, dr = _power_and_slope(z, cells.powers[cell_type, term, 2])
        coefficient = get_vector(walker.geometry[term])
        walker.monomials[term] = p * q * r
        position = combine(1.0, position, p * q * r, coefficient)
        by_x = combine(1.0, by_x, dp * q * r, coefficient)
        by_y = combine(1.0, by_y, p * dq * r, coefficient)
        by_z = combine(1.0, by_z, p * q * dr, coefficient)
    scale = 1.0 / dot(by_x, cross(by_y, by_z))
    for row, cofactors in enumerate((cross(by_y, by_z), cross(by_z, by_x), cross(by_x, by_y))):
        _set_vector(walker.inverse_jacobian[row], combine(scale, cofactors, 0.0, cofactors))
    return position


@inline
def to_natural(walker: Walker, shift: Vector) -> Vector:
    """Convert a small shift in space to one in natural coordinates."""
    rows = walker.inverse_jacobian
    return (
        dot(get_vector(rows[0]), shift),
        dot(get_vector(rows[1]), shift),
        dot(get_vector(rows[2]), shift),
    )


@helper
def _move_to(walker: Walker, cells: Cells, target: Vector) -> bool:
    """Find the natural coordinates of `target` by Newton's method, and return whether it converged.

    If it did not, the walker is left at Newton's first step, which shows the way to the target.
    """
    first_estimate = get_vector(walker.natural)
    for iteration in range(_MAX_NEWTON_STEPS):
        step = to_natural(walker, combine(1.0, target, -1.0, evaluate_position(walker, cells)))
        length = math.sqrt(dot(step, step))
        if length < 1e-8:
            return True
        if iteration == 0 and length < math.inf:
            first_estimate = combine(1.0, first_estimate, 1.0, step)
        estimate = combine(1.0, get_vector(walker.natural), min(1.0, 1.0 / length), step)
        if not dot(estimate, estimate) < 9.0:  # it is far outside the cell
            break
        _set_vector(walker.natural, estimate)
    _set_vector(walker.natural, first_estimate)
    return False


@inline
def beyond_face(walker: Walker, cells: Cells, face: int) -> float:
    """Return how far the walker is beyond a face, as a share of the cell. Inside it is negative."""
    wall = cells.walls[cells.type[walker.cell], face]
    return dot(get_vector(wall), get_vector(walker.natural)) + wall[3]


@inline
def _add_candidate(walker: Walker, count: int, cell: int) -> int:
    """Append a cell to the `count` candidates if it is new, and return their number."""
    for index in range(count):
        if walker.candidates[index] == cell:
            return count
    if cell < 0 or count == MAX_CANDIDATES:
        return count
    walker.candidates[count] = cell
    return count + 1


@helper
def locate(walker: Walker, cells: Cells, target: Vector, count: int) -> bool:
    """Move the walker to `target`, or return False if that is outside the mesh.

    The walk starts from the first `count` candidates. Wherever the target lies beyond a face, the
    neighbour there becomes a candidate too.
    """
    index = 0
    nearest_cell = -1
    nearest_distance = _NEARLY_INSIDE
    while index < count:
        cell = walker.candidates[index]
        if cell != walker.cell:
            enter_cell(walker, cells, cell)
        has_converged = _move_to(walker, cells, target)
        distance = -math.inf if has_converged else math.inf
        for face in range(6):
            overshoot = beyond_face(walker, cells, face)
            distance = max(distance, overshoot)
            if overshoot > _INSIDE:
                count = _add_candidate(walker, count, cells.neighbours[cell, face])
        if distance <= _INSIDE:
            return True
        if distance < nearest_distance:
            nearest_cell = cell
            nearest_distance = distance
        index += 1
    if nearest_cell < 0:
        walker.cell = -1
        return False
    enter_cell(walker, cells, nearest_cell)
    return _move_to(walker, cells, target)
