"""Means of known fields over volumes and along paths, against plain quadrature."""

from dataclasses import replace

import numpy as np
import pytest

import fepost
from fepost.assessment.samplers import AveragingSampler
from fepost.averaging import stress_field as space
from fepost.core.tensors import von_mises
from fepost_readers.cells import CELL_TYPES
from fepost_readers.source import SolverMaterial
from fields import assessed, density, distorted, gauss, half_ball, polynomial
from meshes import PLANES, SOLIDS, box, saved, uniaxial
from plain_criteria import UTILISATION
from stresses import STEEL, rotated, rotation

ROUND = {2: "circle", 3: "sphere"}


def equivalents(record):
    return [point["equivalent"] for point in record["points"]]


def over(field, places, offsets, weights):
    """The mean energy, and the von Mises stress of the mean, about each place."""
    stress = field(np.asarray(places)[:, None] + offsets)
    return density(stress) @ weights / weights.sum(), von_mises(weights @ stress / weights.sum())


@pytest.mark.parametrize("name", SOLIDS + PLANES)
def test_polynomials_on_distorted_meshes(name, tmp_path):
    """Each mesh carries a field that its cells hold exactly: quadratic in straight simplices."""
    dimension, is_simplex = CELL_TYPES[name].dimension, name in ("tetra10", "triangle6")
    mesh = distorted(name, (10, 5, 10)[:dimension], curved=not is_simplex)
    middle, shape = np.array([5, 0, 5 * (dimension == 3)]), polynomial(1 + is_simplex)

    def field(points):
        return shape(points - middle)

    file = saved(tmp_path / "m.h5", mesh, field(mesh.points))
    at = middle + np.array([[0.31, 0, -0.72], [-0.83, 0, 0.45]]) * [1, 0, dimension == 3]
    for radius in (0.25, 0.9, 2, 4):
        expected = over(field, at, *half_ball(radius, dimension))
        for criterion, values in zip(("sed-static", "von-mises"), expected, strict=True):
            _, found = assessed(
                file, {"method": ROUND[dimension], "radius": radius}, criterion, at=at
            )
            np.testing.assert_allclose(equivalents(found), values, rtol=1e-3)
    for average, (depths, weights) in [
        ({"method": "line", "length": 0.125}, gauss(0, 0.25)),
        ({"method": "line", "length": 2}, gauss(0, 4)),
        ({"method": "point", "length": 2.6}, ([1.3], np.ones(1))),
        ({"method": "depth", "depth": 0.3}, ([0.3], np.ones(1))),
    ]:
        _, found = assessed(file, average, "von-mises", at=at)
        expected = over(field, at, np.outer(depths, [0, 1, 0]), weights)[1]
        np.testing.assert_allclose(equivalents(found), expected, rtol=1e-3)


@pytest.mark.parametrize("names", [("hexahedron20", "wedge15"), ("quad", "triangle")])
def test_a_mixed_mesh(names, tmp_path):
    dimension = CELL_TYPES[names[0]].dimension
    kind, field = ("solid", "plane-stress")[dimension == 2], polynomial(1)
    bricks, mesh = (box(name, 6, lambda points: 6 * points, kind) for name in names)
    rows = {tuple(point): row for row, point in enumerate(mesh.points)}
    nodes = np.array([rows[tuple(point)] for point in bricks.points])[bricks.blocks[0].nodes]
    is_left = [mesh.points[each].mean(axis=1)[:, 0] < 3 for each in (nodes, mesh.blocks[0].nodes)]
    mesh.blocks = [
        replace(block, nodes=cells[keep], ids=block.ids[keep], material=block.material[keep])
        for block, cells, keep in [
            (bricks.blocks[0], nodes, is_left[0]),
            (mesh.blocks[0], mesh.blocks[0].nodes, ~is_left[1]),
        ]
    ]
    file, at = saved(tmp_path / "m.h5", mesh, field(mesh.points)), [[2.6, 0, 3 * (dimension == 3)]]
    _, found = assessed(file, {"method": ROUND[dimension], "radius": 2}, at=at)
    assert found["equivalent"] == pytest.approx(
        over(field, at, *half_ball(2, dimension))[0][0], rel=1e-3
    )
    _, found = assessed(
        file, {"method": "line", "length": 2, "direction": [1, 2]}, "von-mises", at=at
    )
    halfway = at[0] + 2 * np.array([1, 2, 0]) / np.sqrt(5)
    assert found["equivalent"] == pytest.approx(von_mises(field(halfway)), rel=1e-6)


