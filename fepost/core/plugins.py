"""Plug-ins, found through entry points. The built-in ones come through the same door."""

import functools
import inspect
from collections.abc import Callable, Iterator
from contextlib import suppress
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Literal, get_args, get_origin, get_type_hints

from pydantic import TypeAdapter

from fepost.core.paths import text_digest
from fepost.core.schema import error_context, plain_errors
from fepost_readers.errors import InputError, choose, suggestion

AVERAGING, CRITERIA, READERS = "fepost.averaging", "fepost.criteria", "fepost.readers"
PLASTICITY, SPECIMENS = "fepost.plasticity", "fepost.specimens"
_OWN = {"fepost", "fepost_readers"}
_CODE = (".py", ".pyd", ".so", ".toml", ".json", ".csv")
_NOUNS = {
    AVERAGING: "averaging method",
    CRITERIA: "criterion",
    PLASTICITY: "notch rule",
    READERS: "reader",
    SPECIMENS: "shape",
}


@functools.cache
def _entries(group: str) -> dict[str, list[metadata.EntryPoint]]:
    found: dict[str, list[metadata.EntryPoint]] = {}
    for entry in metadata.entry_points(group=group):
        found.setdefault(entry.name, []).append(entry)
    return dict(sorted(found.items()))


def names(group: str) -> list[str]:
    return list(_entries(group))


def _foreign_files() -> Iterator[Path]:
    entries = (entry for group in _NOUNS for each in _entries(group).values() for entry in each)
    for package in sorted({entry.module.partition(".")[0] for entry in entries} - _OWN):
        with suppress(ImportError, ValueError):
            if spec := find_spec(package):
                folders = spec.submodule_search_locations or ()
                found = [path for folder in folders for path in Path(folder).rglob("*")]
                yield from sorted(found or [Path(spec.origin or "")], key=Path.as_posix)


def _foreign_digest() -> str:
    return text_digest(f for f in _foreign_files() if f.suffix in _CODE and f.is_file())


_first_digest = functools.cache(_foreign_digest)


def code_state() -> tuple[str, str]:
    """Digests of the other packages that add plug-ins: as this process first found them, which is
    the code that it runs unless they were reloaded, and as they are now.
    """
    return _first_digest(), _foreign_digest()


def spelling(group: str, name: str) -> str:
    return choose(name, names(group), _NOUNS[group])


def named_table(group: str, key: str, keys: Any) -> Any:
    """A table whose ``key`` names a plug-in, which checks the others. A bare name stands for it."""
    keys = {key: keys} if isinstance(keys, str) else keys
    if not isinstance(keys, dict):
        return keys
    if not isinstance(keys.get(key), str):
        raise InputError(f"needs a {key}: {', '.join(names(group))}.")
    return keys | {key: spelling(group, keys[key])}


def load(group: str, name: str) -> Any:
    name = spelling(group, name)
    entry, *others = _entries(group)[name]
    if rivals := {other.value for other in others} - {entry.value}:
        both = f"{entry.value} and {rivals.pop()}"
        raise InputError(f"two plug-ins are named '{name}' ({both}). Uninstall or rename one.")
    _first_digest()
    try:
        return entry.load()
    except Exception as error:
        raise InputError(f"the plug-in '{name}' ({entry.value}) fails to load: {error}") from error


def options_of(plugin: Callable[..., Any]) -> dict[str, inspect.Parameter]:
    """A plug-in's parameters after the first."""
    return dict(list(inspect.signature(plugin).parameters.items())[1:])


def checked_options(
    plugin: Callable[..., Any], given: dict[str, Any], other_keys: tuple[str, ...] = ()
) -> dict[str, Any]:
    """``given``, checked against the signature. ``other_keys`` may be what a slip was meant as."""
    parameters, hints = options_of(plugin), get_type_hints(plugin, include_extras=True)
    checked = {}
    for key, value in given.items():
        if key not in parameters:
            raise InputError(f"unknown key '{key}'. {suggestion(key, [*parameters, *other_keys])}")
        hint = hints.get(key, Any)
        if get_origin(hint) is Literal and isinstance(value, str):
            value = choose(value, map(str, get_args(hint)), key)
        with error_context(key), plain_errors():
            checked[key] = TypeAdapter(hint).validate_python(value)
    for key, parameter in parameters.items():
        if parameter.default is parameter.empty and key not in given:
            raise InputError(f"the key '{key}' is missing.")
    return checked
