"""The specimens and their solver, against closed forms, handbooks and CalculiX."""

import builtins
import shutil

import numpy as np
import pytest

import fepost
from corpus import require
from fepost.specimens import cache
from fepost.specimens.shapes import plate_with_hole
from fepost.specimens.solutions import MeshedSpecimen
from plain_plasticity import STRAIN_LIFE_CURVE, Rod

STEEL = {"name": "42CrMo4-QT", "torsion_limit": 250, "strain_life": STRAIN_LIFE_CURVE}
V_BAR = {"shape": "v-notched-bar", "diameter": 20, "depth": 3, "angle": 90, "root_radius": 0.21}
HOLE = {"shape": "plate-with-hole", "width": 2000, "diameter": 2}
CRACK = {"shape": "cracked-plate", "width": 2000, "crack_length": 2}


def run_study(specimen, load=None, material=STEEL, out=None, **keys):
    """Run one assessment, and return its record together with that of the specimen."""
    job = {"specimen": specimen, "material": material, "load": load or {"amplitude": 50}}
    job["assess"] = {"name": "a", "criterion": "normal-stress", **keys}
    summary = fepost.run(job, out, report=False).summary
    return summary["specimen"] | summary["assessments"]["a"] | {"warnings": summary["warnings"]}


def kt_factors(record):
    return [value for key, value in record.items() if key.startswith("kt_")]


def test_a_plain_bar_has_the_limits_of_its_material():
    for case, limit in (("axial", 390), ("torsion", 250)):
        record = run_study({"shape": "plain-bar"}, {"case": case}, criterion="crossland")
        assert [record["kt_axial"], record["kt_torsion"]] == pytest.approx([1, 1], rel=1e-9)
        assert record["strength"] == pytest.approx(limit)


def test_kirschs_hole_converges_at_second_order():
    steel = fepost.Material(**STEEL)
    hole = plate_with_hole(steel, 2000, 2)
    errors = []
    sizes = []
    for refine in (0.5, 1, 2):
        model = MeshedSpecimen(hole, steel, hole.element_size, refine, None).elastic("", "embedded")
        x, y, _ = model.points.T
        squared_radius = x**2 + y**2
        exact_trace = 0.999 * (1 + 2 * (x**2 - y**2) / squared_radius**2)
        differences = model.nodal_stress(1)[:, :3].sum(axis=1) - exact_trace
        errors.append(np.sqrt(np.mean(differences[squared_radius < 9] ** 2)))
        sizes.append(len(x) ** -0.5)
    assert np.polyfit(np.log(sizes), np.log(errors), 1)[0] > 1.7
    assert run_study(HOLE)["kt_axial"] == pytest.approx(3 * 0.999, rel=0.003)


def test_kirschs_stress_below_the_hole():
    record = run_study(HOLE, average={"method": "point", "length": 1.0})
    expected = 50 * 0.999 * (1 + 0.5 / 1.5**2 + 1.5 / 1.5**4)
    assert record["equivalent"] == pytest.approx(expected, rel=3e-3)


@pytest.mark.parametrize(
    ("specimen", "factors"),
    [
        (V_BAR | {"angle": 60, "root_radius": 1}, [2.881, 1.690]),
        ({"shape": "u-notched-bar", "diameter": 2000, "depth": 1, "root_radius": 1}, [3.065, 2]),
        ({"shape": "grooved-bar", "diameter": 4000, "depth": 1, "half_width": 2}, [2.016, 1.5]),
        ({"shape": "double-notched-plate", "width": 4000, "depth": 1, "root_radius": 1}, [3.065]),
    ],
    ids=lambda value: value["shape"] if isinstance(value, dict) else "",
)
def test_stress_concentrations(specimen, factors):
    """Ling's semicircular notch; in torsion a shallow notch gives 1 + sqrt(depth / radius)."""
    record = run_study(specimen, material=STEEL | {"poisson": 0.27})
    assert kt_factors(record) == pytest.approx(factors, rel=0.006)


@pytest.mark.slow
@pytest.mark.parametrize(
    "specimen",
    [
        V_BAR,
        HOLE | {"analysis": "plane-strain"},
        HOLE | {"width": 8, "thickness": 2, "refine": 0.7},
    ],
    ids=["bar", "plane", "3D"],
)
def test_calculix_agrees(specimen):
    require(shutil.which("ccx"), "CalculiX (ccx)")
    embedded = run_study(specimen | {"solver": "embedded"})
    calculix = run_study(specimen | {"solver": "calculix"})
    assert kt_factors(embedded) == pytest.approx(kt_factors(calculix), rel=0.005)


