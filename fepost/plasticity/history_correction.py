"""A notch rule through a block: the material remembers every turn."""

import numpy as np

from fepost.core.tensors import von_mises
from fepost.loads.duty_cycle import DutyCycle
from fepost.loads.stress_history import StressHistory
from fepost.plasticity.correction import NotchCorrection
from fepost.plasticity.material_memory import with_closures
from fepost_kernels.plasticity.hardening import Law
from fepost_kernels.plasticity.history import follow
from fepost_readers.source import Array

_SETTLING_STEPS, _MOST_PASSES = 1000, 200


def _saturated(law: Law) -> Law:
    rate, speed, threshold = law.isotropic.T
    change = (rate / speed + np.sign(rate) * threshold).sum()
    return Law(law.yield_stress + float(change), law.kinematic, law.isotropic[:0])


class BlockCorrection:
    """A block that repeats is run until some thousand steps have passed, and its last pass counts.

    If it then still yields, it will for many blocks, so the isotropic hardening is taken as spent.
    """

    def __init__(self, correction: NotchCorrection, duty_cycle: DutyCycle, repeats: bool) -> None:
        self._correction, self._duty_cycle, self._repeats = correction, duty_cycle, repeats
        self._repeats |= bool(correction.balance)  # their memory needs a start at an extreme

    def _order(self, elastic: Array) -> Array:
        """The samples as they are run. Repeats start from the highest stress."""
        count = len(elastic)
        if not self._repeats:
            return np.arange(count)
        passes = min(max(2, _SETTLING_STEPS // count), _MOST_PASSES)
        peak = von_mises(elastic).argmax()
        return np.asarray((peak + np.arange(passes * count + 1)) % count)

    def __call__(self, one: StressHistory, elastic: Array) -> tuple[Array, Array]:
        correction, plastic = self._correction, np.zeros_like(elastic)
        if (
            not max(von_mises(elastic).max(), von_mises(one.static_or_zero())[0])
            > correction.law.yield_stress
        ):
            return elastic, plastic
        order, axes = self._order(elastic), correction.axes(one)
        path, turns, own = elastic[order], np.zeros(len(order), int), np.arange(len(order))
        if correction.balance:
            signal = self._duty_cycle.channels[0]
            values, turns, own = with_closures(signal[order])
            low, high = signal.argmin(), signal.argmax()
            shares = (values[:, None] - signal[low]) / (signal[high] - signal[low])
            path = elastic[low] + shares * (elastic[high] - elastic[low])
        path, turns = np.vstack([one.static_or_zero(), path]), np.append(0, turns)
        deviators = path[None] @ axes.to_deviator
        moduli, last = correction.moduli(one, axes, deviators), own[-len(elastic) :] + 1
        found = follow(correction.law, moduli, deviators, correction.balance, turns)
        if (
            self._repeats
            and len(correction.law.isotropic)
            and np.ptp(found.accumulated[0, last]) > 1e-9
        ):
            found = follow(_saturated(correction.law), moduli, deviators, correction.balance, turns)
        stress, rows = np.empty_like(elastic), order[-len(elastic) :]
        stress[rows] = path[last] + (found.stress - deviators)[0, last] @ axes.to_stress[0]
        plastic[rows] = found.plastic[0, last] @ axes.to_strain[0]
        return stress, plastic
