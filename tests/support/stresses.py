"""Stress paths and materials that the tests share."""

import numpy as np
from scipy.spatial.transform import Rotation

import fepost
from fepost.assessment.evaluation import criterion_evaluator
from fepost.core import plugins
from fepost.loads.stress_history import StressHistory

STEEL = fepost.Material(
    axial_limit=398,
    torsion_limit=260,
    ultimate=1025,
    yield_strength=727,
    young=206000,
    poisson=0.3,
    walker_exponent=0.65,
)
CRITERIA = plugins.names(plugins.CRITERIA)
_SQUARE, _SIX = [0, 3, 5, 3, 1, 4, 5, 4, 2], [0, 4, 8, 1, 5, 2]


def tensors(stress):
    return stress[..., _SQUARE].reshape(*stress.shape[:-1], 3, 3)


def rotation(seed):
    return Rotation.random(random_state=seed).as_matrix()


def rotated(stress, matrix):
    turned = matrix @ tensors(stress) @ matrix.T
    return np.ascontiguousarray(turned.reshape(*stress.shape[:-1], 9)[..., _SIX])


def sampled(terms, steps=360):
    """From the mean, sine and cosine terms (points, 3, 6)."""
    time = np.arange(steps) * 2 * np.pi / steps
    return np.stack([np.ones(steps), np.sin(time), np.cos(time)], axis=1) @ terms


def bending_torsion(sigma_a=0.0, sigma_m=0.0, tau_a=0.0, tau_m=0.0, phase=0.0):
    """Mean, sine and cosine terms of a bar along y, whose surface is normal to z."""
    tau_a = np.asarray(tau_a)
    terms, lag = np.zeros((np.broadcast(sigma_a, tau_a).size, 3, 6)), np.radians(phase)
    terms[:, 0, 1], terms[:, 1, 1] = sigma_m, sigma_a
    terms[:, 0, 3], terms[:, 1, 3], terms[:, 2, 3] = (
        tau_m,
        tau_a * np.cos(lag),
        -tau_a * np.sin(lag),
    )
    return terms


def harmonic(criterion, terms, material, static=None, **options):
    """The closed forms that jobs take for loads of one frequency."""
    return criterion_evaluator(criterion, material, options).evaluate(
        StressHistory(terms, harmonic=True, static=static)
    )


def paths(kind, points, seed=0, steps=64):
    random = np.random.default_rng(seed)
    time = np.arange(steps)[:, None] * 2 * np.pi / steps
    draw = lambda *shape: 60 * random.normal(size=(points, *shape, 6))  # noqa: E731
    if kind == "random":
        return draw(steps)
    if kind == "proportional":
        return draw(1) * (np.sin(time) + random.normal(size=(points, 1, 1)))
    if kind == "collinear":
        return draw(1) + draw(1) * random.uniform(-1, 1, size=(points, steps, 1))
    orders = {"ellipse": (1,), "smooth": (1, 2, 3)}[kind]
    waves = (draw(1) * np.sin(h * time) + draw(1) * np.cos(h * time) for h in orders)
    return draw(1) + sum(wave / h for wave, h in zip(waves, orders, strict=True))
