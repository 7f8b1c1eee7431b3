"""A job's loads as the steps of a solve."""

from collections.abc import Sequence

import numpy as np

from fepost.job.schema import Load
from fepost.specimens.solver.cycling import Schedule
from fepost_readers.source import Array


def _static_and_cycle(loads: Sequence[Load], cases: list[str], steps: int) -> tuple[Array, Array]:
    """The cycle ends at the peak of the first load that alternates, and at a tensile one."""
    waves = [load for load in loads if load.mean_and_amplitude()[1]]
    base = np.gcd.reduce([load.harmonic for load in waves])
    count = 2 * steps * max(load.harmonic for load in waves) // base
    lead = np.radians(waves[0].phase + 90 * np.sign(waves[0].mean_and_amplitude()[1]))
    time = lead * base / waves[0].harmonic + np.arange(1, count + 1) * 2 * np.pi / count
    static, cycle = np.zeros(len(cases)), np.zeros((count, len(cases)))
    for load in loads:
        (mean, amplitude), column = load.mean_and_amplitude(), cases.index(str(load.case))
        static[column] += mean * load.static
        cycle[:, column] += mean + amplitude * np.sin(
            load.harmonic // base * time - np.radians(load.phase)
        )
    return static, cycle


def schedule(loads: Sequence[Load], steps: int, most_cycles: int) -> tuple[list[str], Schedule]:
    """The cases that the loads name, and their nominal stresses. Static loads come first."""
    cases = sorted({str(load.case) for load in loads})
    static, cycle = _static_and_cycle(loads, cases, steps)
    sizes = np.linalg.svd(cycle - cycle.mean(axis=0), compute_uv=False)
    is_proportional = len(cycle) == 2 * steps and not (sizes[1:] > 1e-9 * sizes[0]).any()
    is_proportional &= (
        len({(load.phase % 180) for load in loads if load.mean_and_amplitude()[1]}) == 1
    )
    preload = np.linspace(0 * static, static, steps + 1)[1:] if static.any() else cycle[:0]
    first = np.vstack([preload, np.linspace(static, cycle[-1], steps + 1)[1:]])
    return cases, Schedule(first, cycle, bool(is_proportional), most_cycles)


def monotonic(loads: Sequence[Load], steps: int) -> tuple[list[str], Schedule]:
    """Straight to the step of the cycle with the largest nominal von Mises stress."""
    cases = sorted({str(load.case) for load in loads})
    cycle = _static_and_cycle(loads, cases, steps)[1]
    peak = cycle[(cycle**2 @ [3 if case == "torsion" else 1 for case in cases]).argmax()]
    first = np.linspace(0 * peak, peak * np.sign(peak[np.abs(peak).argmax()]), steps + 1)[1:]
    return cases, Schedule(first, first[:0], True, 0)
