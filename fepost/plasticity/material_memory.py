"""One channel as the steps of Neuber's or Glinka's rule, with the material's memory."""

import numpy as np

from fepost_kernels.plasticity.history import CLOSES, OPENS
from fepost_readers.source import Array


def with_closures(signal: Array) -> tuple[Array, Array, Array]:
    """The steps, with one more wherever a loop closes; their turns; and the samples' own steps.

    The signal starts at its highest or lowest value, so no loop reaches beyond the first branch.
    """
    values, turns, own, stack = [float(signal[0])], [0], [0], list[float]()
    sense = 0.0
    for value in signal[1:].tolist():
        change = value - values[-1]
        if change and (change * sense < 0.0 or not stack):
            stack.append(values[-1])
            turns[-1] |= OPENS
        sense = change or sense
        while len(stack) > 1 and (value - stack[-2]) * sense >= 0.0:
            values.append(stack[-2])
            turns.append(CLOSES)
            del stack[-2:]
        if value != values[-1]:
            values.append(value)
            turns.append(0)
        own.append(len(values) - 1)
    return np.array(values), np.array(turns), np.array(own)
