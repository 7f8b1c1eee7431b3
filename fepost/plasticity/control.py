"""Mixed control of a material point: by strain in some components, and by stress in the rest."""

from collections.abc import Sequence

import numpy as np

from fepost.core.tensors import CONTRACTION_WEIGHTS, compliance
from fepost.plasticity.law import TO_DEVIATOR
from fepost_kernels.plasticity import products
from fepost_readers.source import Array


class MixedControl:
    """The matrices that turn prescribed values and plastic strain into stress. They act on rows.

        stress = prescribed @ to_elastic - plastic @ relief

    `prescribed` (..., 6) holds a strain in the components that `is_strain` marks, and a stress in
    the others. `plastic` (..., 5) is the plastic strain, in coordinates in which the relief of the
    deviator is diagonal. `moduli` is that diagonal, in MPa.
    """

    def __init__(self, young: float, poisson: float, is_strain: Array) -> None:
        self._compliance = compliance(young, poisson)
        strained = np.ix_(is_strain, is_strain)
        stiffness = np.zeros((6, 6))
        stiffness[strained] = np.linalg.inv(self._compliance[strained])
        stressed = np.diag(~is_strain).astype(float)
        self.to_elastic = stiffness + stressed - stressed @ self._compliance @ stiffness
        moduli, axes = np.linalg.eigh(TO_DEVIATOR.T / CONTRACTION_WEIGHTS @ stiffness @ TO_DEVIATOR)
        self.moduli = np.where(moduli > 1e-12 * young, moduli, 0.0)
        self.to_deviator = self.to_elastic @ TO_DEVIATOR @ axes
        self.to_strain = (TO_DEVIATOR @ axes).T / CONTRACTION_WEIGHTS
        self.relief = self.to_strain @ stiffness

    def deviators(self, prescribed: Array) -> Array:
        """Return the deviators (..., 5) of the stress that there would be without yielding."""
        return products.to_deviators(prescribed, self.to_deviator)

    def fill_tensors(self, prescribed: Array, plastic: Array, out: Sequence[Array]) -> None:
        """Write the stress, the plastic strain and the total strain to the three arrays `out`."""
        maps = products.ControlMatrices(
            self.to_elastic, self.relief, self.to_strain, self._compliance
        )
        products.fill_tensors(prescribed, plastic, maps, out)

    def stress(self, prescribed: Array, plastic: Array) -> Array:
        """Return the stress (..., 6) alone."""
        tensors = list(np.empty((3, *prescribed.shape)))
        self.fill_tensors(prescribed, plastic, tensors)
        return tensors[0]

    def tangent(self, slopes: Array, out: Array | None = None) -> Array:
        """Return the derivative (..., 6, 6) of the stress by the prescribed values.

        `slopes` (..., 5, 5) is the kernel's derivative of the plastic strain by the elastic stress.
        """
        out = np.empty((*slopes.shape[:-2], 6, 6)) if out is None else out
        products.subtract_triple_product(
            self.to_elastic.T, self.relief.T, slopes, self.to_deviator.T, out
        )
        return out
