"""Golden-section search, for the few maxima that have no closed form."""

import math
from collections.abc import Callable
from typing import Any

from fepost_kernels.jit import helper

_GOLDEN_RATIO = 0.5 * (math.sqrt(5.0) - 1.0)


def maximiser(objective: Callable[..., float], tolerance: float) -> Callable[..., Any]:
    """Return a helper that finds the maximum of `objective(x, *arguments)`, to `tolerance` in x.

    The helper takes `(low, high, *arguments)`, and returns x and the value there.
    """

    @helper
    def maximise(low: float, high: float, *arguments: Any) -> tuple[float, float]:
        left = high - _GOLDEN_RATIO * (high - low)
        right = low + _GOLDEN_RATIO * (high - low)
        left_value = objective(left, *arguments)
        right_value = objective(right, *arguments)
        while high - low > tolerance:
            if left_value >= right_value:
                high = right
                right = left
                right_value = left_value
                left = high - _GOLDEN_RATIO * (high - low)
                left_value = objective(left, *arguments)
            else:
                low = left
                left = right
                left_value = right_value
                right = low + _GOLDEN_RATIO * (high - low)
                right_value = objective(right, *arguments)
        return (left, left_value) if left_value >= right_value else (right, right_value)

    return maximise
