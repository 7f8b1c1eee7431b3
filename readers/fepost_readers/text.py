"""Text files as people save them."""

import codecs
import locale
import os
from contextlib import suppress
from pathlib import Path

from fepost_readers.errors import InputError

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of UTF-16, give away."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if len(head) >= 4 and head[1:4:2] == b"\0\0" and 0 not in head[0:4:2]:
        return "utf-16-le"
    if len(head) >= 4 and head[0:4:2] == b"\0\0" and 0 not in head[1:4:2]:
        return "utf-16-be"
    return None


def decode(data: bytes) -> str:
    """UTF-8 where the bytes allow it, else this system's code page, or Windows' Western one."""
    for encoding in ("utf-8", *[locale.getencoding()] * (os.name == "nt")):
        with suppress(UnicodeDecodeError):
            return data.decode(encoding)
    return data.decode("cp1252", errors="replace")


def is_guessed(path: Path) -> bool:
    """Whether a file is in a code page, which it cannot name."""
    with suppress(OSError):
        data = path.read_bytes()
        return not marked_encoding(data[:4]) and decode(data).encode() != data
    return False


def read_text(path: Path) -> str:
    """The whole file, with every line ending turned into a line feed."""
    try:
        data = path.read_bytes()
        encoding = marked_encoding(data[:4])
        text = data.decode(encoding) if encoding else decode(data)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None
    except UnicodeDecodeError as error:
        raise InputError(f"{path}: byte {error.start} is not {error.encoding} text.") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")
