"""Strain-life criteria against their printed equations, and against a scan of all planes."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.spatial.transform import Rotation

import fepost
from fepost.core.tensors import rotation_matrix, voigt_to_matrix
from plain_plasticity import STRAIN_LIFE_CURVE, stiffness_matrix

STEEL = fepost.Material(
    young=206_000, poisson=0.3, yield_strength=727, strain_life=STRAIN_LIFE_CURVE
)
LOOP_CRITERIA = ["manson-coffin", "morrow", "modified-morrow", "swt"]
PLANE_CRITERIA = ["fatemi-socie-life", "brown-miller", "swt-plane"]
AXIAL = np.array([1, -0.5, -0.5, 0, 0, 0])


def axial_loop(amplitude, mean, plastic):
    """Return the stress and the plastic strain of one point, at its two reversals."""
    signs = np.array([[1], [-1]])
    return ((mean + amplitude * signs) * np.eye(6)[0])[None], (plastic * signs * AXIAL)[None]


@pytest.mark.parametrize("criterion", LOOP_CRITERIA + PLANE_CRITERIA)
@pytest.mark.parametrize("life", [300, 2e4, 5e6])
def test_each_gives_back_the_axial_curve(criterion, life):
    stress, plastic = axial_loop(1200 * (2 * life) ** -0.09, 0, 0.5 * (2 * life) ** -0.6)
    result = fepost.evaluate(criterion, stress, STEEL, plastic_strain=plastic, cycles=life)
    assert result.life[0] == pytest.approx(life, rel=1e-6)
    assert [result.utilisation[0], result.safety_factor[0]] == pytest.approx([1, 1], rel=1e-6)
    assert result.damage[0] == pytest.approx(1 / life, rel=1e-6)


@pytest.mark.parametrize("criterion", LOOP_CRITERIA)
@pytest.mark.parametrize("mean", [-200, 150])
def test_equations_21_to_24(criterion, mean):
    stress, plastic = axial_loop(450, mean, 0.002)
    effective_mean = {"morrow": mean, "modified-morrow": max(mean, 0)}.get(criterion, 0)

    def residual(exponent):
        reversals = 10**exponent
        right = (1200 - effective_mean) / 206_000 * reversals**-0.09 + 0.5 * reversals**-0.6
        if criterion == "swt":
            right *= 1200 * reversals**-0.09 / (450 + mean)
        return right - 450 / 206_000 - 0.002

    result = fepost.evaluate(criterion, stress, STEEL, plastic_strain=plastic)
    assert result.life[0] == pytest.approx(10 ** brentq(residual, 0, 20) / 2, rel=1e-7)


def random_loops(count, steps=24):
    """Return the stress and the plastic strain of non-proportional loops."""
    random = np.random.default_rng(4)
    time = np.arange(steps)[:, None] * 2 * np.pi / steps
    terms = random.normal(size=(2, 4, count, 1, 6))
    waves = terms[:, 0] + terms[:, 1] * np.sin(time) + terms[:, 2] * np.cos(time) / 2
    stress, plastic = waves + terms[:, 3] * np.sin(2 * time) / 3
    plastic[..., :3] -= plastic[..., :3].mean(axis=-1, keepdims=True)
    return 120 * stress, 4e-4 * plastic


def test_equation_27_between_the_farthest_instants():
    stress, plastic = random_loops(10)
    elastic = stress @ np.linalg.inv(stiffness_matrix(STEEL))

    def squared_changes(strain):
        return (voigt_to_matrix(strain[:, :, None] - strain[:, None]) ** 2).sum(axis=(3, 4))

    ranges = np.sqrt(squared_changes(elastic) / 1.18) + np.sqrt(squared_changes(plastic) / 1.5)
    result = fepost.evaluate("morrow", stress, STEEL, plastic_strain=plastic)
    assert result.equivalent == pytest.approx(ranges.max(axis=(1, 2)) / 2, rel=1e-12)


def on_planes(stress, strain, normals):
    """Return the shear and the normal strain amplitude, and the peak normal stress, by plane."""
    vectors = np.einsum("sij,nj->nsi", voigt_to_matrix(strain), normals)
    normal_strain = np.einsum("nsi,ni->ns", vectors, normals)
    shear = vectors - normal_strain[..., None] * normals[:, None]
    chords = np.linalg.norm(shear[:, :, None] - shear[:, None], axis=3).max(axis=(1, 2))
    normal_max = np.einsum("ni,sij,nj->ns", normals, voigt_to_matrix(stress), normals).max(axis=1)
    return chords, np.ptp(normal_strain, axis=1) / 2, normal_max


@pytest.mark.slow
def test_planes_against_a_scan():
    stress, plastic = random_loops(6, 12)
    count = 20_000
    height = (np.arange(count) + 0.5) / count
    angle = 2.399963 * np.arange(count)
    ring = np.sqrt(1 - height**2)
    normals = np.column_stack([ring * np.cos(angle), ring * np.sin(angle), height])
    strain = stress @ np.linalg.inv(stiffness_matrix(STEEL)) + plastic
    socie = fepost.evaluate("fatemi-socie-life", stress, STEEL, plastic_strain=plastic)
    miller = fepost.evaluate("brown-miller", stress, STEEL, plastic_strain=plastic)
    swt = fepost.evaluate("swt-plane", stress, STEEL, plastic_strain=plastic)
    for point in range(len(stress)):
        shear, normal_strain, normal_max = on_planes(stress[point], strain[point], normals)
        assert swt.equivalent[point] == pytest.approx((normal_strain * normal_max).max(), rel=1e-3)
        largest_shear = shear.max()
        is_tied = shear > 0.9999 * largest_shear
        assert socie.equivalent[point] > 0.99 * (shear * (1 + normal_max / 727))[is_tied].max()

        critical = np.array([socie.normal[point], miller.normal[point]])
        shear, normal_strain, normal_max = on_planes(stress[point], strain[point], critical)
        assert shear == pytest.approx(largest_shear, rel=1e-3)
        assert socie.equivalent[point] == pytest.approx(shear[0] * (1 + normal_max[0] / 727))
        assert miller.equivalent[point] == pytest.approx(shear[1] + normal_strain[1])


@pytest.mark.parametrize("criterion", ["fatemi-socie-life", "brown-miller"])
def test_of_tied_planes_the_one_under_tension_counts(criterion):
    torsion = [[[0, 0, 0, 200, 0, 0], [0, 0, 0, -200, 0, 0]]]
    for axis in (0, 1):
        result = fepost.evaluate(criterion, torsion, STEEL, static=200 * np.eye(6)[axis])
        assert result.normal[0] == pytest.approx(np.eye(3)[axis], abs=1e-9)
    axial = axial_loop(300, 0, 0)[0]
    result = fepost.evaluate(criterion, axial, STEEL, static=[0, 100, 100, 0, 100, 0])
    assert np.abs(result.normal[0]) == pytest.approx([0.5**0.5, 0.5, 0.5], abs=0.07)


def test_swt_finds_the_cracking_plane_under_equibiaxial_load():
    """The largest strain is that across the surface, where there is no stress."""
    signs = np.array([[[1], [-1]]])
    stress = signs * [400, 400, 0, 0, 0, 0]
    plastic = signs * [1e-3, 1e-3, -2e-3, 0, 0, 0]
    result = fepost.evaluate("swt-plane", stress, STEEL, plastic_strain=plastic)
    assert result.equivalent[0] == pytest.approx(400 * (1e-3 + 0.7 * 400 / 206_000))


@pytest.mark.parametrize("criterion", LOOP_CRITERIA + PLANE_CRITERIA)
def test_rotation_changes_nothing(criterion):
    stress, plastic = random_loops(30)
    rotation = rotation_matrix(Rotation.random(rng=5).as_matrix())
    result = fepost.evaluate(criterion, stress, STEEL, plastic_strain=plastic)
    rotated = fepost.evaluate(
        criterion, stress @ rotation, STEEL, plastic_strain=plastic @ rotation
    )
    assert rotated.utilisation == pytest.approx(result.utilisation, rel=1e-4)


@pytest.mark.parametrize("criterion", LOOP_CRITERIA + PLANE_CRITERIA)
def test_zero_missing_and_yielding_stress(criterion):
    stress = np.concatenate([axial_loop(a, 0, 0)[0] for a in (0, np.nan, 100, 600)])
    result = fepost.evaluate(criterion, stress, STEEL)
    assert result.life[0] == result.safety_factor[0] == np.inf
    assert np.isnan([result.life[1], result.utilisation[1], result.safety_factor[1]]).all()
    assert "at 1 of 4 points the material would yield" in result.doubts[0]


def test_a_mean_beyond_the_fatigue_strength_leaves_no_life():
    result = fepost.evaluate("morrow", axial_loop(10, 1250, 0)[0], STEEL)
    assert result.life[0] == 0
    assert result.safety_factor[0] < 1
