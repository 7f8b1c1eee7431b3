"""The paths that users type, and a digest of files."""

import hashlib
import os
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from fepost_readers.errors import InputError, suggestion


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def as_on_disk(path: Path) -> Path:
    """Windows and macOS ignore letter case, and macOS also how an accent is composed."""
    if os.path.lexists(path) or path.parent == path:
        return path
    folder = as_on_disk(path.parent)
    with suppress(OSError, ValueError):
        found = [each for each in folder.iterdir() if _folded(each.name) == _folded(path.name)]
        if len(found) == 1:
            return found[0]
    return folder / path.name


def existing_file(path: Path) -> Path:
    """``path``, or an InputError that names a similar file."""
    try:
        if path.is_file():
            return path
        if path.is_dir():
            raise InputError(f"{path}: this is a folder, not a file.")
        hint = suggestion(path.name, (each.name for each in path.parent.iterdir()))
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        hint = ""
    hint = hint if hint.startswith("Did") else ""
    if os.name != "nt" and re.match(r"[A-Za-z]:[/\\]", str(path)):
        hint = "That is a drive of Windows. Give the path from the job's folder."
    raise InputError(f"{path}: no such file. {hint}".rstrip())


def text_digest(files: Iterable[Path]) -> str:
    """Whatever their line endings."""
    total = hashlib.sha256()
    for file in files:
        total.update(file.read_bytes().replace(b"\r\n", b"\n") + b"\0")
    return total.hexdigest()
