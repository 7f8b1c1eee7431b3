"""Read an array as a stress tensor, in whatever order it holds the components.

`columns` lists, for each of xx yy zz xy yz xz, the columns of the array that hold it. A shear
component has two in a tensor of nine, and a component that a plane model omits has none.
"""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from fepost_readers.components import TENSOR_COMPONENTS, parse_component, tensor_columns
from fepost_readers.errors import InputError
from fepost_readers.exchange.arrays import NamedArray
from fepost_readers.geometry import has_kind
from fepost_readers.source import Array, Mesh, Source

_FULL_MATRIX = [row + column for row in "xyz" for column in "xyz"]
_ASYMMETRY_TOLERANCE = 1e-3  # relative to the largest component


def is_plane(mesh: Mesh) -> bool:
    """Return whether the mesh has neither solids nor shells."""
    return not has_kind(mesh, "solid", "shell")


def names_its_axes(array: NamedArray) -> bool:
    """Return whether any column of an array is named as a component of a tensor."""
    return any(map(parse_component, array.components))


def as_stress_tensor(
    path: Path,
    array: NamedArray,
    user_order: tuple[str, ...] | None,
    default_order: tuple[str, ...],
    source: Source,
) -> NamedArray:
    """Return the array as xx yy zz xy yz xz, and add any warnings and doubts to the source.

    The names of the array's columns decide their order. If it has none, `user_order` (the option
    `components`) does, and lastly `default_order`, the format's order of six components.
    """
    if names_its_axes(array):
        names = array.components
        if user_order and user_order != tuple(map(parse_component, names)):
            source.warnings.append(
                f"{array.name} names its own components, so the option components is not used."
            )
    elif user_order is None:
        names = {6: list(default_order), 9: _FULL_MATRIX}.get(len(array.components), [])
    elif len(user_order) == len(array.components):
        names = list(user_order)
    else:
        raise InputError(
            f"{path}: the option components names {len(user_order)} components, but the array "
            f"{array.name} has {len(array.components)}."
        )
    columns = tensor_columns(names)
    _check_complete(path, array, columns, source.mesh)
    if not columns[TENSOR_COMPONENTS.index("zz")]:
        _assume_plane_stress(array, source, is_confirmed=len(user_order or ()) == 3)
    if _has_both_triangles(columns) and _is_unsymmetric(array, columns):
        source.doubts.append(
            f"The tensor {array.name} is not symmetric, so it is not a Cauchy stress. "
            "Its symmetric part is read."
        )
    return replace(
        array, components=list(TENSOR_COMPONENTS), read=partial(_load_symmetric, array, columns)
    )


def _check_complete(path: Path, array: NamedArray, columns: list[list[int]], mesh: Mesh) -> None:
    """Refuse an array that lacks a component which the model needs, or has one too often."""
    needed = ("xx", "yy", "xy") if is_plane(mesh) else TENSOR_COMPONENTS
    counts = dict(zip(TENSOR_COMPONENTS, map(len, columns), strict=True))
    # A normal component may occur once, and a shear component twice.
    is_repeated = any(count > len(set(axes)) for axes, count in counts.items())
    if is_repeated or not all(counts[axes] for axes in needed):
        names_or_count = ", ".join(filter(None, array.components)) or len(array.components)
        hint = ""
        if is_plane(mesh) and names_or_count in (3, 4):
            hint = " Name them with the option components."
        raise InputError(
            f"{path}: the array {array.name} is not a stress tensor. It needs the components "
            f"{' '.join(needed)}, or all nine, and has {names_or_count}.{hint}"
        )


def _assume_plane_stress(array: NamedArray, source: Source, is_confirmed: bool) -> None:
    """Mark the plane cells as plane stress. That is a doubt unless the user has confirmed it."""
    for block in source.mesh.blocks:
        if block.kind == "plane":
            block.kind = "plane-stress"
    message = f"{array.name} has no zz component, so the model is read as plane stress."
    if is_confirmed:
        source.warnings.append(message)
    else:
        source.doubts.append(f"{message} Confirm that with components 'xx yy xy', or export zz.")


def _has_both_triangles(columns: list[list[int]]) -> bool:
    return any(len(each) == 2 for each in columns)


def _triangle(values: Array, columns: list[list[int]], choice: int) -> Array:
    """Return the tensors (rows, 6) from the first (0) or the last (-1) column of each component.

    The components that a plane model omits are 0, except in rows that have no values at all.
    """
    tensors = values.take([each[choice] if each else 0 for each in columns], axis=1)
    if omitted := [index for index, each in enumerate(columns) if not each]:
        tensors[:, omitted] = np.where(np.isnan(values).all(axis=1, keepdims=True), np.nan, 0)
    return tensors


def _load_symmetric(array: NamedArray, columns: list[list[int]]) -> Array:
    values = array.load()
    if not _has_both_triangles(columns):
        return _triangle(values, columns, 0)
    with np.errstate(invalid="ignore", over="ignore"):  # The file may hold infinities.
        return (_triangle(values, columns, 0) + _triangle(values, columns, -1)) / 2


def _is_unsymmetric(array: NamedArray, columns: list[list[int]]) -> bool:
    values = array.load()
    upper = _triangle(values, columns, 0)
    lower = _triangle(values, columns, -1)
    with np.errstate(invalid="ignore", over="ignore"):
        return _largest_finite(upper - lower) > _ASYMMETRY_TOLERANCE * _largest_finite(upper)


def _largest_finite(values: Array) -> float:
    return float(np.abs(values).max(initial=0, where=np.isfinite(values)))
