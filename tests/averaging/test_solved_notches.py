"""Notches solved by CalculiX on free meshes, against closed forms and converged values."""

from pathlib import Path

import numpy as np
import pytest

import fepost
import notches
from fepost.core.tensors import von_mises
from fields import YOUNG, assessed, density, gauss

HALF, QUARTER = {"symmetry": "y=0"}, {"symmetry": ["x=0", "y=0"]}
BARS = [(0.12, 0.33, 0.0539, 9.323), (0.21, 0.3, 0.0447, 9.015), (1, 0.3, 0.0447, 3.332)]


def crescent(method, rho, radius, **keys):
    return {"method": method, "radius": radius, "root_radius": rho, "opening_angle": 90, **keys}


@pytest.mark.parametrize(("rho", "poisson", "radius", "energy"), BARS)
@pytest.mark.parametrize(
    ("fineness", "flat", "tolerance"), [(3, True, 0.01), (1, True, 0.03), (1, False, 0.03)]
)
def test_the_bars_of_benedetti_2020(
    rho, poisson, radius, energy, fineness, flat, tolerance, tmp_path
):
    file, nominal = notches.bar(tmp_path, rho, poisson, min(radius, rho / 2) / fineness, flat)
    for path, source in [(file, "displacements"), (file.with_suffix(".dat"), "integration points")]:
        keys = {"model": HALF, "material": {"poisson": poisson}, "at": [[7, 0, 0]]}
        results, found = assessed(path, crescent("circle", rho, radius), **keys)
        assert found["equivalent"] * YOUNG / nominal**2 == pytest.approx(energy, rel=tolerance)
        assert (found["average"]["energy_from"], results.summary["warnings"]) == (source, [])


@pytest.fixture(scope="module")
def sector(tmp_path_factory):
    return notches.sector(tmp_path_factory.mktemp("sector"), 0.21, 0.3, 0.04)


@pytest.mark.parametrize(
    ("options", "keys"),
    [
        ({}, {}),
        ({}, {"region": "ROOT"}),
        ({}, {"at": [[7, 0, -0.13]]}),
        ({"line": "ROOT"}, {"at": [[7, 0, -0.13]]}),
        ({"whole": True}, {}),
        ({"whole": True, "line": "ROOT"}, {}),
    ],
)
def test_a_tube_in_a_sector_is_the_torus(sector, options, keys, tmp_path):
    file, nominal = sector
    _, found = assessed(file, crescent("tube", 0.21, 0.0447, **options), model=HALF, **keys)
    assert found["equivalent"] * YOUNG / nominal**2 == pytest.approx(9.015, rel=0.02)
    assert np.hypot(*found["position"][::2]) == pytest.approx(7, abs=0.005)
    flat, its_nominal = notches.bar(tmp_path, 0.21, 0.3, 0.04)
    _, ring = assessed(flat, crescent("circle", 0.21, 0.0447), "crossland", model=HALF, at=[[7, 0]])
    _, tube = assessed(
        file, crescent("tube", 0.21, 0.0447, **options), "crossland", model=HALF, **keys
    )
    assert tube["equivalent"] / nominal == pytest.approx(ring["equivalent"] / its_nominal, rel=0.02)


def test_a_tube_finds_the_whole_fillet_of_the_sample_shaft():
    shaft, average = Path(__file__).parents[2] / "sample_meshes/shaft.frd", crescent("tube", 2, 0.3)
    keys = {"loads": [{"frame": 1, "amplitude": 500}]}
    results, found = assessed(shaft, average, "von-mises", **keys)
    fillet = np.isin(results.node_ids, fepost.read(shaft).node_sets["FILLET"])
    assert np.isfinite(results.field("a.utilisation")[fillet]).all()
    assert found["node"] in results.node_ids[fillet]
    assert found["verdict"] == "safe"


def test_a_root_radius_that_the_mesh_belies(tmp_path):
    file, _ = notches.bar(tmp_path, 0.21, 0.3, 0.04)
    keys = {"model": HALF, "loads": [{"amplitude": 0.1}]}
    results, found = assessed(file, crescent("circle", 0.42, 0.0447), "crossland", **keys)
    assert found["verdict"] == "unproven"
    assert "root_radius is 0.42 mm" in results.summary["warnings"][0]
    assert "has about 0.21 mm" in results.summary["warnings"][0]


