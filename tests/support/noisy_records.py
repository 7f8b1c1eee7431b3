"""Noisy test records, made without the product's model, and checks of the fits to them."""

import numpy as np
import pytest

from fepost.calibration import calibrate

YOUNG = 200_000


class Specimen:
    """Armstrong-Frederick and Voce terms in closed form, driven by the plastic strain."""

    def __init__(self, yield_stress, kinematic, voce=(0, 1), plastic=0.0):
        self.yield_stress, self.kinematic, self.voce = yield_stress, kinematic, voce
        self.plastic, self.accumulated, self.stress = plastic, 0.0, 0.0
        self.backstresses = [0.0] * len(kinematic)

    def branch(self, rows, strain=None, plastic=None):
        """To a total or a plastic strain, in even steps of strain."""
        start = self.plastic + self.stress / YOUNG
        sign = np.sign(strain - start if plastic is None else plastic - self.plastic)
        flow = np.r_[0, np.geomspace(1e-7, 0.2, 3000)]
        backs = [
            sign * c / g + (x - sign * c / g) * np.exp(-g * flow) if g else x + sign * c * flow
            for x, (c, g) in zip(self.backstresses, self.kinematic, strict=True)
        ]
        q, b = self.voce
        stress = sum(backs) + sign * (
            self.yield_stress - q * np.expm1(-b * (self.accumulated + flow))
        )
        total = self.plastic + sign * flow + stress / YOUNG
        end = strain if plastic is None else np.interp(abs(plastic - self.plastic), flow, total)
        strains = np.linspace(start, end, rows + 1)[1:]
        stresses = np.interp(sign * strains, sign * np.r_[start, total], np.r_[self.stress, stress])
        flowed = np.interp(sign * end, sign * total, flow)
        self.backstresses = [np.interp(flowed, flow, back) for back in backs]
        self.plastic += sign * flowed
        self.accumulated, self.stress = self.accumulated + flowed, stresses[-1]
        return np.c_[strains, stresses]


def noisy(rows, seed=0, strain=1e-5, stress=1.0):
    rows = rows + np.random.default_rng(seed).normal(size=rows.shape) * [strain, stress]
    return {"values": {"strain": rows[:, 0], "stress": rows[:, 1]}}


def euler(strains, young, yield_stress, kinematic, voce=(0, 0, 0), step=2e-6):
    """The rate equations with thresholds, in small steps of plastic strain."""
    plastic, radius, backs, stresses = 0.0, 0.0, [0.0] * len(kinematic), []
    q, b, limit = voce
    for strain in strains:
        while abs(over := young * (strain - plastic) - sum(backs)) > yield_stress + radius:
            sign = 1 if over > 0 else -1
            for n, (c, gamma, threshold) in enumerate(kinematic):
                recall = max(abs(backs[n]) - threshold, 0) * (1 if backs[n] > 0 else -1)
                backs[n] += (sign * c - gamma * recall) * step
            radius += b * (q + max(-radius - limit, 0)) * step  # for softening
            plastic += sign * step
        stresses.append(young * (strain - plastic))
    return np.array(stresses)


def fit(kind, material=None, **keys):
    return calibrate({"material": material or {}, "fit": {"kind": kind, **keys}}).summary


def assert_recovered(summary, tolerance, **truth):
    for name, value in truth.items():
        assert summary["constants"][name]["value"] == pytest.approx(value, rel=tolerance), name


def assert_covered(summary, **truth):
    for name, value in truth.items():
        found = summary["constants"][name]
        assert abs(found["value"] - value) < 4 * found["standard_error"], name
