"""Slow, plain versions of the criteria, written from their equations.

Each takes one stress path (steps, 6) and returns its utilisation in the material `STEEL`.
A table `q` holds the quantities on each plane, as `plain_scan.quantities` names them.
"""

import itertools

import numpy as np
from scipy.optimize import minimize
from scipy.spatial.transform import Rotation

import plain_scan
from stresses import STEEL, as_matrices

F = 398  # the fully reversed axial fatigue limit
T = 260  # the fully reversed torsional fatigue limit
SU = 1025  # the ultimate strength
R = F / T
S = T / F
F0 = 4 * F * SU / (F + 2 * SU)  # the pulsating axial fatigue limit, as the maximum stress
T0 = 4 * T / (1 + 2 * F / F0)  # the same in torsion
assert (STEEL.axial_limit, STEEL.torsion_limit, STEEL.ultimate) == (F, T, SU)


def spiral(count):
    """Return normals (count, 3) that are spread evenly over half the sphere."""
    height = (np.arange(count) + 0.5) / count
    azimuth = np.arange(count) * np.pi * (3 - np.sqrt(5))
    radius = np.sqrt(1 - height**2)
    return np.stack([radius * np.cos(azimuth), radius * np.sin(azimuth), height], axis=1)


def hydrostatic(path):
    return path[:, :3].mean(axis=1)


def deviators(path):
    return as_matrices(path) - hydrostatic(path)[:, None, None] * np.eye(3)


def chord(path):
    """Return the amplitude of sqrt(J2), from the longest chord of the deviatoric path."""
    chords = deviators(path)[:, None] - deviators(path)
    return np.sqrt((chords**2).sum(axis=(2, 3)).max()) / (2 * np.sqrt(2))


def dang_van(path):
    """Find the smallest ball around the deviatoric path with a general optimiser."""
    points = deviators(path).reshape(-1, 9) / 100
    ball = minimize(  # x holds the centre, and then the square of the radius
        lambda x: x[9],
        np.append(points.mean(axis=0), 1000),
        jac=lambda x: np.eye(10)[9],
        constraints={
            "type": "ineq",
            "fun": lambda x: x[9] - ((points - x[:9]) ** 2).sum(axis=1),
            "jac": lambda x: np.column_stack([2 * (points - x[:9]), np.ones(len(points))]),
        },
        method="SLSQP",
        options={"ftol": 1e-13, "maxiter": 500},
    )
    principal = np.linalg.eigvalsh(deviators(path) - 100 * ball.x[:9].reshape(3, 3))
    shear = (principal[:, 2] - principal[:, 0]) / 2
    return (shear + 3 * (S - 0.5) * hydrostatic(path)).max() / T


def generalised_shear(path, normals, directions=90):
    """Return Papadopoulos's shear amplitude on each plane, from that along its directions."""
    first_axis = np.cross(normals, [0.3, 0.5, 0.81])
    first_axis /= np.linalg.norm(first_axis, axis=1, keepdims=True)
    traction = np.einsum("tij,pj->pti", as_matrices(path), normals)
    u = np.einsum("pti,pi->pt", traction, first_axis)
    v = np.einsum("pti,pi->pt", traction, np.cross(normals, first_axis))
    angles = np.arange(directions) * np.pi / directions
    squares = [(np.ptp(np.cos(a) * u + np.sin(a) * v, axis=1) / 2) ** 2 for a in angles]
    return np.sqrt(2 * np.mean(squares, axis=0))


def liu_zenner(path):
    q = plain_scan.quantities(path, spiral(8000))
    a = (3 * R**2 - 4) / 5
    b = (6 - 2 * R**2) / 5
    m = (F**2 - R**2 * (T0 / 2) ** 2) / (12 / 7 * (T0 / 2) ** 4) / a
    n = (F**2 - (F0 / 2) ** 2 - 4 / 21 * a * m * (F0 / 2) ** 4) / (15 / 14 * (F0 / 2) ** 3) / b
    terms = a * q["ca"] ** 2 * (1 + m * q["cm"] ** 2) + b * q["na"] ** 2 * (1 + n * q["nm"])
    return np.sqrt(7.5 * terms.mean()) / F


def papuga(q):
    a = (4 * R**2 / (4 + R**2)) ** 2
    b = 8 * F * R**2 * (4 - R**2) / (4 + R**2) ** 2
    return np.sqrt(np.maximum(a * q["ca"] ** 2 + b * (q["na"] + T / F0 * q["nm"]), 0)) / F


