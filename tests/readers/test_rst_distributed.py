"""The parts of a real distributed ANSYS solve, compared with its combined .rst file."""

import shutil

import numpy as np
import pytest
from reading import load_all
from rst_files import PARTS, corpus_rst, open_rst

import fepost
from corpus import corpus


@pytest.mark.parametrize("name", PARTS)
def test_any_part_opens_the_whole_model(name):
    merged = open_rst(corpus(name))
    combined = open_rst(corpus_rst("distributed/file"))
    assert len(merged.companions) == 3
    np.testing.assert_array_equal(merged.mesh.points, combined.mesh.points)
    np.testing.assert_array_equal(merged.mesh.blocks[0].nodes, combined.mesh.blocks[0].nodes)
    for values, expected in zip(load_all(merged), load_all(combined), strict=True):
        np.testing.assert_array_equal(values, expected)


def copy_parts(folder, job_name):
    return [
        shutil.copyfile(corpus(name), folder / f"{job_name}{rank}.rst")
        for rank, name in enumerate(PARTS)
    ]


@pytest.mark.parametrize(("opened", "missing"), [(0, 3), (0, 1), (2, 0), (3, 2)])
def test_a_missing_part_is_named(tmp_path, opened, missing):
    paths = copy_parts(tmp_path, "job")
    paths[missing].unlink()
    with pytest.raises(fepost.InputError, match=f"job{missing}.rst is missing"):
        open_rst(paths[opened])


def test_names_do_not_decide_what_is_a_part(tmp_path):
    paths = copy_parts(tmp_path, "run1")
    assert len(open_rst(paths[2]).mesh.points) == len(open_rst(paths[0]).mesh.points) == 1309
    with pytest.raises(fepost.InputError, match="389 of 1309 nodes"):
        open_rst(shutil.copyfile(paths[1], tmp_path / "model.rst"))
    shutil.copyfile(paths[2], paths[1])
    with pytest.raises(fepost.InputError, match="in none of the 4 parts"):
        open_rst(paths[0])
    shutil.copyfile(corpus_rst("pipe_corner"), paths[1])
    assert len(open_rst(paths[1]).mesh.points) == 150
    with pytest.raises(fepost.InputError, match=r"run11\.rst: it is not from the same"):
        open_rst(paths[0])
