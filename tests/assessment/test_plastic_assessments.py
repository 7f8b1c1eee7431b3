"""Jobs with plasticity: on made-up fields, and beside CalculiX's own elastic-plastic solve."""

import json

import numpy as np
import pytest
from scipy.integrate import quad

import fepost
from commands import assert_refused
from commands import fepost as command
from fields import distorted, half_ball
from meshes import box, saved, uniaxial
from notches import notched_strip
from plain_plasticity import LIFE, Rod

STEEL = {"name": "42CrMo4-QT", "strain_life": LIFE}
AXIAL = np.array([1, -0.5, -0.5, 0, 0, 0])


def assessed(file, loads, material=STEEL, model=None, **keys):
    job = {"model": {"file": file, **(model or {})}, "material": material, "load": loads}
    results = fepost.run(job | {"assess": {"name": "a", **keys}})
    json.dumps(results.summary, allow_nan=False)
    return results, results.summary["assessments"]["a"], " ".join(results.summary["warnings"])


@pytest.fixture
def notch(tmp_path):
    """Axial stress that falls from 1 at the face y = 0."""
    mesh = box("hexahedron", [2, 12, 2])
    return saved(tmp_path / "n.h5", mesh, uniaxial(0.2 + 0.8 * np.exp(-12 * mesh.points[:, 1])))


@pytest.mark.parametrize("rule", ["neuber", "glinka", "eshelby", "darlet"])
def test_a_job_gives_the_loop_of_its_worst_point(notch, rule):
    keys = {"criterion": "morrow", "plasticity": rule, "cycles": 1000}
    results, record, _ = assessed(notch, {"amplitude": 600, "ratio": 0}, **keys)
    cycle = [[[1200, 0, 0, 0, 0, 0], [0] * 6]]
    alone = fepost.evaluate("morrow", cycle, STEEL, plasticity=rule, cycles=1000)
    assert record["life"] == pytest.approx(alone.life[0], rel=2e-3)
    assert record["verdict"] == "safe" and record["position"][1] == 0
    yields = results.field("a.cycles_to_stable") > 0
    assert yields.sum() == record["plasticity"]["nodes_yielding"]
    assert results.points[yields, 1].max() == pytest.approx(1 / 6)
    loop = record["loop"]
    assert loop["direction"] == pytest.approx([1, 0, 0])
    assert 0 < loop["mean_stress"][-1] < loop["mean_stress"][0] < 600
    assert abs(loop["kappa"][-2]) < 5e-4 < abs(loop["kappa"][0])


def test_a_plain_bar_is_not_confined(tmp_path):
    mesh = box("hexahedron", 2)
    file = saved(tmp_path / "bar.h5", mesh, uniaxial(np.ones(len(mesh.points))))
    keys = {"criterion": "swt", "plasticity": "neuber", "cycles": 100}
    results, record, warnings = assessed(file, {"amplitude": 600}, **keys)
    assert record["verdict"] == "unproven" and "not confined" in warnings
    lives = results.field("a.life")
    assert np.nanmin(lives) == pytest.approx(np.nanmax(lives), rel=1e-6)


def test_elastic_strain_beyond_yield_is_not_safe(notch):
    _, record, warnings = assessed(notch, {"amplitude": 700}, criterion="swt", cycles=100)
    assert record["verdict"] == "unproven" and "Set plasticity" in warnings


def test_the_line_method_corrects_the_mean_stress(notch):
    keys = {"criterion": "morrow", "plasticity": "darlet", "at": [[0.5, 0, 0.5]]}
    average = {"method": "point", "length": 1 / 6}
    _, record, _ = assessed(notch, {"amplitude": 1500}, average=average, **keys)
    _, there, _ = assessed(notch, {"amplitude": 1500 * (0.2 + 0.8 / np.e)}, **keys)
    assert record["life"] == pytest.approx(there["life"], rel=1e-4)


