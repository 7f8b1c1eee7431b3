"""Damage the slow and plain way: every plane of a grid, counted by the book."""

import numba
import numpy as np

from fepost.core.tensors import voigt_to_matrix


@numba.njit(cache=True)
def _turns(signal):
    kept = [0]
    for index in range(1, len(signal)):
        if signal[index] == signal[kept[-1]]:
            continue
        if len(kept) > 1 and (signal[index] > signal[kept[-1]]) == (
            signal[kept[-1]] > signal[kept[-2]]
        ):
            kept.pop()
        kept.append(index)
    return kept


@numba.njit(cache=True)
def block_damage(signal, other, per_amplitude, per_mean, is_findley, curve):
    """Of a block that repeats, in units of the damage at the knee. Goodman, or Findley."""
    start = signal.argmax()
    signal = np.concatenate((signal[start:], signal[: start + 1]))
    other = np.concatenate((other[start:], other[: start + 1]))
    stack, total = [0][:0], 0.0
    for turn in _turns(signal):
        stack.append(turn)
        while len(stack) > 2:
            a, b, c = stack[-3], stack[-2], stack[-1]
            if abs(signal[c] - signal[b]) < abs(signal[b] - signal[a]):
                break
            extra = max(0.0, (signal[a] + signal[b]) / 2)
            if is_findley:
                end = b
                while (signal[end] - signal[a]) * (signal[b] - signal[a]) > 0:
                    end += 1
                share = (signal[a] - signal[end - 1]) / (signal[end] - signal[end - 1])
                extra = max(
                    other[a:end].max(), other[end - 1] + share * (other[end] - other[end - 1])
                )
            level = per_amplitude * abs(signal[a] - signal[b]) / 2 + per_mean * extra
            if level > curve[2]:
                total += level ** (curve[0] if level >= 1 else curve[1])
            stack.pop(-2)
            stack.pop(-2)
    return total


def half_sphere(degrees):
    rows = []
    for tilt in np.radians(np.arange(0, 90.01, degrees)):
        count = max(1, round(360 * np.sin(tilt) / degrees))
        turn = np.arange(count) * 2 * np.pi / count
        rows.append(
            np.column_stack(
                [
                    np.sin(tilt) * np.cos(turn),
                    np.sin(tilt) * np.sin(turn),
                    np.full(count, np.cos(tilt)),
                ]
            )
        )
    return np.vstack(rows)


def scan(stress, per_amplitude, per_mean, curve, degrees=2, is_findley=False):
    """The largest damage of a history (samples, 6)."""
    tensors, worst = voigt_to_matrix(stress), 0.0
    angles = np.radians(np.arange(0, 180, degrees))
    for normal in half_sphere(degrees):
        traction = tensors @ normal
        pull = traction @ normal
        u, v = np.linalg.svd(normal[None])[2][1:] if is_findley else (normal, normal)
        shears = (
            np.outer(np.cos(angles), traction @ u) + np.outer(np.sin(angles), traction @ v)
            if is_findley
            else [pull]
        )
        for signal in shears:
            worst = max(
                worst, block_damage(signal, pull, per_amplitude, per_mean, is_findley, curve)
            )
    return worst
