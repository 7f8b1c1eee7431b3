"""Yielding that overturns a stress criterion, and yielding that shakes down."""

import re

import numpy as np
import pytest

from fepost.core.tensors import compliance
from meshes import box, save_model, uniaxial
from uniform_jobs import XX, check, cube, failed, run

S355 = {"axial_limit": 230, "torsion_limit": 133, "yield_strength": 355}
SN = {"sn": {"knee_cycles": 1e6, "slope": 8}}
ELASTIC = {"young": 200_000, "poisson": 0.3}
FLOW = np.array([1, -0.5, -0.5, 0, 0, 0])


def bar(folder, profile, layers=20):
    """Write a bar whose axial stress is a function of the depth, which runs from 0 to 1."""
    mesh = box("hexahedron20", (1, 1, layers))
    return save_model(folder / "bar.h5", mesh, uniaxial(profile(mesh.points[:, 2])))


def notch(depth):
    return 0.3 + 0.7 * np.exp(-12 * depth)


@pytest.mark.parametrize(("mean", "status"), [(400, "failed"), (260, "passed")])
def test_a_section_in_tension(tmp_path, mean, status):
    record = run(cube(tmp_path, XX), S355, {"amplitude": 90, "mean": mean})
    assert check(record, "yield")["status"] == status


@pytest.mark.parametrize("layers", [1, 20])
@pytest.mark.parametrize(("peak", "status"), [(1.1, "passed"), (1.5, "failed")])
def test_a_section_in_bending(tmp_path, layers, peak, status):
    """A rectangle collapses at 1.5 times the moment of first yield."""
    file = bar(tmp_path, lambda depth: 2 * depth - 1, layers)
    record = run(file, S355, {"amplitude": 50, "mean": 355 * peak - 50})
    assert check(record, "yield")["status"] == status


def test_a_notch_that_shakes_down_stays_safe(tmp_path):
    assert not failed(run(bar(tmp_path, notch), S355, {"amplitude": 120, "mean": 350}))


@pytest.mark.parametrize("load", [{"amplitude": 285, "mean": -285}, {"history": [0, -570]}])
def test_a_compressive_mean_relaxes(tmp_path, load):
    """Yielding at -353 MPa lifts the mean to -68 MPa."""
    material = {"name": "C35"} | SN
    record = run(bar(tmp_path, notch), material, load)
    relaxed = run(cube(tmp_path, XX), material, {"amplitude": 285, "mean": -68})
    estimate = re.search(r"to about ([\d.]+\d)", check(record, "yield")["message"])[1]
    assert record["verdict"] == "unproven"
    if "history" not in load:  # the utilisation of a count has another scale
        assert float(estimate) == pytest.approx(1 / relaxed["safety_factor"], abs=0.01)


def test_a_compressive_mean_relaxes_within_the_margin(tmp_path):
    assert not failed(run(bar(tmp_path, notch), "C35", {"amplitude": 220, "mean": -220}))


@pytest.mark.parametrize(("amplitude", "codes"), [(350, set()), (360, {"yield"})])
def test_an_elastic_range_above_twice_the_yield_strength(tmp_path, amplitude, codes):
    load = {"history": [amplitude, -amplitude]}
    assert failed(run(bar(tmp_path, notch), S355 | SN, load, rainflow={"blocks": 100})) == codes


def test_without_a_yield_strength(tmp_path):
    record = run(cube(tmp_path, XX), "42CrMo4", {"amplitude": 100})
    assert check(record, "yield")["status"] == "not-checked"