def rod_frames(material, peaks, steps):
    """Stress and plastic strain of the closed form, and the work up to each peak."""
    rod, states, works = Rod(fepost.Material(**material)), [], [0.0]
    for peak in peaks:
        before, start = Rod(fepost.Material(**material), rod.plastic), rod.strain
        before.back = rod.back.copy()
        for strain in np.linspace(start, peak, steps + 1)[1:]:
            states.append((rod.strain_to(strain), rod.plastic))
        sign, flow = np.sign(peak - start), abs(rod.plastic - before.plastic)
        works.append(
            works[-1] + sign * quad(lambda p, r=before, s=sign: r.on_surface(s, p), 0, flow)[0]
        )
    return np.array(states), np.array(works[1:])


def solved(path, mesh, states, shape=1.0, name="plastic_strain", location="node"):
    """Each state, times ``shape`` at the nodes or element nodes."""
    count = len(mesh.points) if location == "node" else mesh.blocks[0].nodes.size
    shape, frames = np.broadcast_to(shape, count)[:, None], []
    for stress, plastic in states:
        elastic = stress / 206_000 * np.array([1, -0.3, -0.3, 0, 0, 0]) + 1e-3 * (AXIAL != 0)
        strain = plastic * AXIAL + elastic * (name == "strain")
        frames.append({"stress": shape * stress * np.eye(6)[0], name: shape * strain})
    return saved(path, mesh, *frames, location=location)


@pytest.mark.parametrize("name", ["plastic_strain", "strain"])
@pytest.mark.parametrize("average", [None, {"method": "line", "length": 0.1}])
def test_strain_life_on_a_solvers_frames(tmp_path, name, average):
    states, _ = rod_frames(STEEL, [0.006, -0.006] * 4, 1)
    file = solved(tmp_path / "r.h5", box("hexahedron", 2), states, name=name)
    keys = {"criterion": "manson-coffin"} | ({"average": average} if average else {})
    _, record, _ = assessed(file, {"frames": [7, 8]}, **keys)
    assert record["equivalent"] == pytest.approx(0.006)
    reversals = 2 * record["life"]
    assert 1200 / 206_000 * reversals**-0.09 + 0.5 * reversals**-0.6 == pytest.approx(0.006)


@pytest.mark.parametrize("name", ["plastic_strain", "strain"])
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
def test_combinations_without_a_meaning(tmp_path, name, load, keys, words):
    states, _ = rod_frames(STEEL, [0.006, -0.006], 1)
    with pytest.raises(fepost.InputError, match=words):
        assessed(solved(tmp_path / "r.h5", box("hexahedron", 1), states, name=name), load, **keys)


def by_hand(states, works, steps, alpha=0.395):
    """Eq. 3 and 4 of Benedetti et al., and the rule of methods.md for the stable cycle."""
    peaks = states[steps - 1 :: steps, 0]
    of_range, at_max = (peaks[2::2] - peaks[1::2]) ** 2 / 412_000, peaks[2::2] ** 2 / 412_000
    terms = np.array([of_range, at_max, np.diff(works[::2]) / 2, works[2::2]])
    reference = of_range**alpha * at_max ** (1 - alpha) + terms[2]
    kappa = np.diff(reference) / reference[:-1]
    stable = next(n for n in range(len(kappa)) if np.abs(kappa[n : n + 2]).max() < 5e-4)
    return terms[:, stable], kappa, stable + 1, reference[stable]


NAMES = ["elastic_range", "elastic_max", "plastic_range", "plastic_accumulated"]


@pytest.fixture(scope="module")
def relaxing():
    return rod_frames(STEEL, [0.009, 0.0005] * 6 + [0.009], 16)


