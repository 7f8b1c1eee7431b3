"""Workbench's text exports of stress, written by the tests after public samples."""

import re
import shutil

import numpy as np
import pytest
from damaged_files import accepted, corruptions, truncations
from reading import stress, write_file
from sample_cells import linear_stress, vtk_cell

import fepost
from corpus import corpus
from fepost_readers.ansys import LISTING
from fepost_readers.errors import InputError
from fepost_readers.source import CellBlock, Mesh, ReadOptions, Source

POINTS = vtk_cell("hexahedron20")
VALUES = linear_stress(POINTS)
NAMES = ["SX", "SY", "SZ", "SXY", "SYZ", "SXZ"]


def one_cell(kind="solid", cell_type="hexahedron20", size=20):
    """Return a source whose mesh is one cell on the first `size` points."""
    block = CellBlock(cell_type, np.arange(size)[None], np.array([1]), kind, np.array([-1]))
    return Source("test", Mesh(POINTS[:size], np.arange(size) + 1, [block]), [])


def export(names, values, unit="MPa", points=POINTS, length="mm"):
    """Return the text of an export. Without a unit of length it has no node locations."""
    header = ["Node Number", *(f"{axis} Location ({length})" for axis in "XYZ" if length)]
    rows = np.column_stack([points[: len(values)], values] if length else [values])
    lines = [[*header, *(f"{name} ({unit})" for name in names)]]
    lines += [[str(n), *(f"{x:.5g}" for x in row)] for n, row in enumerate(rows, start=1)]
    return "".join("\t".join(line) + "\n" for line in lines)


def open_export(path, mesh=None):
    return LISTING.open(path, ReadOptions(mesh=mesh or one_cell()))


def six_files(folder, stems, values=VALUES, **options):
    """Write a file for each component, and return their paths."""
    titles = ["Normal Stress"] * 3 + ["Shear Stress"] * 3
    return [
        write_file(folder, export([title], column, **options), f"{stem}.txt")
        for stem, title, column in zip(stems, titles, values.T, strict=False)
    ]


@pytest.mark.parametrize(
    "encode",
    [
        str.encode,
        lambda text: re.sub(r"(?m)^(.+?)\t(.*)$", r"Body\t\2\t\1", text).encode(),
        lambda text: re.sub(r"(?m)^(.+?)\t(.*)$", r"\2\t\1\r", text).encode(),
        lambda text: text.replace(".", ",").replace("\n", "\t\r\n").encode("utf-16"),
        lambda text: (
            text.replace(".", ",").replace("\t", ";").replace("MPa", "N/mm²").encode("cp1252")
        ),
        lambda text: ("Bracket\n\n" + text.replace("\t", ",")).upper().encode("utf-8-sig"),
        lambda text: (
            text.replace("Node Number", "Knotennummer").replace(" Location", "-Position").encode()
        ),
    ],
)
def test_one_table(tmp_path, encode):
    text = export([*NAMES[::-1], "Equivalent Stress"], VALUES[:, [5, 4, 3, 2, 1, 0, 0]])
    source = open_export(write_file(tmp_path, encode(text), "a.xls"))
    np.testing.assert_allclose(stress(source), VALUES)
    assert (source.units, source.doubts) == ("mm-MPa", [])


@pytest.mark.parametrize(
    "stems",
    [
        [f"case 1_{name}" for name in NAMES],
        [f"ANSYS_{name}_file" for name in NAMES],
        [f"Fx_{name[1:]}" for name in NAMES],
        [f"beam{name}" for name in NAMES],
        ["Normal Stress X", "Normal Stress Y", "Normal Stress Z"]
        + [f"Shear Stress {each}" for each in ("XY", "YZ", "ZX")],
        ["sigma_xx", "sigma_yy", "sigma_zz", "tau_xy", "tau_yz", "tau_xz"],
    ],
)
def test_a_file_for_each_component(tmp_path, stems):
    paths = six_files(tmp_path, stems, VALUES[:8], length="")
    six_files(tmp_path, [f"case 2_{name}" for name in NAMES], -VALUES)
    for path in paths:
        source = open_export(path)
        np.testing.assert_allclose(stress(source), VALUES)
        assert source.companions == sorted(set(paths) - {path})


