"""A deck that is read as a mesh: assemblies, coordinate systems, element types and refusals."""

import meshio
import numpy as np
import pytest
from reading import CUBE, STEEL, node_lines, open_frd, write_file

from commands import assert_refused, fepost
from corpus import corpus, expected
from fepost import InputError, read
from fepost.model.reading import read_source
from fepost_readers.deck.element_types import kind_and_cell_type
from fepost_readers.deck.number_lines import parse_lines

BRICK = node_lines(CUBE) + "*ELEMENT, TYPE=C3D8, ELSET=All\n1, 1, 2, 3, 4,\n5, 6, 7, 8\n"
ASSEMBLY = f"""\
*Part, name=Block
{BRICK}*Nset, nset=Foot, generate
1, 4
*Solid Section, elset=All, material=Steel
*End Part
*Assembly, name=Assembly
*Instance, name=Left, part=Block
*End Instance
*Instance, name="Right one", part=Block
10., 0., 0.
10., 0., 0., 10., 0., 1., 90.
*Nset, nset=Tip
7, 19
*End Instance
*Node
1, 5., 5., 5.
*Element, type=B31
1, Left.7, "Right one.7"
*Element, type=MASS
2, 1
*Nset, nset=Both, instance=Left
1
*Nset, nset=Both, instance="Right one", generate
7, 999
*Nset, nset=Named
Left.Foot, Left.8, 1
*Elset, elset=Second, instance="Right one"
All
*Nset, nset=Around, elset=Second
*End Assembly
{STEEL}"""


def read_text_deck(folder, text):
    return read(write_file(folder, text, "job.inp"))


@pytest.mark.parametrize(
    "name", ["c3d20", "c3d15", "c3d6", "mixed", "cantilever_static", "hole_cpe8_2d"]
)
def test_the_mesh_is_the_one_that_calculix_solved(name):
    path = corpus(f"calculix/{name}.inp")
    solved = open_frd(corpus(f"calculix/{name}.frd")).mesh

    def node_positions(mesh):
        return {
            element: mesh.points[nodes]
            for block in mesh.blocks
            for element, nodes in zip(block.ids, block.nodes, strict=True)
        }

    ours = node_positions(read_source(path).mesh)
    theirs = node_positions(solved)
    assert ours.keys() == theirs.keys()
    for number, points in ours.items():
        np.testing.assert_allclose(points, theirs[number], rtol=1e-5, atol=1e-9)
    sizes = read(path).to_pyvista().compute_cell_sizes()
    assert (sizes["Volume"] + sizes["Area"] > 0).all()


@pytest.mark.parametrize(
    "name", ["hex_C3D8", "quad_CPE4", "quad_CPS4", "quad_CPS4R", "tri_CPS3", "tri_CPE3H"]
)
def test_decks_of_abaqus(name):
    mesh = read_source(corpus(f"abaqus/{name}.inp")).mesh
    reference = expected(f"abaqus/{name}.fil")
    assert len(mesh.points) == reference["nodes"]
    assert {block.type: len(block.ids) for block in mesh.blocks} == reference["cells"]
    assert mesh.materials[mesh.blocks[0].material[0]].young > 0
    assert "TEST_INSTANCE.SET-TEST_PART" in mesh.cell_sets


def test_a_flat_deck_against_meshio():
    path = corpus("abaqus/TenBarArea.inp")
    mesh = read_source(path).mesh
    theirs = meshio.read(path)
    np.testing.assert_array_equal(mesh.points, theirs.points)
    np.testing.assert_array_equal(mesh.blocks[0].nodes, theirs.cells_dict["line"])


