"""The files in the output folder of a run: what they hold, and how they are replaced."""

import csv
import json
import math
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

import fepost
from large_jobs import folder_contents
from meshes import LIMITS, box, job, save_model, uniaxial

SN_CURVE = {"knee_cycles": 1e6, "slope": 5, "slope_after": math.inf}


@pytest.fixture
def bar(tmp_path):
    """A bar with two hot spots: a unit stress of 1 at one end, and of 0.5 at the other."""
    mesh = box("hexahedron", (2, 1, 1))
    stress = np.interp(mesh.points[:, 0], [0, 0.5, 1], [1, 0.1, 0.5])
    return save_model(tmp_path / "bar.h5", mesh, uniaxial(stress))


def read_csv(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(("criterion", "has_plane"), [("findley", True), ("crossland", False)])
@pytest.mark.parametrize("curve", [SN_CURVE, None])
def test_the_table_of_hot_spots_agrees_with_the_summary(bar, tmp_path, criterion, has_plane, curve):
    """The first hot spot is at 1.5 times the fatigue limit, and the second is below the limit."""
    keys = job(bar, criterion, [{"amplitude": 1.5 * LIMITS["axial_limit"]}])
    keys["material"]["sn"] = curve
    fepost.run(keys, tmp_path / "out", report=False)
    rows = read_csv(tmp_path / "out/hotspots.csv")
    summary = json.loads((tmp_path / "out/summary.json").read_bytes())
    spots = summary["assessments"]["a"]["hotspots"]

    assert [(row["assessment"], row["rank"]) for row in rows] == [("a", "1"), ("a", "2")]
    for row, spot in zip(rows, spots, strict=True):
        for key in ("node", "utilisation", "safety_factor", "equivalent"):
            assert float(row[key]) == spot[key]
        assert [float(row[axis]) for axis in "xyz"] == spot["position"]
        normal = [row[f"normal_{axis}"] for axis in "xyz"]
        if has_plane:
            assert list(map(float, normal)) == spot["normal"]
        else:
            assert (normal, spot["normal"]) == (["", "", ""], None)

    in_table = [(row["life"], row["damage"]) for row in rows]
    in_summary = [(spot["life"], spot["damage"]) for spot in spots]
    if curve:
        life, damage = in_summary[0]
        assert life == pytest.approx(1e6 / 1.5**5, rel=1e-3)
        assert in_summary[1] == (None, 0)
        assert in_table == [(str(life), str(damage)), ("inf", "0.0")]
    else:
        assert in_summary == [(None, None)] * 2
        assert in_table == [("", "")] * 2


@pytest.mark.slow
def test_the_files_of_a_sweep_are_written_and_later_removed(bar, tmp_path):
    keys = job(bar, "normal-stress")
    sweep = {
        "load.amplitude": [100, 200],
        "assess.name": ["=a"],
        "material.axial_limit": [400, -1],
    }
    out = tmp_path / "out"
    results = fepost.run(keys | {"sweep": sweep}, out)
    rows = read_csv(out / "sweep.csv")
    assert rows[0]["assessment"] == "'=a"  # so that a spreadsheet sees no formula
    assert "axial_limit" in rows[1]["error"]
    assert (out / "sweep.png").stat().st_size > 10_000
    assert fepost.Results.read(out).table == results.table
    fepost.run(keys, out, report=False)
    assert not list(out.glob("sweep*"))


@pytest.mark.parametrize("has_hard_links", [True, False])
def test_a_locked_file_brings_the_others_back(has_hard_links, bar, tmp_path, monkeypatch):
    if not has_hard_links:
        monkeypatch.setattr(Path, "hardlink_to", mock.Mock(side_effect=OSError))
    out = tmp_path / "out"
    fepost.run(job(bar, loads=[{"amplitude": 7}]), out, report=False)
    before = folder_contents(out)
    replace = Path.replace

    def replace_unless_locked(self, target):
        if "hotspots.csv" in (self.name, target.name):
            raise PermissionError(13, "in use")
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", replace_unless_locked)
    with pytest.raises(fepost.InputError, match=r"hotspots\.csv: cannot be written"):
        fepost.run(job(bar), out, report=False)
    assert folder_contents(out) == before
