"""Damage a file in many ways, and find the versions that a reader still accepts."""

import numpy as np
from reading import load_all, replace_file

from fepost_readers.errors import InputError


def truncations(data, count=40):
    """Return the file cut short at evenly spaced sizes."""
    return [data[:size] for size in np.linspace(0, len(data.rstrip()) - 2, count, dtype=int)]


def corruptions(data, count=150, alphabet=None):
    """Yield copies of the file with one to three bytes replaced, by default with any byte."""
    random = np.random.default_rng(1)
    for _ in range(count):
        corrupted = bytearray(data)
        for offset in random.integers(len(data), size=random.integers(1, 4)):
            corrupted[offset] = random.choice(list(alphabet or range(256)))
        yield bytes(corrupted)


def accepted(path, versions, open_file):
    """Return the sources of the versions that are not refused.

    A refusal must be an InputError that names the file. Any other error fails the test.
    """
    sources = []
    for data in versions:
        replace_file(path, data)
        try:
            source = open_file(path)
            load_all(source)
        except InputError as error:
            assert str(path.parent) in str(error)
        else:
            sources.append(source)
    return sources
