"""Compiled kernels on disk.

numba's own cache does not notice a change in a helper's file, stops the program where the disk is
full or nothing is writable, and can mix up its index when several processes compile at once. Here
each piece of code has its own file, whose name is a digest of all that went into it.
"""

import hashlib
import os
import pickle
import re
import secrets
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import compiler, serialize
from numba.core.runtime import rtsys
from numba.misc.appdirs import AppDirs

_ROOT = Path(__file__).parent
_NO_CODE = ("disk_cache", "threads")  # nothing of them is compiled
_IMPORT = re.compile(r"^from fepost_kernels([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:12]


@cache
def _sources(file: Path) -> dict[Path, str]:
    """The text of a file, and of the kernels' files that it imports, however indirectly."""
    found = {file: file.read_text(encoding="utf-8")}
    for module, names in _IMPORT.findall(found[file]):
        place = _ROOT.joinpath(*module.split("."))
        named = (place / name for name in re.findall(r"\w+", names)) if place.is_dir() else [place]
        for each in named:
            if each.with_suffix(".py").is_file() and each.name not in _NO_CODE:
                found |= _sources(each.with_suffix(".py"))
    return found


def folders() -> list[Path]:
    """All are read, and the first that can be is written."""
    if numba.config.CACHE_DIR:
        return [Path(numba.config.CACHE_DIR, "fepost")]
    own = AppDirs("fepost", appauthor=False).user_cache_dir
    return [_ROOT / "__pycache__", Path(own, digest(os.fspath(_ROOT)))]


class DiskCache:
    """Takes the place of a dispatcher's ``_cache``. A closure's name must tell its content."""

    cache_path = None

    def __init__(self, function: Callable[..., Any]) -> None:
        self._file, self._name = Path(function.__code__.co_filename), function.__qualname__

    def _names(self, signature: Any, codegen: Any) -> tuple[str, str]:
        """What all versions of this code begin with, and the file's name."""
        machine = digest(str(signature), codegen.magic_tuple(), numba.__version__, sys.version)
        start = f"{self._file.parent.name}.{self._file.stem}.{self._name}-{machine}"
        return start, f"{start}-{digest(*_sources(self._file).values())}.kernel"

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)  # all that loading needs: refreshing the context takes a second
        for folder in folders():
            with suppress(OSError):
                stored = (folder / self._names(signature, context.codegen())[1]).read_bytes()
                if hashlib.sha256(stored[32:]).digest() == stored[:32]:
                    return compiler.CompileResult._rebuild(context, *pickle.loads(stored[32:]))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.library.has_dynamic_globals:
            return
        code = serialize.dumps(result._reduce())
        for folder in folders():
            draft = folder / f"{secrets.token_hex(6)}.part"
            try:
                start, name = self._names(signature, result.codegen)
                folder.mkdir(parents=True, exist_ok=True)
                draft.write_bytes(hashlib.sha256(code).digest() + code)
                for old in folder.glob(f"{start}-*"):
                    old.unlink(missing_ok=True)
                draft.replace(folder / name)
                return
            except OSError:
                with suppress(OSError):
                    draft.unlink()
