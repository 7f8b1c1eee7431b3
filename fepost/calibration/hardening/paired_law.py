"""The law of a load-unload test: terms for the tensile curve, and pairs that cancel in tension.

A pair is a backstress and a softening Voce term with c = -b q and gamma = b. It moves and shrinks
the elastic domain, and leaves the tensile curve as it is.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from fepost.calibration.fit_result import Constant, given_constant, values_of
from fepost.calibration.hardening.parameters import BACKSTRESS_NAMES, VOCE_NAMES
from fepost.calibration.hardening.saturation import SaturatingTerm


@dataclass(frozen=True)
class Layout:
    """Which terms a law has. Among backstresses and Voce terms alike, the pairs come last.

    In the direct layout, backstresses carry the tensile curve. In the mirrored one, which is for
    an elastic domain that grows, Voce terms do.
    """

    is_mirrored: bool
    tensile_terms: int
    linear: bool  # there is a linear backstress
    pair_count: int

    @property
    def name(self) -> str:
        return "mirrored" if self.is_mirrored else "direct"

    @property
    def extra_terms(self) -> int:
        """1 if the mirrored layout needs a further Voce term in place of the linear one, else 0."""
        return int(self.is_mirrored and self.linear)

    @property
    def curve_terms(self) -> int:
        """The number of nonlinear terms of the tensile curve."""
        return self.tensile_terms + self.extra_terms

    @property
    def pairs(self) -> dict[int, int]:
        """The number of each pair's backstress, mapped to that of its Voce term."""
        voces_before = self.curve_terms if self.is_mirrored else 0
        backstresses_before = self.curve_terms - voces_before + self.linear
        return {backstresses_before + n: voces_before + n for n in range(1, self.pair_count + 1)}

    def pair_saturations(self, values: Mapping[str, float]) -> list[float]:
        """Return the stresses at which the pairs of a law without a threshold saturate."""
        return [-values[f"q{voce}"] for voce in self.pairs.values()]


@dataclass(frozen=True)
class PairedLaw:
    """A law in the terms of the sequential procedure, without a threshold."""

    layout: Layout
    young: Constant
    yield_stress: float
    tensile: list[SaturatingTerm]
    linear_slope: Constant | None
    pairs: list[SaturatingTerm]

    def constants(self, threshold: float = 0.0) -> dict[str, Constant]:
        """Return the constants under flat names.

        A threshold takes its share of each pair's saturation value, and leaves the rate as it is.
        """
        kinematic = []
        isotropic = []
        for term in self.tensile:
            if self.layout.is_mirrored:
                isotropic.append({"q": term.saturation, "b": term.rate})
            else:
                kinematic.append({"c": term.initial_slope, "gamma": term.rate})
        if self.linear_slope:
            kinematic.append({"c": self.linear_slope, "gamma": given_constant(0)})
        shared = {"threshold": given_constant(threshold)} if threshold else {}
        for term in self.pairs:
            remainder = term.saturation.value - threshold
            rate = term.rate.value
            q = term.saturation._replace(value=-remainder)
            kinematic.append({"c": Constant(remainder * rate), "gamma": Constant(rate), **shared})
            isotropic.append({"q": q, "b": term.rate, **shared})

        constants = {"young": self.young, "yield_stress": Constant(self.yield_stress)}
        for terms, names in ((kinematic, BACKSTRESS_NAMES), (isotropic, VOCE_NAMES)):
            for number, keys in enumerate(terms, start=1):
                constants |= {f"{names[key]}{number}": value for key, value in keys.items()}
        return constants

    def values(self, threshold: float = 0.0) -> dict[str, float]:
        return values_of(self.constants(threshold))
