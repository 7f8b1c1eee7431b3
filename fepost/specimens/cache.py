"""Solutions that are kept: in memory, and in a run's folder if it has one."""

import hashlib
import threading
import zipfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np

from fepost.core.atomic import OutputError, replacing
from fepost.execution.fingerprint import code_digest
from fepost_readers.source import Array

Arrays = dict[str, Array]
_MOST_BYTES = 1 << 28
_KEPT: dict[str, Arrays] = {}  # the last used comes last
_LOCK = threading.Lock()


def digest(*parts: object) -> str:
    """Of arrays, and of values whose text says all. Other code gives another digest."""
    total = hashlib.sha256(code_digest().encode())
    for part in parts:
        total.update(
            repr((part.shape, part.tobytes()) if isinstance(part, np.ndarray) else part).encode()
        )
    return total.hexdigest()[:32]


def _load(file: Path) -> Arrays | None:
    with suppress(OSError, ValueError, EOFError, zipfile.BadZipFile), np.load(file) as stored:
        return dict(stored)
    return None


def _save(file: Path, arrays: Arrays) -> None:
    """Windows cannot replace a file while another worker, which solved the same, has it open."""
    try:
        with replacing(file) as draft, draft.open("wb") as stream:
            np.savez(stream, **arrays)  # type: ignore[arg-type]
    except OutputError:
        if _load(file) is None:
            raise


def forget() -> None:
    _KEPT.clear()


def cached(key: str, folder: Path | None, compute: Callable[[], Arrays]) -> Arrays:
    file = folder and folder / f"{key}.npz"
    stored = _load(file) if file and (key not in _KEPT) else None
    arrays = _KEPT.get(key) or stored or compute()
    if file and not (stored or (key in _KEPT and file.exists())):
        _save(file, arrays)
    with _LOCK:
        _KEPT.pop(key, None)
        _KEPT[key] = arrays
        while (
            len(_KEPT) > 1
            and sum(a.nbytes for each in _KEPT.values() for a in each.values()) > _MOST_BYTES
        ):
            del _KEPT[next(iter(_KEPT))]
    return arrays
