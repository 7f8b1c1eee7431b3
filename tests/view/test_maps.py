"""The picture of an assessment: what it shows, and that drawing never costs the numbers."""

import io
import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.image import imread

import fepost
from corpus import corpus
from fepost.view import draw_maps, maps
from fepost.view.colouring import Colouring
from fepost.view.figure_page import FigurePage
from fepost.view.marks import TRIAD
from fepost.view.page import CLOSE, WHOLE, cameras, page_png
from fepost.view.part import Part
from fepost.view.scale import GREY, Scale
from fepost.view.skin import Skin
from fepost.view.wording import figures
from fepost.view.zbuffer import paint
from meshes import LIMITS, PLANE_CELL_TYPES, SOLID_CELL_TYPES, box, job, save_model, uniaxial

CUBE = box("hexahedron", 12)


def peaked(folder, mesh, top, height=0.9, model=None, out=None, **assess):
    """Results whose utilisation is ``height`` at a place, and falls away from it."""
    level = height * np.exp(-((mesh.points - top) ** 2).sum(axis=1) / 0.3**2)
    file = save_model(folder / "model.h5", mesh, uniaxial(LIMITS["axial_limit"] * level))
    return fepost.run(job(file, "von-mises", model=model, **assess), out, report=False)


def hollowed(is_gone):
    block = CUBE.blocks[0]
    kept = ~is_gone(np.abs(CUBE.points[block.nodes].mean(axis=1) - 0.5))
    cells = {key: getattr(block, key)[kept] for key in ("nodes", "ids", "material")}
    return replace(CUBE, blocks=[replace(block, **cells)])


def drawn(results, name="a"):
    subject = Part(results._data).subject(name)
    return subject, imread(io.BytesIO(page_png(subject, results.summary, paint)))


def colour_at(image, subject, place, view=WHOLE, offset=0):
    x, y, _ = cameras(subject)[view == CLOSE].project(np.array(place, dtype=float)) + offset
    return image[::-1][view[1] + int(y), view[0] + int(x), :3]


def colour_of(subject, value):
    return Scale.around(subject.values).colours(np.array([value]))[0]


def is_red(colour):
    return colour[0] > 0.5 and colour[1] < 0.55 * colour[0]


@pytest.fixture
def run_folder(tmp_path):
    folder = tmp_path / "résultats d'été"
    return peaked(tmp_path, CUBE, [1, 0.5, 0.5], out=folder), folder


def stand_in(monkeypatch, code):
    """A child that runs ``code`` first."""
    real = "import runpy; runpy.run_module('fepost.view.child', run_name='__main__')"
    monkeypatch.setattr(maps, "_CHILD", ("-P", "-c", f"import os, sys, time\n{code}\n{real}"))
    monkeypatch.delenv("FEPOST_OPENGL", raising=False)


def test_the_child_draws_the_legends_colours_among_the_users_own_files(run_folder, monkeypatch):
    results, folder = run_folder
    for name in ("fepost.py", "numpy.py"):
        (folder / name).write_text("raise SystemExit(9)")
    (folder / "matplotlibrc").write_text("text.usetex: True")
    monkeypatch.chdir(folder)
    monkeypatch.syspath_prepend(folder)
    monkeypatch.setenv("MPLBACKEND", "module://a_notebooks_backend")
    steps = []
    assert draw_maps(results, folder, lambda *step: steps.append(step)) in ([], [maps.NO_OPENGL])
    assert (steps[0], steps[-1]) == ((0, 1), (1, 1))
    image, (subject, plain) = imread(folder / "a.png"), drawn(results)
    assert image.shape[:2] == (1000, 1600)
    for view, offset in [(WHOLE, 0), (CLOSE, 0), (CLOSE, 8)]:  # the last is beside the dot
        colour = colour_at(image, subject, [1, 0.5, 0.5], view, offset)
        assert colour == pytest.approx(colour_of(subject, 0.9), abs=0.06 if offset else 0.01)
    assert (np.abs(image - plain).max(axis=2) > 0.15).mean() < 0.01


