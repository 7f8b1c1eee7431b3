"""Read MED files, as Salome and code_aster write them.

The HDF5 group CHA holds the fields. A field's attribute MAI names its mesh, NCO counts its
components, NOM names them and UNI gives their units. Each field has a group for each step.
"""

import re
from collections import defaultdict
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fepost_readers.errors import InputError
from fepost_readers.exchange.arrays import NamedArray
from fepost_readers.exchange.containers import decode_name, open_hdf, read_dataset
from fepost_readers.exchange.frames import Convention, Step, add_frames
from fepost_readers.exchange.med_mesh import BlockOrigin, read_mesh
from fepost_readers.exchange.mesh_building import damaged, to_rows
from fepost_readers.geometry import mirrored_node_order
from fepost_readers.snapshot import Snapshot
from fepost_readers.source import Array, Location, Mesh, ReadOptions, Source

_CONVENTION = Convention(
    "Ask code_aster for stress with CALC_CHAMP(CONTRAINTE='SIGM_NOEU') and write it with "
    "IMPR_RESU, or choose a field at nodes or element nodes with the option field.",
    stress_pattern=r"s|stress|cauchy_stress|.*(sigm|sief)_(noeu|elno|elem)",
    component_order=("xx", "yy", "zz", "xy", "xz", "yz"),
)
# By the beginning of the name of a step's entry, such as NOE or MAI.HE8.
_LOCATIONS: dict[str, Location] = {"NOE": "node", "NOE.": "element-node", "MAI.": "cell"}
_UNIT_SYSTEMS = {("mm", "mpa"): "mm-MPa", ("m", "pa"): "m-Pa", ("in", "psi"): "in-psi"}
_NAME_LENGTH = 16  # characters for the name of a component or a unit
_MAX_COMPONENTS = 10_000


@dataclass(frozen=True)
class _MedModel:
    """What is needed to put a field's values on the mesh."""

    file: Snapshot
    mesh: Mesh
    origins: list[BlockOrigin]


def open_med(path: Path, options: ReadOptions) -> Source:
    """Return one mesh of a MED file, with a frame for each step of its fields."""
    file = Snapshot(path, binary=True)
    warnings: list[str] = []
    with open_hdf(file) as root:
        _check_version(path, root)
        meshes = root["ENS_MAA"]
        all_fields = {str(name): root["CHA"][name] for name in root.get("CHA", ())}
        mesh_name = _choose_mesh(path, meshes, all_fields, options.field)
        mesh, origins = read_mesh(file, root, mesh_name, warnings)
        fields = {name: each for name, each in all_fields.items() if _mesh_of(each) == mesh_name}
        if len(meshes) > 1:
            warnings.append(f"Of the meshes {', '.join(meshes)}, only {mesh_name} is read.")
        steps = _read_steps(_MedModel(file, mesh, origins), fields, warnings)
        length_unit = _first_unit(meshes[mesh_name])
        field_units = {name: _first_unit(field) for name, field in fields.items()}
    _mark_plates(mesh, steps)
    source = add_frames(
        path, Source("MED", mesh, [], warnings=warnings), steps, options, _CONVENTION
    )
    stresses = [frame.fields["stress"] for frame in source.frames if "stress" in frame.fields]
    stress_unit = field_units.get(stresses[0].solver_name) if stresses else None
    if stress_unit and length_unit not in ("", "INCONNUE"):
        units = length_unit.lower(), stress_unit.lower()
        source.units = _UNIT_SYSTEMS.get(units, f"{length_unit} and {stress_unit}")
    return source


def _mark_plates(mesh: Mesh, steps: list[Step]) -> None:
    """Mark flat cells with six components as shells: code_aster's plane models have four."""
    if any("SIXZ" in array.components for step in steps for array in step.arrays):
        for block in mesh.blocks:
            if block.kind == "plane":
                block.kind = "shell"


def _check_version(path: Path, root: Any) -> None:
    if "INFOS_GENERALES" not in root or not root.get("ENS_MAA"):
        raise InputError(f"{path}: the file is HDF5, but holds no MED mesh.")
    if root["INFOS_GENERALES"].attrs["MAJ"] < 3:
        raise InputError(f"{path}: the file is older than MED 3. Convert it with medimport.")


def _mesh_of(field: Any) -> str:
    return decode_name(field.attrs["MAI"])


def _choose_mesh(path: Path, meshes: Any, fields: dict[str, Any], stress_name: str | None) -> str:
    """Return the name of the only mesh, or else of the one that has the stress."""
    names = [str(name) for name in meshes]
    if len(names) == 1:
        return names[0]
    pattern = re.escape(stress_name) if stress_name else _CONVENTION.stress_pattern
    with_stress = {
        _mesh_of(field)
        for name, field in fields.items()
        if re.fullmatch(pattern, name, re.IGNORECASE)
    }
    if len(with_stress) != 1:
        raise InputError(
            f"{path}: the file has the meshes {', '.join(names)}. Choose one by naming its stress "
            f"with the option field. The fields are: {', '.join(fields) or 'none'}."
        )
    return with_stress.pop()


