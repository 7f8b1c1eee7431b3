"""Regions, units, verdicts and hot spots of whole jobs."""

from dataclasses import replace

import numpy as np
import pytest

import fepost
from fepost_readers.source import SolverMaterial
from meshes import box, job, save_model, uniaxial

MESH = box("hexahedron", 10)
X, Y, Z = MESH.points.T
INSIDE = (np.abs(MESH.points - 0.5) < 0.45).all(axis=1)
UNIT_XX = uniaxial(np.ones(len(X)))
UNIT_YY = uniaxial(np.ones(len(X)), 1)
NOISE = 1 + 0.01 * np.random.default_rng(0).uniform(-1, 1, len(X))


def bump(centre, height):
    """Return nodal values with a narrow peak at `centre`."""
    return height * np.exp(-(np.linalg.norm(MESH.points - centre, axis=1) ** 2) / 0.03)


def assess(tmp_path, values, mesh=MESH, **keys):
    """Assess a uniaxial stress by von Mises. Return the results and the assessment's record."""
    file = save_model(tmp_path / "m.h5", mesh, uniaxial(values))
    results = fepost.run(job(file, "von-mises", **keys))
    return results, results.summary["assessments"]["a"]


def test_the_default_is_the_free_surface(tmp_path):
    results, record = assess(tmp_path, 100 + 99 * X * Y * Z)
    np.testing.assert_allclose(
        results.field("a.equivalent"), np.where(INSIDE, np.nan, 100 + 99 * X * Y * Z)
    )
    assert record["node"] == MESH.node_ids[-1]
    assert record["position"] == [1, 1, 1]
    assert (record["utilisation"], record["safety_factor"]) == pytest.approx((0.5, 2))
    assert (record["verdict"], record["life"], record["damage"]) == ("safe", None, None)
    assert results.summary["warnings"] == []


@pytest.mark.parametrize(
    ("units", "length", "stress"), [("m-Pa", 1e3, 1e-6), ("in-psi", 25.4, 0.00689475729)]
)
def test_units(tmp_path, units, length, stress):
    _, record = assess(tmp_path, 199 * X * Y * Z / stress, model={"units": units})
    assert record["utilisation"] == pytest.approx(0.5)
    assert record["position"] == pytest.approx([length] * 3)


@pytest.mark.parametrize(("stress", "verdict"), [(1e-4, "unproven"), (1e8, "unsafe")])
def test_a_mistake_in_the_units_is_named(tmp_path, stress, verdict):
    results, record = assess(tmp_path, stress * (1 + X))
    assert record["verdict"] == verdict
    assert "that the file is in mm-MPa" in results.summary["warnings"][0]


def test_regions(tmp_path):
    mesh = replace(
        MESH, node_sets={"Left": np.flatnonzero(X < 0.25)}, cell_sets={"FIRST": np.array([0])}
    )
    for region, expected in [
        ("all", X >= 0),
        ("LEFT", X < 0.25),
        ("first", MESH.points.max(axis=1) < 0.15),
    ]:
        results, _ = assess(tmp_path, 100 + X, mesh, region=region)
        np.testing.assert_array_equal(np.isfinite(results.field("a.utilisation")), expected)
    with pytest.raises(fepost.InputError, match=r"unknown region 'lefft'\. Did you mean 'Left'"):
        assess(tmp_path, 100 + X, mesh, region="lefft")


def test_points(tmp_path):
    results, record = assess(tmp_path, 100 * X, at=[[0.2, 0, 0], [0.7, 0.5, 1.02], [0.2, 0]])
    assert [point["equivalent"] for point in record["points"]] == pytest.approx([20, 70, 20])
    assert record["position"] == pytest.approx([0.7, 0.5, 1])
    assert "0.02 mm from the nearest node" in results.summary["warnings"][0]
    with pytest.raises(fepost.InputError, match="off the model"):
        assess(tmp_path, 100 * X, at=[[0.5, 0.5, 1.3]])


def test_missing_stress_is_counted_and_never_safe(tmp_path):
    results, record = assess(tmp_path, np.where(X == 1, np.nan, 100))
    assert (record["verdict"], record["nodes_missing"]) == ("unproven", 121)
    assert "at 121 of 602 points there is no result" in results.summary["warnings"][0]
    assert np.isnan(results.field("a.safety_factor")[X == 1]).all()
    with pytest.raises(fepost.InputError, match="none of its nodes has a result"):
        assess(tmp_path, np.where(INSIDE, 100, np.nan))


@pytest.mark.parametrize(("peak", "verdict"), [(500, "unproven"), (200, "safe")])
def test_a_worse_node_below_the_surface_is_named(tmp_path, peak, verdict):
    results, record = assess(tmp_path, 100 + bump(0.5, peak))
    assert record["verdict"] == verdict
    assert "at (0.5, 0.5, 0.5), off the free surface" in results.summary["warnings"][0]


