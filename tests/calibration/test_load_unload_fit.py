"""The load-unload fit recovers known constants from tests as they are really run."""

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
from strength_fits import constant_values

OFFSET = 0.3 * 400 / YOUNG  # the default, at which a test reverses
LEVELS = 1, 2, 4, 6, 9, 13, 18, 24, 30  # plastic strains, in mm/m
# Each law is its backstresses (c, gamma) and its Voce term (q, b).
SOFTENING = [(24_000, 400), (1500, 0), (18_000, 150)], (-120, 150)
HARDENING = [(20_000, 400), (1000, 0)], (150, 60)
# The constants that a fit should find for those laws.
TENSILE = {"young": YOUNG, "yield_stress": 400, "c1": 24e3, "gamma1": 400, "c2": 1500}
DIRECT = TENSILE | {"c3": 18e3, "gamma3": 150, "q1": -120, "b1": 150}
WITH_THRESHOLD = DIRECT | {"c3": 6000, "q1": -40}  # with a threshold of 80 MPa
MIRRORED = {"young": YOUNG, "yield_stress": 400, "c1": 1000, "c2": 20e3, "gamma2": 400}
MIRRORED |= {"q1": 50, "b1": 400, "q2": 150, "b2": 60, "q3": -50, "b3": 400}


def load_unload_record(kinematic, voce, reverse_strain=OFFSET, levels=LEVELS):
    """Return a test that unloads at each level, until the plastic strain has gone back so far."""
    specimen = Specimen(400, kinematic, voce)
    rows = [[0, 0]]
    for level in levels:
        rows.append(specimen.branch(300, plastic=level * 1e-3))
        rows.append(specimen.branch(200, plastic=level * 1e-3 - reverse_strain))
    return np.vstack(rows)


def nearly_exact(rows):
    return noisy(rows, strain=1e-7, stress=0.03)


def assert_pair_cancels(summary):
    """Check that the last backstress and the last Voce term cancel in tension."""
    law = summary["material"]["chaboche"]
    backstress = law["kinematic"][-1]
    voce = law["isotropic"][-1]
    assert (backstress["c"], backstress["gamma"]) == pytest.approx(
        (-voce["b"] * voce["q"], voce["b"])
    )
    assert backstress["threshold"] == voce["threshold"] == summary["threshold"]


@pytest.mark.slow
@pytest.mark.parametrize(("reverse_strain", "offset"), [(OFFSET, OFFSET), (2e-4, OFFSET / 4)])
@pytest.mark.parametrize(
    ("law", "procedure", "truth"),
    [(SOFTENING, "direct", DIRECT), (HARDENING, "mirrored", MIRRORED)],
    ids=["direct", "mirrored"],
)
def test_recovery_with_the_defaults(law, procedure, truth, reverse_strain, offset):
    summary = fit("load-unload", data=noisy(load_unload_record(*law, reverse_strain)))
    assert (summary["procedure"], summary["warnings"]) == (procedure, [])
    assert summary["offset"] == pytest.approx(offset, rel=0.1)
    assert_recovered(summary, 0.01, young=YOUNG, yield_stress=400)
    assert_recovered(summary, 0.05, **truth)
    assert_within_errors(summary, **truth)
    assert_pair_cancels(summary)


def test_a_shrinking_domain_that_seems_to_grow_at_the_offset():
    data = noisy(load_unload_record([(150_000, 800), (1500, 0), (1200, 60)], (-20, 60)))
    summary = fit("load-unload", {"young": YOUNG}, data=data)
    assert summary["procedure"] == "direct"
    assert_recovered(summary, 0.05, yield_stress=400, c1=150e3, gamma1=800, q1=-20, b1=60)
    assert summary["constants"]["young"]["status"] == "given"


@pytest.mark.slow
def test_the_sequential_values_are_those_without_refinement():
    keys = {"data": noisy(load_unload_record(*SOFTENING, 2e-4)), "offset": 1e-4}
    refined = fit("load-unload", **keys)
    unrefined = fit("load-unload", refine=False, **keys)
    assert refined["sequential"] == constant_values(unrefined)
    assert "the fit is poor" in unrefined["warnings"][-1]
    assert refined == fit("load-unload", **keys)


