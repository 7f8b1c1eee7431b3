"""Chaboche's model the slow and plain way: the uniaxial closed form, and small explicit steps."""

import numpy as np
from scipy.optimize import brentq

import fepost

TWICE = np.array([1.0, 1, 1, 2, 2, 2])
LIFE = {"strength": 1200, "b": -0.09, "ductility": 0.5, "c": -0.6}


def levieil(law, yield_stress=1.0, **others):
    """Tables 1 and 2 of Levieil et al. (2019), with E = 300 yield stresses."""
    c, q, threshold = ((500, -0.5, 0.0), (157, -0.157, 0.343))[law - 1]
    size, limit = yield_stress, threshold * yield_stress
    kinematic = [
        {"c": 85.7 * size, "gamma": 5000},
        {"c": 3.14 * size},
        {"c": c * size, "gamma": 1000, "threshold": limit},
    ]
    isotropic = {"q": q * size, "b": 1000, "threshold": limit}
    constants = {"yield_stress": size, "kinematic": kinematic, "isotropic": isotropic}
    return fepost.Material(young=300 * size, poisson=0.3, chaboche=constants, **others)


class Rod:
    """Eq. 9 to 11 of Benedetti et al. (2020): kinematic hardening, one reversal at a time."""

    def __init__(self, material, plastic=0.0):
        self.young, self.constants = material.young, material.chaboche
        self.back, self.plastic, self.stress = np.zeros(len(self.constants.kinematic)), plastic, 0.0

    def backstresses(self, sign, flow):
        return np.array(
            [
                sign * t.c / t.gamma + (x - sign * t.c / t.gamma) * np.exp(-t.gamma * flow)
                if t.gamma
                else x + sign * t.c * flow
                for x, t in zip(self.back, self.constants.kinematic, strict=True)
            ]
        )

    def on_surface(self, sign, flow):
        return sign * self.constants.yield_stress + self.backstresses(sign, flow).sum()

    def go(self, sign, miss, elastic):
        """To where miss(stress, flow) is zero, or to the stress ``elastic`` if that is inside."""
        if sign * (elastic - self.on_surface(sign, 0)) <= 0:
            self.stress = elastic
            return
        flow = brentq(lambda p: miss(self.on_surface(sign, p), p), 0, 20, xtol=1e-16, rtol=1e-14)
        self.stress, self.back = self.on_surface(sign, flow), self.backstresses(sign, flow)
        self.plastic += sign * flow

    @property
    def strain(self):
        return self.stress / self.young + self.plastic

    def strain_to(self, strain):
        sign, start = np.sign(strain - self.strain), self.plastic
        elastic = self.young * (strain - start)
        self.go(sign, lambda s, p: s / self.young + start + sign * p - strain, elastic)
        return self.stress


def mises(deviators):
    return np.sqrt(1.5 * deviators**2 @ TWICE)


def deviator(stress):
    return stress - stress[:3].mean() * (TWICE == 1)


def explicit(material, relief, elastic, pieces):
    """stress = elastic - relief @ plastic, by forward Euler. Stress, plastic strain and work."""
    constants = material.chaboche
    c, gamma, limit = np.array([[t.c, t.gamma, t.threshold] for t in constants.kinematic]).T
    voce = [[t.q, t.b, t.threshold] for t in constants.isotropic] or [[0, 0, 0]]
    q, b, reach = np.array(voce, float).T
    back, grown, plastic, work, rows = np.zeros((len(c), 6)), 0 * q, np.zeros(6), 0.0, []
    for start, end in zip([np.zeros(6), *elastic], elastic, strict=False):
        for target in np.linspace(start, end, pieces + 1)[1:]:
            relative = deviator(target - relief @ plastic) - back.sum(axis=0)
            if (beyond := mises(relative) - constants.yield_stress - grown.sum()) <= 0:
                continue
            normal = 1.5 * relative / mises(relative)
            recall = gamma * np.maximum(1 - limit / np.maximum(mises(back), 1e-30), 0)
            back_rate = 2 / 3 * np.outer(c, normal) - recall[:, None] * back
            rate = b * (q - np.sign(q) * np.maximum(abs(grown) - reach, 0))
            slope = (relief @ normal + back_rate.sum(axis=0)) * normal @ TWICE + rate.sum()
            flow = beyond / slope
            back, grown = back + flow * back_rate, grown + flow * rate
            plastic = plastic + flow * normal
            work += flow * (target - relief @ plastic) * normal @ TWICE
        rows.append([*(end - relief @ plastic), *plastic, work])
    return np.array(rows)[:, :6], np.array(rows)[:, 6:12], np.array(rows)[:, 12]


def hooke(material):
    matrix = np.eye(6)
    matrix[:3, :3] += material.poisson / (1 - 2 * material.poisson)
    return material.young / (1 + material.poisson) * matrix
