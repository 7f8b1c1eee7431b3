"""An average that passes is not called safe where it may hide a failure."""

import numpy as np
import pytest

from fields import assess_with_average
from meshes import box, save_model, uniaxial

STRIP = box("quad8", (40, 10), lambda points: points * [8, 2, 0], "plane-strain")
X, Y, _ = STRIP.points.T
CIRCLE = {"method": "circle", "radius": 0.4}
LINE = {"method": "line", "length": 0.2}


def warnings_of_unproven_pass(tmp_path, stress, average, **keys):
    """Assert that the strip meets the criterion but is unproven, and return the warnings."""
    file = save_model(tmp_path / "m.h5", STRIP, stress)
    results, record = assess_with_average(file, average, "von-mises", **keys)
    assert record["utilisation"] < 1
    assert record["verdict"] == "unproven"
    return " ".join(results.summary["warnings"])


@pytest.mark.parametrize(
    ("average", "keys"),
    [(CIRCLE, {}), (LINE, {}), (LINE, {"region": "all"}), (None, {"affected_depth": True})],
)
def test_a_hot_spot_on_a_symmetry_plane(average, keys, tmp_path):
    stress = uniaxial(100 + 900 * np.exp(-((X - 4) ** 2 + Y**2) / 0.1), 1)
    model = {"symmetry": "y=0"}
    warnings = warnings_of_unproven_pass(tmp_path, stress, average, model=model, **keys)
    assert "at (4, 0, 0), off the free surface" in warnings


@pytest.mark.parametrize("average", [CIRCLE | {"radius": 2}, LINE | {"length": 0.95}])
def test_bending_of_a_thin_wall(average, tmp_path):
    warnings = warnings_of_unproven_pass(tmp_path, uniaxial(900 * (Y - 1)), average, at=[[4, 0]])
    assert "past the middle of the 2 mm wall" in warnings


@pytest.mark.parametrize(("normal", "shear"), [(100, 100), (100, 15), (15, 100)])
def test_a_load_that_is_neither_symmetric_nor_antisymmetric(normal, shear, tmp_path):
    stress = np.outer(np.ones_like(X), [0, normal, 0, 0, shear, 0])
    warnings = warnings_of_unproven_pass(tmp_path, stress, CIRCLE, model={"symmetry": "y=0"})
    assert "neither symmetric nor antisymmetric about y=0" in warnings
