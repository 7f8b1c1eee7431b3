"""Every stress criterion against its equation, its calibration and its invariants."""

import numpy as np
import pytest

import fepost
import plain_criteria as plain
from fepost_kernels.threads import thread_limit
from stresses import (
    CRITERIA,
    STEEL,
    bending_torsion,
    evaluate_harmonic,
    random_paths,
    random_rotation,
    rotated,
    sample_harmonic,
)

BUILT_IN = sorted(plain.UTILISATION)
every_criterion = pytest.mark.parametrize("criterion", BUILT_IN)
# These do not return to one or both of the limits, by their own construction.
MISS_AXIAL = {"carpinteri-goodman", "carpinteri-spagnoli", "sines"}
MISS_TORSION = {"carpinteri-goodman", "carpinteri-spagnoli", "normal-stress", "von-mises"}


def test_all_are_installed():
    assert set(BUILT_IN) <= set(CRITERIA)


@pytest.mark.slow
@every_criterion
@pytest.mark.parametrize("kind", ["smooth", "random", "collinear", "proportional"])
def test_against_a_plain_implementation(criterion, kind):
    stress = random_paths(kind, 4, seed=11, steps=24)
    expected = [plain.UTILISATION[criterion](path) for path in stress]
    result = fepost.evaluate(criterion, stress, STEEL)
    np.testing.assert_allclose(result.utilisation, expected, rtol=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("correction", plain.CORRECTIONS)
def test_mean_corrections(correction):
    stress = random_paths("smooth", 6, seed=5, steps=24)
    rule = plain.CORRECTIONS[correction]
    stress[3:, :, :3] -= 120
    normal = fepost.evaluate("normal-stress", stress, STEEL, mean_correction=correction)
    expected = map(plain.over_planes(lambda q: rule(q["na"], q["nm"])), stress)
    np.testing.assert_allclose(normal.equivalent, list(expected), rtol=1e-3)
    trace = stress[..., :3].sum(axis=2)
    amplitude = np.sqrt(3) * np.array([plain.chord(path) for path in stress])
    mises = fepost.evaluate("von-mises", stress, STEEL, mean_correction=correction)
    np.testing.assert_allclose(mises.equivalent, rule(amplitude, (trace.max(1) + trace.min(1)) / 2))


@pytest.mark.parametrize("criterion", ["normal-stress", "von-mises"])
@pytest.mark.parametrize("amplitude", [0, 1e-9, 10])
def test_a_mean_beyond_the_ultimate_is_never_safe(criterion, amplitude):
    stress = sample_harmonic(bending_torsion(amplitude, 1100), 8)
    result = fepost.evaluate(criterion, stress, STEEL, mean_correction="goodman")
    assert 1 < result.utilisation[0] < np.inf
    assert result.safety_factor[0] == pytest.approx(1 / (amplitude / 398 + 1100 / 1025), rel=1e-4)


@every_criterion
@pytest.mark.parametrize("torsion_limit", [235, 260, 310, 380])
def test_calibration_limits(criterion, torsion_limit):
    material = STEEL.model_copy(update={"torsion_limit": torsion_limit})
    terms = bending_torsion(sigma_a=[398, 0], tau_a=[0, torsion_limit])
    result = fepost.evaluate(criterion, sample_harmonic(terms, 8), material)
    for case, misses in enumerate([MISS_AXIAL, MISS_TORSION]):
        if criterion not in misses:
            assert result.utilisation[case] == pytest.approx(1, abs=1e-6)
            assert result.safety_factor[case] == pytest.approx(1, abs=1e-5)
        elif criterion.startswith("carpinteri"):
            assert result.utilisation[case] == pytest.approx(1, abs=0.09)


def test_liu_zenner_returns_the_pulsating_limits():
    material = STEEL.model_copy(update={"axial_limit_r0": 620, "torsion_limit_r0": 450})
    terms = bending_torsion([310, 0], [310, 0], [0, 225], [0, 225])
    np.testing.assert_allclose(evaluate_harmonic("liu-zenner", terms, material).utilisation, 1)


@pytest.mark.slow
@every_criterion
def test_closed_forms_of_one_frequency_agree_with_samples(criterion):
    terms = 80 * np.random.default_rng(3).normal(size=(8, 3, 6))
    static = 40 * np.random.default_rng(4).normal(size=(8, 6))
    closed = evaluate_harmonic(criterion, terms, STEEL, static)
    stepped = fepost.evaluate(criterion, sample_harmonic(terms, 1440), STEEL, static=static)
    np.testing.assert_allclose(closed.utilisation, stepped.utilisation, rtol=2e-3)
    np.testing.assert_allclose(closed.safety_factor, stepped.safety_factor, rtol=4e-3)


@every_criterion
@pytest.mark.parametrize("kind", ["smooth", "random", "ellipse", "proportional"])
def test_axes_and_start_of_the_cycle_do_not_matter(criterion, kind):
    stress = random_paths(kind, 40, seed=2, steps=32)
    changed = np.roll(rotated(stress, random_rotation(7)), 5, axis=1)[:, ::-1]
    original = fepost.evaluate(criterion, stress, STEEL)
    result = fepost.evaluate(criterion, changed, STEEL)
    np.testing.assert_allclose(result.utilisation, original.utilisation, rtol=1e-3)


@every_criterion
def test_the_unit_of_stress_does_not_matter(criterion):
    keys = ("axial_limit", "torsion_limit", "ultimate", "yield_strength", "young")
    scaled = STEEL.model_copy(update={key: 145.0 * getattr(STEEL, key) for key in keys})
    stress = random_paths("smooth", 20, steps=16)
    original = fepost.evaluate(criterion, stress, STEEL)
    result = fepost.evaluate(criterion, 145 * stress, scaled)
    np.testing.assert_allclose(result.utilisation, original.utilisation, rtol=1e-5)
    np.testing.assert_allclose(result.safety_factor, original.safety_factor, rtol=1e-4)


@every_criterion
def test_chunks_threads_and_order_do_not_matter(criterion, monkeypatch):
    stress = np.concatenate([random_paths(kind, 40, steps=12) for kind in ("smooth", "collinear")])
    whole = fepost.evaluate(criterion, stress, STEEL)
    monkeypatch.setattr("fepost.core.memory.CHUNK_BYTES", 7 * 12 * 48)
    order = np.random.default_rng(0).permutation(len(stress))
    with thread_limit(1):
        split = fepost.evaluate(criterion, stress[order], STEEL)
    for name in ("utilisation", "safety_factor", "normal"):
        np.testing.assert_allclose(getattr(split, name), getattr(whole, name)[order], rtol=1e-12)


@every_criterion
def test_zero_constant_and_hydrostatic_paths(criterion):
    stress = np.zeros((4, 16, 6))
    stress[1] = [100, 20, -30, 40, 0, 10]
    stress[2, :, :3] = 100 * np.sin(np.arange(16) * np.pi / 8)[:, None]
    stress[3, :, :3] = -100
    for history in (stress, rotated(stress, random_rotation(1))):
        result = fepost.evaluate(criterion, history, STEEL)
        assert np.isfinite(result.utilisation).all()
        assert (result.safety_factor > 1).all()
        assert (result.utilisation[0], result.safety_factor[0]) == (0, np.inf)


@pytest.mark.parametrize(
    ("criterion", "constant", "hydrostatic"),
    [
        ("findley", 100 * (2 - plain.R) / plain.F, 100 * (2 - plain.R) / plain.F),
        ("matake", 100 * (2 * plain.S - 1) / plain.T, 100 * (2 * plain.S - 1) / plain.T),
        ("dang-van", 100 * (plain.S - 0.5) / plain.T, 300 * (plain.S - 0.5) / plain.T),
        ("normal-stress", 0, 100 / plain.F),
        ("von-mises", 0, 0),
        ("fatemi-socie", 0, 0),
    ],
)
def test_values_without_shear_amplitude(criterion, constant, hydrostatic):
    stress = np.zeros((2, 4, 6))
    stress[0, :, 0] = 100
    stress[1, :, :3] = [[0], [100], [0], [-100]]
    result = fepost.evaluate(criterion, rotated(stress, random_rotation(2)), STEEL)
    np.testing.assert_allclose(result.utilisation, [constant, hydrostatic], rtol=1e-6, atol=1e-12)


@every_criterion
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_missing_stress_is_never_safe(criterion, bad):
    stress = random_paths("smooth", 4, steps=8)
    static = np.zeros((4, 6))
    stress[0, 3, 4] = bad
    stress[1, 0, 0] = bad
    static[2, 5] = bad
    result = fepost.evaluate(criterion, stress, STEEL, static=static)
    assert np.isnan(result.utilisation).tolist() == [True, True, True, False]
    assert np.isnan(result.safety_factor).tolist() == [True, True, True, False]
    assert "3 of 4 points" in result.warnings[-1]


@pytest.mark.parametrize("spelling", ["largest-shear", "Largest_Shear"])
def test_nearly_tied_planes_are_doubted_in_any_spelling(spelling):
    """The mean stress acts on a plane whose shear amplitude is 0.1 % short of the largest."""

    def matake(shear_amplitude, normal_max):
        return shear_amplitude + 0.3 * normal_max

    amplitude = np.array([350, 0.35, 0, 0, 0, 0])
    mean = np.array([0, 400, 0, 0, 0, 0])
    criterion = fepost.Criterion(matake, 260, planes=spelling)
    result = fepost.evaluate(criterion, [[mean + amplitude, mean - amplitude]], STEEL)
    assert result.utilisation[0] < 1
    assert len(result.doubts) == 1
