"""Stress is turned back under true large rotations, and left alone in a linear result."""

import shutil
import subprocess

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import fepost
from corpus import require
from meshes import LIMITS, PLANE_CELL_TYPES, SOLID_CELL_TYPES, box, job, save_model, uniaxial

YOUNG = 200_000
STRAIN_LIFE = LIMITS | {
    "young": YOUNG,
    "poisson": 0.3,
    "strain_life": {"strength": 1000, "b": -0.09, "ductility": 0.5, "c": -0.6},
}


def voigt(matrix):
    return matrix[..., [0, 1, 2, 0, 1, 0], [0, 1, 2, 1, 2, 2]]


def hooke(stress, young=YOUNG):
    return (1.3 * stress - 0.3 * np.trace(stress) * np.eye(3)) / young


def turn(degrees, axis=(0, 0, 1)):
    return Rotation.from_rotvec(np.radians(degrees) * np.divide(axis, np.linalg.norm(axis)))


def turned_frame(mesh, stress, rotation, plastic=None):
    """Return the fields of a body that has a stress (3, 3) in its own axes, and is then turned."""
    matrix = rotation.as_matrix()
    tensors = {"stress": stress} | ({} if plastic is None else {"plastic_strain": plastic})
    strain = hooke(stress) + tensors.get("plastic_strain", 0.0)
    fields = {
        name: np.tile(voigt(matrix @ tensor @ matrix.T), (len(mesh.points), 1))
        for name, tensor in tensors.items()
    }
    moved = mesh.points @ (matrix @ (np.eye(3) + strain)).T
    return fields | {"displacement": moved - mesh.points}


def assess(file, criterion="findley", material=LIMITS, **keys):
    loads = [{"frames": "all", "unloaded": False}]
    summary = fepost.run(job(file, criterion, loads, **keys) | {"material": material}).summary
    record = summary["assessments"]["a"]
    (frames,) = (each for each in record["checks"] if each["code"] == "frames")
    return record, frames, " ".join(summary["warnings"])


def utilisation_of(cycle):
    return fepost.evaluate("findley", [voigt(np.array(cycle))], LIMITS).utilisation[0]


def plane_cycle():
    return [np.array([[200 - 90 * n, 30 * n, 0], [30 * n, 40, 0], [0, 0, 0]]) for n in range(5)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "kind"),
    [(name, "solid") for name in SOLID_CELL_TYPES]
    + [(name, kind) for name in PLANE_CELL_TYPES for kind in ("plane-stress", "shell")],
)
def test_a_turning_body_is_assessed_in_its_own_axes(name, kind, tmp_path):
    mesh = box(name, 2, kind=kind)
    axis = (0, 0, 1) if kind == "plane-stress" else (1, 2, 1)
    cycle = plane_cycle()
    angles = (0, 4, 60, 180, 250)
    frames = [turned_frame(mesh, s, turn(a, axis)) for s, a in zip(cycle, angles, strict=True)]
    record, check, warnings = assess(save_model(tmp_path / "m.h5", mesh, *frames))
    assert record["utilisation"] == pytest.approx(utilisation_of(cycle), rel=1e-4)
    assert check["status"] != "failed"
    assert "turns by up to 180 degrees" in warnings


def test_each_node_of_a_rolled_up_strip_has_its_own_rotation(tmp_path):
    mesh = box("quad8", (20, 1), lambda points: points * [100, 5, 0], kind="shell")
    x, y, _ = mesh.points.T
    frames = []
    for curvature in (0.01, 0.03):
        angle = curvature * x
        moved = np.column_stack([np.sin(angle) / curvature, y, (1 - np.cos(angle)) / curvature])
        tangent = np.column_stack([np.cos(angle), 0 * x, np.sin(angle)])
        stress = 1e4 * curvature * voigt(tangent[:, :, None] * tangent[:, None])
        frames.append(
            {"stress": -stress, "stress_bottom": stress, "displacement": moved - mesh.points}
        )
    file = save_model(tmp_path / "m.h5", mesh, *frames)
    utilisation = fepost.run(job(file, loads=[{"frames": "all"}])).field("a.utilisation")
    expected = fepost.evaluate("findley", [uniaxial([100, 300])], LIMITS).utilisation[0]
    assert utilisation == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize("kind", ["solid", "shell"])