def test_the_energy_at_a_crack_tip():
    """Lazzarin and Zambardi: W = e1 K^2 / (E R), with e1 = (1 + nu)(5 - 8 nu) / (8 pi)."""
    average = {"method": "circle", "radius": 0.002}
    record = run_study(CRACK, {"mean": 100}, criterion="sed-static", average=average)
    intensity = 100 * record["stress_intensity"] * np.sqrt(1000)
    assert intensity == pytest.approx(99.9 * np.sqrt(np.pi), rel=1e-4)
    assert record["kt_axial"] is None
    # The uniform stress along the crack adds its cross term, which falls with sqrt(R / a).
    expected = 1.3 * 2.6 / (8 * np.pi) * intensity**2 / (206_000 * 0.002)
    assert record["equivalent"] == pytest.approx(expected, rel=0.03)


@pytest.mark.slow
def test_a_closed_crack_carries_compression_as_if_it_were_none():
    keys = {"average": {"method": "point", "length": 0.1}}
    pulsating = run_study(CRACK, {"amplitude": 25, "mean": 25}, **keys)
    alternating = run_study(CRACK, {"amplitude": 50, "mean": 0}, **keys)
    assert alternating["equivalent"] == pytest.approx(pulsating["equivalent"] + 25, rel=0.01)
    no_contact = run_study(CRACK | {"contact": False}, {"amplitude": 50}, **keys)
    assert no_contact["equivalent"] == pytest.approx(2 * pulsating["equivalent"], rel=1e-3)


def test_the_cyclic_solve_of_a_plain_bar_is_the_closed_form():
    load = {"amplitude": 480, "mean": 100}
    record = run_study({"shape": "plain-bar"}, load, criterion="manson-coffin", plasticity="solve")
    rod = Rod(fepost.Material(**STEEL))
    strains = []
    for stress in [580, *[-380, 580] * record["cycles_solved"]]:
        rod.go(np.sign(stress), lambda s, p, target=stress: s - target, stress)
        strains.append(rod.strain)
    assert record["equivalent"] == pytest.approx((strains[-1] - strains[-2]) / 2, rel=1e-3)
    assert max(record["loop"]["curves"][-1]["strain"]) == pytest.approx(strains[-1], rel=1e-3)


def test_a_bar_that_yields_in_torsion():
    """Perfect plasticity: the torque is 4/3 - 1 / (3 twist^3) times that at first yield."""
    material = {
        "young": 2e5,
        "poisson": 0.3,
        "strain_life": STRAIN_LIFE_CURVE,
        "chaboche": {"yield_stress": 300},
    }
    shear_yield = 300 / np.sqrt(3)
    twist = 1.6  # over that at first yield
    load = {"case": "torsion", "amplitude": shear_yield * (4 - twist**-3) / 3}
    bar = {"shape": "plain-bar", "refine": 6}
    record = run_study(bar, load, material, criterion="brown-miller", plasticity="solve")
    assert record["equivalent"] == pytest.approx(twist * shear_yield * 2.6 / 2e5, rel=0.01)
    above_yield = {"amplitude": 310}
    with pytest.raises(fepost.InputError, match="collapses"):
        run_study(
            {"shape": "plain-bar"}, above_yield, material, criterion="swt", plasticity="solve"
        )


@pytest.mark.slow
def test_the_cyclic_solve_in_3d_lies_between_the_plane_ones():
    plate = {"shape": "double-notched-plate", "width": 10, "depth": 1, "root_radius": 1, "steps": 2}
    kinds = [{"analysis": "plane-strain"}, {"thickness": 3}, {"analysis": "plane-stress"}]
    keys = {"criterion": "manson-coffin", "plasticity": "solve"}
    strains = [run_study(plate | kind, {"amplitude": 260}, **keys)["equivalent"] for kind in kinds]
    assert 0.98 * strains[0] < strains[1] < 1.1 * strains[2]
    assert strains[1] > 2.4 * 260 / 206_000


