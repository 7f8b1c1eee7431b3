"""Means of known fields over volumes and along paths, against plain quadrature."""

from dataclasses import replace

import numpy as np
import pytest

import fepost
from fepost.assessment.samplers import AveragingSampler
from fepost.averaging import stress_field
from fepost.core.tensors import von_mises
from fepost_readers.cells import CELL_TYPES
from fepost_readers.source import SolverMaterial
from fields import (
    assess_with_average,
    distorted_box,
    gauss_quadrature,
    half_ball_quadrature,
    polynomial_field,
    strain_energy_density,
)
from meshes import PLANE_CELL_TYPES, SOLID_CELL_TYPES, box, save_model, uniaxial
from plain_criteria import UTILISATION
from stresses import STEEL, random_rotation, rotated

ROUND_VOLUME = {2: "circle", 3: "sphere"}


def equivalents(record):
    return [point["equivalent"] for point in record["points"]]


def exact_means(field, positions, offsets, weights):
    """Return the mean energy about each position, and the von Mises stress of the mean stress."""
    stress = field(np.asarray(positions)[:, None] + offsets)
    return {
        "sed-static": strain_energy_density(stress) @ weights / weights.sum(),
        "von-mises": von_mises(weights @ stress / weights.sum()),
    }


@pytest.mark.slow
@pytest.mark.parametrize("name", SOLID_CELL_TYPES + PLANE_CELL_TYPES)
def test_polynomials_on_distorted_meshes(name, tmp_path):
    """Each mesh carries a field that its cells hold exactly: quadratic in straight simplices."""
    dimension = CELL_TYPES[name].dimension
    is_simplex = name in ("tetra10", "triangle6")
    mesh = distorted_box(name, (10, 5, 10)[:dimension], curved=not is_simplex)
    in_mesh = np.arange(3) < dimension
    middle = np.array([5, 0, 5]) * in_mesh
    about_origin = polynomial_field(2 if is_simplex else 1)

    def field(points):
        return about_origin(points - middle)

    file = save_model(tmp_path / "m.h5", mesh, field(mesh.points))
    at = middle + np.array([[0.31, 0, -0.72], [-0.83, 0, 0.45]]) * in_mesh
    for radius in (0.25, 0.9, 2, 4):
        average = {"method": ROUND_VOLUME[dimension], "radius": radius}
        for criterion, expected in exact_means(
            field, at, *half_ball_quadrature(radius, dimension)
        ).items():
            _, record = assess_with_average(file, average, criterion, at=at)
            np.testing.assert_allclose(equivalents(record), expected, rtol=1e-3)
    for average, (depths, weights) in [
        ({"method": "line", "length": 0.125}, gauss_quadrature(0, 0.25)),
        ({"method": "line", "length": 2}, gauss_quadrature(0, 4)),
        ({"method": "point", "length": 2.6}, ([1.3], np.ones(1))),
        ({"method": "depth", "depth": 0.3}, ([0.3], np.ones(1))),
    ]:
        _, record = assess_with_average(file, average, "von-mises", at=at)
        expected = exact_means(field, at, np.outer(depths, [0, 1, 0]), weights)["von-mises"]
        np.testing.assert_allclose(equivalents(record), expected, rtol=1e-3)


