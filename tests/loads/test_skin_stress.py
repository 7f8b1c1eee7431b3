"""The stress that is recovered from the displacements of the surface, against closed forms."""

import numpy as np
import pytest

import fepost
from bent_bars import assess, cantilever
from meshes import PLANE_CELL_TYPES, SOLID_CELL_TYPES, box, job, save_model, uniaxial

YOUNG = 200_000
POISSON = 0.3


def run(file, **model):
    keys = job(file, "von-mises", model={"surface_stress": "skin", **model})
    keys["material"] |= {"young": YOUNG, "poisson": POISSON}
    return fepost.run(keys).field("a.equivalent")


def pulled(tmp_path, mesh, shown, strains, extra=0.0):
    """Save a body whose solver shows `shown` MPa, and whose strain is `strains` / E."""
    displacement = mesh.points * strains / YOUNG + extra
    stress = np.tile(np.array(shown, dtype=float), (len(mesh.points), 1))
    return save_model(tmp_path / "a.h5", mesh, {"stress": stress, "displacement": displacement})


@pytest.mark.parametrize("name", SOLID_CELL_TYPES + PLANE_CELL_TYPES)
def test_the_skin_restores_a_stress_that_the_solver_understates(tmp_path, name):
    mesh = box(name, 2)
    file = pulled(tmp_path, mesh, [85, 0, 0, 0, 0, 0], [100, -30, -30])
    stress = run(file, **({"analysis": "plane-stress"} if name in PLANE_CELL_TYPES else {}))
    assert stress[mesh.points[:, 1] == 0] == pytest.approx(100, rel=1e-4)


def test_the_skin_keeps_the_pressure_on_a_bore(tmp_path):
    """Lame's tube in plane strain, with radii of 1 and 2 mm and 30 MPa inside."""
    mesh = box("quad8", (8, 1), place=lambda points: points + np.array([1, 0, 0]))
    radius = mesh.points[:, 0]
    radial = 10 * (1 - 4 / radius**2)
    hoop = 10 * (1 + 4 / radius**2)
    stress = uniaxial(radial) + uniaxial(0 * radius + 20 * POISSON, 1) + uniaxial(hoop, 2)
    growth = radius * (hoop - POISSON * (radial + 20 * POISSON)) / YOUNG
    frame = {"stress": stress, "displacement": np.outer(growth, [1, 0, 0])}
    skin = run(save_model(tmp_path / "a.h5", mesh, frame), analysis="axisymmetric")
    assert np.nanmax(skin) == pytest.approx(np.sqrt((80**2 + 44**2 + 36**2) / 2), rel=0.01)


def test_the_skin_shows_the_bending_of_one_point_bricks(tmp_path):
    """Eight layers show 7/8 of the stress, and are 64/63 times too soft."""
    file = cantilever(tmp_path, "C3D8R", 8)
    assert assess(file, 1)["max_utilisation"] < 0.9
    assert assess(file, 1, surface_stress="skin")["max_utilisation"] == pytest.approx(1, abs=0.03)


def test_thermal_strain_is_refused(tmp_path):
    file = pulled(tmp_path, box("hexahedron", 2), [100, 0, 0, 0, 0, 0], [130, 0, 0])
    with pytest.raises(fepost.InputError, match="thermal strain"):
        run(file)


def test_large_rotations_are_refused(tmp_path):
    mesh = box("hexahedron", 2)
    cosine = np.cos(0.1)
    sine = np.sin(0.1)
    turned = mesh.points @ np.array([[1, 0, 0], [0, cosine, sine], [0, -sine, cosine]])
    file = pulled(tmp_path, mesh, [100, 0, 0, 0, 0, 0], [100, -30, -30], turned - mesh.points)
    with pytest.raises(fepost.InputError, match="rotations are large"):
        run(file)


def test_too_low_a_modulus_is_refused(tmp_path):
    file = pulled(tmp_path, box("hexahedron", 2), [300, 0, 0, 0, 0, 0], [100, -30, -30])
    with pytest.raises(fepost.InputError, match="too small for its stress"):
        run(file)


def test_a_result_without_displacements_is_refused(tmp_path):
    mesh = box("hexahedron", 1)
    with pytest.raises(fepost.InputError, match="holds no displacement"):
        run(save_model(tmp_path / "a.h5", mesh, uniaxial(np.ones(8))))
