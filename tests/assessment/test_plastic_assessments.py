"""Jobs with plasticity: on fields made from formulas, and beside elastic-plastic solves by ccx."""

import copy
import json
from functools import partial

import numpy as np
import pytest
from scipy.integrate import quad

import fepost
from commands import assert_refused
from commands import fepost as command
from fields import distorted_box, half_ball_quadrature
from meshes import box, save_model, uniaxial
from notches import notched_strip
from plain_plasticity import STRAIN_LIFE_CURVE, Rod

STEEL = {"name": "42CrMo4-QT", "strain_life": STRAIN_LIFE_CURVE}
YOUNG = 206_000  # of that steel
LINEAR_HARDENING = {
    "young": 200_000,
    "poisson": 0.3,
    "strain_life": STRAIN_LIFE_CURVE,
    "chaboche": {"yield_stress": 400, "kinematic": {"c": 10_000}},
}
ENERGY_TERMS = ["elastic_range", "elastic_max", "plastic_range", "plastic_accumulated"]
STEPS = 16  # in each reversal of the fixture `relaxing`


def assess(file, loads, material=STEEL, model=None, **keys):
    """Return the results, the record of the one assessment, and the warnings as one text."""
    job = {"model": {"file": file, **(model or {})}, "material": material, "load": loads}
    results = fepost.run(job | {"assess": {"name": "a", **keys}})
    json.dumps(results.summary, allow_nan=False)  # raises if a number is not finite
    return results, results.summary["assessments"]["a"], " ".join(results.summary["warnings"])


@pytest.fixture
def notch(tmp_path):
    """A cube whose axial stress is 1 at the face y = 0, and falls steeply below it."""
    mesh = box("hexahedron", [2, 12, 2])
    return save_model(
        tmp_path / "n.h5", mesh, uniaxial(0.2 + 0.8 * np.exp(-12 * mesh.points[:, 1]))
    )


@pytest.mark.parametrize("rule", ["neuber", "glinka", "eshelby", "darlet"])
def test_a_job_gives_the_loop_of_its_worst_point(notch, rule):
    keys = {"criterion": "morrow", "plasticity": rule, "cycles": 1000}
    load = {"amplitude": 600, "ratio": 0}
    results, record, _ = assess(notch, load, accept=["mesh"], **keys)  # half is lost in one element
    one_point = fepost.evaluate(stress=[uniaxial([1200, 0])], material=STEEL, **keys)
    assert record["life"] == pytest.approx(one_point.life[0], rel=2e-3)
    assert record["verdict"] == "safe"
    assert record["position"][1] == 0
    yields = results.field("a.cycles_to_stable") > 0
    assert yields.sum() == record["plasticity"]["nodes_yielding"]
    assert results.points[yields, 1].max() == pytest.approx(1 / 6)
    loop = record["loop"]
    assert loop["direction"] == pytest.approx([1, 0, 0])
    assert 0 < loop["mean_stress"][-1] < loop["mean_stress"][0] < 600
    assert abs(loop["kappa"][-2]) < 5e-4 < abs(loop["kappa"][0])


def test_a_plain_bar_is_not_confined(tmp_path):
    mesh = box("hexahedron", 2)
    file = save_model(tmp_path / "bar.h5", mesh, uniaxial(np.ones(len(mesh.points))))
    keys = {"criterion": "swt", "plasticity": "neuber", "cycles": 100}
    results, record, warnings = assess(file, {"amplitude": 600}, **keys)
    assert record["verdict"] == "unproven"
    assert "not confined" in warnings
    lives = results.field("a.life")
    assert np.nanmin(lives) == pytest.approx(np.nanmax(lives), rel=1e-6)


def test_elastic_strain_beyond_yield_is_not_safe(notch):
    _, record, warnings = assess(notch, {"amplitude": 700}, criterion="swt", cycles=100)
    assert record["verdict"] == "unproven"
    assert "Set plasticity" in warnings


def test_a_notch_rule_corrects_the_averaged_stress(notch):
    keys = {"criterion": "morrow", "plasticity": "darlet", "at": [[0.5, 0, 0.5]]}
    average = {"method": "point", "length": 1 / 6}
    _, averaged, _ = assess(notch, {"amplitude": 1500}, average=average, **keys)
    _, at_that_stress, _ = assess(notch, {"amplitude": 1500 * (0.2 + 0.8 / np.e)}, **keys)
    assert averaged["life"] == pytest.approx(at_that_stress["life"], rel=1e-4)


