"""The energy criteria, and where their energy comes from."""

import numpy as np
import pytest

import fepost
from fields import (
    ELASTIC,
    POISSON,
    YOUNG,
    assess_with_average,
    distorted_box,
    half_ball_quadrature,
    polynomial_field,
    strain_energy_density,
)
from meshes import box, save_model, uniaxial
from stresses import (
    as_matrices,
    bending_torsion,
    evaluate_harmonic,
    random_paths,
    random_rotation,
    rotated,
    sample_harmonic,
)

MATERIAL = fepost.Material(**ELASTIC, ultimate=900)


@pytest.mark.parametrize("ratio", [-7, -3, -1, 0, 0.1, 0.5])
def test_uniaxial_cycles_by_the_equations(ratio):
    maximum = 200 / (1 - ratio)
    terms = rotated(bending_torsion(100, 100 * (1 + ratio) / (1 - ratio)), random_rotation(1))
    of_range = 200**2 / (2 * YOUNG)
    weight = (1 - ratio * abs(ratio)) / (1 - ratio) ** 2
    expected = {
        "sed-m1": of_range**0.7 * (maximum**2 / (2 * YOUNG)) ** 0.3,
        "sed-cw": weight * of_range,
        "sed-static": max(maximum, 200 - maximum) ** 2 / (2 * YOUNG),
    }
    for name, value in expected.items():
        for result in (
            evaluate_harmonic(name, terms, MATERIAL),
            fepost.evaluate(name, sample_harmonic(terms, 8), MATERIAL),
        ):
            assert result.equivalent[0] == pytest.approx(value)
            assert result.safety_factor[0] == pytest.approx(result.utilisation[0] ** -0.5)


def test_only_a_wholly_compressive_cycle_is_harmless():
    terms = bending_torsion(
        [100, 100, 0, 0], [-100, -300, 0, -30], [0, 0, 100, 100], [0, 0, -100, 0]
    )
    result = fepost.evaluate("sed-m1", sample_harmonic(terms, 4), MATERIAL)
    assert result.equivalent[:2] == pytest.approx([0, 0], abs=1e-9)
    assert result.equivalent[2] == pytest.approx(200**2 * (1 + POISSON) / YOUNG)
    assert result.equivalent[3] > 0.6 * result.equivalent[2]


def test_the_range_is_the_longest_of_the_cycle():
    stress = random_paths("smooth", 20, steps=16) + np.array([300, 300, 300, 0, 0, 0])
    of_range = strain_energy_density(stress[:, :, None] - stress[:, None]).max(axis=(1, 2))
    assert (np.linalg.eigvalsh(as_matrices(stress)).sum(axis=-1) > 0).all()
    expected = of_range**0.7 * strain_energy_density(stress).max(axis=1) ** 0.3
    np.testing.assert_allclose(fepost.evaluate("sed-m1", stress, MATERIAL).equivalent, expected)


@pytest.mark.parametrize("name", ["sed-m1", "sed-cw", "sed-static"])
@pytest.mark.parametrize("preload", [-300, 150])
def test_the_safety_factor_under_a_preload(name, preload):
    stress = sample_harmonic(bending_torsion(100), 4)
    static = np.array([0, preload, 0, 0, 0, 0])
    factor = fepost.evaluate(name, stress, MATERIAL, static=static).safety_factor[0]
    at_limit = fepost.evaluate(name, factor * stress + static, MATERIAL)
    assert at_limit.utilisation[0] == pytest.approx(1, rel=1e-3)


@pytest.mark.parametrize(
    ("name", "kt_energy", "printed"),
    [("7075-T6", 0.5, (160, 110)), ("7075-T6", 9.323, (37.3, 25.6)), ("42CrMo4-QT", 0.5, (378,))],
)
def test_printed_strengths_of_benedetti_2020(name, kt_energy, printed):
    """Tables 5a and 6a, at R = -1 and 0.1. `kt_energy` is E times the mean energy at 1 MPa."""
    for ratio, strength in zip((-1, 0.1), printed, strict=False):
        stress = np.sqrt(2 * kt_energy) * sample_harmonic(
            bending_torsion(1, (1 + ratio) / (1 - ratio)), 4
        )
        result = fepost.evaluate("sed-m1", stress, name)
        assert result.safety_factor[0] == pytest.approx(strength, rel=0.01)


def test_energy_is_averaged_after_squaring_under_superposed_loads(tmp_path):
    mesh = distorted_box("quad8", (8, 4))
    at = np.array([4.2, 0, 0])
    fields = [polynomial_field(1, seed) for seed in (1, 2, 3)]
    tension = np.array([3000, 3000, 3000, 0, 0, 0])
    frames = [each(mesh.points - at) for each in fields]
    file = save_model(tmp_path / "m.h5", mesh, frames[0], frames[1], frames[2] + tension)
    loads = [
        {"frame": 1},
        {"frame": 2, "phase": 60, "amplitude": 0.8},
        {"frame": 3, "static": True, "scale": 0.1},
    ]
    offsets, weights = half_ball_quadrature(2, 2)
    time = np.radians(np.arange(0, 360, 0.5))[:, None, None]
    a, b, c = (each(offsets) for each in fields)
    alternating = a * np.sin(time) + 0.8 * b * np.sin(time - np.pi / 3)
    of_range = strain_energy_density(2 * alternating) @ weights / weights.sum()
    peak = strain_energy_density(alternating + 0.1 * (c + tension)) @ weights / weights.sum()
    _, record = assess_with_average(
        file, {"method": "circle", "radius": 2}, "sed-m1", loads, at=[at]
    )
    assert record["equivalent"] == pytest.approx(
        of_range.max() ** 0.7 * peak.max() ** 0.3, rel=1e-3
    )


