"""MED files written by the MED library and by meshio."""

import shutil
from pathlib import Path

import h5py
import meshio
import numpy as np
import pytest
from damaged_files import accepted, corruptions, truncations
from reading import CUBE, stress
from sample_cells import linear_stress, volumes

from commands import fepost
from fepost_readers.errors import InputError
from fepost_readers.exchange import MED
from fepost_readers.source import ReadOptions

SAMPLE = Path(__file__).parent / "med_sample/cells.rmed"
TO_OUR_ORDER = [0, 1, 2, 3, 5, 4]  # the columns of code_aster's xx yy zz xy xz yz


def open_med(path, *options):
    return MED.open(path, ReadOptions(*options))


def write_with_meshio(folder, points, cell, values, names=None):
    data = {"med:nom": [names]} if names else {}
    cells = [(cell, [range(len(points))])]
    mesh = meshio.Mesh(np.array(points, float), cells, {"S": values}, field_data=data)
    mesh.write(folder / "a.med")
    return folder / "a.med"


def test_quadratic_cells_groups_and_numbers():
    source = open_med(SAMPLE)
    mesh = source.mesh
    volume_by_type = dict(zip((block.type for block in mesh.blocks), volumes(mesh), strict=True))
    exact = {"hexahedron20": 1, "pyramid13": 1 / 3, "wedge15": 1 / 2, "tetra10": 1 / 6}
    assert volume_by_type == pytest.approx(exact)
    assert mesh.node_ids[mesh.node_sets["tip"]].tolist() == [104]
    assert [list(volume_by_type)[row] for row in mesh.cell_sets["brick"]] == ["hexahedron20"]
    assert mesh.points[mesh.node_sets["base"], 2].tolist() == [0] * 8
    assert (source.units, source.doubts) == ("m-Pa", [])


def test_steps_and_component_names():
    source = open_med(SAMPLE)
    assert [frame.value for frame in source.frames] == [0.5, 1.0]
    for index, time in enumerate([0.5, 1.0]):
        exact = time * linear_stress(source.mesh.points)[:, TO_OUR_ORDER]
        np.testing.assert_allclose(stress(source, index), exact)
    np.testing.assert_array_equal(
        source.frames[1].fields["displacement"].load(), source.mesh.points
    )


def test_element_node_values_follow_their_nodes():
    source = open_med(SAMPLE, "resu sief elno")
    blocks = source.mesh.blocks
    exact = [linear_stress(source.mesh.points[block.nodes[0]])[:, TO_OUR_ORDER] for block in blocks]
    exact[[block.type for block in blocks].index("tetra10")] *= np.nan  # outside the profile
    np.testing.assert_allclose(stress(source, 1), np.concatenate(exact))
    assert "stress" not in source.frames[0].fields


def test_gauss_points_are_not_taken_for_nodes(tmp_path):
    with h5py.File(shutil.copy(SAMPLE, tmp_path / "a.med"), "r+") as file:
        del file["CHA/RESU____SIGM_NOEU"]
        for step in file["CHA/RESU____SIEF_ELNO"].values():
            for key in list(step):
                step.move(key, key.replace("NOE", "MAI"))
    source = open_med(tmp_path / "a.med")
    assert not any("stress" in frame.fields for frame in source.frames)
    assert "Gauss points" in source.warnings[-1]
    assert "SIGM_NOEU" in source.request


def test_unnamed_components_are_doubted_until_given(tmp_path):
    values = linear_stress(CUBE)
    path = write_with_meshio(tmp_path, CUBE, "hexahedron", values)
    assert "--components" in open_med(path).doubts[0]
    np.testing.assert_array_equal(stress(open_med(path)), values[:, TO_OUR_ORDER])
    source = open_med(path, None, ("xx", "yy", "zz", "xy", "yz", "xz"))
    np.testing.assert_array_equal(stress(source), values)
    assert (source.doubts, volumes(source.mesh).tolist()) == ([], pytest.approx([1]))


def test_plane_models_and_plates(tmp_path):
    values = linear_stress(CUBE[:4])
    names = ["SIXX", "SIYY", "SIZZ", "SIXY", "SIXZ", "SIYZ"]
    source = open_med(write_with_meshio(tmp_path, CUBE[:4], "quad", values[:, :4], names[:4]))
    np.testing.assert_array_equal(stress(source), values * [1, 1, 1, 1, 0, 0])
    assert (source.mesh.blocks[0].kind, source.doubts) == ("plane", [])
    source = open_med(write_with_meshio(tmp_path, CUBE[:4], "quad", values, names))
    assert source.mesh.blocks[0].kind == "shell"
    assert "each face" in source.doubts[0]


def test_assess(tmp_path):
    limits = ["--axial-limit", 200, "--torsion-limit", 130, "--units", "mm-MPa"]
    result = fepost("assess", SAMPLE, *limits, "-o", tmp_path, "--json", "--no-report")
    assert (result.returncode, '"utilisation"' in result.stdout) == (0, True), result.stderr


def test_damage_is_refused_in_silence(tmp_path, capfd):
    data = SAMPLE.read_bytes()
    path = tmp_path / "a.med"
    assert not accepted(path, truncations(data, 20), open_med)
    assert len(accepted(path, corruptions(data, 60), open_med)) < 60
    assert capfd.readouterr() == ("", "")


def test_an_undefined_node_is_refused(tmp_path):
    path = write_with_meshio(tmp_path, CUBE, "hexahedron", linear_stress(CUBE))
    with h5py.File(path, "r+") as file:
        next(iter(file["ENS_MAA/mesh"].values()))["MAI/HE8/NOD"][0] = 9
    with pytest.raises(InputError, match="point that does not exist"):
        open_med(path)
