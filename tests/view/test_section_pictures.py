"""The pictures of an averaged assessment: the section, the depth map, and their headings."""

import io
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.image import imread

import fepost
from fepost.results.writer import output_paths, picture_path
from fepost.view.figure_page import FigurePage
from fepost.view.page import CLOSE, page_png
from fepost.view.part import Part
from fepost.view.profile import draw_profile
from fepost.view.scale import GREY, UNAFFECTED, DepthScale
from fepost.view.section import SECTION, section_png
from fepost.view.slices import FINE, Slice
from fepost.view.wording import averaging_text, figures, remarks
from fepost.view.zbuffer import paint
from meshes import LIMITS, PLANE_CELL_TYPES, SOLID_CELL_TYPES, box, job, save_model, uniaxial

LINE = {"method": "line", "length": 0.05}


def graded(folder, mesh, average, at, model=None, out=None, **assess):
    """Results whose utilisation falls from 1.2 at y = 0, by 1 a millimetre."""
    stress = uniaxial(LIMITS["axial_limit"] * (1.2 - mesh.points[:, 1]))
    file = save_model(folder / "model.h5", mesh, stress)
    assess |= {"average": average, "at": [at]}
    return fepost.run(job(file, "von-mises", model=model, **assess), out)


def sliced(results):
    return Slice(Part(results._data), "a", results.summary, SECTION[2:])


def colour_at(view, place):
    x, y, _ = view.camera.project(np.array(place, dtype=float))
    return view.image[int(y), int(x)] / 255


def colour_of(view, value):
    return view.scale.colours(np.array([value]))[0]


def volume_area(view):
    return view.control_volume().sum() / (FINE * view.camera.zoom) ** 2


@pytest.mark.parametrize("name", SOLID_CELL_TYPES + PLANE_CELL_TYPES)
def test_a_section_along_element_faces_shows_the_field_and_the_volume(tmp_path, name):
    z, method = (0.5, "sphere") if name in SOLID_CELL_TYPES else (0.0, "circle")
    mesh = box(name, 2, kind=None if z else "plane-strain")
    view = sliced(graded(tmp_path, mesh, {"method": method, "radius": 0.15}, [0.5, 0, z]))
    assert not view.has_grey and not view.has_mirror
    for x, y in [(0.3, 0.1), (0.8, 0.4)]:
        assert colour_at(view, [x, y, z]) == pytest.approx(colour_of(view, 1.2 - y), abs=0.02)
    assert (colour_at(view, [0.5, -0.1, z]) == 1).all()
    assert volume_area(view) == pytest.approx(np.pi * 0.15**2 / 2, rel=0.01)


def test_edges_are_the_cells_borders_and_follow_their_curve(tmp_path):
    mesh = box("hexahedron20", 1, lambda p: p - np.outer((p[:, 0] - 0.5) ** 2, [0, 0.8, 0]))
    view = sliced(graded(tmp_path, mesh, LINE, [0.5, 0, 0.4]))
    ends = (view.cuts[0].edges.reshape(-1, 2) - view.at_depth(0)) / view.camera.zoom
    x, y = ends[(np.abs(ends[:, 0]) < 0.49) & (ends[:, 1] > -0.7)].T
    assert len(x) > 10 and y == pytest.approx(0.8 * x**2, abs=2e-3)


@pytest.mark.parametrize(
    ("z", "symmetry"), [(0.5, ["x=0"]), (0, ["x=0", "z=0"]), (1, ["x=0", "z=1"])]
)
def test_the_mirror_image_is_paler_and_completes_the_volume(tmp_path, z, symmetry):
    sphere, model = {"method": "sphere", "radius": 0.15}, {"symmetry": symmetry}
    view = sliced(graded(tmp_path, box("hexahedron", 4), sphere, [0, 0, z], model))
    own, image = colour_at(view, [0.2, 0.4, z]), colour_at(view, [-0.2, 0.4, z])
    assert own == pytest.approx(colour_of(view, 0.8), abs=0.02)
    assert image == pytest.approx(0.45 + 0.55 * own, abs=0.02)
    assert volume_area(view) == pytest.approx(np.pi * 0.15**2 / 2, rel=0.01)


def test_a_crescent_is_centred_above_the_surface(tmp_path):
    circle = {"method": "circle", "radius": 0.1, "root_radius": 0.2}
    view = sliced(graded(tmp_path, box("quad", 4, kind="plane-strain"), circle, [0.5, 0, 0]))
    assert volume_area(view) == pytest.approx(0.2**2 * (np.pi / 3 - np.sqrt(3) / 4), rel=0.01)


def test_the_volume_does_not_jump_a_gap(tmp_path):
    mesh = box("quad", 10, kind="plane-strain")
    block = mesh.blocks[0]
    kept = np.abs(mesh.points[block.nodes, 1].mean(axis=1) - 0.15) > 0.01
    cells = {key: getattr(block, key)[kept] for key in ("nodes", "ids", "material")}
    mesh = replace(mesh, blocks=[replace(block, **cells)])
    view = sliced(graded(tmp_path, mesh, {"method": "circle", "radius": 0.25}, [0.5, 0, 0]))
    strip = 0.1 * np.sqrt(0.25**2 - 0.1**2) + 0.25**2 * np.arcsin(0.4)
    assert volume_area(view) == pytest.approx(strip, rel=0.02)


