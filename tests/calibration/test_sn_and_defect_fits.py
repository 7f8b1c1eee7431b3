"""Fits of S-N curves and of defect sizes."""

import numpy as np
import pytest
from scipy import stats

import fepost
from strength_fits import constant_values

IRON = {"ultimate": 458, "yield_strength": 363}


def fit(kind, values=None, material=None, **keys):
    """Run a fit, and return the values of its constants, its material and its summary."""
    if values:
        keys["data"] = {"values": values}
    result = fepost.calibrate({"material": material or {}, "fit": {"kind": kind, **keys}})
    return constant_values(result.summary), result.material, result.summary


def sn_tests(k1, k2, k3, amplitudes, count, stop=np.inf):
    """Return `count` tests at each amplitude, of specimens whose strength scatters by 5 %.

    A test that reaches `stop` cycles is a run-out.
    """
    amplitude = np.repeat(amplitudes, count)
    factor = np.random.default_rng(3).lognormal(0, 0.05, len(amplitude))
    cycles = (k2 / np.maximum(amplitude / factor - k1, 1e-9)) ** (1 / k3)
    flags = np.where(cycles > stop, "yes", "no")
    return {"amplitude": amplitude, "cycles": np.minimum(cycles, stop), "runout": flags}


def test_basquin_is_the_regression_of_life_on_stress():
    tests = sn_tests(0, 900, 0.11, [170, 200, 230, 260], 3)
    constants, material, summary = fit("s-n", tests, life=1e6, lives=[1e5], case="torsion")
    slope, intercept = np.polyfit(np.log(tests["amplitude"]), np.log(tests["cycles"]), 1)
    k2 = np.exp(-intercept / slope)
    k3 = -1 / slope
    scatter = np.sqrt(np.sum((tests["amplitude"] - k2 / tests["cycles"] ** k3) ** 2) / 10)
    assert [constants[n] for n in ("k2", "k3", "scatter")] == pytest.approx(
        [k2, k3, scatter], rel=1e-5
    )
    assert (material.torsion_limit, material.sn.slope) == pytest.approx((k2 / 1e6**k3, -slope))
    assert summary["strengths"][0]["p10"] == pytest.approx(k2 / 1e5**k3 - 1.2816 * scatter, 1e-4)
    lower = fit("s-n", tests, life=1e6, probability=0.1)[1].axial_limit
    assert lower == pytest.approx(summary["strengths"][1]["p10"])


def test_run_outs_count_as_survivors():
    tests = sn_tests(80, 12000, 0.43, [90, 95, 105, 125, 160], 1000, stop=5e6)
    constants, material, summary = fit("s-n", tests, curve="asymptotic")
    truth = 80 + 12000 / 5e6**0.43
    assert summary["run_outs"] > 50
    assert material.axial_limit == pytest.approx(truth, rel=0.01)
    assert (constants["k1"], constants["k3"]) == pytest.approx((80, 0.43), rel=0.03)
    assert fit("s-n", tests, curve="asymptotic", run_outs="omitted")[0]["strength"] < 0.98 * truth
    cycles = np.geomspace(1e3, 1e10, 30)
    line = material.axial_limit * (5e6 / cycles) ** (1 / material.sn.slope)
    assert (line <= constants["k1"] + constants["k2"] / cycles ** constants["k3"] + 1e-9).all()


def test_only_a_reversed_load_gives_the_reversed_limit():
    tests = sn_tests(0, 900, 0.11, [170, 260], 3)
    constants, material, _ = fit("s-n", tests, ratio=0)
    assert (material.axial_limit, material.axial_limit_r0) == (None, 2 * constants["strength"])
    assert fit("s-n", tests, ratio=-3)[1] == fepost.Material()


def test_the_largest_defects_follow_scipy():
    sizes = stats.gumbel_r.rvs(90, 15, size=40, random_state=1)
    location, scale = stats.gumbel_r.fit(sizes)
    keys = {"return_period": 500, "rule": "borsato"}
    constants = fit("defects", {"size [\u00b5m]": sizes}, IRON, **keys)[0]
    expected = location, scale, stats.gumbel_r.isf(1 / 500, location, scale)
    assert [constants[n] for n in ("location_um", "scale_um", "size_um")] == pytest.approx(expected)
    in_mm = fit("defects", {"size [mm]": sizes / 1e3}, IRON, probability=0.998, rule="borsato")
    assert in_mm[0] == pytest.approx(constants)


def test_limits_from_a_size():
    borsato = fit("defects", None, IRON, rule="borsato", size="0.156 mm", location="internal")
    assert borsato[1].axial_limit == pytest.approx(269, abs=0.1)
    keys = {"rule": "murakami", "hardness": 180, "location": "surface"}
    steel = fit("defects", None, "C35", size="729 um", **keys)[1]
    assert (steel.axial_limit, steel.torsion_limit) == pytest.approx((143, 143 * 169 / 236))
    _, capped, summary = fit("defects", None, "C35", size="5 um", **keys)
    assert capped.axial_limit == 236 and "held at 236" in summary["warnings"][0]
    known = {"axial_limit": 260, "axial_limit_r0": 400, "mwcm": {"alpha": 50, "beta": 200}}
    scaled = fit("defects", None, known, rule="scaling", size="6.4 mm", reference_size="100 um")[1]
    assert (scaled.axial_limit, scaled.axial_limit_r0) == pytest.approx((130, 200))
    assert scaled.mwcm is None


@pytest.mark.parametrize(
    ("kind", "values", "keys", "message"),
    [
        ("defects", None, {"size": 156, "rule": "borsato"}, "with its unit"),
        ("defects", None, {"size": "156 mm", "rule": "borsato"}, "Check the unit"),
        ("defects", None, {"size": "0.156 um", "rule": "borsato"}, "Check the unit"),
        ("defects", None, {"size": "156 um", "rule": "murakami"}, "hardness and rule"),
        ("defects", None, {"size": "1 mm", "rule": "scaling", "reference_size": "9 um"}, "needs"),
        ("defects", {"size": [80, 90, 120]}, {}, "no unit"),
        ("defects", {"size [mm]": [80, 90, 120]}, {}, "Check the unit"),
        ("defects", {"size [um]": [80, 90, 0.4, 100]}, {}, "row 3.*far from the others"),
        ("defects", {"size [um]": [80, 90]}, {}, "too few data"),
        ("s-n", {"amplitude": [200, 100], "cycles": [1e4, 1e6]}, {}, "too few data"),
        ("s-n", {"amplitude": [100, 150, 200], "cycles": [1e4, 1e5, 1e6]}, {}, "does not fall"),
        ("s-n", {"amplitude": [3, 2, 1], "cycles [1000]": [1, 9, 80]}, {}, "no unit of cycles"),
    ],
)
def test_refusals(kind, values, keys, message):
    with pytest.raises(fepost.InputError, match=message):
        fit(kind, values, IRON, **keys)
