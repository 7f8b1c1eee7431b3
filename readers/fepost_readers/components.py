"""Recognise the components of a tensor from the names that files give them."""

import re
from collections.abc import Sequence

TENSOR_COMPONENTS = ("xx", "yy", "zz", "xy", "yz", "xz")
"""The order of the components in every tensor that a reader returns."""

_DIGITS_TO_AXES = str.maketrans("123", "xyz")


def parse_component(name: str) -> str | None:
    """Return the component that a name stands for, or None if it does not end in two axes.

    For example, `SZX`, `S13` and `sigma_xz` all give `xz`.
    """
    axes = re.search(r"([xyz]{2}|(?<!\d)[123]{2})\W*$", name.lower())
    return "".join(sorted(axes[1].translate(_DIGITS_TO_AXES))) if axes else None


def tensor_columns(names: Sequence[str]) -> list[list[int]]:
    """Return, for each of xx yy zz xy yz xz, the indices of the names that stand for it."""
    components = [parse_component(name) for name in names]
    return [
        [column for column, each in enumerate(components) if each == axes]
        for axes in TENSOR_COMPONENTS
    ]