def on_largest_shear(path):
    """Return the quantities on the planes of largest Ca, refined from the best of a dense scan."""

    def best_of(normals):
        return normals[plain_scan.quantities(path, normals)["ca"].argmax()]

    best = best_of(spiral(20000))
    for width in (0.02, 0.002, 0.0002, 0.00002):
        nearby = best + np.array(list(itertools.product(np.linspace(-width, width, 13), repeat=3)))
        best = best_of(nearby / np.linalg.norm(nearby, axis=1, keepdims=True))
    # If two steps define the circle, the plane normal to their shear difference has the same Ca.
    traction = as_matrices(path) @ best
    shear = traction - np.outer(traction @ best, best)
    chords = (shear[:, None] - shear).reshape(-1, 3)
    twin = chords[np.linalg.norm(chords, axis=1).argmax()]
    q = plain_scan.quantities(path, np.array([best, twin / np.linalg.norm(twin)]))
    is_largest = q["ca"] > q["ca"].max() * (1 - 1e-4)
    return {name: values[is_largest] for name, values in q.items()}


def on_cone(path, angle):
    """Return the quantities on all planes at `angle` to the direction of the peak stress."""
    principal, directions = np.linalg.eigh(as_matrices(path))
    third, _, first = directions[principal[:, 2].argmax()].T
    normal = np.cos(angle) * first + np.sin(angle) * third
    rotations = Rotation.from_rotvec(np.outer(np.linspace(0, 2 * np.pi, 3600), first))
    return plain_scan.quantities(path, rotations.apply(normal))


def carpinteri_spagnoli(path):
    q = on_cone(path, 3 * np.pi / 8 * (1 - S**2))
    return np.hypot(q["max"], R * q["ca"]).max() / F


def carpinteri_goodman(path):
    q = on_cone(path, 3 * np.pi / 8 * (1 - S**2))
    return np.hypot(q["na"] + F * q["nm"] / SU, R * q["ca"]).max() / F


def liu_mahadevan(path):
    a = 5 - 1 / S**2 - 4 * S**2
    c = 1 / S**2 - 3
    double_angle = np.arccos((-2 + np.sqrt(4 - 4 * c * a)) / (2 * a))
    eta = 0.75 + (np.sqrt(3) - R) / (4 * (np.sqrt(3) - 1))
    q = on_cone(path, double_angle / 2)
    left = np.hypot(q["na"] * (1 + eta * q["nm"] / F) / F, q["ca"] / T).max()
    return left / np.hypot(np.cos(double_angle) * S, np.sin(double_angle))


def over_planes(formula):
    """Make a criterion that takes the largest value of a formula over all planes."""
    return lambda path: formula(plain_scan.quantities(path, spiral(30000))).max()


def on_shear_plane(formula):
    """Make a criterion that evaluates a formula on the plane of largest shear amplitude."""
    return lambda path: formula(on_largest_shear(path)).max()


def crossland(path):
    return (chord(path) + (3 * S - np.sqrt(3)) * hydrostatic(path).max()) / T


def sines(path):
    mean = (hydrostatic(path).max() + hydrostatic(path).min()) / 2
    return (chord(path) + (3 * S - np.sqrt(3)) * mean) / T


def papadopoulos(path):
    average = np.sqrt(2.5 * np.mean(generalised_shear(path, spiral(2000)) ** 2))
    return (average + (3 * S - np.sqrt(3)) * hydrostatic(path).max()) / T


def papadopoulos_2001(path):
    largest = generalised_shear(path, spiral(8000), 45).max()
    return (largest + 3 * (S - 0.5) * hydrostatic(path).max()) / T


UTILISATION = {
    "carpinteri-goodman": carpinteri_goodman,
    "carpinteri-spagnoli": carpinteri_spagnoli,
    "crossland": crossland,
    "dang-van": dang_van,
    "fatemi-socie": on_shear_plane(lambda q: q["ca"] * (1 + (2 * S - 1) * q["max"] / (F / 2)) / T),
    "findley": over_planes(lambda q: (2 * np.sqrt(R - 1) * q["ca"] + (2 - R) * q["max"]) / F),
    "liu-mahadevan": liu_mahadevan,
    "liu-zenner": liu_zenner,
    "matake": on_shear_plane(lambda q: (q["ca"] + (2 * S - 1) * q["max"]) / T),
    "modified-swt": over_planes(
        lambda q: ((1 - R**2 / 4) * q["na"] * np.maximum(q["max"], 0) + q["ca"] ** 2) / T**2
    ),
    "mwcm": on_shear_plane(lambda q: (q["ca"] + (T - F / 2) * q["max"] / q["ca"]) / T),
    "normal-stress": over_planes(lambda q: q["na"] / F),
    "papadopoulos": papadopoulos,
    "papadopoulos-2001": papadopoulos_2001,
    "papuga-pcr": over_planes(papuga),
    "sines": sines,
    "von-mises": lambda path: np.sqrt(3) * chord(path) / F,
}
# The equivalent fully reversed amplitude by each mean-stress correction
CORRECTIONS = {
    "goodman": lambda amplitude, mean: amplitude / (1 - np.maximum(mean, 0) / SU),
    "gerber": lambda amplitude, mean: amplitude / (1 - (np.maximum(mean, 0) / SU) ** 2),
    "walker": lambda amplitude, mean: np.maximum(amplitude + mean, 0) ** 0.35 * amplitude**0.65,
    "swt": lambda amplitude, mean: np.sqrt(np.maximum(amplitude + mean, 0) * amplitude),
}
