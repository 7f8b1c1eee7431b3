"""The fit of the strain-life curve recovers known constants, and refuses bad tables."""

import numpy as np
import pytest
from scipy.stats import linregress

from fepost import InputError
from noisy_records import YOUNG, assert_recovered, assert_within_errors, fit


def life_tests(count=60, scatter=0.1):
    """Return the columns of strain-life tests. `scatter` is the deviation of log10 life."""
    reversals = np.geomspace(200, 2e6, count)
    stress = 1200 * reversals**-0.09
    plastic = 0.5 * reversals**-0.6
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
    assert_within_errors(summary, strength=1200, b=-0.09, ductility=0.5, c=-0.6)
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
    tests["2Nf"] = 2 * tests.pop("cycles")
    tests["2Nf"][-1] = 1e6
    tests["Plastic strain amplitude [%]"] = 100 * plastic
    tests["Run-out"] = [""] * 9 + ["yes"]
    truth = {"young": YOUNG, "strength": 1200, "b": -0.09, "ductility": 0.5, "c": -0.6}
    assert_recovered(fit("strain-life", data={"values": tests}), 1e-9, **truth)
    del tests["stress amplitude"]
    assert_recovered(life_fit(tests), 1e-9, **truth)
    tests["2Nf"][-1] = 1e7
    tests["state"] = tests.pop("Run-out")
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