def test_m2_of_a_plain_bar(tmp_path, relaxing):
    terms, kappa, stable_at, reference = by_hand(*relaxing, 16)
    file = solved(tmp_path / "r.h5", box("quad", 1, kind="plane-stress"), relaxing[0])
    _, record, _ = assessed(file, {"frames": "all"}, criterion="sed-m2")
    assert [record[name] for name in NAMES] == pytest.approx(terms, rel=5e-3)
    assert record["kappa"] == pytest.approx(kappa, abs=2e-4, rel=0.02)
    assert record["cycles_to_stable"] == record["loop"]["stable_at"] == stable_at > 1
    assert record["equivalent"] == pytest.approx(reference - 0.0848 * terms[3], rel=5e-3)
    _, full, _ = assessed(file, {"frames": "all"}, criterion="sed-m2", loop="full")
    assert full["plastic_range"] == pytest.approx(2 * terms[2], rel=0.01)


@pytest.mark.parametrize(
    ("cell", "method", "location"),
    [("triangle6", "circle", "element-node"), ("hexahedron", "sphere", "node")],
)
def test_m3_in_a_volume(tmp_path, relaxing, location, cell, method):
    """Stress and strain both grow with depth, so every energy grows with its square."""
    mesh = distorted(cell, 4 if method == "circle" else 2)
    rows = slice(None) if location == "node" else mesh.blocks[0].nodes.ravel()
    states, works = relaxing[0][15::16], relaxing[1]
    file = solved(tmp_path / "r.h5", mesh, relaxing[0], 1 + mesh.points[rows, 1], location=location)
    offsets, weights = half_ball(0.8, 2 + (method == "sphere"))
    gain = weights @ (1 + offsets[:, 1]) ** 2 / weights.sum()
    fit = {
        "alpha": 0.395,
        "strength": 9,
        "radius": 0.8,
        "beta": [-0.05, 2, 1, 0.1],
        "delta": [3, 1],
    }
    keys = {
        "criterion": "sed-m3",
        "ratio": -0.2,
        "average": method,
        "at": [[1, 0, float(method == "sphere")]],
    }
    _, record, _ = assessed(file, {"frames": "all"}, STEEL | {"sed_m3": fit}, **keys)
    terms, _, _, reference = by_hand(states, works, 1)
    assert [record[name] for name in NAMES] == pytest.approx(gain * terms, rel=6e-3)
    plastic = (np.tanh(0.4) - 1) * terms[2] + (0.1 - 0.05 * np.tanh(0.6)) * terms[3]
    assert record["equivalent"] == pytest.approx(gain * (reference + plastic), rel=6e-3)


@pytest.mark.parametrize(
    ("frames", "share", "beta", "words"),
    [
        (list(range(1, 49)), 1.5, 0, "ends before the loop is stable"),
        (list(range(16, 209, 16)), 0.98, 0, "too far apart"),
        ("all", 0.98, -0.1, "negative weight"),
    ],
)
def test_m2_does_not_call_it_safe(tmp_path, relaxing, frames, share, beta, words):
    file = solved(tmp_path / "r.h5", box("quad", 1, kind="plane-stress"), relaxing[0])
    material = STEEL | {"sed_m2": {"strength": share * by_hand(*relaxing, 16)[3], "beta": beta}}
    _, record, warnings = assessed(file, {"frames": frames}, material, criterion="sed-m2")
    assert record["verdict"] == "unproven" and words in warnings


def test_m2_sees_larger_cycles_after_a_stable_one(tmp_path):
    small, large = [0.002, -0.002] * 5 + [0.002], [-0.008, 0.008] * 3
    mesh, records = box("quad", 1, kind="plane-stress"), []
    for name, peaks in {"small": small, "both": small + large}.items():
        file = solved(tmp_path / f"{name}.h5", mesh, rod_frames(STEEL, peaks, 12)[0])
        material = STEEL | {"sed_m2": {"strength": 1.0, "beta": 0}}
        records.append(assessed(file, {"frames": "all"}, material, criterion="sed-m2")[1])
    assert records[0]["verdict"] == "safe" and records[1]["verdict"] != "safe"


