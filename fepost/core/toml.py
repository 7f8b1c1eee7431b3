"""Read and write the TOML of job, fit and material files.

The reader forgives what editors and web pages do to such files: other encodings, Windows paths in
double quotes, and no-break spaces.
"""

import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import tomli_w

from fepost_readers.errors import InputError
from fepost_readers.text import is_encoding_guessed, read_text

_MAX_FILE_BYTES = 50_000_000
_MAX_LIST_LENGTH = 100_000  # a longer list is written as a remark on its length
_PATH_HINT = "Write a Windows path with / or in 'single quotes'."
_HINTS = {  # by the beginning of tomllib's message
    "Unescaped '\\'": _PATH_HINT,
    "Invalid hex value": _PATH_HINT,
    "Invalid value": 'Text needs straight "quotes", and a number needs a digit before its point.',
    "Expected newline": "Write a number with a decimal point, and without a comma or a unit.",
}
_TOKENS = re.compile(
    r"""
    \#.* | (?s: '{3}.*?'{3} | "{3}.*?"{3} ) | '.*?'  # comments and other strings are left alone
    | "(?P<text> (?: [^"\\\n] | \\. )* )"
    | (?P<no_break_space> \xa0 )
    """,
    re.VERBOSE,
)


def _repair(token: re.Match[str]) -> str:
    """Escape the backslashes of a Windows path, and replace a no-break space outside strings.

    A string with a backslash that is not a valid escape is taken for a Windows path. None of its
    backslashes is then an escape.
    """
    if token["text"] and "\\" in token["text"]:
        try:
            tomllib.loads(f"key = {token[0]}")
        except tomllib.TOMLDecodeError:
            return toml_string(token["text"])
    return " " if token["no_break_space"] else token[0]


def read_toml(path: Path) -> dict[str, Any]:
    """Return the keys of a TOML file. A syntax error becomes an InputError with a hint."""
    size = path.stat().st_size
    if size > _MAX_FILE_BYTES:
        raise InputError(
            f"{path}: the file has {size / 1e6:,.0f} MB, and the limit for TOML is"
            f" {_MAX_FILE_BYTES / 1e6:g} MB. Put a long history in a file of its own."
        )
    try:
        return tomllib.loads(_TOKENS.sub(_repair, read_text(path)))
    except tomllib.TOMLDecodeError as error:
        hint = next((text for start, text in _HINTS.items() if str(error).startswith(start)), "")
        raise InputError(f"{path}: not valid TOML: {error}. {hint}".rstrip()) from None
    except RecursionError:
        raise InputError(f"{path}: its tables or lists are nested too deeply.") from None


def _to_toml_types(value: Any) -> Any:
    """Convert a value to tables, lists, numbers and text. Keys whose value is None are dropped."""
    if hasattr(value, "model_dump"):
        value = value.model_dump()
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _to_toml_types(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple | range):
        if len(value) > _MAX_LIST_LENGTH:
            return f"{len(value):,} values, too many to list"
        return list(map(_to_toml_types, value))
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value if isinstance(value, int | float) else str(value)


def toml_text(keys: Mapping[str, Any]) -> str:
    """Return the keys as TOML. Arrays become lists, paths become text, and materials tables."""
    return tomli_w.dumps(_to_toml_types(keys))


def toml_string(text: str) -> str:
    """Return text in double quotes, with the escapes that TOML needs."""
    return toml_text({"key": text}).removeprefix("key = ").rstrip()


def original_toml_text(keys: Mapping[str, Any], path: Path | None) -> str:
    """Return the text of a job or fit file. Without a file, return its keys as TOML."""
    return read_text(path) if path else toml_text(keys)


def code_page_warnings(path: Path) -> list[str]:
    """Return a warning if the file's encoding was guessed, and a name or path may be misread.

    Characters in comments do no harm, so only the keys and values are searched.
    """
    text = toml_text(read_toml(path)) if is_encoding_guessed(path) else ""
    if text.isascii():
        return []
    word = re.findall(r'[^"\s]*[^\x00-\x7f][^"\s]*', text)[0]
    return [f"{path.name} is not UTF-8, so '{word}' may be misread. If so, save the file as UTF-8."]


@contextmanager
def code_page_context(path: Path | None) -> Iterator[None]:
    """Add the warning about a guessed encoding to an InputError, of which it may be the cause."""
    try:
        yield
    except InputError as error:
        if path and (warnings := code_page_warnings(path)):
            raise type(error)(f"{error} Note that {warnings[0]}") from None
        raise
