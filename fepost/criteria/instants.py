"""The quantities of energy criteria, whose instants may move as the loads grow."""

from collections.abc import Mapping

import numpy as np

from fepost.core.tensors import energy_metric
from fepost.criteria.quantities import Term, length
from fepost.loads.stress_history import StressHistory
from fepost_kernels.energy import energy_instants
from fepost_readers.source import Array


class InstantSearch:
    def __init__(self, poisson: float) -> None:
        self._metric = energy_metric(poisson)

    def __call__(
        self, cycles: StressHistory, shared: Mapping[str, Term], factor: Array
    ) -> tuple[dict[str, Term], None]:
        stress = np.concatenate([cycles.stress, cycles.static_or_zero()[:, None]], axis=1)
        if cycles.energy is None:
            with np.errstate(invalid="ignore"):
                vectors, tensors = stress @ self._metric, stress[:, None]
        else:
            vectors, tensors = cycles.energy.vectors, np.stack([stress, cycles.energy.surface], 1)
        found = energy_instants(vectors, np.ascontiguousarray(tensors), cycles.harmonic, factor)
        terms = {
            "energy_stress_amplitude": Term(found[0]),
            "energy_stress_mean": Term(found[1], found[2]),
            "energy_stress_max": length(*found[3:6]),
            "energy_stress_peak": length(*found[6:]),
        }
        return terms, None
