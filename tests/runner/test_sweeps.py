"""Sweeps, strengths and the search for roots."""

import csv
import json
import math

import numpy as np
import pytest

import fepost
from commands import fepost as command
from fepost.pipeline.roots import RootSearch, Trial
from fepost.view.sweep_diagram import diagram
from meshes import box, job, saved, uniaxial
from plain_plasticity import LIFE

PLAIN = {"specimen": {"shape": "plain-bar"}, "material": {"name": "42CrMo4-QT"}}
GOODMAN = {"criterion": "normal-stress", "mean_correction": "goodman"}


def test_a_haigh_diagram_is_goodmans_line():
    results = fepost.run(PLAIN | {"assess": GOODMAN, "sweep": {"load": {"ratio": [-1, 0, 0.5]}}})
    for row in results.table:
        assert row["strength"] / 390 + row["mean_at_strength"] / 875 == pytest.approx(1, rel=1e-4)
    assert results.table[1]["strength"] == pytest.approx(results.table[1]["mean_at_strength"])
    assert diagram(results.summary)[0] == "Haigh diagram"


def test_an_s_n_diagram_follows_either_curve():
    material = {
        "name": "42CrMo4-QT",
        "strain_life": LIFE,
        "sn": {"knee_cycles": 1e6, "slope": 8, "slope_after": 20},
    }
    lives, assess = np.array([1e5, 1e8]), [GOODMAN, {"criterion": "manson-coffin"}]
    results = fepost.run(
        PLAIN | {"material": material, "assess": assess, "sweep": {"strength.life": lives}}
    )
    by_stress, by_strain = np.reshape([row["strength"] for row in results.table], (2, 2)).T
    assert by_stress == pytest.approx([390 * 10 ** (1 / 8), 390 * 100 ** (-1 / 20)], rel=1e-4)
    assert by_strain == pytest.approx(1200 * (2 * lives) ** -0.09 + 103_000 * (2 * lives) ** -0.6)
    assert diagram(results.summary)[0] == "S-N diagram"


@pytest.fixture
def cube(tmp_path):
    mesh = box("hexahedron", 1)
    return saved(tmp_path / "cube.h5", mesh, uniaxial(np.ones(8)), uniaxial(np.ones(8), 3))


def test_any_job_sweeps_and_a_failed_case_loses_no_other(cube, tmp_path):
    keys = job(cube, "normal-stress", [{"amplitude": 100}, {"frame": 2, "amplitude": 0}])
    sweep = {
        "load.1.amplitude": [100, 200],
        "assess.name": ["=a"],
        "material.axial_limit": [400, -1],
    }
    results = fepost.run(keys | {"sweep": sweep}, tmp_path / "out")
    assert [row.get("utilisation") for row in results.table] == pytest.approx(
        [0.25, None, 0.5, None]
    )
    assert results.summary["sweep"]["worst_case"] == 3
    assert results.summary["assessments"]["=a"]["verdict"] == "unproven"
    assert "cases 2, 4: no result: material" in " ".join(results.summary["warnings"])
    rows = list(csv.DictReader((tmp_path / "out/sweep.csv").open()))
    assert rows[0]["assessment"] == "'=a" and "axial_limit" in rows[1]["error"]
    assert (tmp_path / "out/sweep.png").stat().st_size > 10_000
    assert fepost.Results.read(tmp_path / "out").table == results.table
    fepost.run(keys, tmp_path / "out", report=False)
    assert not list((tmp_path / "out").glob("sweep*"))


@pytest.mark.parametrize(
    ("sweep", "words"),
    [
        ({"load.amplitdue": [1, 2]}, "every case.*Did you mean 'amplitude'"),
        ({"laod.amplitude": [1]}, "Did you mean 'load'"),
        ({"load.amplitude": 3}, "needs a list"),
        ({"load.3.amplitude": [1]}, "no entry 3"),
        ({"load.amplitude": list(range(200)), "load.phase": list(range(200))}, "40,000 cases"),
        ({}, "should list values"),
    ],
)
def test_bad_sweeps(cube, sweep, words):
    with pytest.raises(fepost.InputError, match=words):
        fepost.run(job(cube) | {"sweep": sweep})


def test_a_sweep_on_the_command_line(tmp_path):
    text = (
        'material = "7075-T6"\n[specimen]\nshape = "plain-bar"\n[[assess]]\ncriterion = "sed-m1"\n'
    )
    (tmp_path / "j.toml").write_text(f"{text}[sweep]\nload.ratio = [-1, 0.1, -inf]\n")
    shown = command("run", tmp_path / "j.toml", "--no-report").stdout
    assert "160.4" in shown and "110.1" in shown
    summary = json.loads((tmp_path / "j-fatigue/summary.json").read_text())
    assert summary["sweep"]["cases"][2]["values"] == {"load.ratio": "-inf"}


@pytest.mark.parametrize("guess", [0.2, 1.0, 5.0])
@pytest.mark.parametrize("height", [0.98, 1.003, 1.3])
def test_every_root_of_a_parabola_is_found(guess, height):
    def attempt(load):
        return Trial(height * load * (2 - load), 2 * height * load)

    half = math.sqrt(max(1 - 1 / height, 0))
    expected = [1 - half, 1 + half] * (height > 1)
    found = RootSearch(attempt).roots(guess)
    assert found == pytest.approx(expected[: len(found)], rel=6e-3)
    assert len(found) >= sum(root < 2 * expected[0] for root in expected)


def test_a_collapse_ends_the_search():
    found = RootSearch(lambda load: Trial(*[load**2 / 4 if load < 1.5 else math.inf] * 2)).roots(
        1.0
    )
    assert found == pytest.approx([1.5], rel=0.01)


def test_no_root_and_several_roots_are_said():
    keys = PLAIN | {"load": {"amplitude": 300, "ratio": 0.1}, "strength": {}}
    keys["specimen"] = {"shape": "plain-bar", "steps": 1}
    summary = fepost.run(keys | {"assess": {"criterion": "sed-m2"}}).summary
    assert summary["assessments"]["sed-m2"]["strength"] is None
    assert any("no root" in text for text in summary["warnings"])
    summary = fepost.run(keys | {"assess": {"criterion": "sed-m2", "work": "chord"}}).summary
    record = summary["assessments"]["sed-m2"]
    assert record["roots"] == pytest.approx([312, 337], rel=0.01)
    assert record["strength"] == record["roots"][0]
    assert any("strength is the lowest" in text for text in summary["warnings"])
    keys["load"]["amplitude"] = 345  # where the criterion holds again
    (row,) = fepost.run(keys | {"assess": {"criterion": "sed-m2", "work": "chord"}}).table
    assert row["utilisation"] < 1 and row["verdict"] == "unsafe"
    assert row["safety_factor"] == pytest.approx(312 / 345, rel=0.01)
