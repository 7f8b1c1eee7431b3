"""The error that bad input raises, and helpers that suggest how to correct a name."""

import difflib
import re
from collections.abc import Iterable

_MAX_NAMES_LISTED = 20


class InputError(ValueError):
    """The error for input that fepost cannot use: a file, a job, an option or an argument.

    It is a `ValueError`. The command line prints its message without a traceback. A reader or
    another plug-in should raise it for every fault that the user can correct.

    Parameters
    ----------
    message : str
        The file, the place in it and the cause, and what to do about it if that is not obvious.

    Examples
    --------
    >>> try:
    ...     fepost.read("shaft.frd").stress(frame=3)
    ... except fepost.InputError as error:
    ...     print(error)
    shaft.frd: frame 3 is out of range. The file has frames 1 to 2.
    """


def _normalise(name: str) -> str:
    """Return a name in lower case, with hyphens in place of spaces and underscores."""
    return re.sub(r"[\s_-]+", "-", name.strip()).casefold()


def suggestion(name: str, known: Iterable[str], *, or_list: bool = True) -> str:
    """Return a sentence that proposes the closest known name, or lists them if none is close."""
    spellings = {_normalise(each): each for each in known}
    close = difflib.get_close_matches(_normalise(name), spellings, n=1, cutoff=0.7)
    if not close and len(name) > 2:
        close = [each for each in spellings if _normalise(name) in each]
    if close:
        return f"Did you mean '{spellings[close[0]]}'?"
    if not or_list:
        return ""
    if not spellings:
        return "There is none to choose from."
    names = sorted(spellings.values())
    listed = ", ".join(names[:_MAX_NAMES_LISTED])
    if len(names) > _MAX_NAMES_LISTED:
        listed += f" and {len(names) - _MAX_NAMES_LISTED} more"
    return f"Choose from {listed}."


def match_name(name: str, known: Iterable[str], what: str) -> str:
    """Return the known name that matches `name`, ignoring letter case and the kind of separator.

    Raise an InputError if none or several match. `what` is the noun for its message, such as
    "criterion".
    """
    names = list(known)
    if name in names:
        return name
    matches = [each for each in names if _normalise(each) == _normalise(name)]
    if len(matches) > 1:
        raise InputError(f"the {what} '{name}' could be {' or '.join(matches)}: spell it exactly.")
    if not matches:
        raise InputError(f"unknown {what} '{name}'. {suggestion(name, names)}")
    return matches[0]