@pytest.mark.parametrize(
    ("left_type", "right_type"), [("hexahedron20", "wedge15"), ("quad", "triangle")]
)
def test_a_mixed_mesh(left_type, right_type, tmp_path):
    dimension = CELL_TYPES[left_type].dimension
    kind = "plane-stress" if dimension == 2 else "solid"
    bricks = box(left_type, 6, lambda points: 6 * points, kind)
    mesh = box(right_type, 6, lambda points: 6 * points, kind)
    row_at = {tuple(point): row for row, point in enumerate(mesh.points)}
    rows = np.array([row_at[tuple(point)] for point in bricks.points])

    def half(block, on_left):
        keep = (mesh.points[block.nodes, 0].mean(axis=1) < 3) == on_left
        return replace(
            block, nodes=block.nodes[keep], ids=block.ids[keep], material=block.material[keep]
        )

    renumbered = replace(bricks.blocks[0], nodes=rows[bricks.blocks[0].nodes])
    mesh.blocks = [half(renumbered, on_left=True), half(mesh.blocks[0], on_left=False)]
    field = polynomial_field(1)
    file = save_model(tmp_path / "m.h5", mesh, field(mesh.points))
    at = [[2.6, 0, 3 if dimension == 3 else 0]]

    _, record = assess_with_average(file, {"method": ROUND_VOLUME[dimension], "radius": 2}, at=at)
    (energy,) = exact_means(field, at, *half_ball_quadrature(2, dimension))["sed-static"]
    assert record["equivalent"] == pytest.approx(energy, rel=1e-3)

    oblique_line = {"method": "line", "length": 2, "direction": [1, 2]}
    _, record = assess_with_average(file, oblique_line, "von-mises", at=at)
    halfway = at[0] + 2 * np.array([1, 2, 0]) / np.sqrt(5)
    assert record["equivalent"] == pytest.approx(von_mises(field(halfway)), rel=1e-6)


def test_a_crescent_and_a_torus(tmp_path):
    """On a flat surface the crescent is a segment. In a ring it is weighted by radius."""
    mesh = distorted_box("triangle6", (8, 5), "axisymmetric")
    field = polynomial_field(2)
    file = save_model(tmp_path / "m.h5", mesh, field(mesh.points))
    offset = 3 * (180 - 60) / (360 - 60)
    radius = 1 + offset
    angles, angle_weights = gauss_quadrature(0, np.arccos(offset / radius))
    along_chord, chord_weights = gauss_quadrature(-1, 1)
    x = np.outer(radius * np.sin(angles), along_chord)
    y = radius * np.cos(angles)[:, None] - offset
    weights = np.outer(angle_weights * np.sin(angles) ** 2, chord_weights) * (3 + x)
    offsets = np.stack(np.broadcast_arrays(x, y, 0), axis=-1).reshape(-1, 3)
    (energy,) = exact_means(field, [[3, 0, 0]], offsets, weights.ravel())["sed-static"]
    average = {"method": "circle", "radius": 1, "root_radius": 3, "opening_angle": 60}
    _, record = assess_with_average(file, average, at=[[3, 0]])
    assert record["equivalent"] == pytest.approx(energy, rel=1e-4)


def even_field(points):
    """Return a stress that is symmetric about x = 0 and about z = 0."""
    x, y, z = np.moveaxis(points, -1, 0)
    return 50 * np.stack([3 + x * x, 2 - y + z * z, 1 + y * y, x * (1 + y), z * y, x * z], axis=-1)


def odd_field(points):
    """Return a stress that is antisymmetric about x = 0, and symmetric about z = 0."""
    x, y, z = np.moveaxis(points, -1, 0)
    return 50 * np.stack([x, x * y, -x, 4 - y + x * x, 0 * x, z * (1 + y)], axis=-1)


@pytest.mark.parametrize("at", [[0, 0, 0], [0.4, 0, 0.7], [1, 0, 3]])
def test_volumes_mirror_symmetric_and_antisymmetric_loads(at, tmp_path):
    mesh = distorted_box("tetra10", (5, 3, 5))
    file = save_model(tmp_path / "m.h5", mesh, even_field(mesh.points), odd_field(mesh.points))
    keys = {
        "model": {"symmetry": ["x=0", "z=0"]},
        "loads": [{"frame": 1}, {"frame": 2}],
        "at": [at],
    }
    means = exact_means(lambda p: even_field(p) + odd_field(p), [at], *half_ball_quadrature(1.5, 3))
    for criterion, (expected,) in means.items():
        _, record = assess_with_average(
            file, {"method": "sphere", "radius": 1.5}, criterion, **keys
        )
        assert record["equivalent"] == pytest.approx(expected, rel=1e-3)


