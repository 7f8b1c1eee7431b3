"""A mean that passes is not called safe where it may hide a failure."""

import numpy as np
import pytest

from fields import assessed
from meshes import box, saved, uniaxial

SHEET = box("quad8", (40, 10), lambda points: points * [8, 2, 0], "plane-strain")
X, Y, _ = SHEET.points.T
MEANS = [{"method": "circle", "radius": 0.4}, {"method": "line", "length": 0.2}]


def warnings_of_a_pass(tmp_path, stress, average, **keys):
    results, found = assessed(saved(tmp_path / "m.h5", SHEET, stress), average, "von-mises", **keys)
    assert found["utilisation"] < 1
    assert found["verdict"] == "unproven"
    return " ".join(results.summary["warnings"])


@pytest.mark.parametrize(
    ("average", "keys"),
    [
        (MEANS[0], {}),
        (MEANS[1], {}),
        (MEANS[1], {"region": "all"}),
        (None, {"affected_depth": True}),
    ],
)
def test_a_hot_spot_on_a_symmetry_plane(average, keys, tmp_path):
    stress = uniaxial(100 + 900 * np.exp(-((X - 4) ** 2 + Y**2) / 0.1), 1)
    found = warnings_of_a_pass(tmp_path, stress, average, model={"symmetry": "y=0"}, **keys)
    assert "at (4, 0, 0), off the free surface" in found


@pytest.mark.parametrize(
    "average", [{"method": "circle", "radius": 2}, {"method": "line", "length": 0.95}]
)
def test_bending_of_a_thin_wall(average, tmp_path):
    found = warnings_of_a_pass(tmp_path, uniaxial(900 * (Y - 1)), average, at=[[4, 0]])
    assert "past the middle of the 2 mm wall" in found


@pytest.mark.parametrize(("normal", "shear"), [(100, 100), (100, 15), (15, 100)])
def test_a_load_that_is_neither_symmetric_nor_antisymmetric(normal, shear, tmp_path):
    stress = uniaxial(normal + 0 * X, 1) + uniaxial(shear + 0 * X, 4)
    found = warnings_of_a_pass(tmp_path, stress, MEANS[0], model={"symmetry": "y=0"})
    assert "neither symmetric nor antisymmetric about y=0" in found