def test_the_archive_of_the_shared_name_and_units(tmp_path):
    points = fepost.read(shutil.copy(corpus("ansys/HexBeam.cdb"), tmp_path / "beam.cdb")).points
    values = linear_stress(points)
    paths = six_files(tmp_path, [f"beam_{n}" for n in NAMES], values, points=1000 * points)
    model = fepost.read(paths[0])
    np.testing.assert_allclose(model.stress(), values, rtol=1e-4)
    np.testing.assert_allclose(model.points, 1000 * points)


@pytest.mark.parametrize(
    ("unit", "length", "system", "factor", "scale"),
    [("Pa", "m", "m-Pa", 1, 1), ("psi", "in", "in-psi", 1, 1), ("kPa", "m", "mm-MPa", 1e-3, 1e3)],
)
def test_units(tmp_path, unit, length, system, factor, scale):
    source = open_export(write_file(tmp_path, export(NAMES, VALUES, unit, length=length), "a.txt"))
    np.testing.assert_allclose(stress(source), factor * VALUES)
    np.testing.assert_allclose(source.mesh.points, scale * POINTS)
    assert source.units == system


def test_plane_models_and_shells(tmp_path):
    path = write_file(tmp_path, export(NAMES[:4], VALUES[:4, :4]), "a.txt")
    source = open_export(path, one_cell("axisymmetric", "quad", 4))
    np.testing.assert_allclose(stress(source), VALUES[:4] * [1, 1, 1, 1, 0, 0])
    path = write_file(tmp_path, export(NAMES, VALUES[:4]), "a.txt")
    assert "which face" in open_export(path, one_cell("shell", "quad", 4)).doubts[0]


def test_faults_of_the_files_beside_it(tmp_path):
    paths = six_files(tmp_path, NAMES, VALUES[:, [0, 0, 2, 3, 4, 5]])
    assert "xx and yy are equal" in open_export(paths[0]).doubts[0]
    paths[1].write_text(export(["Normal Stress"], VALUES[:9, 1]))
    with pytest.raises(InputError, match=r"SY\.txt, line 10: the table ends here"):
        open_export(paths[0])
    shutil.copy(paths[3], paths[1])
    with pytest.raises(InputError, match="named for yy, but holds Shear Stress"):
        open_export(paths[0])
    paths[1].unlink()
    paths[4].unlink()
    with pytest.raises(InputError, match="components yy yz are missing"):
        open_export(paths[0])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            export(["Equivalent (von-Mises) Stress"], VALUES[:, 0]),
            "von-Mises.*export Normal Stress",
        ),
        (export(["Normal Stress"], VALUES[:, 0]), "does not say which component"),
        (export(NAMES, VALUES, points=POINTS[[0, 1, 3, 2, *range(4, 20)]]), "line 4: node 3 is at"),
        (export(NAMES, VALUES).replace("\n5\t", "\n55\t"), "line 6: node 55 is not in the mesh"),
        (export(NAMES, VALUES).replace("\t5\n", "\tfive\n", 1), "line 2: 'five' is not a number"),
        (export(NAMES, VALUES).replace("\t5\n", "\t1,234.5\n", 1), "both points and commas"),
        (export(NAMES, VALUES, "mm/mm"), "the unit 'mm/mm'"),
        (export(NAMES, VALUES)[:-2], "line 21: the file ends in this row"),
    ],
    ids=range(8),
)
def test_faults_are_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        open_export(write_file(tmp_path, text, "a.txt"))


def test_damage_is_refused(tmp_path):
    data = export(NAMES, VALUES).encode()
    path = tmp_path / "a.txt"
    # A file that is cut at the end of a row is accepted, with a warning.
    for source in accepted(path, truncations(data, 300), open_export):
        values = stress(source)
        np.testing.assert_allclose(values, np.where(np.isnan(values), np.nan, VALUES))
        assert np.isnan(values).any() == any("Not all nodes" in each for each in source.warnings)
    assert len(accepted(path, corruptions(data, 300, b'019 -,.e"\t\n\0'), open_export)) < 300
