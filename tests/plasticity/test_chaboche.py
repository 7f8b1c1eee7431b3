"""`fepost.integrate` against closed forms, NEML, a plain integration and finite differences."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.spatial.transform import Rotation

import fepost
from fepost.core.tensors import rotation_matrix, von_mises
from fepost_kernels.threads import thread_limit
from plain_plasticity import Rod, integrate_explicitly, levieil_material, stiffness_matrix

STEEL = fepost.Material(
    young=206_000,
    poisson=0.3,
    chaboche={
        "yield_stress": 367,
        "kinematic": [{"c": 81750, "gamma": 353}, {"c": 83990, "gamma": 2882}, {"c": 12160}],
        "isotropic": [{"q": -50, "b": 40}],
    },
)
IDEAL = fepost.Material(young=200_000, poisson=0.3, chaboche={"yield_stress": 300})
LIBRARY = ["7075-T6", "42CrMo4-QT", "DCI-120-90-02"]


def corners(seed, count=8, points=1, size=0.004):
    """Return random paths of strain, by their corners."""
    return size * np.random.default_rng(seed).normal(size=(points, count, 6))


def subdivided(path, pieces):
    """Divide each step of a path that starts from zero."""
    ends = np.vstack([np.zeros(6), path])
    return np.vstack([np.linspace(a, b, pieces + 1)[1:] for a, b in zip(ends, path, strict=False)])


@pytest.mark.parametrize("name", LIBRARY)
@pytest.mark.parametrize("start", [0.0, 0.002])
def test_the_uniaxial_closed_form_in_steps_of_any_size(name, start):
    material = fepost.Material(name=name)
    strain = corners(1, 30, size=0.008)[0, :, 0]
    rod = Rod(material, start)
    expected = [rod.strain_to(each) for each in strain]
    response = fepost.integrate_uniaxial(material, strain, initial_plastic_strain=start)
    assert response.stress == pytest.approx(expected, abs=1e-6)
    assert response.plastic_strain[-1] == pytest.approx(rod.plastic, abs=1e-11)
    by_stress = fepost.integrate_uniaxial(material, stress=expected, initial_plastic_strain=start)
    assert by_stress.strain == pytest.approx(strain, abs=1e-9)


def test_mixed_control_gives_the_uniaxial_test():
    strain = corners(2, 12, points=3)
    response = fepost.integrate(STEEL, strain, stress=0, strain_controlled=["yy"])
    rod = fepost.integrate_uniaxial(STEEL, strain[..., 1])
    assert response.stress[..., 1] == pytest.approx(rod.stress, abs=1e-6)
    assert np.abs(response.stress[..., [0, 2, 3, 4, 5]]).max() < 1e-9
    assert response.plastic_strain[..., 0] == pytest.approx(-rod.plastic_strain / 2, abs=1e-12)


def test_plastic_work_is_the_integral_of_the_curve():
    material = fepost.Material(name="DCI-120-90-02")
    response = fepost.integrate_uniaxial(material, [0.01])
    rod = Rod(material)
    exact = quad(lambda p: rod.on_surface(1, p), 0, response.plastic_strain[0], points=[1e-4])[0]
    assert response.plastic_work[0] == pytest.approx(exact, rel=1e-8)


@pytest.mark.parametrize("law", [1, 2])
def test_both_laws_share_the_tensile_curve(law):
    response = fepost.integrate_uniaxial(
        levieil_material(law), np.array([[1.2], [2], [5], [10]]) / 300
    )
    assert response.stress[:, 0] == pytest.approx([1.01821, 1.02732, 1.05840, 1.11019], abs=1e-5)


@pytest.mark.parametrize(
    ("law", "amplitudes", "means"),
    [
        (1, [0.6, 0.6912, 0.8050, 0.9901], [0.4182, 0.0083, 0.0104, 0.0155]),
        (2, [0.6, 0.6155, 0.6852, 0.8592], [0.4182, 0.2544, 0.1891, 0.0254]),
    ],
)
def test_mean_stress_relaxation_of_both_laws(law, amplitudes, means):
    strain = np.outer([0.6, 0.8, 1.0, 1.5], np.tile([2, 0], 100)) / 300
    high, low = fepost.integrate_uniaxial(levieil_material(law), strain).stress[:, -2:].T
    assert (high - low) / 2 == pytest.approx(amplitudes, abs=1e-3)
    assert (high + low) / 2 == pytest.approx(means, abs=1e-3)


def by_neml(strain):
    """Return the stress and, as a seventh column, the plastic work that NEML gives for STEEL."""
    pytest.importorskip("neml")
    from neml import elasticity, hardening, models, ri_flow, surfaces

    terms = STEEL.chaboche.kinematic
    rule = hardening.Chaboche(
        hardening.VoceIsotropicHardeningRule(367.0, -50.0, 40.0),
        [t.c for t in terms],
        [hardening.ConstantGamma(t.gamma) for t in terms],
        [0.0] * 3,
        [1.0] * 3,
    )
    model = models.SmallStrainRateIndependentPlasticity(
        elasticity.IsotropicLinearElasticModel(206_000.0, "youngs", 0.3, "poissons"),
        ri_flow.RateIndependentNonAssociativeHardening(surfaces.IsoKinJ2(), rule),
    )
    mandel = np.array([1, 1, 1, 2**0.5, 2**0.5, 2**0.5])
    rows = []
    previous = np.zeros(6)
    stress = np.zeros(6)
    state = model.init_store()
    energy = 0.0
    work = 0.0
    for time, current in enumerate(strain * mandel):
        stress, state, _, energy, work = model.update_sd(
            current, previous, 300.0, 300.0, time + 1.0, float(time), stress, state, energy, work
        )
        previous = current
        rows.append([*stress / mandel, work])
    return np.array(rows)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["corners", "circle"])
def test_neml_on_non_proportional_paths(kind):
    path = corners(3, 6, size=0.002)[0]
    if kind == "circle":
        phase = np.arange(48)[:, None] * np.pi / 12
        path = 0.004 * (np.cos(phase) * [1, -0.5, -0.5, 0, 0, 0] + np.sin(phase) * np.eye(6)[3])
    pieces = 750 // len(path)

    def at_corners(pieces):
        return by_neml(subdivided(path, pieces))[pieces - 1 :: pieces]

    expected = 2 * at_corners(2 * pieces) - at_corners(pieces)  # Richardson extrapolation
    response = fepost.integrate(STEEL, path[None])
    assert np.abs(response.stress[0] - expected[:, :6]).max() < 0.002 * 367
    assert response.plastic_work[0, -1] == pytest.approx(expected[-1, 6], rel=0.003)


@pytest.mark.slow
def test_thresholds_on_a_non_proportional_path():
    material = levieil_material(2)
    path = corners(4, 6, size=0.002)
    stress, _, work = integrate_explicitly(
        material, stiffness_matrix(material), path[0] @ stiffness_matrix(material), 3000
    )
    response = fepost.integrate(material, path)
    assert np.abs(response.stress[0] - stress).max() < 0.005
    assert response.plastic_work[0] == pytest.approx(work, rel=0.005)


@pytest.mark.parametrize("material", [STEEL, levieil_material(2, 300), IDEAL, "DCI-120-90-02"])
@pytest.mark.parametrize("controlled", ["xx yy zz xy yz xz", "xx yy xy"])
def test_the_tangent_against_finite_differences(material, controlled):
    strain = corners(5, 5, points=20, size=0.0015)

    def respond(history):
        return fepost.integrate(
            material, history, stress=0, strain_controlled=controlled, tangent=True
        )

    tangent = respond(strain).tangent[:, -1]
    for column in [0, 1, 3] if len(controlled) < 10 else range(6):
        nudge = np.zeros_like(strain)
        nudge[:, -1, column] = 1e-7
        slope = (respond(strain + nudge).stress - respond(strain - nudge).stress)[:, -1] / 2e-7
        assert np.abs(tangent[..., column] - slope).max() < 1e-5 * np.abs(tangent).max()


@pytest.mark.parametrize(
    "material", [IDEAL, "DCI-120-90-02", levieil_material(1, 300), levieil_material(2, 300)]
)
@pytest.mark.parametrize("size", [1e-3, 0.1, 10.0])
@pytest.mark.parametrize("tangent", [False, True])
def test_huge_steps_converge(material, size, tangent):
    response = fepost.integrate(material, corners(6, 4, points=200, size=size), tangent=tangent)
    assert response.converged.all()
    assert (np.diff(response.accumulated_plastic_strain) >= 0).all()
    if material is IDEAL:
        assert von_mises(response.stress).max() == pytest.approx(300, rel=1e-6)


def test_stress_control_retraces_strain_control():
    path = subdivided(corners(7, 5)[0], 200)[None]
    response = fepost.integrate(STEEL, stress=fepost.integrate(STEEL, path).stress)
    assert np.abs(response.strain - path).max() < 2e-3 * np.abs(path).max()


def test_rotation_and_threads_change_nothing():
    strain = corners(8, 10, points=100)
    rotation = rotation_matrix(Rotation.random(rng=1).as_matrix())
    response = fepost.integrate(levieil_material(2, 300), strain)
    rotated = fepost.integrate(levieil_material(2, 300), strain @ rotation)
    assert rotated.stress == pytest.approx(response.stress @ rotation, abs=1e-5)
    with thread_limit(1):
        assert np.array_equal(
            fepost.integrate(levieil_material(2, 300), strain).stress, response.stress
        )


def test_a_stress_that_cannot_be_carried_is_reported():
    stress = np.zeros((3, 3, 6))
    stress[:, :, 0] = [[100, 200, 100], [100, 301, 100], [100, 100, np.nan]]
    response = fepost.integrate(IDEAL, stress=stress)
    assert response.converged.tolist() == [True, False, False]
    for values in (
        response.stress,
        response.strain,
        response.plastic_strain,
        response.plastic_work,
    ):
        assert np.isnan(values[1, 1:]).all()
        assert np.isfinite(values[1, 0]).all()
    assert "missing value" in response.warnings[0]
    assert "point 2, at step 2" in response.warnings[0]
    assert "do not converge" in response.warnings[1]
    assert "point 1, at step 1" in response.warnings[1]


@pytest.mark.parametrize(
    "isotropic",
    [
        [{"q": -300, "b": 5}],
        [{"q": -200, "b": 5, "threshold": 150}],
        [{"q": -400, "b": 500}, {"q": 400, "b": 1}],
    ],
)
def test_a_vanishing_elastic_domain_is_refused(isotropic):
    material = {"young": 2e5, "chaboche": {"yield_stress": 300, "isotropic": isotropic}}
    with pytest.raises(fepost.InputError, match="elastic domain to nothing"):
        fepost.integrate_uniaxial(material, [0.001])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({}, "give strain"),
        ({"strain": np.zeros((4, 6))}, "points, steps, 6"),
        ({"strain": np.zeros((1, 4, 6)), "stress": 0}, "strain_controlled"),
        ({"strain": np.zeros((1, 4, 6)), "stress": 0, "strain_controlled": "xw"}, "component"),
        ({"strain": np.zeros((1, 4, 6)), "stress": [1, 2], "strain_controlled": "xx"}, "stress is"),
    ],
)
def test_bad_arguments(arguments, words):
    with pytest.raises(fepost.InputError, match=words):
        fepost.integrate(STEEL, **arguments)
