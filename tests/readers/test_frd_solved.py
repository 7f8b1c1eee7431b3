"""Elements and analyses that the corpus lacks, solved by CalculiX."""

import numpy as np
import pytest
from reading import CUBE, STEEL, node_lines, open_frd, solve, stress

from fepost_readers.cells import CELL_TYPES
from fepost_readers.errors import InputError
from fepost_readers.vtk.grid import to_grid

SQUARE = [(1, 0, 0), (2, 0, 0), (2, 1, 0), (1, 1, 0)]
SQUARE8 = [*SQUARE, (1.5, 0, 0), (2, 0.5, 0), (1.5, 1, 0), (1, 0.5, 0)]
TRIANGLE = SQUARE[:3]
TRIANGLE6 = [*TRIANGLE, (1.5, 0, 0), (2, 0.5, 0), (1.5, 0.5, 0)]
LINE = SQUARE[:2]
LINE3 = [(1, 0, 0), (1.5, 0, 0), (2, 0, 0)]
SOLID = "*SOLID SECTION,ELSET=E,MATERIAL=Steel\n0.1\n"
SHELL = "*SHELL SECTION,ELSET=E,MATERIAL=Steel\n0.1\n"
MEMBRANE = SHELL.replace("SHELL", "MEMBRANE")
BEAM = "*BEAM SECTION,ELSET=E,MATERIAL=Steel,SECTION=RECT\n0.1,0.1\n0,0,1\n"
ELEMENTS = {  # the nodes, the section, and the cell type and kind that they should get
    "CPS3": (TRIANGLE, SOLID, "triangle", "plane-stress"),
    "CPS8R": (SQUARE8, SOLID, "quad8", "plane-stress"),
    "CPE4": (SQUARE, SOLID, "quad", "plane-strain"),
    "CPE6": (TRIANGLE6, SOLID, "triangle6", "plane-strain"),
    "CAX4": (SQUARE, SOLID, "quad", "axisymmetric"),
    "CAX6": (TRIANGLE6, SOLID, "triangle6", "axisymmetric"),
    "S3": (TRIANGLE, SHELL, "triangle", "shell"),
    "S4": (SQUARE, SHELL, "quad", "shell"),
    "S6": (TRIANGLE6, SHELL, "triangle6", "shell"),
    "M3D4": (SQUARE, MEMBRANE, "quad", "shell"),
    "B31": (LINE, BEAM, "line", "line"),
    "B32": (LINE3, BEAM, "line3", "line"),
    "T3D2": (LINE, SOLID, "line", "line"),
}
BRICK = (
    f"{node_lines(CUBE)}*ELEMENT,TYPE=C3D8,ELSET=E\n1,1,2,3,4,5,6,7,8\n*NSET,NSET=FOOT\n1,2,3,4\n"
    f"{STEEL}{SOLID}"
)
CLAMPED = BRICK + "*BOUNDARY\nFOOT,1,3\n"


def step(procedure, request="*EL FILE\nS"):
    return f"*STEP\n{procedure.strip()}\n{request}\n*END STEP\n"


def stretched_element(element, points, section, request):
    """Return a deck of one element, with a strain of 0.001 along x and no other displacement."""
    nodes = range(1, len(points) + 1)
    boundary = "".join(f"{n},1,1,{points[n - 1][0] / 1000}\n{n},2,2\n" for n in nodes)
    if not element.startswith("C"):
        boundary += "NALL,3,3\n"
    return (
        f"{node_lines(points)}*ELEMENT,TYPE={element},ELSET=E\n7,{','.join(map(str, nodes))}\n"
        f"*NSET,NSET=FIRST\n1\n{STEEL}{section}" + step(f"*STATIC\n*BOUNDARY\n{boundary}", request)
    )


@pytest.mark.parametrize("element", ELEMENTS)
def test_unexpanded_elements(tmp_path, element):
    points, section, cell_type, kind = ELEMENTS[element]
    source = open_frd(
        solve(tmp_path, stretched_element(element, points, section, "*EL FILE,OUTPUT=2D\nE"))
    )
    (block,) = source.mesh.blocks
    assert (block.type, block.kind, block.expanded_from) == (cell_type, kind, None)
    in_our_order = [points[0], points[2], points[1]] if cell_type == "line3" else points
    np.testing.assert_allclose(source.mesh.points[block.nodes[0]], in_our_order, atol=1e-12)
    np.testing.assert_allclose(source.frames[0].fields["strain"].load()[:, 0], 1e-3, rtol=1e-2)
    assert (bool(source.doubts), source.warnings) == (section == SHELL, [])


@pytest.mark.parametrize("output_request", ["*EL FILE", "*ELEMENT OUTPUT"])
@pytest.mark.parametrize("element", ELEMENTS)
def test_expanded_elements(tmp_path, element, output_request):
    points, section, _, kind = ELEMENTS[element]
    path = solve(
        tmp_path, stretched_element(element, points, section, f"{output_request},OUTPUT=3D\nS")
    )
    source = open_frd(path)
    mesh = source.mesh
    (block,) = mesh.blocks
    assert (block.kind, block.expanded_from, source.doubts) == ("solid", kind, [])
    assert to_grid(mesh).compute_cell_sizes()["Volume"][0] > 0
    back, front = (
        mesh.points[block.nodes[0, face], 2] for face in CELL_TYPES[block.type].sides[:2]
    )
    assert back.max() < 0 < front.min()
    near = np.linalg.norm(mesh.points - points[0], axis=1) < 0.3
    np.testing.assert_array_equal(mesh.node_sets["FIRST"], np.flatnonzero(near))
    path.with_suffix(".inp").unlink()
    assert open_frd(path).mesh.blocks[0].expanded_from == (kind if "CAX" in element else None)


