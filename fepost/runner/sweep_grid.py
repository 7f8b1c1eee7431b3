"""The cases of ``[sweep]``: a job's keys, with every combination of the listed values."""

import copy
import itertools
import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from fepost_readers.errors import InputError, suggestion

MOST_CASES = 10_000
_TABLES = ("model", "specimen", "material", "load", "assess", "strength", "events")
_NAMED_BY = {"material": "name", "average": "method", "plasticity": "rule"}


def _flat(table: Mapping[str, Any], before: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads a dotted key without quotes as nested tables."""
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _flat(value, f"{before}{key}.")
        else:
            yield f"{before}{key}", value


def swept(table: Any) -> dict[str, list[Any]]:
    if not isinstance(table, Mapping) or not table:
        raise InputError('sweep: should list values, as in "specimen.root_radius" = [0.1, 0.2].')
    lists = {}
    for key, values in _flat(table):
        values = values.tolist() if isinstance(values, np.ndarray) else values
        if not isinstance(values, list | tuple | range) or len(values) == 0:
            raise InputError(f"sweep: {key} needs a list of values, not {values!r}.")
        if (top := _path(key)[0]) not in _TABLES:
            raise InputError(f"sweep: {key} is in no table of a job. {suggestion(top, _TABLES)}")
        lists[key] = values
    if (count := math.prod(map(len, lists.values()))) > MOST_CASES:
        raise InputError(f"sweep: it has {count:,} cases, and {MOST_CASES:,} is the limit.")
    return {
        key: [v.item() if isinstance(v, np.generic) else v for v in values]
        for key, values in lists.items()
    }


def _path(key: str) -> list[str]:
    return [part for part in re.split(r"[.\[\]]", key) if part] or [key]


def _with(keys: Any, path: list[str], value: Any, name: str = "") -> Any:
    """In a list, a number picks one entry from 1, and otherwise every entry is set."""
    if not path:
        return value
    head, *rest = path
    if isinstance(keys, Mapping) and head.isdecimal():
        keys = [keys]
    if isinstance(keys, list | tuple) and head.isdecimal():
        if not 1 <= int(head) <= len(keys):
            raise InputError(f"{name} has no entry {head}: it has {len(keys)}, counted from 1.")
        return [
            _with(each, rest, value) if n == int(head) else each for n, each in enumerate(keys, 1)
        ]
    if isinstance(keys, list | tuple):
        return [_with(each, path, value) for each in keys]
    if hasattr(keys, "model_dump"):
        keys = keys.model_dump(exclude_none=True)
    if isinstance(keys, str) and name in _NAMED_BY:
        keys = {_NAMED_BY[name]: keys}
    if not isinstance(keys, Mapping):
        raise InputError(f"{name} is no table, so it has no key {head}.")
    return {**keys, head: _with(keys.get(head, {}), rest, value, head)}


def cases(
    keys: Mapping[str, Any], lists: dict[str, list[Any]]
) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    """Each case's values, and its job. The last key runs fastest."""
    for combination in itertools.product(*lists.values()):
        values, job = (
            dict(zip(lists, combination, strict=True)),
            {k: v for k, v in keys.items() if k != "sweep"},
        )
        for key, value in values.items():
            try:
                job = _with(job, _path(key), copy.deepcopy(value))
            except InputError as error:
                raise InputError(f"sweep: {key}: {error}") from None
        yield values, job
