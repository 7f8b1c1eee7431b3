"""Find the export of an .odb, or have Abaqus write it."""

import os
import shlex
import shutil
import subprocess
import tempfile
from pathlib import Path

from fepost_readers.abaqus.odb import export_odb
from fepost_readers.abaqus.odb.archive import Archive
from fepost_readers.errors import InputError
from fepost_readers.snapshot import Snapshot
from fepost_readers.text import decode

SCRIPT = Path(export_odb.__file__)
_ODB_SIGNATURE = b"HKSRD0"
_QUOTED_LINES = 12  # the last ones of Abaqus's output


def fingerprint(odb: Path) -> str:
    """Return what identifies the content of a database. Its export records the same."""
    try:
        return export_odb.fingerprint(odb)
    except OSError as error:
        raise InputError(f"{odb}: cannot be read ({error.strerror}).") from None


def open_export(odb: Path, warnings: list[str]) -> Archive:
    """Open an up-to-date export of a database, and run Abaqus first if there is none.

    The export lies beside the database, or in the user's cache if that folder is read-only.
    """
    if Snapshot(odb, binary=True).read(0, len(_ODB_SIGNATURE)).tobytes() != _ODB_SIGNATURE:
        raise InputError(f"{odb}, byte 0: this is not the beginning of an Abaqus output database.")
    odb_fingerprint = fingerprint(odb)
    target = beside = odb.with_name(f"{odb.name}.npz")
    if archive := _open_if_current(beside, odb_fingerprint):
        return archive
    is_writable = _can_write(odb.parent)
    if not is_writable:
        target = _cache_folder() / f"{odb_fingerprint}.odb.npz"
        warnings.append(f"The folder of {odb.name} is read-only, so its export is {target}.")
    if archive := _open_if_current(target, odb_fingerprint):
        return archive
    command = _abaqus_command()
    instructions = _manual_instructions(odb, is_writable)
    if not command:
        stale = f"{beside.name} is not an export of it as it is now. " if beside.exists() else ""
        raise InputError(
            f"{odb}: only Abaqus can read this, and `abaqus` is not on the PATH. {stale}Set "
            f"FEPOST_ABAQUS to its command, or {instructions}"
        )
    output = _run_abaqus(command, odb, target)
    if archive := _open_if_current(target, odb_fingerprint):
        return archive
    raise InputError(
        f"{odb}: Abaqus did not export it. {output}\nTo try it by hand, {instructions}"
    )


def _open_if_current(path: Path, odb_fingerprint: str) -> Archive | None:
    """Open an export, or return None if it is missing, damaged or of another database."""
    try:
        archive = Archive(path)
    except InputError:
        return None
    return archive if archive.manifest.get("source") == odb_fingerprint else None


def _can_write(folder: Path) -> bool:
    """Try to create a file, which is the only reliable test on a network share."""
    probe = folder / f".fepost-{os.urandom(6).hex()}"
    try:
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError:
        return False
    return True


def _cache_folder() -> Path:
    cache = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    return Path(cache or Path.home() / ".cache") / "fepost"


def _abaqus_command() -> list[str]:
    """Return the full path of the program, and any arguments that FEPOST_ABAQUS puts after it.

    Return an empty list if that variable is not set, and Abaqus is not on the PATH.
    """
    setting = os.environ.get("FEPOST_ABAQUS", "").strip()
    if not setting:
        program = shutil.which("abaqus") or shutil.which("abaqus.bat")
        return [str(Path(program).absolute())] if program else []
    try:
        words = [setting] if shutil.which(setting) else shlex.split(setting, posix=os.name != "nt")
    except ValueError:
        words = [setting]
    name, *arguments = (word.strip('"') for word in words)
    program = shutil.which(name)
    if not program:
        raise InputError(f"FEPOST_ABAQUS is '{setting}', but there is no program '{name}'.")
    return [str(Path(program).absolute()), *arguments]


def _run_abaqus(command: list[str], odb: Path, target: Path) -> str:
    """Run the export script, and return Abaqus's output for a message. Its exit code means nothing.

    Abaqus's launcher is a shell script or a batch file, so no path goes on its command line.
    """
    our_python = ("PYTHONHOME", "PYTHONPATH")
    environment = {key: value for key, value in os.environ.items() if key not in our_python}
    environment.update(FEPOST_ODB=str(odb.absolute()), FEPOST_EXPORT=str(target.absolute()))
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            shutil.copyfile(SCRIPT, Path(folder, SCRIPT.name))
            process = subprocess.run(
                [*command, "python", SCRIPT.name],
                cwd=folder,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
            )
    except OSError as error:
        return f"It could not be run ({error})."
    lines = [line for line in decode(process.stdout).splitlines() if line.strip()]
    return "\n  ".join(["It said:", *lines[-_QUOTED_LINES:]]) if lines else "It said nothing."


def _manual_instructions(odb: Path, is_writable: bool) -> str:
    """Return the end of a sentence that tells the user how to export the database by hand."""
    command = ["abaqus", "python", str(SCRIPT), str(odb.absolute())]
    if not is_writable:
        command.append(f"{odb.name}.npz")
    line = subprocess.list2cmdline(command) if os.name == "nt" else shlex.join(command)
    return f"run this where Abaqus is installed, and then open {odb.name}.npz:\n  {line}"