def solved(folder, field, states, depth=0.04):
    """Write frames of a bar that yields to a depth. Each state is a stress and a plastic strain."""
    mesh = box("hexahedron20", (1, 1, 20))
    is_plastic = mesh.points[:, 2:] <= depth
    accumulated = np.abs(np.diff([0, *(strain for _, strain in states)])).cumsum()
    frames = []
    for (level, strain), total in zip(states, accumulated, strict=True):
        stress = uniaxial(level * notch(mesh.points[:, 2]))
        plastic = is_plastic * strain * FLOW
        values = {
            "plastic_strain": plastic,
            "equivalent_plastic_strain": is_plastic * total,
            "strain": plastic + stress @ compliance(**ELASTIC),
        }
        frames.append({"stress": stress, field: values[field]})
    return save_model(folder / "solved.h5", mesh, *frames)


@pytest.mark.slow
@pytest.mark.parametrize("field", ["plastic_strain", "equivalent_plastic_strain", "strain"])
@pytest.mark.parametrize(
    ("states", "depth", "status"),
    [
        ([(220, 0.004), (-220, -0.004)], 0.04, "failed"),
        ([(220, 0.004), (-220, -0.004), (0, -0.004)], 0.04, "failed"),
        ([(220, 0.004), (-100, 0.004)], 0.04, "passed"),
        ([(150, 0.0), (220, 0.004), (-100, 0.004)], 0.04, "passed"),  # with its first loading
        ([(220, 0.004), (-100, 0.004)], 1.0, "failed"),
    ],
)
def test_the_frames_of_a_solver(tmp_path, field, states, depth, status):
    material = {"axial_limit": 230, "torsion_limit": 133} | ELASTIC
    record = run(solved(tmp_path, field, states, depth), material, {"frames": "all"})
    assert check(record, "yield")["status"] == status


def test_a_frame_that_has_yielded_is_not_scaled(tmp_path):
    file = solved(tmp_path, "equivalent_plastic_strain", [(220, 0.004)])
    record = run(file, "42CrMo4", {"amplitude": 1})
    assert "cannot be scaled" in check(record, "yield")["remedy"]


def test_goodman_sees_the_mean_that_a_notch_keeps(tmp_path):
    """400 ± 90 MPa relaxes to 265 ± 90, which uses 91 % by Goodman. A plain bar keeps its mean."""
    material = S355 | {"ultimate": 510}
    load = {"amplitude": 90, "mean": 400}
    assert not failed(run(bar(tmp_path, notch), material, load, criterion="von-mises"))
    plain = run(cube(tmp_path, XX), material, load, criterion="von-mises")
    assert failed(plain) == {"mean-stress", "yield"}


def test_a_section_on_a_symmetry_plane_stays_in_the_model(tmp_path):
    """A little shear tilts the principal plane out of the model, just below the notch."""
    mesh = box("hexahedron20", (4, 1, 20))
    x, _, depth = mesh.points.T
    for sign in (1, -1):
        stress = uniaxial(notch(depth + x)) + uniaxial(np.full(len(x), sign * 0.05), component=5)
        file = save_model(tmp_path / f"half{sign}.h5", mesh, stress)
        assert not failed(run(file, S355, {"amplitude": 60, "mean": 450}))


@pytest.mark.parametrize("sign", [1, -1])
def test_either_half_of_a_symmetric_model_may_fail(tmp_path, sign):
    """Tension and bending add up to 400 MPa in one half, whichever is modelled."""
    mesh = box("hexahedron20", (1, 1, 8))
    x, _, depth = mesh.points.T
    zero = np.zeros(len(x))
    side = np.tanh(8 * depth)
    tension = {"stress": uniaxial(zero + 1), "displacement": np.column_stack([x, zero, zero])}
    bending = {
        "stress": uniaxial(side),
        "displacement": np.column_stack([x * side, zero, -(x**2)]),
    }
    file = save_model(tmp_path / "half.h5", mesh, tension, bending)
    loads = [{"frame": 1, "amplitude": 100, "mean": 150}, {"frame": 2, "mean": sign * 150}]
    material = S355 | {"ultimate": 510}
    record = run(file, material, loads, model={"symmetry": "z=0"}, criterion="von-mises")
    assert failed(record) == {"mean-stress", "yield"}
