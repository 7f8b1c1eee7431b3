"""A checksum of source files that is the same on every operating system."""

import hashlib
from collections.abc import Iterable
from pathlib import Path


def text_digest(files: Iterable[Path]) -> str:
    """Return one SHA-256 of the contents of the files. Line endings do not affect it."""
    digest = hashlib.sha256()
    for file in files:
        digest.update(file.read_bytes().replace(b"\r\n", b"\n") + b"\0")
    return digest.hexdigest()
