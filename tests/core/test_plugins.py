"""Criteria that users write as plug-ins, and the checks on the arguments of `evaluate`."""

import json
import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import fepost
import plain_scan
from commands import fepost_process
from meshes import box, save_model, uniaxial
from plain_criteria import spiral
from stresses import STEEL, random_paths

EXAMPLE = Path(__file__).parents[2] / "examples/mcdiarmid"


@pytest.mark.slow
def test_the_example_installs_and_runs(tmp_path):
    install = [sys.executable, "-m", "pip", "install", "--no-index", "--no-build-isolation"]
    subprocess.run([*install, "--quiet", "--target", tmp_path / "site", EXAMPLE], check=True)
    mesh = box("tetra", 1)
    file = save_model(tmp_path / "cube.h5", mesh, uniaxial(np.full(8, 200.0)))
    options = ["-m", "42CrMo4", "-c", "mcdiarmid", "--option", "weight=0.6"]
    options += ["--no-report", "--json"]
    result = fepost_process(
        "assess", file, *options, "-o", tmp_path, PYTHONPATH=str(tmp_path / "site")
    )
    assert result.returncode == 0, result.stderr
    worst = json.loads(result.stdout)["assessments"]["mcdiarmid"]
    assert worst["equivalent"] == pytest.approx(100 + 0.6 * 260 / 1025 * 100)
    assert abs(worst["normal"][0]) == pytest.approx(math.sqrt(0.5))


def _against_shear(shear_amplitude, normal_max):
    return normal_max - 0.5 * shear_amplitude


def _with_shear_mean(shear_amplitude, shear_mean, hydrostatic_max):
    return shear_amplitude + 0.3 * shear_mean + 0.1 * hydrostatic_max


def _weaker_of_two(shear_amplitude, normal_max):
    return min(2 * shear_amplitude, normal_max + 100)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["proportional", "smooth"])
@pytest.mark.parametrize("formula", [_against_shear, _with_shear_mean])
def test_the_plane_search_finds_the_maximum_of_any_formula(formula, kind):
    stress = random_paths(kind, 6, seed=3, steps=24)
    result = fepost.evaluate(fepost.Criterion(formula, 100), stress, STEEL)
    for history, equivalent in zip(stress, result.equivalent, strict=True):
        on_planes = plain_scan.quantities(history, spiral(100_000))
        if formula is _against_shear:
            scanned = formula(on_planes["ca"], on_planes["max"])
        else:
            hydrostatic_max = history[:, :3].mean(axis=1).max()
            scanned = formula(on_planes["ca"], on_planes["cm"], hydrostatic_max)
        assert equivalent == pytest.approx(scanned.max(), rel=3e-3)


def test_a_formula_that_is_not_a_power_of_the_load():
    stress = uniaxial([100, -100])[None]
    result = fepost.evaluate(fepost.Criterion(_weaker_of_two, 500), stress, STEEL)
    # At the limit, on Mohr's circle: amplitude sin = amplitude (1 + cos) / 2 + 100 = 500.
    amplitude = 100 * result.safety_factor[0]
    assert (500 / amplitude) ** 2 + (800 / amplitude - 1) ** 2 == pytest.approx(1, abs=1e-3)


def _undefined_in_compression(normal_mean):
    return math.sqrt(normal_mean)


def test_a_formula_that_is_undefined_on_some_plane_gives_no_result():
    result = fepost.evaluate(
        fepost.Criterion(_undefined_in_compression, 1), [[[9, -9, 0, 0, 0, 0]]], STEEL
    )
    assert np.isnan([result.utilisation, result.safety_factor]).all()
    assert "formula undefined" in result.warnings[0]


@pytest.mark.parametrize(
    ("criterion", "cause"),
    [
        (fepost.Criterion(lambda shear_amplitud: 1, 1), "Did you mean 'shear_amplitude'"),
        (fepost.Criterion(lambda k: k, 1, {"k": 2}), "names no quantity"),
        (fepost.Criterion(lambda normal_max, k: k, 1, {"k": None}), "'k' is None"),
        (fepost.Criterion(lambda normal_max: Path(normal_max), 1), "numba cannot compile"),
        (fepost.Criterion(lambda normal_max: normal_max, 0), "limit is 0"),
        (fepost.Criterion(lambda normal_max: normal_max, 1, planes="largest"), "largest-shear"),
        (lambda material: 3, "not a fepost.Criterion"),
    ],
)
def test_mistakes_in_a_plugin(criterion, cause):
    with pytest.raises(fepost.InputError, match=cause):
        fepost.evaluate(criterion, random_paths("smooth", 1), STEEL)


@pytest.mark.parametrize(
    ("stress", "keys", "cause"),
    [
        (np.zeros((4, 6)), {}, r"shape \(points, steps, 6\), not \(4, 6\)"),
        (np.zeros((4, 0, 6)), {}, "shape"),
        ([[["a"] * 6]], {}, "real numbers"),
        (np.zeros((1, 2, 6), complex), {}, "complex"),
        (np.zeros((4, 2, 6)), {"static": np.zeros((3, 6))}, "static must have"),
        (np.zeros((4, 2, 6)), {"cap": True}, "unknown key 'cap'"),
    ],
)
def test_mistakes_in_a_call(stress, keys, cause):
    with pytest.raises(fepost.InputError, match=cause):
        fepost.evaluate("findley", stress, STEEL, **keys)


def test_any_array_is_accepted_and_left_unchanged():
    stress = random_paths("smooth", 5).round()
    read_only = np.asfortranarray(stress, dtype=np.float32)
    read_only.flags.writeable = False
    before = stress.copy()
    expected = fepost.evaluate("findley", stress, STEEL).utilisation
    np.testing.assert_array_equal(stress, before)
    for variant in (read_only, stress.astype(int), stress.tolist()):
        utilisation = fepost.evaluate("findley", variant, STEEL).utilisation
        np.testing.assert_array_equal(utilisation, expected)
    assert fepost.evaluate("findley", stress[:0], STEEL).normal.shape == (0, 3)