@pytest.mark.slow
def test_the_block_around_a_pit_is_no_wall():
    """Far below a small pit the stress is the nominal one. A mistake in units still shows."""
    pit = {"shape": "hemispherical-pit", "refine": 0.6}
    for sqrt_area in (0.02, 0.004):
        average = {"method": "depth", "depth": 0.054}
        record = run_study(pit | {"sqrt_area": sqrt_area}, {"amplitude": 250}, average=average)
        assert record["verdict"] == "safe"
        assert "wall" not in " ".join(record["warnings"])
        assert record["equivalent"] == pytest.approx(250, rel=0.02)
    for sqrt_area, depth in ((0.02, 54), (2, 54), (0.0004, 0.054)):
        with pytest.raises(fepost.InputError, match="spans the model"):
            run_study(pit | {"sqrt_area": sqrt_area}, average={"method": "depth", "depth": depth})


def test_solutions_are_kept_and_never_stale(tmp_path, monkeypatch):
    first = run_study(V_BAR, out=tmp_path)
    cache.forget()
    monkeypatch.setattr("fepost.specimens.solver.elastic.solve_elastic", None)
    assert run_study(V_BAR, out=tmp_path) == first
    monkeypatch.undo()
    for file in (tmp_path / "solutions").iterdir():
        file.write_bytes(file.read_bytes()[:1000])
    cache.forget()
    assert run_study(V_BAR, out=tmp_path) == first
    other = run_study(V_BAR, material=STEEL | {"poisson": 0.1}, out=tmp_path)
    assert other["kt_axial"] > 1.01 * first["kt_axial"]


def test_another_worker_may_hold_the_same_solution_open(tmp_path, monkeypatch):
    def as_on_windows(draft, target):
        raise PermissionError(13, "Access is denied")

    def solve_while_another_worker_saves():
        np.savez(tmp_path / "shared.npz", stress=[1.0])
        return {"stress": np.ones(1)}

    monkeypatch.setattr("pathlib.Path.replace", as_on_windows)
    assert cache.cached("shared", tmp_path, solve_while_another_worker_saves)["stress"] == [1.0]
    with pytest.raises(fepost.InputError, match="cannot be written"):
        cache.cached("own", tmp_path, lambda: {"stress": np.ones(1)})


@pytest.mark.parametrize(
    ("specimen", "load", "words"),
    [
        (V_BAR | {"depth": 10}, None, "depth = 10 mm leaves no ligament"),
        (V_BAR | {"angle": 180}, None, "angle"),
        (V_BAR | {"root_radius": -1}, None, "root_radius"),
        (V_BAR | {"root_radius": 0, "angle": 0}, None, "no width"),
        (V_BAR | {"root_radius": 0}, None, "Set average"),
        (V_BAR | {"diamter": 3}, None, "Did you mean 'diameter'"),
        (V_BAR | {"shape": "v-notch-bar"}, None, "Did you mean 'v-notched-bar'"),
        (HOLE | {"diameter": 2000}, None, "diameter = 2000 mm leaves no ligament"),
        (HOLE, {"case": "torsion"}, "unknown case 'torsion'"),
        (HOLE, {"frame": 2}, "has no frame"),
        ({"shape": "hemispherical-pit"}, None, "give radius or sqrt_area"),
        ({"shape": "hemispherical-pit", "sqrt_area": 400}, None, "is in mm"),
    ],
)
def test_impossible_specimens_are_refused_by_name(specimen, load, words):
    with pytest.raises(fepost.InputError, match=words):
        run_study(specimen, load)


@pytest.mark.parametrize("missing", ["skfem", "gmsh"])
def test_without_the_extra_the_message_says_how_to_install_it(monkeypatch, missing):
    real_import = builtins.__import__

    def failing_import(name, *arguments, **keys):
        if name == missing:
            raise ImportError(name)
        return real_import(name, *arguments, **keys)

    cache.forget()
    monkeypatch.setattr(builtins, "__import__", failing_import)
    monkeypatch.setenv("PATH", "")
    with pytest.raises(fepost.InputError, match=r"pip install '\.\[study\]'"):
        run_study(V_BAR)


@pytest.mark.slow
def test_a_notch_below_its_tested_strength_is_safe_by_m2():
    """Benedetti et al. (2020) measured 87.5 MPa. The root's stress is above the plain limit."""
    notch = {"shape": "v-notched-bar", "diameter": 20, "depth": 3, "angle": 90, "root_radius": 0.21}
    job = {
        "specimen": notch,
        "material": "42CrMo4-QT",
        "load": {"amplitude": 85},
        "assess": {"criterion": "sed-m2", "average": "circle"},
    }
    assert fepost.run(job).summary["assessments"]["sed-m2"]["verdict"] == "safe"
