"""The notch rules, at_limitst plain solutions of their equations."""

import tracemalloc

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.spatial.transform import Rotation

import fepost
from fepost.core.tensors import rotation_matrix
from fepost.loads.stress_history import StressHistory
from fepost.plasticity.correction import NotchCorrection
from fepost_kernels.threads import thread_limit
from plain_plasticity import STRAIN_LIFE_CURVE, Rod, integrate_explicitly, levieil_material

STEEL = fepost.Material(name="42CrMo4-QT", strain_life=STRAIN_LIFE_CURVE)
SOFTENING = fepost.Material(
    name="42CrMo4-QT", strain_life=STRAIN_LIFE_CURVE, chaboche={"isotropic": {"q": -80, "b": 10}}
)
RULES = ["darlet", "eshelby", "neuber", "glinka"]


def pulsing(high, low, component=0):
    """Return cycles of one stress component between two values."""
    stress = np.zeros((np.size(high), 2, 6))
    stress[:, 0, component] = high
    stress[:, 1, component] = low
    return stress


def operator(young, z):
    """Return Eq. 8 of Levieil et al. for a surface with the normal z, and Poisson's ratio 0.3."""
    matrix = np.diag([1, 1, 0, 1 - z, 0, 0.0])
    matrix[0, 1] = matrix[1, 0] = z
    return 0.72125 * young * matrix


@pytest.mark.slow
@pytest.mark.parametrize("z", [0.3, -0.2])
def test_darlet_on_a_non_proportional_cycle(z):
    material = levieil_material(2, 300)
    time = np.arange(64)[:, None] * np.pi / 32
    cycle = (150 + 420 * np.cos(time)) * [1, 0.3, 0, 0, 0, 0] + 170 * np.sin(time) * np.eye(6)[3]
    correction = NotchCorrection({"rule": "darlet", "z": z}, material)
    response, _ = correction.cyclic_response(StressHistory(cycle[None]), 3)
    path = np.vstack([cycle[:1], np.tile(np.roll(cycle, -1, axis=0), (3, 1))])
    stress, plastic, _ = integrate_explicitly(material, operator(material.young, z), path, 100)
    assert np.abs(response.stress[-64:] - stress[-64:]).max() < 0.004 * 300
    assert np.abs(response.plastic[-64:] - plastic[-64:]).max() < 0.01 * np.abs(plastic).max()


def classical(rod, rule, elastic_range):
    """Take the rod through one reversal by Neuber's or Glinka's rule, and return its stress."""
    sign = np.sign(elastic_range)
    start = rod.stress
    young = rod.young

    def residual(stress, flow):
        stress_range = abs(stress - start)
        area = quad(lambda p: abs(rod.on_surface(sign, p) - start), 0, flow, points=[flow / 99])[0]
        return (
            stress_range**2
            + young * (stress_range * flow if rule == "neuber" else 2 * area)
            - elastic_range**2
        )

    rod.go(sign, residual, start + elastic_range)
    return rod.stress


@pytest.mark.parametrize("rule", ["neuber", "glinka"])
def test_the_classical_rules_reversal_by_reversal(rule):
    rod = Rod(STEEL)
    correction = NotchCorrection({"rule": rule}, STEEL)
    expected = [classical(rod, rule, stress_range) for stress_range in [1300, *[-1200, 1200] * 6]]
    response, _ = correction.cyclic_response(StressHistory(pulsing(1300, 100)), 6)
    assert response.stress[23::12, 0] == pytest.approx(expected, abs=1e-3)
    assert np.abs(response.stress[:, 1:]).max() < 1e-6


def test_neuber_in_torsion():
    correction = NotchCorrection({"rule": "neuber"}, STEEL)
    loop = correction.stabilised_loop(StressHistory(pulsing(600, -600, 3))).loops
    stress = np.ptp(loop.stress[0, :, 3])
    modulus = 206_000 / 2.6
    strain = stress / modulus + 2 * np.ptp(loop.plastic[0, :, 3])
    assert stress < 900
    assert stress * strain == pytest.approx(1200**2 / modulus, rel=1e-5)