def test_an_abort_in_opengl_gives_one_message_and_still_a_picture(tmp_path, monkeypatch):
    stand_in(monkeypatch, "if 'opengl' in sys.argv: os._exit(134)")
    file = save_model(tmp_path / "model.h5", CUBE, uniaxial(300 * CUBE.points[:, 0]))
    both = job(file, "von-mises")
    both["assess"].append({"name": "b/c", "criterion": "von-mises"})
    fepost.run(both, tmp_path)
    warnings = json.loads((tmp_path / "summary.json").read_text())["warnings"]
    assert sum("libosmesa6" in text for text in warnings) == 1
    assert sorted(path.name for path in tmp_path.glob("*.png")) == ["a.png", "b_c.png"]


@pytest.mark.parametrize(
    ("code", "reason"), [("sys.exit('no memory')", "no memory"), ("time.sleep(60)", "no end")]
)
def test_a_child_that_never_draws_leaves_the_numbers(run_folder, monkeypatch, code, reason):
    results, folder = run_folder
    stand_in(monkeypatch, code)
    monkeypatch.setattr(maps, "_SECONDS", 0.5 if "sleep" in code else 60)
    (message,) = draw_maps(results, folder, lambda done, total: None)
    assert message.startswith("a: the numbers are saved") and reason in message
    assert fepost.Results.read(folder).summary == results.summary
    assert not (folder / "a.png").exists()


def test_a_picture_that_cannot_be_written_is_a_warning(run_folder, monkeypatch):
    results, folder = run_folder
    monkeypatch.setenv("FEPOST_OPENGL", "0")
    (folder / "a.png").mkdir()
    (message,) = draw_maps(results, folder, lambda done, total: None)
    assert "a.png: cannot be written" in message
    assert not list(folder.glob(".*"))


def test_importing_the_view_loads_no_plotting_library():
    code = "import sys, fepost.view; sys.exit(bool({'matplotlib', 'pyvista'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-P", "-c", code]).returncode == 0


@pytest.mark.parametrize(
    ("mesh", "at", "assess", "note"),
    [
        (hollowed(lambda off: off[:, :2].max(axis=1) < 0.17), [2 / 3, 0.5, 0.75], {}, ""),
        (hollowed(lambda off: off.max(axis=1) < 0.17), [2 / 3, 0.5, 0.5], {}, "hidden"),
        (CUBE, [0.5, 0.5, 0.5], {"region": "all"}, "inside"),
    ],
    ids=["bore", "cavity", "inside"],
)
def test_a_spot_is_seen_where_the_view_along_its_normal_is_blocked(
    tmp_path, mesh, at, assess, note
):
    subject, image = drawn(peaked(tmp_path, mesh, at, 1.3, **assess))
    assert note in subject.stance.note and bool(note) == bool(subject.stance.note)
    assert is_red(colour_at(image, subject, at, WHOLE, offset=6))
    assert is_red(colour_at(image, subject, at, CLOSE, offset=9))


@pytest.mark.parametrize("height", [1.0004, 1e12])
def test_any_excess_over_the_limit_is_red(tmp_path, height):
    subject, image = drawn(peaked(tmp_path, CUBE, [1, 1, 1], height))
    assert is_red(colour_at(image, subject, [1, 1, 1]))


def test_an_infinite_utilisation_is_drawn_and_named(tmp_path):
    results = peaked(tmp_path, CUBE, [1, 0.5, 0.5])
    values, record = results.field("a.utilisation"), results.summary["assessments"]["a"]
    values[np.nanargmax(values)] = np.inf
    record |= dict.fromkeys(["utilisation", "max_utilisation"], sys.float_info.max)
    subject, image = drawn(results)
    assert is_red(colour_at(image, subject, [1, 0.5, 0.5], CLOSE, offset=9))
    assert figures(record)["Utilisation"] == "infinite"


def test_the_figures_never_flatter():
    record = {"utilisation": 1.0004, "safety_factor": 0.9996, "life": None, "damage": 0, "node": 7}
    texts = figures(record | {"position": [0, 0, 0]})
    assert list(texts.values())[:3] == ["1.001", "0.999", "infinite"]


