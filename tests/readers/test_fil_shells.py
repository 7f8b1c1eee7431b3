"""Faces and directions of shells in .fil files."""

import numpy as np
import pytest
from abaqus_cases import NATURAL_COORDINATES, linear_stress, mentions, skewed_positions
from fil_writing import increment, model, open_fil, output, write_fil
from numpy.testing import assert_allclose
from reading import field, in_axes
from scipy.spatial.transform import Rotation

import fepost
from fepost.model.reading import read_source

SECTION = "*Shell Section, elset=All, material=Steel"
COS_45 = 0.5**0.5
DEFAULT_AXES = {  # the first direction, the second and the normal
    "normal z": [[1, 0, 0], [0, 1, 0], [0, 0, 1]],
    "normal -z": [[1, 0, 0], [0, -1, 0], [0, 0, -1]],
    "normal x": [[0, 0, 1], [0, -1, 0], [1, 0, 0]],
    "oblique": [[COS_45, -COS_45, 0], [0, 0, -1], [COS_45, COS_45, 0]],
}


def plane_stress(points):
    return linear_stress(points) * [1, 1, 0, 1, 0, 0]


def write_shell(
    folder, axes=None, sections=(1, 5), name="S8R", shaped_like=None, stored_axes=None, deck=None
):
    """Return a file with one shell, and its local stress at the nodes of the top face.

    The lowest section point has -1 times the stress of the highest.
    """
    nodes, points = map(skewed_positions, NATURAL_COORDINATES[shaped_like or name])
    axes = np.eye(3) if axes is None else axes
    records = []
    for section, factor in zip(sections, np.linspace(-1, 1, len(sections)), strict=True):
        rows = factor * plane_stress(points)[:, [0, 1, 3]]
        records += output(4, rows, section=section, axes=stored_axes)
    model_records = model(nodes @ axes, [(4, name, range(1, len(nodes) + 1))], [1933, "ALL", 4])
    return write_fil(folder, model_records + increment(records), deck=deck), plane_stress(nodes)


@pytest.mark.parametrize("name", ["S8R", "STRI65"])
@pytest.mark.parametrize("axes", DEFAULT_AXES.values(), ids=DEFAULT_AXES)
def test_default_directions(axes, name, tmp_path):
    path, local = write_shell(tmp_path, np.array(axes), (1, 3, 5), name)
    result = fepost.read(path)
    assert_allclose(result.stress(1, "top"), in_axes(local, np.transpose(axes)), atol=1e-9)
    assert_allclose(result.stress(1, "bottom"), -in_axes(local, np.transpose(axes)), atol=1e-9)
    assert mentions(result.warnings, "default rule")
    assert read_source(path).doubts == []


def test_given_directions(tmp_path):
    axes = Rotation.from_rotvec([0.7, 0.2, -1.1]).as_matrix()
    path, local = write_shell(tmp_path, axes, stored_axes=axes)
    source = open_fil(path)
    assert_allclose(field(source), in_axes(local, axes.T), atol=1e-9)
    assert source.warnings + source.doubts == []
    points = source.mesh.integration_points
    assert points.numbers.tolist() == [1, 2, 3, 4] * 2
    expected_stress = points.natural[:, 2:] * plane_stress(skewed_positions(points.natural[:, :2]))
    assert_allclose(field(source, "stress_points"), in_axes(expected_stress, axes.T), atol=1e-9)


def test_a_membrane_has_one_stress_for_both_faces(tmp_path):
    path, local = write_shell(tmp_path, sections=[1], name="M3D8R", shaped_like="S8R")
    result = fepost.read(path)
    assert_allclose([result.stress(1, "top"), result.stress(1, "bottom")], [-local] * 2, atol=1e-9)
    assert read_source(path).doubts == []


def test_one_section_point_leaves_the_other_face_missing(tmp_path):
    path, local = write_shell(tmp_path, sections=[1])
    source = open_fil(path)
    assert_allclose(field(source, "stress_bottom"), -local, atol=1e-9)
    assert np.isnan(field(source)).all()
    assert mentions(source.doubts, "both faces")


