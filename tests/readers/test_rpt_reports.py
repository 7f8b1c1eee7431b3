"""Field reports: the real one of the corpus, and ones that are written here."""

import itertools
import json

import numpy as np
import pytest
from reading import CUBE, STEEL, load_all, node_lines, written
from rpt_writing import FACES, FORMS, S, annotated, head, separated, table

from commands import fepost
from corpus import COMPONENTS, corpus, expected
from fepost import InputError, read
from fepost.core.tensors import von_mises
from fepost_readers.abaqus.rpt.reader import read_tables
from fepost_readers.snapshot import Snapshot

BRICK = node_lines(CUBE) + "*ELEMENT,TYPE=C3D8,ELSET=E\n1,1,2,3,4,5,6,7,8\n"
TWO = f"""*Part,name=P\n{BRICK}*Solid Section,elset=E,material=Steel\n*End Part\n*Assembly,name=All
*Instance,name=A.1,part=P\n*End Instance\n*Instance,name=B,part=P\n2,0,0\n*End Instance
*End Assembly\n{STEEL}"""
OURS = [0, 1, 2, 3, 5, 4]
GAUSS = np.array([p[::-1] for p in itertools.product([-1, 1], repeat=3)]) / 12**0.5 + 0.5
EIGHT, NODES = [(1, n) for n in range(1, 9)], [(n,) for n in range(1, 9)]
PLACES = {
    "nodes": (NODES, CUBE),
    "element nodes": (EIGHT[::-1], CUBE[::-1]),
    "integration points": (EIGHT, GAUSS),
}


def field(points):
    """S11 S22 S33 S12 S13 S23, each linear in space."""
    return np.array(points) @ np.random.default_rng(8).normal(size=(3, 6)) * 40 + np.arange(6)


def opened(folder, report, deck=BRICK):
    written(folder, deck, "job.inp")
    return read(written(folder, report, "job.rpt"))


def test_the_tables_of_the_weld_plate():
    facts = expected("abaqus/weldPlate.rpt")
    (only,), _ = read_tables(Snapshot(corpus("abaqus/weldPlate.rpt")))
    assert (only.position, only.frame.value, only.frame.increment) == ("element-node", 1, 1)
    for sheet, check in zip(only.read(), facts["checks"], strict=True):
        labels, values = sheet.rows.labels, np.pad(sheet.rows.values, ((0, 0), (0, 2)))
        assert (sheet.section[:4], sheet.names) == (check["face"], list(S[:4]))
        assert [len(labels), *(len(set(each)) for each in labels.T)] == [
            facts[key] for key in ("rows", "elements", "nodes")
        ]
        for spot in check["spots"]:
            (row,) = values[(labels == (spot["element"], spot["node"])).all(axis=1)]
            np.testing.assert_allclose(row, [spot["stress"][c] for c in COMPONENTS], rtol=1e-5)
        assert von_mises(values).max() == pytest.approx(check["max_von_mises"], rel=1e-5)


def weld_plate_deck():
    """Its elements form a closed row, where neighbours share three nodes: here, a flat ring."""
    rows = [line.split() for line in corpus("abaqus/weldPlate.rpt").read_text().splitlines()]
    labels = np.array([row[:2] for row in rows if len(row) == 10 and row[0].isdigit()], dtype=int)
    nodes = {pairs[0, 0]: set(pairs[:, 1]) for pairs in labels.reshape(-1, 8, 2)}
    ring = [233]
    while len(ring) < len(nodes):
        ring.append(next(e for e in nodes if e not in ring and nodes[e] & nodes[ring[-1]]))
    points, elements = [], []
    for k, element in enumerate(ring):
        first, last = (sorted(nodes[element] & nodes[ring[n % 40]]) for n in (k - 1, k + 1))
        inner, outer = sorted(nodes[element] - {*first, *last})
        order = [first[0], first[1], last[1], last[0], first[2], outer, last[2], inner]
        elements.append(",".join(map(str, [element, *order])))
        places = zip([*first, inner, outer], [20, 24, 22, 20, 24], [0, 0, 0, 4.5, 4.5], strict=True)
        points += [f"{node},{radius},{9 * k + more}" for node, radius, more in places]
    return "\n".join(["*NODE,SYSTEM=C", *points, "*ELEMENT,TYPE=S8R", *elements, ""])


