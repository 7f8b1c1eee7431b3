"""`fepost demo`: run the sample job that comes with fepost."""

import shutil
from pathlib import Path

import fepost
from fepost.cli.options import AsJson, NoReport, OutFolder, Threads
from fepost.cli.summary import run_and_show
from fepost.cli.terminal import say
from fepost.core.atomic import atomic_write

_JOB_FILE = "shaft.toml"
_SAMPLE_FILES = (_JOB_FILE, "shaft.frd", "shaft.inp")


def _sample_folder() -> Path:
    """Return the folder of the sample: in the package in a wheel, and beside it in a checkout."""
    package = Path(fepost.__file__).parent
    installed = package / "samples"
    return installed if installed.is_dir() else package.parent / "sample_meshes"


def demo(
    out: OutFolder = None,
    as_json: AsJson = False,
    no_report: NoReport = False,
    threads: Threads = None,
) -> None:
    """Run an example: a shaft under bending and torsion.

    The results go by default to the folder fepost-demo, together with a copy of the job and its
    result file for you to edit.
    """
    folder = out or Path("fepost-demo")
    run_and_show(_sample_folder() / _JOB_FILE, folder, as_json, no_report, threads=threads)
    copies = folder / "sample"
    for name in _SAMPLE_FILES:
        if not (copies / name).exists():  # the user may have edited an earlier copy
            with atomic_write(copies / name) as draft:
                shutil.copyfile(_sample_folder() / name, draft)
    if not as_json:
        say(f"To try changes, edit the job and run it: fepost run {copies / _JOB_FILE}")