def strain_cycles(peaks, steps):
    """Take a rod to each peak strain in turn, with `steps` frames in each reversal.

    Return the stress and the plastic strain (frames, 2), and the plastic work up to each peak.
    """
    rod = Rod(fepost.Material(**STEEL))
    states = []
    works = []
    for peak in peaks:
        start = copy.copy(rod)
        for strain in np.linspace(start.strain, peak, steps + 1)[1:]:
            stress = rod.strain_to(strain)
            states.append((stress, rod.plastic))
        sign = np.sign(peak - start.strain)
        work, _ = quad(partial(start.on_surface, sign), 0, abs(rod.plastic - start.plastic))
        works.append(sign * work)
    return np.array(states), np.cumsum(works)


def write_states(folder, mesh, states, profile=1.0, strain_name="plastic_strain", location="node"):
    """Write each state of a rod as a frame, times `profile` at the nodes or the element nodes.

    The field "strain" is the total strain, with an elastic and a thermal part.
    """
    count = len(mesh.points) if location == "node" else mesh.blocks[0].nodes.size
    profile = np.broadcast_to(profile, count)
    frames = []
    for stress, plastic in states:
        strain = plastic * np.array([1, -0.5, -0.5, 0, 0, 0])
        if strain_name == "strain":
            strain[:3] += stress / YOUNG * np.array([1, -0.3, -0.3]) + 1e-3
        frames.append(
            {"stress": uniaxial(profile * stress), strain_name: np.outer(profile, strain)}
        )
    return save_model(folder / "rod.h5", mesh, *frames, location=location)


def write_plain_bar(folder, states):
    return write_states(folder, box("quad", 1, kind="plane-stress"), states)


@pytest.mark.parametrize("strain_name", ["plastic_strain", "strain"])
@pytest.mark.parametrize("average", [None, {"method": "line", "length": 0.1}])
def test_strain_life_on_a_solvers_frames(tmp_path, strain_name, average):
    states, _ = strain_cycles([0.006, -0.006] * 4, 1)
    file = write_states(tmp_path, box("hexahedron", 2), states, strain_name=strain_name)
    _, record, _ = assess(file, {"frames": [7, 8]}, criterion="manson-coffin", average=average)
    assert record["equivalent"] == pytest.approx(0.006)
    reversals = 2 * record["life"]
    assert 1200 / YOUNG * reversals**-0.09 + 0.5 * reversals**-0.6 == pytest.approx(0.006)


@pytest.mark.parametrize("strain_name", ["plastic_strain", "strain"])
@pytest.mark.parametrize(
    ("load", "keys", "words"),
    [
        ({"amplitude": 1}, {"criterion": "swt"}, "cannot be scaled"),
        ({"frames": [1, 2], "unloaded": True}, {"criterion": "swt"}, "cannot be scaled"),
        ({"frames": [1, 2]}, {"criterion": "swt", "plasticity": "neuber"}, "corrects elastic"),
        ({"frames": [1, 2]}, {"criterion": "sed-m1", "plasticity": "neuber"}, "energy around"),
        ({"frames": [1, 2]}, {"criterion": "sed-m2"}, "no whole cycle"),
    ],
)
def test_combinations_without_a_meaning(tmp_path, strain_name, load, keys, words):
    states, _ = strain_cycles([0.006, -0.006], 1)
    file = write_states(tmp_path, box("hexahedron", 1), states, strain_name=strain_name)
    with pytest.raises(fepost.InputError, match=words):
        assess(file, load, **keys)


def stable_cycle(states, works, alpha=0.395):
    """Apply Eq. 3 and 4 of Benedetti et al. to `relaxing`, and find its first stable cycle.

    Return its `ENERGY_TERMS`, the kappa of all cycles, its number and its reference energy.
    """
    peaks = states[STEPS - 1 :: STEPS, 0]
    of_range = (peaks[2::2] - peaks[1::2]) ** 2 / (2 * YOUNG)
    at_maximum = peaks[2::2] ** 2 / (2 * YOUNG)
    terms = np.array([of_range, at_maximum, np.diff(works[::2]) / 2, works[2::2]])
    reference = of_range**alpha * at_maximum ** (1 - alpha) + terms[2]
    kappa = np.diff(reference) / reference[:-1]
    stable = next(n for n in range(len(kappa)) if np.abs(kappa[n : n + 2]).max() < 5e-4)
    return terms[:, stable], kappa, stable + 1, reference[stable]