def test_an_assembly(tmp_path):
    model = read_text_deck(tmp_path, ASSEMBLY)
    source = read_source(tmp_path / "job.inp")
    mesh = source.mesh
    position = dict(zip(model.node_ids, model.points, strict=True))
    np.testing.assert_allclose(
        [position[27], position[37], position[11]], [(1, 1, 1), (9, 1, 1), (5, 5, 5)]
    )
    assert {name: ids.tolist() for name, ids in model.node_sets.items() if "NALL" not in name} == {
        "LEFT.FOOT": [21, 22, 23, 24],
        "RIGHTONE.FOOT": [31, 32, 33, 34],
        "RIGHTONE.TIP": [37],
        "BOTH": [21, 37, 38],
        "NAMED": [21, 22, 23, 24, 28, 11],
        "AROUND": list(range(31, 39)),
    }
    assert model.element_sets["SECOND"].tolist() == [31]
    bricks, beam = mesh.blocks
    assert mesh.node_ids[beam.nodes].tolist() == [[27, 37]]
    assert bricks.material.tolist() == [0, 1]
    assert [(each.name, each.young, each.poisson) for each in mesh.materials] == 2 * [
        ("STEEL", 200000, 0.25)
    ]
    assert (source.doubts, len(model.warnings)) == ([], 3)


@pytest.mark.parametrize(
    ("lines", "position"),
    [
        ("*NODE\n9, 1.5D+1,, -.5e0,0,0,1", (15, 0, -0.5)),
        ("*NODE\n9, 3,", (3, 0, 0)),
        ("*NODE\n9, 1, 1, 1\n9, 2, 2, 2", (2, 2, 2)),
        ("*NODE, SYSTEM=C\n9, 2, 90, 3", (0, 2, 3)),
        ("*SYSTEM\n1, 2, 3\n*NODE\n9, 1, 0, 0", (2, 2, 3)),
        ("*SYSTEM\n1, 0, 0, 1, 5, 9\n*NODE\n9, 2, 3, 4", (-2, 2, 4)),
        ("*SYSTEM\n0, 0, 0, 0, 0, 2\n7, 0, 1\n*NODE\n9, 1, 2, 3", (2, 3, 1)),
        ("*SYSTEM\n1, 2, 3\n*SYSTEM\n*NODE\n9, 1, 0, 0", (1, 0, 0)),
        ("*NODE, INPUT=more.txt", (4, 5, 6)),
        ("*PARAMETER\nload = 2 * 3\n*NODE\n9, 1\n*CLOAD\n9, 1, <load>", (1, 0, 0)),
    ],
)
def test_positions(tmp_path, lines, position):
    write_file(tmp_path, "9, 4, 5, 6", "more.txt")
    points = read_text_deck(tmp_path, BRICK + lines).points
    np.testing.assert_allclose(points, [*CUBE, position], atol=1e-14)


def test_numbers_are_read_as_python_reads_them():
    random = np.random.default_rng(1)
    values = random.normal(size=3000) * 10.0 ** random.integers(-40, 40, 3000)
    words = [
        form.format(x) for x in values for form in ("{:.6E}", "{:.25f}", "{:+.17g}", "{:.0f}.")
    ]
    lines = parse_lines(np.frombuffer(bytearray("\n".join(words).encode()), np.uint8), 1)
    np.testing.assert_allclose(lines.values[:, 0], [float(word) for word in words], rtol=5e-16)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        *((f"{BRICK}*{name}\n1,2", f"line 13: *{name} ") for name in ("NGEN", "NFILL", "ELGEN")),
        *((f"{BRICK}*{name}\n1,2", f"*{name} makes") for name in ("NCOPY", "NMAP", "ELCOPY")),
        (BRICK + "*PARAMETER\nx=1\n*NODE\n9,<x>", "*PARAMETER"),
        (BRICK + "*NODE,SYSTEM=S\n9,1,2,3", "SYSTEM=S"),
        (BRICK + "*NODE\n9,1,two,3", "'9,1,two,3'"),
        (BRICK + "*NODE\n9,1 2,3", "'9,1 2,3'"),
        (BRICK + "*SOLID SECTION,ELSET=B", "set B"),
        (BRICK + "*ELEMENT,TYPE=T3D2\n1,1,2", "element 1 is defined twice"),
        (BRICK.replace("7, 8\n", "7, 9\n"), "node 9, which is not defined"),
        (BRICK.replace("1, 2, 3, 4,\n5, 6, 7, 8", "5, 6, 7, 8, 1, 2, 3, 4"), "inside out"),
        (BRICK.replace("C3D8", "COH3D8"), "only elements of COH3D8"),
        (ASSEMBLY.replace("7, 8\n", "7, 18\n"), "node 18, which is not defined"),
        (ASSEMBLY.replace("part=Block", "part=Bloc"), "part BLOC"),
        (ASSEMBLY.replace("0., 1., 90.", "0., 0., 90."), "no direction"),
        (ASSEMBLY.replace("0., 1., 90.", "0., 1."), "one of 7"),
        (ASSEMBLY.partition("*End Assembly")[0], "no *END ASSEMBLY"),
        (ASSEMBLY.partition("*Assembly")[0], "no *INSTANCE"),
        ("/PREP7\nN,1,0,0\n", "ANSYS"),
    ],
    ids=lambda value: value if len(value) < 40 else "",
)
def test_refusals(tmp_path, text, cause):
    with pytest.raises(InputError) as error:
        read_text_deck(tmp_path, text)
    assert cause in str(error.value)
    assert "job.inp" in str(error.value)


