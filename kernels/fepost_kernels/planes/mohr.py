"""The worst plane when the deviators of mean and amplitude are multiples of one another.

It lies on Mohr's outer circle. There every quantity is linear in the cosine or the sine of one
angle, which is twice that of the plane. The search scans that angle, and zooms in on the worst.
"""

import math

import numpy as np

from fepost_kernels.formula import (
    GENERALISED_SHEAR_AMPLITUDE,
    NORMAL_AMPLITUDE,
    NORMAL_MAX,
    NORMAL_MEAN,
    SHEAR_AMPLITUDE,
    SHEAR_MEAN,
)
from fepost_kernels.jit import helper, inline
from fepost_kernels.lanes import LANES, Lanes, absolute, load, store
from fepost_kernels.planes.pruning import estimate_curvature
from fepost_kernels.planes.resolve import worst_column
from fepost_kernels.planes.state import State, offer_plane
from fepost_kernels.stress_path import MEAN, SINE
from fepost_kernels.tensors import HYDROSTATIC, Stress, combine, principal_axes, unit

_CELLS = 32
_ZOOMS = 5

_SPACING = math.pi / _CELLS
_ANGLES = (np.arange(_CELLS) + 0.5) * _SPACING
_GRID = np.array([np.cos(_ANGLES), np.sin(_ANGLES)])
# The first row splits a cell. Each further one spans the gaps on both sides of the worst angle.
_OFFSETS = np.outer(_SPACING / LANES / 4.0 ** np.arange(_ZOOMS), np.arange(LANES) - 3.5)
_COSINES = np.cos(_OFFSETS)
_SINES = np.sin(_OFFSETS)

Circles = tuple[float, float, float, float]
"""The centre and the signed radius of Mohr's circle of the amplitude, and then of the mean."""


@inline
def _fill_planes(state: State, start: int, circles: Circles, cosine: Lanes, sine: Lanes) -> None:
    """Fill eight columns of the table, from column `start`, with the stresses at these angles."""
    amplitude_centre, amplitude_radius, mean_centre, mean_radius = circles
    normal_amplitude = absolute(amplitude_centre + amplitude_radius * cosine)
    normal_mean = mean_centre + mean_radius * cosine
    shear_amplitude = absolute(amplitude_radius * sine)
    store(state.cells, 0, start, cosine)
    store(state.cells, 1, start, sine)
    store(state.table, SHEAR_AMPLITUDE, start, shear_amplitude)
    store(state.table, GENERALISED_SHEAR_AMPLITUDE, start, shear_amplitude)
    store(state.table, SHEAR_MEAN, start, absolute(mean_radius * sine))
    store(state.table, NORMAL_AMPLITUDE, start, normal_amplitude)
    store(state.table, NORMAL_MEAN, start, normal_mean)
    store(state.table, NORMAL_MAX, start, normal_mean + normal_amplitude)


@inline
def _fill_around(state: State, start: int, circles: Circles, c: float, s: float, zoom: int) -> None:
    """Fill eight columns with angles around the one whose cosine is `c` and whose sine is `s`."""
    cosine = load(_COSINES, zoom, 0)
    sine = load(_SINES, zoom, 0)
    _fill_planes(state, start, circles, c * cosine - s * sine, s * cosine + c * sine)


@helper
def search_mohr_circle(state: State, shape: Stress, amplitude: float, mean: float) -> None:
    """Offer the worst plane. The two deviators are `amplitude` and `mean` times that of `shape`."""
    (first, _, third), major, _, minor = principal_axes(shape)
    centre = 0.5 * (first + third)
    radius = 0.5 * (first - third)
    circles = (
        amplitude * centre + state.size * state.terms[SINE, HYDROSTATIC],
        amplitude * radius,
        mean * centre + state.terms[MEAN, HYDROSTATIC],
        mean * radius,
    )
    for start in range(0, _CELLS, LANES):
        _fill_planes(state, start, circles, load(_GRID, 0, start), load(_GRID, 1, start))
    worst = worst_column(state, _CELLS)

    # Split every cell that may hold the maximum.
    threshold = (
        state.values[worst] - estimate_curvature(state, _CELLS, worst) * (0.25 * _SPACING) ** 2
    )
    count = 0
    for cell in range(_CELLS):
        if cell == worst or state.values[cell] >= threshold:
            _fill_around(state, count, circles, _GRID[0, cell], _GRID[1, cell], 0)
            count += LANES
    worst = worst_column(state, count)

    for zoom in range(1, _ZOOMS):
        _fill_around(state, 0, circles, state.cells[0, worst], state.cells[1, worst], zoom)
        worst = worst_column(state, LANES)

    # The normal lies at half the angle.
    c, s = state.cells[0, worst], state.cells[1, worst]
    normal = combine(1.0 + c, major, s, minor) if c > 0.0 else combine(s, major, 1.0 - c, minor)
    offer_plane(state, state.values[worst], unit(normal))
