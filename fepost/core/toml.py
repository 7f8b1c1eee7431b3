"""Job, fit and material files, read as people save them, and written."""

import json
import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from fepost_readers.errors import InputError
from fepost_readers.text import is_guessed, read_text

_MOST_BYTES = 50_000_000
_MOST_LISTED = 100_000  # numbers of one list, in a record
_HINTS = {
    "Unescaped '\\'": "Write a Windows path with / or in 'single quotes'.",
    "Invalid hex value": "Write a Windows path with / or in 'single quotes'.",
    "Invalid value": 'Text needs straight "quotes", and a number a digit before its point.',
    "Expected newline": "A number has a decimal point, no comma and no unit.",
}
# Comments and the other kinds of string are matched too, so that they are passed over.
_STRINGS = re.compile(r"""#.*|(?s:'{3}.*?'{3}|"{3}.*?"{3})|'.*?'|"((?:[^"\\\n]|\\.)*)"|(\xa0)""")


def _as_meant(string: re.Match[str]) -> str:
    """A string with a backslash that is no escape is a Windows path, and has none that is.
    Between the strings, a no-break space comes from a web page.
    """
    if string[1] and "\\" in string[1]:
        try:
            tomllib.loads(f"key = {string[0]}")
        except tomllib.TOMLDecodeError:
            return quoted(string[1])
    return " " if string[2] else string[0]


def read_toml(path: Path) -> dict[str, Any]:
    if (size := path.stat().st_size) > _MOST_BYTES:
        raise InputError(
            f"{path}: it has {size / 1e6:,.0f} MB, and a TOML file may have {_MOST_BYTES / 1e6:g}."
            " A long history goes in a file of its own."
        )
    try:
        return tomllib.loads(_STRINGS.sub(_as_meant, read_text(path)))
    except tomllib.TOMLDecodeError as error:
        hint = next((text for start, text in _HINTS.items() if str(error).startswith(start)), "")
        raise InputError(f"{path}: not valid TOML: {error}. {hint}".rstrip()) from None
    except RecursionError:
        raise InputError(f"{path}: its tables or lists are nested too deeply.") from None


def quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def _plain(value: Any) -> Any:
    if hasattr(value, "model_dump"):
        value = value.model_dump()
    if isinstance(value, Mapping):
        return {str(key): _plain(each) for key, each in value.items() if each is not None}
    value = value.tolist() if hasattr(value, "tolist") else value
    if not isinstance(value, list | tuple | range):
        return os.fspath(value) if isinstance(value, os.PathLike) else value
    is_long = len(value) > _MOST_LISTED
    return f"{len(value):,} values, too many to list" if is_long else list(map(_plain, value))


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else quoted(key)


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{_key(k)} = {_value(each)}' for k, each in value.items())} }}"
    if isinstance(value, list) and any(isinstance(each, dict) for each in value):
        return "[\n" + "".join(f"    {_value(each)},\n" for each in value) + "]"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    return repr(value).lower() if isinstance(value, int | float) else quoted(str(value))


def _lines(table: dict[str, Any], name: str) -> Iterator[str]:
    def is_list_of_tables(value: Any) -> bool:
        is_list = not name and isinstance(value, list) and bool(value)
        return is_list and all(isinstance(each, dict) for each in value)

    inner = {k: v for k, v in table.items() if isinstance(v, dict) or is_list_of_tables(v)}
    yield from (f"{_key(k)} = {_value(v)}" for k, v in table.items() if k not in inner)
    for key, value in inner.items():
        whole = f"{name}.{_key(key)}" if name else _key(key)
        for each in value if isinstance(value, list) else [value]:
            yield from ("", f"[[{whole}]]" if isinstance(value, list) else f"[{whole}]")
            yield from _lines(each, whole)


def toml_text(keys: Mapping[str, Any]) -> str:
    """Arrays, paths and materials become lists, text and tables."""
    return "\n".join(_lines(_plain(keys), "")).lstrip() + "\n"


def as_typed(keys: Mapping[str, Any], path: Path | None) -> str:
    """The file's own text, or that of a file with these keys."""
    return read_text(path) if path else toml_text(keys)


def code_page_warnings(path: Path) -> list[str]:
    """Comments do no harm, but a name or a path may be misread."""
    if not is_guessed(path) or (text := toml_text(read_toml(path))).isascii():
        return []
    word = re.findall(r'[^"\s]*[^\x00-\x7f][^"\s]*', text)[0]
    return [f"{path.name} is not UTF-8, so '{word}' is a guess. If it is wrong, save it as UTF-8."]


@contextmanager
def minding_code_page(path: Path | None) -> Iterator[None]:
    """Add that warning to an error in the block, whose cause it may be."""
    try:
        yield
    except InputError as error:
        if path and (warnings := code_page_warnings(path)):
            raise type(error)(f"{error} Note that {warnings[0]}") from None
        raise