@pytest.fixture
def lined(tmp_path):
    average = LINE | {"length_iii": 0.08}
    return graded(tmp_path, box("hexahedron", 4), average, [0.4, 0, 0.6], affected_depth=True)


def test_the_charts_hold_the_profile_the_result_and_both_lengths(lined):
    sheet = FigurePage()
    draw_profile(sheet, lined.summary["assessments"]["a"])
    lines = {line.get_label(): line.get_xydata() for a in sheet.figure.axes for line in a.lines}
    depth, local = lines["without averaging"].T
    assert local == pytest.approx(1.2 - depth, abs=1e-4)
    assert lines["von Mises amplitude"][:, 1] == pytest.approx(398 * local)
    assert lines["mode I line, 0 to 0.1 mm"][0, 0] == 0.1
    assert lines["mode III line, 0 to 0.16 mm"][0, 0] == 0.16
    marks = {label.split()[0]: places for label, places in lines.items()}
    assert marks["averaged"][-1] == pytest.approx([0.1, 1.15], abs=1e-3)
    assert marks["affected"][0] == pytest.approx([0.2, 1], abs=1e-3)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("column", [None, [], [None, None], [1.0, None]])
def test_gaps_in_the_data_leave_the_section(lined, column):
    record = lined.summary["assessments"]["a"]
    columns = dict.fromkeys(record["section"]["profile"], column)
    depths = {"depth": [0, 0.1][: len(column or [])]}
    record["section"]["profile"] = None if column is None else columns | depths
    lined.field("a.unaveraged")[:] = np.nan
    image = imread(io.BytesIO(section_png(Part(lined._data), "a", lined.summary)))[::-1]
    assert image[SECTION[1] + 150, SECTION[0] + 200, :3] == pytest.approx(GREY, abs=0.01)


def test_a_chosen_point_is_ringed_where_it_lies_and_in_the_colour_of_its_depth(lined):
    subject = Part(lined._data).subject("a", "depth")
    assert subject.points[subject.worst] == pytest.approx([0.4, 0, 0.6])
    image = imread(io.BytesIO(page_png(subject, lined.summary, paint)))[::-1]
    middle = image[CLOSE[1] + CLOSE[3] // 2, CLOSE[0] + CLOSE[2] // 2, :3]
    assert middle == pytest.approx(DepthScale(0, 1, 0.2).colours(np.ones(1))[0], abs=0.01)


def test_the_least_depth_differs_from_none_and_from_no_result():
    depths = np.array([0, 1e-9, np.nan, 2.0])
    scale = DepthScale.around(depths)
    columns = scale.places(scale.bounded(depths)) * scale.palette().shape[1]
    none, least, missing, _ = scale.palette()[-1, columns.astype(int)] / 255
    assert none == pytest.approx(UNAFFECTED, abs=0.01) and missing == pytest.approx(GREY, abs=0.01)
    assert np.abs(least - none).max() > 0.5


def test_the_heading_names_the_averaging_and_hides_no_doubt(lined):
    record = lined.summary["assessments"]["a"]
    assert averaging_text(record) == "line, L = 0.05 mm, mode III L = 0.08 mm"
    sphere = {
        "average": {"method": "sphere", "energy_from": "displacements"},
        "section": {"radius": 0.5, "offset": 0.0},
    }
    assert averaging_text(sphere) == "sphere, radius 0.5 mm, energy from displacements"
    assert "Life, cycles" not in figures(record | {"damage": None})
    assert remarks(record | {"verdict": "safe"}, []) == []
    assert remarks(record | {"verdict": "safe"}, ["one"]) == ["1 warning: see report.html"]
    assert remarks(record | {"verdict": "unproven"}, []) == ["not shown to be safe"]


def test_a_run_draws_all_three_and_the_next_removes_only_those(tmp_path, monkeypatch):
    monkeypatch.setenv("FEPOST_OPENGL", "0")
    folder, depth = tmp_path / "out", {"method": "depth", "depth": 0.1}
    graded(tmp_path, box("hexahedron", 2), depth, [0.5, 0, 0.5], out=folder)
    drawn = sorted(folder.glob("*.png"))
    assert [path.name for path in drawn] == ["a.depth.png", "a.png", "a.section.png"]
    assert set(drawn) < set(output_paths(folder, ["a"], False))
    plain = job(tmp_path / "model.h5", "von-mises")
    fepost.run(plain, folder, report=False)
    assert not list(folder.glob("*.png"))
    (folder / "a.section.png").write_text("the user's")
    fepost.run(plain, folder, report=False)
    assert (folder / "a.section.png").read_text() == "the user's"


def test_no_two_assessments_share_a_picture(tmp_path):
    names = ["a", "a.section", "a.Depth", "a.section.map"]
    paths = [str(path).casefold() for path in output_paths(tmp_path, names, False)]
    assert len(set(paths)) == len(paths)
    assert picture_path(tmp_path, "R0.5").name == "R0.5.png"
