"""Which of several records of a summary is the worst."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from fepost.core.diagnostics import VERDICTS


def safety_factor_of(record: Mapping[str, Any]) -> float:
    return math.inf if record["safety_factor"] is None else float(record["safety_factor"])


def worst_verdict(records: Iterable[Mapping[str, Any]]) -> str:
    return max((str(record["verdict"]) for record in records), key=VERDICTS.index)


def least(records: Iterable[Mapping[str, Any]], key: str) -> float:
    """None is without end."""
    return min((r[key] for r in records if r.get(key) is not None), default=math.inf)
