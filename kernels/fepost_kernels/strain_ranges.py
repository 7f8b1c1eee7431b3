"""Scalar measures of a sampled loop of stress and strain."""

import math

import numpy as np

from fepost_kernels.jit import Array, kernel
from fepost_kernels.tensors import add, from_components, principal_deviators, product, row
from fepost_kernels.threads import in_parallel


@kernel
def _measure(stress: Array, elastic: Array, plastic: Array, out: Array) -> None:
    for point in range(len(stress)):
        longest, highest, springs, flows = 0.0, -math.inf, elastic[point], plastic[point]
        for one in range(stress.shape[1]):
            tensor = from_components(row(stress[point], one))
            highest = max(highest, principal_deviators(tensor)[0] + tensor[5])
            spring, flow = row(springs, one), row(flows, one)
            for other in range(one):
                first = add(spring, -1.0, row(springs, other))
                second = add(flow, -1.0, row(flows, other))
                length = math.sqrt(product(first, first)) + math.sqrt(product(second, second))
                longest = max(longest, length)
        out[point, 0], out[point, 1] = longest, highest


def strain_ranges(stress: Array, elastic: Array, plastic: Array) -> Array:
    """(2, points), from arrays (points, steps, 6).

    The largest sum of the two strains' plain distances between any two steps; and the largest
    principal stress.
    """
    out = np.empty((len(stress), 2))
    in_parallel(lambda p: _measure(stress[p], elastic[p], plastic[p], out[p]), len(out))
    return out.T