def kirsch(r, angle):
    """Plane stress, in polar axes, under unit tension along y. The angle is from x."""
    c, s = np.cos(2 * angle), np.sin(2 * angle)
    radial = (1 - r**-2) / 2 - (1 - 4 * r**-2 + 3 * r**-4) * c / 2
    hoop = (1 + r**-2) / 2 + (1 + 3 * r**-4) * c / 2
    return np.stack(
        np.broadcast_arrays(radial, hoop, 0, (1 + 2 * r**-2 - 3 * r**-4) * s / 2, 0, 0), axis=-1
    )


def cavity(r, nu=0.3):
    """Radial, axial and hoop stress on the equator of a spherical cavity (Goodier)."""
    k = 1 / (2 * (7 - 5 * nu))
    axial = 1 + k * ((4 - 5 * nu) * r**-3 + 9 * r**-5)
    radial, hoop = 12 * k * (r**-3 - r**-5), k * ((15 * nu - 6) * r**-3 + 3 * r**-5)
    return np.stack(np.broadcast_arrays(radial, axial, hoop, 0, 0, 0), axis=-1)


def assert_converges(errors, last):
    assert abs(errors[-1]) < last
    assert abs(errors[-1]) < abs(errors[0]) / 2


@pytest.mark.parametrize(("element", "exact"), [("CPS6", lambda r: kirsch(r, 0)), ("CAX6", cavity)])
def test_critical_distances_at_a_hole_and_a_cavity(element, exact, tmp_path):
    (depths, weights), errors = gauss(0, 0.4), {"line": [], "point": [], "depth": []}
    expected = {
        "line": von_mises(weights @ exact(1 + depths) / 0.4),
        "point": von_mises(exact(np.array(1.1))),
    }
    for size in (0.2, 0.1, 0.025):
        file, far = notches.hole(tmp_path / str(size), element, size, flat=size != 0.1)
        keys = {
            "model": QUARTER if element == "CPS6" else HALF,
            "at": [[1, 0]],
            "loads": [{"amplitude": 1 / far}],
        }
        for method, value in expected.items():
            _, found = assessed(file, {"method": method, "length": 0.2}, "von-mises", **keys)
            errors[method].append(found["equivalent"] / value - 1)
        limit = {"axial_limit": float(expected["point"]), "torsion_limit": 1}
        _, found = assessed(file, None, "von-mises", material=limit, affected_depth=True, **keys)
        errors["depth"].append((found["affected_depth"] - 0.1) / 0.4)
    for each in errors.values():
        assert_converges(each, 2e-3)


def test_energy_at_kirschs_hole(tmp_path):
    """A U-notch of radius 1 has its circle centred at x = 0.5."""
    angle, wa = gauss(0, np.arccos((1 + 0.25 - 0.8**2) / 1), 40)
    outer = 0.5 * np.cos(angle) + np.sqrt(0.8**2 - (0.5 * np.sin(angle)) ** 2)
    share, ws = gauss(0, 1)
    r = 1 + np.outer(outer - 1, share)
    weights = np.outer(wa * (outer - 1), ws) * r
    exact, errors = (density(kirsch(r, angle[:, None])) * weights).sum() / weights.sum(), []
    for size in (0.4, 0.2, 0.05):
        file, far = notches.hole(tmp_path / str(size), "CPS6", size)
        average = {"method": "circle", "radius": 0.3, "root_radius": 1}
        errors.append(
            assessed(file, average, model=QUARTER, at=[[1, 0]])[1]["equivalent"] / far**2 / exact
            - 1
        )
    assert_converges(errors, 1e-3)


def test_a_crack(tmp_path):
    """W = e1 K^2 / (E R1), and the line method's stress K / sqrt(pi L)."""
    errors, e1 = [], 1.3 * (5 - 8 * 0.3) / (8 * np.pi)
    for size in (2e-3, 5e-4, 1e-4):
        file, far = notches.crack(tmp_path / str(size), size)
        intensity, keys = far * np.sqrt(np.pi), {"model": HALF, "at": [[1, 0]]}
        results, found = assessed(file, {"method": "circle", "radius": 0.002}, **keys)
        assert not any("symmetric" in text for text in results.summary["warnings"])
        errors.append(found["equivalent"] / (e1 * intensity**2 / (YOUNG * 0.002)) - 1)
    assert_converges(errors, 5e-3)
    strength = np.sqrt(2 * YOUNG * found["equivalent"])
    assert fepost.control_radius(intensity / np.sqrt(1000), strength) == pytest.approx(
        0.002, rel=5e-3
    )
    ahead = {"method": "point", "length": 0.004, "direction": [1, 0]}
    _, found = assessed(file, ahead, "normal-stress", **keys)
    assert found["equivalent"] == pytest.approx(intensity / np.sqrt(np.pi * 0.004), rel=0.01)