@pytest.mark.parametrize(("rule", "share"), [("eshelby", 0.604396), ("darlet", 0.540937)])
def test_a_uniaxial_root_is_a_rod_on_a_spring(rule, share):
    """3 G (1 - beta), and three quarters of L. The spring and the rod share the strain."""
    keys = {"rule": rule, "z": 0.5} if rule == "darlet" else rule
    rod = Rod(STEEL)
    spring = share * 206_000

    def load_to(elastic):
        sign = np.sign(elastic)
        start = rod.plastic

        def residual(stress, flow):
            return stress - elastic + spring * (start + sign * flow)

        rod.go(sign, residual, 9 * elastic)

    for elastic in [1100, -1100] * 40:
        load_to(elastic)
    result = fepost.evaluate("manson-coffin", pulsing(1100, -1100), STEEL, plasticity=keys)
    assert result.equivalent[0] == pytest.approx(-rod.strain, rel=1e-3)
    assert result.fields["plastic_strain_amplitude"][0] == pytest.approx(-rod.plastic, rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("material", [STEEL, SOFTENING, levieil_material(2, 400)])
@pytest.mark.parametrize("rule", ["darlet", "neuber"])
@pytest.mark.parametrize("amplitude", [380, 450, 700])
def test_jumps_end_where_plain_cycling_does(material, rule, amplitude):
    history = StressHistory(pulsing(2 * amplitude, 0) + pulsing(0.6 * amplitude, 0, 1))
    correction = NotchCorrection({"rule": rule}, material)
    stabilised = correction.stabilised_loop(history)
    response, _ = correction.cyclic_response(history, 4000)
    assert stabilised.drift[0] < 0
    assert np.abs(stabilised.loops.stress[0] - response.stress[-24:]).max() < 0.01 * 367


@pytest.mark.parametrize("rule", RULES)
def test_the_safety_factor_brings_the_utilisation_to_one(rule):
    random = np.random.default_rng(1)
    stress = np.zeros((30, 4, 6))
    stress[..., [0, 1, 3]] = (
        random.normal(size=(30, 4, 3)) * np.geomspace(20, 600, 30)[:, None, None]
    )
    keys = {"plasticity": rule, "static": [150, 0, 0, 40, 0, 0], "cycles": 1e4}
    result = fepost.evaluate("morrow", stress, STEEL, **keys)
    at_limit = fepost.evaluate(
        "morrow", stress * result.safety_factor[:, None, None], STEEL, **keys
    )
    assert at_limit.utilisation == pytest.approx(1, abs=3e-3)
    assert ((result.safety_factor < 1) == (result.life < 1e4)).all()


def test_elastic_points_are_left_alone():
    stress = pulsing([100, 366, 368, np.nan], [-100, 0, 0, 0])
    result = fepost.evaluate("swt", stress, STEEL, plasticity="darlet")
    assert np.array_equal(result.fields["cycles_to_stable"], [0, 0, 1, np.nan], equal_nan=True)
    assert result.life[:2] == pytest.approx(fepost.evaluate("swt", stress, STEEL).life[:2])
    assert np.isnan(result.life[3])
    assert len(result.doubts) == 1


@pytest.mark.parametrize("rule", RULES)
def test_rotation_and_threads_change_nothing(rule):
    stress = np.zeros((40, 5, 6))
    stress[..., [0, 1, 3]] = 300 * np.random.default_rng(2).normal(size=(40, 5, 3))
    axes = Rotation.random(rng=3).as_matrix()
    correction = NotchCorrection({"rule": rule}, STEEL)
    rotation = rotation_matrix(axes)
    result = correction.stabilised_loop(StressHistory(stress)).loops
    outward = np.tile(axes[:, 2], (40, 1))
    rotated = correction.stabilised_loop(StressHistory(stress @ rotation, outward=outward)).loops
    assert np.abs(rotated.stress - result.stress @ rotation).max() < 1e-3
    assert np.abs(result.stress[..., [2, 4, 5]]).max() < 1e-6
    with thread_limit(1):
        assert np.array_equal(
            correction.stabilised_loop(StressHistory(stress)).loops.stress, result.stress
        )


def test_a_loop_that_has_not_settled_is_flagged():
    keys = {"rule": "darlet", "max_cycles": 3}
    result = fepost.evaluate("morrow", pulsing(1300, 300), STEEL, plasticity=keys)
    assert result.fields["ratcheting"][0] == 1
    assert result.fields["cycles_to_stable"][0] == 3
    assert "ratcheting" in result.doubts[0]
    settled = fepost.evaluate("morrow", pulsing(1300, 300), STEEL, plasticity="darlet")
    assert settled.fields["ratchet_strain"][0] > result.fields["ratchet_strain"][0] > 0
    assert not settled.doubts


def test_a_stress_criterion_is_doubted_on_an_open_loop():
    material = levieil_material(1, 300, axial_limit=400, torsion_limit=260)
    result = fepost.evaluate("crossland", pulsing(900, -900), material, plasticity="neuber")
    assert result.utilisation[0] < 1
    assert "strain-life" in result.doubts[0]


def test_memory_does_not_grow_with_the_cycles():
    stress = pulsing(np.linspace(900, 1200, 300), 0)
    peaks = []
    for max_cycles in (2, 2, 100_000):
        tracemalloc.start()
        keys = {"rule": "darlet", "max_cycles": max_cycles}
        with thread_limit(1):  # with two, the peak depends on whether they allocate at once
            result = fepost.evaluate("morrow", stress, SOFTENING, plasticity=keys)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert result.fields["cycles_to_stable"].max() > 200
    assert peaks[2] < 1.1 * peaks[1]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"rule": "darlet", "z": 1}, r"\|z\| must be below 1"),
        ({"rule": "darlet", "z": -1.2}, r"\|z\| must be below 1"),
        ({"rule": "nueber"}, "Did you mean 'neuber'"),
        ({"rule": "neuber", "z": 0.5}, "unknown key 'z'"),
        ({"rule": "herbland"}, "'file' is missing"),
        ({"rule": "darlet", "max_cycles": 0}, "max_cycles"),
        ({"z": 0.5}, "needs a rule"),
    ],
)
def test_bad_keys(keys, words):
    with pytest.raises(fepost.InputError, match=words):
        fepost.evaluate("morrow", pulsing(500, 0), STEEL, plasticity=keys)
