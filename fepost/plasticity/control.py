"""What holds a material point: strain in some components, and stress in the others."""

from collections.abc import Sequence

import numpy as np

from fepost.core.tensors import SHEAR_TWICE, compliance
from fepost.plasticity.law import TO_DEVIATOR
from fepost_kernels.plasticity import products
from fepost_readers.source import Array


class Control:
    """Matrices that act on rows. ``given`` has strain where ``by_strain`` holds, else stress.

    stress = given @ to_elastic - plastic @ relief, with the plastic strain in coordinates that make
    the relief diagonal: ``moduli``.
    """

    def __init__(self, young: float, poisson: float, by_strain: Array) -> None:
        self.compliance, held = compliance(young, poisson), np.ix_(by_strain, by_strain)
        stiffness = np.zeros((6, 6))
        stiffness[held] = np.linalg.inv(self.compliance[held])
        free = np.diag(~by_strain).astype(float)
        self.to_elastic = stiffness + free - free @ self.compliance @ stiffness
        moduli, axes = np.linalg.eigh(TO_DEVIATOR.T / SHEAR_TWICE @ stiffness @ TO_DEVIATOR)
        self.moduli = np.where(moduli > 1e-12 * young, moduli, 0.0)
        self.to_deviator = self.to_elastic @ TO_DEVIATOR @ axes
        self.to_strain = (TO_DEVIATOR @ axes).T / SHEAR_TWICE
        self.relief = self.to_strain @ stiffness

    def deviators(self, given: Array) -> Array:
        """Of the elastic stress."""
        return products.deviators(given, self.to_deviator)

    def fill(self, given: Array, flowed: Array, out: Sequence[Array]) -> None:
        """The stress, the plastic strain and the strain."""
        maps = products.Maps(self.to_elastic, self.relief, self.to_strain, self.compliance)
        products.tensors(given, flowed, maps, out)

    def stress(self, given: Array, flowed: Array) -> Array:
        out = np.empty((3, *given.shape))
        self.fill(given, flowed, list(out))
        return np.asarray(out[0])

    def tangent(self, slopes: Array, out: Array | None = None) -> Array:
        """(..., 6, 6): each stress component by each given one, from the kernel's derivative."""
        out = np.empty((*slopes.shape[:-2], 6, 6)) if out is None else out
        products.sandwich(self.to_elastic.T, self.relief.T, slopes, self.to_deviator.T, out)
        return out