def test_the_weld_plate_on_a_mesh(tmp_path):
    deck = written(tmp_path, weld_plate_deck(), "ring.inp")
    model = read(corpus("abaqus/weldPlate.rpt"), mesh=deck)
    (block,) = model._data.mesh.blocks
    assert model.warnings == []
    checks = expected("abaqus/weldPlate.rpt")["checks"]
    for name, check in zip(("stress_bottom", "stress"), checks, strict=True):
        stress = model._data.fields(1)[name].load().reshape(40, 8, 6)
        for spot in check["spots"]:
            is_node = model.node_ids[block.nodes] == spot["node"]
            (row,) = stress[(block.ids[:, None] == spot["element"]) & is_node]
            wanted = [spot["stress"][each] for each in COMPONENTS]
            np.testing.assert_allclose(row, wanted, rtol=check["rtol"])


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("position", PLACES)
def test_a_linear_field_among_other_columns(tmp_path, form, position):
    labels, points = PLACES[position]
    values = np.column_stack([np.full((8, 2), 999), field(points), np.arange(8) * 1e-3])
    names = ["S.Mises", "S.Max. In-Plane", *S, "PEEQ"]
    report = form(position, labels, [values], names) + form(
        "nodes", NODES, [CUBE], ["U1", "U2", "U3"]
    )
    model = opened(tmp_path, report)
    assert (len(model.frames), model.warnings) == (1, [])
    np.testing.assert_allclose(model.stress(), field(CUBE)[:, OURS], atol=2e-3)
    np.testing.assert_array_equal(model.displacement(), CUBE)
    assert model._data.fields(1)["equivalent_plastic_strain"].load().tolist() == [[7e-3]]
    if position == "integration points":
        np.testing.assert_allclose(model.integration_points()[2], field(GAUSS)[:, OURS], rtol=1e-5)


@pytest.mark.parametrize("form", [annotated, separated])
def test_instances_and_frames(tmp_path, form):
    frames = [
        "Increment 4: Step Time = 2.5000E-02",
        "Mode 2: Value = 3.9E+05 Freq = 99.5 (cycles/time)",
    ]
    report = "".join(
        form("element nodes", EIGHT, [field(CUBE) * size * n], owner=owner, frame=frame)
        for owner, size in [("B", 2), ("A.1.Region_1", 1)]
        for n, frame in enumerate(frames, start=1)
    )
    model = opened(tmp_path, report, TWO)
    about = [(each.value, each.increment, each.is_mode) for each in model._data.source.frames]
    assert about == [(0.025, 4, False), (99.5, 2, True)]
    wanted = np.vstack([field(CUBE) * 2, field(CUBE) * 4])[:, OURS]
    np.testing.assert_allclose(model.stress(2), wanted, rtol=1e-5)


def test_a_later_frame_has_more_integration_points(tmp_path):
    first = annotated("integration points", EIGHT, [field(GAUSS)], owner="B")
    later = annotated("integration points", EIGHT, [-field(GAUSS)], owner="A.1", frame="Mode 1")
    model, values = opened(tmp_path, first + later, TWO), field(GAUSS)[:, OURS]
    for frame, wanted in [(1, [values * np.nan, values]), (2, [-values, values * np.nan])]:
        np.testing.assert_allclose(model.integration_points(frame)[2], np.vstack(wanted), rtol=1e-5)