def test_a_tilted_shell_is_doubted_without_its_deck(tmp_path):
    tilted = [(x, y, y) for x, y, _ in SQUARE]
    path = solve(tmp_path, stretched_element("S4", tilted, SHELL, "*EL FILE,OUTPUT=2D\nS"))
    path.with_suffix(".inp").unlink()
    source = open_frd(path)
    assert source.mesh.blocks[0].kind == "shell"
    assert "OUTPUT=3D" in source.doubts[0]


@pytest.mark.parametrize("output_request", ["*EL FILE\nS", "*ELEMENT OUTPUT\nS"])
def test_layers_of_a_composite_shell(tmp_path, output_request):
    section = "*SHELL SECTION,ELSET=E,COMPOSITE\n0.1,,Steel\n0.1,,Steel\n"
    source = open_frd(solve(tmp_path, stretched_element("S8R", SQUARE8, section, output_request)))
    (block,) = source.mesh.blocks
    assert (len(block.ids), block.expanded_from, source.mesh.node_sets) == (2, "shell", {})
    assert "composite" in source.warnings[0]
    np.testing.assert_allclose(stress(source)[:, 0], 200 / (1 - 0.25**2), rtol=1e-2)


def test_buckling_shapes_are_modes(tmp_path):
    source = open_frd(solve(tmp_path, CLAMPED + step("*BUCKLE\n2\n*CLOAD\n7,3,-1.")))
    assert [frame.is_mode for frame in source.frames] == [False, True, True]


def test_steady_state_dynamics_is_doubted(tmp_path):
    harmonic = "*STEADY STATE DYNAMICS\n1000,2000,2\n*MODAL DAMPING\n1,2,0.02\n*CLOAD\n7,1,1."
    steps = step("*FREQUENCY,STORAGE=YES\n2") + step(harmonic, "*EL FILE\nS,PHS")
    source = open_frd(solve(tmp_path, CLAMPED + steps))
    assert [frame.is_mode for frame in source.frames] == [True, True, False, False]
    assert "from frame 3 on" in source.doubts[0]
    fields = source.frames[3].fields
    amplitude = np.hypot(fields["stress"].load(), fields["STRESSI"].load())
    np.testing.assert_allclose(fields["PSTRESS"].load()[:, :6], amplitude, rtol=1e-4)


@pytest.mark.parametrize("keyword", ["*EL FILE", "*ELEMENT OUTPUT"])
def test_stress_of_a_node_set(tmp_path, keyword):
    deck = CLAMPED + step("*STATIC\n*CLOAD\n7,1,1.", f"{keyword},NSET=FOOT\nS")
    missing = np.isnan(stress(open_frd(solve(tmp_path, deck))))
    assert missing.tolist() == [[False] * 6] * 4 + [[True] * 6] * 4


def test_two_materials_and_a_spring(tmp_path):
    second_part = (
        "*NODE\n9,0,0,2\n10,1,0,2\n11,1,1,2\n12,0,1,2\n13,0,0,3\n"
        "*ELEMENT,TYPE=C3D8,ELSET=SOFT\n2,5,6,7,8,9,10,11,12\n*ELSET,ELSET=STEEL\n1,2\n"
        "*ELEMENT,TYPE=SPRINGA,ELSET=K\n3,9,13\n*SPRING,ELSET=K\n\n10.\n"
        "*MATERIAL,NAME=Alu\n*ELASTIC\n7.D4,0.33\n*SOLID SECTION,ELSET=SOFT,MATERIAL=Alu\n"
        "*BOUNDARY\n13,1,3\n"
    )
    source = open_frd(solve(tmp_path, CLAMPED + second_part + step("*STATIC\n*CLOAD\n11,1,1.")))
    bricks, springs = source.mesh.blocks
    materials = [source.mesh.materials[row] for row in bricks.material]
    assert [(each.name, each.young) for each in materials] == [("STEEL", 2e5), ("ALU", 7e4)]
    assert (source.mesh.cell_sets["ALU"].tolist(), springs.kind) == ([1], "line")
    sets = source.mesh.cell_sets
    assert (sets["STEEL"].tolist(), sets["STEEL_MATERIAL"].tolist()) == ([0, 1], [0])
    assert ["across materials at 4 nodes" in each for each in source.warnings] == [True]


def test_a_run_that_diverged_is_refused(tmp_path):
    plastic = CLAMPED.replace("*DENSITY", "*PLASTIC\n100,0\n*DENSITY")
    path = solve(tmp_path, plastic + step("*STATIC\n0.1,1\n*CLOAD\n7,1,200."))
    with pytest.raises(InputError, match="ended in an error"):
        open_frd(path)
