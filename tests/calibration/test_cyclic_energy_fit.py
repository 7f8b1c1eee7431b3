"""Fits of M2 and M3, whose tests are cyclic solves."""

import pytest
from scipy.optimize import newton

import fepost
from strength_fits import BAR, fit, has_warning

pytest.importorskip("skfem")

PLAIN_BAR = {"shape": "plain-bar", "steps": 1}


def cyclic_strengths(criterion, truth, tests):
    """Return the amplitude at which a job just meets the criterion, for each test.

    A test is a specimen, a load ratio and a first guess of that amplitude.
    """
    material = {"name": "42CrMo4-QT", criterion.replace("-", "_"): truth}
    assess = {"criterion": criterion, "average": "circle"}
    strengths = []
    for specimen, ratio, guess in tests:
        job = {"specimen": specimen, "material": material, "assess": assess}

        def excess(amplitude, job=job, ratio=ratio):
            results = fepost.run(job | {"load": {"ratio": ratio, "amplitude": amplitude}})
            return results.summary["assessments"][criterion]["utilisation"] - 1

        strengths.append(newton(excess, guess, x1=1.01 * guess, tol=0.05))
    return strengths


@pytest.mark.slow
def test_m2_constants_are_recovered():
    truth = {"alpha": 0.45, "strength": 0.8, "radius": 0.06, "beta": 0.05}
    notch = BAR | {"root_radius": 0.5, "refine": 0.25, "steps": 2, "element_size": 0.06}
    specimens = {"plain": PLAIN_BAR, "notch": notch}
    tests = [(PLAIN_BAR, -1, 386), (PLAIN_BAR, 0.3, 219), (notch, -1, 130)]
    values = {"specimen": ["plain", "plain", "notch"], "ratio": [-1, 0.3, -1]}
    values["strength"] = cyclic_strengths("sed-m2", truth, tests)
    result = fit(
        "sed", values, "42CrMo4-QT", criterion="sed-m2", specimens=specimens, fixed={"alpha": 0.45}
    )
    assert result.summary["material"]["sed_m2"] == pytest.approx(truth, rel=0.05)
    assert max(abs(test["error_percent"]) for test in result.summary["tests"]) < 0.3


def test_a_weight_of_m3_is_recovered():
    truth = {"alpha": 0.45, "strength": 0.8, "radius": 0.06}
    truth |= {"beta": [0.03, 2, 1, 0.04], "delta": [1, 2]}
    strengths = cyclic_strengths("sed-m3", truth, [(PLAIN_BAR, 0.3, 220)])
    fixed = {"alpha": 0.45, "strength": 0.8, "radius": 0.06, "beta2": 2, "beta3": 1, "beta4": 0.04}
    fixed |= {"delta1": 1, "delta2": 2}
    keys = {"criterion": "sed-m3", "specimen": PLAIN_BAR, "fixed": fixed}
    result = fit("sed", {"ratio": [0.3], "strength": strengths}, "42CrMo4-QT", **keys)
    assert result.material.sed_m3.beta == pytest.approx(truth["beta"], rel=0.05)


@pytest.mark.slow
def test_m2_is_fitted_to_the_lowest_root():
    keys = {"criterion": "sed-m2", "fixed": {"alpha": 0.7, "radius": 0.05, "beta": -0.05}}
    values = {"specimen": ["plain"], "ratio": [0.1], "strength": [335]}
    result = fit("sed", values, "42CrMo4-QT", **keys)
    job = {"specimen": PLAIN_BAR, "material": result.material}
    job |= {"load": {"ratio": 0.1}, "assess": {"criterion": "sed-m2"}}
    table = fepost.run(job | {"sweep": {"load.amplitude": [330, 340, 385]}}).table
    assert [row["utilisation"] > 1 for row in table] == [False, True, False]
    assert has_warning(result, "several roots")
