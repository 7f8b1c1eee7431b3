"""The strain range and the peak stress of a sampled loop, for criteria that need no plane."""

import math

import numpy as np

from fepost_kernels.jit import Array, kernel
from fepost_kernels.tensors import (
    HYDROSTATIC,
    from_components,
    full_product,
    get_row,
    principal_deviators,
    subtract,
)
from fepost_kernels.threads import in_parallel


@kernel
def _measure_loops(stress: Array, elastic: Array, plastic: Array, out: Array) -> None:
    """Fill `out` (points, 2) by trying every pair of steps."""
    for point in range(len(stress)):
        strain_range = 0.0
        peak_stress = -math.inf
        elastic_path = elastic[point]
        plastic_path = plastic[point]
        for step in range(stress.shape[1]):
            tensor = from_components(get_row(stress[point], step))
            peak_stress = max(peak_stress, principal_deviators(tensor)[0] + tensor[HYDROSTATIC])
            elastic_strain = get_row(elastic_path, step)
            plastic_strain = get_row(plastic_path, step)
            for other in range(step):
                elastic_chord = subtract(elastic_strain, get_row(elastic_path, other))
                plastic_chord = subtract(plastic_strain, get_row(plastic_path, other))
                elastic_range = math.sqrt(full_product(elastic_chord, elastic_chord))
                plastic_range = math.sqrt(full_product(plastic_chord, plastic_chord))
                strain_range = max(strain_range, elastic_range + plastic_range)
        out[point, 0] = strain_range
        out[point, 1] = peak_stress


def strain_ranges(stress: Array, elastic: Array, plastic: Array) -> Array:
    """Return the strain range and the largest principal stress, as rows (2, points).

    The arguments are (points, steps, 6). The range is the largest sum of the Euclidean distances
    that the elastic and the plastic strain cover between any two steps.
    """
    out = np.empty((len(stress), 2))

    def task(rows: slice) -> None:
        _measure_loops(stress[rows], elastic[rows], plastic[rows], out[rows])

    in_parallel(task, len(out))
    return out.T
