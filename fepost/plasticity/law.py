"""A material's Chaboche constants, checked and laid out for the kernels."""

import numpy as np

from fepost.core.tensors import SHEAR_TWICE, TO_COORDINATES, von_mises
from fepost.materials.material import Chaboche, Material
from fepost_kernels.plasticity.hardening import Law
from fepost_readers.errors import InputError
from fepost_readers.source import Array

SOFT = 0.1  # plastic over elastic strain: from here on it counts
TO_DEVIATOR = np.sqrt(3.0) * TO_COORDINATES[:, :5]
"""(6, 5): ``stress @ TO_DEVIATOR`` is in the kernels' coordinates. The second is z's alone."""

TO_STRAIN = TO_DEVIATOR.T / SHEAR_TWICE
"""(5, 6): from the kernels' plastic strain to its tensor. Two thirds of it do that for stress."""


def _saturating(rate: float, speed: float, threshold: float, flow: Array) -> Array:
    """One term of hardening after a first loading by the plastic strain ``flow``."""
    if rate == 0.0 or speed == 0.0:
        return rate * flow
    linear = np.minimum(flow, threshold / abs(rate))
    return np.asarray(rate * (linear - np.expm1(-speed * (flow - linear)) / speed))


def radius(constants: Chaboche, flow: Array) -> Array:
    terms = (_saturating(t.b * t.q, t.b, t.threshold, flow) for t in constants.isotropic)
    return sum(terms, np.full(flow.shape, constants.yield_stress))


def backstress(constants: Chaboche, flow: Array) -> Array:
    """On the tensile curve."""
    terms = (_saturating(t.c, t.gamma, t.threshold, flow) for t in constants.kinematic)
    return sum(terms, np.zeros(flow.shape))


def least_radius(constants: Chaboche) -> float:
    """Softening may outrun hardening for a while, so the end state does not tell."""
    return float(radius(constants, np.append(0.0, np.geomspace(1e-9, 1e9, 2000))).min())


def flow_stress(material: Material) -> float:
    """Where plastic strain begins to count, after any softening. Yield itself may be far lower."""
    young, constants = material.need("young", "chaboche")
    flow = np.geomspace(1e-6, 0.1, 400)
    softened = np.minimum(radius(constants, flow), radius(constants, np.array([1e9])))
    stress = softened + backstress(constants, flow)
    return float(max(constants.yield_stress, stress[np.argmax(young * flow > SOFT * stress)]))


def has_flowed(stress: Array, plastic: Array, young: float) -> Array:
    """From histories (..., steps, 6): whether the plastic strain is more than a slip of moduli."""
    flow = 2 / 3 * young * von_mises(plastic).max(axis=-1)
    return np.asarray(flow > SOFT / 2 * von_mises(stress).max(axis=-1))


def law_of(material: Material) -> Law:
    (constants,) = material.need("chaboche")
    if (least := least_radius(constants)) <= 1e-6 * constants.yield_stress:
        raise InputError(
            "chaboche: the isotropic softening shrinks the elastic domain to nothing. Its radius"
            f" falls from yield_stress = {constants.yield_stress:g} to {least:.4g} MPa, as each"
            " negative q takes away q and its threshold."
        )
    kinematic = [(t.c, t.gamma, t.threshold * (t.gamma > 0)) for t in constants.kinematic if t.c]
    isotropic = [(t.b * t.q, t.b, t.threshold) for t in constants.isotropic if t.b * t.q]
    tables = (np.array(terms, float).reshape(-1, 3) for terms in (kinematic, isotropic))
    return Law(constants.yield_stress, *tables)