@pytest.mark.parametrize("name", ["job.csv", "job.TXT"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("form", [annotated, separated])
def test_a_report_of_another_suffix(tmp_path, form, encoding, name):
    path = written(tmp_path, form("element nodes", EIGHT, [field(CUBE)]).encode(encoding), name)
    with pytest.raises(InputError, match=r"a report has no mesh.*job\.inp"):
        read(path)
    model = read(path, mesh=written(tmp_path, BRICK, "other.inp"))
    np.testing.assert_allclose(model.stress(), field(CUBE)[:, OURS], rtol=1e-5)


@pytest.mark.parametrize("form", FORMS)
def test_a_file_of_many_pieces(tmp_path, monkeypatch, form):
    monkeypatch.setattr("fepost_readers.deck.listing.scan._PIECE", 300)
    report = form("element nodes", EIGHT, [field(CUBE)]).rstrip()
    np.testing.assert_allclose(opened(tmp_path, report).stress(), field(CUBE)[:, OURS], rtol=1e-5)


def test_two_sources_in_one_table(tmp_path):
    second = (
        "Source 2\n---------\n\n ODB: a\n Step: Step-2\n Frame: Increment 1: Step Time = 3.\n\n"
    )
    top = head().replace("Loc 1", second + "Loc 2 : Values from source 2\nLoc 1")
    model = opened(tmp_path, top + table("nodes", NODES, [field(CUBE), -field(CUBE)]))
    assert [(frame.step, frame.value) for frame in model.frames] == [(1, 1), (2, 3)]
    np.testing.assert_allclose(model.stress(2), -field(CUBE)[:, OURS], rtol=1e-5)


def test_a_shell_and_a_beam_on_a_solid(tmp_path):
    deck = BRICK + "*ELEMENT,TYPE=S4R\n2,5,6,7,8\n*ELEMENT,TYPE=B31\n3,1,2\n"
    sheets = np.full((3, 10, 6), np.nan)
    sheets[0, :8], sheets[0, 9, 0] = 1, 500
    sheets[1:, 8, :4] = [(-10, -20, 0, -30), (10, 20, 0, 40)]
    labels = [*EIGHT, (2, 1), (3, 1)]
    model = opened(
        tmp_path, annotated("integration points", labels, sheets, sections=("", *FACES)), deck
    )
    top, bottom = (model._data.fields(1)[name].load() for name in ("stress", "stress_bottom"))
    np.testing.assert_allclose(top[:12], [[1] * 6] * 8 + [[10, 20, 0, 40, 0, 0]] * 4, atol=1e-12)
    np.testing.assert_allclose(
        bottom[:12], [[1] * 6] * 8 + [[-10, -20, 0, -30, 0, 0]] * 4, atol=1e-12
    )
    assert np.isnan(top[12:]).all()
    assert model._data.mesh.integration_points.natural[8:, 2].tolist() == [1, -1]
    assert model.warnings == []


WHOLE = annotated("element nodes", EIGHT, [field(CUBE)])


@pytest.mark.parametrize(
    ("report", "deck", "words"),
    [
        (annotated("element centroid", [(1,)], [field(CUBE)]), BRICK, "centroid"),
        (
            WHOLE + annotated("element nodes", EIGHT, [2 * field(CUBE)]),
            BRICK,
            "line 20: another row",
        ),
        (WHOLE.replace("           S.S11", "  S.S11 (CSYS-1)"), BRICK, "transformed"),
        (WHOLE.replace("Step Time", "Frequency"), BRICK, "complex"),
        (WHOLE, BRICK + "*ELEMENT,TYPE=SC8R\n2,1,2,3,4,5,6,7,8\n", "continuum shells"),
        (
            WHOLE,
            BRICK + "*ORIENTATION,NAME=O,SYSTEM=USER\n*SOLID SECTION,ELSET=E,ORIENTATION=O",
            "local",
        ),
    ],
    ids=lambda value: value if len(value) < 40 else "",
)
def test_doubts(tmp_path, report, deck, words):
    assert [words in each for each in opened(tmp_path, report, deck)._data.source.doubts] == [True]


def test_rows_that_come_again(tmp_path):
    assert opened(tmp_path, WHOLE + WHOLE).warnings == []
    twice = annotated("nodes", NODES * 2, [np.vstack([2 * field(CUBE), field(CUBE)])])
    np.testing.assert_allclose(
        opened(tmp_path, twice).stress(), 2 * field(CUBE)[:, OURS], rtol=1e-5
    )


def test_a_part_that_is_not_listed_is_never_safe(tmp_path):
    model = opened(tmp_path, WHOLE.replace("PART-1-1", "B"), TWO)
    assert np.isnan(model.stress()[:, 0]).tolist() == [True] * 8 + [False] * 8
    limits = "--axial-limit", 2000, "--torsion-limit", 1300, "--no-report", "--json"
    result = fepost("assess", tmp_path / "job.rpt", *limits, "-o", tmp_path / "out")
    (assessment,) = json.loads(result.stdout)["assessments"].values()
    assert assessment["verdict"] == "unproven"


SHELL = node_lines(CUBE[:4]) + "*ELEMENT,TYPE=S4\n1,1,2,3,4\n"


@pytest.mark.parametrize(
    ("report", "deck", "cause"),
    [
        (annotated("nodes", NODES, [field(CUBE)], S[:4]), BRICK, "lacks S13, S23. In Report"),
        (annotated("nodes", NODES, [field(CUBE)], ["S.Mises"]), BRICK, "no stress components"),
        (annotated("nodes", [(9,)], [field(CUBE)]), BRICK, "line 20: node 9 is not in the mesh"),
        (separated("nodes", [(1,), (9,)], [field(CUBE)]), BRICK, "line 3: node 9 is not in"),
        (annotated("nodes", [(11,)], [field(CUBE)], owner="A.1"), TWO, "not in the instance A.1"),
        (WHOLE, BRICK.replace("\n1,1,2", "\n2,1,2"), "line 20: element 1 is not in the mesh"),
        (
            WHOLE,
            BRICK.replace("7,8\n", "7,9\n*NODE\n9,0,1,1\n"),
            "line 27: element 1 has no node 8",
        ),
        (WHOLE, TWO, "no instance for PART-1-1"),
        (WHOLE + WHOLE.replace("PART-1-1", "B"), BRICK, "instances PART-1-1 and B"),
        (annotated("element nodes", EIGHT[:7], [field(CUBE)]), BRICK, "lacks some of its nodes"),
        (annotated("integration points", EIGHT[:1], [field(CUBE)]), BRICK, "lacks integration"),
        (annotated("nodes", NODES[:4], [field(CUBE)], sections=FACES[:1]), SHELL, "both faces"),
        (annotated("element nodes", EIGHT, [field(CUBE)] * 2, sections=FACES), BRICK, "is none"),
        ("    X    Stress\n  0.  1.\n", BRICK, "no table of a field output report"),
    ],
    ids=lambda value: value if len(value) < 45 else "",
)
def test_refusals(tmp_path, report, deck, cause):
    with pytest.raises(InputError) as error:
        opened(tmp_path, report, deck)
    assert cause in str(error.value)


def test_the_mesh_is_asked_for(tmp_path):
    path = written(tmp_path, WHOLE.replace("\n", "\r\n").lower().encode("utf-16"), "abaqus.rpt")
    with pytest.raises(InputError, match="--mesh"):
        read(path)
    deck, store = written(tmp_path, BRICK, "job.inp"), tmp_path / "job.h5"
    np.testing.assert_allclose(read(path, mesh=deck).stress(), field(CUBE)[:, OURS], rtol=1e-5)
    assert fepost("import", deck, "-o", store).returncode == 0
    assert "not that of a deck" in read(path, mesh=store)._data.source.doubts[0]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("position", ["element nodes", "integration points"])
def test_cut_and_spoilt_reports(tmp_path, form, position):
    data, random = form(position, EIGHT, [field(CUBE)]).encode(), np.random.default_rng(10)
    whole = opened(tmp_path, data).stress()
    last = len(data[: data.rindex(b"Minimum")].rstrip()) if b"Minimum" in data else len(data) - 1
    for end in [*random.integers(0, last, 50), data.rindex(b"\n", 0, last) + 1, last - 1]:
        with pytest.raises(InputError, match=r"job\.rpt"):
            opened(tmp_path, data[:end])
    for _ in range(120):
        spoilt, byte = bytearray(data), random.choice(list(b'9.-\n\0\xffx," '))
        spoilt[at := random.integers(len(data))] = byte
        may_be_another_number = byte in b"9.-, " or spoilt[at : at + 2] == b"\n\n"
        try:
            model = opened(tmp_path, bytes(spoilt))
            load_all(model._data.source)
            stress = model.stress()
        except InputError:
            continue
        assert np.isfinite(stress).all()
        assert may_be_another_number or np.array_equal(stress, whole)
