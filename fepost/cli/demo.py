import shutil
from pathlib import Path

import fepost
from fepost.cli.options import Json, NoReport, Out, Threads
from fepost.cli.terminal import say
from fepost.cli.verdicts import run_and_show
from fepost.core.atomic import replacing

_FILES = ("shaft.toml", "shaft.frd", "shaft.inp")


def _samples() -> Path:
    """Inside the package when it came from a wheel, and beside it in a checkout."""
    package = Path(fepost.__file__).parent
    return (
        package / "samples" if (package / "samples").is_dir() else package.parent / "sample_meshes"
    )


def demo(
    out: Out = None, json: Json = False, no_report: NoReport = False, threads: Threads = None
) -> None:
    """Assess a shouldered shaft under bending and torsion. Results go to fepost-demo."""
    folder = out or Path("fepost-demo")
    run_and_show(_samples() / _FILES[0], folder, json, no_report, threads=threads)
    for name in _FILES:
        if not (folder / "sample" / name).exists():  # the user may have changed it
            with replacing(folder / "sample" / name) as draft:
                shutil.copyfile(_samples() / name, draft)
    if not json:
        say(f"To try changes, edit {folder / 'sample' / _FILES[0]} and pass it to: fepost run")
