"""Read text files in whatever encoding and with whatever line endings they were saved."""

import codecs
import locale
import os
from contextlib import suppress
from pathlib import Path

from fepost_readers.errors import InputError

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def detect_encoding(head: bytes) -> str | None:
    """Return the encoding that the first four bytes of a file show, or None.

    The signs are a byte-order mark, or the zero bytes that UTF-16 has in Latin letters.
    """
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    is_zero = [byte == 0 for byte in head[:4]]
    if is_zero == [False, True, False, True]:
        return "utf-16-le"
    if is_zero == [True, False, True, False]:
        return "utf-16-be"
    return None


def decode(data: bytes) -> str:
    """Decode bytes as UTF-8 if they allow it.

    Otherwise try the system's code page on Windows, and lastly Windows' Western code page.
    """
    encodings = ["utf-8", locale.getencoding()] if os.name == "nt" else ["utf-8"]
    for encoding in encodings:
        with suppress(UnicodeDecodeError):
            return data.decode(encoding)
    return data.decode("cp1252", errors="replace")


def is_encoding_guessed(path: Path) -> bool:
    """Return whether the encoding of a file must be guessed, because it is in some code page."""
    with suppress(OSError):
        data = path.read_bytes()
        return not detect_encoding(data) and decode(data).encode() != data
    return False


def read_text(path: Path) -> str:
    """Return the text of a whole file, with every line ending turned into a line feed."""
    try:
        data = path.read_bytes()
        encoding = detect_encoding(data)
        text = data.decode(encoding) if encoding else decode(data)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None
    except UnicodeDecodeError as error:
        raise InputError(f"{path}: byte {error.start} is not {error.encoding} text.") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")