def test_a_slab_between_two_symmetry_planes_is_endless(tmp_path):
    mesh = box("hexahedron", (8, 4, 1), lambda points: points * [8, 4, 0.4])

    def field(points):
        tension = 100 + 30 * points[..., 1] + 20 * points[..., 0]
        return uniaxial(tension.ravel()).reshape(*tension.shape, 6)

    file = save_model(tmp_path / "m.h5", mesh, field(mesh.points))
    model = {"symmetry": ["z=0", "z=0.4"]}
    _, record = assess_with_average(
        file, {"method": "sphere", "radius": 2}, at=[[4, 0, 0]], model=model
    )
    (energy,) = exact_means(field, [[4, 0, 0]], *half_ball_quadrature(2, 3))["sed-static"]
    assert record["equivalent"] == pytest.approx(energy, rel=1e-3)


@pytest.mark.parametrize(
    ("kind", "shear_component", "symmetry"), [("plane-strain", 3, ["x=0"]), ("axisymmetric", 4, [])]
)
def test_paths_go_on_beyond_a_symmetry_plane_or_the_axis(kind, shear_component, symmetry, tmp_path):
    mesh = box("quad8", 4, kind=kind)
    x = mesh.points[:, 0]
    stress = uniaxial(100 * x**2, 1) + uniaxial(60 * x, shear_component)
    file = save_model(tmp_path / "m.h5", mesh, stress)
    average = {"method": "line", "length": 0.7}
    _, record = assess_with_average(
        file, average, "von-mises", at=[[1, 0.5]], model={"symmetry": symmetry}
    )
    normal = 100 * (1 + 0.4**3) / 3 / 1.4
    shear = 60 * (1 - 0.4**2) / 2 / 1.4
    assert record["equivalent"] == pytest.approx(np.hypot(normal, np.sqrt(3) * shear), rel=1e-3)
    assert record["average"]["paths_leaving"] == 0


def fork(tmp_path, gap):
    """Save two prongs that are joined below y = 1. The left has 100 MPa, and the right 300 MPa."""
    mesh = box("quad", 8, lambda points: 8 * points, "plane-strain")
    (block,) = mesh.blocks
    count = len(mesh.points)
    is_right = (mesh.points[block.nodes, 0].mean(axis=1) > 4)[:, None]
    is_split = (mesh.points[:, 0] == 4) & (mesh.points[:, 1] > 1)
    block.nodes = np.where(is_right & is_split[block.nodes], block.nodes + count, block.nodes)
    mesh.points = np.vstack([mesh.points, mesh.points + np.array([gap, 0, 0])])
    mesh.node_ids = np.arange(2 * count) + 1
    is_high = (mesh.points[:, 0] > 4) | (np.arange(2 * count) >= count)
    return save_model(tmp_path / "m.h5", mesh, uniaxial(np.where(is_high, 300, 100), 1))


@pytest.mark.parametrize("gap", [0, 0.05])
def test_nothing_jumps_a_gap(gap, tmp_path):
    file = fork(tmp_path, gap)
    _, record = assess_with_average(
        file, {"method": "circle", "radius": 2}, "von-mises", at=[[3.5, 8]]
    )
    assert record["equivalent"] == pytest.approx(100)
    results, record = assess_with_average(
        file, {"method": "point", "length": 10}, "von-mises", at=[[0, 6]]
    )
    assert record["equivalent"] == pytest.approx(100)
    assert "leaves the part through a thin wall" in results.summary["warnings"][0]


def test_a_crack_tip_has_its_bisector(tmp_path):
    file = fork(tmp_path, gap=0)
    _, record = assess_with_average(
        file, {"method": "point", "length": 1}, "von-mises", at=[[4, 1]]
    )
    assert record["section"]["inward"] == pytest.approx([0, -1, 0])
    assert record["average"]["paths_leaving"] == 0