def test_elements_with_more_nodes_or_other_stress(tmp_path):
    keywords = (
        "*NODE\n9,.5,.5\n*ELEMENT,TYPE=S9R5\n2,1,2,3,4,5,6,7,8,9\n*ELEMENT,TYPE=B32\n3,1,9,3,5\n"
        "*ELEMENT,TYPE=COH3D8\n4,1,2,3,4,5,6,7,8\n"
    )
    source = read_source(write_file(tmp_path, BRICK + keywords, "job.inp"))
    assert [block.nodes.tolist() for block in source.mesh.blocks[1:]] == [
        [list(range(8))],
        [[0, 2, 8]],
    ]
    assert ["COH3D8" in doubt for doubt in source.doubts] == [True]


@pytest.mark.parametrize(
    ("names", "expected_types"),
    [
        ("C3D10M C3D10HS C3D10MHT", ("solid", "tetra10")),
        ("C3D8I C3D8RH C3D8T C3D8P SC8R", ("solid", "hexahedron")),
        ("CPE8RH CPEG8R", ("plane-strain", "quad8")),
        ("CAX4H CGAX4R", ("axisymmetric", "quad")),
        ("STRI65 M3D6 S6", ("shell", "triangle6")),
        ("S4R5 S4RSW", ("shell", "quad")),
        ("B33H B31OS PIPE31 T3D2", ("line", "line")),
        ("CAXA41 CAXA8R2 SAX1 SAXA11 MAX1 COH3D8 GK3D8 C3D27 C3D15V CIN3D8 U1", None),
    ],
)
def test_element_types(names, expected_types):
    assert {kind_and_cell_type(name) for name in names.split()} == {expected_types}


def test_cut_and_damaged_decks(tmp_path):
    random = np.random.default_rng(2)
    data = ASSEMBLY.encode()
    refused = 0
    for end in range(0, data.index(b"*End Assembly") + 10, 7):
        with pytest.raises(InputError, match=r"job\.inp"):
            read_text_deck(tmp_path, data[:end])
    for _ in range(400):
        damaged = bytearray(data)
        damaged[random.integers(len(data))] = random.choice(list(b"0189,.*-\n\0\xffe="))
        try:
            assert np.isfinite(read_text_deck(tmp_path, bytes(damaged)).points).all()
        except InputError:
            refused += 1
    assert refused > 100


def test_a_deck_holds_no_stress(tmp_path):
    path = write_file(tmp_path, BRICK, "job.inp")
    result = fepost("assess", path, "--axial-limit", 200, "--torsion-limit", 130, "-o", tmp_path)
    assert_refused(result, "no results", ".odb", ".frd")
