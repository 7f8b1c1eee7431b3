"""Find the instants of the cycle at which an energy criterion takes its quantities."""

import numpy as np

from fepost.core.tensors import energy_metric
from fepost.criteria.quantities import Quantities, ScalableQuantity, vector_length
from fepost.loads.stress_history import StressHistory
from fepost_kernels.energy import energy_instants
from fepost_readers.source import Array


class InstantSearch:
    """The counterpart of a `PlaneSearch`. Like a plane, the instants may move as the loads grow."""

    def __init__(self, poisson: float) -> None:
        self._metric = energy_metric(poisson)

    def find(
        self, history: StressHistory, at_point: Quantities, factor: Array
    ) -> tuple[Quantities, None]:
        """Return the energy stresses at the instants that count at `factor`, and no normal."""
        stress = np.concatenate([history.stress, history.static_or_zero()[:, None]], axis=1)
        if history.energy is None:
            with np.errstate(invalid="ignore"):
                vectors = stress @ self._metric
            tensors = stress[:, None]
        else:
            vectors = history.energy.vectors
            tensors = np.stack([stress, history.energy.surface], axis=1)
        amplitude, mean, static_mean, *products = energy_instants(
            vectors, np.ascontiguousarray(tensors), history.harmonic, factor
        )
        quantities = {
            "energy_stress_amplitude": ScalableQuantity(amplitude),
            "energy_stress_mean": ScalableQuantity(mean, static_mean),
            "energy_stress_max": vector_length(*products[:3]),
            "energy_stress_peak": vector_length(*products[3:]),
        }
        return quantities, None
