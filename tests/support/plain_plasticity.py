"""Slow, plain versions of Chaboche's model: the uniaxial closed form, and small explicit steps."""

import numpy as np
from scipy.optimize import brentq

import fepost

SHEAR_TWICE = np.array([1.0, 1, 1, 2, 2, 2])  # `a * b @ SHEAR_TWICE` is the contraction a : b
STRAIN_LIFE_CURVE = {"strength": 1200, "b": -0.09, "ductility": 0.5, "c": -0.6}


def levieil_material(law, yield_stress=1.0, **others):
    """Return law 1 or 2 of Levieil et al. (2019), Tables 1 and 2, with E = 300 yield stresses."""
    c, q, relative_threshold = {1: (500, -0.5, 0.0), 2: (157, -0.157, 0.343)}[law]
    threshold = relative_threshold * yield_stress
    kinematic = [
        {"c": 85.7 * yield_stress, "gamma": 5000},
        {"c": 3.14 * yield_stress},
        {"c": c * yield_stress, "gamma": 1000, "threshold": threshold},
    ]
    isotropic = {"q": q * yield_stress, "b": 1000, "threshold": threshold}
    constants = {"yield_stress": yield_stress, "kinematic": kinematic, "isotropic": isotropic}
    return fepost.Material(young=300 * yield_stress, poisson=0.3, chaboche=constants, **others)


class Rod:
    """A uniaxial bar with kinematic hardening, which is loaded one reversal at a time.

    These are Eq. 9 to 11 of Benedetti et al. (2020). `sign` is the direction of the reversal, and
    `flow` the magnitude of the plastic strain since it began.
    """

    def __init__(self, material, plastic=0.0):
        self.young = material.young
        self.constants = material.chaboche
        self.backstresses = np.zeros(len(self.constants.kinematic))
        self.plastic = plastic
        self.stress = 0.0

    @property
    def strain(self):
        return self.stress / self.young + self.plastic

    def backstresses_after(self, sign, flow):
        backstresses = []
        for start, term in zip(self.backstresses, self.constants.kinematic, strict=True):
            if term.gamma:
                saturated = sign * term.c / term.gamma
                backstresses.append(saturated + (start - saturated) * np.exp(-term.gamma * flow))
            else:
                backstresses.append(start + sign * term.c * flow)
        return np.array(backstresses)

    def on_surface(self, sign, flow):
        """Return the stress on the yield surface after that flow."""
        return sign * self.constants.yield_stress + self.backstresses_after(sign, flow).sum()

    def go(self, sign, residual, trial_stress):
        """Load until `residual(stress, flow)` is zero, or to `trial_stress` if that is elastic."""
        if sign * (trial_stress - self.on_surface(sign, 0)) <= 0:
            self.stress = trial_stress
            return
        flow = brentq(
            lambda flow: residual(self.on_surface(sign, flow), flow), 0, 20, xtol=1e-16, rtol=1e-14
        )
        self.stress = self.on_surface(sign, flow)
        self.backstresses = self.backstresses_after(sign, flow)
        self.plastic += sign * flow

    def strain_to(self, strain):
        """Load to a total strain, and return the stress."""
        sign = np.sign(strain - self.strain)

        def residual(stress, flow):
            return stress / self.young + self.plastic + sign * flow - strain

        self.go(sign, residual, self.young * (strain - self.plastic))
        return self.stress


def mises(deviators):
    return np.sqrt(1.5 * deviators**2 @ SHEAR_TWICE)


def deviator(stress):
    return stress - stress[:3].mean() * np.array([1, 1, 1, 0, 0, 0])


def integrate_explicitly(material, relief, elastic, pieces):
    """Integrate stress = elastic - relief @ plastic by forward Euler, in `pieces` for each step.

    `elastic` is the path (steps, 6) of the elastic stress, and `relief` a 6 x 6 matrix. Return the
    stress, the plastic strain and the plastic work at each step.
    """
    constants = material.chaboche
    c, gamma, threshold = np.array([[t.c, t.gamma, t.threshold] for t in constants.kinematic]).T
    voce_terms = [[t.q, t.b, t.threshold] for t in constants.isotropic] or [[0, 0, 0]]
    q, b, voce_threshold = np.array(voce_terms, float).T
    backstresses = np.zeros((len(c), 6))
    hardening = np.zeros_like(q)
    plastic = np.zeros(6)
    work = 0.0
    rows = []
    for start, end in zip([np.zeros(6), *elastic], elastic, strict=False):
        for target in np.linspace(start, end, pieces + 1)[1:]:
            relative = deviator(target - relief @ plastic) - backstresses.sum(axis=0)
            overstress = mises(relative) - constants.yield_stress - hardening.sum()
            if overstress <= 0:
                continue
            normal = 1.5 * relative / mises(relative)
            recall = gamma * np.maximum(1 - threshold / np.maximum(mises(backstresses), 1e-30), 0)
            backstress_rates = 2 / 3 * np.outer(c, normal) - recall[:, None] * backstresses
            hardening_rates = b * (q - np.sign(q) * np.maximum(abs(hardening) - voce_threshold, 0))
            modulus = (relief @ normal + backstress_rates.sum(axis=0)) * normal @ SHEAR_TWICE
            flow = overstress / (modulus + hardening_rates.sum())
            backstresses += flow * backstress_rates
            hardening += flow * hardening_rates
            plastic += flow * normal
            work += flow * (target - relief @ plastic) * normal @ SHEAR_TWICE
        rows.append([*(end - relief @ plastic), *plastic, work])
    table = np.array(rows)
    return table[:, :6], table[:, 6:12], table[:, 12]


def stiffness_matrix(material):
    """Return the 6 x 6 matrix from tensor strain to stress."""
    matrix = np.eye(6)
    matrix[:3, :3] += material.poisson / (1 - 2 * material.poisson)
    return material.young / (1 + material.poisson) * matrix
