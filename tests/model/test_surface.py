"""The is_free surface and its normals, against the geometry that was meshed."""

from dataclasses import replace

import numpy as np
import pytest

import fepost
from corpus import corpus
from fepost.model.surface import Plane, free_surface
from fepost_readers.cells import CELL_TYPES
from fepost_readers.geometry import mirrored_node_order
from fepost_readers.shape_functions import shape_derivatives, shape_values
from meshes import PLANE_CELL_TYPES, SOLID_CELL_TYPES, box, job, save_model, uniaxial


def quarter_ring(points):
    radius = 1 + points[:, 0]
    angle = np.pi / 2 * points[:, 1]
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle), points[:, 2]])


@pytest.mark.parametrize("name", SOLID_CELL_TYPES + PLANE_CELL_TYPES)
def test_shape_functions_interpolate(name):
    shape = CELL_TYPES[name]
    np.testing.assert_allclose(
        shape_values(name, shape.natural[:4]), np.eye(shape.size)[:4], atol=1e-12
    )
    natural = np.full((1, shape.dimension), 0.2)
    step = 1e-6 * np.eye(shape.dimension)
    assert shape_values(name, natural).sum() == pytest.approx(1)
    slopes = (shape_values(name, natural + step) - shape_values(name, natural - step)) / 2e-6
    np.testing.assert_allclose(shape_derivatives(name, natural)[0], slopes, atol=1e-8)


@pytest.mark.parametrize("name", SOLID_CELL_TYPES + PLANE_CELL_TYPES)
@pytest.mark.parametrize("inside_out", [False, True])
def test_a_box_has_its_faces_and_their_bisectors(name, inside_out):
    mesh = box(name, 3)
    dimension = CELL_TYPES[name].dimension
    if inside_out and dimension == 3:
        mesh.blocks[0].nodes[::2] = mesh.blocks[0].nodes[::2, mirrored_node_order(name)]
    elif inside_out:
        mesh.points[:, 0] = 1 - mesh.points[:, 0]
    outward = ((mesh.points == 1) * 1.0 - (mesh.points == 0)) * (np.arange(3) < dimension)
    surface = free_surface(mesh)
    is_free = outward.any(axis=1)
    np.testing.assert_array_equal(surface.is_free, is_free)
    expected = outward[is_free] / np.linalg.norm(outward[is_free], axis=1, keepdims=True)
    np.testing.assert_allclose(surface.normals[is_free], expected, atol=1e-9)
    assert np.isnan(surface.normals[~is_free]).all()


@pytest.mark.parametrize("name", SOLID_CELL_TYPES + PLANE_CELL_TYPES)
def test_a_quarter_ring_between_symmetry_planes(name):
    mesh = box(name, 6, quarter_ring)
    planes = [Plane(0, 0), Plane(1, 0)]
    if name in SOLID_CELL_TYPES:
        planes += [Plane(2, 0), Plane(2, 1)]
    surface = free_surface(mesh, planes)
    radius = np.hypot(*mesh.points[:, :2].T)
    side = np.isclose(radius, 2) * 1.0 - np.isclose(radius, 1)  # 1 outside, -1 in the bore
    np.testing.assert_array_equal(surface.is_free, side != 0)
    radial = mesh.points * [1, 1, 0] * (side / radius)[:, None]
    np.testing.assert_allclose(surface.normals[side != 0], radial[side != 0], atol=2e-3)


def test_bricks_collapsed_to_wedges_beside_true_wedges():
    mesh = box("wedge", 3)
    (wedges,) = mesh.blocks
    bricks = replace(
        wedges, type="hexahedron", nodes=wedges.nodes[::2][:, [0, 1, 2, 2, 3, 4, 5, 5]]
    )
    mixed = replace(mesh, blocks=[bricks, replace(wedges, nodes=wedges.nodes[1::2])])
    np.testing.assert_allclose(free_surface(mixed).normals, free_surface(mesh).normals, atol=1e-9)


def test_the_axis_is_not_free_surface():
    mesh = box("quad8", 3, kind="axisymmetric")
    x, y, _ = mesh.points.T
    surface = free_surface(mesh)
    np.testing.assert_array_equal(surface.is_free, (x == 1) | (y == 0) | (y == 1))
    np.testing.assert_allclose(surface.normals[(x == 0) & (y == 1)], [[0, 1, 0]])


@pytest.mark.parametrize("with_deck", [True, False])
def test_an_expanded_sector_gives_the_map_of_its_2d_model(with_deck, tmp_path):
    sector = corpus("calculix/notch_cax8r_cyclic_3d_bin.frd")
    if not with_deck:
        (tmp_path / "sector.frd").write_bytes(sector.read_bytes())
        sector = tmp_path / "sector.frd"
    keys = {"loads": [{"frames": [2, 4]}], "model": {"symmetry": ["y=0"]}}
    planar = fepost.run(job(corpus("calculix/notch_cax8r_cyclic_2d.frd"), **keys))
    expanded = fepost.run(job(sector, **keys))

    def outline(results):
        x, y, z = results.points[results.field("free_surface")].T
        return set(zip(np.hypot(x, z).round(3), y.round(3), strict=True))

    assert outline(expanded) == outline(planar)
    assert np.isfinite(expanded.field("surface_normal")[expanded.field("free_surface")]).all()
    worst = [each.summary["assessments"]["a"]["utilisation"] for each in (planar, expanded)]
    assert worst[1] == pytest.approx(worst[0], rel=2e-3)


@pytest.mark.parametrize(
    ("name", "kind", "model", "cause"),
    [
        ("quad", "plane", {}, "does not say what its 2D elements stand for"),
        ("quad", "plane-stress", {"analysis": "axisymmetric"}, "elements are plane-stress"),
        ("tetra", "solid", {"analysis": "plane-strain"}, "elements are solid"),
        ("tetra", "solid", {"symmetry": ["y=0.4"]}, "no face .* y=0.4. The model spans y = 0 to 1"),
        ("tetra", "solid", {"symmetry": ["y>0"]}, 'written like "y=0"'),
    ],
)
def test_a_wrong_analysis_or_symmetry_is_refused(name, kind, model, cause, tmp_path):
    mesh = box(name, 2, kind=kind)
    file = save_model(tmp_path / "m.h5", mesh, uniaxial(100 + mesh.points[:, 0]))
    with pytest.raises(fepost.InputError, match=cause):
        fepost.run(job(file, model=model))
