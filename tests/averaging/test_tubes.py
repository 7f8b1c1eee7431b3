"""Tubes along notches whose course is known."""

from dataclasses import replace

import numpy as np
import pytest

import fepost
from fields import assess_with_average
from meshes import box, save_model, uniaxial

WHOLE_RING = {"method": "tube", "radius": 0.6, "line": "LINE", "whole": True}


def test_a_tube_needs_a_notch(tmp_path):
    mesh = box("hexahedron", 4)
    mesh.node_sets = {"FACE": np.flatnonzero(mesh.points[:, 1] == 0)}
    file = save_model(tmp_path / "m.h5", mesh, uniaxial(100 + mesh.points[:, 0]))
    for keys, cause in [({}, "no notch to follow"), ({"line": "face"}, "do not form a line")]:
        with pytest.raises(fepost.InputError, match=cause):
            assess_with_average(file, {"method": "tube", "radius": 0.2, **keys})


@pytest.mark.parametrize("name", ["hexahedron", "tetra10"])
@pytest.mark.parametrize("whole", [False, True])
def test_a_tube_finds_a_sharp_notch(name, whole, tmp_path):
    """An L-shaped bar, whose inner edge runs along z through (3, 3)."""
    mesh = box(name, (6, 6, 4), lambda points: points * [6, 6, 4] - [3, 3, 0])
    (block,) = mesh.blocks
    keep = (mesh.points[block.nodes].mean(axis=1)[:, :2] < 0).any(axis=1)
    mesh.blocks = [
        replace(block, nodes=block.nodes[keep], ids=block.ids[keep], material=block.material[keep])
    ]
    x, _, z = mesh.points.T
    file = save_model(tmp_path / "m.h5", mesh, uniaxial(200 + 30 * x + 10 * z, 2))
    average = {"method": "tube", "radius": 0.8, "whole": whole}
    keys = {} if whole else {"at": [[0, 0, 2.3]]}
    results, record = assess_with_average(file, average, "von-mises", **keys)
    centroid = -4 * 0.8 / (9 * np.pi)  # of three quarters of a disc
    expected = 200 + 30 * centroid + (20 if whole else 23)
    assert record["equivalent"] == pytest.approx(expected, rel=1e-3)
    assert np.abs(results.points[np.isfinite(results.field("a.equivalent")), :2]).max() == 0

    results, record = assess_with_average(
        file, average, "von-mises", [{"amplitude": 1.3}], region="all"
    )
    assert record["verdict"] == "unproven"
    assert any("off the notch lines" in text for text in results.summary["warnings"])


@pytest.fixture
def ring(tmp_path):
    """A closed ring about y. Frame 1 twists it evenly, and frame 2 bends it."""

    def rolled(points):
        radius = 4 + 2 * points[:, 0]
        angle = 2 * np.pi * points[:, 2]
        return np.column_stack(
            [radius * np.cos(angle), 4 * points[:, 1] - 2, radius * np.sin(angle)]
        )

    mesh = box("hexahedron20", (3, 6, 24), rolled)
    mesh.points, rows = np.unique(mesh.points.round(9) + 0.0, axis=0, return_inverse=True)
    mesh.blocks[0].nodes = rows[mesh.blocks[0].nodes]
    mesh.node_ids = 1 + np.arange(len(mesh.points))
    x, y, z = mesh.points.T
    mesh.node_sets = {"LINE": np.flatnonzero((y == 0) & np.isclose(np.hypot(x, z), 6))}
    torsion = uniaxial(10 * x, 4) - uniaxial(10 * z, 3)
    bending = uniaxial(80 * x, 1)
    return save_model(tmp_path / "m.h5", mesh, torsion, bending)


def test_a_whole_ring_averages_in_its_own_axes(ring):
    results, record = assess_with_average(ring, WHOLE_RING, "von-mises")
    # The mean depth of the half disc, and the mean of the square of its depth
    mean_depth = 4 * 0.6 / (3 * np.pi)
    mean_square = 0.6**2 / 4
    radius = (36 - 12 * mean_depth + mean_square) / (6 - mean_depth)
    assert record["equivalent"] == pytest.approx(np.sqrt(3) * 10 * radius, rel=2e-3)
    assert not any("varies" in text for text in results.summary["warnings"])


def test_a_whole_ring_does_not_hide_bending(ring):
    results, record = assess_with_average(ring, WHOLE_RING, "von-mises", [{"frame": 2}])
    assert record["verdict"] == "unproven"
    assert any("worst station has a utilisation of 1.1" in t for t in results.summary["warnings"])
