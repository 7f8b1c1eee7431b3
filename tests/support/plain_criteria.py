"""Slow, plain versions of the criteria, written from their equations. One path at a time."""

import itertools

import numpy as np
from scipy.optimize import minimize
from scipy.spatial.transform import Rotation

import plain_scan
from stresses import STEEL, tensors

F, T, SU, SY, E = 398, 260, 1025, 727, 206000
G, R, S = E / 2.6, F / T, T / F
F0 = 4 * F * SU / (F + 2 * SU)
T0 = 4 * T / (1 + 2 * F / F0)
assert (STEEL.axial_limit, STEEL.torsion_limit, STEEL.ultimate) == (F, T, SU)


def spiral(count):
    """Evenly spread normals."""
    height, turn = (np.arange(count) + 0.5) / count, np.arange(count) * np.pi * (3 - np.sqrt(5))
    radius = np.sqrt(1 - height**2)
    return np.stack([radius * np.cos(turn), radius * np.sin(turn), height], axis=1)


def pressure(path):
    return path[:, :3].mean(axis=1)


def deviators(path):
    return tensors(path) - pressure(path)[:, None, None] * np.eye(3)


def chord(path):
    gaps = deviators(path)[:, None] - deviators(path)
    return np.sqrt((gaps**2).sum(axis=(2, 3)).max()) / (2 * np.sqrt(2))


def dang_van(path):
    points = deviators(path).reshape(-1, 9) / 100
    ball = minimize(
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
    values = np.linalg.eigvalsh(deviators(path) - 100 * ball.x[:9].reshape(3, 3))
    return ((values[:, 2] - values[:, 0]) / 2 + 3 * (S - 0.5) * pressure(path)).max() / T


def generalised_shear(path, normals, directions=90):
    first = np.cross(normals, [0.3, 0.5, 0.81])
    first /= np.linalg.norm(first, axis=1, keepdims=True)
    traction = np.einsum("tij,pj->pti", tensors(path), normals)
    u, v = (np.einsum("pti,pi->pt", traction, m) for m in (first, np.cross(normals, first)))
    angles = np.arange(directions) * np.pi / directions
    squares = [(np.ptp(np.cos(a) * u + np.sin(a) * v, axis=1) / 2) ** 2 for a in angles]
    return np.sqrt(2 * np.mean(squares, axis=0))


def liu_zenner(path):
    q = plain_scan.quantities(path, spiral(8000))
    a, b = (3 * R**2 - 4) / 5, (6 - 2 * R**2) / 5
    m = (F**2 - R**2 * (T0 / 2) ** 2) / (12 / 7 * (T0 / 2) ** 4) / a
    n = (F**2 - (F0 / 2) ** 2 - 4 / 21 * a * m * (F0 / 2) ** 4) / (15 / 14 * (F0 / 2) ** 3) / b
    terms = a * q["ca"] ** 2 * (1 + m * q["cm"] ** 2) + b * q["na"] ** 2 * (1 + n * q["nm"])
    return np.sqrt(7.5 * terms.mean()) / F


def papuga(q):
    a, b = (4 * R**2 / (4 + R**2)) ** 2, 8 * F * R**2 * (4 - R**2) / (4 + R**2) ** 2
    return np.sqrt(np.maximum(a * q["ca"] ** 2 + b * (q["na"] + T / F0 * q["nm"]), 0)) / F


def largest_shear(path):
    """The quantities on the plane of largest Ca, refined from the best of a dense scan."""
    normals = spiral(20000)
    for width in (0.02, 0.002, 0.0002, 0.00002):
        best = normals[plain_scan.quantities(path, normals)["ca"].argmax()]
        steps = np.array(list(itertools.product(np.linspace(-width, width, 13), repeat=3)))
        normals = (best + steps) / np.linalg.norm(best + steps, axis=1, keepdims=True)
    best = normals[plain_scan.quantities(path, normals)["ca"].argmax()]
    # A circle on two steps has a twin plane with the same Ca, normal to their shear difference.
    traction = tensors(path) @ best
    shear = traction - np.outer(traction @ best, best)
    gaps = (shear[:, None] - shear).reshape(-1, 3)
    twin = gaps[np.linalg.norm(gaps, axis=1).argmax()]
    q = plain_scan.quantities(path, np.array([best, twin / np.linalg.norm(twin)]))
    return {key: value[q["ca"] > q["ca"].max() * (1 - 1e-4)] for key, value in q.items()}


def on_cone(path, angle):
    values, vectors = np.linalg.eigh(tensors(path))
    axes = vectors[values[:, 2].argmax()]
    start = np.cos(angle) * axes[:, 2] + np.sin(angle) * axes[:, 0]
    turns = Rotation.from_rotvec(np.outer(np.linspace(0, 2 * np.pi, 3600), axes[:, 2]))
    return plain_scan.quantities(path, turns.apply(start))


def carpinteri_spagnoli(path):
    q = on_cone(path, 3 * np.pi / 8 * (1 - S**2))
    return np.hypot(q["max"], R * q["ca"]).max() / F


def carpinteri_goodman(path):
    q = on_cone(path, 3 * np.pi / 8 * (1 - S**2))
    return np.hypot(q["na"] + F * q["nm"] / SU, R * q["ca"]).max() / F


def liu_mahadevan(path):
    a, c = 5 - 1 / S**2 - 4 * S**2, 1 / S**2 - 3
    twice = np.arccos((-2 + np.sqrt(4 - 4 * c * a)) / (2 * a))
    q, eta = on_cone(path, twice / 2), 0.75 + (np.sqrt(3) - R) / (4 * (np.sqrt(3) - 1))
    left = np.hypot(q["na"] * (1 + eta * q["nm"] / F) / F, q["ca"] / T).max()
    return left / np.hypot(np.cos(twice) * S, np.sin(twice))


def over_planes(formula):
    return lambda path: formula(plain_scan.quantities(path, spiral(30000))).max()


def on_shear_plane(formula):
    return lambda path: formula(largest_shear(path)).max()


def papadopoulos(path):
    average = np.sqrt(2.5 * np.mean(generalised_shear(path, spiral(2000)) ** 2))
    return (average + (3 * S - np.sqrt(3)) * pressure(path).max()) / T


def papadopoulos_2001(path):
    return (
        generalised_shear(path, spiral(8000), 45).max() + 3 * (S - 0.5) * pressure(path).max()
    ) / T


UTILISATION = {
    "carpinteri-goodman": carpinteri_goodman,
    "carpinteri-spagnoli": carpinteri_spagnoli,
    "crossland": lambda p: (chord(p) + (3 * S - np.sqrt(3)) * pressure(p).max()) / T,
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
    "sines": lambda p: (
        (chord(p) + (3 * S - np.sqrt(3)) * (pressure(p).max() + pressure(p).min()) / 2) / T
    ),
    "von-mises": lambda p: np.sqrt(3) * chord(p) / F,
}
CORRECTIONS = {
    "goodman": lambda a, m: a / (1 - np.maximum(m, 0) / SU),
    "gerber": lambda a, m: a / (1 - (np.maximum(m, 0) / SU) ** 2),
    "walker": lambda a, m: np.maximum(a + m, 0) ** 0.35 * a**0.65,
    "swt": lambda a, m: np.sqrt(np.maximum(a + m, 0) * a),
}
