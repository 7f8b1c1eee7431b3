"""The safety factor is the load factor at which the utilisation first reaches 1."""

import numpy as np
import pytest

import fepost
from meshes import box, job, save_model, uniaxial
from plain_criteria import UTILISATION
from stresses import STEEL, bending_torsion, random_paths, sample_harmonic

CASES = [(name, {}) for name in UTILISATION] + [
    (name, {"mean_correction": rule})
    for name in ("normal-stress", "von-mises")
    for rule in ("goodman", "gerber", "swt")
]


@pytest.mark.slow
@pytest.mark.parametrize(("criterion", "options"), CASES)
@pytest.mark.parametrize("kind", ["smooth", "proportional"])
@pytest.mark.parametrize("preload", [0, 40])
def test_by_its_definition(criterion, options, kind, preload):
    stress = random_paths(kind, 24, seed=8, steps=16)
    static = preload * np.random.default_rng(1).normal(size=(24, 1, 6))
    static_argument = static[:, 0] if preload else None
    result = fepost.evaluate(criterion, stress, STEEL, static=static_argument, **options)
    factor = result.safety_factor
    rows = np.isfinite(factor) & (factor > 0)
    assert rows.sum() >= 12

    def utilisation(share):
        scaled = share * factor[rows, None, None] * stress[rows] + static[rows]
        return fepost.evaluate(criterion, scaled, STEEL, **options).utilisation

    assert (utilisation(1.002) > 1).all()
    assert (utilisation(0.998) < 1).all()
    if criterion != "mwcm":
        assert all((utilisation(share) < 1).all() for share in (0.01, 0.3, 0.6, 0.9))


def test_a_static_stress_is_not_scaled():
    stress = sample_harmonic(bending_torsion(100), 4)
    static = [0, 300, 0, 0, 0, 0]
    held = fepost.evaluate("von-mises", stress, STEEL, static=static, mean_correction="goodman")
    scaled = fepost.evaluate("von-mises", stress + static, STEEL, mean_correction="goodman")
    assert held.utilisation == pytest.approx(scaled.utilisation)
    assert held.safety_factor[0] == pytest.approx(398 * (1 - 300 / 1025) / 100)
    assert scaled.safety_factor[0] == pytest.approx(1 / (100 / 398 + 300 / 1025))


@pytest.mark.parametrize("criterion", ["findley", "crossland", "carpinteri-spagnoli", "dang-van"])
@pytest.mark.parametrize("amplitude", [0, 50])
def test_a_static_stress_that_fails_alone_leaves_no_margin(criterion, amplitude):
    stress = sample_harmonic(bending_torsion(tau_a=amplitude), 4)
    result = fepost.evaluate(criterion, stress, STEEL, static=[4000, 0, 0, 0, 0, 0])
    assert result.safety_factor[0] == 0


def test_a_cycle_that_only_relieves_the_static_stress():
    """Findley's plane at factor 1 is the unloaded one; another reaches the limit later."""
    stress = sample_harmonic(bending_torsion(1, -1), 4)
    result = fepost.evaluate("findley", stress, STEEL, static=[300, 0, 0, 0, 0, 0])
    at_limit = result.safety_factor[0] * stress + [300, 0, 0, 0, 0, 0]
    assert UTILISATION["findley"](at_limit[0]) == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("correction", ["goodman", "gerber"])
@pytest.mark.parametrize(("amplitude", "mean"), [(5, 300), (0.1, 900), (0.1, 1100), (100, 200)])
def test_a_mean_across_the_amplitude(correction, amplitude, mean):
    """Near the ultimate strength, each plane crosses just short of the one before."""
    stress = [[[amplitude, mean, 0, 0, 0, 0], [-amplitude, mean, 0, 0, 0, 0]]]
    result = fepost.evaluate("normal-stress", stress, STEEL, mean_correction=correction)
    share = np.linspace(0, 1, 100_001)  # of the amplitude, on a plane between the two directions
    a = amplitude * share / 398
    m = mean * (1 - share) / 1025
    expected = 1 / (a + m) if correction == "goodman" else 2 / (a + np.hypot(a, 2 * m))
    assert result.safety_factor[0] == pytest.approx(expected.min(), rel=1e-3)


def test_mwcm_warns_beyond_its_validity_and_can_be_capped():
    stress = sample_harmonic(bending_torsion(20, 400), 4)
    uncapped = fepost.evaluate("mwcm", stress, STEEL)
    assert uncapped.equivalent[0] == pytest.approx(10 + 61 * 21)
    assert uncapped.safety_factor[0] == 0
    assert "not valid" in uncapped.warnings[0]
    capped = fepost.evaluate("mwcm", stress, STEEL, cap=True)
    assert capped.safety_factor[0] == pytest.approx(13)
    assert capped.warnings == []


@pytest.mark.parametrize(
    ("slope_after", "beyond_knee"), [(9, 1e6 * 2**9), (None, 1e6 * 2**5), (np.inf, np.inf)]
)
def test_life_and_damage(slope_after, beyond_knee):
    curve = {"knee_cycles": 1e6, "slope": 5, "slope_after": slope_after}
    material = fepost.Material(axial_limit=200, sn=curve)
    result = fepost.evaluate(
        "von-mises", sample_harmonic(bending_torsion([400, 100, 0]), 4), material
    )
    np.testing.assert_allclose(result.life, [1e6 / 32, beyond_knee, np.inf])
    np.testing.assert_allclose(result.damage, [32e-6, 1 / beyond_knee, 0])


def test_a_failure_that_the_utilisation_hides_is_named(tmp_path):
    file = save_model(tmp_path / "a.h5", box("hexahedron", 1), uniaxial([100] * 8))
    loads = [{"amplitude": 0.1, "mean": -9}, {"static": True, "scale": 10}]
    summary = fepost.run(job(file, loads=loads)).summary
    assert summary["assessments"]["a"]["utilisation"] < 1
    assert summary["assessments"]["a"]["safety_factor"] < 1
    assert any("under the static loads alone" in text for text in summary["warnings"])
