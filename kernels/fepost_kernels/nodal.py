"""Sum the values that elements give to their nodes, so that they can be averaged."""

import math

from fepost_kernels.jit import Array, kernel


@kernel
def add_to_stress_points(values: Array, stress_points: Array, totals: Array, counts: Array) -> None:
    """Add each row of `values` to the `totals` of its stress point, and count it in `counts`.

    A row is skipped if its stress point is negative, or if all its values are NaN.
    """
    for row in range(len(values)):
        point = stress_points[row]
        is_known = False
        for column in range(values.shape[1]):
            is_known |= not math.isnan(values[row, column])
        if point >= 0 and is_known:
            counts[point] += 1.0
            for column in range(values.shape[1]):
                totals[point, column] += values[row, column]
