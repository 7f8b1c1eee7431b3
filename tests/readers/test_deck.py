"""What the deck beside an .frd file adds: sets, includes and constants, or only a warning."""

import numpy as np
import pytest
from reading import CUBE, STEEL, frd_text, node_lines, open_frd, write_file

from fepost_readers.deck.keywords import read_deck
from fepost_readers.deck.materials import elastic_constants

MESH = node_lines(CUBE) + "*ELEMENT, TYPE=C3D8, ELSET=All\n7, 1, 2, 3, 4,\n5, 6, 7, 8\n"


def open_with_deck(folder, deck):
    write_file(folder, deck, "job.inp")
    return open_frd(write_file(folder, frd_text(np.ones((8, 6)))))


def node_sets(source):
    mesh = source.mesh
    return {name: mesh.node_ids[rows].tolist() for name, rows in mesh.node_sets.items()}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_sets(tmp_path, encoding):
    sets = """\
** Träger, 2*3
*Nset, nset=Odd,
  generate
1, 999999999999, 2
*NSET , NSET = Fuß,
1, 2,
** between the lines
 3
*nset,nset=both
odd, FUß
8
*NSET,NSET=fuß
4, 4, 99
*ELSET,ELSET=Again
all
"""
    source = open_with_deck(tmp_path, (MESH + sets).replace("\n", "\r\n").encode(encoding))
    assert node_sets(source) == {
        "NALL": [1, 2, 3, 4, 5, 6, 7, 8],
        "ODD": [1, 3, 5, 7],
        "FUSS": [1, 2, 3, 4],
        "BOTH": [1, 2, 3, 5, 7, 8],
    }
    assert source.mesh.cell_sets["AGAIN"].tolist() == [0]


def test_includes_may_hold_keywords_or_data(tmp_path):
    mesh = write_file(
        tmp_path, MESH + "*NSET,NSET=A\n1\n*INCLUDE,INPUT=Rest.txt\n", "Sub dir/mesh.msh"
    )
    data_file = write_file(tmp_path, "2,3", "Sub dir/Rest.txt")
    source = open_with_deck(tmp_path, '*include, input="Sub dir\\mesh.msh"\n4\n')
    assert node_sets(source)["A"] == [1, 2, 3, 4]
    assert source.companions == [tmp_path / "job.inp", mesh, data_file]


@pytest.mark.parametrize(
    ("deck", "cause"),
    [
        (MESH.replace("7, 1, 2", "6, 1, 2"), "lacks element 7"),
        (MESH.replace("7, 1, 2", "7, 2, 1"), "element 7 has other nodes"),
        (MESH.replace("C3D8", "C3D4").replace("5, 6, 7, 8", ""), "is a C3D4, not a hexahedron"),
        (MESH.replace("5, 6, 7, 8", "5"), "line 10: each C3D8 element needs"),
        (MESH + "*INCLUDE,INPUT=job.inp", "includes itself"),
        (MESH + "*INCLUDE,INPUT=0.inp", "nested more than"),
        (MESH + "*INCLUDE,INPUT=gone.inp", "'gone.inp' was not found"),
        (MESH + "*NSET,NSET=A\nB", "set B is not defined"),
        (MESH + "*NSET,NSET=A,GENERATE\n1,8,0", "GENERATE needs"),
        (np.random.default_rng(3).bytes(5000), "no elements"),
    ],
    ids=lambda value: value if len(value) < 40 else "",
)
def test_a_bad_deck_is_ignored(tmp_path, deck, cause):
    for depth in range(20):
        write_file(tmp_path, f"*INCLUDE,INPUT={depth + 1}.inp", f"{depth}.inp")
    source = open_with_deck(tmp_path, deck)
    assert [cause in warning for warning in source.warnings] == [True]
    assert (source.mesh.node_sets, source.mesh.blocks[0].kind) == ({}, "solid")


def test_only_constant_isotropic_elasticity_is_taken(tmp_path):
    others = (
        "*MATERIAL,NAME=Hot\n*ELASTIC\n2e5,0.3,20\n1e5,0.3,600\n"
        "*MATERIAL,NAME=Wood\n*ELASTIC,TYPE=ENGINEERING CONSTANTS\n1e4,500,500,0.3\n"
    )
    deck = read_deck(write_file(tmp_path, STEEL + others, "job.inp"))
    warnings = []
    assert elastic_constants(deck, warnings) == {"STEEL": (200000, 0.25)}
    assert warnings == []


def test_bad_elastic_constants_do_not_hide_local_axes(tmp_path):
    keywords = (
        "*MATERIAL,NAME=A\n*ELASTIC\nsoft\n*ORIENTATION,NAME=O\n*Element Output, global = no\nS\n"
    )
    source = open_with_deck(tmp_path, MESH + keywords)
    assert "line 14" in source.warnings[0]
    assert "local axes" in source.doubts[0]