def test_the_scale_holds_zero_the_limit_and_a_negative_minimum():
    assert Scale.around(np.array([0.0, np.nan])) == Scale(0, 1)
    assert Scale.around(np.array([-0.25, 1.42])) == Scale(-0.3, 1.5)
    at_limit, over, missing = Scale(0, 1).colours(np.array([1.0, 1.00001, np.nan]))
    assert not is_red(at_limit) and is_red(over) and (missing == GREY).all()


def test_chosen_points_are_dots_on_a_grey_part(tmp_path):
    places = [[1, 0.5, 0.5], [1, 0.75, 0.5], [0, 0.5, 0.5]]
    subject, image = drawn(peaked(tmp_path, CUBE, places[0], at=places))
    second = colour_of(subject, 0.9 * np.exp(-((0.25 / 0.3) ** 2)))
    assert colour_at(image, subject, places[1]) == pytest.approx(second, abs=0.01)
    assert colour_at(image, subject, [1, 0.2, 0.2]) == pytest.approx(GREY, abs=0.03)


@pytest.mark.parametrize("region", [None, "all"])
def test_a_2d_model_is_flat_and_filled_only_where_it_has_values(tmp_path, region):
    model, assess = {"analysis": "axisymmetric"}, {"region": region} if region else {}
    subject, image = drawn(peaked(tmp_path, box("quad8", 8), [1, 0.5, 0], model=model, **assess))
    assert subject.has_axis and (cameras(subject)[0].axes == np.eye(3)).all()
    inside = colour_of(subject, 0.0) if region else GREY
    assert colour_at(image, subject, [0.2, 0.2, 0]) == pytest.approx(inside, abs=0.03)
    on_edge = colour_at(image, subject, [1, 0.75, 0], offset=-2)
    assert on_edge == pytest.approx(colour_of(subject, 0.45), abs=0.06)


def test_the_part_leaves_the_corner_of_the_triad_free(tmp_path):
    mesh = box("quad", 1, lambda points: points * [1.4, 1, 1], "plane-stress")
    subject = Part(peaked(tmp_path, mesh, [0, 0, 0])._data).subject("a")
    image = paint(Colouring(subject).scene(cameras(subject)[0], subject.stance.skin.creases))
    assert (image[: TRIAD - 1, : TRIAD - 1] == 255).all() and (image < 255).any()


def test_an_expanded_sector_is_drawn_as_its_section():
    results = fepost.run(job(corpus("calculix/notch_cax8r_cyclic_3d_bin.frd"), "von-mises"))
    subject = Part(results._data).subject("a")
    assert subject.has_axis and not subject.stance.skin.points[:, 2].any()
    assert subject.values[subject.worst] == results.summary["assessments"]["a"]["utilisation"]


@pytest.mark.parametrize("name", SOLID_CELL_TYPES + PLANE_CELL_TYPES)
def test_every_cell_type_shows_an_unloaded_model(tmp_path, name):
    mesh = box(name, 1, kind="shell" if name in PLANE_CELL_TYPES else None)
    subject = Part(peaked(tmp_path, mesh, [0, 0, 0], height=0.0)._data).subject("a")
    colouring, camera = Colouring(subject), cameras(subject)[0]
    image = paint(colouring.scene(camera, subject.stance.skin.creases))
    assert not subject.stance.note and not colouring.has_grey
    assert 0.2 < (image < 255).any(axis=2).mean() < 0.9


def test_edges_are_those_of_the_elements_and_pass_through_the_midside_nodes():
    mesh = box("hexahedron20", 1, lambda points: points + 0.2 * points[:, [1, 2, 0]] ** 2)
    skin = Skin(mesh.points, mesh.blocks)
    middles = skin.points[skin.edges[:, skin.edges.shape[1] // 2]]
    midsides = mesh.points[mesh.blocks[0].nodes[0, 8:]]
    assert sorted(middles.round(9).tolist()) == sorted(midsides.round(9).tolist())


@pytest.mark.filterwarnings("error")
def test_names_stay_text_and_keep_to_their_room(tmp_path):
    name = r"$\frac{ Überlast$ 軸 вал " + "W" * 70
    drawn(peaked(tmp_path, box("tetra", 1), [0, 0, 0], name=name), name)
    assert 400 < FigurePage().write(0, 0, "W" * 100, 38, room=500) <= 500