def test_bending_across_a_volume_is_not_taken_for_compression(tmp_path):
    mesh = box("quad", (8, 2), lambda points: points * [8, 1, 0], "plane-stress")
    file = save_model(tmp_path / "m.h5", mesh, uniaxial(100 - 400 * mesh.points[:, 1]))
    _, record = assess_with_average(
        file, {"method": "circle", "radius": 2}, "sed-m1", [{"ratio": 0}], at=[[4, 0]]
    )
    assert record["equivalent"] > strain_energy_density(uniaxial([200]))[0]


def pure_bending(name, kind=None):
    """Pure bending, whose displacements are quadratic: sigma_x = 100 + 50 y."""
    mesh = distorted_box(name, (8, 4) if kind else (8, 4, 8), kind)
    x, y, z = mesh.points.T
    is_plane_strain = kind == "plane-strain"
    along = 1 - POISSON**2 if is_plane_strain else 1
    across = POISSON * (1 + POISSON) if is_plane_strain else POISSON
    displacement = [
        along * x * (100 + 50 * y),
        -25 * along * x**2 - across * (100 * y + 25 * (y * y - z * z)),
        -across * z * (100 + 50 * y),
    ]

    def field(points):
        return (100 + 50 * points[..., 1:2]) * [1, 0, POISSON if is_plane_strain else 0, 0, 0, 0]

    return mesh, np.column_stack(displacement) / YOUNG, field


@pytest.mark.parametrize(
    ("name", "kind"),
    [("tetra10", None), ("triangle6", "plane-stress"), ("triangle6", "plane-strain")],
)
def test_energy_from_displacements(name, kind, tmp_path):
    """The nodal stress is rough, as a solver's is, and the result does not show it."""
    mesh, displacement, field = pure_bending(name, kind)
    rough = field(mesh.points) * (1 + 0.03 * np.cos(40 * mesh.points[:, :1]))
    file = save_model(tmp_path / "m.h5", mesh, {"stress": rough, "displacement": displacement})
    at = np.array([4.3, 0, 0 if kind else 4])
    offsets, weights = half_ball_quadrature(0.7, 2 if kind else 3)
    _, record = assess_with_average(
        file, {"method": "circle" if kind else "sphere", "radius": 0.7}, at=[at]
    )
    assert record["average"]["energy_from"] == "displacements"
    assert record["equivalent"] == pytest.approx(
        strain_energy_density(field(at + offsets)) @ weights / weights.sum(), rel=3e-4
    )


def with_local_yield(displacement, points):
    x = points[:, :1] - 4
    y = points[:, 1:2]
    return displacement + 4e-4 * np.exp(-(x**2) - y**2) * x * [1, 0, 0]


def shifted_and_rounded_to_six_digits(displacement, points):
    return np.vectorize(lambda value: float(f"{value:.5e}"))(displacement + 30)


@pytest.mark.parametrize(
    ("change", "source"),
    [
        (lambda u, x: 1.03 * u, "displacements"),  # solved with another modulus
        (lambda u, x: 1000 * u, "nodal stress"),
        (lambda u, x: u + 2e-3 * x, "nodal stress"),  # thermal strain
        (with_local_yield, "nodal stress"),
        (shifted_and_rounded_to_six_digits, "nodal stress"),
    ],
)
def test_displacements_that_disagree_are_passed_over(change, source, tmp_path):
    mesh, displacement, field = pure_bending("triangle6", "plane-stress")
    frame = {"stress": field(mesh.points), "displacement": change(displacement, mesh.points)}
    results, record = assess_with_average(
        save_model(tmp_path / "m.h5", mesh, frame), {"method": "circle", "radius": 1}, at=[[4, 0]]
    )
    offsets, weights = half_ball_quadrature(1, 2)
    assert record["average"]["energy_from"] == source
    assert record["equivalent"] == pytest.approx(
        strain_energy_density(field(offsets)) @ weights / weights.sum(), rel=1e-3
    )
    is_warned = any("from nodal stress" in text for text in results.summary["warnings"])
    assert is_warned == (source != "displacements")


def test_a_static_load_needs_no_amplitude_and_has_no_life(tmp_path):
    mesh = box("quad", 4, kind="plane-stress")
    file = save_model(tmp_path / "m.h5", mesh, uniaxial(np.ones(25)))
    curve = {"sn": {"knee_cycles": 1e6, "slope": 5}}
    _, record = assess_with_average(
        file, {"method": "circle", "radius": 0.3}, loads=[{"mean": 205}], material=curve
    )
    assert record["safety_factor"] == pytest.approx(5)
    assert record["life"] is None
    assert record["damage"] is None


def test_critical_lengths_and_missing_constants():
    assert fepost.critical_distance(np.sqrt(np.pi), 1) == pytest.approx(1000)
    assert fepost.control_radius(10, 500) == pytest.approx(
        0.845 * fepost.critical_distance(10, 500)
    )
    with pytest.raises(fepost.InputError, match="strength must be a positive number"):
        fepost.control_radius(10, 0)
    with pytest.raises(fepost.InputError, match=r"needs sed\.alpha and sed\.strength"):
        fepost.evaluate("sed-m1", np.zeros((1, 2, 6)), {"young": 1, "poisson": 0.3})
