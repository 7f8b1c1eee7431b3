"""The superposition of a job's loads, against stress histories that are written out in full."""

from dataclasses import replace

import numpy as np
import pytest

import fepost
from large_jobs import peak_memory
from meshes import LIMITS, box, job, save_model

MESH = box("hexahedron", 2)
FRAMES = 40 * np.random.default_rng(0).normal(size=(4, len(MESH.points), 6))
A, B, C, D = FRAMES[:, :, None]  # each frame as a history of one step
TIME = np.arange(1440)[:, None] * 2 * np.pi / 1440
STEEL = fepost.Material(**LIMITS)


@pytest.fixture
def file(tmp_path):
    return save_model(tmp_path / "four.h5", MESH, *FRAMES)


def result_field(file, loads, name="utilisation", criterion="findley"):
    """Run a job on all nodes, and return one field."""
    return fepost.run(job(file, criterion, loads, region="all")).field(f"a.{name}")


@pytest.mark.slow
@pytest.mark.parametrize("criterion", ["findley", "dang-van"])
@pytest.mark.parametrize(
    ("loads", "history"),
    [
        ([{}], A * np.sin(TIME)),
        ([{"frame": 2, "amplitude": 2, "mean": -1}], B * (2 * np.sin(TIME) - 1)),
        ([{"amplitude": 0.45, "ratio": 0.1}], A * [[0.1], [1]]),
        ([{"amplitude": 1, "ratio": 3}], A * [[-3], [-1]]),
        ([{"amplitude": 1, "ratio": -np.inf, "scale": 2}], A * [[-4], [0]]),
        ([{}, {"frame": 2, "phase": 60}], A * np.sin(TIME) + B * np.sin(TIME - np.pi / 3)),
        ([{}, {"frame": 3, "mean": 2}], A * np.sin(TIME) + 2 * C),
        (
            [{"harmonic": 2, "phase": 20}, {"frame": 2, "harmonic": 6, "phase": 45}],
            A * np.sin(TIME - np.pi / 9) + B * np.sin(3 * TIME - np.pi / 4),
        ),
        ([{"frames": [4, 2, 3], "scale": 2}], 2 * np.hstack([D, B, C])),
        ([{"frames": [2], "unloaded": True}], B * [[0], [1]]),
        ([{"frames": "all"}, {"frame": 2, "mean": 1}], np.hstack([A, B, C, D]) + B),
        ([{"frames": [1, 2]}, {"frames": [3, 1]}], np.hstack([A + C, B + A])),
    ],
)
def test_superposition(file, criterion, loads, history):
    expected = fepost.evaluate(criterion, history, STEEL).utilisation
    np.testing.assert_allclose(result_field(file, loads, criterion=criterion), expected, rtol=1e-3)


def test_a_static_load_stays_when_the_others_grow(file):
    preload = {"frame": 2, "static": True, "scale": 3}
    factor = result_field(file, [{"ratio": 0}, preload], "safety_factor")
    at_limit = factor[:, None, None] * A * [[0], [2]] + 3 * B
    utilisation = fepost.evaluate("findley", at_limit, STEEL).utilisation
    np.testing.assert_allclose(utilisation, 1, rtol=1e-4)


def test_another_file_is_matched_by_node_number(file, tmp_path):
    order = np.random.default_rng(1).permutation(len(MESH.points))
    block = replace(MESH.blocks[0], nodes=np.argsort(order)[MESH.blocks[0].nodes])
    shuffled = replace(
        MESH, points=MESH.points[order], node_ids=MESH.node_ids[order], blocks=[block]
    )
    other = save_model(tmp_path / "other.h5", shuffled, FRAMES[1][order])
    from_two_files = result_field(file, [{}, {"file": str(other), "phase": 90}])
    np.testing.assert_allclose(from_two_files, result_field(file, [{}, {"frame": 2, "phase": 90}]))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"points": MESH.points * 1.01}, "lies 0.01 mm away"),
        ({"node_ids": MESH.node_ids + 3}, "lacks node 10"),
    ],
)
def test_another_mesh_is_refused(file, tmp_path, change, cause):
    other = save_model(tmp_path / "other.h5", replace(MESH, **change), FRAMES[0])
    with pytest.raises(fepost.InputError, match=f"other.h5 is not on the mesh of four.h5.*{cause}"):
        result_field(file, [{}, {"file": str(other)}])


@pytest.mark.parametrize(
    ("loads", "cause"),
    [
        ([{"frame": 5}], "frame 5 is out of range. The file has frames 1 to 4"),
        ([{"frame": 0}], "frame 0 is out of range"),
        ([{}, {"frames": [1, 9]}], r"load\[2\].*frame 9"),
        ([{"mean": 1, "ratio": 0}], "mean or ratio, not both"),
        ([{"ratio": 1}], "leaves no amplitude"),
        ([{"mean": 5}], "no load alternates"),
        ([{}, {"phase": 180}], "no load alternates"),
        ([{"static": True, "amplitude": 2}], "static load takes no amplitude"),
        ([{"frames": [1, 2], "phase": 2}], "phase does not go with it"),
        ([{"frames": [1]}], "two frames or more"),
        ([{"frames": [1, 2]}, {"frames": [1, 2, 3]}], "2 and 3 frames"),
        ([{"frames": [1, 2]}, {"amplitude": 1}], "no times that a sine could follow"),
        ([{"harmonic": 1.5}], r"load\[1\].harmonic"),
        ([{"amplitude": np.nan}], "finite number"),
        ([{"amplitude": True}], "a number, not true"),
        ([{"amplitud": 1}], "Did you mean 'amplitude'"),
    ],
)
def test_refusals(file, loads, cause):
    with pytest.raises(fepost.InputError, match=cause):
        result_field(file, loads)


@pytest.mark.parametrize("load", [{}, {"frames": None}])
def test_a_load_that_names_no_frame_is_warned_of(file, load):
    warnings = fepost.run(job(file, loads=[load])).summary["warnings"]
    assert "frame 1 is used" in " ".join(warnings)


@pytest.mark.slow
def test_memory_does_not_follow_nodes_times_steps(tmp_path):
    mesh = box("hexahedron", 30)
    file = save_model(tmp_path / "large.h5", mesh, *np.ones((2, len(mesh.points), 6)))
    keys = job(file, "crossland", [{}, {"frame": 2, "harmonic": 5}], region="all")
    fepost.run(keys)  # loads the kernels
    bytes_of_all_histories = len(mesh.points) * 600 * 6 * 8
    assert peak_memory(fepost.run, keys) < bytes_of_all_histories / 8
