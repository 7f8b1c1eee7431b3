"""Notches solved by CalculiX on free meshes, against closed forms and converged values."""

from pathlib import Path

import numpy as np
import pytest

import fepost
import notches
from fepost.core.tensors import von_mises
from fields import YOUNG, assess_with_average, gauss_quadrature, strain_energy_density

HALF = {"symmetry": "y=0"}
QUARTER = {"symmetry": ["x=0", "y=0"]}
# Root radius, Poisson's ratio, control radius, and E W over the square of the nominal stress
BARS = [(0.12, 0.33, 0.0539, 9.323), (0.21, 0.3, 0.0447, 9.015), (1, 0.3, 0.0447, 3.332)]


def crescent(method, rho, radius, **keys):
    return {"method": method, "radius": radius, "root_radius": rho, "opening_angle": 90, **keys}


@pytest.mark.slow
@pytest.mark.parametrize(("rho", "poisson", "radius", "energy"), BARS)
@pytest.mark.parametrize(
    ("fineness", "flat", "tolerance"), [(3, True, 0.01), (1, True, 0.03), (1, False, 0.03)]
)
def test_the_bars_of_benedetti_2020(
    rho, poisson, radius, energy, fineness, flat, tolerance, tmp_path
):
    file, nominal = notches.solve_bar(tmp_path, rho, poisson, min(radius, rho / 2) / fineness, flat)
    for path, source in [(file, "displacements"), (file.with_suffix(".dat"), "integration points")]:
        keys = {"model": HALF, "material": {"poisson": poisson}, "at": [[7, 0, 0]]}
        results, record = assess_with_average(path, crescent("circle", rho, radius), **keys)
        assert record["equivalent"] * YOUNG / nominal**2 == pytest.approx(energy, rel=tolerance)
        assert record["average"]["energy_from"] == source
        assert results.summary["warnings"] == []


@pytest.fixture(scope="module")
def sector(tmp_path_factory):
    return notches.solve_sector(tmp_path_factory.mktemp("sector"), 0.21, 0.3, 0.04)


@pytest.mark.slow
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
    average = crescent("tube", 0.21, 0.0447, **options)
    _, record = assess_with_average(file, average, model=HALF, **keys)
    assert record["equivalent"] * YOUNG / nominal**2 == pytest.approx(9.015, rel=0.02)
    assert np.hypot(*record["position"][::2]) == pytest.approx(7, abs=0.005)
    bar, bar_nominal = notches.solve_bar(tmp_path, 0.21, 0.3, 0.04)
    _, ring = assess_with_average(
        bar, crescent("circle", 0.21, 0.0447), "crossland", model=HALF, at=[[7, 0]]
    )
    _, tube = assess_with_average(file, average, "crossland", model=HALF, **keys)
    assert tube["equivalent"] / nominal == pytest.approx(ring["equivalent"] / bar_nominal, rel=0.02)


def test_a_tube_finds_the_whole_fillet_of_the_sample_shaft():
    shaft = Path(__file__).parents[2] / "sample_meshes/shaft.frd"
    loads = [{"frame": 1, "amplitude": 500}]
    results, record = assess_with_average(shaft, crescent("tube", 2, 0.3), "von-mises", loads)
    fillet = np.isin(results.node_ids, fepost.read(shaft).node_sets["FILLET"])
    assert np.isfinite(results.field("a.utilisation")[fillet]).all()
    assert record["node"] in results.node_ids[fillet]
    assert record["verdict"] == "safe"


def test_a_root_radius_that_contradicts_the_mesh(tmp_path):
    file, _ = notches.solve_bar(tmp_path, 0.21, 0.3, 0.04)
    keys = {"model": HALF, "loads": [{"amplitude": 0.1}]}
    results, record = assess_with_average(
        file, crescent("circle", 0.42, 0.0447), "crossland", **keys
    )
    assert record["verdict"] == "unproven"
    assert "root_radius is 0.42 mm" in results.summary["warnings"][0]
    assert "has about 0.21 mm" in results.summary["warnings"][0]


def kirsch(r, angle):
    """Return the plane stress at a hole, in polar axes, under unit tension along y.

    The hole has the radius 1, and the angle is measured from x.
    """
    cos = np.cos(2 * angle)
    radial = (1 - r**-2) / 2 - (1 - 4 * r**-2 + 3 * r**-4) * cos / 2
    hoop = (1 + r**-2) / 2 + (1 + 3 * r**-4) * cos / 2
    shear = (1 + 2 * r**-2 - 3 * r**-4) * np.sin(2 * angle) / 2
    return np.stack(np.broadcast_arrays(radial, hoop, 0, shear, 0, 0), axis=-1)


