"""What a material's own constants say of a cycle of normal stress or of shear stress.

Each rule returns the fully reversed axial amplitude in MPa that is as severe as the cycle. The
rules are lenient wherever the material says nothing, because they must refute and not assess.
"""

from dataclasses import dataclass

import numpy as np

from fepost_readers.source import Array

_SMALLEST_SHARE = 1e-6  # of the fatigue limit: keeps a quotient finite
_BISECTIONS = 30


@dataclass(frozen=True)
class StatedLimits:
    """The limits of a material as amplitudes in MPa, with None for those that it does not give."""

    axial: float
    torsion: float | None
    axial_r0: float | None
    torsion_r0: float | None
    ultimate: float | None
    power: int = 1  # of the mean over the ultimate strength: 1 for Goodman, and 2 for Gerber

    def allowed_normal(self, mean: Array) -> Array:
        """Return the amplitude of the Haigh diagram at a mean stress that is not compressive."""

        def reserve(stress: Array | float) -> Array:
            share = (np.asarray(stress) / (self.ultimate or np.inf)) ** self.power
            return np.asarray(np.maximum(1.0 - share, _SMALLEST_SHARE))

        pulsating = self.axial_r0
        if pulsating is None:
            return self.axial * reserve(mean)
        up_to_r0 = self.axial + (pulsating - self.axial) * mean / pulsating
        return np.where(mean < pulsating, up_to_r0, pulsating * reserve(mean) / reserve(pulsating))

    def of_normal(self, amplitude: Array, mean: Array) -> Array:
        """Rate cycles of normal stress. Compression earns the most credit that any rule gives."""
        tension = np.maximum(mean, 0.0)
        amplitude = np.maximum(amplitude + np.minimum(mean, 0.0), 0.0)
        return np.asarray(amplitude * self.axial / self.allowed_normal(tension))

    def of_normal_scaled(self, amplitude: Array, mean: Array) -> Array:
        """Rate them by the factor on both the amplitude and the mean that reaches the limit.

        This agrees with `of_normal` at the fatigue limit, and is the milder one above it.
        """
        level = self.of_normal(amplitude, mean) / self.axial
        rows = level > 1.0
        low = np.zeros(rows.sum())
        high = np.ones(rows.sum())
        amplitude = amplitude[rows]
        mean = mean[rows]
        for _ in range(_BISECTIONS if rows.any() else 0):
            factor = (low + high) / 2
            holds = self.of_normal(factor * amplitude, factor * mean) <= self.axial
            low = np.where(holds, factor, low)
            high = np.where(holds, high, factor)
        level[rows] = np.minimum(level[rows], 1 / high)
        return np.asarray(level * self.axial)

    def of_shear(self, amplitude: Array, mean: Array, pressure: Array, axiality: Array) -> Array:
        """Rate cycles of shear stress, with credit for a compressive mean of the trace.

        `axiality` is 0 in torsion and 1 in tension, where the axial limit allows half of itself.
        """
        if self.torsion is None:
            return np.zeros_like(amplitude)
        allowed = np.full(amplitude.shape, self.torsion)
        if self.torsion_r0:
            share = np.minimum(np.abs(mean) / self.torsion_r0, 1.0)
            allowed += share * (self.torsion_r0 - self.torsion)
        allowed += axiality * np.maximum(self.axial / 2 - allowed, 0.0)
        credit = max(self.torsion / self.axial - 0.4, 0.1) * pressure
        return np.asarray(np.maximum(amplitude - credit, 0.0) * self.axial / allowed)