def test_a_crescent_and_a_torus(tmp_path):
    """On a flat surface the crescent is a segment. In a ring it is weighted by radius."""
    mesh, field = distorted("triangle6", (8, 5), "axisymmetric"), polynomial(2)
    file = saved(tmp_path / "m.h5", mesh, field(mesh.points))
    offset, radius = 3 * (180 - 60) / (360 - 60), 1 + 3 * (180 - 60) / (360 - 60)
    (angle, wa), (share, ws) = gauss(0, np.arccos(offset / radius)), gauss(-1, 1)
    x, y = (
        np.outer(radius * np.sin(angle), share),
        radius * np.cos(angle)[:, None] - offset + 0 * share,
    )
    weights = np.outer(wa * np.sin(angle) ** 2, ws) * (3 + x)
    offsets = np.stack([x, y, 0 * x], axis=-1).reshape(-1, 3)
    average = {"method": "circle", "radius": 1, "root_radius": 3, "opening_angle": 60}
    expected = over(field, [[3, 0, 0]], offsets, weights.ravel())[0][0]
    assert assessed(file, average, at=[[3, 0]])[1]["equivalent"] == pytest.approx(
        expected, rel=1e-4
    )


def even_field(points):
    """Symmetric about x = 0 and about z = 0."""
    x, y, z = np.moveaxis(points, -1, 0)
    return 50 * np.stack([3 + x * x, 2 - y + z * z, 1 + y * y, x * (1 + y), z * y, x * z], axis=-1)


def odd_field(points):
    """Antisymmetric about x = 0, and symmetric about z = 0."""
    x, y, z = np.moveaxis(points, -1, 0)
    return 50 * np.stack([x, x * y, -x, 4 - y + x * x, 0 * x, z * (1 + y)], axis=-1)


@pytest.mark.parametrize("at", [[0, 0, 0], [0.4, 0, 0.7], [1, 0, 3]])
def test_volumes_mirror_symmetric_and_antisymmetric_loads(at, tmp_path):
    mesh = distorted("tetra10", (5, 3, 5))
    file = saved(tmp_path / "m.h5", mesh, even_field(mesh.points), odd_field(mesh.points))
    keys = {
        "model": {"symmetry": ["x=0", "z=0"]},
        "loads": [{"frame": 1}, {"frame": 2}],
        "at": [at],
    }
    expected = over(lambda p: even_field(p) + odd_field(p), [at], *half_ball(1.5, 3))
    for criterion, values in zip(("sed-static", "von-mises"), expected, strict=True):
        _, found = assessed(file, {"method": "sphere", "radius": 1.5}, criterion, **keys)
        assert found["equivalent"] == pytest.approx(values[0], rel=1e-3)


def test_a_slab_between_two_symmetry_planes_is_endless(tmp_path):
    mesh = box("hexahedron", (8, 4, 1), lambda points: points * [8, 4, 0.4])

    def field(points):
        return uniaxial((100 + 30 * points[..., 1] + 20 * points[..., 0]).ravel()).reshape(
            *points.shape[:-1], 6
        )

    file, model = saved(tmp_path / "m.h5", mesh, field(mesh.points)), {"symmetry": ["z=0", "z=0.4"]}
    _, found = assessed(file, {"method": "sphere", "radius": 2}, at=[[4, 0, 0]], model=model)
    assert found["equivalent"] == pytest.approx(
        over(field, [[4, 0, 0]], *half_ball(2, 3))[0][0], rel=1e-3
    )


@pytest.mark.parametrize(("kind", "shear"), [("plane-strain", 3), ("axisymmetric", 4)])
def test_paths_go_on_beyond_a_symmetry_plane_or_the_axis(kind, shear, tmp_path):
    mesh = box("quad8", 4, kind=kind)
    stress = uniaxial(100 * mesh.points[:, 0] ** 2, 1) + uniaxial(60 * mesh.points[:, 0], shear)
    file, model = saved(tmp_path / "m.h5", mesh, stress), {"symmetry": ["x=0"] * (shear == 3)}
    _, found = assessed(
        file, {"method": "line", "length": 0.7}, "von-mises", at=[[1, 0.5]], model=model
    )
    normal, tangential = 100 * (1 + 0.4**3) / 3 / 1.4, 60 * (1 - 0.4**2) / 2 / 1.4
    assert found["equivalent"] == pytest.approx(np.hypot(normal, np.sqrt(3) * tangential), rel=1e-3)
    assert found["average"]["paths_leaving"] == 0


