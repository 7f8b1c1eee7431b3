"""Fits recover known constants from noisy data, which are made here without the product's model."""

import json
import subprocess
import sys
from itertools import pairwise

import numpy as np
import pytest
from scipy.stats import linregress

from commands import assert_refused
from commands import fepost as command
from fepost import InputError
from fepost.calibration import calibrate, saving
from fepost.job.files import load_job
from fepost.view.charts import Panel, Series, chart_png
from noisy_records import YOUNG, Specimen, assert_covered, assert_recovered, euler, fit, noisy

BACKSTRESSES = [(120_000, 1200), (25_000, 180), (3000, 0)]


def loop(amplitude, start=0, rows=200, plastic=0.0, kinematic=BACKSTRESSES):
    specimen = Specimen(250, kinematic, plastic=plastic)
    branches = [specimen.branch(rows, amplitude * (-1) ** n) for n in range(30)]
    return np.roll(np.vstack(branches[-2:]), -start, axis=0)


def test_stabilised_loops_that_start_anywhere():
    loops = [noisy(loop(0.01, 77)), noisy(loop(0.005, 197), 1), noisy(loop(0.015, 330), 2)]
    summary = fit("chaboche", loops=loops)
    truth = {"yield_stress": 250, "c1": 120e3, "gamma1": 1200, "c2": 25e3, "gamma2": 180, "c3": 3e3}
    assert_recovered(summary, 0.1, **truth)
    assert_recovered(summary, 0.01, young=YOUNG)
    assert_covered(summary, young=YOUNG, **truth)
    assert summary["warnings"] == []


@pytest.mark.parametrize("q", [-60, 80])
def test_a_history_whose_noise_exceeds_its_steps(q):
    specimen = Specimen(300, [(60_000, 400), (2000, 0)], (q, 12))
    rows = np.vstack([[0, 0], *(specimen.branch(500, 0.008 * (-1) ** n) for n in range(12))])
    history = noisy(rows, strain=4e-5)
    assert np.sum(np.diff(np.sign(np.diff(history["values"]["strain"]))) != 0) > 1000
    summary = fit("chaboche", {"young": YOUNG}, histories=history, backstresses=2, voce=1)
    assert_recovered(summary, 0.05, yield_stress=300, c1=60e3, gamma1=400, q1=q, b1=12)
    assert summary["warnings"] == []


def test_an_asymmetric_loop_with_a_fixed_constant():
    data = noisy(loop(0.01, 50, plastic=-0.008))
    keys = {"loops": data, "initial_plastic_strain": True, "fixed": {"C3": 3000}}
    summary = fit("chaboche", {"young": YOUNG}, **keys)
    assert_recovered(summary, 0.05, initial_plastic_strain=-0.008, yield_stress=250)
    assert summary["constants"]["c3"] == {"value": 3000, "standard_error": None, "status": "given"}


def test_a_threshold():
    strain = np.concatenate(
        [np.linspace(*ends, 150) for ends in pairwise([0, 0.008, -0.008, 0.008])]
    )
    stress = euler(strain, YOUNG, 300, [(40_000, 500, 90)])
    keys = {"backstresses": 1, "linear": False, "thresholds": True}
    summary = fit("chaboche", histories=noisy(np.c_[strain, stress]), **keys)
    assert_recovered(summary, 0.05, yield_stress=300, c1=40_000, gamma1=500, threshold1=90)


def test_what_the_data_cannot_tell_is_said():
    data = noisy(loop(0.01, rows=60, kinematic=[(60_000, 400)]))
    summary = fit("chaboche", {"young": YOUNG}, loops=data, voce=1, linear=False, backstresses=2)
    assert "do not determine Voce terms" in summary["warnings"][0]
    assert "The data do not determine" in summary["warnings"][-1]
    assert summary["material"]["chaboche"]["isotropic"] == []


