"""Find the units of a Workbench export, and bring its stress and its mesh into one system."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from fepost_readers.ansys.listing.export_table import Column, Export
from fepost_readers.ansys.listing.rows import WRONG_MESH_ADVICE
from fepost_readers.errors import InputError
from fepost_readers.source import Mesh, Source

_MPA_PER_PSI = 4.4482216152605 / 25.4**2
_MPA_PER_UNIT = {
    "pa": 1e-6,
    "n/m2": 1e-6,
    "kpa": 1e-3,
    "mpa": 1.0,
    "n/mm2": 1.0,
    "gpa": 1e3,
    "psi": _MPA_PER_PSI,
    "ksi": 1e3 * _MPA_PER_PSI,
    "psf": _MPA_PER_PSI / 144,
    "dyne/cm2": 1e-7,
}
_MM_PER_UNIT = {"mm": 1.0, "m": 1e3, "in": 25.4, "cm": 10.0, "ft": 304.8, "um": 1e-3}
_SYSTEMS = {1e-6: "m-Pa", 1.0: "mm-MPa", _MPA_PER_PSI: "in-psi"}  # by their stress unit in MPa
_PLAIN_SPELLING = str.maketrans("²µμ", "2uu", "^ ")
_POSITION_TOLERANCE = 2e-4  # relative to the largest coordinate; Mechanical exports five digits


def _plain_unit(column: Column) -> str:
    return column.unit.lower().translate(_PLAIN_SPELLING)


def is_length(column: Column) -> bool:
    """Return whether a column has a unit of length."""
    return _plain_unit(column) in _MM_PER_UNIT


def _unit_size(column: Column, sizes: dict[str, float]) -> float:
    """Look up the unit of a column, and refuse an unknown one."""
    if _plain_unit(column) not in sizes:
        raise InputError(
            f"{column.path}: the unit '{column.unit}' of {column.name} is not known. Export it in "
            f"one of {', '.join(sizes)}."
        )
    return sizes[_plain_unit(column)]


def convert_units(
    columns: dict[str, Column], mesh_unit: float | None, source: Source
) -> dict[str, float]:
    """Choose the unit system, and return the factor that brings each stress column into it.

    The system is the one to which the unit of xx belongs, or mm-MPa if it belongs to none. This
    sets `source.units`, and scales `source.mesh` from `mesh_unit`, its unit of length in mm.
    Nothing is converted if the columns have no units.
    """
    if not any(column.unit for column in columns.values()):
        return dict.fromkeys(columns, 1.0)
    sizes = {name: _unit_size(column, _MPA_PER_UNIT) for name, column in columns.items()}
    stress_unit = sizes["xx"] if sizes["xx"] in _SYSTEMS else 1.0
    source.units = _SYSTEMS[stress_unit]
    length_name = source.units.partition("-")[0]
    if mesh_unit is None:
        source.warnings.append(f"The mesh does not name its units, and is read in {length_name}.")
    elif mesh_unit != _MM_PER_UNIT[length_name]:
        points = source.mesh.points * (mesh_unit / _MM_PER_UNIT[length_name])
        # Young's modulus is in the units that the mesh had before, so it is dropped.
        materials = [replace(material, young=None) for material in source.mesh.materials]
        source.mesh = replace(source.mesh, points=points, materials=materials)
    return {name: size / stress_unit for name, size in sizes.items()}


def find_mesh_unit(export: Export, source: Source) -> float | None:
    """Return the mesh's unit of length in mm, and refuse exported locations that do not fit it.

    Locations with a unit show the mesh's unit. Otherwise it is the one that the mesh names, if any.
    """
    declared_unit = _MM_PER_UNIT.get((source.units or "").partition("-")[0])
    locations = list(export.locations.values())
    if not locations:
        return declared_unit
    if not any(column.unit for column in locations):
        _match_scale(export, source.mesh, [1.0])
        return declared_unit
    export_unit = _unit_size(locations[0], _MM_PER_UNIT)
    units_by_scale = {unit / export_unit: unit for unit in (export_unit, *_MM_PER_UNIT.values())}
    return units_by_scale[_match_scale(export, source.mesh, units_by_scale)]


def _match_scale(export: Export, mesh: Mesh, scales: Iterable[float]) -> float:
    """Return the scale that puts the mesh's nodes on their exported locations, or refuse them."""
    rows = export.rows
    exported = np.column_stack([column.values for column in export.locations.values()])
    points = mesh.points[rows.nodes_in(mesh)][:, list(export.locations)]
    scale = min(scales, key=lambda each: np.nansum(np.abs(points * each - exported)))
    tolerance = _POSITION_TOLERANCE * scale * np.abs(points).max()
    is_misplaced = (np.abs(points * scale - exported) > tolerance).any(axis=1)
    if is_misplaced.any():
        row = int(is_misplaced.argmax())
        in_export = " ".join(f"{x:.5g}" for x in exported[row])
        in_mesh = " ".join(f"{x:.5g}" for x in points[row] * scale)
        cause = f"node {rows.node_ids[row]} is at {in_export}, but in the mesh at {in_mesh}."
        raise rows.error(row, f"{cause} {WRONG_MESH_ADVICE}")
    return scale
