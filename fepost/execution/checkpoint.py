"""The finished work of an unfinished run, in its folder for results."""

import json
import shutil
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from fepost.core.atomic import replacing
from fepost_readers.source import Array

UNFINISHED = ".unfinished"


def discard(folder: Path) -> None:
    """All journals of a folder for results."""
    shutil.rmtree(folder / UNFINISHED, ignore_errors=True)


class Checkpoint:
    """Entries that hold for one fingerprint. A damaged one counts as missing."""

    def __init__(self, folder: Path, fingerprint: str) -> None:
        self._folder = folder / UNFINISHED / fingerprint

    def names(self) -> list[str]:
        return [path.stem for path in self._folder.glob("*.npz")]

    def save(self, name: str, about: Any, arrays: list[Array]) -> None:
        text = np.frombuffer(json.dumps([name, about]).encode(), np.uint8)
        with replacing(self._folder / f"{name}.npz") as draft, draft.open("wb") as file:
            np.savez(file, text, *arrays)

    def load(self, name: str) -> tuple[Any, list[Array]] | None:
        with suppress(Exception), zipfile.ZipFile(self._folder / f"{name}.npz") as archive:
            if archive.testzip() is None:
                text, *arrays = (
                    np.lib.format.read_array(archive.open(n)) for n in archive.filelist
                )
                own, about = json.loads(text.tobytes())
                return (about, arrays) if own == name else None
        return None

    def discard(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)
