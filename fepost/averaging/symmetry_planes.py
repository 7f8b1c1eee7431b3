"""What the stress is like beyond a symmetry plane.

A load is symmetric about the plane, or antisymmetric, as torsion is about a notch's own plane. The
stress on the plane tells which: a symmetric load leaves no shear on it, and the other nothing else.
"""

from collections.abc import Iterator

import numpy as np

from fepost.averaging.continuum_mesh import ContinuumMesh
from fepost.core.diagnostics import Diagnostic, doubt
from fepost.loads.superposition import Loads
from fepost.model.surface import near_plane
from fepost_readers.source import Array

_SHEARS = np.array([[0, 0, 0, 1, 0, 1], [0, 0, 0, 1, 1, 0], [0, 0, 0, 0, 1, 1]], dtype=bool)
_MIXED, _MIXED_THROUGHOUT = 0.35, 0.1  # the smaller kind of stress over the larger
_UNLOADED = 1e-3  # of the largest case: such a frame is round-off
_NOTICEABLE = 0.1  # of the largest stress in the model


def _is_mixed(shear: Array, rest: Array) -> bool:
    """A mesh's own error is large at a few nodes. A mixed load shows at most of them."""
    low, high = sorted([shear, rest], key=np.sum)
    counts = high > 0.02 * high.max()
    typical = np.median(low[counts] / high[counts])
    return bool(low.sum() > _MIXED * high.sum() or typical > _MIXED_THROUGHOUT)


def _largest(stress: Array) -> float:
    peak = max(np.fmax.reduce(stress, axis=None), -np.fmin.reduce(stress, axis=None))
    return float(peak if np.isfinite(peak) else np.abs(stress[np.isfinite(stress)]).max(initial=0))


class SymmetryPlanes:
    """The bits of ``flips`` are the body's planes, and then the axis of an axisymmetric one."""

    def __init__(self, continuum: ContinuumMesh, loads: Loads) -> None:
        self._continuum, self.doubts = continuum, list[Diagnostic]()
        self._parity = np.ones((len(continuum.planes) + 1, len(loads.unit_stresses)))
        peaks = [_largest(stress) for stress in loads.unit_stresses] if continuum.planes else []
        sizes = peaks * np.abs(loads.waveform.amplitudes_and_means()).sum(axis=0)[: len(peaks)]
        for index, plane in enumerate(continuum.planes):
            sites = np.unique(
                continuum.stress_points[near_plane(continuum.points, plane)[continuum.nodes]]
            )
            for case, stress in enumerate(loads.unit_stresses):
                there = np.nan_to_num(np.abs(stress[sites]))
                shear, rest = (
                    there[:, mask].max(axis=1, initial=0)
                    for mask in (_SHEARS[plane.axis], ~_SHEARS[plane.axis])
                )
                self._parity[index, case] = -1.0 if shear.sum() > rest.sum() else 1.0
                is_loaded = sizes[case] > _UNLOADED * sizes.max()
                if is_loaded and there.max() > _NOTICEABLE * peaks[case] and _is_mixed(shear, rest):
                    self.doubts.append(
                        doubt(
                            "frames.not-symmetric",
                            f"frame {loads.waveform.cases[case].frame} is neither symmetric nor"
                            f" antisymmetric about {plane}, so its mirror image is unreliable.",
                        )
                    )

    def _bits(self, flips: Array) -> Iterator[tuple[int, Array]]:
        for index in range(len(self._parity)):
            if (is_set := (flips >> index & 1).astype(bool)).any():
                yield index, is_set

    def parity(self, flips: Array) -> Array:
        """(images, cases): -1 where a case changes its sign."""
        signs = np.ones((len(flips), self._parity.shape[1]))
        for index, is_set in self._bits(flips):
            signs[is_set] *= self._parity[index]
        return signs

    def reflect(self, stress: Array, flips: Array) -> Array:
        """Stress (images, cases, 6), from the mesh to where each image stands for."""
        axes = [
            *(plane.axis for plane in self._continuum.planes),
            1,
        ]  # half a turn about y looks alike
        for index, is_set in self._bits(flips):
            stress[is_set] *= self._parity[index][:, None] * np.where(_SHEARS[axes[index]], -1, 1)
        return stress

    def for_paths(self) -> Array:
        """(planes, 3): axis, position and the side of the mesh."""
        middle = np.mean(self._continuum.bounds, axis=0)
        rows = [
            [p.axis, p.position, np.sign(middle[p.axis] - p.position)]
            for p in self._continuum.planes
        ]
        return np.array(rows + [[0, 0.0, 1.0]] * self._continuum.is_axisymmetric, float).reshape(
            -1, 3
        )