@pytest.fixture(scope="module")
def relaxing():
    """Six cycles with a mean strain, under which the mean stress relaxes."""
    return strain_cycles([0.009, 0.0005] * 6 + [0.009], STEPS)


@pytest.mark.slow
def test_m2_of_a_plain_bar(tmp_path, relaxing):
    states, works = relaxing
    terms, kappa, stable_at, reference = stable_cycle(states, works)
    file = write_plain_bar(tmp_path, states)
    _, record, _ = assess(file, {"frames": "all"}, criterion="sed-m2")
    assert [record[name] for name in ENERGY_TERMS] == pytest.approx(terms, rel=5e-3)
    assert record["kappa"] == pytest.approx(kappa, abs=2e-4, rel=0.02)
    assert record["cycles_to_stable"] == record["loop"]["stable_at"] == stable_at > 1
    assert record["equivalent"] == pytest.approx(reference - 0.0848 * terms[3], rel=5e-3)
    _, full_loop, _ = assess(file, {"frames": "all"}, criterion="sed-m2", loop="full")
    assert full_loop["plastic_range"] == pytest.approx(2 * terms[2], rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cell", "divisions", "method", "location", "centre"),
    [
        ("triangle6", 4, "circle", "element-node", [1, 0]),
        ("hexahedron", 2, "sphere", "node", [1, 0, 1]),
    ],
)
def test_m3_in_a_volume(tmp_path, relaxing, cell, divisions, method, location, centre):
    """Stress and strain both grow with depth, so every energy grows with its square."""
    states, works = relaxing
    mesh = distorted_box(cell, divisions)
    rows = slice(None) if location == "node" else mesh.blocks[0].nodes.ravel()
    file = write_states(tmp_path, mesh, states, 1 + mesh.points[rows, 1], location=location)
    offsets, weights = half_ball_quadrature(0.8, len(centre))
    gain = weights @ (1 + offsets[:, 1]) ** 2 / weights.sum()
    constants = {
        "alpha": 0.395,
        "strength": 9,
        "radius": 0.8,
        "beta": [-0.05, 2, 1, 0.1],
        "delta": [3, 1],
    }
    keys = {"criterion": "sed-m3", "ratio": -0.2, "average": method, "at": [centre]}
    _, record, _ = assess(file, {"frames": "all"}, STEEL | {"sed_m3": constants}, **keys)
    terms, _, _, reference = stable_cycle(states, works)
    assert [record[name] for name in ENERGY_TERMS] == pytest.approx(gain * terms, rel=6e-3)
    plastic = (np.tanh(0.4) - 1) * terms[2] + (0.1 - 0.05 * np.tanh(0.6)) * terms[3]
    assert record["equivalent"] == pytest.approx(gain * (reference + plastic), rel=6e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("frames", "relative_strength", "beta", "words"),
    [
        (list(range(1, 49)), 1.5, 0, "ends before the loop is stable"),
        (list(range(16, 209, 16)), 0.98, 0, "too far apart"),
        ("all", 0.98, -0.1, "negative weight"),
    ],
)
def test_m2_does_not_call_it_safe(tmp_path, relaxing, frames, relative_strength, beta, words):
    states, works = relaxing
    *_, reference = stable_cycle(states, works)
    material = STEEL | {"sed_m2": {"strength": relative_strength * reference, "beta": beta}}
    file = write_plain_bar(tmp_path, states)
    _, record, warnings = assess(file, {"frames": frames}, material, criterion="sed-m2")
    assert record["verdict"] == "unproven"
    assert words in warnings


@pytest.mark.slow
@pytest.mark.parametrize(("later_peaks", "is_safe"), [([], True), ([-0.008, 0.008] * 3, False)])
def test_m2_sees_larger_cycles_after_a_stable_one(tmp_path, later_peaks, is_safe):
    states, _ = strain_cycles([0.002, -0.002] * 5 + [0.002] + later_peaks, 12)
    material = STEEL | {"sed_m2": {"strength": 1.0, "beta": 0}}
    file = write_plain_bar(tmp_path, states)
    _, record, _ = assess(file, {"frames": "all"}, material, criterion="sed-m2")
    assert (record["verdict"] == "safe") == is_safe


