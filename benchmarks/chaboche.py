"""`fepost.integrate` beside simcoon's Chaboche update, and a notch correction of 100,000 nodes."""

import time
import tracemalloc
from collections.abc import Iterator

import numpy as np
import simcoon
from scipy.integrate import solve_ivp

import fepost
from fepost_kernels.threads import thread_limit
from figures import Figure, race, seconds
from timing import on_two_threads, side_by_side

YOUNG, POISSON, YIELD, Q, B = 206_000.0, 0.3, 367.0, -50.0, 10.0
C, GAMMA = np.array([81_750.0, 83_990.0]), np.array([353.0, 2882.0])
STEEL = fepost.Material(
    young=YOUNG,
    poisson=POISSON,
    strain_life={"strength": 1200, "b": -0.09, "ductility": 0.5, "c": -0.6},
    chaboche={
        "yield_stress": YIELD,
        "kinematic": [{"c": c, "gamma": gamma} for c, gamma in zip(C, GAMMA, strict=True)],
        "isotropic": {"q": Q, "b": B},
    },
)
POINTS, PEER_POINTS, CHECKED_POINTS, STEPS = 2000, 100, 3, 128
TWICE = np.array([1.0, 1, 1, 2, 2, 2])


def paths(count: int) -> np.ndarray:
    """Two turns of a random ellipse, on which nearly every step is plastic."""
    sine, cosine = 0.002 * np.random.default_rng(1).normal(size=(count, 2, 1, 6)).swapaxes(0, 1)
    time = np.arange(1, STEPS + 1)[:, None] * 4 * np.pi / STEPS
    return sine * np.sin(time) + cosine * (1 - np.cos(time))


def by_simcoon(strain: np.ndarray, tangent: int) -> np.ndarray:
    count, order = len(strain), [0, 1, 2, 3, 5, 4]

    def columns(*rows: float) -> np.ndarray:
        return np.asfortranarray(np.tile(np.array(rows, float)[:, None], count))

    constants = columns(YOUNG, POISSON, 0, YIELD, Q, B, C[0], GAMMA[0], C[1], GAMMA[1])
    state, stress, work, before = (columns(*[0] * rows) for rows in (33, 6, 4, 6))
    turn, none, rows = np.asfortranarray(np.tile(np.eye(3)[..., None], count)), np.empty(0), []
    for step, now in enumerate((strain * TWICE)[..., order].transpose(1, 2, 0)):
        change = np.asfortranarray(now - before)
        arguments = before, change, none, none, stress, turn, constants, state, step, 1.0, work
        stress, state, work, _ = simcoon.umat(
            "EPCHA", *arguments, n_threads=1, tangent_mode=tangent
        )
        before = np.asfortranarray(now)
        rows.append(stress[order])
    return np.transpose(rows, (2, 0, 1))


def exact(strain: np.ndarray) -> np.ndarray:
    """The deviator, from the rate equations by scipy."""
    shear = YOUNG / (1 + POISSON)

    def rates(_: float, state: np.ndarray, change: np.ndarray) -> np.ndarray:
        backs, radius = state[6:18].reshape(2, 6), YIELD + state[18]
        relative = state[:6] - backs.sum(axis=0)
        size = np.sqrt(1.5 * relative**2 @ TWICE)
        if size < radius * (1 - 1e-7) or (push := 1.5 * shear * relative * change @ TWICE) < 0:
            return np.concatenate([shear * change, np.zeros(13)])
        normal, growth = 1.5 * relative / size, B * (Q - state[18])
        moves = 2 / 3 * np.outer(C, normal) - GAMMA[:, None] * backs
        flow = push / size / (1.5 * shear + moves.sum(axis=0) * normal @ TWICE + growth)
        return np.concatenate(
            [shear * (change - flow * normal), flow * moves.ravel(), [flow * growth]]
        )

    state, rows = np.zeros(19), []
    for change in np.diff(deviator(strain), axis=0, prepend=0):
        state = solve_ivp(rates, (0, 1), state, args=(change,), rtol=1e-8, atol=1e-6).y[:, -1]
        rows.append(state[:6])
    return np.array(rows)


def deviator(tensors: np.ndarray) -> np.ndarray:
    return tensors - tensors[..., :3].mean(axis=-1, keepdims=True) * (TWICE == 1)


def update(tangent: bool) -> Figure:
    strain = paths(POINTS)
    some = strain[:CHECKED_POINTS]
    with thread_limit(1):
        ours, peer = side_by_side(
            lambda: fepost.integrate(STEEL, strain, tangent=tangent),
            lambda: by_simcoon(strain[:PEER_POINTS], 2 * tangent),
        )
    truth = np.array([exact(path) for path in some])
    found = fepost.integrate(STEEL, some, tangent=tangent).stress, by_simcoon(some, 2 * tangent)
    errors = "; ".join(f"{np.abs(deviator(each) - truth).max():.2g} MPa" for each in found)
    times = ours / POINTS / STEPS, "simcoon", peer / PEER_POINTS / STEPS
    return race(f"Stress{' and tangent' * tangent}, a step", *times, 60, errors)


def correction() -> Figure:
    random, stress, found = np.random.default_rng(2), np.zeros((100_000, 2, 6)), []
    stress[:, 0, 0] = random.uniform(400, 1600, len(stress))
    stress[:, 0, [1, 3]] = stress[:, 0, :1] * random.uniform(0, 0.3, (len(stress), 2))
    fepost.evaluate("morrow", stress[:100], STEEL, plasticity="darlet")
    for most in (1_000_000, 3):
        tracemalloc.start()
        start, keys = time.perf_counter(), {"rule": "darlet", "max_cycles": most}
        fields = fepost.evaluate("morrow", stress, STEEL, plasticity=keys).fields
        taken, peak = time.perf_counter() - start, tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        cycles = fields["cycles_to_stable"].max()
        found.append((f"{peak / 1e6:.0f} MB in {seconds(taken)}, up to {cycles:,.0f} cycles", peak))
    (long, most), (short, least) = found
    return Figure(f"Memory of {len(stress):,} yielding nodes", long, short, most / least)


def figures() -> Iterator[Figure]:
    yield from map(update, (False, True))
    strain = paths(4 * POINTS)
    yield on_two_threads("Stress", lambda: fepost.integrate(STEEL, strain))
    yield correction()
