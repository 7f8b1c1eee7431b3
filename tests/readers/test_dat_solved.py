"""Small decks solved with CalculiX: its listing against theory and against its own .frd."""

import numpy as np
import pytest
from reading import STEEL, as_voigt, node_lines, solve
from scipy.spatial.transform import Rotation

from fepost import InputError, read
from fepost.model.reading import read_source
from fepost_readers.cells import CELL_TYPES
from fepost_readers.deck.element_types import kind_and_cell_type

LAME = SHEAR = 80000.0  # of STEEL
TILT = Rotation.from_rotvec([0.3, -0.5, 0.8]).as_matrix()
REQUESTS = "*EL PRINT,ELSET=E\nS\n*NODE PRINT,NSET=NALL\nU\n*EL FILE\nS\n*NODE FILE\nU\n*END STEP\n"


def node_positions(name):
    natural = CELL_TYPES[kind_and_cell_type(name)[1]].natural
    return np.pad(natural * 2 + 3, ((0, 0), (0, 3 - natural.shape[1])))


def one_element(name, points, section="", orientation=""):
    """Return the model of a deck. A data line holds at most 16 numbers."""
    nodes = [f"{n},\n" if n == 15 else f"{n}," for n in range(1, len(points) + 1)]
    kind = {"S": "SHELL", "M": "MEMBRANE"}.get(name[0], "SOLID")
    return (
        f"{node_lines(np.round(points, 12))}*ELEMENT,TYPE={name},ELSET=E\n"
        f"1,{''.join(nodes).strip()[:-1]}\n"
        f"{STEEL}{orientation}*{kind} SECTION,ELSET=E,MATERIAL=Steel{section}\n0.2\n"
    )


def displacement_step(displacements):
    """Begin a static step that prescribes the displacement of every node."""
    rows = (
        f"{node},{axis},{axis},{value:.10e}\n"
        for node, row in enumerate(displacements, start=1)
        for axis, value in enumerate(row, start=1)
    )
    return "*STEP\n*STATIC\n*BOUNDARY\n" + "".join(rows)


def solve_and_read(folder, deck):
    return read(solve(folder, deck).with_suffix(".dat"))


def doubts_in(folder):
    return read_source(folder / "job.dat").doubts


@pytest.mark.parametrize("name", ["C3D10", "C3D15", "C3D20", "C3D20R", "CPE6", "CPE8", "CPE8R"])
def test_linear_stress_is_exact_at_the_nodes(tmp_path, name):
    points = node_positions(name)
    dimension = 3 if name.startswith("C3D") else 2
    curvature = np.zeros((3, 3, 3))
    random = np.random.default_rng(6)
    curvature[:dimension, :dimension, :dimension] = random.normal(size=(dimension,) * 3) * 1e-4
    displacements = np.einsum("ijk,nj,nk->ni", curvature, points, points)
    gradient = np.einsum("ijk,nk->nij", curvature + curvature.transpose(0, 2, 1), points)
    trace = np.einsum("nii->n", gradient)[:, None, None]
    stress = SHEAR * (gradient + gradient.transpose(0, 2, 1)) + LAME * trace * np.eye(3)
    step = displacement_step(displacements[:, :dimension])
    model = solve_and_read(tmp_path, one_element(name, points) + step + REQUESTS)
    expected_stress = as_voigt(stress)
    np.testing.assert_allclose(
        model.stress(), expected_stress, atol=1e-5 * np.abs(expected_stress).max()
    )
    np.testing.assert_allclose(model.displacement(), displacements, rtol=1e-6, atol=1e-12)


def test_a_linear_wedge_along_its_axis(tmp_path):
    points = node_positions("C3D6")
    displacements = np.zeros((6, 3))
    displacements[:, 0] = 1e-4 * points[:, 0] * points[:, 2]
    model = solve_and_read(
        tmp_path, one_element("C3D6", points) + displacement_step(displacements) + REQUESTS
    )
    np.testing.assert_allclose(model.stress()[:, 0], 24 * points[:, 2], rtol=1e-5)


ORIENTATIONS = {
    "none": "",
    "rectangular": "*ORIENTATION,NAME=Axes\n1,2,3,-2,1,1\n",
    "turned": "*ORIENTATION,NAME=Axes\n1,2,3,-2,1,1\n2,25.\n",
    "cylindrical": "*ORIENTATION,NAME=Axes,SYSTEM=CYLINDRICAL\n-1,0,0,-2,1,4\n",
    "about z": "*ORIENTATION,NAME=Axes,SYSTEM=CYLINDRICAL\n-1,0,0,-1,0,4\n",
}
CHANGE_THROUGH_THE_THICKNESS = [
    *(("cylindrical", family) for family in ("M3D", "CPS", "CAX")),
    *(("about z", family) for family in ("M3D", "CAX")),
]


@pytest.mark.slow
@pytest.mark.parametrize("axes", ORIENTATIONS)
@pytest.mark.parametrize("name", ["C3D8", "C3D10", "S3", "S4", "S6", "S8R", "M3D8", "CPS8", "CAX8"])
def test_local_axes_are_rotated_as_in_calculix(tmp_path, name, axes):
    points = node_positions(name)
    random = np.random.default_rng(7)
    is_plane = name.startswith(("CP", "CA"))
    if not is_plane:
        points[:, 2] += 0.05 * points[:, 0] ** 2
        points = points @ TILT
    section = "" if axes == "none" else ",ORIENTATION=Axes"
    deck = one_element(name, points, section, ORIENTATIONS[axes])
    step = displacement_step(random.normal(size=(len(points), 2 if is_plane else 3)) * 1e-3)
    global_requests = REQUESTS.replace("=E\n", "=E,GLOBAL=YES\n")
    model = solve_and_read(tmp_path, deck + step + REQUESTS + step + global_requests)
    ours = model.integration_points(1)[2]
    expected_stress = model.integration_points(2)[2]
    if (axes, name[:3]) in CHANGE_THROUGH_THE_THICKNESS:
        assert "local axes" in doubts_in(tmp_path)[0]
        return
    assert model.warnings == []
    np.testing.assert_allclose(ours, expected_stress, atol=2e-6 * np.abs(expected_stress).max())