def cavity(r, nu=0.3):
    """Return the radial, axial and hoop stress on the equator of a spherical cavity (Goodier)."""
    k = 1 / (2 * (7 - 5 * nu))
    radial = 12 * k * (r**-3 - r**-5)
    axial = 1 + k * ((4 - 5 * nu) * r**-3 + 9 * r**-5)
    hoop = k * ((15 * nu - 6) * r**-3 + 3 * r**-5)
    return np.stack(np.broadcast_arrays(radial, axial, hoop, 0, 0, 0), axis=-1)


def assert_converges(errors, tolerance):
    assert abs(errors[-1]) < tolerance
    assert abs(errors[-1]) < abs(errors[0]) / 2


@pytest.mark.slow
@pytest.mark.parametrize(("element", "exact"), [("CPS6", lambda r: kirsch(r, 0)), ("CAX6", cavity)])
def test_critical_distances_at_a_hole_and_a_cavity(element, exact, tmp_path):
    depths, weights = gauss_quadrature(0, 0.4)
    expected = {
        "line": von_mises(weights @ exact(1 + depths) / 0.4),
        "point": von_mises(exact(np.array(1.1))),
    }
    errors = {"line": [], "point": [], "depth": []}
    for size in (0.2, 0.1, 0.025):
        file, remote_stress = notches.solve_hole(
            tmp_path / str(size), element, size, flat=size != 0.1
        )
        keys = {
            "model": QUARTER if element == "CPS6" else HALF,
            "at": [[1, 0]],
            "loads": [{"amplitude": 1 / remote_stress}],
        }
        for method, value in expected.items():
            _, record = assess_with_average(
                file, {"method": method, "length": 0.2}, "von-mises", **keys
            )
            errors[method].append(record["equivalent"] / value - 1)
        limit = {"axial_limit": float(expected["point"]), "torsion_limit": 1}
        _, record = assess_with_average(
            file, None, "von-mises", material=limit, affected_depth=True, **keys
        )
        errors["depth"].append((record["affected_depth"] - 0.1) / 0.4)
    for method_errors in errors.values():
        assert_converges(method_errors, 2e-3)


@pytest.mark.slow
def test_energy_at_kirschs_hole(tmp_path):
    """A U-notch of radius 1 has its circle centred at x = 0.5."""
    angles, angle_weights = gauss_quadrature(0, np.arccos((1 + 0.25 - 0.8**2) / 1), 40)
    outer_radii = 0.5 * np.cos(angles) + np.sqrt(0.8**2 - (0.5 * np.sin(angles)) ** 2)
    shares, share_weights = gauss_quadrature(0, 1)
    r = 1 + np.outer(outer_radii - 1, shares)
    weights = np.outer(angle_weights * (outer_radii - 1), share_weights) * r
    exact = (strain_energy_density(kirsch(r, angles[:, None])) * weights).sum() / weights.sum()
    average = {"method": "circle", "radius": 0.3, "root_radius": 1}
    errors = []
    for size in (0.4, 0.2, 0.05):
        file, remote_stress = notches.solve_hole(tmp_path / str(size), "CPS6", size)
        _, record = assess_with_average(file, average, model=QUARTER, at=[[1, 0]])
        errors.append(record["equivalent"] / remote_stress**2 / exact - 1)
    assert_converges(errors, 1e-3)


@pytest.mark.slow
def test_a_crack(tmp_path):
    """The energy is W = e1 K^2 / (E R1), and the point method's stress is K / sqrt(pi L)."""
    e1 = 1.3 * (5 - 8 * 0.3) / (8 * np.pi)
    keys = {"model": HALF, "at": [[1, 0]]}
    errors = []
    for size in (2e-3, 5e-4, 1e-4):
        file, remote_stress = notches.solve_crack(tmp_path / str(size), size)
        intensity = remote_stress * np.sqrt(np.pi)
        results, record = assess_with_average(file, {"method": "circle", "radius": 0.002}, **keys)
        assert not any("symmetric" in text for text in results.summary["warnings"])
        errors.append(record["equivalent"] / (e1 * intensity**2 / (YOUNG * 0.002)) - 1)
    assert_converges(errors, 5e-3)
    strength = np.sqrt(2 * YOUNG * record["equivalent"])
    radius = fepost.control_radius(intensity / np.sqrt(1000), strength)
    assert radius == pytest.approx(0.002, rel=5e-3)
    ahead = {"method": "point", "length": 0.004, "direction": [1, 0]}
    _, record = assess_with_average(file, ahead, "normal-stress", **keys)
    assert record["equivalent"] == pytest.approx(intensity / np.sqrt(np.pi * 0.004), rel=0.01)
