"""A half or a quarter of a part, with its mirror images, gives the result of the whole part."""

import shutil
import subprocess

import numpy as np
import pytest

import fepost
from corpus import require
from meshes import LIMITS, box, job, save_model, uniaxial

# The stress components that change their sign in a mirror normal to x, to y and to z
IS_SHEAR = np.array([[0, 0, 0, 1, 0, 1], [0, 0, 0, 1, 1, 0], [0, 0, 0, 0, 1, 1]])
MATERIAL = LIMITS | {
    "young": 200_000,
    "poisson": 0.3,
    "sed": {"alpha": 0.7, "strength": 1.0},
    "sn": {"knee_cycles": 1e6, "slope": 8},
}
CHABOCHE = {"chaboche": {"yield_stress": 200, "kinematic": [{"c": 50_000, "gamma": 200}]}}
CRITERIA = ["findley", "crossland", "dang-van", "matake", "sines", "von-mises"]


def block(name, mirrored=(), kind=None):
    """Mesh the block from -2 to 2, or only the negative side of each axis in `mirrored`."""
    dimension = 2 if name.startswith("quad") else 3
    counts = [2 if axis in mirrored else 4 for axis in range(dimension)]
    mesh = box(name, counts, kind=kind)
    mesh.points[:, :dimension] = mesh.points[:, :dimension] * counts - 2
    if kind == "axisymmetric":
        mesh.points[:, 0] += 5
    return mesh


def random_field(random, parities):
    """Return a function from points to a stress that has a parity, 1 or -1, about each axis."""
    sizes = random.uniform(30, 70, 6) * random.choice([-1, 1], 6)

    def field(points):
        stress = np.tile(sizes, (len(points), 1))
        for axis, parity in parities.items():
            is_odd = IS_SHEAR[axis] == (parity > 0)
            stress[:, is_odd] *= points[:, [axis]] / 2
        return stress

    return field


def random_loads(random, style):
    """Return loads on the frames 1 to 3."""
    if style == "frames":
        return [{"frames": [1, 2, 3], "unloaded": True, "scale": 2}]
    if style == "history":
        signals = random.normal(0.4, 1, (3, 12))
        return [{"frame": n, "history": each.tolist()} for n, each in enumerate(signals, 1)]
    loads = [
        {"frame": n, "amplitude": random.uniform(0.5, 2), "phase": random.choice([0.0, 60.0])}
        for n in (1, 2)
    ]
    if style == "sines":
        loads[0]["mean"] = random.normal()
    return [*loads, {"frame": 3, "static": True}] if style == "static" else loads


def whole_and_part(tmp_path, random, name, axes, loads, kind=None, material=MATERIAL, **assess):
    """Assess three random fields on the whole block and on a part of it. Return both records."""
    parities = random.choice([-1, 1], (3, len(axes)))
    parities[:2, 0] = -1, 1
    fields = [random_field(random, dict(zip(axes, each, strict=True))) for each in parities]
    records = []
    for mirrored in ((), axes):
        mesh = block(name, mirrored, kind)
        frames = [{"stress": field(mesh.points)} for field in fields]
        if kind == "shell":
            for frame in frames:
                frame["stress"][:, [2, 4, 5]] = 0.0
                frame["stress_bottom"] = -1.2 * frame["stress"]
        file = save_model(tmp_path / f"{len(mirrored)}.h5", mesh, *frames)
        model = {"symmetry": [f"{'xyz'[axis]}=0" for axis in mirrored]}
        keys = job(file, loads=loads, model=model, **assess) | {"material": material}
        records.append(fepost.run(keys).summary["assessments"]["a"])
    return records


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(48))
def test_a_part_has_the_verdict_and_safety_factor_of_the_whole(seed, tmp_path):
    random = np.random.default_rng(seed)
    name, kind, axes = [
        ("hexahedron", None, (1,)),
        ("hexahedron20", None, (0, 2)),
        ("tetra", None, (0, 1, 2)),
        ("quad8", "plane-strain", (0, 1)),
        ("quad", "axisymmetric", (1,)),
        ("quad", "shell", (0, 1)),
    ][seed % 6]
    style = ["sines", "static", "frames", "history"][seed // 6 % 4]
    criterion = "findley" if style == "history" else str(random.choice(CRITERIA))
    loads = random_loads(random, style)
    whole, part = whole_and_part(tmp_path, random, name, axes, loads, kind, criterion=criterion)
    assert part["safety_factor"] == pytest.approx(whole["safety_factor"], rel=1e-3)
    assert part["verdict"] == whole["verdict"]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "assess",
    [
        {"average": {"method": "line", "length": 0.3}},
        {"average": {"method": "circle", "radius": 1.2}, "criterion": "sed-m1"},
        {"plasticity": "neuber"},
    ],
)
def test_averages_and_notch_rules_see_the_images(assess, seed, tmp_path):
    random = np.random.default_rng(seed)
    material = MATERIAL | CHABOCHE
    loads = random_loads(random, "sines")
    whole, part = whole_and_part(
        tmp_path, random, "quad8", (0, 1), loads, "plane-strain", material, **assess
    )
    assert part["safety_factor"] == pytest.approx(whole["safety_factor"], rel=2e-3)


