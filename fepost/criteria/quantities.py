"""The quantities that a formula may name, and how each follows a factor on the loads."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from fepost.core.tensors import voigt_to_matrix
from fepost.loads.stress_history import StressHistory
from fepost_kernels import formula
from fepost_kernels.invariants import invariants
from fepost_kernels.mesoscopic import mesoscopic_peak
from fepost_kernels.planes.averages import sphere_moments, volume_shear
from fepost_kernels.planes.search import Points
from fepost_readers.source import Array

ON_PLANE = {
    "shear_amplitude": formula.SHEAR_AMPLITUDE,
    "shear_mean": formula.SHEAR_MEAN,
    "generalised_shear_amplitude": formula.GENERALISED_SHEAR_AMPLITUDE,
    "normal_amplitude": formula.NORMAL_AMPLITUDE,
    "normal_mean": formula.NORMAL_MEAN,
    "normal_max": formula.NORMAL_MAX,
}
_INVARIANTS = (
    "deviatoric_amplitude",
    "hydrostatic_amplitude",
    "hydrostatic_mean",
    "hydrostatic_max",
)
_AVERAGES = tuple(
    f"average_{name}"
    for name in ("shear_amplitude", "shear_mean", "normal_amplitude", "normal_mean")
)
OF_POINT = (*_INVARIANTS, *_AVERAGES, "volume_shear_amplitude", "mesoscopic_peak")
OF_ENERGY = tuple(f"energy_stress_{name}" for name in ("amplitude", "mean", "max", "peak"))


class Term(NamedTuple):
    """factor x slope + offset; with ``aside``, the length of a vector with those two components."""

    slope: Array
    offset: Array | float = 0.0
    aside: Array | float = np.nan

    def at(self, factor: Array) -> Array:
        along = factor * self.slope + self.offset
        return np.where(np.isnan(self.aside), along, np.hypot(along, self.aside))

    def take(self, rows: Array) -> "Term":
        return Term(*(part[rows] for part in np.broadcast_arrays(*self)))


def _ratio(above: Array, below: Array) -> Array:
    """Zero where both are."""
    return above / np.where(below == 0.0, 1.0, below)


def length(cyclic: Array, product: Array, static: Array) -> Term:
    """|factor c + s|, from c.c, c.s and s.s."""
    slope = np.sqrt(cyclic)
    offset = _ratio(product, slope)
    return Term(slope, offset, np.sqrt(np.maximum(static - offset**2, 0.0)))


def _static_hydrostatic(cycles: StressHistory) -> Array | float:
    return 0.0 if cycles.static is None else cycles.static[:, :3].mean(axis=1)


def _invariant_terms(cycles: StressHistory, with_chord: bool) -> dict[str, Term]:
    amplitude, mean, *chord = invariants(cycles.stress, cycles.harmonic, with_chord)
    static = _static_hydrostatic(cycles)
    return {
        "hydrostatic_amplitude": Term(amplitude),
        "hydrostatic_mean": Term(mean, static),
        "hydrostatic_max": Term(mean + amplitude, static),
        **({"deviatoric_amplitude": Term(chord[0])} if with_chord else {}),
    }


def _average_terms(cycles: StressHistory) -> dict[str, Term]:
    moments = sphere_moments(cycles.stress, cycles.harmonic, cycles.static_or_zero())
    shear, normal = moments[0], moments[4]
    return {
        "average_shear_amplitude": Term(np.sqrt(shear)),
        "average_shear_mean": length(*_ratio(moments[1:4], shear)),
        "average_normal_amplitude": Term(np.sqrt(normal)),
        "average_normal_mean": Term(*_ratio(moments[5:], normal)),
    }


def point_terms(
    cycles: StressHistory, names: Collection[str], constants: Mapping[str, float]
) -> tuple[dict[str, Term], Array | None]:
    """The quantities that need no critical plane, and a plane if one of them implies it."""
    terms, normal = dict[str, Term](), None
    if any(name in _INVARIANTS for name in names):
        terms |= _invariant_terms(cycles, "deviatoric_amplitude" in names)
    if any(name in _AVERAGES for name in names):
        terms |= _average_terms(cycles)
    if "volume_shear_amplitude" in names:
        terms["volume_shear_amplitude"] = Term(volume_shear(cycles.stress, cycles.harmonic))
    if "mesoscopic_peak" in names:
        weight = constants["hydrostatic_weight"]
        peak, normal = mesoscopic_peak(cycles.stress, cycles.harmonic, weight)
        terms["mesoscopic_peak"] = Term(peak, weight * _static_hydrostatic(cycles))
    return {name: terms[name] for name in names}, normal


def plane_terms(found: Points, names: Collection[str], static: Array | None) -> dict[str, Term]:
    """The quantities on the planes that a search has found."""
    terms = {name: Term(found.quantities[:, row]) for name, row in ON_PLANE.items()}
    if static is not None:
        traction = np.einsum("pij,pj->pi", voigt_to_matrix(static), found.normal)
        pull = np.vecdot(traction, found.normal)
        shear, centre = traction - pull[:, None] * found.normal, found.shear_centre
        terms["shear_mean"] = length(
            np.vecdot(centre, centre), np.vecdot(centre, shear), np.vecdot(shear, shear)
        )
        for name in ("normal_mean", "normal_max"):
            terms[name] = terms[name]._replace(offset=pull)
    return {name: terms[name] for name in names}
