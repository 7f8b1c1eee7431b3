"""Build frames from named arrays: find the stress and the displacement, and note the doubts."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from fepost_readers.components import TENSOR_COMPONENTS
from fepost_readers.errors import InputError, match_name
from fepost_readers.exchange.arrays import NamedArray, join_scalars
from fepost_readers.exchange.stress_tensor import as_stress_tensor, is_plane, names_its_axes
from fepost_readers.source import Array, Field, Frame, Mesh, ReadOptions, Source

_RESERVED_NAMES = {
    "stress",
    "stress_bottom",
    "stress_points",
    "displacement",
    "strain",
    "plastic_strain",
    "equivalent_plastic_strain",
    "temperature",
}
_STRESS_NAMES = ("s", "stress", "cauchy_stress")
_DISPLACEMENT_NAME = re.compile(r"u|displ?|displacement|.*depl", re.IGNORECASE)
_TEMPERATURE_NAME = re.compile(r"t|nt|nt11|ndtemp|temp|temperature|.*_temp", re.IGNORECASE)
_MAX_ARRAYS_LISTED = 30


@dataclass(frozen=True)
class Convention:
    """What must be assumed about the stress in one format.

    Attributes
    ----------
    request
        A sentence on how to get stress into such a file.
    stress_pattern
        A regular expression for the names of stress arrays.
    component_order
        The order of six components that have no names.
    is_order_reliable
        Whether the programs that write the format keep to that order.
    """

    request: str = (
        "The stress must be an array of 6 or 9 components at the nodes or cells, named S or stress "
        "or chosen with the option field. For the 3 or 4 of a plane model, give components."
    )
    stress_pattern: str = "|".join(_STRESS_NAMES)
    component_order: tuple[str, ...] = TENSOR_COMPONENTS
    is_order_reliable: bool = False


@dataclass(frozen=True)
class Step:
    """The arrays that a file has for one time."""

    time: float
    arrays: list[NamedArray]


def add_frames(
    path: Path, source: Source, steps: list[Step], options: ReadOptions, convention: Convention
) -> Source:
    """Add a frame for each step to a source, with its request, warnings and doubts. Return it."""
    stress_names = (*_STRESS_NAMES, (options.field or "").lower())
    steps = [Step(step.time, join_scalars(step.arrays, stress_names)) for step in steps]
    distinct = {(array.name, array.location): array for step in steps for array in step.arrays}
    # Arrays at nodes come first, so that they are preferred.
    all_arrays = sorted(distinct.values(), key=lambda array: array.location != "node")
    chosen = _choose_stress(path, all_arrays, options, convention, source)
    for number, step in enumerate(steps, start=1):
        stress = next((array for array in step.arrays if _is_same_array(array, chosen)), None)
        fields = {}
        if stress is not None:
            order = convention.component_order
            tensor = as_stress_tensor(path, stress, options.components, order, source)
            fields["stress"] = tensor.to_field()
        _add_other_fields(fields, [array for array in step.arrays if array is not stress])
        source.frames.append(Frame(step.time, 1, number, fields))
    if chosen is not None:
        _note_assumed_order(chosen, options, convention, source)
        source.doubts += _understated_stress_doubts(chosen, source.mesh)
    source.request = f"{convention.request} {_describe_arrays(all_arrays)}"
    source.warnings = list(dict.fromkeys(source.warnings))
    source.doubts = list(dict.fromkeys(source.doubts))
    return source


def _is_same_array(array: NamedArray, other: NamedArray | None) -> bool:
    return other is not None and (array.name, array.location) == (other.name, other.location)


def _choose_stress(
    path: Path,
    arrays: list[NamedArray],
    options: ReadOptions,
    convention: Convention,
    source: Source,
) -> NamedArray | None:
    """Return the array that the user named, or else the first that looks like stress."""
    if options.field is not None:
        try:
            name = match_name(options.field, dict.fromkeys(array.name for array in arrays), "array")
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        candidates = [array for array in arrays if array.name == name]
        return next((array for array in candidates if len(array.components) > 1), candidates[0])
    candidates = [
        array
        for array in arrays
        if re.fullmatch(convention.stress_pattern, array.name, re.IGNORECASE)
        and _may_be_tensor(array, options, source.mesh)
    ]
    names = [array.name for array in candidates]
    if len(set(names)) > 1:
        source.warnings.append(
            f"Of the arrays {' and '.join(names)}, the first is read as the stress. The option "
            "field chooses another."
        )
    return candidates[0] if candidates else None


def _may_be_tensor(array: NamedArray, options: ReadOptions, mesh: Mesh) -> bool:
    """Return whether an array has six columns or more, or at least three whose meaning is known."""
    if len(array.components) >= 6:
        return True
    is_order_known = options.components is not None or (names_its_axes(array) and is_plane(mesh))
    return len(array.components) >= 3 and is_order_known


def _add_other_fields(fields: dict[str, Field], arrays: list[NamedArray]) -> None:
    """Add the displacement if only one name fits it, the temperature, and the other arrays."""
    vectors = [
        each for each in arrays if _DISPLACEMENT_NAME.fullmatch(each.name) and _is_vector(each)
    ]
    displacement = None
    if len({each.name for each in vectors}) == 1:
        displacement = vectors[0]
        xyz = replace(displacement, read=partial(_load_xyz, displacement))
        fields["displacement"] = xyz.to_field()
    temperature = next(filter(_is_temperature, arrays), None)
    if temperature:
        fields["temperature"] = temperature.to_field()
    for array in arrays:
        if array is displacement or array is temperature:
            continue
        name = array.name
        # A file's strain may have engineering shear, so it must not pass for our field `strain`.
        if name in _RESERVED_NAMES or name in fields:
            name = f"{name} ({array.location})"
        fields[name] = array.to_field()


def _is_temperature(array: NamedArray) -> bool:
    return len(array.components) == 1 and bool(_TEMPERATURE_NAME.fullmatch(array.name))


def _is_vector(array: NamedArray) -> bool:
    """Return whether an array begins with x, y and perhaps z. Named rotations may follow."""
    axes = "".join(name[-1:] for name in array.components[:3]).lower()
    return axes in ("xy", "xyz") or (len(array.components) in (2, 3) and not set(axes) & set("xyz"))


def _load_xyz(vector: NamedArray) -> Array:
    """Return the first three columns, with 0 for a missing z."""
    values = vector.load()[:, :3]
    return np.pad(values, [(0, 0), (0, 3 - values.shape[1])])


def _note_assumed_order(
    stress: NamedArray, options: ReadOptions, convention: Convention, source: Source
) -> None:
    """Add a doubt or a warning if the order of six components had to be assumed."""
    if options.components or names_its_axes(stress) or len(stress.components) != 6:
        return
    message = (
        f"The components of {stress.name} are not named for their axes, and are read in the "
        f"format's order, {' '.join(convention.component_order)}. Confirm or correct it with "
        "components (--components)."
    )
    if not convention.is_order_reliable:
        source.doubts.append(message)
    elif any(stress.components):
        source.warnings.append(message)


def _understated_stress_doubts(stress: NamedArray, mesh: Mesh) -> Iterator[str]:
    if stress.location == "cell":
        yield (
            f"The stress {stress.name} has one value per cell, which understates the stress at "
            "the surface. Export it at the nodes."
        )
    if _has_shells(mesh):
        yield (
            "The 2D cells have one stress through their thickness. If they are shells, export "
            "and assess each face, in global axes, as the middle has no bending stress."
        )


def _has_shells(mesh: Mesh) -> bool:
    """Return whether there are 2D cells that are neither a plane model nor faces of solids."""
    if is_plane(mesh):
        return False
    is_on_solid = np.zeros(len(mesh.points), dtype=bool)
    for block in mesh.blocks:
        if block.kind == "solid":
            is_on_solid[block.nodes] = True
    blocks_in_2d = (block for block in mesh.blocks if block.kind not in ("solid", "line"))
    return not all(is_on_solid[block.nodes].all() for block in blocks_in_2d)


def _describe_arrays(arrays: list[NamedArray]) -> str:
    """Return a sentence that lists the arrays, with the names or the number of their components."""
    if not arrays:
        return "The file has no arrays."
    entries = [
        f"{array.name} ({' '.join(filter(None, array.components)) or len(array.components)})"
        for array in arrays[:_MAX_ARRAYS_LISTED]
    ]
    if len(arrays) > _MAX_ARRAYS_LISTED:
        entries.append("...")
    return f"The arrays and their components are {', '.join(entries)}."
