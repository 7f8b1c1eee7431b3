"""The stress of a Workbench export: one table of all components, or a file for each."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path

import numpy as np

from fepost_readers.ansys.listing import naming
from fepost_readers.ansys.listing import rows as listed
from fepost_readers.ansys.listing.export import Column, Export, read_export
from fepost_readers.ansys.listing.rows import OTHER_MESH, Rows
from fepost_readers.components import TENSOR
from fepost_readers.errors import InputError
from fepost_readers.source import Field, Frame, Mesh, Source

REQUEST = (
    "In Mechanical, export Normal Stress X, Y and Z and Shear Stress XY, YZ and XZ in the global "
    "coordinate system, as NAME_SX.txt, NAME_SY.txt, ... NAME_SXZ.txt, or as one table with the "
    "columns SX to SXZ."
)
_PSI = 4.4482216152605 / 25.4**2
_MEGAPASCALS = {"pa": 1e-6, "n/m2": 1e-6, "kpa": 1e-3, "mpa": 1.0, "n/mm2": 1.0, "gpa": 1e3}
_MEGAPASCALS |= {"psi": _PSI, "ksi": 1e3 * _PSI, "psf": _PSI / 144, "dyne/cm2": 1e-7}
_MILLIMETRES = {"mm": 1.0, "m": 1e3, "in": 25.4, "cm": 10.0, "ft": 304.8, "um": 1e-3}
_SYSTEMS = {1e-6: "m-Pa", 1.0: "mm-MPa", _PSI: "in-psi"}  # by the unit of stress
_SPELLINGS = str.maketrans("²µμ", "2uu", "^ ")
_SAME_PLACE = 2e-4  # of the largest coordinate; Mechanical exports five digits


@dataclass(frozen=True)
class _Component:
    export: Export
    column: Column


def read_workbench(path: Path, on_mesh: Callable[[str], Source]) -> Source:
    """``on_mesh`` gives a source with the mesh, for the stem that the files share."""
    export = read_export(path)
    components, stem = _in_table(export), ""
    if len(components) < 2:
        components, stem = _in_files(path, export)
    source = on_mesh(stem)
    source.format, source.request = "ANSYS Workbench export", REQUEST
    source.companions += sorted({each.export.rows.path for each in components.values()} - {path})
    _check_complete(path, components, source)
    rows = _in_units(export, components, source)
    if not export.locations:
        listed.check_midsides(rows, source.mesh)
    values = listed.at_nodes(rows, source.mesh, source.doubts)
    if listed.nodes_without(np.isfinite(values.sum(axis=1)), source.mesh):
        source.warnings.append("Not all nodes of the mesh have a whole stress in the export.")
    listed.fill_midsides(values, source.mesh)
    source.frames.append(Frame(1.0, 1, 1, {"stress": Field("node", "S", values.copy)}))
    source.warnings.append("An export does not name its coordinate system, and is read as global.")
    if listed.has_kind(source.mesh, "shell"):
        source.doubts.append(
            "An export does not say which face of the shells it holds. Open the .rst file instead."
        )
    return source


def _in_table(export: Export) -> dict[str, _Component]:
    found: dict[str, _Component] = {}
    for column in export.results:
        if (name := naming.column_component(column.name)) and not _is_length(column):
            if name in found:
                raise InputError(f"{export.rows.path}: two columns hold the component {name}.")
            found[name] = _Component(export, column)
    return found


def _is_length(column: Column) -> bool:
    return _unit(column.unit) in _MILLIMETRES


def _only_result(export: Export) -> Column:
    results = [each for each in export.results if not each.name.lower().startswith("element")]
    if len(results) != 1 or naming.is_derived(results[0].name) or _is_length(results[0]):
        held = ", ".join(column.name for column in export.results) or "no result"
        raise InputError(
            f"{export.rows.path}: the table has {held}, but fatigue needs all components of the "
            f"stress, with their signs. {REQUEST}"
        )
    return results[0]


def _in_files(path: Path, export: Export) -> tuple[dict[str, _Component], str]:
    column = _only_result(export)
    files, stem = naming.siblings(path)
    if not files:
        raise InputError(
            f"{path}: the file has only {column.name}, and its name tells no component. {REQUEST}"
        )
    found = {}
    for name, file in files.items():
        other = export if file.name == path.name else read_export(file)
        found[name] = _Component(other, _only_result(other))
        if not naming.fits(found[name].column.name, name):
            raise InputError(
                f"{file}: it is named for {name}, but holds {found[name].column.name}."
            )
        _check_same_nodes(other.rows, export.rows)
    return found, stem


def _check_same_nodes(rows: Rows, first: Rows) -> None:
    count = min(len(rows.nodes), len(first.nodes))
    if (differs := rows.nodes[:count] != first.nodes[:count]).any():
        row = int(differs.argmax())
        raise rows.error(row, f"this is node {rows.nodes[row]}, but not in {first.path.name}.")
    if len(rows.nodes) != len(first.nodes):
        short, long = sorted([rows, first], key=lambda each: len(each.nodes))
        raise short.error(-1, f"the table ends here, but {long.path.name} has more rows.")


def _check_complete(path: Path, components: dict[str, _Component], source: Source) -> None:
    needed: tuple[str, ...] = (
        TENSOR if listed.has_kind(source.mesh, "solid", "shell") else TENSOR[:4]
    )
    if all(block.kind in ("plane-stress", "line") for block in source.mesh.blocks):
        needed = ("xx", "yy", "xy")
    if missing := [name for name in needed if name not in components]:
        raise InputError(
            f"{path}: the components {' '.join(missing)} are missing, in the table and among the "
            f"files beside it. {REQUEST}"
        )
    values = {name: c.export.rows.values[:, c.column.index] for name, c in components.items()}
    for one, other in combinations(values, 2):
        if np.array_equal(values[one], values[other]) and np.ptp(values[one]) > 0:
            source.doubts.append(
                f"The components {one} and {other} are equal at every node. Check the orientation "
                "of each result."
            )


def _unit(text: str) -> str:
    return text.lower().translate(_SPELLINGS)


def _factor(export: Export, column: Column, factors: dict[str, float]) -> float:
    if _unit(column.unit) not in factors:
        raise InputError(
            f"{export.rows.path}: the unit '{column.unit}' of {column.name} is none of "
            f"{', '.join(factors)}."
        )
    return factors[_unit(column.unit)]


def _in_units(export: Export, components: dict[str, _Component], source: Source) -> Rows:
    """The stress. It and the mesh are brought to the system of the stress's unit, if it has one."""
    factors = dict.fromkeys(components, 1.0)
    length = _mesh_length(export, source)
    for other in (each.export for each in components.values() if each.export is not export):
        _mesh_length(other, source)
    if any(each.column.unit for each in components.values()):
        factors = {
            name: _factor(c.export, c.column, _MEGAPASCALS) for name, c in components.items()
        }
        unit = factors["xx"] if factors["xx"] in _SYSTEMS else 1.0
        factors = {name: factor / unit for name, factor in factors.items()}
        source.units = _SYSTEMS[unit]
        wanted = source.units.partition("-")[0]
        if length is None:
            source.warnings.append(f"The mesh does not name its units, and is read in {wanted}.")
        elif (scale := length / _MILLIMETRES[wanted]) != 1:
            materials = [replace(each, young=None) for each in source.mesh.materials]
            source.mesh = replace(
                source.mesh, points=source.mesh.points * scale, materials=materials
            )
    values = np.zeros((len(export.rows.nodes), 6))
    for name, each in components.items():
        values[:, TENSOR.index(name)] = (
            factors[name] * each.export.rows.values[:, each.column.index]
        )
    values[np.isnan(values[:, [0, 1, 3]]).all(axis=1)] = np.nan  # also what a plane model leaves 0
    return replace(export.rows, values=values)


