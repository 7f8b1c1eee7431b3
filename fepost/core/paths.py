"""Find the files that users name."""

import os
import re
import unicodedata
from contextlib import suppress
from pathlib import Path

from fepost_readers.errors import InputError, suggestion


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def spelling_on_disk(path: Path) -> Path:
    """Return the path as the disk spells it, if it differs only in letter case or accents.

    Windows and macOS ignore letter case, and macOS also ignores how an accent is composed. A job
    that was written there should also run on Linux. An ambiguous name is left as it is.
    """
    if os.path.lexists(path) or path.parent == path:
        return path
    folder = spelling_on_disk(path.parent)
    with suppress(OSError, ValueError):
        matches = [each for each in folder.iterdir() if _folded(each.name) == _folded(path.name)]
        if len(matches) == 1:
            return matches[0]
    return folder / path.name


def existing_file(path: Path) -> Path:
    """Return `path` if it is a file. Otherwise raise an InputError that names a similar file."""
    is_folder = False
    hint = ""
    with suppress(OSError, ValueError):
        if path.is_file():
            return path
        is_folder = path.is_dir()
        hint = suggestion(path.name, (each.name for each in path.parent.iterdir()), or_list=False)
    if is_folder:
        raise InputError(f"{path}: this is a folder, not a file.")
    if os.name != "nt" and re.match(r"[A-Za-z]:[/\\]", str(path)):
        hint = "This path names a Windows drive. Give the path relative to the job's folder."
    raise InputError(f"{path}: no such file. {hint}".rstrip())
