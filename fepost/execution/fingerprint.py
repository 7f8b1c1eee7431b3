"""Digests that change with anything that could change a result: files, keys and code."""

import hashlib
import os
import secrets
import sys
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel

import fepost
import fepost_kernels
import fepost_readers
from fepost import plugins
from fepost_readers.errors import InputError


def _text_digest(files: Iterable[Path]) -> str:
    total = hashlib.sha256()
    for file in files:
        total.update(file.read_bytes().replace(b"\r\n", b"\n") + b"\0")
    return total.hexdigest()


@cache
def code_digest() -> str:
    """Of fepost's own source, whichever way it was installed."""
    roots = (Path(package.__path__[0]) for package in (fepost, fepost_readers, fepost_kernels))
    return _text_digest(f for root in roots for f in sorted(root.rglob("*.py"), key=Path.as_posix))


@cache
def _libraries() -> list[str]:
    return [metadata.version(name) for name in ("numba", "numpy", "scipy")]


def _plugin_digest() -> str:
    """Of all the source in the packages that add plug-ins and have been imported."""
    files: list[Path] = []
    for module in filter(None, map(sys.modules.get, plugins.foreign_packages())):
        found = [file for folder in getattr(module, "__path__", ()) for file in _code_in(folder)]
        files += found or [Path(each) for each in [getattr(module, "__file__", None)] if each]
    return _text_digest(files)


def _code_in(folder: str) -> list[Path]:
    return sorted(f for f in Path(folder).rglob("*") if f.is_file() and f.suffix != ".pyc")


def _words(value: Any) -> Iterator[bytes]:
    """Something of unknown content equals nothing."""
    yield type(value).__name__.encode()
    if isinstance(value, BaseModel):
        yield from _words([sorted(value.model_fields_set), dict(value)])
    elif isinstance(value, Mapping):
        yield from _words(list(value.items()))
    elif isinstance(value, np.ndarray | np.generic) and value.dtype != object:
        yield repr((value.dtype.str, value.shape)).encode()
        yield hashlib.sha256(value.tobytes()).digest()
    elif isinstance(value, list | tuple):
        if all(type(each) is float for each in value):
            yield from _words(np.array(value))
        else:
            yield from (word for each in value for word in _words(each))
        yield b"end"
    elif isinstance(value, str | int | float | os.PathLike | None):
        yield repr(value).encode()
    else:
        yield secrets.token_bytes()


def fingerprint(*parts: Any) -> str:
    whole = _words([code_digest(), _libraries(), _plugin_digest(), parts])
    return hashlib.sha256(b"\0".join(whole)).hexdigest()[:24]


def stamp(path: Path) -> tuple[int, int] | None:
    try:
        return path.stat().st_size, path.stat().st_mtime_ns
    except OSError:
        return None


class Checksums:
    """SHA-256 of files. One of these serves one run, in which it reads a file once."""

    def __init__(self) -> None:
        self._known: dict[Path, tuple[Any, str]] = {}

    def of(self, path: Path) -> str:
        if (now := stamp(path)) is None or self._known.get(path, [None])[0] != now:
            try:
                with path.open("rb") as file:
                    self._known[path] = now, hashlib.file_digest(file, "sha256").hexdigest()
            except OSError as error:
                raise InputError(f"{path}: cannot be read ({error.strerror}).") from None
        return self._known[path][1]

    def of_all(self, paths: Iterable[Path]) -> list[str]:
        return [self.of(path) for path in paths]

    def records(self, paths: Iterable[Path]) -> list[dict[str, Any]]:
        """For a summary. A file that has changed since has the checksum that it was read with."""
        found = {path: self._known.get(path) or (stamp(path), self.of(path)) for path in paths}
        return [
            {"file": str(path), "bytes": seen and seen[0], "sha256": checksum}
            for path, (seen, checksum) in found.items()
        ]
