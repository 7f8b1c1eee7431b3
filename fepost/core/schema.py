"""The base of every table that users write, and how its errors read."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from fepost_readers.errors import InputError, choose, suggestion

_MOST_ERRORS = 5


def _not_a_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"should be a number, not {str(value).lower()}.")
    return value


def _as_list(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.tolist()
    return [value] if isinstance(value, str | dict) else value


NotAFlag = BeforeValidator(_not_a_flag)
Number = Annotated[float, Field(allow_inf_nan=False), NotAFlag]
Positive = Annotated[Number, Field(gt=0)]
NotNegative = Annotated[Number, Field(ge=0)]
Count = Annotated[int, NotAFlag]
OneOrMany = BeforeValidator(_as_list)
"""Lets one name or table stand for a list of one."""


def spelled(names: tuple[str, ...], what: str) -> BeforeValidator:
    """Accept any spelling that `choose` does."""
    return BeforeValidator(
        lambda name: choose(name, names, what) if isinstance(name, str) else name
    )


class Table(BaseModel):
    """Refuses keys that it does not know, with the closest one that it does."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, values: Any) -> Any:
        if isinstance(values, dict) and cls.model_config["extra"] == "forbid":
            cls.refuse_unknown(values)
        return values

    @classmethod
    def refuse_unknown(cls, values: dict[Any, Any]) -> None:
        for key in values:
            if key not in cls.model_fields:
                raise ValueError(f"unknown key '{key}'. {suggestion(str(key), cls.model_fields)}")


def _describe(problem: Any) -> str:
    place = "".join(f"[{at + 1}]" if isinstance(at, int) else f".{at}" for at in problem["loc"])
    if problem["type"] == "value_error":
        cause = str(problem["ctx"]["error"])
    elif problem["type"] == "missing":
        cause = "is missing."
    elif problem["type"] in ("too_short", "too_long"):
        cause = f"has too {'few' if problem['type'] == 'too_short' else 'many'} entries."
    elif problem["type"] in ("model_type", "dict_type"):
        cause = f"should be a table of keys, not {problem['input']!r:.60}."
    else:
        wanted = problem["msg"].removeprefix("Input ").split(", unable to")[0]
        wanted = wanted.replace("valid tuple", "list").replace("Tuple", "the list")
        cause = f"{wanted}, not {problem['input']!r:.60}."
    return f"{place.lstrip('.')}: {cause}" if place else cause


@contextmanager
def plain_errors() -> Iterator[None]:
    """Turn pydantic's report into an InputError with one line for each fault."""
    try:
        yield
    except ValidationError as error:
        problems = error.errors()
        # A list whose entries are refused is also reported as too short.
        problems = [each for each in problems if each["type"] != "too_short"] or problems
        raise InputError("\n".join(map(_describe, problems[:_MOST_ERRORS]))) from None


@contextmanager
def error_context(place: object) -> Iterator[None]:
    """Put ``place`` in front of an InputError raised in the block."""
    try:
        yield
    except InputError as error:
        if not place or str(error).startswith((f"{place}:", f"{place},")):
            raise
        raise type(error)(f"{place}: {error}") from None
