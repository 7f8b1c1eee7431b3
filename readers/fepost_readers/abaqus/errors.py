"""Errors of code that finds bad data, but does not know which file it came from."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from fepost_readers.errors import InputError


class UnlocatedError(InputError):
    """Bad input. The message gives only the cause, and a caller must add the file and the place."""


@contextmanager
def locate_errors(make_error: Callable[[str], InputError], prefix: str = "") -> Iterator[None]:
    """Replace an `UnlocatedError` by the error that `make_error` builds from its cause."""
    try:
        yield
    except UnlocatedError as error:
        raise make_error(f"{prefix}{error}") from None
