"""The constants of Chaboche's model under flat names, and as the vector that a search varies.

A flat name is a key and the number of its term: `c1`, `gamma1` and `threshold1` for the first
backstress, and `q1`, `b1` and `voce_threshold1` for the first Voce term.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from string import digits

import numpy as np

from fepost.calibration.fit_result import Constant, MaterialKeys, fitted_constant, given_constant
from fepost_readers.source import Array

INITIAL_PLASTIC_STRAIN = "initial_plastic_strain"
# The keys of a term in the material, and their flat names without the number.
BACKSTRESS_NAMES = {"c": "c", "gamma": "gamma", "threshold": "threshold"}
VOCE_NAMES = {"q": "q", "b": "b", "threshold": "voce_threshold"}

_DIFFERENCE_STEP = 1e-6  # in the vector
_BOUND_MARGIN = 1e-3  # an entry of the vector that is nearer to a bound lies on it

# For each start of the search: the largest gamma times the plastic strain range, the ratio of one
# gamma to the next, and the yield stress as a share of the stress amplitude.
_STARTS = [(10, 5, 0.5), (40, 6, 0.35), (4, 3, 0.7), (150, 10, 0.5), (20, 2.5, 0.6), (2, 8, 0.8)]


def base_name(name: str) -> str:
    """Return a flat name without its number: gamma for gamma2."""
    return name.rstrip(digits)


def to_material_keys(values: Mapping[str, float]) -> MaterialKeys:
    """Convert constants under flat names to the keys `young` and `chaboche` of a material."""

    def terms(names: dict[str, str], required: str) -> list[dict[str, float]]:
        count = sum(base_name(name) == required for name in values)
        return [
            {key: values[f"{name}{n}"] for key, name in names.items() if f"{name}{n}" in values}
            for n in range(1, count + 1)
        ]

    law = {
        "yield_stress": values["yield_stress"],
        "kinematic": terms(BACKSTRESS_NAMES, "c"),
        "isotropic": terms(VOCE_NAMES, "q"),
    }
    return {"young": values["young"], "chaboche": law}


@dataclass(frozen=True)
class DataScales:
    """The magnitudes of the data, from which the search takes its starts and its bounds."""

    young: float
    stress: float  # the largest amplitude
    plastic_range: float  # the widest range of plastic strain
    accumulated_strain: float  # the largest accumulated plastic strain of any record


class ParameterSpace:
    """Maps the free constants to a vector of numbers near 1, and back.

    An entry is either the logarithm of its constant, or 1 + constant / scale. The 1 keeps it away
    from zero, where the solver's first step would be tiny.
    """

    def __init__(
        self,
        names: list[str],
        fixed: Mapping[str, float],
        scales: DataScales,
        pairs: Mapping[int, int] | None = None,
    ) -> None:
        """`pairs` maps the number of a backstress to that of a Voce term which must cancel it."""
        self.scales = scales
        self._names = names
        self._fixed = fixed
        self._pairs = pairs or {}
        tied = {f"{key}{voce}" for voce in self._pairs.values() for key in ("q", "b")}
        self.free = [name for name in names if name not in fixed and name not in tied]

        young = scales.young
        stress = scales.stress
        plastic = scales.plastic_range
        ranges = {  # the lower bound, the upper bound, and the scale, which is 0 for a logarithm
            "young": (young / 3, 3 * young, 0),
            "yield_stress": (stress / 100, 3 * stress, 0),
            "c": (1e-5 * stress / plastic, 1e3 * young, 0),
            "gamma": (1e-2 / plastic, 3e3 / plastic, 0),
            "b": (1e-2 / scales.accumulated_strain, 1e2 / plastic, 0),
            "q": (-2 * stress, 3 * stress, stress),
            "threshold": (0, stress, stress),
            "voce_threshold": (0, stress, stress),
            INITIAL_PLASTIC_STRAIN: (-0.5, 0.5, 10 * plastic),
        }
        free_ranges = np.array([ranges[base_name(name)] for name in self.free], float)
        low, high, self._linear_scales = free_ranges.T
        self._is_log = self._linear_scales == 0
        self.bounds = self._to_vector(low), self._to_vector(high)

    def _to_vector(self, values: Array) -> Array:
        logarithms = np.log(np.maximum(values, 1e-30))
        linear = 1 + values / np.where(self._is_log, 1, self._linear_scales)
        return np.where(self._is_log, logarithms, linear)

    def values(self, vector: Array) -> dict[str, float]:
        """Return all constants by their flat names: the free, the fixed and the tied ones."""
        free_values = np.where(self._is_log, np.exp(vector), (vector - 1) * self._linear_scales)
        values = {**self._fixed, **dict(zip(self.free, free_values.tolist(), strict=True))}
        for backstress, voce in self._pairs.items():
            rate = values[f"gamma{backstress}"]
            values[f"q{voce}"] = -values[f"c{backstress}"] / rate
            values[f"b{voce}"] = rate
        return {name: values[name] for name in self._names}

    def nearest_vector(self, guess: Mapping[str, float]) -> Array:
        """Return the vector inside the bounds that is nearest to these constants."""
        low, high = self.bounds
        vector = self._to_vector(np.array([guess[name] for name in self.free]))
        return np.clip(vector, low + _BOUND_MARGIN, high - _BOUND_MARGIN)

    def constants(self, vector: Array, covariance: Array) -> dict[str, Constant]:
        """Return all constants, with standard errors from the covariance of the vector.

        A constant is undetermined if it depends on an entry that lies on its upper bound, or on a
        logarithm that lies on its lower bound.
        """
        low, high = self.bounds
        on_bound = (high - vector < _BOUND_MARGIN) | (self._is_log & (vector - low < _BOUND_MARGIN))
        varied = list(map(self.values, vector + _DIFFERENCE_STEP * np.eye(len(vector))))
        linear_scales = dict(zip(self.free, self._linear_scales, strict=True))
        constants = {}
        for name, value in self.values(vector).items():
            if name in self._fixed:
                constants[name] = given_constant(value)
                continue
            gradient = np.array([each[name] - value for each in varied]) / _DIFFERENCE_STEP
            variance = np.inf if gradient[on_bound].any() else abs(gradient @ covariance @ gradient)
            constants[name] = fitted_constant(value, variance**0.5, linear_scales.get(name, 0) / 20)
        return constants

    def starts(self) -> Iterator[Array]:
        """Yield fixed starts, with rates in geometric series and Voce terms of both signs."""
        scales = self.scales
        backstress_count = sum(base_name(name) == "c" for name in self._names)
        for index, (fastest, spacing, elastic_share) in enumerate(_STARTS):
            saturation = (1 - elastic_share) * scales.stress / max(backstress_count, 1)
            guess = {
                "young": scales.young,
                "yield_stress": elastic_share * scales.stress,
                INITIAL_PLASTIC_STRAIN: 0.0,
            }
            for n in range(1, len(self._names)):  # there are fewer terms than names
                rate = fastest / spacing ** (n - 1) / scales.plastic_range
                rate = self._fixed.get(f"gamma{n}", rate)
                voce_sign = (-1) ** (index + (n - 1) * (index // 2))
                guess |= {
                    f"gamma{n}": rate,
                    f"c{n}": saturation * max(rate, 0.5 / scales.plastic_range),
                    f"threshold{n}": saturation * (0.1, 0.5, 0.9)[index % 3],
                    f"q{n}": voce_sign * 0.1 * scales.stress / n,
                    f"b{n}": (3, 3, 15)[index % 3] * 8 ** (n - 1) / scales.accumulated_strain,
                    f"voce_threshold{n}": 0.02 * scales.stress,
                }
            yield self.nearest_vector(guess)

    def sort_terms(self, vector: Array) -> Array:
        """Return the same law with the fastest terms first.

        Only terms whose constants are all free change places, and only with terms that have the
        same constants. The backstress of a pair changes places only with that of another pair.
        """
        vector = vector.copy()
        for keys in (("gamma", "c", "threshold"), ("b", "q", "voce_threshold")):  # the rate first
            groups = defaultdict(list)
            for n in range(1, len(self._names)):
                is_paired = "gamma" in keys and n in self._pairs
                names = [f"{key}{n}" for key in (keys[:2] if is_paired else keys)]
                names = [name for name in names if name in self._names]
                if names and all(name in self.free for name in names):
                    groups[len(names), is_paired].append(list(map(self.free.index, names)))
            for entries in map(np.array, groups.values()):  # (terms, constants of a term)
                fastest_first = np.argsort(-vector[entries[:, 0]])
                vector[entries] = vector[entries[fastest_first]]
        return vector
