"""`fepost validate`, and the example studies. The slowest rows are left to the command itself."""

import json
import shutil
import tomllib
from functools import partial
from pathlib import Path

import pytest

import fepost
from commands import assert_refused
from commands import fepost as command
from fepost.validation import critical_distance, energy, fracture_plane
from fepost.validation.rows import Row

EXAMPLES = Path(__file__).parents[2] / "examples"


def is_quick(task):
    """Tell whether a task of the energy paper is quick. Only a few cyclic solves are."""
    if not isinstance(task, partial):
        return True
    table, (specimen, ratio, _, _, tolerance, _) = task.args
    is_cyclic = table["criterion"] != "sed-m1"
    return not is_cyclic or (tolerance and (specimen, ratio) in [("plain", -1), ("plain", 0)])


@pytest.mark.slow
@pytest.mark.parametrize(
    "paper",
    [critical_distance, energy, fracture_plane],
    ids=lambda module: module.__name__.rpartition(".")[2],
)
def test_no_row_misses(paper):
    tasks = filter(is_quick, paper.tasks()) if paper is energy else paper.tasks()
    rows = [row for task in tasks for row in task()]
    assert [row for row in rows if row.status == "missed"] == []
    assert sum(row.status == "reproduced" for row in rows) > 15


@pytest.mark.slow
def test_the_command():
    result = command("validate", "localization", "--json", "--threads", 1)
    summary = json.loads(result.stdout)
    assert result.returncode == summary["missed"] == 0 and summary["reproduced"] > 40
    rows = summary["papers"]["localization"]["rows"]
    assert all(row["reason"] for row in rows if row["status"] == "shown")
    assert_refused(command("validate", "enrgy"), "Did you mean 'energy'")


@pytest.mark.parametrize("ours", [101.1, None, float("nan")])
def test_a_miss_fails_the_command(monkeypatch, ours):
    rows = [
        Row("Table", "near", 100.9, printed=100, tolerance=1),
        Row("Table", "far", ours, printed=100, tolerance=1),
    ]
    monkeypatch.setattr(fracture_plane, "tasks", lambda: [lambda: rows])
    result = command("validate", "fracture-plane")
    assert result.returncode == 1 and "missed" in result.stdout and "reproduced" in result.stdout


def example_strengths(job):
    return [row["strength"] for row in fepost.run(EXAMPLES / job).table]


@pytest.mark.slow
def test_the_energy_example():
    strengths = example_strengths("energy/notches.toml")
    assert strengths == pytest.approx([88.8, 86.9, 146, 159], rel=0.015)


@pytest.mark.slow
def test_the_localization_example():
    records = fepost.run(EXAMPLES / "localization/rules.toml").summary["assessments"]
    solved = records.pop("solve")["equivalent"]
    by_rules = [record["equivalent"] for record in records.values()]
    assert by_rules == pytest.approx([solved] * 3, rel=0.08)


@pytest.mark.slow
def test_the_affected_depth_example():
    job = tomllib.loads((EXAMPLES / "affected_depth/kitagawa.toml").read_text())
    job |= {"assess": job["assess"][0], "sweep": {"specimen.sqrt_area": [0.02, 0.17, 0.4]}}
    rows = fepost.run(job).table
    assert [row["strength"] for row in rows] == pytest.approx([236, 181.8, 150], rel=0.02)
    assert rows[0]["kt_axial"] == pytest.approx(2.047, rel=0.005)


def test_the_fracture_plane_example():
    strengths = example_strengths("fracture_plane/phase.toml")
    assert strengths[:3] == pytest.approx([245.3] * 3, rel=0.05)


@pytest.mark.slow
def test_the_critical_distance_example(tmp_path):
    folder = shutil.copytree(EXAMPLES / "critical_distance", tmp_path / "study")
    assert command("calibrate", folder / "iron.toml", "--no-report").returncode == 0
    rows = fepost.run(folder / "combined.toml").table
    assert [rows[0]["strength"], rows[-1]["strength"]] == pytest.approx([74.8, 82.3], rel=0.035)
