"""Continue the stress beyond the symmetry planes of a model.

A load case is either symmetric about a plane, or antisymmetric, as torsion is about a notch's own
plane. The stress on the plane tells which. A symmetric case leaves no shear on it, and an
antisymmetric case leaves nothing but shear.
"""

from collections.abc import Iterator

import numpy as np

from fepost.averaging.continuum_mesh import ContinuumMesh
from fepost.core.diagnostics import Diagnostic, doubt
from fepost.loads.superposition import Loads
from fepost.model.surface import is_on_plane
from fepost_readers.source import Array

# The stress components that are a shear on the plane normal to x, to y and to z
_IS_SHEAR_ON_PLANE = np.array([[0, 0, 0, 1, 0, 1], [0, 0, 0, 1, 1, 0], [0, 0, 0, 0, 1, 1]], bool)

# A case is mixed if the smaller kind of stress on the plane exceeds this share of the larger kind
_MIXED_IN_SUM = 0.35
_MIXED_AT_MEDIAN_POINT = 0.1

_STRESSED_POINT = 0.02  # of the largest stress on the plane: only such points enter the median
_STRESSED_PLANE = 0.1  # of the largest stress in the model: only such planes are checked
_LOADED_CASE = 1e-3  # of the largest case: a smaller one is round-off


def _is_mixed(shear: Array, other: Array) -> bool:
    """Whether a case leaves both shear and other stress on the points of a plane.

    The error of a mesh is large at only a few points, but a mixed load shows at most of them.
    """
    smaller, larger = sorted([shear, other], key=np.sum)
    is_stressed = larger > _STRESSED_POINT * larger.max()
    median = np.median(smaller[is_stressed] / larger[is_stressed])
    return bool(smaller.sum() > _MIXED_IN_SUM * larger.sum() or median > _MIXED_AT_MEDIAN_POINT)


def _largest_magnitude(stress: Array) -> float:
    """Return the largest finite magnitude. Only stress with an infinite value is copied."""
    peak = max(np.fmax.reduce(stress, axis=None), -np.fmin.reduce(stress, axis=None))
    return float(peak if np.isfinite(peak) else np.abs(stress[np.isfinite(stress)]).max(initial=0))


class SymmetryPlanes:
    """Knows for each plane and load case whether the case is symmetric or antisymmetric.

    `doubts` names the cases that are neither. The `flips` of a mirror image have a bit for each
    plane in which it is mirrored. One further bit stands for the axis of an axisymmetric model.
    """

    def __init__(self, continuum: ContinuumMesh, loads: Loads) -> None:
        self._continuum = continuum
        self.doubts: list[Diagnostic] = []
        # (bits, cases): 1 for a symmetric case, and -1 for an antisymmetric one
        self._parity = np.ones((len(continuum.planes) + 1, len(loads.unit_stresses)))
        if not continuum.planes:
            return
        peaks = [_largest_magnitude(stress) for stress in loads.unit_stresses]
        scaled_peaks = peaks * np.abs(loads.waveform.amplitudes_and_means()).sum(axis=0)
        is_loaded = scaled_peaks > _LOADED_CASE * scaled_peaks.max()
        for bit, plane in enumerate(continuum.planes):
            on_plane = is_on_plane(continuum.points, plane)[continuum.nodes]
            stress_points = np.unique(continuum.stress_points[on_plane])
            is_shear = _IS_SHEAR_ON_PLANE[plane.axis]
            for case, stress in enumerate(loads.unit_stresses):
                magnitudes = np.nan_to_num(np.abs(stress[stress_points]))
                shear = magnitudes[:, is_shear].max(axis=1)
                other = magnitudes[:, ~is_shear].max(axis=1)
                if shear.sum() > other.sum():
                    self._parity[bit, case] = -1.0
                is_stressed = is_loaded[case] and magnitudes.max() > _STRESSED_PLANE * peaks[case]
                if is_stressed and _is_mixed(shear, other):
                    message = (
                        f"frame {loads.waveform.cases[case].frame} is neither symmetric nor"
                        f" antisymmetric about {plane}, so its mirror image is unreliable."
                    )
                    self.doubts.append(doubt("frames.not-symmetric", message))

    def _set_bits(self, flips: Array) -> Iterator[tuple[int, Array]]:
        """Yield each bit that is set in any image, with a mask of those images."""
        for bit in range(len(self._parity)):
            is_set = ((flips >> bit) & 1).astype(bool)
            if is_set.any():
                yield bit, is_set

    def signs(self, flips: Array) -> Array:
        """Return factors (images, cases) that are -1 where a case changes its sign, and else 1."""
        signs = np.ones((len(flips), self._parity.shape[1]))
        for bit, is_set in self._set_bits(flips):
            signs[is_set] *= self._parity[bit]
        return signs

    def reflect(self, stress: Array, flips: Array) -> Array:
        """Mirror stress (images, cases, 6) in place, from the mesh to beyond the planes."""
        axes = [plane.axis for plane in self._continuum.planes]
        axes.append(1)  # half a turn about the y axis changes the same signs as a mirror in y
        for bit, is_set in self._set_bits(flips):
            component_signs = np.where(_IS_SHEAR_ON_PLANE[axes[bit]], -1, 1)
            stress[is_set] *= self._parity[bit][:, None] * component_signs
        return stress

    def table_for_paths(self) -> Array:
        """Return a row for each bit: the axis, the position, and the sign of the mesh's side."""
        middle = self._continuum.bounds.mean(axis=0)
        rows = [
            [axis, position, np.sign(middle[axis] - position)]
            for axis, position in self._continuum.planes
        ]
        if self._continuum.is_axisymmetric:
            rows.append([0, 0.0, 1.0])
        return np.array(rows, float).reshape(-1, 3)
