"""Hand a criterion to the plane search."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fepost.criteria.compiled import Formula
from fepost.criteria.criterion import Criterion, FracturePlane
from fepost.criteria.quantities import Term, plane_terms
from fepost.loads.stress_history import StressHistory
from fepost_kernels.planes import fracture, search
from fepost_kernels.planes.state import TIE
from fepost_readers.errors import InputError, choose
from fepost_readers.source import Array

_FAMILIES = {"worst": search.worst_plane, "largest-shear": search.shear_plane}
_RULES = {"cone": fracture.CONE, "in-plane": fracture.IN_PLANE, "surface": fracture.SURFACE}


def _tangents(outward: Array, axis: tuple[float, float, float]) -> Array:
    """Across and along the axis. On a face normal to it, "along" follows another axis."""
    direction = np.array(axis) / np.linalg.norm(axis)
    across = np.cross(direction, outward)
    is_end_face = np.linalg.norm(across, axis=1) < 1e-6
    across[is_end_face] = np.cross(np.eye(3)[np.abs(direction).argmin()], outward[is_end_face])
    across /= np.linalg.norm(across, axis=1, keepdims=True)
    return np.stack([across, np.cross(outward, across)], axis=1)


class PlaneSearch:
    """``names`` are the quantities to report on the critical plane."""

    def __init__(
        self, criterion: Criterion, formula: Formula, names: set[str], tie: float = TIE
    ) -> None:
        self._formula, self._names, self._planes = formula, names, criterion.planes
        self._settings: dict[str, Any] = {
            "tie": tie,
            "formula": formula.address,
            "constants": formula.constants,
            "needs_shear": bool(names & {"shear_amplitude", "shear_mean"}),
            "needs_shear_mean": "shear_mean" in names,
            "needs_generalised": "generalised_shear_amplitude" in names,
            "grows_with_shear": formula.grows_with_shear,
        }
        if isinstance(self._planes, FracturePlane):
            if not np.any(self._planes.axis):
                raise InputError("axis has no direction.")
            self._family = search.turned_plane
            self._settings |= {"rule": _RULES[self._planes.rule], "angle": self._planes.angle}
        else:
            self._family = _FAMILIES[choose(self._planes, _FAMILIES, "kind of planes")]
            self._settings["needs_shear"] |= self._family is search.shear_plane

    def _surface(self, cycles: StressHistory) -> Array | None:
        if not isinstance(self._planes, FracturePlane) or self._planes.rule == "cone":
            return None
        outward = cycles.outward
        if outward is None:
            outward = np.tile([0.0, 0.0, 1.0], (len(cycles), 1))
        return _tangents(outward, self._planes.axis)

    def __call__(
        self, cycles: StressHistory, shared: Mapping[str, Term], factor: Array
    ) -> tuple[dict[str, Term], Array]:
        """The quantities on the plane that is critical at ``factor``, and its normal."""
        values = np.empty((len(cycles), len(self._formula.of_point)))
        for index, name in enumerate(self._formula.of_point):
            values[:, index] = shared[name].at(factor)
        found = search.find_planes(
            self._family,
            self._settings,
            cycles.stress,
            cycles.harmonic,
            cycles.static_or_zero(),
            factor,
            values,
            self._surface(cycles),
        )
        return plane_terms(found, self._names, cycles.static), found.normal