def _split_names(attribute: Any, count: int) -> list[str]:
    """Return the first names of an attribute that holds several of a fixed length."""
    text = decode_name(attribute)
    starts = range(0, count * _NAME_LENGTH, _NAME_LENGTH)
    return [text[start : start + _NAME_LENGTH].strip() for start in starts]


def _first_unit(entry: Any) -> str:
    return _split_names(entry.attrs.get("UNI", ""), 1)[0]


def _component_names(file: Snapshot, field: Any) -> list[str]:
    """Return the names of a field's components.

    A shell's section forces, such as NXX and MXX, may share a field with the stress SIXX. Their
    names are cut to one letter, so that they are not taken for stress.
    """
    count = int(field.attrs["NCO"])
    if not 0 < count <= _MAX_COMPONENTS:
        raise damaged(file.path, f"{field.name} cannot have {count} components.")
    names = _split_names(field.attrs["NOM"], count)
    if "SIXX" in names or "NXX" in names:
        return [name if name.startswith("SI") else name[:1] for name in names]
    return names


def _location(step: Any, key: str) -> Location | None:
    """Return the location of one entry of a step, or None for values at Gauss points or layers."""
    entry = step[key]
    location = _LOCATIONS.get(key[:4])
    if location == "cell" and any(entry[profile].attrs["NGA"] != 1 for profile in entry):
        return None
    return location


def _read_steps(model: _MedModel, fields: dict[str, Any], warnings: list[str]) -> list[Step]:
    """Return the steps of all fields, sorted by their step number, order number and time."""
    arrays: dict[tuple[int, int, float], list[NamedArray]] = defaultdict(list)
    skipped = []
    for name, field in fields.items():
        components = _component_names(model.file, field)
        for step_name in field:
            step = field[step_name]
            instant = int(step.attrs["NDT"]), int(step.attrs["NOR"]), float(step.attrs["PDT"])
            for location in dict.fromkeys(_location(step, key) for key in step):
                if location is not None:
                    read = partial(_read_values, model, step.name, location, len(components))
                    arrays[instant].append(NamedArray(name, location, components, read))
                elif name not in skipped:
                    skipped.append(name)
    if skipped:
        warnings.append(f"Values at Gauss points or in layers are not read: {', '.join(skipped)}.")
    return [Step(instant[2], arrays[instant]) for instant in sorted(arrays)]


def _read_values(model: _MedModel, step_path: str, location: Location, components: int) -> Array:
    """Return one step of a field as (rows, components), with NaN where it is not defined."""
    with open_hdf(model.file) as root:
        step = root[step_path]
        if location == "node":
            shape = len(model.mesh.points), 1, components
            return _read_profiles(model.file, step["NOE"], shape)[:, 0]
        prefix = "MAI." if location == "cell" else "NOE."
        pieces = []
        for block, origin in zip(model.mesh.blocks, model.origins, strict=True):
            key = prefix + origin.med_type
            entry = step[key] if key in step and _location(step, key) else {}
            cell_count, nodes_per_cell = origin.shape
            shape = cell_count, 1 if location == "cell" else nodes_per_cell, components
            values = _read_profiles(model.file, entry, shape)[
                origin.is_kept, : block.nodes.shape[1]
            ]
            if location == "element-node" and origin.is_mirrored.any():
                values[origin.is_mirrored] = values[origin.is_mirrored][
                    :, mirrored_node_order(block.type)
                ]
            pieces.append(values.reshape(-1, components))
        return np.concatenate(pieces)


def _read_profiles(file: Snapshot, entry: Any, shape: tuple[int, int, int]) -> Array:
    """Return an entry's values, with the shape (nodes or cells, values for each, components).

    The values are stored by profile, which is a list of the nodes or cells that have them.
    """
    row_count, values_per_row, components = shape
    table = np.full(shape, np.nan)
    for profile in entry:
        rows = np.arange(row_count)
        if profile != "MED_NO_PROFILE_INTERNAL":
            numbers = read_dataset(file, entry.file["PROFILS"][profile]["PFL"])
            rows = to_rows(file.path, numbers, 1, row_count)
        values = read_dataset(file, entry[profile]["CO"])
        if values.size != len(rows) * values_per_row * components:
            raise damaged(file.path, f"the values of {entry.name} do not fit the mesh.")
        table[rows] = values.reshape(components, len(rows), values_per_row).transpose(1, 2, 0)
    return table
