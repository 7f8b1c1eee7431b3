"""The stress paths and the material that the tests of criteria share."""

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
# Indices between the six components and the nine entries of a flattened matrix
_TO_MATRIX = [0, 3, 5, 3, 1, 4, 5, 4, 2]
_TO_VOIGT = [0, 4, 8, 1, 5, 2]


def as_matrices(stress):
    """Turn stresses (..., 6) into matrices (..., 3, 3)."""
    return stress[..., _TO_MATRIX].reshape(*stress.shape[:-1], 3, 3)


def random_rotation(seed):
    """Return a random rotation matrix."""
    return Rotation.random(random_state=seed).as_matrix()


def rotated(stress, matrix):
    """Rotate stresses (..., 6) by a 3 x 3 matrix."""
    matrices = matrix @ as_matrices(stress) @ matrix.T
    return np.ascontiguousarray(matrices.reshape(*stress.shape[:-1], 9)[..., _TO_VOIGT])


def sample_harmonic(terms, steps=360):
    """Turn the mean, sine and cosine terms (points, 3, 6) into one cycle (points, steps, 6)."""
    time = np.arange(steps) * 2 * np.pi / steps
    return np.stack([np.ones(steps), np.sin(time), np.cos(time)], axis=1) @ terms


def bending_torsion(sigma_a=0.0, sigma_m=0.0, tau_a=0.0, tau_m=0.0, phase=0.0):
    """Return the mean, sine and cosine terms of a bar along y, whose surface is normal to z.

    The shear stress lags by `phase`, in degrees.
    """
    lag = np.radians(phase)
    terms = np.zeros((np.broadcast(sigma_a, tau_a).size, 3, 6))
    terms[:, 0, 1] = sigma_m
    terms[:, 1, 1] = sigma_a
    terms[:, 0, 3] = tau_m
    terms[:, 1, 3] = np.multiply(tau_a, np.cos(lag))
    terms[:, 2, 3] = np.multiply(tau_a, -np.sin(lag))
    return terms


def evaluate_harmonic(criterion, terms, material, static=None, **options):
    """Evaluate a criterion with the closed forms that a job uses for loads of one frequency."""
    history = StressHistory(terms, harmonic=True, static=static)
    return criterion_evaluator(criterion, material, options).evaluate(history)


def random_paths(kind, points, seed=0, steps=64):
    """Return random stress paths (points, steps, 6).

    `kind` is "random", "proportional", "collinear", "ellipse", or "smooth" for three harmonics.
    """
    random = np.random.default_rng(seed)
    time = np.arange(steps)[:, None] * 2 * np.pi / steps

    def draw(count=1):
        return 60 * random.normal(size=(points, count, 6))

    if kind == "random":
        return draw(steps)
    if kind == "proportional":
        return draw() * (np.sin(time) + random.normal(size=(points, 1, 1)))
    if kind == "collinear":
        return draw() + draw() * random.uniform(-1, 1, size=(points, steps, 1))
    orders = {"ellipse": (1,), "smooth": (1, 2, 3)}[kind]
    mean = draw()
    return mean + sum((draw() * np.sin(n * time) + draw() * np.cos(n * time)) / n for n in orders)