def fork(tmp_path, gap):
    """Two prongs, joined below y = 1. The left one has 100 MPa, and the right one 300."""
    mesh = box("quad", 8, lambda points: 8 * points, "plane-strain")
    (block,), count = mesh.blocks, len(mesh.points)
    is_right = (mesh.points[block.nodes, 0].mean(axis=1) > 4)[:, None]
    is_split = (mesh.points[:, 0] == 4) & (mesh.points[:, 1] > 1)
    block.nodes = np.where(is_right & is_split[block.nodes], block.nodes + count, block.nodes)
    mesh.points, mesh.node_ids = (
        np.vstack([mesh.points, mesh.points + np.array([gap, 0, 0])]),
        np.arange(2 * count) + 1,
    )
    is_high = (mesh.points[:, 0] > 4) | (np.arange(2 * count) >= count)
    return saved(tmp_path / "m.h5", mesh, uniaxial(np.where(is_high, 300, 100), 1))


@pytest.mark.parametrize("gap", [0, 0.05])
def test_nothing_jumps_a_gap(gap, tmp_path):
    file = fork(tmp_path, gap)
    _, found = assessed(file, {"method": "circle", "radius": 2}, "von-mises", at=[[3.5, 8]])
    assert found["equivalent"] == pytest.approx(100)
    results, found = assessed(file, {"method": "point", "length": 10}, "von-mises", at=[[0, 6]])
    assert found["equivalent"] == pytest.approx(100)
    assert "leaves the part through a thin wall" in results.summary["warnings"][0]


def test_a_crack_tip_has_its_bisector(tmp_path):
    _, found = assessed(
        fork(tmp_path, 0), {"method": "point", "length": 1}, "von-mises", at=[[4, 1]]
    )
    assert found["section"]["inward"] == pytest.approx([0, -1, 0])
    assert found["average"]["paths_leaving"] == 0


def test_a_volume_keeps_to_its_material(tmp_path):
    mesh = box("hexahedron", 6, lambda points: 6 * points)
    is_right = mesh.points[mesh.blocks[0].nodes, 0].mean(axis=1) > 3
    mesh.materials, mesh.blocks[0].material = (
        [SolverMaterial("a"), SolverMaterial("b")],
        is_right.astype(int),
    )
    stress = uniaxial(np.repeat(np.where(is_right, 300, 100), 8))
    file = saved(tmp_path / "m.h5", mesh, stress, location="element-node")
    results, found = assessed(file, {"method": "sphere", "radius": 2})
    assert found["average"]["energy_from"] == "element stress"
    expected = density(uniaxial(np.where(mesh.points[:, 0] < 3, 100, 300)))
    free = results.field("free_surface")
    np.testing.assert_allclose(results.field("a.equivalent")[free], expected[free])


@pytest.mark.parametrize(
    "average", [{"method": "sphere", "radius": 1.2}, {"method": "line", "length": 0.6}]
)
def test_axes_size_numbering_and_batches_do_not_matter(average, tmp_path, monkeypatch):
    mesh, fields = (
        distorted("hexahedron20", (4, 3, 4), curved=True),
        [polynomial(2, seed) for seed in (1, 2)],
    )
    frames, loads = (
        [each(mesh.points) for each in fields],
        [{"frame": 1}, {"frame": 2, "phase": 70}],
    )
    one, _ = assessed(saved(tmp_path / "a.h5", mesh, *frames), average, "crossland", loads)
    turn, order = rotation(3), np.random.default_rng(0).permutation(len(mesh.points))
    block = replace(mesh.blocks[0], nodes=np.argsort(order)[mesh.blocks[0].nodes[::-1]])
    moved = replace(mesh, points=(50 * mesh.points @ turn.T + 900)[order], blocks=[block])
    file = saved(tmp_path / "b.h5", moved, *(rotated(frame, turn)[order] for frame in frames))
    monkeypatch.setattr(space, "_NUMBERS_AT_ONCE", 1)
    monkeypatch.setattr(AveragingSampler, "points_per_chunk", 50)
    larger = {key: 50 * value if key != "method" else value for key, value in average.items()}
    other, _ = assessed(file, larger, "crossland", loads)
    np.testing.assert_allclose(
        other.field("a.equivalent"), one.field("a.equivalent")[order], rtol=2e-4
    )