def pull_and_bending(tmp_path, **assess):
    """Assess the half of a beam in which the pull and the bending cancel."""
    mesh = block("hexahedron", (1,))
    y = mesh.points[:, 1]
    file = save_model(tmp_path / "m.h5", mesh, uniaxial(y**0), uniaxial(y / 2))
    loads = [{"frame": 1, "amplitude": 250}, {"frame": 2, "amplitude": 250}]
    return fepost.run(job(file, loads=loads, model={"symmetry": "y=0"}, **assess)).summary


@pytest.mark.parametrize("assess", [{}, {"at": [[0, -2, 0]]}])
def test_a_worst_point_in_an_image_is_named(assess, tmp_path):
    summary = pull_and_bending(tmp_path, **assess)
    record = summary["assessments"]["a"]
    assert record["safety_factor"] == pytest.approx(398 / 500, rel=1e-3)
    assert record["mirrored_in"] == ["y=0"]
    assert any("mirror image of node" in each and ", 2, " in each for each in summary["warnings"])


def test_an_inner_node_that_fails_only_in_the_image_is_found(tmp_path):
    mesh = box("hexahedron", 14, lambda points: 14 * points)
    at_flaw = np.all(np.isclose(mesh.points, 7), axis=1)
    y = mesh.points[:, 1]
    bending = uniaxial(y / 14 - 30 * at_flaw) + uniaxial(y**0, 3)
    file = save_model(tmp_path / "m.h5", mesh, uniaxial(np.where(at_flaw, 0.9, 1.0)), bending)
    loads = [{"frame": 1, "amplitude": 300}, {"frame": 2, "mean": 30}]
    for symmetry, is_found in (([], False), (["y=0"], True)):
        summary = fepost.run(job(file, loads=loads, model={"symmetry": symmetry})).summary
        assert any("(7, 7, 7), off the free" in each for each in summary["warnings"]) == is_found


def test_a_section_that_yields_only_in_the_image_is_found(tmp_path):
    mesh = block("hexahedron", (1,))
    y = mesh.points[:, 1]
    file = save_model(tmp_path / "m.h5", mesh, uniaxial(y**0), uniaxial(y / 2))
    loads = [{"frame": 1, "amplitude": 180}, {"frame": 2, "amplitude": 180}]
    keys = job(file, loads=loads, model={"symmetry": "y=0"}, plasticity="neuber")
    keys["material"] = MATERIAL | CHABOCHE
    assert any("not confined" in each for each in fepost.run(keys).summary["warnings"])


def test_a_frame_that_is_neither_fails_the_check_without_averaging(tmp_path):
    mesh = block("hexahedron", (1,))
    stress = np.tile([0, 100.0, 0, 60, 0, 0], (len(mesh.points), 1))
    keys = job(save_model(tmp_path / "m.h5", mesh, stress), model={"symmetry": "y=0"})
    record = fepost.run(keys).summary["assessments"]["a"]
    assert record["verdict"] == "unproven"
    assert {each["code"]: each["status"] for each in record["checks"]}["frames"] == "failed"


