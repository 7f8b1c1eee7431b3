"""Compare the records of a summary. `decide_verdict` has given each its verdict."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from fepost.core.diagnostics import VERDICTS


def safety_factor_of(record: Mapping[str, Any]) -> float:
    """Return the safety factor of a record, in which None stands for infinity."""
    return math.inf if record["safety_factor"] is None else float(record["safety_factor"])


def worst_verdict(records: Iterable[Mapping[str, Any]]) -> str:
    return max((str(record["verdict"]) for record in records), key=VERDICTS.index)


def least(records: Iterable[Mapping[str, Any]], key: str) -> float:
    """Return the lowest value of a key. None, or a missing key, counts as infinity."""
    values = (record.get(key) for record in records)
    return min((value for value in values if value is not None), default=math.inf)
