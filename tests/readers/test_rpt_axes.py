"""A known global stress, reported in local axes that are written out here, comes back."""

import numpy as np
import pytest
from reading import CUBE, as_six, in_axes, node_lines, written
from rpt_writing import FACES, FORMS, S, annotated

from fepost import read

X, Y, Z = np.eye(3)
C, N = np.cos(np.radians(30)), np.sin(np.radians(30))
LOCAL = np.array([[100.0, 30, 20], [30, -50, 10], [20, 10, 70]])
PLANE = LOCAL * np.outer([1, 1, 0], [1, 1, 0])
QUARTER = "0,0,0\n0,0,0,0,0,1,90\n"  # x to y


def listed(tensor):
    return tensor[[0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]]


def in_global(tensor, axes):
    return in_axes(as_six(tensor), np.transpose(axes))


def opened(folder, report, mesh, orientation=None, placement=""):
    section = f"*Orientation,name=O{orientation}\n*Shell Section,elset=E,orientation=O\n"
    part = f"*Part,name=P\n{mesh}{section if orientation else ''}*End Part\n"
    instance = f"*Instance,name=Part-1-1,part=P\n{placement}*End Instance\n"
    written(folder, f"{part}*Assembly,name=A\n{instance}*End Assembly\n", "job.inp")
    return read(written(folder, report, "job.rpt"))


def square(one, other, name="S4"):
    return (
        node_lines([0 * X, one, one + other, other]) + f"*Element,type={name},elset=E\n1,1,2,3,4\n"
    )


def shell_report(position, form=annotated, count=4):
    labels = [(n,) if position == "nodes" else (1, n) for n in range(1, count + 1)]
    sheets = [[listed(PLANE)[:4] * size] * count for size in (-0.5, 1)]
    return form(position, labels, sheets, S[:4], sections=FACES)


SHELLS = {
    "flat": (square(Y, -X), None, "", [X, Y, Z]),
    "upside down": (square(Y, X), None, "", [X, -Y, -Z]),
    "across x": (square(Y, Z), None, "", [Z, -Y, X]),
    "sloping": (square(Y, -C * X - N * Z), None, "", [C * X + N * Z, Y, C * Z - N * X]),
    "turned instance": (square(X, Z), None, QUARTER, [Z, -Y, X]),
    "oriented": (square(X, Y), "\n0,1,1,-1,0,0\n3,0", "", [Y, -X, Z]),
    "with an angle": (square(X, Y), "\n1,0,0,0,1,0\n3,30", "", [C * X + N * Y, C * Y - N * X, Z]),
    "about axis 1": (square(X, Y), "\n0,0,1,0,1,0\n1,0", "", [Y, -X, Z]),
    "oriented and turned": (square(X, Y), "\n2,1,1,1,2,1,1,1,1\n3,0", QUARTER, [Y, -X, Z]),
}


@pytest.mark.parametrize("position", ["nodes", "element nodes", "integration points"])
@pytest.mark.parametrize("case", SHELLS)
def test_shells(tmp_path, case, position):
    *deck, axes = SHELLS[case]
    model = opened(tmp_path, shell_report(position), *deck)
    wanted = np.tile(in_global(PLANE, axes), (4, 1))
    assert model.warnings == []
    np.testing.assert_allclose(model.stress(), wanted, atol=1e-9)
    np.testing.assert_allclose(model.stress(face="bottom"), -0.5 * wanted, atol=1e-9)


@pytest.mark.parametrize("form", FORMS)
def test_faces_in_each_form(tmp_path, form):
    model = opened(tmp_path, shell_report("integration points", form, 1), square(X, Y, "S4R"))
    assert [model.stress(face=face)[0, 0] for face in ("top", "bottom")] == [100, -50]


def test_a_membrane_has_one_stress(tmp_path):
    report = annotated("integration points", [(1, 1)], [[listed(PLANE)]])
    model = opened(tmp_path, report, square(Y, Z, "M3D4R"))
    for face in ("top", "bottom"):
        np.testing.assert_allclose(model.stress(face=face)[0], in_global(PLANE, [Z, -Y, X]))


@pytest.mark.parametrize(
    ("orientation", "placement", "axes"),
    [
        (None, QUARTER, [X, Y, Z]),
        ("\n0,0,1,1,0,1", "", [Z, X, Y]),
        ("\n0,0,1,1,0,1\n1,0.", "5,6,7\n" + QUARTER[6:], [Z, Y, -X]),
        (",system=cylindrical\n.5,-9,0,.5,-9,1", "", [Y, -X, Z]),
    ],
)
def test_solids(tmp_path, orientation, placement, axes):
    brick = node_lines(CUBE) + "*Element,type=C3D8R,elset=E\n1,1,2,3,4,5,6,7,8\n"
    for position, count in [("integration points", 1), ("element nodes", 8)]:
        labels = [(1, n + 1) for n in range(count)]
        report = annotated(position, labels, [[listed(LOCAL)] * count])
        model = opened(tmp_path, report, brick, orientation, placement)
        assert model.warnings == []
        np.testing.assert_allclose(
            model.stress(), np.tile(in_global(LOCAL, axes), (8, 1)), atol=1e-9
        )


def test_a_curved_shell_has_the_axes_of_each_node(tmp_path):
    angles = np.radians([50, 60, 60, 50, 55, 60, 55, 50])
    radial = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    points = 10 * radial + np.outer([0, 0, 2, 2, 0, 1, 2, 1], Z)
    mesh = node_lines(points) + "*Element,type=S8R,elset=E\n1,1,2,3,4,5,6,7,8\n"
    model = opened(tmp_path, shell_report("element nodes", count=8), mesh)
    wanted = [in_global(PLANE, [np.cross(each, Z), -Z, each]) for each in radial]
    np.testing.assert_allclose(model.stress(), wanted, atol=0.1)


def test_an_average_over_a_fold_is_in_doubt(tmp_path):
    mesh = square(X, Y) + "*Node\n5,1,0,1\n6,1,1,1\n*Element,type=S4\n2,2,5,6,3\n"
    model = opened(tmp_path, shell_report("nodes", count=6), mesh)
    assert "local axes" in model._data.source.doubts[0]


def test_a_shell_on_the_edge_of_the_rule_is_in_doubt(tmp_path):
    mesh = square(Y + np.radians(0.11) * X, Z)
    assert (
        "local axes" in opened(tmp_path, shell_report("element nodes"), mesh)._data.source.doubts[0]
    )
