"""Loads and strengths that a criterion allows, but that the part would not carry."""

import numpy as np
import pytest

import fepost
from fepost.calibration.limits import drop_stale_constants
from fepost.loads.peak_stress import peak_stress
from fepost.loads.stress_history import StressHistory

STEEL = {"name": "42CrMo4-QT", "torsion_limit": 240, "sn": {"knee_cycles": 1e6, "slope": 8}}
PLAIN_BAR = {"shape": "plain-bar"}
THIN_NECK = {"shape": "u-notched-bar", "diameter": 20, "depth": 9.5, "root_radius": 1}


def assess_specimen(specimen, load, assess, **tables):
    """Return the record of one assessment, and the warnings as one text."""
    job = {"specimen": specimen, "material": STEEL, "load": load, "assess": {"name": "a", **assess}}
    summary = fepost.run(job | tables).summary
    return summary["assessments"]["a"], " ".join(summary["warnings"])


def test_round_off_never_loses_the_peak_of_a_proportional_cycle():
    for tensor in np.random.default_rng(0).uniform(0, 100, (200, 1)) * np.eye(6)[0]:
        history = StressHistory(np.array([[17 * tensor, 0.1 * tensor, 0 * tensor]]), harmonic=True)
        assert peak_stress(history) == pytest.approx(17.1 * tensor[0])


@pytest.mark.parametrize(("ratio", "is_above"), [(0, False), (0.8, True)])
def test_a_strength_above_the_ultimate(ratio, is_above):
    load = {"amplitude": 10, "ratio": ratio}
    _, warnings = assess_specimen(PLAIN_BAR, load, {"criterion": "sed-m1"})
    assert ("ultimate" in warnings) == is_above


def test_a_strength_at_a_life_too_short_for_the_curve():
    _, warnings = assess_specimen(
        PLAIN_BAR, {"amplitude": 10}, {"criterion": "crossland"}, strength={"life": 99}
    )
    assert "comes with yielding" in warnings


@pytest.mark.parametrize(("amplitude", "verdict"), [(100, "safe"), (2000, "unproven")])
def test_a_depth_near_the_axis_of_a_twisted_bar(amplitude, verdict):
    keys = {"criterion": "crossland", "average": {"method": "depth", "depth": 0.49}}
    record, warnings = assess_specimen(THIN_NECK, {"case": "torsion", "amplitude": amplitude}, keys)
    assert record["verdict"] == verdict
    assert "a quarter of the" in warnings


def test_an_hourglass_is_nearly_a_plain_bar():
    hourglass = {"shape": "u-notched-bar", "diameter": 12, "depth": 3, "root_radius": 40}
    keys = {"criterion": "sed-m1", "average": "circle"}
    plain, _ = assess_specimen(PLAIN_BAR, {"amplitude": 100}, keys)
    notched, _ = assess_specimen(hourglass, {"amplitude": 100}, keys)
    assert notched["strength"] == pytest.approx(plain["strength"] / 1.02, rel=0.02)


def test_herbland_loads_to_the_peak_of_all_loads():
    bar = THIN_NECK | {"depth": 3}
    keys = {"criterion": "crossland", "plasticity": "herbland"}
    one_load, _ = assess_specimen(bar, {"amplitude": 140, "mean": 200}, keys)
    two_loads, _ = assess_specimen(bar, [{"amplitude": 140}, {"mean": 200}], keys)
    assert two_loads["utilisation"] == pytest.approx(one_load["utilisation"], rel=1e-3)


def test_a_new_limit_takes_the_energy_constants_away():
    keys, warnings = drop_stale_constants(fepost.Material(name="42CrMo4-QT"), {"axial_limit": 249})
    assert keys["sed"] is None
    assert "sed" in warnings[0]
