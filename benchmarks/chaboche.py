"""`fepost.integrate` beside simcoon's Chaboche update, and a notch correction of 100,000 nodes."""

import time
import tracemalloc

import numpy as np
import simcoon
from scipy.integrate import solve_ivp

import fepost
from fepost_kernels.threads import thread_limit
from timing import side_by_side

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


def update() -> None:
    strain = paths(POINTS)
    some = strain[:CHECKED_POINTS]
    truth = np.array([exact(path) for path in some])
    print(f"{'microseconds a step':<22}{'fepost':>8}{'simcoon':>9}{'ratio':>7}   error, MPa: both")
    for name, tangent in (("stress", False), ("stress and tangent", True)):
        with thread_limit(1):
            ours, peer = side_by_side(
                lambda t=tangent: fepost.integrate(STEEL, strain, tangent=t),
                lambda t=tangent: by_simcoon(strain[:PEER_POINTS], 2 * t),
            )
        ours, peer = 1e6 * ours / POINTS / STEPS, 1e6 * peer / PEER_POINTS / STEPS
        found = fepost.integrate(STEEL, some, tangent=tangent).stress, by_simcoon(some, 2 * tangent)
        errors = ", ".join(f"{np.abs(deviator(each) - truth).max():.2f}" for each in found)
        print(f"{name:<22}{ours:8.3f}{peer:9.1f}{peer / ours:7.0f}   {errors}", flush=True)


def correction() -> None:
    random, stress = np.random.default_rng(2), np.zeros((100_000, 2, 6))
    stress[:, 0, 0] = random.uniform(400, 1600, len(stress))
    stress[:, 0, [1, 3]] = stress[:, 0, :1] * random.uniform(0, 0.3, (len(stress), 2))
    fepost.evaluate("morrow", stress[:100], STEEL, plasticity="darlet")
    print(f"\n{len(stress):,} yielding nodes: life and safety factor by darlet and morrow")
    for most in (3, 1_000_000):
        tracemalloc.start()
        start, keys = time.perf_counter(), {"rule": "darlet", "max_cycles": most}
        cycles = fepost.evaluate("morrow", stress, STEEL, plasticity=keys).fields[
            "cycles_to_stable"
        ]
        seconds, peak = time.perf_counter() - start, tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(
            f"up to {cycles.max():>9,.0f} cycles: {seconds:5.1f} s, {peak / 1e6:.0f} MB", flush=True
        )


if __name__ == "__main__":
    update()
    correction()
