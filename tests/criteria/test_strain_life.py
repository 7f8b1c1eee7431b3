"""Strain-life criteria against their printed equations, and against a scan of all planes."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.spatial.transform import Rotation

import fepost
from fepost.core.tensors import rotation_matrix, voigt_to_matrix
from plain_plasticity import LIFE, hooke

STEEL = fepost.Material(young=206_000, poisson=0.3, yield_strength=727, strain_life=LIFE)
OF_LOOP = ["manson-coffin", "morrow", "modified-morrow", "swt"]
ON_PLANES = ["fatemi-socie-life", "brown-miller", "swt-plane"]
AXIAL = np.array([1, -0.5, -0.5, 0, 0, 0])


def axial_loop(amplitude, mean, plastic):
    signs = np.array([[1], [-1]])
    return ((mean + amplitude * signs) * np.eye(6)[0])[None], (plastic * signs * AXIAL)[None]


@pytest.mark.parametrize("criterion", OF_LOOP + ON_PLANES)
@pytest.mark.parametrize("life", [300, 2e4, 5e6])
def test_each_gives_back_the_axial_curve(criterion, life):
    stress, plastic = axial_loop(1200 * (2 * life) ** -0.09, 0, 0.5 * (2 * life) ** -0.6)
    found = fepost.evaluate(criterion, stress, STEEL, plastic_strain=plastic, cycles=life)
    assert found.life[0] == pytest.approx(life, rel=1e-6)
    assert [found.utilisation[0], found.safety_factor[0]] == pytest.approx([1, 1], rel=1e-6)
    assert found.damage[0] == pytest.approx(1 / life, rel=1e-6)


@pytest.mark.parametrize("criterion", OF_LOOP)
@pytest.mark.parametrize("mean", [-200, 150])
def test_equations_21_to_24(criterion, mean):
    stress, plastic = axial_loop(450, mean, 0.002)
    taken = {"morrow": mean, "modified-morrow": max(mean, 0)}.get(criterion, 0)

    def miss(exponent):
        n = 10**exponent
        right = (1200 - taken) / 206_000 * n**-0.09 + 0.5 * n**-0.6
        right *= 1200 * n**-0.09 / (450 + mean) if criterion == "swt" else 1
        return right - 450 / 206_000 - 0.002

    found = fepost.evaluate(criterion, stress, STEEL, plastic_strain=plastic)
    assert found.life[0] == pytest.approx(10 ** brentq(miss, 0, 20) / 2, rel=1e-7)


def loops(count, steps=24):
    random, time = np.random.default_rng(4), np.arange(steps)[:, None] * 2 * np.pi / steps
    terms = random.normal(size=(2, 4, count, 1, 6))
    waves = terms[:, 0] + terms[:, 1] * np.sin(time) + terms[:, 2] * np.cos(time) / 2
    stress, plastic = waves + terms[:, 3] * np.sin(2 * time) / 3
    plastic[..., :3] -= plastic[..., :3].mean(axis=-1, keepdims=True)
    return 120 * stress, 4e-4 * plastic


def test_equation_27_between_the_farthest_instants():
    stress, plastic = loops(10)
    elastic, flowed = (
        voigt_to_matrix(a[:, :, None] - a[:, None])
        for a in (stress @ np.linalg.inv(hooke(STEEL)), plastic)
    )
    spans = np.sqrt((elastic**2).sum(axis=(3, 4)) / 1.18) + np.sqrt(
        (flowed**2).sum(axis=(3, 4)) / 1.5
    )
    found = fepost.evaluate("morrow", stress, STEEL, plastic_strain=plastic)
    assert found.equivalent == pytest.approx(spans.max(axis=(1, 2)) / 2, rel=1e-12)


def on_planes(stress, strain, normals):
    """Shear strain amplitude by the longest chord, normal strain amplitude, peak normal stress."""
    vectors = np.einsum("sij,nj->nsi", voigt_to_matrix(strain), normals)
    stretch = np.einsum("nsi,ni->ns", vectors, normals)
    shear = vectors - stretch[..., None] * normals[:, None]
    chords = np.linalg.norm(shear[:, :, None] - shear[:, None], axis=3).max(axis=(1, 2))
    pull = np.einsum("ni,sij,nj->ns", normals, voigt_to_matrix(stress), normals).max(axis=1)
    return chords, np.ptp(stretch, axis=1) / 2, pull


def test_planes_against_a_scan():
    (stress, plastic), count = loops(6, 12), 20_000
    height, angle = (np.arange(count) + 0.5) / count, 2.399963 * np.arange(count)
    ring = np.sqrt(1 - height**2)
    normals = np.column_stack([ring * np.cos(angle), ring * np.sin(angle), height])
    strain = stress @ np.linalg.inv(hooke(STEEL)) + plastic
    socie, miller, watson = (
        fepost.evaluate(c, stress, STEEL, plastic_strain=plastic) for c in ON_PLANES
    )
    for point in range(len(stress)):
        shear, stretch, pull = on_planes(stress[point], strain[point], normals)
        assert watson.equivalent[point] == pytest.approx((stretch * pull).max(), rel=1e-3)
        both = np.array([socie.normal[point], miller.normal[point]])
        own = on_planes(stress[point], strain[point], both)
        assert own[0] == pytest.approx(shear.max(), rel=1e-3)
        assert socie.equivalent[point] == pytest.approx(own[0][0] * (1 + own[2][0] / 727))
        assert miller.equivalent[point] == pytest.approx(own[0][1] + own[1][1])
        tied = shear > 0.9999 * shear.max()
        assert socie.equivalent[point] > 0.99 * (shear * (1 + pull / 727))[tied].max()


@pytest.mark.parametrize("criterion", ["fatemi-socie-life", "brown-miller"])
def test_of_tied_planes_the_one_under_tension_counts(criterion):
    torsion = [[[0, 0, 0, 200, 0, 0], [0, 0, 0, -200, 0, 0]]]
    for axis in (0, 1):
        found = fepost.evaluate(criterion, torsion, STEEL, static=200 * np.eye(6)[axis])
        assert found.normal[0] == pytest.approx(np.eye(3)[axis], abs=1e-9)
    axial = axial_loop(300, 0, 0)[0]
    found = fepost.evaluate(criterion, axial, STEEL, static=[0, 100, 100, 0, 100, 0])
    assert np.abs(found.normal[0]) == pytest.approx([0.5**0.5, 0.5, 0.5], abs=0.07)


def test_swt_finds_the_cracking_plane_under_equibiaxial_load():
    """The largest strain is that across the surface, where there is no stress."""
    signs = np.array([[[1], [-1]]])
    stress, plastic = signs * [400, 400, 0, 0, 0, 0], signs * [1e-3, 1e-3, -2e-3, 0, 0, 0]
    found = fepost.evaluate("swt-plane", stress, STEEL, plastic_strain=plastic)
    assert found.equivalent[0] == pytest.approx(400 * (1e-3 + 0.7 * 400 / 206_000))


@pytest.mark.parametrize("criterion", OF_LOOP + ON_PLANES)
def test_rotation_changes_nothing(criterion):
    (stress, plastic), turn = loops(30), rotation_matrix(Rotation.random(rng=5).as_matrix())
    found = fepost.evaluate(criterion, stress, STEEL, plastic_strain=plastic)
    turned = fepost.evaluate(criterion, stress @ turn, STEEL, plastic_strain=plastic @ turn)
    assert turned.utilisation == pytest.approx(found.utilisation, rel=1e-4)


@pytest.mark.parametrize("criterion", OF_LOOP + ON_PLANES)
def test_edges(criterion):
    stress = np.concatenate([axial_loop(a, 0, 0)[0] for a in (0, np.nan, 100, 600)])
    found = fepost.evaluate(criterion, stress, STEEL)
    assert found.life[0] == found.safety_factor[0] == np.inf
    assert np.isnan([found.life[1], found.utilisation[1], found.safety_factor[1]]).all()
    assert "at 1 of 4 points the material would yield" in found.doubts[0]


def test_a_mean_beyond_the_fatigue_strength_leaves_no_life():
    found = fepost.evaluate("morrow", axial_loop(10, 1250, 0)[0], STEEL)
    assert found.life[0] == 0 and found.safety_factor[0] < 1
