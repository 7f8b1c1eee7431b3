"""Noisy test records, made without the product's model, and checks of the fits to them."""

import math

import numpy as np
import pytest

from fepost.calibration import calibrate

YOUNG = 200_000


class Specimen:
    """A uniaxial bar with Armstrong-Frederick backstresses and a Voce term, in closed form.

    `kinematic` lists (c, gamma) of each backstress, and `voce` is (q, b).
    """

    def __init__(self, yield_stress, kinematic, voce=(0, 1), plastic=0.0):
        self.yield_stress = yield_stress
        self.kinematic = kinematic
        self.voce = voce
        self.plastic = plastic
        self.accumulated = 0.0
        self.stress = 0.0
        self.backstresses = [0.0] * len(kinematic)

    def branch(self, rows, strain=None, plastic=None):
        """Load to a total or a plastic strain in even steps. Return rows of strain and stress."""
        start = self.plastic + self.stress / YOUNG
        sign = np.sign(strain - start if plastic is None else plastic - self.plastic)
        flow = np.r_[0, np.geomspace(1e-7, 0.2, 3000)]  # the plastic strain within this branch
        backstresses = []
        for initial, (c, gamma) in zip(self.backstresses, self.kinematic, strict=True):
            if gamma:
                saturation = sign * c / gamma
                backstresses.append(saturation + (initial - saturation) * np.exp(-gamma * flow))
            else:
                backstresses.append(initial + sign * c * flow)
        q, b = self.voce
        radius = self.yield_stress - q * np.expm1(-b * (self.accumulated + flow))
        stress = sum(backstresses) + sign * radius
        total = self.plastic + sign * flow + stress / YOUNG

        end = strain if plastic is None else np.interp(abs(plastic - self.plastic), flow, total)
        strains = np.linspace(start, end, rows + 1)[1:]
        stresses = np.interp(sign * strains, sign * np.r_[start, total], np.r_[self.stress, stress])
        final_flow = np.interp(sign * end, sign * total, flow)
        self.backstresses = [np.interp(final_flow, flow, each) for each in backstresses]
        self.plastic += sign * final_flow
        self.accumulated += final_flow
        self.stress = stresses[-1]
        return np.c_[strains, stresses]


def noisy(rows, seed=0, strain=1e-5, stress=1.0):
    """Return rows as the data of a fit, with normal noise of these standard deviations."""
    rows = rows + np.random.default_rng(seed).normal(size=rows.shape) * [strain, stress]
    return {"values": {"strain": rows[:, 0], "stress": rows[:, 1]}}


def euler_stress(strains, yield_stress, kinematic, voce=(0, 0, 0), step=2e-6):
    """Integrate the rate equations with thresholds by Euler's method, in steps of plastic strain.

    `kinematic` lists (c, gamma, threshold). `voce` is (q, b, threshold), and must not harden.
    """
    q, b, voce_threshold = voce
    plastic = 0.0
    isotropic = 0.0
    backstresses = [0.0] * len(kinematic)
    stresses = []
    for strain in strains:
        while True:
            effective_stress = YOUNG * (strain - plastic) - sum(backstresses)
            if abs(effective_stress) <= yield_stress + isotropic:
                break
            sign = 1 if effective_stress > 0 else -1
            for n, (c, gamma, threshold) in enumerate(kinematic):
                recall = math.copysign(max(abs(backstresses[n]) - threshold, 0), backstresses[n])
                backstresses[n] += (sign * c - gamma * recall) * step
            isotropic += b * (q + max(-isotropic - voce_threshold, 0)) * step
            plastic += sign * step
        stresses.append(YOUNG * (strain - plastic))
    return np.array(stresses)


def fit(kind, material=None, **keys):
    """Run a fit, and return its summary."""
    return calibrate({"material": material or {}, "fit": {"kind": kind, **keys}}).summary


def assert_recovered(summary, tolerance, **truth):
    """Check that each constant lies within a relative tolerance of its true value."""
    for name, value in truth.items():
        assert summary["constants"][name]["value"] == pytest.approx(value, rel=tolerance), name


def assert_within_errors(summary, **truth):
    """Check that each constant lies within four standard errors of its true value."""
    for name, value in truth.items():
        constant = summary["constants"][name]
        assert abs(constant["value"] - value) < 4 * constant["standard_error"], name