def test_an_elastic_file_with_strain_is_still_elastic(tmp_path):
    """A strain field is no proof that the solver let the material yield."""
    states = [(1400.0, 0.0), (-1400.0, 0.0)]
    file = write_states(tmp_path, box("hexahedron", 1), states, strain_name="strain")
    _, record, warnings = assess(file, {"frames": [1, 2]}, criterion="swt", cycles=10)
    assert record["verdict"] == "unproven"
    assert "Set plasticity" in warnings


def test_m2_is_m1_on_elastic_results(notch):
    load = {"amplitude": 100, "ratio": 0.1}
    _, m1, _ = assess(notch, load, "7075-T6", criterion="sed-m1")
    _, m2, _ = assess(notch, load, "7075-T6", criterion="sed-m2", accept=["mesh"])
    assert m2["utilisation"] == m1["utilisation"]
    assert m2["verdict"] == "safe"
    _, m2, warnings = assess(notch, {"amplitude": 20, "mean": 400}, "7075-T6", criterion="sed-m2")
    assert m2["verdict"] == "unproven"
    assert "yields at 373" in warnings


@pytest.fixture(scope="module")
def strip(tmp_path_factory):
    """The result files of a notched strip in three materials, each pulled by 0.025 mm."""
    return notched_strip(tmp_path_factory.mktemp("strip"))


def assess_strip(strip, rule, second_result, **options):
    """Return the record at the notch root, under a rule that is identified on a second result."""
    plasticity = {"rule": rule, "file": strip[second_result], **options}
    keys = {"criterion": "morrow", "at": [[4, 0, 0]], "plasticity": plasticity}
    model = {"symmetry": ["x=0", "y=0"]}
    _, record, _ = assess(strip["elastic"], {"amplitude": 1}, LINEAR_HARDENING, model, **keys)
    return record


@pytest.mark.slow
def test_darlets_z_is_poissons_ratio_in_plane_strain(strip):
    operator = assess_strip(strip, "darlet", "incompressible")["operator"]
    assert operator["z"] == pytest.approx(0.3, abs=0.025)
    assert operator["stiffness"] == pytest.approx(0.72125 * 200_000, rel=1e-4)


def test_herbland_gives_back_the_solve_that_it_was_fitted_to(strip):
    record = assess_strip(strip, "herbland", "plastic")
    model = fepost.read(strip["plastic"])
    root = np.linalg.norm(model.points - [4, 0, 0], axis=1).argmin()
    strain = model._data.fields(len(model.frames))["strain"].load()[root, 1]
    assert record["plastic_strain_amplitude"] > 1e-3
    assert record["loop"]["curves"][0]["strain"][-1] == pytest.approx(strain, rel=0.03)


def test_second_results_of_the_wrong_kind_are_refused(strip):
    with pytest.raises(fepost.InputError, match=r"near 0\.5"):
        assess_strip(strip, "darlet", "elastic")
    with pytest.raises(fepost.InputError, match="no plastic strain"):
        assess_strip(strip, "herbland", "incompressible")
    with pytest.raises(fepost.InputError, match="times the elastic frame"):
        assess_strip(strip, "herbland", "plastic", scale=1.3)


def test_the_command_line(notch, tmp_path):
    material = tmp_path / "m.toml"
    curve = "".join(f"{key} = {value}\n" for key, value in STRAIN_LIFE_CURVE.items())
    material.write_text(f'name = "42CrMo4-QT"\n[strain_life]\n{curve}')
    flags = ["-m", material, "-c", "swt", "--amplitude", 700, "--plasticity", "darlet"]
    flags += ["--out", tmp_path / "out", "--no-report"]
    assert "Life" in command("assess", notch, *flags, "--option", "z=0.5").stdout
    record = fepost.Results.read(tmp_path / "out").summary["assessments"]["swt"]
    assert record["operator"]["z"] == pytest.approx(0.5)
    assert_refused(command("assess", notch, *flags, "--option", "z=1"), "|z|")