def _mesh_length(export: Export, source: Source) -> float | None:
    """The mesh's unit in mm: that with which it has the exported locations, or that it names."""
    named = _MILLIMETRES.get((source.units or "").partition("-")[0])
    if not export.locations:
        return named
    if not any(column.unit for column in export.locations.values()):
        _fitting_scale(export, source.mesh, [1.0])
        return named
    unit = _factor(export, next(iter(export.locations.values())), _MILLIMETRES)
    scales = {length / unit: length for length in (unit, *_MILLIMETRES.values())}
    return scales[_fitting_scale(export, source.mesh, list(scales))]


def _fitting_scale(export: Export, mesh: Mesh, scales: list[float]) -> float:
    rows = export.rows
    given = rows.values[:, [column.index for column in export.locations.values()]]
    points = mesh.points[rows.on(mesh)][:, list(export.locations)]
    scale = min(scales, key=lambda each: np.nansum(np.abs(points * each - given)))
    is_off = (np.abs(points * scale - given) > _SAME_PLACE * scale * np.abs(points).max()).any(
        axis=1
    )
    if is_off.any():
        row = int(is_off.argmax())
        here, there = (" ".join(f"{x:.5g}" for x in each[row]) for each in (given, points * scale))
        cause = f"node {rows.nodes[row]} is at {here}, but in the mesh at {there}."
        raise rows.error(row, f"{cause} {OTHER_MESH}")
    return scale
