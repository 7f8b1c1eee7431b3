"""Recognise the temperature by the names that solvers give it."""

import re

_NAME = re.compile(r"t|nt|nt11|ndtemp|temp|temperature|.*_temp", re.IGNORECASE)


def is_temperature_name(name: str) -> bool:
    """Return whether a result of one component with this name is the temperature."""
    return bool(_NAME.fullmatch(name))
