"""Findley through `fepost.evaluate`, beside a compiled 5 degree scan on the same threads."""

from collections.abc import Iterator

import numpy as np

import fepost
import plain_scan
from figures import Figure, race
from timing import on_two_threads, side_by_side

STEEL = fepost.Material(axial_limit=398, torsion_limit=260)
K = (2 - 398 / 260) / (2 * np.sqrt(398 / 260 - 1))
POINTS, PEER_POINTS, CHECKED_POINTS, STEPS = 20_000, 400, 200, 64
TARGETS = {"smooth": 30, "random": 30, "proportional": 200, "in phase, other mean": None}


def paths(kind: str, count: int) -> np.ndarray:
    random, time = np.random.default_rng(1), np.arange(STEPS)[:, None] * 2 * np.pi / STEPS
    terms = 100 * random.normal(size=(7, count, 1, 6))
    if kind == "random":
        return 100 * random.normal(size=(count, STEPS, 6))
    if kind == "proportional":
        return terms[0] * (np.sin(time) + random.normal(size=(count, 1, 1)))
    if kind == "in phase, other mean":
        return terms[0] + terms[1] * np.sin(time)
    waves = (terms[h] * np.sin(h * time) + terms[h + 3] * np.cos(h * time) for h in (1, 2, 3))
    return terms[0] + sum(wave / order for order, wave in enumerate(waves, start=1))


def measure(kind: str) -> Figure:
    stress = paths(kind, POINTS)
    ours, peer = side_by_side(
        lambda: fepost.evaluate("findley", stress, STEEL),
        lambda: plain_scan.findley(stress[:PEER_POINTS], K, 5),
    )
    some = stress[:CHECKED_POINTS]
    found = fepost.evaluate("findley", some, STEEL).equivalent, plain_scan.findley(some, K, 5)
    own, other = np.maximum(100 * (1 - found / plain_scan.findley(some, K, 1)).max(axis=1), 0)
    times, errors = (ours / POINTS, "5° scan", peer / PEER_POINTS), f"{own:.3f} %; {other:.2f} %"
    return race(f"{kind.capitalize()}, a point", *times, TARGETS[kind], errors)


def figures() -> Iterator[Figure]:
    yield from map(measure, TARGETS)
    stress = paths("smooth", POINTS // 2)
    yield on_two_threads("Smooth", lambda: fepost.evaluate("findley", stress, STEEL))
