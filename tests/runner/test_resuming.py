"""A run that is cut short loses no earlier result and no finished chunk, and none goes stale."""

import hashlib
import json
import os
import shutil
import subprocess
import sys
from importlib import metadata
from pathlib import Path
from unittest import mock

import h5py
import numpy as np
import pytest

import fepost
from fepost.core import plugins
from fepost.execution.fingerprint import fingerprint
from large_jobs import assert_same, count_points, job, plate

NODES = 729
CROSSLAND = '[[assess]]\ncriterion = "crossland"\n'


@pytest.fixture
def keys(tmp_path, monkeypatch):
    monkeypatch.setattr("fepost.assessment.assessment.MAX_POINTS_PER_CHUNK", 100)
    return job(plate(tmp_path, frames=2))


def run(keys, out, **options):
    return fepost.run(keys, out, report=False, **options)


def interrupt(keys, out, stage="Assessing", after=300):
    def progress(name, done, total):
        if name.startswith(stage) and done >= after:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(keys, out, progress=progress)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def test_an_interrupted_run_goes_on_in_chunks_of_another_size(keys, tmp_path, monkeypatch):
    expected, out = run(keys, tmp_path / "whole"), tmp_path / "out"
    run(keys | {"load": {"amplitude": 7}}, out)
    before = contents(out)
    interrupt(keys, out)
    assert contents(out) == before
    monkeypatch.setattr("fepost.assessment.assessment.MAX_POINTS_PER_CHUNK", 250)
    sizes, stages = count_points(monkeypatch), []
    assert_same(run(keys, out, progress=lambda stage, *_: stages.append(stage)), expected)
    assert sizes == [250, NODES - 550]
    assert "Resuming a: 300 of 729 points are done" in stages
    assert not (out / ".unfinished").exists()


@pytest.mark.parametrize("kind", ["depths", "plastic", "energy"])
def test_all_that_a_chunk_holds_is_kept(kind, keys, tmp_path):
    keys = job(keys["model"]["file"], kind)
    interrupt(keys, tmp_path / "out", after=200)
    assert_same(run(keys, tmp_path / "out"), run(keys, tmp_path / "whole"))


def change_the_stress(keys):
    """Neither the size nor the time of the file shows it."""
    path = Path(keys["model"]["file"])
    before = path.stat()
    with h5py.File(path, "r+") as file:
        file["frames/1/stress"][:5] = 9.0
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert path.stat().st_size == before.st_size


