"""Real .fil files, against their reference values, two other readers and mechanics."""

import json

import numpy as np
import pytest
from abaqus_cases import ABAQUS_ORDER, mentions, reference_points
from fil_writing import open_fil
from reading import field

import fepost
from commands import assert_refused
from commands import fepost as run
from corpus import corpus, corpus_names, expected
from fepost.core.tensors import von_mises
from fepost_readers.shape_functions import centre_jacobians, shape_values

ALL_FILES = corpus_names("abaqus", ".fil")
FILES_WITH_STRESS = [
    name for name in ALL_FILES if name.startswith(("abaqus/hex", "abaqus/quad", "abaqus/tri"))
]
LIMITS = ("--axial-limit", 200, "--torsion-limit", 130)
STORED_COLUMNS = {6: ABAQUS_ORDER, 4: [0, 1, 2, 3], 3: [0, 1, 3]}


@pytest.mark.parametrize("name", ALL_FILES)
def test_the_mesh(name):
    source = open_fil(corpus(name))
    entry = expected(name)
    mesh = source.mesh
    assert (len(mesh.points), len(source.frames)) == (entry["nodes"], entry["frames"])
    assert {block.type: len(block.ids) for block in mesh.blocks} == entry["cells"]
    assert source.doubts == []
    for block in (block for block in mesh.blocks if block.kind != "line"):
        jacobian = centre_jacobians(block.type, mesh.points, block.nodes)
        assert (np.linalg.det(jacobian[:, :, : jacobian.shape[1]]) > 0).all()


@pytest.mark.parametrize("name", FILES_WITH_STRESS)
def test_reference_values(name):
    (check,) = expected(name)["checks"]
    elements, points, stress = fepost.read(corpus(name)).integration_points(1)
    for element, point, values in reference_points(check["spots"]):
        (row,) = stress[(elements == element) & (points == point)]
        np.testing.assert_allclose(row, values, rtol=check["rtol"])
    assert von_mises(stress).max() == pytest.approx(check["max_von_mises"], rel=check["rtol"])


def test_the_stress_of_trusses():
    name = "abaqus/TenBarArea.fil"
    source = open_fil(corpus(name))
    (check,) = expected(name)["checks"]
    axial = dict(zip(source.mesh.blocks[0].ids, field(source, "S11")[:, 0], strict=True))
    for spot in check["spots"]:
        assert axial[spot["element"]] == pytest.approx(spot["stress"]["xx"], rel=check["rtol"])
    assert max(map(abs, axial.values())) == pytest.approx(check["max_von_mises"], rel=check["rtol"])
    assert source.mesh.node_sets["NALL"].tolist() == list(range(6))


@pytest.mark.parametrize("name", ALL_FILES)
def test_against_meshioplusplus(name):
    other = pytest.importorskip("meshioplusplus").read(corpus(name))
    source = open_fil(corpus(name))
    width = other.point_data["U"].shape[1]
    np.testing.assert_allclose(source.mesh.points[:, :width], other.points[:, :width], rtol=1e-15)
    np.testing.assert_array_equal(source.mesh.blocks[0].nodes, other.cells[0].data)
    displacement = field(source, "displacement")[:, :width]
    np.testing.assert_allclose(displacement, other.point_data["U"], rtol=1e-15)
    if name in FILES_WITH_STRESS:
        ours = field(source, "stress_points")
        theirs = other.cell_data["S"][0].reshape(len(ours), -1)
        np.testing.assert_allclose(ours[:, STORED_COLUMNS[theirs.shape[1]]], theirs, rtol=1e-15)


@pytest.mark.slow
@pytest.mark.parametrize("name", FILES_WITH_STRESS)
def test_against_pybaqus(name):
    """pybaqus reads only text, and numbers the components as they are stored."""
    other = pytest.importorskip("pybaqus").open_fil(str(corpus(name)))
    source = open_fil(corpus(name))
    (block,) = source.mesh.blocks
    at_points = other.elem_output[1][1]
    names = sorted(each for each in at_points if each.startswith("S"))
    points = np.hstack([np.vstack([at_points[each][n] for n in block.ids]) for each in names])
    columns = STORED_COLUMNS[len(names)]
    np.testing.assert_allclose(field(source, "stress_points")[:, columns], points, rtol=1e-15)