def test_the_sequential_procedure_is_exact_without_offset_and_reverse_flow():
    keys = {"offset": 5e-6, "refine": False}
    summary = fit("load-unload", data=nearly_exact(load_unload_record(*HARDENING, 1e-5)), **keys)
    assert (summary["procedure"], summary["warnings"]) == ("mirrored", [])
    assert_recovered(summary, 0.1, c1=1000, c2=20e3, gamma2=400, q2=150, b2=60, q3=-50, b3=400)
    keys["data"] = nearly_exact(load_unload_record(*SOFTENING, 1e-5))
    summary = fit("load-unload", **keys)
    assert (summary["procedure"], len(summary["levels"]), summary["warnings"]) == ("direct", 9, [])
    assert_recovered(summary, 0.05, **DIRECT)
    assert_pair_cancels(summary)


def test_the_default_offset_on_a_perfectly_sharp_yield():
    """With linear hardening H, the offset line is met at yield + H x offset."""
    data = nearly_exact(load_unload_record([(5000, 0)], (0, 1), 8e-4))
    summary = fit("load-unload", data=data, reference_stress=400, refine=False)
    assert summary["offset"] == pytest.approx(OFFSET, rel=0.01)
    assert_recovered(summary, 0.002, yield_stress=400 + 5000 * OFFSET)
    radii = [level["radius"] for level in summary["levels"]]
    assert radii == pytest.approx([400 + 5000 * OFFSET / 2] * 9, rel=0.002)


def stress_with_threshold(strains):
    kinematic = [(24e3, 400, 0), (1500, 0, 0), (6e3, 150, 80)]
    return euler_stress(strains, 400, kinematic, (-40, 150, 80))


@pytest.fixture(scope="module")
def threshold_record():
    peaks = np.array(LEVELS) * 1e-3 + 0.0024
    radii = np.interp(LEVELS, [0, 13, 30], [400, 320, 285])
    tips = np.c_[peaks, peaks - 2 * radii / YOUNG - OFFSET]
    strain = np.concatenate([np.linspace(*ends, 250) for ends in pairwise([0, *tips.flat])])
    return noisy(np.c_[strain, stress_with_threshold(strain)])


@pytest.fixture(scope="module")
def mean_stresses():
    amplitudes = [0.0018, 0.0022, 0.0026, 0.003]
    means = [stress_with_threshold([2 * each, 0] * 30)[-2:].mean() for each in amplitudes]
    tests = {"values": {"strain amplitude": amplitudes, "mean stress": means}}
    return {"mean_stresses": tests, "cycles": 30}


@pytest.mark.slow
def test_a_given_threshold_is_part_of_the_refined_law(threshold_record):
    summary = fit("load-unload", data=threshold_record, threshold=80)
    assert (summary["threshold"], summary["warnings"]) == (80, [])
    assert_recovered(summary, 0.05, **WITH_THRESHOLD)
    assert_pair_cancels(summary)
    with pytest.raises(InputError, match="must be below"):
        fit("load-unload", data=threshold_record, threshold=200)


@pytest.mark.slow
def test_a_threshold_from_mean_stresses(threshold_record, mean_stresses):
    summary = fit("load-unload", data=threshold_record, **mean_stresses)
    assert_recovered(summary, 0.05, threshold3=80, c3=6000, **TENSILE)
    # The threshold's error goes in full into the smaller q1, and so into the pair's rate.
    saturation = summary["threshold"] - summary["constants"]["q1"]["value"]
    assert saturation == pytest.approx(120, rel=0.05)
    assert_within_errors(summary, threshold3=80, **WITH_THRESHOLD)
    assert_pair_cancels(summary)


def test_in_the_sequential_procedure_a_threshold_keeps_rate_and_saturation(mean_stresses):
    keys = {
        "data": nearly_exact(load_unload_record(*SOFTENING, 1e-5)),
        "offset": 5e-6,
        "refine": False,
    }
    assert_recovered(fit("load-unload", threshold=80, **keys), 0.1, q1=-40, c3=6000, threshold3=80)
    assert fit("load-unload", **mean_stresses, **keys)["threshold"] == pytest.approx(80, rel=0.05)
    with pytest.raises(InputError, match="must be below"):
        fit("load-unload", threshold=130, **keys)


def test_too_few_unloadings():
    with pytest.raises(InputError, match="2 unloadings reach"):
        fit("load-unload", data=noisy(load_unload_record(*SOFTENING, levels=(2, 9))))
    for reverse_strain, keys in ((1e-5, {}), (2e-4, {"refine": False}), (2e-4, {"offset": OFFSET})):
        with pytest.raises(InputError, match=r"[01] unloadings.*smaller `offset`"):
            fit("load-unload", data=noisy(load_unload_record(*SOFTENING, reverse_strain)), **keys)
