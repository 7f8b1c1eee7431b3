"""Digests that change with anything that could change a result: files, keys and code."""

import hashlib
import os
import secrets
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel

import fepost_kernels
import fepost_readers
from fepost.core import plugins
from fepost.core.paths import text_digest
from fepost_readers.errors import InputError


@cache
def code_digest() -> str:
    """Of fepost's own source, whichever way it was installed."""
    packages = (fepost_readers, fepost_kernels)
    roots = [Path(__file__).parents[1], *(Path(package.__path__[0]) for package in packages)]
    return text_digest(f for root in roots for f in sorted(root.rglob("*.py"), key=Path.as_posix))


@cache
def _libraries() -> list[str]:
    return [metadata.version(name) for name in ("numba", "numpy", "scipy")]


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
    whole = _words([code_digest(), _libraries(), plugins.code_state(), parts])
    return hashlib.sha256(b"\0".join(whole)).hexdigest()[:24]


def stamp(path: Path) -> tuple[int, int] | None:
    try:
        return path.stat().st_size, path.stat().st_mtime_ns
    except OSError:
        return None


def written_at(path: Path) -> list[int]:
    """In nanoseconds. A copy may keep the first of these times, but not the second."""
    with suppress(OSError):
        return [path.stat().st_mtime_ns, path.stat().st_ctime_ns]
    return []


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