@pytest.mark.parametrize("method", ["circle", "tube", "sphere", "point", "line", "depth"])
def test_every_stress_criterion_works_with_every_method(method, tmp_path):

    mesh = box("quad", 4, kind="plane-strain") if method == "circle" else box("hexahedron", 4)
    mesh.node_sets = {"LINE": np.flatnonzero((mesh.points[:, 0] == 0.5) & (mesh.points[:, 1] == 0))}
    states = 60 * np.random.default_rng(0).normal(size=(3, 6))
    file = saved(
        tmp_path / "m.h5", mesh, *(np.tile(state, (len(mesh.points), 1)) for state in states)
    )
    key = {"point": "length", "line": "length", "depth": "depth"}.get(method, "radius")
    shared = {"average": {"method": method, key: 0.2}, "region": "LINE"}
    results = fepost.run(
        {
            "model": {"file": file},
            "material": STEEL,
            "load": {"frames": [1, 2, 3]},
            "assess": [{"criterion": name, **shared} for name in UTILISATION],
        }
    )
    for name, found in results.summary["assessments"].items():
        expected = fepost.evaluate(name, states[None], STEEL).utilisation[0]
        assert found["utilisation"] == pytest.approx(expected, rel=1e-6), name


@pytest.fixture
def graded(tmp_path):
    """Tension that falls by 100 MPa a millimetre below y = 0, and a shear that falls by 50."""
    mesh = box("quad8", (2, 8), lambda points: 4 * points, "plane-strain")
    y = mesh.points[:, 1]
    return saved(tmp_path / "m.h5", mesh, uniaxial(500 - 100 * y), uniaxial(200 - 50 * y, 5))


@pytest.mark.parametrize(("method", "share"), [("line", 1), ("point", 0.5)])
def test_mode_iii_takes_its_own_length(graded, method, share):
    average, loads = (
        {"method": method, "length": 0.4, "length_iii": 1.5},
        [{"frame": 1}, {"frame": 2, "mode": 3}],
    )
    _, found = assessed(graded, average, "von-mises", loads, at=[[2, 0]])
    assert found["equivalent"] == pytest.approx(
        np.hypot(500 - 40 * share, np.sqrt(3) * (200 - 75 * share))
    )


@pytest.mark.parametrize(("amplitude", "depth"), [(0.7, 0), (1, 1.02), (2, 3.01), (5, 4)])
def test_affected_depth(graded, amplitude, depth):
    loads = [{"frame": 1, "amplitude": amplitude}]
    results, found = assessed(graded, None, "von-mises", loads, at=[[2, 0]], affected_depth=True)
    assert found["affected_depth"] == pytest.approx(depth, abs=1e-3)
    assert any("through the whole wall" in text for text in results.summary["warnings"]) == (
        depth == 4
    )
    profile = found["section"]["profile"]
    np.testing.assert_allclose(
        profile["von_mises_amplitude"],
        amplitude * (500 - 100 * np.array(profile["depth"])),
        rtol=1e-4,
    )


def test_the_depth_method_maps_the_affected_depth(graded):
    results, _ = assessed(graded, {"method": "depth", "depth": 0.5}, "von-mises")
    (x, y, _), depth = results.points.T, results.field("a.affected_depth")
    np.testing.assert_allclose(depth[(y == 0) & (x > 0) & (x < 4)], 1.02, atol=1e-3)
    assert (depth[y == 4] == 0).all()


def test_a_coarse_mesh_is_named_with_numbers(graded):
    fine, loads = {"method": "line", "length": 0.05}, [{"frame": 1, "amplitude": 0.5}]
    results, found = assessed(graded, fine, "von-mises", loads, at=[[2, 0]])
    assert found["verdict"] == "unproven"
    assert "are 0.5 mm in size, and should be at most 0.05 mm" in results.summary["warnings"][0]
    results, _ = assessed(graded, {"method": "line", "length": 0.5}, "von-mises", at=[[2, 0]])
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
        ({"method": "circle", "radius": 1e-9}, {}, "is lost in the model"),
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
        assessed(graded, average, "von-mises", **keys)
