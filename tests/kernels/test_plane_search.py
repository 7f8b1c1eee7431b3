"""The search against a plain scan of every plane."""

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

K = (2 - R) / (2 * np.sqrt(R - 1))


@pytest.mark.parametrize("kind", ["smooth", "random", "collinear", "proportional"])
def test_within_a_thousandth_of_a_one_degree_scan(kind):
    stress = random_paths(kind, 80, seed=21)
    ratio = fepost.evaluate("findley", stress, STEEL).equivalent / plain_scan.findley(stress, K, 1)
    np.testing.assert_allclose(ratio, 1, atol=1e-3)


@pytest.mark.parametrize("kind", ["smooth", "random", "collinear", "proportional"])
def test_the_reported_plane_carries_the_reported_value_with_the_exact_circle(kind):
    stress = random_paths(kind, 100, seed=22)
    result = fepost.evaluate("findley", stress, STEEL)
    on_plane = [
        plain_scan.quantities(p, n[None]) for p, n in zip(stress, result.normal, strict=True)
    ]
    values = [q["ca"][0] + K * q["max"][0] for q in on_plane]
    np.testing.assert_allclose(result.equivalent, values, rtol=1e-9)
    np.testing.assert_allclose(np.linalg.norm(result.normal, axis=1), 1)


def test_findley_under_proportional_load_has_a_closed_form():
    base = 100 * np.random.default_rng(0).normal(size=(200, 1, 6))
    values = np.linalg.eigvalsh(as_matrices(base[:, 0]))
    radius, centre = (values[:, 2] - values[:, 0]) / 2, (values[:, 2] + values[:, 0]) / 2
    result = fepost.evaluate("findley", base * [[1], [0.2], [-1]], STEEL)
    np.testing.assert_allclose(
        result.equivalent, radius * np.hypot(1, K) + K * abs(centre), rtol=1e-7
    )


def _radius(shear_amplitude):
    return shear_amplitude


@pytest.mark.parametrize("corners", [3, 4, 5, 60])
def test_the_circle_around_a_regular_polygon(corners):
    """A triangle's circle is larger than half its longest side."""
    angles, stress = np.arange(corners) * 2 * np.pi / corners, np.zeros((1, corners, 6))
    stress[0, :, 4], stress[0, :, 5] = 100 * np.cos(angles) + 30, 100 * np.sin(angles)
    for planes in ("worst", "largest-shear"):
        criterion = fepost.Criterion(_radius, 100, planes=planes)
        result = fepost.evaluate(criterion, rotated(stress, random_rotation(4)), STEEL)
        assert result.utilisation[0] == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("amplitude", "mean", "normal_max"),
    [
        ([0, 0, 0, 100, 0, 0], [0, 80, 0, 0, 0, 0], 80),  # two planes
        ([0, 0, 0, 100, 0, 0], [-80, 0, 0, 0, 0, 0], 0),
        ([200, 0, 0, 0, 0, 0], [0, 0, 0, 50, 0, 0], 150),  # a cone
        ([200, 0, 0, 0, 0, 0], [0, 60, -60, 0, 0, 0], 130),
    ],
)
def test_of_tied_planes_the_worst_is_taken(amplitude, mean, normal_max, seed):
    terms = rotated(np.array([[mean, amplitude, [0] * 6]], float), random_rotation(seed))
    expected = 100 + (2 * S - 1) * normal_max
    assert evaluate_harmonic("matake", terms, STEEL).equivalent[0] == pytest.approx(expected)
    assert fepost.evaluate("matake", sample_harmonic(terms, 8), STEEL).equivalent[
        0
    ] == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(3))
def test_a_whole_family_of_tied_planes(seed):
    """At tau = sigma / 2 and 90 degrees, Ca is the same on every plane normal to the surface."""
    terms = rotated(bending_torsion(200, 0, 100, 0, 90), random_rotation(seed))
    expected = (100 + (2 * S - 1) * 200) / T
    assert evaluate_harmonic("matake", terms, STEEL).utilisation[0] == pytest.approx(
        expected, rel=1e-5
    )
    stepped = fepost.evaluate("matake", sample_harmonic(terms, 360), STEEL)
    assert stepped.utilisation[0] == pytest.approx(expected, rel=1e-3)
