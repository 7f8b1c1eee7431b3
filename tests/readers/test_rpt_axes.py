"""Stress that a field report gives in local axes is rotated to the right global stress."""

import numpy as np
import pytest
from reading import CUBE, as_voigt, in_axes, node_lines, write_file
from rpt_writing import FACES, REPORT_FORMS, STRESS_NAMES, annotated

from fepost import read
from fepost.model.reading import read_source

X, Y, Z = np.eye(3)
COS = np.cos(np.radians(30))
SIN = np.sin(np.radians(30))
LOCAL = np.array([[100.0, 30, 20], [30, -50, 10], [20, 10, 70]])
PLANE = LOCAL * np.outer([1, 1, 0], [1, 1, 0])
QUARTER_TURN = "0,0,0\n0,0,0,0,0,1,90\n"  # the data lines of an *INSTANCE that turn x to y


def report_columns(tensor):
    return tensor[[0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]]


def in_global(tensor, axes):
    return in_axes(as_voigt(tensor), np.transpose(axes))


def open_report(folder, report, mesh, orientation=None, placement=""):
    """Read a report on an assembly of one instance. `orientation` completes its keyword."""
    if orientation:
        mesh += f"*Orientation,name=O{orientation}\n*Shell Section,elset=E,orientation=O\n"
    part = f"*Part,name=P\n{mesh}*End Part\n"
    instance = f"*Instance,name=Part-1-1,part=P\n{placement}*End Instance\n"
    write_file(folder, f"{part}*Assembly,name=A\n{instance}*End Assembly\n", "job.inp")
    return read(write_file(folder, report, "job.rpt"))


def square_mesh(first_edge, last_edge, name="S4"):
    nodes = node_lines([0 * X, first_edge, first_edge + last_edge, last_edge])
    return f"{nodes}*Element,type={name},elset=E\n1,1,2,3,4\n"


def shell_report(position, form=annotated, count=4):
    """Return a report with PLANE on the top face, and -0.5 times that on the bottom face."""
    labels = [(n,) if position == "nodes" else (1, n) for n in range(1, count + 1)]
    section_values = [[report_columns(PLANE)[:4] * factor] * count for factor in (-0.5, 1)]
    return form(position, labels, section_values, STRESS_NAMES[:4], sections=FACES)


SHELLS = {  # the mesh, the orientation, the placement and the local axes that follow
    "flat": (square_mesh(Y, -X), None, "", [X, Y, Z]),
    "upside down": (square_mesh(Y, X), None, "", [X, -Y, -Z]),
    "across x": (square_mesh(Y, Z), None, "", [Z, -Y, X]),
    "sloping": (
        square_mesh(Y, -COS * X - SIN * Z),
        None,
        "",
        [COS * X + SIN * Z, Y, COS * Z - SIN * X],
    ),
    "turned instance": (square_mesh(X, Z), None, QUARTER_TURN, [Z, -Y, X]),
    "oriented": (square_mesh(X, Y), "\n0,1,1,-1,0,0\n3,0", "", [Y, -X, Z]),
    "with an angle": (
        square_mesh(X, Y),
        "\n1,0,0,0,1,0\n3,30",
        "",
        [COS * X + SIN * Y, COS * Y - SIN * X, Z],
    ),
    "about axis 1": (square_mesh(X, Y), "\n0,0,1,0,1,0\n1,0", "", [Y, -X, Z]),
    "oriented and turned": (
        square_mesh(X, Y),
        "\n2,1,1,1,2,1,1,1,1\n3,0",
        QUARTER_TURN,
        [Y, -X, Z],
    ),
}


@pytest.mark.parametrize("position", ["nodes", "element nodes", "integration points"])
@pytest.mark.parametrize("case", SHELLS)
def test_shells(tmp_path, case, position):
    *deck, axes = SHELLS[case]
    model = open_report(tmp_path, shell_report(position), *deck)
    expected_stress = np.tile(in_global(PLANE, axes), (4, 1))
    assert model.warnings == []
    np.testing.assert_allclose(model.stress(), expected_stress, atol=1e-9)
    np.testing.assert_allclose(model.stress(face="bottom"), -0.5 * expected_stress, atol=1e-9)


@pytest.mark.parametrize("form", REPORT_FORMS)
def test_faces_in_each_form(tmp_path, form):
    model = open_report(
        tmp_path, shell_report("integration points", form, 1), square_mesh(X, Y, "S4R")
    )
    assert [model.stress(face=face)[0, 0] for face in ("top", "bottom")] == [100, -50]


def test_a_membrane_has_one_stress(tmp_path):
    report = annotated("integration points", [(1, 1)], [[report_columns(PLANE)]])
    model = open_report(tmp_path, report, square_mesh(Y, Z, "M3D4R"))
    for face in ("top", "bottom"):
        np.testing.assert_allclose(model.stress(face=face)[0], in_global(PLANE, [Z, -Y, X]))


@pytest.mark.parametrize(
    ("orientation", "placement", "axes"),
    [
        (None, QUARTER_TURN, [X, Y, Z]),
        ("\n0,0,1,1,0,1", "", [Z, X, Y]),
        ("\n0,0,1,1,0,1\n1,0.", "5,6,7\n" + QUARTER_TURN[6:], [Z, Y, -X]),
        (",system=cylindrical\n.5,-9,0,.5,-9,1", "", [Y, -X, Z]),
    ],
)
def test_solids(tmp_path, orientation, placement, axes):
    brick = node_lines(CUBE) + "*Element,type=C3D8R,elset=E\n1,1,2,3,4,5,6,7,8\n"
    for position, count in [("integration points", 1), ("element nodes", 8)]:
        labels = [(1, n + 1) for n in range(count)]
        report = annotated(position, labels, [[report_columns(LOCAL)] * count])
        model = open_report(tmp_path, report, brick, orientation, placement)
        assert model.warnings == []
        np.testing.assert_allclose(
            model.stress(), np.tile(in_global(LOCAL, axes), (8, 1)), atol=1e-9
        )


def test_a_curved_shell_has_the_axes_of_each_node(tmp_path):
    angles = np.radians([50, 60, 60, 50, 55, 60, 55, 50])
    radial = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    points = 10 * radial + np.outer([0, 0, 2, 2, 0, 1, 2, 1], Z)
    mesh = node_lines(points) + "*Element,type=S8R,elset=E\n1,1,2,3,4,5,6,7,8\n"
    model = open_report(tmp_path, shell_report("element nodes", count=8), mesh)
    expected_stress = [in_global(PLANE, [np.cross(each, Z), -Z, each]) for each in radial]
    np.testing.assert_allclose(model.stress(), expected_stress, atol=0.1)


def test_an_average_over_a_fold_is_in_doubt(tmp_path):
    mesh = square_mesh(X, Y) + "*Node\n5,1,0,1\n6,1,1,1\n*Element,type=S4\n2,2,5,6,3\n"
    open_report(tmp_path, shell_report("nodes", count=6), mesh)
    assert "local axes" in read_source(tmp_path / "job.rpt").doubts[0]


def test_a_shell_on_the_edge_of_the_rule_is_in_doubt(tmp_path):
    mesh = square_mesh(Y + np.radians(0.11) * X, Z)
    open_report(tmp_path, shell_report("element nodes"), mesh)
    assert "local axes" in read_source(tmp_path / "job.rpt").doubts[0]
