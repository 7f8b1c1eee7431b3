"""The worst plane whose normal lies on a cone, or in a band of cones.

The search is a branch and bound along the angle around the cone. A cell is an interval of that
angle, held as the cosine and the sine of its middle, and it splits into four.
"""

import math

import numpy as np

from fepost_kernels.golden_section import maximiser
from fepost_kernels.jit import Array, helper
from fepost_kernels.planes.pruning import estimate_curvature, prune
from fepost_kernels.planes.resolve import EXACT, evaluate_planes
from fepost_kernels.planes.state import State, get_column, offer_plane, set_column
from fepost_kernels.tensors import Vector, combine, tangents

_CELLS = 64
_SPLITS = 6
_MAX_KEPT_CELLS = 16
_BAND_INTERVALS = 8

_SPACING = 2 * np.pi / _CELLS
_ANGLES = (np.arange(_CELLS) + 0.5) * _SPACING
_GRID = np.array([np.cos(_ANGLES), np.sin(_ANGLES), np.zeros(_CELLS)])
# The angles (splits, 4) from the middle of a cell to those of its children.
_OFFSETS = np.outer(_SPACING / 4.0 ** np.arange(1, _SPLITS + 1), [-1.5, -0.5, 0.5, 1.5])
_COSINES = np.cos(_OFFSETS)
_SINES = np.sin(_OFFSETS)


@helper
def search_cone(angle: float, state: State, samples: Array, axis: Vector) -> float:
    """Offer the worst plane whose normal is at `angle` from `axis`, and return its value."""
    x, y = tangents(axis)
    height = math.cos(angle)
    radius = math.sin(angle)
    count = _CELLS
    half_width = 0.5 * _SPACING
    curvature = 0.0
    kept = worst = 0
    for cell in range(count):
        set_column(state.cells, cell, get_column(_GRID, cell))
    for level in range(_SPLITS + 1):
        if level > 0:
            count = 4 * kept
            half_width *= 0.25
            for child in range(count):
                c, s, _ = get_column(state.kept_cells, child // 4)
                cosine = _COSINES[level - 1, child % 4]
                sine = _SINES[level - 1, child % 4]
                set_column(state.cells, child, (c * cosine - s * sine, s * cosine + c * sine, 0.0))
        for cell in range(count):
            radial = combine(state.cells[0, cell], x, state.cells[1, cell], y)
            set_column(state.normals, cell, combine(height, axis, radius, radial))
        worst = evaluate_planes(state, samples, count, EXACT)
        if level == 0:
            curvature = estimate_curvature(state, count, worst)
        # After two splits no other lobe can gain enough to matter.
        max_kept = _MAX_KEPT_CELLS if level < 2 else 2
        kept = prune(state, count, worst, curvature * half_width * half_width, max_kept)
    offer_plane(state, state.values[worst], get_column(state.normals, worst))
    return state.values[worst]


_refine_cone_angle = maximiser(search_cone, tolerance=1e-4)


@helper
def search_band(state: State, samples: Array, axis: Vector, half_width: float) -> float:
    """Offer the worst plane whose normal is within `half_width` of a right angle to `axis`.

    Return its value. A few cones are scanned, and the angle of the worst one is then refined.
    """
    edge = 0.5 * math.pi - half_width
    spacing = half_width / _BAND_INTERVALS
    worst_value = -math.inf
    worst_angle = edge
    for index in range(_BAND_INTERVALS + 1):
        value = search_cone(edge + index * spacing, state, samples, axis)
        if value > worst_value:
            worst_value = value
            worst_angle = edge + index * spacing
    low = max(edge, worst_angle - spacing)
    _, value = _refine_cone_angle(low, worst_angle + spacing, state, samples, axis)
    return max(worst_value, value)
