"""The longest chord of a long path of tensors, without trying every pair of samples.

A chord can beat a known one only if it has an end outside the ball that has the known one as its
diameter. So the samples outside that ball are tried, the farthest first.
"""

import math

from fepost_kernels.jit import Array, helper, inline, kernel
from fepost_kernels.tensors import Stress, add_scaled, full_product, get_row, subtract

_TOLERANCE = 1e-6  # of the squared length
# On a long, round path all diameters are nearly equal, so after so many pairs a rough one will do.
_EXACT_PAIRS = 20_000
_ROUGH_TOLERANCE = 2e-3
_ROUGH_TRIES = 64


@inline
def _squared_distance(path: Array, sample: int, tensor: Stress) -> float:
    offset = subtract(get_row(path, sample), tensor)
    return full_product(offset, offset)


@inline
def _farthest(path: Array, origin: int) -> int:
    """Return the sample that is farthest from another one."""
    tensor = get_row(path, origin)
    farthest = origin
    longest = 0.0
    for sample in range(len(path)):
        square = _squared_distance(path, sample, tensor)
        if square > longest:
            farthest = sample
            longest = square
    return farthest


@helper
def longest_chord(path: Array, radii: Array, candidates: Array) -> tuple[int, int]:
    """Return the two samples of a path (samples, 6) that are farthest apart.

    `radii` and `candidates` are work arrays of floats and integers, with room for all samples.
    """
    start = _farthest(path, 0)
    end = _farthest(path, start)
    origin = get_row(path, start)
    centre = add_scaled(origin, 0.5, subtract(get_row(path, end), origin))
    longest = _squared_distance(path, end, origin)
    outermost = 0.0
    for sample in range(len(path)):
        radii[sample] = _squared_distance(path, sample, centre)
        outermost = max(outermost, radii[sample])
    innermost = max(math.sqrt(longest) - math.sqrt(outermost), 0.0) ** 2
    count = 0
    for sample in range(len(path)):
        candidates[count] = sample
        count += radii[sample] >= innermost
    exact_tries = _EXACT_PAIRS // max(count, 1)
    for attempt in range(min(count, exact_tries + _ROUGH_TRIES)):
        chosen = 0
        for index in range(count):
            if radii[candidates[index]] > radii[candidates[chosen]]:
                chosen = index
        sample = candidates[chosen]
        tolerance = _TOLERANCE if attempt < exact_tries else _ROUGH_TOLERANCE
        if 4.0 * radii[sample] <= longest * (1.0 + tolerance):
            break
        count -= 1
        candidates[chosen] = candidates[count]
        for index in range(count):
            square = _squared_distance(path, candidates[index], get_row(path, sample))
            if square > longest:
                longest = square
                start = sample
                end = candidates[index]
    return start, end


@kernel
def find_longest_chord(path: Array, radii: Array, candidates: Array) -> tuple[int, int]:
    """Do as `longest_chord`, for a caller in Python."""
    return longest_chord(path, radii, candidates)
