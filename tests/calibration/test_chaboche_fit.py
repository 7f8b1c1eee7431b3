"""The fit of Chaboche's model recovers known constants from noisy loops and histories."""

from itertools import pairwise

import numpy as np
import pytest

from fepost import InputError
from noisy_records import (
    YOUNG,
    Specimen,
    assert_recovered,
    assert_within_errors,
    euler_stress,
    fit,
    noisy,
)

BACKSTRESSES = [(120_000, 1200), (25_000, 180), (3000, 0)]


def loop(amplitude, start=0, rows=200, plastic=0.0, kinematic=BACKSTRESSES):
    """Return a stabilised loop that begins at the row `start`, with `rows` rows a branch."""
    specimen = Specimen(250, kinematic, plastic=plastic)
    branches = [specimen.branch(rows, amplitude * (-1) ** n) for n in range(30)]
    return np.roll(np.vstack(branches[-2:]), -start, axis=0)


def test_stabilised_loops_that_start_anywhere():
    loops = [noisy(loop(0.01, 77)), noisy(loop(0.005, 197), 1), noisy(loop(0.015, 330), 2)]
    summary = fit("chaboche", loops=loops)
    truth = {"yield_stress": 250, "c1": 120e3, "gamma1": 1200, "c2": 25e3, "gamma2": 180, "c3": 3e3}
    assert_recovered(summary, 0.1, **truth)
    assert_recovered(summary, 0.01, young=YOUNG)
    assert_within_errors(summary, young=YOUNG, **truth)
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
    stress = euler_stress(strain, 300, [(40_000, 500, 90)])
    keys = {"backstresses": 1, "linear": False, "thresholds": True}
    summary = fit("chaboche", histories=noisy(np.c_[strain, stress]), **keys)
    assert_recovered(summary, 0.05, yield_stress=300, c1=40_000, gamma1=500, threshold1=90)


def test_constants_that_the_data_do_not_determine_get_warnings():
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
