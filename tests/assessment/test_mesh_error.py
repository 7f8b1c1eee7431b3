"""The checks `elements` and `mesh`, against beam theory and converged solutions."""

import shutil

import numpy as np
import pytest

import fepost
from bent_bars import LIMIT, assess, cantilever, strip
from corpus import require
from meshes import SOLID_CELL_TYPES, box, save_model, uniaxial


def as_vtu(file, with_displacement):
    grid = fepost.read(file).to_pyvista()
    if not with_displacement:
        del grid.point_data["displacement"]
    grid.save(file.with_suffix(".vtu"))
    return file.with_suffix(".vtu")


def assert_never_safe(file, check):
    """The part fails by 6 %: with its deck, without it, and without displacements too."""
    assert assess(file, 0.94)["verdict"] != "safe"
    assert assess(file, 0.94)[check] == "failed"
    file.with_suffix(".inp").unlink()
    for each in (file, as_vtu(file, with_displacement=False)):
        assert assess(each, 0.94)["verdict"] != "safe"


@pytest.mark.parametrize(
    ("element", "check"), [("S4R", "elements"), ("B31R", "elements"), ("S3", "mesh")]
)
def test_shells_and_beams_that_cannot_show_bending_are_not_safe(tmp_path, element, check):
    assert_never_safe(strip(tmp_path, element), check)


@pytest.mark.parametrize(
    ("element", "layers", "check"),
    [("C3D8R", 1, "elements"), ("C3D8R", 2, "mesh"), ("C3D8R", 4, "mesh"), ("C3D4", 2, "mesh")],
)
def test_solids_that_understate_bending_are_not_safe(tmp_path, element, layers, check):
    assert_never_safe(cantilever(tmp_path, element, layers), check)


@pytest.mark.parametrize("element", ["S4", "S8R"])
def test_shells_that_show_bending_are_safe(tmp_path, element):
    assert assess(strip(tmp_path, element), 1.15)["verdict"] == "safe"


@pytest.mark.parametrize("element", ["C3D8I", "C3D20R"])
def test_one_layer_of_solids_that_show_bending_is_safe(tmp_path, element):
    assert assess(cantilever(tmp_path, element, 1), 1.15)["verdict"] == "safe"


@pytest.mark.parametrize(("element", "layers"), [("C3D8R", 2), ("C3D4", 2)])
def test_a_coarse_mesh_with_a_factor_of_ten_in_hand_is_safe(tmp_path, element, layers):
    assert assess(cantilever(tmp_path, element, layers), 10)["verdict"] == "safe"


def test_a_one_point_wall_that_does_not_bend_is_safe(tmp_path):
    assert assess(cantilever(tmp_path, "C3D8R", 1, pulled=True), 1.02)["verdict"] == "safe"


def test_the_error_counts_for_a_static_stress_too(tmp_path):
    """The safety factor holds the static load fixed, and so overstates the margin."""
    file = cantilever(tmp_path, "C3D8R", 2)
    load = [{"frame": 1, "amplitude": 20}, {"frame": 1, "mean": 6.5 * LIMIT, "static": True}]
    (tmp_path / "fine").mkdir()
    assert assess(cantilever(tmp_path / "fine", "C3D20R", 1), 1, load)["verdict"] == "unsafe"
    assert assess(file, 1, load)["mesh"] != "passed"


@pytest.mark.parametrize("name", SOLID_CELL_TYPES)
@pytest.mark.parametrize("slope", [0, 2])
def test_a_uniform_or_linear_field_has_no_error(tmp_path, name, slope):
    mesh = box(name, 1)
    file = save_model(tmp_path / "cube.h5", mesh, uniaxial(1 - slope * mesh.points[:, 2]))
    assert assess(file, 1.001)["verdict"] == "safe"


@pytest.fixture
def study():
    pytest.importorskip("gmsh")
    require(shutil.which("ccx"), "CalculiX (ccx)")
    from mesh_study import plan, shapes, verdicts

    return plan, shapes, verdicts


@pytest.mark.slow
def test_a_quick_part_of_the_study_meets_its_targets(tmp_path, study):
    plan, shapes, verdicts = study
    chosen = [
        (shapes.hole, "plane-stress"),
        (shapes.v_notch, "plane-strain"),
        (shapes.shoulder, "axisymmetric"),
        (shapes.tube, "extruded"),
        (shapes.strip, "shell"),
    ]
    factors = (verdicts.FAILING, verdicts.SOUND)
    models = plan.solved_models(100, chosen, 10, tmp_path / "cache")
    outcomes = [verdicts.assess(model, factors, tmp_path) for model in models]
    assert sum(each.error < -0.05 for each in outcomes) >= 10
    assert verdicts.rate(outcomes, verdicts.FAILING).safe == 0
    accurate = verdicts.rate(verdicts.accurate_quadratic(outcomes), verdicts.SOUND)
    assert accurate.models >= 10
    assert accurate.safe >= accurate.models - 1  # 95 %, as nearly as so few models can show it


@pytest.mark.slow
def test_linear_tetrahedra_at_a_cross_hole_are_not_safe(tmp_path, study):
    from mesh_study.meshing import Meshing

    plan, shapes, verdicts = study
    part = shapes.cross_hole(np.random.default_rng(0), "revolved")
    converged = plan.solve_part(part, plan.converged_meshing(part), tmp_path)

    def outcome(element, size):
        meshing = Meshing(element, size, growth=0.5, largest=0.8, layers=1)
        result = plan.solve_part(part, meshing, tmp_path)
        model = plan.SolvedModel(part, meshing, "no deck", False, result, converged)
        return verdicts.assess(model, (0.94, 1.2), tmp_path)

    coarse = outcome("C3D4", 0.5)
    assert coarse.error < -0.1
    assert not coarse.is_safe[0.94]
    assert outcome("C3D10", 0.2).is_safe[1.2]