def test_a_volume_keeps_to_its_material(tmp_path):
    mesh = box("hexahedron", 6, lambda points: 6 * points)
    is_right = mesh.points[mesh.blocks[0].nodes, 0].mean(axis=1) > 3
    mesh.materials = [SolverMaterial("a"), SolverMaterial("b")]
    mesh.blocks[0].material = is_right.astype(int)
    stress = uniaxial(np.repeat(np.where(is_right, 300, 100), 8))
    file = save_model(tmp_path / "m.h5", mesh, stress, location="element-node")
    results, record = assess_with_average(file, {"method": "sphere", "radius": 2})
    assert record["average"]["energy_from"] == "element stress"
    expected = strain_energy_density(uniaxial(np.where(mesh.points[:, 0] < 3, 100, 300)))
    is_free = results.field("free_surface")
    np.testing.assert_allclose(results.field("a.equivalent")[is_free], expected[is_free])


@pytest.mark.parametrize(
    ("method", "key", "size"), [("sphere", "radius", 1.2), ("line", "length", 0.6)]
)
def test_axes_size_numbering_and_batches_do_not_matter(method, key, size, tmp_path, monkeypatch):
    mesh = distorted_box("hexahedron20", (4, 3, 4), curved=True)
    frames = [polynomial_field(2, seed)(mesh.points) for seed in (1, 2)]
    loads = [{"frame": 1}, {"frame": 2, "phase": 70}]
    file = save_model(tmp_path / "a.h5", mesh, *frames)
    original, _ = assess_with_average(file, {"method": method, key: size}, "crossland", loads)

    axes = random_rotation(3)
    order = np.random.default_rng(0).permutation(len(mesh.points))
    block = replace(mesh.blocks[0], nodes=np.argsort(order)[mesh.blocks[0].nodes[::-1]])
    moved = replace(mesh, points=(50 * mesh.points @ axes.T + 900)[order], blocks=[block])
    file = save_model(tmp_path / "b.h5", moved, *(rotated(frame, axes)[order] for frame in frames))
    monkeypatch.setattr(stress_field, "_NUMBERS_PER_BATCH", 1)
    monkeypatch.setattr(AveragingSampler, "points_per_chunk", 50)
    transformed, _ = assess_with_average(
        file, {"method": method, key: 50 * size}, "crossland", loads
    )
    np.testing.assert_allclose(
        transformed.field("a.equivalent"), original.field("a.equivalent")[order], rtol=2e-4
    )


@pytest.mark.slow
@pytest.mark.parametrize("method", ["circle", "tube", "sphere", "point", "line", "depth"])
def test_every_stress_criterion_works_with_every_method(method, tmp_path):
    mesh = box("quad", 4, kind="plane-strain") if method == "circle" else box("hexahedron", 4)
    mesh.node_sets = {"LINE": np.flatnonzero((mesh.points[:, 0] == 0.5) & (mesh.points[:, 1] == 0))}
    states = 60 * np.random.default_rng(0).normal(size=(3, 6))
    uniform_frames = [np.tile(state, (len(mesh.points), 1)) for state in states]
    key = {"point": "length", "line": "length", "depth": "depth"}.get(method, "radius")
    shared = {"average": {"method": method, key: 0.2}, "region": "LINE"}
    results = fepost.run(
        {
            "model": {"file": save_model(tmp_path / "m.h5", mesh, *uniform_frames)},
            "material": STEEL,
            "load": {"frames": [1, 2, 3]},
            "assess": [{"criterion": name, **shared} for name in UTILISATION],
        }
    )
    for name, record in results.summary["assessments"].items():
        expected = fepost.evaluate(name, states[None], STEEL).utilisation[0]
        assert record["utilisation"] == pytest.approx(expected, rel=1e-6), name


@pytest.fixture
def graded(tmp_path):
    """Tension that falls by 100 MPa a millimetre below y = 0, and a shear that falls by 50."""
    mesh = box("quad8", (2, 8), lambda points: 4 * points, "plane-strain")
    y = mesh.points[:, 1]
    return save_model(tmp_path / "m.h5", mesh, uniaxial(500 - 100 * y), uniaxial(200 - 50 * y, 5))


