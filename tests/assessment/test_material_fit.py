"""The materials and the temperatures of a result, against the material of the job."""

from pathlib import Path

import numpy as np
import pytest

import fepost
from commands import fepost as command
from fepost_readers.source import SolverMaterial
from meshes import box, save_model, uniaxial
from uniform_jobs import XX, check, cube, failed, run

LIMITS = {"axial_limit": 230, "torsion_limit": 133}
STEEL = SolverMaterial("STEEL", 210_000, 0.3)
ALUMINIUM = SolverMaterial("ALU", 70_000, 0.33)


def two_halves(folder, left, right, temperature=20.0):
    mesh = box("hexahedron20", (2, 1, 1))
    mesh.blocks[0].material = np.array([0, 1])
    mesh.materials = [left, right]
    mesh.cell_sets = {"LEFT": np.array([0]), "RIGHT": np.array([1])}
    ones = np.ones(len(mesh.points))
    fields = {"stress": uniaxial(ones), "temperature": temperature * ones[:, None]}
    return save_model(folder / "halves.h5", mesh, fields)


@pytest.mark.parametrize(
    ("left", "right", "status"),
    [
        (STEEL, ALUMINIUM, "failed"),
        (STEEL, SolverMaterial("BOLT", 210_000, 0.3), "failed"),
        (SolverMaterial("STEEL"), SolverMaterial("ALU"), "failed"),
        (SolverMaterial("Material 1", 2e5), SolverMaterial("Material 2", 7e4), "failed"),
        (SolverMaterial("Material 1", 2e5), SolverMaterial("Material 2", 2e5), "passed"),
        (STEEL, STEEL, "passed"),
    ],
)
def test_several_materials(tmp_path, left, right, status):
    record = run(two_halves(tmp_path, left, right), LIMITS, {"amplitude": 150})
    assert check(record, "material")["status"] == status


@pytest.mark.parametrize(
    ("region", "amplitude", "status"),
    [("LEFT", 150, "failed"), ("LEFT", 50, "passed"), ("RIGHT", 150, "passed")],
)
def test_stress_that_is_averaged_across_materials(tmp_path, region, amplitude, status):
    """Under a common strain, the steel side may have up to three times the averaged stress."""
    file = two_halves(tmp_path, STEEL, ALUMINIUM)
    record = run(file, LIMITS, {"amplitude": amplitude}, region=region)
    assert check(record, "material")["status"] == status


def test_several_materials_far_from_any_limit(tmp_path):
    assert not failed(run(two_halves(tmp_path, STEEL, ALUMINIUM), LIMITS, {"amplitude": 10}))


@pytest.mark.parametrize(
    ("region", "material", "fits"),
    [
        ("LEFT", LIMITS, True),
        ("LEFT", "42CrMo4", True),
        ("LEFT", "EN-GJS-600-3", True),
        ("LEFT", "7075-T6", False),
        ("RIGHT", "7075-T6", True),
        ("RIGHT", "C35", False),
        ("RIGHT", "42CrMo4", False),
        ("RIGHT", {"axial_limit": 398}, False),
        ("RIGHT", {"axial_limit": 120}, True),
    ],
)
def test_the_modulus_of_a_region(tmp_path, region, material, fits):
    file = two_halves(tmp_path, STEEL, ALUMINIUM)
    record = run(file, material, {"amplitude": 50}, criterion="von-mises", region=region)
    assert check(record, "material")["status"] == ("passed" if fits else "failed")


@pytest.mark.parametrize(
    ("replacement", "verdict"),
    [
        ('name = "stand-in"', "unproven"),
        ('name = "42CrMo4"', "safe"),
        ("axial_limit = 398\ntorsion_limit = 260", "safe"),
        ('name = "stand-in"\naxial_limit = 230\ntorsion_limit = 133', "safe"),
    ],
)
def test_the_stand_in_of_init(tmp_path, monkeypatch, replacement, verdict):
    monkeypatch.chdir(tmp_path)
    text = command("init", cube(tmp_path, 100 * XX), "-o", "job.toml").stdout
    Path("job.toml").write_text(text.replace('name = "stand-in"', replacement))
    assert fepost.run("job.toml", out=None).summary["assessments"]["plane"]["verdict"] == verdict


def test_the_stand_in_lends_nothing_to_limits_of_the_user():
    assert fepost.Material(name="stand-in", axial_limit=100) == fepost.Material(axial_limit=100)


def heated(folder, left, right, unit_stress=1.0):
    """Write a bar whose stress rises from 0 at its left end, with a temperature at each end."""
    mesh = box("hexahedron20", (2, 1, 1))
    x = mesh.points[:, 0]
    fields = {
        "stress": uniaxial(unit_stress * x),
        "temperature": (left + (right - left) * x)[:, None],
    }
    return save_model(folder / "heated.h5", mesh, fields)


@pytest.mark.parametrize(
    ("left", "right", "utilisation", "status"),
    [
        (400, 400, 0.57, "passed"),  # the factor is 1 - 0.0014 x 300 = 0.58
        (400, 400, 0.59, "failed"),
        (400, 20, 0.9, "passed"),  # hot only where the stress is low
        (0, -60, 0.99, "passed"),
        (293.15, 293.15, 0.99, "passed"),  # room temperature in kelvin
        (293.15, 673.15, 0.57, "passed"),
        (293.15, 673.15, 0.59, "failed"),
        (20, 650, 0.2, "failed"),  # creep
    ],
)
def test_the_temperature_against_the_margin(tmp_path, left, right, utilisation, status):
    record = run(heated(tmp_path, left, right), LIMITS, {"amplitude": 230 * utilisation})
    assert check(record, "temperature")["status"] == status


@pytest.mark.parametrize(("fahrenheit", "status"), [(212, "passed"), (400, "failed")])
def test_a_model_in_inches_is_in_fahrenheit(tmp_path, fahrenheit, status):
    file = heated(tmp_path, 70, fahrenheit, unit_stress=145.04)
    record = run(file, LIMITS, {"amplitude": 220}, model={"units": "in-psi"})
    assert check(record, "temperature")["status"] == status


def test_aluminium_softens_earlier(tmp_path):
    file = heated(tmp_path, 20, 100)  # the factor is 1 - 0.0012 x 50 = 0.94
    record = run(file, "7075-T6", {"amplitude": 0.95 * 159}, criterion="von-mises")
    assert failed(record) == {"temperature"}


def test_without_a_temperature(tmp_path):
    record = run(cube(tmp_path, XX), LIMITS, {"amplitude": 100})
    assert check(record, "temperature")["status"] == "not-checked"


@pytest.mark.parametrize(("region", "status"), [("LEFT", "passed"), ("RIGHT", "failed")])
def test_the_metal_of_a_hot_region(tmp_path, region, status):
    """At 250 degrees steel keeps 79 % of its strength, and aluminium creeps."""
    file = two_halves(tmp_path, STEEL, ALUMINIUM, temperature=250.0)
    record = run(file, LIMITS, {"amplitude": 100}, region=region)
    assert check(record, "temperature")["status"] == status
