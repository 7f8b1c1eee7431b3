"""What no real .fil file shows, on files written from the manual."""

import numpy as np
import pytest
from abaqus_cases import ABAQUS_ORDER, ELEMENTS, linear_stress, placed, says
from fil_writing import END, FORMS, increment, model, open_fil, output, start, words, write_fil
from numpy.testing import assert_allclose
from reading import field, in_axes
from scipy.spatial.transform import Rotation

import fepost
from commands import fepost as run

BRICK, GAUSS = map(placed, ELEMENTS["C3D8"])
ONE_BRICK = [(7, "C3D8", range(1, 9))]
STRESS = linear_stress(GAUSS)[:, ABAQUS_ORDER]
TURN = Rotation.from_rotvec([0.3, -0.5, 0.8]).as_matrix()
STORED = {"C3D": ABAQUS_ORDER, "CPS": [0, 1, 3], "CPE": [0, 1, 2, 3], "CAX": [0, 1, 2, 3]}


def brick(folder, records, *more, deck=None, **about):
    every = model(BRICK, ONE_BRICK, *more) + increment(records, **about)
    return open_fil(write_fil(folder, every, deck=deck))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", [name for name in ELEMENTS if name[0] == "C"])
def test_a_linear_field_reaches_the_nodes(name, form, tmp_path):
    (nodes, points), stored = map(placed, ELEMENTS[name]), STORED[name[:3]]
    head = model(nodes, [(7, name, range(1, len(nodes) + 1))])
    body = increment(output(7, linear_stress(points)[:, stored]))
    source = open_fil(write_fil(tmp_path, head + body, form))
    kept = np.isin(range(6), stored)
    assert_allclose(field(source), linear_stress(nodes) * kept, atol=1e-9)
    assert_allclose(field(source, "stress_points"), linear_stress(points) * kept, atol=1e-12)
    assert_allclose(placed(source.mesh.integration_points.natural), points, atol=1e-12)
    assert source.warnings + source.doubts == []


