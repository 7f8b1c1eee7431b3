"""Small decks solved with CalculiX: its listing against theory and against its own .frd."""

import numpy as np
import pytest
from reading import STEEL, as_six, node_lines, solve
from scipy.spatial.transform import Rotation

from fepost import InputError, read
from fepost_readers.cells import CELL_TYPES
from fepost_readers.deck.element_types import describe

LAME = SHEAR = 80000.0  # of STEEL
TILT = Rotation.from_rotvec([0.3, -0.5, 0.8]).as_matrix()
PRINT = "*EL PRINT,ELSET=E\nS\n*NODE PRINT,NSET=NALL\nU\n*EL FILE\nS\n*NODE FILE\nU\n*END STEP\n"


def corners(name):
    natural = CELL_TYPES[describe(name)[1]].natural
    return np.pad(natural * 2 + 3, ((0, 0), (0, 3 - natural.shape[1])))


def one_element(name, points, section="", orientation=""):
    nodes = [f"{n}," + "\n" * (n == 15) for n in range(1, len(points) + 1)]
    kind = {"S": "SHELL", "M": "MEMBRANE"}.get(name[0], "SOLID")
    return (
        f"{node_lines(np.round(points, 12))}*ELEMENT,TYPE={name},ELSET=E\n"
        f"1,{''.join(nodes).strip()[:-1]}\n"
        f"{STEEL}{orientation}*{kind} SECTION,ELSET=E,MATERIAL=Steel{section}\n0.2\n"
    )


def moved(displacements):
    rows = (
        f"{node},{axis},{axis},{value:.10e}\n"
        for node, row in enumerate(displacements, start=1)
        for axis, value in enumerate(row, start=1)
    )
    return "*STEP\n*STATIC\n*BOUNDARY\n" + "".join(rows)


def solved(folder, deck):
    return read(solve(folder, deck).with_suffix(".dat"))


@pytest.mark.parametrize("name", ["C3D10", "C3D15", "C3D20", "C3D20R", "CPE6", "CPE8", "CPE8R"])
def test_linear_stress_is_exact_at_the_nodes(tmp_path, name):
    points, size = corners(name), 3 if name.startswith("C3D") else 2
    curvature = np.zeros((3, 3, 3))
    curvature[:size, :size, :size] = np.random.default_rng(6).normal(size=(size,) * 3) * 1e-4
    displacements = np.einsum("ijk,nj,nk->ni", curvature, points, points)
    slope = np.einsum("ijk,nk->nij", curvature + curvature.transpose(0, 2, 1), points)
    trace = np.einsum("nii->n", slope)[:, None, None]
    stress = SHEAR * (slope + slope.transpose(0, 2, 1)) + LAME * trace * np.eye(3)
    model = solved(tmp_path, one_element(name, points) + moved(displacements[:, :size]) + PRINT)
    wanted = as_six(stress)
    np.testing.assert_allclose(model.stress(), wanted, atol=1e-5 * np.abs(wanted).max())
    np.testing.assert_allclose(model.displacement(), displacements, rtol=1e-6, atol=1e-12)


def test_a_linear_wedge_along_its_axis(tmp_path):
    points = corners("C3D6")
    displacements = np.zeros((6, 3))
    displacements[:, 0] = 1e-4 * points[:, 0] * points[:, 2]
    model = solved(tmp_path, one_element("C3D6", points) + moved(displacements) + PRINT)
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


@pytest.mark.parametrize("axes", ORIENTATIONS)
@pytest.mark.parametrize("name", ["C3D8", "C3D10", "S3", "S4", "S6", "S8R", "M3D8", "CPS8", "CAX8"])
def test_local_axes_are_turned_as_calculix_turns_them(tmp_path, name, axes):
    points, random = corners(name), np.random.default_rng(7)
    is_plane = name.startswith(("CP", "CA"))
    if not is_plane:
        points[:, 2] += 0.05 * points[:, 0] ** 2
        points = points @ TILT
    section = ",ORIENTATION=Axes" * (axes != "none")
    deck = one_element(name, points, section, ORIENTATIONS[axes])
    step = moved(random.normal(size=(len(points), 3 - is_plane)) * 1e-3)
    model = solved(tmp_path, deck + step + PRINT + step + PRINT.replace("=E\n", "=E,GLOBAL=YES\n"))
    ours, wanted = (model.integration_points(frame)[2] for frame in (1, 2))
    if (axes, name[:3]) in CHANGE_THROUGH_THE_THICKNESS:
        assert "local axes" in model._data.source.doubts[0]
        return
    assert model.warnings == []
    np.testing.assert_allclose(ours, wanted, atol=2e-6 * np.abs(wanted).max())


