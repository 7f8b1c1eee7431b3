"""A slow, plain damage sum: a textbook rainflow count on every plane of a grid."""

import numba
import numpy as np

from fepost.core.tensors import voigt_to_matrix


@numba.njit(cache=True)
def _reversals(signal):
    """Return the samples at which a signal changes direction, with its two ends."""
    kept = [0]
    for sample in range(1, len(signal)):
        last = signal[kept[-1]]
        if signal[sample] == last:
            continue
        if len(kept) > 1 and (signal[sample] > last) == (last > signal[kept[-2]]):
            kept.pop()
        kept.append(sample)
    return kept


@numba.njit(cache=True)
def _peak_in_cycle(signal, normal_stress, start, reversal):
    """Return the largest normal stress from `start` until the signal is back at that level."""
    end = reversal
    while (signal[end] - signal[start]) * (signal[reversal] - signal[start]) > 0:
        end += 1
    share = (signal[start] - signal[end - 1]) / (signal[end] - signal[end - 1])
    at_closure = normal_stress[end - 1] + share * (normal_stress[end] - normal_stress[end - 1])
    return max(normal_stress[start:end].max(), at_closure)


@numba.njit(cache=True)
def block_damage(signal, normal_stress, per_amplitude, per_mean, is_findley, curve):
    """Return the damage of a block that repeats, in units of the damage of a cycle at the knee.

    A cycle's level is `per_amplitude` times its amplitude, plus `per_mean` times its tensile mean
    (Goodman) or its largest normal stress (Findley). `curve` holds the slopes of the S-N curve
    above and below the knee, and the level up to which a cycle does no damage.
    """
    slope, slope_after, cutoff = curve
    peak = signal.argmax()
    signal = np.concatenate((signal[peak:], signal[: peak + 1]))
    normal_stress = np.concatenate((normal_stress[peak:], normal_stress[: peak + 1]))
    stack = []
    damage = 0.0
    for latest in _reversals(signal):
        stack.append(latest)
        while len(stack) > 2:
            start = stack[-3]
            reversal = stack[-2]
            cycle_range = abs(signal[reversal] - signal[start])
            if abs(signal[latest] - signal[reversal]) < cycle_range:
                break
            if is_findley:
                mean_term = _peak_in_cycle(signal, normal_stress, start, reversal)
            else:
                mean_term = max(0.0, (signal[start] + signal[reversal]) / 2)
            level = per_amplitude * cycle_range / 2 + per_mean * mean_term
            if level > cutoff:
                damage += level ** (slope if level >= 1 else slope_after)
            del stack[-3:-1]
    return damage


def half_sphere(degrees):
    """Return normals (planes, 3) that are about `degrees` apart, on rings around the z axis."""
    rings = []
    for polar in np.radians(np.arange(0, 90.01, degrees)):
        radius = np.sin(polar)
        count = max(1, round(360 * radius / degrees))
        azimuth = np.arange(count) * 2 * np.pi / count
        height = np.full(count, np.cos(polar))
        rings.append(np.column_stack([radius * np.cos(azimuth), radius * np.sin(azimuth), height]))
    return np.vstack(rings)


def max_damage_over_planes(stress, per_amplitude, per_mean, curve, degrees=2, is_findley=False):
    """Return the largest `block_damage` of a stress history (samples, 6) over all planes.

    Findley counts the shear along each direction of a plane. Otherwise the normal stress counts.
    """
    matrices = voigt_to_matrix(stress)
    angles = np.radians(np.arange(0, 180, degrees))
    worst = 0.0
    for normal in half_sphere(degrees):
        traction = matrices @ normal
        normal_stress = traction @ normal
        signals = [normal_stress]
        if is_findley:
            _, u, v = np.linalg.svd(normal[None]).Vh  # two axes in the plane
            signals = np.outer(np.cos(angles), traction @ u)
            signals += np.outer(np.sin(angles), traction @ v)
        for signal in signals:
            damage = block_damage(signal, normal_stress, per_amplitude, per_mean, is_findley, curve)
            worst = max(worst, damage)
    return worst