def test_strain_in_per_cent():
    rows = loop(0.01, kinematic=[(60_000, 400)]) * [100, 1]
    keys = {"backstresses": 1, "linear": False}
    for material in ({}, {"young": YOUNG}):
        with pytest.raises(InputError, match=r"elastic slope is about (1\.9|2).*e\+03.*units"):
            fit("chaboche", material, loops=noisy(rows), **keys)
    values = {"Strain [%]": rows[:, 0], "Stress [ksi]": rows[:, 1] / 6.894757}
    for loops in ({"values": values}, noisy(rows) | {"units": {"strain": "%"}}):
        assert_recovered(fit("chaboche", loops=loops, **keys), 0.02, young=YOUNG, gamma1=400)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "needs loops"),
        ({"loops": noisy(loop(0.01)[:5])}, "needs 10 rows"),
        ({"loops": noisy(loop(0.01, rows=9))}, "too few for 7 constants"),
        ({"loops": noisy(loop(0.01)[:200])}, "not a whole loop"),
        ({"loops": noisy(loop(0.001), strain=1e-6)}, "no plastic strain"),
        ({"loops": noisy(loop(0.01) * [1, -1])}, "same sign"),
        ({"loops": noisy(loop(0.01) * [1, 1e6])}, "too high for MPa"),
        ({"histories": noisy(loop(0.01))}, "not in the virgin state"),
        ({"loops": noisy(loop(0.01)), "fixed": {"gama1": 5}}, "Did you mean 'gamma1'"),
        ({"loops": noisy(loop(0.01)), "voce": 1, "fixed": {"q1": 5}}, "fix each b"),
        ({"loops": {"values": {"strain": [1], "force": [1]}}}, "no column is named stress"),
        ({"loops": {"values": {"strain": [1], "stress [kN]": [1]}}}, "'kN' is no unit"),
    ],
)
def test_bad_loops(keys, message):
    with pytest.raises(InputError, match=message):
        fit("chaboche", **keys)


def life_tests(count=60, scatter=0.1):
    reversals = np.geomspace(200, 2e6, count)
    stress, plastic = 1200 * reversals**-0.09, 0.5 * reversals**-0.6
    cycles = reversals / 2 * 10 ** np.random.default_rng(0).normal(0, scatter, count)
    return {
        "cycles": cycles,
        "strain amplitude": stress / YOUNG + plastic,
        "stress amplitude": stress,
    }


def life_fit(values, **keys):
    return fit("strain-life", {"young": YOUNG}, data={"values": values}, **keys)


def test_strain_life():
    tests = life_tests()
    summary = life_fit(tests)
    assert_recovered(summary, 0.05, strength=1200, b=-0.09, c=-0.6)
    assert_covered(summary, strength=1200, b=-0.09, ductility=0.5, c=-0.6)
    assert summary["scatter"]["total"] == pytest.approx(0.1, rel=0.25)
    line = linregress(np.log10(tests["stress amplitude"]), np.log10(tests["cycles"]))
    assert summary["constants"]["b"]["value"] == pytest.approx(1 / line.slope)
    assert summary["constants"]["b"]["standard_error"] == pytest.approx(line.stderr / line.slope**2)
    plastic = tests["strain amplitude"] - tests["stress amplitude"] / YOUNG
    assert summary["negligible_plastic_rows"] == (np.flatnonzero(plastic < 5e-4) + 1).tolist()
    assert "left out of the plastic line" in summary["warnings"][0]


def test_other_columns_and_run_outs():
    tests = life_tests(10, 0)
    plastic = tests["strain amplitude"] - tests["stress amplitude"] / YOUNG
    tests |= {"2Nf": 2 * tests.pop("cycles"), "Plastic strain amplitude [%]": 100 * plastic}
    tests["2Nf"][-1], tests["Run-out"] = 1e6, [""] * 9 + ["yes"]
    truth = {"young": YOUNG, "strength": 1200, "b": -0.09, "ductility": 0.5, "c": -0.6}
    assert_recovered(fit("strain-life", data={"values": tests}), 1e-9, **truth)
    del tests["stress amplitude"]
    assert_recovered(life_fit(tests), 1e-9, **truth)
    tests["2Nf"][-1], tests["state"] = 1e7, tests.pop("Run-out")
    assert "looks like a run-out" in " ".join(life_fit(tests)["warnings"])


