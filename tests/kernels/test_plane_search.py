"""The critical-plane search, against closed forms and a plain scan of every plane."""

import numpy as np
import pytest

import fepost
import plain_scan
from plain_criteria import R, S, T, as_matrices
from stresses import (
    STEEL,
    bending_torsion,
    evaluate_harmonic,
    random_paths,
    random_rotation,
    rotated,
    sample_harmonic,
)

FINDLEY_K = (2 - R) / (2 * np.sqrt(R - 1))
MATAKE_K = 2 * S - 1
PATH_KINDS = ["smooth", "random", "collinear", "proportional"]


@pytest.mark.slow
@pytest.mark.parametrize("kind", PATH_KINDS)
def test_the_search_is_within_a_thousandth_of_a_one_degree_scan(kind):
    stress = random_paths(kind, 80, seed=21)
    searched = fepost.evaluate("findley", stress, STEEL).equivalent
    scanned = plain_scan.findley(stress, FINDLEY_K, 1)
    np.testing.assert_allclose(searched / scanned, 1, atol=1e-3)


@pytest.mark.parametrize("kind", PATH_KINDS)
def test_the_reported_plane_carries_the_reported_value_with_the_exact_circle(kind):
    stress = random_paths(kind, 100, seed=22)
    result = fepost.evaluate("findley", stress, STEEL)
    expected = []
    for path, normal in zip(stress, result.normal, strict=True):
        on_plane = plain_scan.quantities(path, normal[None])
        expected.append(on_plane["ca"][0] + FINDLEY_K * on_plane["max"][0])
    np.testing.assert_allclose(result.equivalent, expected, rtol=1e-9)
    np.testing.assert_allclose(np.linalg.norm(result.normal, axis=1), 1)


def test_findley_under_proportional_load_has_a_closed_form():
    amplitude = 100 * np.random.default_rng(0).normal(size=(200, 1, 6))
    principal = np.linalg.eigvalsh(as_matrices(amplitude[:, 0]))
    radius = (principal[:, 2] - principal[:, 0]) / 2
    centre = (principal[:, 2] + principal[:, 0]) / 2
    expected = radius * np.hypot(1, FINDLEY_K) + FINDLEY_K * abs(centre)
    result = fepost.evaluate("findley", amplitude * [[1], [0.2], [-1]], STEEL)
    np.testing.assert_allclose(result.equivalent, expected, rtol=1e-7)


def shear_amplitude_alone(shear_amplitude):
    return shear_amplitude


@pytest.mark.parametrize("corners", [3, 4, 5, 60])
def test_the_circle_around_a_regular_polygon(corners):
    """A triangle's circle is larger than half its longest side."""
    angles = np.arange(corners) * 2 * np.pi / corners
    stress = np.zeros((1, corners, 6))
    stress[0, :, 4] = 100 * np.cos(angles) + 30
    stress[0, :, 5] = 100 * np.sin(angles)
    for planes in ("worst", "largest-shear"):
        criterion = fepost.Criterion(shear_amplitude_alone, 100, planes=planes)
        result = fepost.evaluate(criterion, rotated(stress, random_rotation(4)), STEEL)
        assert result.utilisation[0] == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("amplitude", "mean", "normal_max"),
    [
        ([0, 0, 0, 100, 0, 0], [0, 80, 0, 0, 0, 0], 80),  # two planes tie
        ([0, 0, 0, 100, 0, 0], [-80, 0, 0, 0, 0, 0], 0),
        ([200, 0, 0, 0, 0, 0], [0, 0, 0, 50, 0, 0], 150),  # a cone of planes ties
        ([200, 0, 0, 0, 0, 0], [0, 60, -60, 0, 0, 0], 130),
    ],
)
def test_of_tied_planes_the_worst_is_taken(amplitude, mean, normal_max, seed):
    terms = rotated(np.array([[mean, amplitude, [0] * 6]], float), random_rotation(seed))
    expected = 100 + MATAKE_K * normal_max
    assert evaluate_harmonic("matake", terms, STEEL).equivalent[0] == pytest.approx(expected)
    from_samples = fepost.evaluate("matake", sample_harmonic(terms, 8), STEEL)
    assert from_samples.equivalent[0] == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(3))
def test_a_whole_family_of_tied_planes(seed):
    """At tau = sigma / 2 and 90 degrees, Ca is the same on every plane normal to the surface."""
    terms = rotated(bending_torsion(200, 0, 100, 0, 90), random_rotation(seed))
    expected = (100 + MATAKE_K * 200) / T
    assert evaluate_harmonic("matake", terms, STEEL).utilisation[0] == pytest.approx(
        expected, rel=1e-5
    )
    from_samples = fepost.evaluate("matake", sample_harmonic(terms, 360), STEEL)
    assert from_samples.utilisation[0] == pytest.approx(expected, rel=1e-3)