def test_the_nodes_of_a_brick_lie_on_the_polynomial_through_its_points():
    """pybaqus's own extrapolation is wrong for bricks, so it gives only the points."""

    def monomials(positions):
        return (positions[:, None] ** np.array(list(np.ndindex(2, 2, 2)))).prod(axis=2)

    path = corpus("abaqus/hex_C3D8.fil")
    at_points = pytest.importorskip("pybaqus").open_fil(str(path)).elem_output[1][1]
    positions = np.hstack([at_points[f"COORD{k}"][1] for k in (1, 2, 3)])
    polynomial = np.linalg.solve(
        monomials(positions), np.hstack([at_points[f"S{k + 1}"][1] for k in range(6)])
    )
    source = open_fil(path)
    expected_stress = monomials(source.mesh.points[source.mesh.blocks[0].nodes[0]]) @ polynomial
    np.testing.assert_allclose(field(source)[:, ABAQUS_ORDER], expected_stress, rtol=1e-10)


@pytest.mark.parametrize("name", FILES_WITH_STRESS)
def test_points_lie_where_abaqus_says(name):
    other = pytest.importorskip("meshioplusplus").read(corpus(name))
    mesh = open_fil(corpus(name)).mesh
    (block,) = mesh.blocks
    natural = mesh.integration_points.natural
    theirs = other.cell_data["COORD"][0].reshape(len(natural), -1)
    ours = shape_values(block.type, natural[:, : theirs.shape[1]]) @ mesh.points[block.nodes[0]]
    np.testing.assert_allclose(ours[:, : theirs.shape[1]], theirs, rtol=1e-12)


@pytest.mark.parametrize("name", FILES_WITH_STRESS)
def test_strain_and_the_constants_of_the_deck_obey_hookes_law(name):
    source = open_fil(corpus(name))
    (material,) = source.mesh.materials
    stress = field(source)
    strain = field(source, "strain")
    trace = stress[:, :3].sum(axis=1, keepdims=True) * [1, 1, 1, 0, 0, 0]
    elastic = ((1 + material.poisson) * stress - material.poisson * trace) / material.young
    if source.mesh.blocks[0].kind == "plane-stress":
        elastic[:, 2] = np.nan
    np.testing.assert_allclose(strain, elastic, atol=1e-12)


def test_long_labels():
    model = fepost.read(corpus("abaqus/hex_C3D8.fil"))
    assert model.node_sets["ASSEMBLY_SET_LOAD"].tolist() == [5, 6, 7, 8]
    assert model.element_sets["ASSEMBLY_TEST_INSTANCE_SET-TEST_PART"].tolist() == [1]


@pytest.mark.parametrize("name", ALL_FILES)
def test_one_material_raises_no_suspicion_without_the_deck(name, tmp_path):
    (tmp_path / "job.fil").write_bytes(corpus(name).read_bytes())
    warnings = open_fil(tmp_path / "job.fil").warnings
    assert mentions(warnings, "one integration point") == ("tri" in name or "4R" in name)
    assert not mentions(warnings, "materials")


def test_uniform_tension_is_assessed(tmp_path):
    options = ("-o", tmp_path, "--json", "--no-report")
    result = run("assess", corpus("abaqus/quad_CPS4.fil"), *LIMITS, *options)
    (verdict,) = json.loads(result.stdout)["assessments"].values()
    assert verdict["safety_factor"] == pytest.approx(200 / 1562.5, rel=1e-4)


@pytest.mark.parametrize(
    ("name", "words"),
    [("TenBarArea", ["trusses", "solid, plane or shell"]), ("no_stress", ["*EL FILE", "S."])],
)
def test_files_without_a_stress_tensor_say_what_to_ask_for(name, words, tmp_path):
    assert_refused(run("assess", corpus(f"abaqus/{name}.fil"), *LIMITS, "-o", tmp_path), *words)