def test_stress_in_axes_that_follow_the_material_is_not_turned_twice(kind, tmp_path):
    mesh = box("hexahedron" if kind == "solid" else "quad", 2, kind=kind)
    cycle = plane_cycle()
    frames = [
        turned_frame(mesh, stress, turn(25 * n, (1, 2, 1)))
        | {"stress": np.tile(voigt(stress), (len(mesh.points), 1)).astype(float)}
        for n, stress in enumerate(cycle)
    ]
    record, _, _ = assess(save_model(tmp_path / "m.h5", mesh, *frames))
    assert record["utilisation"] == pytest.approx(utilisation_of(cycle), rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("spin", [0, 0.05, 0.5, 30])
@pytest.mark.parametrize("young", [1, 300, 5000, YOUNG])
@pytest.mark.parametrize("name", ["tetra10", "quad"])
def test_a_linear_result_with_huge_displacements_keeps_its_numbers(name, young, spin, tmp_path):
    mesh = box(name, 2, kind="plane-stress" if name == "quad" else None)
    skew = np.array([[0, -1, 0], [1, 0, 0], [0, 0, 0]])
    cycle = plane_cycle()
    frames = [
        {
            "stress": np.tile(voigt(stress), (len(mesh.points), 1)).astype(float),
            "displacement": mesh.points @ (hooke(stress, young) + n * spin * skew).T,
        }
        for n, stress in enumerate(cycle)
    ]
    record, check, warnings = assess(save_model(tmp_path / "m.h5", mesh, *frames))
    assert record["utilisation"] == pytest.approx(utilisation_of(cycle), rel=1e-9)
    assert check["status"] != "failed"
    assert "turn" not in warnings


@pytest.mark.slow
def test_a_brief_rotation_among_many_frames_is_found(tmp_path):
    mesh = box("hexahedron", 1)
    cycle = [np.diag([100.0 + 200 * (n == 150), 0, 0]) for n in range(300)]
    frames = [turned_frame(mesh, stress, turn(90 * (n == 150))) for n, stress in enumerate(cycle)]
    record, _, _ = assess(save_model(tmp_path / "m.h5", mesh, *frames))
    assert record["utilisation"] == pytest.approx(utilisation_of(cycle), rel=1e-4)


def test_a_rotation_that_fits_neither_theory_fails_the_check(tmp_path):
    mesh = box("hexahedron", 2)
    frames = [turned_frame(mesh, stress, turn(60)) for stress in plane_cycle()]
    for frame in frames:
        frame["displacement"] /= 2
    record, check, _ = assess(save_model(tmp_path / "m.h5", mesh, *frames))
    assert (record["verdict"], check["status"]) == ("unproven", "failed")


@pytest.mark.parametrize("location", ["node", "element-node"])
@pytest.mark.parametrize("criterion", ["swt", "sed-m1"])
def test_plastic_strain_and_energy_turn_too(criterion, location, tmp_path):
    mesh = box("hexahedron", 2)
    rows = mesh.blocks[0].nodes.ravel() if location == "element-node" else slice(None)
    is_energy = criterion == "sed-m1"
    keys = {"average": {"method": "sphere", "radius": 0.3}} if is_energy else {}
    material = STRAIN_LIFE | {"sed": {"alpha": 0.7, "strength": 1.0}}
    records = []
    for degrees in (0, 40):
        frames = []
        for n, sign in enumerate((1, -1, 1)):
            plastic = None if is_energy else sign * np.diag([4e-3, -2e-3, -2e-3])
            frame = turned_frame(mesh, sign * np.diag([400.0, 0, 0]), turn(n * degrees), plastic)
            frames.append({k: v if k == "displacement" else v[rows] for k, v in frame.items()})
        file = save_model(tmp_path / f"{degrees}.h5", mesh, *frames, location=location)
        records.append(assess(file, criterion, material, **keys)[0])
    assert records[1]["utilisation"] == pytest.approx(records[0]["utilisation"], rel=5e-3)


def solve_brick(folder, stretch_turns, output):
    """Turn a brick through 180 degrees under 300 MPa, which turns with it or stays along x."""
    require(shutil.which("ccx"), "CalculiX (ccx)")
    mesh = box("hexahedron", 1, lambda points: 10 * points)
    lines = ["*NODE", *(f"{n},{x},{y},{z}" for n, (x, y, z) in enumerate(mesh.points, 1))]
    lines += ["*ELEMENT,TYPE=C3D8,ELSET=E", ",".join(map(str, [1, *mesh.blocks[0].nodes[0] + 1]))]
    lines += [f"*MATERIAL,NAME=M\n*ELASTIC\n{YOUNG},0\n*SOLID SECTION,ELSET=E,MATERIAL=M"]
    stretch = np.diag([1 + 300 / YOUNG, 1, 1])
    cycle = []
    for degrees in range(0, 181, 15):
        rotation = turn(degrees).as_matrix()
        gradient = rotation @ stretch if stretch_turns else stretch @ rotation
        cycle.append(YOUNG * (rotation.T @ gradient - np.eye(3)))
        moves = mesh.points @ gradient.T - mesh.points
        lines += ["*STEP,NLGEOM\n*STATIC\n1,1\n*BOUNDARY"]
        lines += [f"{n + 1},{k + 1},{k + 1},{u:.10f}" for (n, k), u in np.ndenumerate(moves)][:-1]
        lines += [output, "*END STEP"]
    (folder / "brick.inp").write_text("\n".join(lines) + "\n")
    subprocess.run(["ccx", "brick"], cwd=folder, check=True, capture_output=True)
    return folder / "brick.frd", cycle


@pytest.mark.parametrize("stretch_turns", [True, False])
def test_a_brick_that_calculix_turns(stretch_turns, tmp_path):
    file, cycle = solve_brick(tmp_path, stretch_turns, "*NODE FILE\nU\n*EL FILE\nS,E")
    record, check, _ = assess(file)
    assert record["utilisation"] == pytest.approx(utilisation_of(cycle), rel=5e-3)
    assert check["status"] != "failed"
    if not stretch_turns:  # CalculiX writes its strain in the material's axes, but not its stress
        material = STRAIN_LIFE | {"poisson": 0.0}
        record, _, _ = assess(file, "swt", material)
        expected = fepost.evaluate("swt", [voigt(np.array(cycle))], material)
        assert record["utilisation"] == pytest.approx(expected.utilisation[0], rel=0.01)


def test_a_nonlinear_solve_without_displacements_fails_the_check(tmp_path):
    file, _ = solve_brick(tmp_path, False, "*EL FILE\nS")
    record, check, _ = assess(file)
    assert (record["verdict"], check["status"]) == ("unproven", "failed")
    assert "lacks the displacements" in check["message"]
