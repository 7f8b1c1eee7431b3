"""Loads that a criterion allows, but that exceed the limits which the material states."""

import re

import numpy as np
import pytest

from uniform_jobs import XX, XY, YY, check, cube, failed, run

SN = {"sn": {"knee_cycles": 1e6, "slope": 8}}
MILD = {"axial_limit": 230, "torsion_limit": 133, "ultimate": 510} | SN
STRONG = {"axial_limit": 540, "torsion_limit": 312, "axial_limit_r0": 800, "ultimate": 1200} | SN
ALLOY = {"name": "42CrMo4"} | SN
FORMS = ("sine", "frames", "history")


def run_cycle(folder, material, amplitude, mean, form="sine", **assess):
    """Assess one proportional cycle, given by two tensors, in any of its forms."""
    if form == "frames":
        file = cube(folder, mean + amplitude, mean - amplitude)
        return run(file, material, {"frames": [1, 2]}, **assess)
    swing = {"amplitude": 1} if form == "sine" else {"history": [0, 1, 0, -1]}
    loads = [{"frame": 1, **swing}, {"frame": 2, "mean": 1}]
    return run(cube(folder, amplitude, mean), material, loads, **assess)


def share(record, code):
    return float(re.search(r"([\d.]+)% of what", check(record, code)["message"])[1]) / 100


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("criterion", ["findley", "von-mises", "normal-stress"])
def test_the_limit_at_r0(tmp_path, criterion, form):
    above = run_cycle(tmp_path, STRONG, 450 * XX, 450 * XX, form, criterion=criterion)
    assert (above["verdict"], failed(above)) == ("unproven", {"mean-stress"})
    assert share(above, "mean-stress") == pytest.approx(900 / 800, abs=1e-3)
    below = run_cycle(tmp_path, STRONG, 390 * XX, 390 * XX, form, criterion=criterion)
    assert below["verdict"] == "safe"


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("pressure", [0, 5])
def test_the_torsion_limit(tmp_path, form, pressure):
    keys = {"form": form, "criterion": "normal-stress"}
    above = run_cycle(tmp_path, ALLOY, 390 * XY, -pressure * XX, **keys)
    assert (above["verdict"], failed(above)) == ("unproven", {"criterion"})
    assert share(above, "criterion") == pytest.approx(390 / 260, abs=0.01)
    assert run_cycle(tmp_path, ALLOY, 255 * XY, 0 * XX, **keys)["verdict"] == "safe"


def test_the_torsion_limit_at_r0(tmp_path):
    record = run_cycle(
        tmp_path, ALLOY | {"torsion_limit_r0": 440}, 240 * XY, 240 * XY, criterion="crossland"
    )
    assert share(record, "mean-stress") == pytest.approx(480 / 440, abs=1e-3)


@pytest.mark.parametrize("criterion", ["von-mises", "normal-stress", "crossland", "papadopoulos"])
def test_a_criterion_that_ignores_the_mean_is_held_to_goodman(tmp_path, criterion):
    record = run_cycle(tmp_path, MILD, 200 * XX, 150 * XX, criterion=criterion)
    assert share(record, "mean-stress") == pytest.approx(200 / 230 + 150 / 510, abs=1e-3)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("correction", "mean", "limit"),
    [
        ("goodman", 150, 230 * (1 - 150 / 510)),
        ("gerber", 150, 230 * (1 - (150 / 510) ** 2)),
        ("swt", 150, np.hypot(75, 230) - 75),
        ("swt", -150, np.hypot(75, 230) + 75),
    ],
)
def test_a_published_rule_holds_up_to_its_own_limit(tmp_path, form, correction, mean, limit):
    keys = {"criterion": "normal-stress", "mean_correction": correction}
    record = run_cycle(tmp_path, MILD, 0.99 * limit * XX, mean * XX, form, **keys)
    assert record["verdict"] == "safe"


def test_a_low_torsion_limit_does_not_refute_the_axial_limit(tmp_path):
    material = {"axial_limit": 230, "torsion_limit": 100}
    record = run_cycle(tmp_path, material, 225 * XX, 0 * XX, criterion="normal-stress")
    assert record["verdict"] == "safe"