def test_an_elastic_file_with_strain_is_still_elastic(tmp_path):
    """Its strain is no proof that the solver let it yield."""
    states = np.array([[1400.0, 0], [-1400.0, 0]])
    file = solved(tmp_path / "e.h5", box("hexahedron", 1), states, name="strain")
    _, record, warnings = assessed(file, {"frames": [1, 2]}, criterion="swt", cycles=10)
    assert record["verdict"] == "unproven" and "Set plasticity" in warnings


def test_m2_is_m1_on_elastic_results(notch):
    loads, material = {"amplitude": 100, "ratio": 0.1}, {"name": "7075-T6"}
    one, two = (assessed(notch, loads, material, criterion=c)[1] for c in ("sed-m1", "sed-m2"))
    assert two["utilisation"] == one["utilisation"] and two["verdict"] == "safe"
    _, record, warnings = assessed(
        notch, {"amplitude": 20, "mean": 400}, material, criterion="sed-m2"
    )
    assert record["verdict"] == "unproven" and "yields at 373" in warnings


LINEAR = {"young": 200_000, "poisson": 0.3, "strain_life": LIFE}
LINEAR["chaboche"] = {"yield_stress": 400, "kinematic": {"c": 10_000}}


@pytest.fixture(scope="module")
def strip(tmp_path_factory):
    """Elastic, nearly incompressible, and elastic-plastic: each pulled by 0.025 mm."""
    return notched_strip(tmp_path_factory.mktemp("strip"))


def on_the_strip(strip, **keys):
    keys = {"criterion": "morrow", "at": [[4, 0, 0]], **keys}
    return assessed(strip[0], {"amplitude": 1}, LINEAR, {"symmetry": ["x=0", "y=0"]}, **keys)[1]


def test_darlets_z_is_poissons_ratio_in_plane_strain(strip):
    record = on_the_strip(strip, plasticity={"rule": "darlet", "file": strip[1]})
    assert record["operator"]["z"] == pytest.approx(0.3, abs=0.025)
    assert record["operator"]["stiffness"] == pytest.approx(0.72125 * 200_000, rel=1e-4)


def test_herbland_gives_back_the_solve_that_it_was_fitted_to(strip):
    record = on_the_strip(strip, plasticity={"rule": "herbland", "file": strip[2]})
    model = fepost.read(strip[2])
    root = np.linalg.norm(model.points - [4, 0, 0], axis=1).argmin()
    strain = model._data.fields(len(model.frames))["strain"].load()[root, 1]
    assert record["plastic_strain_amplitude"] > 1e-3
    assert record["loop"]["curves"][0]["strain"][-1] == pytest.approx(strain, rel=0.03)


def test_second_results_of_the_wrong_kind_are_refused(strip):
    for keys, words in [
        ({"rule": "darlet", "file": strip[0]}, "near 0.5"),
        ({"rule": "herbland", "file": strip[1]}, "no plastic strain"),
        ({"rule": "herbland", "file": strip[2], "scale": 1.3}, "times the elastic frame"),
    ]:
        with pytest.raises(fepost.InputError, match=words):
            on_the_strip(strip, plasticity=keys)


def test_the_command_line(notch, tmp_path):
    (tmp_path / "m.toml").write_text(
        'name = "42CrMo4-QT"\n[strain_life]\n' + "".join(f"{k} = {v}\n" for k, v in LIFE.items())
    )
    flags = ["-m", tmp_path / "m.toml", "-c", "swt", "--amplitude", 700, "--plasticity", "darlet"]
    flags += ["--out", tmp_path / "out", "--no-report"]
    assert "Life" in command("assess", notch, *flags, "--option", "z=0.5").stdout
    assert fepost.Results.read(tmp_path / "out").summary["assessments"]["swt"]["operator"][
        "z"
    ] == pytest.approx(0.5)
    assert_refused(command("assess", notch, *flags, "--option", "z=1"), "|z|")
