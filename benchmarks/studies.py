"""A whole elastic study beside meshing and ccx, and a cyclic solve beside its factorisations."""

import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

from scipy.sparse.linalg import splu

import fepost
from fepost.core.tensors import energy_metric
from fepost.job.schema import Load
from fepost.plasticity.law import law_of
from fepost.specimens import cache
from fepost.specimens.meshing import make_mesh, mesh_script
from fepost.specimens.schedule import schedule
from fepost.specimens.shapes import v_notched_bar
from fepost.specimens.solver.calculix import run_calculix
from fepost.specimens.solver.cycling import Watch, solve_cycles
from fepost.specimens.solver.discrete import Discrete
from fepost.specimens.solver.newton import Newton
from figures import Figure, seconds
from timing import side_by_side

STEEL = fepost.Material(name="42CrMo4-QT")
SIZES = {"diameter": 20, "depth": 3, "angle": 90, "root_radius": 0.21}
BAR = v_notched_bar(STEEL, **SIZES)


def meshed(size: float, refine: float) -> Discrete:
    return Discrete(BAR, *make_mesh(mesh_script(BAR, size, refine), 2).values(), 2)


def elastic() -> Figure:
    job = {"specimen": {"shape": "v-notched-bar", **SIZES}, "material": STEEL}
    job |= {"load": {"amplitude": 80}, "assess": {"criterion": "sed-m1", "average": "circle"}}

    def study() -> None:
        cache.forget()
        fepost.run(job)

    with tempfile.TemporaryDirectory() as folder:
        system = meshed(BAR.element_size, 1.0)
        run_calculix(system, "axial", 0.3, Path(folder))

        def peer() -> None:
            make_mesh(mesh_script(BAR, BAR.element_size, 1.0), 2)
            subprocess.run(["ccx", "part"], cwd=folder, check=True, capture_output=True)

        ours, theirs = side_by_side(study, peer)
    name = f"Elastic study of two cases, {len(system.points):,} nodes"
    return Figure(name, seconds(ours), f"{seconds(theirs)}, gmsh and ccx on one", ours / theirs)


def cyclic() -> Figure:
    system = meshed(BAR.element_size / 2, 0.65)
    cases, steps = schedule([Load(case="axial", amplitude=80, ratio=0.1)], 8, 50)
    never, metric = Watch(BAR.root, 0.0, 0.5, -1.0), energy_metric(0.3)

    def newton() -> Newton:
        return Newton(system, cases, 206_000, 0.3, law_of(STEEL))

    matrix = newton().elastic_matrix.tocsc()
    ours, plain = side_by_side(
        lambda: solve_cycles(newton(), steps, system, [never], metric),
        lambda: splu(matrix),
        rounds=3,
    )
    name = f"50 cycles at {matrix.shape[0]:,} unknowns"
    beside = f"{seconds(plain)}, a factorisation by SuperLU"
    return Figure(name, seconds(ours), beside, ours / plain, most=1500)


def figures() -> Iterator[Figure]:
    yield elastic()
    yield cyclic()