@pytest.mark.parametrize(("power", "verdict"), [(1, "unproven"), (2, "safe")])
def test_a_pull_and_bending_in_one_frame_are_neither(power, verdict, tmp_path):
    mesh = box("hexahedron", (2, 5, 2))
    file = save_model(tmp_path / "m.h5", mesh, uniaxial(250 - 250 * mesh.points[:, 1] ** power))
    summary = fepost.run(job(file, model={"symmetry": "y=0"})).summary
    assert summary["assessments"]["a"]["verdict"] == verdict


def test_a_frame_that_shows_no_parity_gets_the_worse_sign(tmp_path):
    mesh = block("hexahedron", (1,))
    file = save_model(tmp_path / "m.h5", mesh, uniaxial(-1.0 * (mesh.points[:, 1] < -1.5)))
    loads = [{"amplitude": 380, "ratio": 0}]
    summary = fepost.run(job(file, loads=loads, model={"symmetry": "y=0"})).summary
    tension = fepost.evaluate("findley", [uniaxial([0, 760])], LIMITS)
    assert summary["assessments"]["a"]["safety_factor"] == pytest.approx(tension.safety_factor[0])
    assert any("which its stress does not show" in each for each in summary["warnings"])


def solve_cantilever(folder, name, element, is_half, output):
    """Solve a beam under a pull and under a tip force. The half is that in compression."""
    require(shutil.which("ccx"), "CalculiX (ccx)")
    height = 2 if is_half else 4
    mesh = box(name, (12, height, 2), lambda points: points * [24, height, 2])
    x, y, _ = mesh.points.T
    nodes = mesh.blocks[0].nodes
    lines = ["*NODE", *(f"{n},{a},{b},{c}" for n, (a, b, c) in enumerate(mesh.points, 1))]
    lines += [f"*ELEMENT,TYPE={element},ELSET=E"]
    for number, cell in enumerate(nodes + 1, 1):
        entries = list(map(str, [number, *cell]))
        lines += [",\n".join(",".join(part) for part in (entries[:12], entries[12:]) if part)]
    sets = {"ROOT": x == 0, "TIP": x == 24, "MIDDLE": (y == 2) & (x > 0) & (x < 24)}
    for set_name, mask in sets.items():
        lines += [f"*NSET,NSET={set_name}", *map(str, np.flatnonzero(mask) + 1)]
    lines += ["*MATERIAL,NAME=M\n*ELASTIC\n200000,0.3\n*SOLID SECTION,ELSET=E,MATERIAL=M"]
    for tip, middle in (
        ("TIP,1,1,0.012\nTIP,2,3", "MIDDLE,2,2"),
        ("TIP,2,2,-0.1\nTIP,3,3", "MIDDLE,1,1\nMIDDLE,3,3"),
    ):
        lines += ["*STEP\n*STATIC\n*BOUNDARY,OP=NEW\nROOT,1,3", tip, *[middle] * is_half]
        lines += [output, "*END STEP"]
    folder.mkdir()
    (folder / "beam.inp").write_text("\n".join(lines) + "\n")
    subprocess.run(["ccx", "beam"], cwd=folder, check=True, capture_output=True)
    return folder / "beam.frd"


@pytest.mark.slow
@pytest.mark.parametrize("output", ["*NODE FILE\nU\n*EL FILE\nS", "*EL FILE\nS"])
@pytest.mark.parametrize(("name", "element"), [("hexahedron20", "C3D20"), ("hexahedron", "C3D8I")])
def test_a_solved_half_gives_the_whole(name, element, output, tmp_path):
    loads = [{"frame": 1, "amplitude": 1}, {"frame": 2, "amplitude": 1}]
    records = []
    for symmetry in ([], ["y=2"]):
        file = solve_cantilever(
            tmp_path / str(len(symmetry)), name, element, bool(symmetry), output
        )
        summary = fepost.run(job(file, loads=loads, model={"symmetry": symmetry})).summary
        assert not any("neither" in each or "not show" in each for each in summary["warnings"])
        records.append(summary["assessments"]["a"])
    whole, half = records
    assert half["safety_factor"] == pytest.approx(whole["safety_factor"], rel=0.01)
    assert half["mirrored_in"] == ["y=2"]