def test_the_mean_picks_the_plane_among_equal_amplitudes(tmp_path):
    oblique = 150 * (XX + YY + XY) / 2  # tension at 45 degrees
    record = run_cycle(tmp_path, MILD, 200 * (XX + YY), oblique, criterion="von-mises")
    assert share(record, "mean-stress") == pytest.approx(200 / 230 + 150 / 510, abs=1e-3)


def test_a_shear_out_of_phase_with_a_larger_tension(tmp_path):
    loads = [{"frame": 1, "amplitude": 380}, {"frame": 2, "amplitude": 290, "phase": 90}]
    record = run(cube(tmp_path, XX, XY), ALLOY, loads, criterion="normal-stress")
    assert share(record, "criterion") == pytest.approx(290 / 260, abs=1e-3)


@pytest.mark.parametrize(("blocks", "verdict"), [(1e4, "safe"), (3e4, "unproven")])
def test_a_count_is_judged_at_its_target_life(tmp_path, blocks, verdict):
    """Two cycles at 1.5 times the torsion limit last 1e6 / 1.5^8 / 2 = 19,509 blocks."""
    loads = {"history": [390, -390, 390, -390]}
    keys = {"criterion": "normal-stress", "rainflow": {"blocks": blocks}}
    assert run(cube(tmp_path, XY), ALLOY, loads, **keys)["verdict"] == verdict


def test_frequent_torsion_beside_a_rare_larger_tension(tmp_path):
    loads = [
        {"frame": 1, "amplitude": 600, "event": "rare"},
        {"frame": 2, "amplitude": 280, "event": "often"},
    ]
    keys = {"criterion": "normal-stress", "rainflow": {"blocks": 10}}
    events = {"events": {"rare": 1, "often": 1e5}}
    record = run(cube(tmp_path, XX, XY), ALLOY, loads, tables=events, **keys)
    assert share(record, "criterion") == pytest.approx(280 / 260, abs=2e-3)


@pytest.mark.parametrize(("criterion", "mean", "verdict"), [
    ("manson-coffin", 0, "safe"), ("manson-coffin", 500, "unproven"), ("morrow", 200, "safe")
])  # fmt: skip
def test_a_strain_life_criterion(tmp_path, criterion, mean, verdict):
    """The curve allows an elastic amplitude of 342 MPa for 1e6 cycles."""
    curve = {"strength": 1200, "b": -0.09, "ductility": 0.5, "c": -0.6}
    material = {"young": 200_000, "poisson": 0.3, "ultimate": 900, "strain_life": curve}
    record = run_cycle(tmp_path, material, 280 * XX, mean * XX, criterion=criterion, cycles=1e6)
    assert record["verdict"] == verdict


@pytest.mark.parametrize(("amplitude", "verdict"), [(150, "safe"), (200, "unproven")])
def test_an_average(tmp_path, amplitude, verdict):
    keys = {"criterion": "von-mises", "average": {"method": "line", "length": 0.05}}
    record = run_cycle(tmp_path, MILD, amplitude * XX, 150 * XX, **keys)
    assert failed(record) == ({"mean-stress"} if verdict == "unproven" else set())


def test_goodman_past_the_ultimate_says_so(tmp_path):
    keys = {"criterion": "von-mises", "mean_correction": "goodman"}
    record = run_cycle(tmp_path, MILD, 50 * XX, 600 * XX, **keys)
    assert "600 MPa" in check(record, "mean-stress")["message"]
    assert "past the ultimate" in check(record, "mean-stress")["message"]


def test_findley_under_a_static_stress_names_the_cause(tmp_path):
    loads = [{"amplitude": 1}, {"static": True, "scale": 170}]
    record = run(cube(tmp_path, XX), "EN-GJS-600-3", loads)
    assert failed(record) == {"mean-stress"}
    assert "steady stress of 170 MPa" in check(record, "mean-stress")["message"]