@pytest.mark.parametrize(
    ("sections", "deck", "doubt"),
    [
        ((1, 3), None, "both faces"),
        ((3, 5), None, "both faces"),
        ((1, 5), f"{SECTION}\n2.0\n", None),
        ((1, 3), f"{SECTION}\n2.0, 3\n", None),
        ((1, 5), f"{SECTION}\n2.0, 9\n", "both faces"),
        ((1, 5), f"{SECTION}, section integration=Gauss\n2.0, 5\n", "both faces"),
        ((1, 3), "*Shell General Section, elset=All, material=Steel\n2.0\n", None),
        ((1, 6), "*Shell Section, elset=All, composite\n1., 3, A\n1., 3, B\n", "layered"),
        ((1, 5), f"{SECTION}, orientation=Hoop\n2.0, 5\n", "*ORIENTATION"),
    ],
)
def test_what_may_understate_the_stress_is_a_doubt(sections, deck, doubt, tmp_path):
    source = open_fil(write_shell(tmp_path, sections=sections, deck=deck)[0])
    assert [doubt in each for each in source.doubts] == ([True] if doubt else [])


def test_strain_through_the_thickness_is_missing_and_spoils_no_other(tmp_path):
    axes = np.array(DEFAULT_AXES["normal x"])
    nodes = skewed_positions(NATURAL_COORDINATES["CAX4"][0])
    model_records = model(nodes @ axes, [(1, "S4R", range(1, 5))])
    records = increment(output(1, [[1.0, 2.0, 6.0]], key=21, section=5))
    strain = field(open_fil(write_fil(tmp_path, model_records + records)), "strain")
    assert_allclose(strain, [[np.nan, 2, 1, 0, -3, 0]] * 4, atol=1e-12)


def open_tube(folder, first, last, **output_options):
    """Open a piece of a tube along z, between two angles from x, with a hoop stress of 100."""
    natural = NATURAL_COORDINATES["S8R"][0]
    angles = np.radians(np.interp(natural[:, 0], [-1, 1], [first, last]))
    points = np.column_stack([50 * np.cos(angles), 50 * np.sin(angles), natural[:, 1]])
    rows = [[100, 0, 0]] * (8 if output_options else 4)
    records = [record for k in (1, 5) for record in output(1, rows, section=k, **output_options)]
    path = write_fil(folder, model(points, [(1, "S8R", range(1, 9))]) + increment(records))
    sines = np.sin(angles)
    cosines = np.cos(angles)
    zeros = np.zeros(8)
    hoop = np.column_stack([sines**2, cosines**2, zeros, -sines * cosines, zeros, zeros])
    return open_fil(path), 100 * hoop


def test_a_node_whose_normal_is_x_keeps_the_directions_of_its_element(tmp_path):
    source, hoop = open_tube(tmp_path, 0, 10, location=2)
    assert_allclose(field(source), hoop, atol=0.1)
    assert source.doubts == []


@pytest.mark.parametrize(
    ("angles", "output_options"), [((-5, 5), {"location": 2}), ((-0.2, 0.2), {})]
)
def test_default_directions_that_change_abruptly_are_a_doubt(angles, output_options, tmp_path):
    source, _ = open_tube(tmp_path, *angles, **output_options)
    assert mentions(source.doubts, "1 S8R", "DIRECTIONS=YES")


@pytest.mark.parametrize(("third_edge", "is_doubt"), [((2, 0), False), ((1, 1), True)])
def test_averages_over_a_fold_are_a_doubt(third_edge, is_doubt, tmp_path):
    points = [(x, y, z) for x, y in [(0, 0), (1, 0), third_edge] for z in (0, 1)]
    model_records = model(points, [(1, "S4R", [1, 3, 4, 2]), (2, "S4R", [3, 5, 6, 4])])
    records = []
    for node in range(1, 7):
        for section in (1, 5):
            records += output(node, [[section, 0, 0]], section=section, location=4)
    source = open_fil(write_fil(tmp_path, model_records + increment(records)))
    assert mentions(source.doubts, "change abruptly") == is_doubt
    assert_allclose(field(source)[:4], [[5, 0, 0, 0, 0, 0]] * 4, atol=1e-12)
    assert_allclose(field(source, "stress_bottom")[:4, 0], 1)