CHANGES = {
    "stress": change_the_stress,
    "load": lambda keys: keys["load"][1].update(phase=90.001),
    "material": lambda keys: keys["material"].update(torsion_limit=250),
    "units": lambda keys: keys["model"].update(units="in-psi"),
    "criterion": lambda keys: keys["assess"].update(criterion="crossland"),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_change_is_never_served_from_the_chunks(change, keys, tmp_path, monkeypatch):
    interrupt(keys, tmp_path / "out")
    CHANGES[change](keys)
    sizes = count_points(monkeypatch)
    run(keys, tmp_path / "out")
    assert sum(sizes) == NODES


def test_a_changed_history_or_code_is_noticed(keys, tmp_path, monkeypatch):
    (tmp_path / "load.csv").write_text("100\n-100\n50\n")
    keys["load"] = {"history": tmp_path / "load.csv"}
    interrupt(keys, tmp_path / "out")
    (tmp_path / "load.csv").write_text("100\n-200\n50\n")
    sizes = count_points(monkeypatch)
    interrupt(keys, tmp_path / "out")
    monkeypatch.setattr("fepost.execution.fingerprint.code_digest", lambda: "another version")
    run(keys, tmp_path / "out")
    assert sum(sizes) == 300 + NODES


def test_damaged_chunks_are_computed_again(keys, tmp_path, monkeypatch):
    interrupt(keys, tmp_path / "out")
    cut, flipped, _ = sorted((tmp_path / "out").glob(".unfinished/*/*.npz"))
    cut.write_bytes(cut.read_bytes()[:-50])
    stored = bytearray(flipped.read_bytes())
    stored[len(stored) // 2] ^= 1
    flipped.write_bytes(stored)
    expected, sizes = run(keys, tmp_path / "whole"), count_points(monkeypatch)
    assert_same(run(keys, tmp_path / "out"), expected)
    assert sum(sizes) == NODES - 100


def test_a_sweep_goes_on_from_its_cases(keys, tmp_path, monkeypatch):
    keys["sweep"] = {"load.1.amplitude": [10, 200, 30, 40]}
    expected = run(keys, tmp_path / "whole")
    interrupt(keys, tmp_path / "out", "Sweeping", after=3)
    sizes = count_points(monkeypatch)
    assert_same(run(keys, tmp_path / "out"), expected)
    assert sum(sizes) == 2 * NODES  # the last case, and the maps of the worst
    interrupt(keys, tmp_path / "out", "Sweeping", after=3)
    change_the_stress(keys)
    assert_same(run(keys, tmp_path / "out"), run(keys, tmp_path / "whole"))


def test_files_that_are_saved_during_the_run(keys, tmp_path, monkeypatch):
    """The deck's checksum is then not that of the deck that was read. The job may even go."""
    for name in ("shaft.frd", "shaft.inp", "shaft.toml"):
        shutil.copy(Path(__file__).parents[2] / "sample_meshes" / name, tmp_path)
    job_file, deck, stages = tmp_path / "shaft.toml", tmp_path / "shaft.inp", []
    job_file.write_text(job_file.read_text().partition("[[assess]]")[0] + CROSSLAND)

    def meddle(stage, done, total):
        if (stage, done) == ("Reading the model", 1):
            deck.write_text(deck.read_text() + "** edited\n")
        if stage.startswith("Assessing") and done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(job_file, tmp_path / "out", progress=meddle)
    checksum = hashlib.sha256(job_file.read_bytes()).hexdigest()

    def remove(stage, done, total):
        stages.append(stage)
        if stage.startswith("Assessing"):
            job_file.unlink(missing_ok=True)

    assert (
        run(job_file, tmp_path / "out", progress=remove).summary["inputs"][0]["sha256"] == checksum
    )
    assert not any(stage.startswith("Resuming") for stage in stages)


def test_an_edited_plug_in_is_noticed_before_it_is_imported(tmp_path, monkeypatch):
    entry = metadata.EntryPoint("mine", "my_criterion:mine", plugins.CRITERIA)
    monkeypatch.setattr(plugins, "_entries", lambda group: {"mine": [entry]})
    (tmp_path / "my_criterion.py").write_text("LIMIT = 300")
    monkeypatch.syspath_prepend(tmp_path)
    plugins._first_digest.cache_clear()
    before = fingerprint("a job")
    assert fingerprint("a job") == before
    (tmp_path / "my_criterion.py").write_text("LIMIT = 200")
    assert fingerprint("a job") != before
    plugins._first_digest.cache_clear()


@pytest.mark.parametrize("has_links", [True, False])
def test_a_locked_file_brings_the_others_back(has_links, keys, tmp_path, monkeypatch):
    if not has_links:
        monkeypatch.setattr(Path, "hardlink_to", mock.Mock(side_effect=OSError))
    run(keys | {"load": {"amplitude": 7}}, tmp_path / "out")
    before, replace = contents(tmp_path / "out"), Path.replace

    def locked(self, target):
        if "hotspots.csv" in (self.name, target.name):
            raise PermissionError(13, "in use")
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(fepost.InputError, match=r"hotspots\.csv: cannot be written"):
        run(keys, tmp_path / "out")
    assert contents(tmp_path / "out") == before


# A limit on the size of files stands in for a full disk.
VICTIM = """
import json, os, resource, sys
import fepost, fepost.assessment.assessment, fepost.core.memory, fepost.results.writer
keys, out = json.loads(sys.argv[1]), sys.argv[2]
fepost.assessment.assessment.MAX_POINTS_PER_CHUNK = 100
fepost.run(keys)
fepost.core.memory.Budget.claim = lambda self, size: limit > 40_000
for limit in (2_000, 40_000, 41_000, 60_000, 100_000):
    resource.setrlimit(resource.RLIMIT_FSIZE, (limit, resource.RLIM_INFINITY))
    try:
        fepost.run(keys, out, report=False)
    except fepost.InputError as error:
        print(error, flush=True)
resource.setrlimit(resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
fepost.results.writer.write_vtu = lambda *_: os.kill(os.getpid(), 9)
fepost.run(keys, out)
"""


@pytest.mark.skipif(os.name == "nt", reason="limits the size of files")
def test_out_of_disk_and_then_killed(keys, tmp_path, monkeypatch):
    out = tmp_path / "out"
    expected = run(keys, out)
    shutil.rmtree(out)
    run(keys | {"load": {"amplitude": 7}}, out)
    before = contents(out)
    command = [sys.executable, "-c", VICTIM, json.dumps(keys), out]
    victim = subprocess.run(command, capture_output=True, text=True)
    errors = victim.stdout.splitlines()
    assert (victim.returncode, victim.stderr, len(errors)) == (-9, "", 5)
    assert "working copy of the frames" in errors[0] and "results.h5" in errors[-1]
    assert all("cannot be written" in each and "File too large" in each for each in errors)
    assert before.items() < contents(out).items()
    sizes = count_points(monkeypatch)
    assert_same(run(keys, out), expected)
    assert sizes == [] and contents(out).keys() == before.keys()
    assert np.isfinite(fepost.Results.read(out).field("a.utilisation")).all()