@pytest.mark.parametrize(
    ("criterion", "frames", "loads", "material", "cause"),
    [
        ("crossland", [UNIT_XX], [{"amplitude": 20, "mean": 1180}], {}, "above the ultimate"),
        (
            "findley",
            [UNIT_XX],
            [{"amplitude": 900}],
            {"axial_limit": 398e6, "torsion_limit": 260e6, "ultimate": None},
            "a material is in MPa",
        ),
        (
            "liu-mahadevan",
            [UNIT_XX, UNIT_YY],
            [{"amplitude": 450, "frame": 1}, {"frame": 2, "mean": 470}],
            {"torsion_limit": 390},
            "amplitude alone would fail",
        ),
        (
            "matake",
            [UNIT_XX + 1e-3 * UNIT_YY, UNIT_YY],
            [{"amplitude": 350, "frame": 1}, {"frame": 2, "mean": 400}],
            {},
            "within 1 % of being chosen",
        ),
        (
            "findley",
            [UNIT_XX, -UNIT_XX, {}],
            [{"frames": "all"}],
            {},
            "hold no stress and are left out",
        ),
    ],
)
def test_a_pass_that_cannot_be_trusted(tmp_path, criterion, frames, loads, material, cause):
    keys = job(save_model(tmp_path / "m.h5", MESH, *frames), criterion, loads)
    keys["material"] |= material
    summary = fepost.run(keys).summary
    assert summary["assessments"]["a"]["safety_factor"] > 1
    assert summary["assessments"]["a"]["verdict"] == "unproven"
    assert any(cause in warning for warning in summary["warnings"])


def test_hot_spots_are_distinct(tmp_path):
    centres = [[0.5, 0.5, 1], [0, 0.3, 0.4], [1, 0.7, 0.2]]
    _, record = assess(tmp_path, NOISE * (50 + sum(map(bump, centres, [500, 200, 100]))))
    assert record["verdict"] == "unsafe"
    np.testing.assert_allclose([spot["position"] for spot in record["hotspots"]], centres)


def test_a_ring_is_one_spot(tmp_path):
    _, record = assess(tmp_path, NOISE * (200 - 300 * abs(Z - 0.5)))
    assert len(record["hotspots"]) == 1


def test_renumbering_changes_only_the_numbers(tmp_path):
    values = 100 + bump([1, 0.7, 0.2], 90)
    order = np.random.default_rng(0).permutation(len(X))
    block = replace(MESH.blocks[0], nodes=np.argsort(order)[MESH.blocks[0].nodes[::-1]])
    shuffled_mesh = replace(MESH, points=MESH.points[order], blocks=[block])
    original, _ = assess(tmp_path, values)
    shuffled, record = assess(tmp_path, values[order], shuffled_mesh)
    expected = original.field("a.utilisation")[order]
    np.testing.assert_allclose(shuffled.field("a.utilisation"), expected)
    assert record["node"] == MESH.node_ids[values[order].argmax()]


def test_element_stress_is_averaged_within_a_material_only(tmp_path):
    mesh = box("hexahedron", (4, 1, 1))
    mesh.materials = [SolverMaterial("a"), SolverMaterial("b")]
    mesh.blocks[0].material = np.array([0, 0, 1, 1])
    file = save_model(tmp_path / "m.h5", mesh, uniaxial([10, 30, 200, 100]), location="cell")
    expected = np.repeat([10, 20, 200, 150, 100], 4)
    np.testing.assert_allclose(fepost.read(file).stress(1)[:, 0], expected)
    np.testing.assert_allclose(fepost.run(job(file, "von-mises")).field("a.equivalent"), expected)


def test_a_shell_takes_its_worse_face_and_no_average_over_a_fold(tmp_path):
    def fold(points):
        x, y, _ = points.T
        return np.column_stack([np.minimum(x, 0.5), y, np.maximum(x - 0.5, 0)])

    mesh = box("quad", (4, 1), fold, kind="shell")
    faces = {
        "stress": uniaxial([10, 30, 80, 60], 1),
        "stress_bottom": uniaxial([-50, -10, 0, -100], 1),
    }
    file = save_model(tmp_path / "m.h5", mesh, faces, location="cell")
    model = fepost.read(file)
    np.testing.assert_allclose(model.stress(1)[::2, 1], [10, 20, 80, 70, 60])
    np.testing.assert_allclose(model.stress(1, "bottom")[::2, 1], [-50, -30, -10, -50, -100])
    equivalent = fepost.run(job(file, "von-mises")).field("a.equivalent")
    np.testing.assert_allclose(equivalent[::2], [50, 30, 80, 70, 100])
