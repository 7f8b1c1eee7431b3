"""The command line starts without importing the heavy libraries."""

import subprocess
import sys

import pytest

HEAVY_PACKAGES = {
    "numba",
    "llvmlite",
    "vtk",
    "vtkmodules",
    "pyvista",
    "scipy",
    "matplotlib",
    "dask",
}

SHOW_EVERY_HELP = """
import contextlib, sys
from fepost.cli import app, main
for command in [[], *([each.name] for each in app.registered_commands)]:
    sys.argv = ["fepost", *command, "--help"]
    with contextlib.suppress(SystemExit):
        main()
print(*{name.partition(".")[0] for name in sys.modules}, file=sys.stderr)
"""


@pytest.mark.slow
def test_help_imports_nothing_heavy():
    process = subprocess.run(
        [sys.executable, "-c", SHOW_EVERY_HELP], capture_output=True, text=True
    )
    assert process.returncode == 0, process.stderr
    imported = set(process.stderr.split())
    assert "typer" in imported
    assert not imported & HEAVY_PACKAGES