@pytest.mark.parametrize("name", ["S4", "S8R", "S8"])
@pytest.mark.parametrize("rotation", [TILT, np.eye(3)[[1, 2, 0]]], ids=["tilted", "across x"])
def test_the_faces_of_a_shell_are_those_of_its_brick(tmp_path, name, rotation):
    points = node_positions(name) @ rotation
    step = "*STEP\n*STATIC\n*BOUNDARY\n1,1,6\n2,1,6\n*CLOAD\n3,1,2.\n3,3,1.\n"
    model = solve_and_read(tmp_path, one_element(name, points) + step + REQUESTS)
    brick = read(tmp_path / "job.frd")
    for face, height in [("top", 0.1), ("bottom", -0.1)]:
        positions = points[:4] + height * rotation[2]
        rows = np.linalg.norm(brick.points - positions[:, None], axis=2).argmin(axis=1)
        expected_stress = brick.stress()[rows]
        ours = model.stress(face=face)[:4]
        np.testing.assert_allclose(ours, expected_stress, atol=2e-4 * np.abs(expected_stress).max())


def test_one_point_through_the_thickness_is_in_doubt(tmp_path):
    deck = one_element("S4R", node_positions("S4R"))
    solve(tmp_path, deck + displacement_step(np.eye(4, 3) * 1e-3) + REQUESTS)
    assert "bending" in doubts_in(tmp_path)[0]


def test_layers_are_refused(tmp_path):
    deck = one_element("S8R", node_positions("S8R")).replace(
        "MATERIAL=Steel\n0.2", "COMPOSITE\n0.1,,Steel\n0.1,,Steel"
    )
    with pytest.raises(InputError, match=r"layers.*\.frd"):
        solve_and_read(tmp_path, deck + displacement_step(np.eye(8, 3) * 1e-3) + REQUESTS)


def test_modes_between_static_steps(tmp_path):
    deck = one_element("C3D20", node_positions("C3D20")) + "*BOUNDARY\n1,1,3\n2,1,3\n3,1,3\n4,1,3\n"
    load = "*CLOAD\n7,3,-100.\n"
    steps = [f"*BUCKLE\n2\n{load}", f"*STATIC\n{load}", "*FREQUENCY\n2\n", f"*STATIC\n{load}"]
    solve(tmp_path, deck + "".join(f"*STEP\n{step}{REQUESTS}" for step in steps))
    ours = read_source(tmp_path / "job.dat").frames
    theirs = read_source(tmp_path / "job.frd").frames
    assert [frame.is_mode for frame in ours] == [False, True, True, False, True, True, False]
    assert [frame.value for frame in ours] == pytest.approx(
        [frame.value for frame in theirs], rel=1e-6
    )


def test_steady_state_dynamics_is_in_doubt(tmp_path):
    deck = one_element("C3D8", node_positions("C3D8")) + "*BOUNDARY\n1,1,3\n2,1,3\n3,1,3\n"
    steps = "*STEP\n*FREQUENCY,STORAGE=YES\n2\n*END STEP\n*STEP\n*STEADY STATE DYNAMICS\n10,20,2\n"
    solve(tmp_path, deck + steps + "*CLOAD\n7,3,1.\n" + REQUESTS)
    assert "complex" in doubts_in(tmp_path)[0]


def test_several_sets_a_beam_and_transformed_nodes(tmp_path):
    other_elements = (
        "*ELEMENT,TYPE=C3D4,ELSET=F\n2,1,2,4,5\n*SOLID SECTION,ELSET=F,MATERIAL=Steel\n"
        "*NODE,NSET=FAR\n9,1,1,9\n10,1,1,12\n*ELEMENT,TYPE=B31,ELSET=G\n3,9,10\n"
        "*BEAM SECTION,ELSET=G,MATERIAL=Steel,SECTION=RECT\n.1,.1\n1,0,0\n"
        "*NSET,NSET=T\n1\n*TRANSFORM,NSET=T\n0,1,0,-1,0,0\n*BOUNDARY\nFAR,1,6\n"
    )
    points = node_positions("C3D8")
    step = displacement_step((points - points[0]) * (1e-3, 0, 0))
    other_requests = "*EL PRINT,ELSET=F\nS\n*EL PRINT,ELSET=G\nS\n" + REQUESTS
    deck = one_element("C3D8", points) + other_elements
    model = solve_and_read(tmp_path, deck + step + other_requests + step + REQUESTS)
    elements, _, stress = model.integration_points(1)
    assert elements.tolist() == [1] * 8 + [2]
    np.testing.assert_allclose(stress, np.tile([240, 80, 80, 0, 0, 0], (9, 1)), atol=1e-4)
    assert np.isnan(model.integration_points(2)[2][:, 0]).tolist() == [False] * 8 + [True]
    assert np.isnan(model.displacement()[:8, 0]).tolist() == [True] + [False] * 7
    assert ["TRANSFORM" in each or "element 2" in each for each in model.warnings] == [True, True]