@pytest.mark.parametrize(
    ("column", "change", "message"),
    [
        ("strain amplitude", lambda v: 100 * v, "row 1, column 2.*per cent"),
        ("strain amplitude", lambda v: v / 100, "Check the units"),
        ("stress amplitude", lambda v: np.r_[np.nan, v[1:]], "row 1: a test needs two"),
        ("cycles", lambda v: v[::-1], "does not fall"),
        ("cycles", lambda v: -v, "too short"),
        ("runout", lambda v: ["maybe"] * 8, "yes or no"),
        ("runout", lambda v: [0, 0] + [1] * 6, "needs 3 broken specimens, and has 2"),
    ],
)
def test_bad_life_tests(column, change, message):
    tests = life_tests(8)
    with pytest.raises(InputError, match=message):
        life_fit(tests | {column: change(tests.get(column))})


@pytest.fixture
def fit_file(tmp_path):
    np.savetxt(tmp_path / "loop.txt", loop(0.01, rows=30, kinematic=[(60_000, 400)]))
    (tmp_path / "steel.toml").write_text(
        '[material]\nname = "42CrMo4"\n[fit]\nkind = "Chaboche"\nbackstresses = 1\nlinear = false\n'
        'loops = { file = "loop.txt", columns = { strain = 1, stress = 2 } }\n'
    )
    return tmp_path / "steel.toml"


def test_a_job_takes_the_written_material(fit_file):
    done, out = command("calibrate", fit_file, "--json"), fit_file.parent / "steel-fit"
    assert json.loads(done.stdout) == json.loads((out / "fit.json").read_text())
    assert (out / "fit.png").read_bytes().startswith(b"\x89PNG")
    job = {"model": {"file": "m.frd"}, "assess": [{"criterion": "findley"}]}
    material = load_job(job | {"material": {"file": out / "material.toml"}}, None).job.material
    assert material == calibrate(fit_file).material
    assert material.axial_limit == 398
    assert "gamma1" in command("calibrate", fit_file, "--no-report").stdout
    assert sorted(path.name for path in out.iterdir()) == ["fit.json", "material.toml"]


def test_nobody_loses_a_file(fit_file, tmp_path):
    calibrate(fit_file, tmp_path, report=False)
    edited = (tmp_path / "material.toml").read_text().replace("398", "390")
    for name, text in (("material.toml", edited), ("fit.json", "[]"), ("fit.png", "mine")):
        (tmp_path / name).write_text(text)
    assert len(calibrate(fit_file, tmp_path, report=False).summary["warnings"]) == 3
    assert (tmp_path / "material.1.bak.toml").read_text() == edited
    fit_file.write_text(fit_file.read_text().replace('name = "42CrMo4"', 'file = "material.toml"'))
    assert_refused(command("calibrate", fit_file, "--out", tmp_path), "would overwrite an input")


def test_the_numbers_outlive_the_picture(fit_file, tmp_path, monkeypatch):
    monkeypatch.setattr(saving, "chart_png", None)
    calibrate(fit_file, tmp_path)
    assert "fit.png is not" in json.loads((tmp_path / "fit.json").read_text())["warnings"][0]


def test_bad_fit_files(fit_file):
    for text, words in (
        ("", "fit: is missing"),
        ("[fit]", "kind: is missing"),
        ('[fit]\nkind = "strain_lfe"', "Did you mean 'strain-life'"),
        ('[fit]\nkind = "strain-life"\ndata = "none.csv"', "no such file"),
    ):
        fit_file.write_text(text)
        assert_refused(command("calibrate", fit_file), "steel.toml", words)


def test_charts_take_text_as_it_is():
    text = r"_$\nonsense{$"
    panel = Panel(text, text, [Series([1, 2], [0, np.nan], text)], text, log_x=True)
    assert chart_png(text, [panel], [text]).startswith(b"\x89PNG")


def test_the_command_line_starts_light():
    code = "import sys, fepost.cli; assert not {'scipy', 'numba', 'vtk'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
