"""What is imported and compiled, and when."""

import math
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import fepost_kernels
from fepost.criteria.compiled import Formula
from fepost.criteria.quantities import ScalableQuantity
from fepost_kernels import disk_cache
from fepost_kernels.jit import kernel


def python(code, folder=None):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, cwd=folder)
    assert done.returncode == 0, done.stderr
    return done


def test_help_imports_nothing_heavy():
    code = """
import contextlib, sys
from fepost.cli import app, main
for command in [[], *([each.name] for each in app.registered_commands)]:
    sys.argv = ["fepost", *command, "--help"]
    with contextlib.suppress(SystemExit):
        main()
print(*{name.partition(".")[0] for name in sys.modules}, file=sys.stderr)
"""
    heavy = {"numba", "llvmlite", "vtk", "vtkmodules", "pyvista", "scipy", "matplotlib", "dask"}
    loaded = set(python(code).stderr.split())
    assert "typer" in loaded and not loaded & heavy


FIRST_RUN = """
import sys
from pathlib import Path
from fepost.cli.terminal import progress_bar
from fepost_kernels import disk_cache, mises
import fepost.runner.run_job, numpy
disk_cache.folders = lambda: [Path("read-only", "cache"), Path("own")]
with progress_bar():
    print(mises.mises_peaks(numpy.eye(6)[None, :1], numpy.zeros((1, 6)), numpy.zeros(0)))
"""


def test_a_read_only_install_compiles_once_and_only_what_it_uses(tmp_path):
    shutil.copytree(
        fepost_kernels.__path__[0],
        tmp_path / "fepost_kernels",
        ignore=shutil.ignore_patterns("__pycache__"),
    )
    (tmp_path / "read-only").write_text("")  # which stops even root
    first, second = (python(FIRST_RUN, tmp_path) for _ in range(2))
    assert "Compiling kernels" in first.stderr and second.stderr == ""
    assert first.stdout == second.stdout == "[1.]\n"
    assert ["mises._peaks" in path.name for path in (tmp_path / "own").iterdir()] == [True]


def twice(values):
    values[0] *= 2.0


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(disk_cache, "folders", lambda: [tmp_path / "cache"])
    return tmp_path / "cache"


def is_from_the_cache():
    compiled, values = kernel(twice), np.ones(1)
    compiled(values)
    assert values[0] == 2.0
    return bool(compiled._cache_hits)


def test_a_damaged_cache_is_replaced(folder):
    assert [is_from_the_cache(), is_from_the_cache()] == [False, True]
    (file,) = folder.iterdir()
    file.write_bytes(file.read_bytes()[:-9])
    assert [is_from_the_cache(), is_from_the_cache()] == [False, True]


def test_kernels_run_where_nothing_can_be_written(folder):
    folder.write_text("")
    assert [is_from_the_cache(), is_from_the_cache()] == [False, False]


def test_an_edit_to_a_helper_is_noticed(folder, monkeypatch):
    sources = disk_cache._sources
    root = Path(fepost_kernels.__path__[0])
    used = {path.relative_to(root).as_posix() for path in sources(root / "damage/search.py")}
    assert used >= {"damage/planes.py", "damage/rainflow.py", "jit.py"} and "fil.py" not in used
    is_from_the_cache()
    monkeypatch.setattr(disk_cache, "_sources", lambda file: sources(file) | {root: "an edit"})
    assert not is_from_the_cache() and len(list(folder.iterdir())) == 1


def test_each_formula_has_its_own_code(folder):
    """Also where only a number, a function of math or a global differs."""
    bodies = ["2 * ", "3 * ", "math.sqrt", "math.exp", "weight * ", "weight * ", "2 * "]
    for weight, body in enumerate(bodies):
        names = {"math": math, "weight": weight}
        formula = eval(f"lambda hydrostatic_max: {body}(hydrostatic_max)", names)
        found = Formula(formula, {}).values(
            {"hydrostatic_max": ScalableQuantity(np.ones(1))}, np.full(1, 4.0)
        )
        assert found[0] == pytest.approx(formula(4.0))
    assert len(list(folder.glob("*formula_*"))) == 4