@pytest.mark.parametrize(("method", "share"), [("line", 1), ("point", 0.5)])
def test_mode_iii_takes_its_own_length(graded, method, share):
    average = {"method": method, "length": 0.4, "length_iii": 1.5}
    loads = [{"frame": 1}, {"frame": 2, "mode": 3}]
    _, record = assess_with_average(graded, average, "von-mises", loads, at=[[2, 0]])
    expected = np.hypot(500 - 40 * share, np.sqrt(3) * (200 - 75 * share))
    assert record["equivalent"] == pytest.approx(expected)


@pytest.mark.parametrize(("amplitude", "depth"), [(0.7, 0), (1, 1.02), (2, 3.01), (5, 4)])
def test_affected_depth(graded, amplitude, depth):
    loads = [{"frame": 1, "amplitude": amplitude}]
    results, record = assess_with_average(
        graded, None, "von-mises", loads, at=[[2, 0]], affected_depth=True
    )
    assert record["affected_depth"] == pytest.approx(depth, abs=1e-3)
    is_warned = any("through the whole wall" in text for text in results.summary["warnings"])
    assert is_warned == (depth == 4)
    profile = record["section"]["profile"]
    expected = amplitude * (500 - 100 * np.array(profile["depth"]))
    np.testing.assert_allclose(profile["von_mises_amplitude"], expected, rtol=1e-4)


def test_the_depth_method_maps_the_affected_depth(graded):
    results, _ = assess_with_average(graded, {"method": "depth", "depth": 0.5}, "von-mises")
    x, y, _ = results.points.T
    depth = results.field("a.affected_depth")
    np.testing.assert_allclose(depth[(y == 0) & (x > 0) & (x < 4)], 1.02, atol=1e-3)
    assert (depth[y == 4] == 0).all()


def test_a_coarse_mesh_is_named_with_numbers(graded):
    short_line = {"method": "line", "length": 0.05}
    loads = [{"frame": 1, "amplitude": 0.5}]
    results, record = assess_with_average(graded, short_line, "von-mises", loads, at=[[2, 0]])
    assert record["verdict"] == "unproven"
    assert "are 0.5 mm in size, and should be at most 0.05 mm" in results.summary["warnings"][0]
    results, _ = assess_with_average(
        graded, {"method": "line", "length": 0.5}, "von-mises", at=[[2, 0]]
    )
    assert results.summary["warnings"] == []


@pytest.mark.parametrize(
    ("average", "keys", "cause"),
    [
        ({"method": "line", "length": 0}, {}, "length: should be greater than 0"),
        ({"method": "circle", "radius": -1}, {}, "radius: should be greater than 0"),
        (
            {"method": "circle", "radius": 44.7},
            {},
            "radius 44.7 mm spans the model, which is 5.657 mm",
        ),
        ({"method": "line", "length": 130}, {}, "spans the model"),
        ({"method": "circle", "radius": 1e-9}, {}, "is far too small for the model"),
        ({"method": "circle"}, {}, "needs a radius"),
        ({"method": "line"}, {}, "'length' is missing"),
        ({"method": "line", "lenght": 1}, {}, "Did you mean 'length'"),
        ({"method": "cirle", "radius": 1}, {}, "Did you mean 'circle'"),
        ({"radius": 1}, {}, "needs a method"),
        ({"method": "sphere", "radius": 1}, {}, "not for a 2D model. Use circle"),
        ({"method": "circle", "radius": 1}, {"at": [[2, -3]]}, "3 mm from the surface"),
        ({"method": "circle", "radius": 1}, {"at": [[2, 2]]}, "2 mm from the surface"),
        (
            {"method": "line", "length": 1},
            {"at": [[0, 2]], "model": {"symmetry": "x=0"}},
            "no inward normal",
        ),
    ],
)
def test_refusals(graded, average, keys, cause):
    with pytest.raises(fepost.InputError, match=cause):
        assess_with_average(graded, average, "von-mises", **keys)