@pytest.mark.parametrize("form", FORMS)
def test_steps_increments_and_modes(form, tmp_path):
    records = model(BRICK, ONE_BRICK)
    for k in range(1, 13):
        records += increment(output(7, k * STRESS), time=k / 4, step=1 + k // 7, number=k)
    records.append(start(step=3, procedure=41))
    for k in (1, 2):
        records += [[1980, k, (2 * np.pi * 50 * k) ** 2, 1.0, 0.0], *output(7, -k * STRESS)]
    path = write_fil(tmp_path, [*records, END], form)
    source = open_fil(path)
    assert [(f.step, f.increment, round(f.value, 9), f.is_mode) for f in source.frames] == [
        *((1 + k // 7, k, k / 4, False) for k in range(1, 13)),
        (3, 1, 50, True),
        (3, 2, 100, True),
    ]
    for frame, factor in enumerate([*range(1, 13), -1, -2]):
        assert_allclose(field(source, frame=frame), factor * linear_stress(BRICK), atol=1e-9)
    assert len(pytest.importorskip("meshioplusplus").read(path).points) == 8


@pytest.mark.parametrize("form", FORMS)
def test_pieces_may_end_anywhere(form, tmp_path, monkeypatch):
    monkeypatch.setattr("fepost_readers.abaqus.fil.records._PIECE", 2 * 4104)
    elements = [(number, "C3D8", range(1, 9)) for number in range(1, 121)]
    local = in_axes(linear_stress(GAUSS), TURN)[:, ABAQUS_ORDER]
    body = [r for number in range(1, 121) for r in output(number, number * local, axes=TURN)]
    source = open_fil(write_fil(tmp_path, model(BRICK, elements) + 2 * increment(body), form))
    wanted = np.vstack([number * linear_stress(BRICK) for number in range(1, 121)])
    assert_allclose(field(source, frame=1), wanted, atol=1e-7)


@pytest.mark.parametrize("form", FORMS)
def test_continued_records_and_long_labels(form, tmp_path):
    nodes = placed(ELEMENTS["C3D20"][0])
    sets = [
        [1931, "       1", 1, 2],
        [1932, 3, 13],
        [1931, "TIP", 20],
        [1933, "       2"],
        [1934, 7],
    ]
    labels = [[1940, 1, *words("A_RATHER_LONG_NAME")], [1940, 2, *words("ANOTHER LONG ONE")]]
    records = model(nodes, [(7, "C3D20", range(1, 15))], *sets, *labels)
    records.insert(2, [1990, *range(15, 21)])
    read = fepost.read(write_fil(tmp_path, records, form))
    assert read._data.mesh.blocks[0].nodes.tolist() == [list(range(20))]
    assert {name: ids.tolist() for name, ids in (read.node_sets | read.element_sets).items()} == {
        "A_RATHER_LONG_NAME": [1, 2, 3, 13],
        "TIP": [20],
        "ANOTHER LONG ONE": [7],
    }


def test_a_binary_file_is_not_taken_for_text_with_carriage_returns(tmp_path):
    records = model(np.zeros((13, 3)), [(k, "T3D2", (1, 13)) for k in range(20, 50)])
    path = write_fil(tmp_path, records, "binary")
    assert b"\n" not in path.read_bytes()[:1024]
    assert len(open_fil(path).mesh.blocks[0].ids) == 30


def test_strain_plastic_strain_and_peeq(tmp_path):
    strain = in_axes(linear_stress(GAUSS) / 1e5, TURN)[:, ABAQUS_ORDER] * [1, 1, 1, 2, 2, 2]
    plastic = [[*(row / 2), 0.25, "YES", 0.125] for row in strain]
    records = output(7, STRESS) + output(7, strain, key=89, axes=TURN)
    records += output(7, plastic, key=22, shape=(3, 3))
    source = brick(tmp_path, records)
    assert_allclose(field(source, "strain"), linear_stress(BRICK) / 1e5, atol=1e-15)
    assert_allclose(field(source, "plastic_strain"), linear_stress(BRICK) / 2e5, atol=1e-15)
    assert_allclose(field(source, "equivalent_plastic_strain"), np.full((8, 1), 0.25))
    own = brick(tmp_path, records + output(7, [[0.5]] * 8, key=73, shape=(3, 3)))
    assert_allclose(field(own, "equivalent_plastic_strain"), np.full((8, 1), 0.5))


def test_the_unused_peeq_of_an_explicit_run_is_no_field(tmp_path):
    source = brick(tmp_path, output(7, [[0.1] * 6 + [0, "UNUSED", 0]] * 8, key=22, shape=(3, 3)))
    assert list(source.frames[0].fields) == ["plastic_strain"]


def test_displacement_of_some_nodes(tmp_path):
    head = model(BRICK[:4, :2], [(1, "CAX4", range(1, 5))], freedoms=(1, 2, 0))
    body = increment([[1911, 1, ""], [101, 3, 0.5, -1e-120, 9.0]])
    wanted = np.full((4, 3), np.nan)
    wanted[2] = 0.5, -1e-120, 0
    assert_allclose(field(open_fil(write_fil(tmp_path, head + body)), "displacement"), wanted)


def test_abaqus_s_own_values_at_element_nodes_come_first(tmp_path):
    places = [8, 2, 3, 4, 5, 6, 7, 1]
    own = np.arange(48.0).reshape(8, 6)
    source = brick(tmp_path, output(7, STRESS) + output(7, own, location=2, places=places))
    assert_allclose(field(source), own[np.argsort(places)][:, ABAQUS_ORDER])
    assert_allclose(field(source, "stress_points"), linear_stress(GAUSS))


def test_centroid_values_are_a_doubt(tmp_path):
    source = brick(tmp_path, output(7, [[1, 2, 3, 4, 5, 6]], location=1, places=[0]))
    assert field(source).tolist() == [[1, 2, 3, 4, 6, 5]] * 8
    assert says(source.doubts, "1 C3D8", "centroid", "understates")
    assert source.mesh.integration_points is None


def test_of_two_averages_at_a_node_the_higher_counts(tmp_path):
    rows = [(3, 90), *((node, node) for node in range(1, 9)), (4, 1)]
    records = [r for n, xx in rows for r in output(n, [[xx, 0, 0, 0, 0, 0]], location=4)]
    source = brick(tmp_path, records)
    assert field(source)[:, 0].tolist() == [1, 2, 90, 4, 5, 6, 7, 8]
    assert says(source.warnings, "averaged at the nodes")


def test_other_elements_and_rebar_are_named_or_skipped(tmp_path):
    others = [(8, "C3D8", range(1, 9)), (1, "COH3D8", range(1, 9)), (2, "MASS", [1])]
    head = model(BRICK, [*ONE_BRICK, *others, (3, "B32", [1, 2, 3]), (4, "SC8R", range(1, 9))])
    body = output(7, STRESS) + output(7, [[999]], location=3) + output(1, [[1, 2, 3]], shape=(1, 2))
    body += output(3, [[5, 1], [-7, 1]], shape=(1, 1), section=1) + output(
        4, [[1, 2, 3]], section=5
    )
    source = open_fil(write_fil(tmp_path, head + increment(body)))
    assert_allclose(field(source)[:8], linear_stress(BRICK), atol=1e-9)
    assert np.isnan(field(source)[8:]).all()
    assert source.mesh.blocks[1].nodes.tolist() == [[0, 2, 1]]
    assert_allclose(field(source, "S11")[:, 0], [np.nan, np.nan, -7, np.nan])
    assert says(source.warnings, "1 MASS")
    assert says(source.warnings, "(1 C3D8) have no stress")
    assert says(source.doubts, "1 COH3D8")
    assert says(source.doubts, "1 SC8R")


def test_an_unknown_integration_rule_is_a_doubt(tmp_path):
    source = brick(tmp_path, output(7, STRESS[:5]))
    assert source.frames == []
    assert says(source.doubts, "1 C3D8", "integration rule")


@pytest.mark.parametrize(("procedure", "width", "word"), [(95, 2, "complex"), (94, 1, "RMS")])
def test_stress_that_is_no_real_state_is_a_doubt(procedure, width, word, tmp_path):
    records = output(7, np.tile(STRESS, width), shape=(3, 3))
    source = brick(tmp_path, records, procedure=procedure)
    assert_allclose(field(source), linear_stress(BRICK), atol=1e-9)
    assert says(source.doubts, word, "frame 1")


ORIENTED = "*Solid Section, elset=All, material=Steel, orientation=Fibre\n"


@pytest.mark.parametrize("deck", [ORIENTED, ORIENTED.replace("All", "Other")])
def test_an_orientation_without_directions_is_never_safe(deck, tmp_path):
    assert brick(tmp_path, output(7, STRESS, axes=TURN), [1933, "ALL", 7], deck=deck).doubts == []
    source = brick(tmp_path, output(7, STRESS / 100), [1933, "ALL", 7], deck=deck)
    assert says(source.doubts, "*ORIENTATION", "DIRECTIONS=YES")
    limits = ("--axial-limit", 200, "--torsion-limit", 130, "--no-report")
    assert (
        '"unproven"'
        in run("assess", tmp_path / "job.fil", *limits, "-o", tmp_path, "--json").stdout
    )


ASSEMBLY = """*Part, name=Bar
*Solid Section, elset=Hard, material=Tool-Steel
*End Part
*Assembly, name=Assembly
*Instance, name=Bar-1, part=Bar
*End Instance
*Instance, name=Pad, part=Empty
*Solid Section, elset=Soft, material="Cast aluminium"
*End Instance
*End Assembly
*Material, name=Tool-Steel
*Elastic
210000., 0.3
"""


def two_materials(folder, deck):
    names = ["ASSEMBLY_BAR-1_HARD", "ASSEMBLY_PAD_SOFT", "TOOL-STEEL", "Cast aluminium"]
    labels = [[1940, k, *words(name)] for k, name in enumerate(names, start=1)]
    points = np.vstack([BRICK, 2 * BRICK[4:] - BRICK[:4]])
    elements = [(1, "C3D8", range(1, 9)), (2, "C3D8", range(5, 13))]
    head = model(points, elements, [1933, "       1", 1], [1933, "       2", 2], *labels)
    body = output(1, [[300, 0, 0, 0, 0, 0]] * 8) + output(2, [[100, 0, 0, 0, 0, 0]] * 8)
    return fepost.read(write_fil(folder, head + increment(body), deck=deck))


def test_the_deck_keeps_materials_apart(tmp_path):
    read = two_materials(tmp_path, ASSEMBLY)
    assert_allclose(read.stress()[4:8, 0], 300)
    assert [material.young for material in read._data.mesh.materials] == [210000, None]
    assert read.warnings == []


@pytest.mark.parametrize("deck", [None, ASSEMBLY.replace("Bar-1", "Rod"), "*Heading\n"])
def test_without_its_deck_several_materials_get_a_warning(deck, tmp_path):
    read = two_materials(tmp_path, deck)
    assert_allclose(read.stress()[4:8, 0], 200)
    assert says(read.warnings, "TOOL-STEEL", "several materials")
    assert says(read.warnings, "job.inp is ignored") == bool(deck)


def test_modified_elements_get_a_warning(tmp_path):
    head = model(placed(ELEMENTS["C3D10"][0]), [(1, "C3D10M", range(1, 11))])
    source = open_fil(write_fil(tmp_path, head + increment(output(1, STRESS[:4]))))
    assert says(source.warnings, "1 C3D10M", "POSITION=NODES")
