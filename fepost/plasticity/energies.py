"""The four energies of the criteria M2 and M3 in each cycle, and the cycle in which they settle."""

from typing import NamedTuple

import numpy as np

from fepost_readers.source import Array

STABLE_KAPPA = 5e-4  # a cycle is stable if its energy changes by less than this share


class Energies(NamedTuple):
    """Strain energy densities in mJ/mm^3, each with the shape (points, cycles)."""

    elastic_range: Array  # of the stress range
    elastic_max: Array  # at the maximum load, and 0 where the cycle is wholly compressive
    loop_area: Array  # the plastic work of the cycle
    accumulated: Array  # all plastic work to the end of the cycle

    def elastic(self, alpha: float) -> Array:
        """Join the two elastic energies by Walker's rule, as in M1."""
        of_range = np.maximum(self.elastic_range, 0.0)
        at_max = np.maximum(self.elastic_max, 0.0)
        return np.where(of_range * at_max == 0.0, 0.0, of_range**alpha * at_max ** (1 - alpha))


def kappa_of(energy: Array) -> Array:
    """Return kappa (..., cycles - 1), the relative change of an energy to the next cycle."""
    change = np.diff(energy)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(change == 0.0, 0.0, change / np.abs(energy[..., :-1]))


def stable_cycle(kappa: Array) -> tuple[Array, Array]:
    """Return the first stable cycle of each point, and whether the next cycle has confirmed it.

    Cycles count from 1, and 0 means that none is stable. One kappa can be small by accident, as the
    energy passes through an extreme. So the next must be small too, if there is one.
    """
    is_stable = np.abs(kappa) < STABLE_KAPPA
    is_stable[:, :-1] &= is_stable[:, 1:].copy()
    first = np.column_stack([np.zeros(len(kappa), bool), is_stable]).argmax(axis=1)
    return first, (first > 0) & (first < kappa.shape[1])