@pytest.mark.parametrize("name", ["S4", "S8R", "S8"])
@pytest.mark.parametrize("turn", [TILT, np.eye(3)[[1, 2, 0]]], ids=["tilted", "across x"])
def test_the_faces_of_a_shell_are_those_of_its_brick(tmp_path, name, turn):
    points = corners(name) @ turn
    step = "*STEP\n*STATIC\n*BOUNDARY\n1,1,6\n2,1,6\n*CLOAD\n3,1,2.\n3,3,1.\n"
    model = solved(tmp_path, one_element(name, points) + step + PRINT)
    brick = read(tmp_path / "job.frd")
    for face, side in [("top", 0.1), ("bottom", -0.1)]:
        places = points[:4] + side * turn[2]
        rows = np.linalg.norm(brick.points - places[:, None], axis=2).argmin(axis=1)
        wanted = brick.stress()[rows]
        ours = model.stress(face=face)[:4]
        np.testing.assert_allclose(ours, wanted, atol=2e-4 * np.abs(wanted).max())


def test_one_point_through_the_thickness_is_in_doubt(tmp_path):
    deck = one_element("S4R", corners("S4R")) + moved(np.eye(4, 3) * 1e-3) + PRINT
    assert "bending" in solved(tmp_path, deck)._data.source.doubts[0]


def test_layers_are_refused(tmp_path):
    deck = one_element("S8R", corners("S8R")).replace(
        "MATERIAL=Steel\n0.2", "COMPOSITE\n0.1,,Steel\n0.1,,Steel"
    )
    with pytest.raises(InputError, match=r"layers.*\.frd"):
        solved(tmp_path, deck + moved(np.eye(8, 3) * 1e-3) + PRINT)


def test_modes_between_static_steps(tmp_path):
    deck = one_element("C3D20", corners("C3D20")) + "*BOUNDARY\n1,1,3\n2,1,3\n3,1,3\n4,1,3\n"
    load = "*CLOAD\n7,3,-100.\n"
    steps = [f"*BUCKLE\n2\n{load}", f"*STATIC\n{load}", "*FREQUENCY\n2\n", f"*STATIC\n{load}"]
    model = solved(tmp_path, deck + "".join(f"*STEP\n{step}{PRINT}" for step in steps))
    ours, theirs = model._data.source.frames, read(tmp_path / "job.frd")._data.source.frames
    assert [frame.is_mode for frame in ours] == [False, True, True, False, True, True, False]
    assert [f.value for f in ours] == pytest.approx([f.value for f in theirs], rel=1e-6)


def test_steady_state_dynamics_is_in_doubt(tmp_path):
    deck = one_element("C3D8", corners("C3D8")) + "*BOUNDARY\n1,1,3\n2,1,3\n3,1,3\n"
    steps = "*STEP\n*FREQUENCY,STORAGE=YES\n2\n*END STEP\n*STEP\n*STEADY STATE DYNAMICS\n10,20,2\n"
    model = solved(tmp_path, deck + steps + "*CLOAD\n7,3,1.\n" + PRINT)
    assert "complex" in model._data.source.doubts[0]


def test_several_sets_a_beam_and_turned_nodes(tmp_path):
    more = (
        "*ELEMENT,TYPE=C3D4,ELSET=F\n2,1,2,4,5\n*SOLID SECTION,ELSET=F,MATERIAL=Steel\n"
        "*NODE,NSET=FAR\n9,1,1,9\n10,1,1,12\n*ELEMENT,TYPE=B31,ELSET=G\n3,9,10\n"
        "*BEAM SECTION,ELSET=G,MATERIAL=Steel,SECTION=RECT\n.1,.1\n1,0,0\n"
        "*NSET,NSET=T\n1\n*TRANSFORM,NSET=T\n0,1,0,-1,0,0\n*BOUNDARY\nFAR,1,6\n"
    )
    points = corners("C3D8")
    step = moved((points - points[0]) * (1e-3, 0, 0))
    both = "*EL PRINT,ELSET=F\nS\n*EL PRINT,ELSET=G\nS\n" + PRINT
    model = solved(tmp_path, one_element("C3D8", points) + more + step + both + step + PRINT)
    elements, _, stress = model.integration_points(1)
    assert elements.tolist() == [1] * 8 + [2]
    np.testing.assert_allclose(stress, np.tile([240, 80, 80, 0, 0, 0], (9, 1)), atol=1e-4)
    assert np.isnan(model.integration_points(2)[2][:, 0]).tolist() == [False] * 8 + [True]
    assert np.isnan(model.displacement()[:8, 0]).tolist() == [True] + [False] * 7
    assert ["TRANSFORM" in each or "element 2" in each for each in model.warnings] == [True, True]
