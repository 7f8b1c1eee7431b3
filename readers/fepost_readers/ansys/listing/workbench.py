"""Read the stress of a Workbench export: one table of all components, or a file for each."""

from collections.abc import Callable
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np

from fepost_readers.ansys.listing import component_names, nodal
from fepost_readers.ansys.listing.export_table import Column, Export, read_export
from fepost_readers.ansys.listing.export_units import convert_units, find_mesh_unit, is_length
from fepost_readers.ansys.listing.rows import Rows
from fepost_readers.components import TENSOR_COMPONENTS
from fepost_readers.errors import InputError
from fepost_readers.geometry import has_kind
from fepost_readers.source import Field, Frame, Source

_REQUEST = (
    "In Mechanical, export Normal Stress X, Y and Z and Shear Stress XY, YZ and XZ in the global "
    "coordinate system, as NAME_SX.txt, NAME_SY.txt, ... NAME_SXZ.txt, or as one table with the "
    "columns SX to SXZ."
)


def read_workbench(path: Path, open_mesh: Callable[[str], Source]) -> Source:
    """Return an export as a source with one frame.

    `open_mesh` takes the stem that the files of the components share, or an empty string, and
    returns a source with their mesh.
    """
    export = read_export(path)
    columns = _component_columns(export)
    siblings: list[Export] = []
    shared_stem = ""
    if len(columns) < 2:
        columns, siblings, shared_stem = _read_component_files(path, export)
    source = open_mesh(shared_stem)
    source.format = "ANSYS Workbench export"
    source.request = _REQUEST
    source.companions += sorted(sibling.rows.path for sibling in siblings)
    _check_components(path, columns, source)

    mesh_unit = find_mesh_unit(export, source)
    for sibling in siblings:
        find_mesh_unit(sibling, source)  # This checks its locations.
    factors = convert_units(columns, mesh_unit, source)
    rows = _tensor_rows(export.rows, columns, factors)
    if not export.locations:
        nodal.check_midsides(rows, source.mesh)
    stress = nodal.scatter_to_nodes(rows, source.mesh, source.doubts)
    if nodal.count_unlisted_corners(np.isfinite(stress.sum(axis=1)), source.mesh):
        source.warnings.append("Not all nodes of the mesh have every component in the export.")
    nodal.fill_midsides(stress, source.mesh)
    source.frames.append(Frame(1.0, 1, 1, {"stress": Field("node", "S", stress.copy)}))
    source.warnings.append("An export does not name its coordinate system, and is read as global.")
    if has_kind(source.mesh, "shell"):
        source.doubts.append(
            "An export does not say which face of the shells it holds. Open the .rst file instead."
        )
    return source


def _component_columns(export: Export) -> dict[str, Column]:
    """Return the columns whose titles name a component of stress, by that component."""
    columns = {}
    for column in export.results:
        component = component_names.column_component(column.name)
        if component and not is_length(column):
            if component in columns:
                raise InputError(f"{column.path}: two columns hold the component {component}.")
            columns[component] = column
    return columns


def _single_result(export: Export) -> Column:
    """Return the only result column of a file that should hold one component of stress."""
    results = [each for each in export.results if not each.name.lower().startswith("element")]
    if len(results) != 1 or component_names.is_derived(results[0].name) or is_length(results[0]):
        names = ", ".join(column.name for column in export.results) or "no result"
        raise InputError(
            f"{export.rows.path}: the table has {names}, but fatigue needs all components of the "
            f"stress, with their signs. {_REQUEST}"
        )
    return results[0]


def _read_component_files(
    path: Path, opened: Export
) -> tuple[dict[str, Column], list[Export], str]:
    """Return the column of each component, the exports beside the opened one, and their stem."""
    opened_column = _single_result(opened)
    files, shared_stem = component_names.find_component_files(path)
    if not files:
        raise InputError(
            f"{path}: the file has only {opened_column.name}, and its name does not say which "
            f"component that is. {_REQUEST}"
        )
    columns = {}
    siblings = []
    for component, file in files.items():
        export = opened
        if file.name != path.name:
            export = read_export(file)
            siblings.append(export)
        column = _single_result(export)
        if not component_names.may_hold(column.name, component):
            raise InputError(f"{file}: it is named for {component}, but holds {column.name}.")
        _check_same_nodes(export.rows, opened.rows)
        columns[component] = column
    return columns, siblings, shared_stem


def _check_same_nodes(rows: Rows, reference: Rows) -> None:
    """Refuse two tables that do not list the same nodes in the same order."""
    count = min(len(rows.node_ids), len(reference.node_ids))
    differs = rows.node_ids[:count] != reference.node_ids[:count]
    if differs.any():
        row = int(differs.argmax())
        raise rows.error(
            row,
            f"this row is of node {rows.node_ids[row]}, but the same row of {reference.path.name} "
            "is of another node.",
        )
    if len(rows.node_ids) != len(reference.node_ids):
        shorter, longer = sorted([rows, reference], key=lambda each: len(each.node_ids))
        raise shorter.error(-1, f"the table ends here, but {longer.path.name} has more rows.")


def _check_components(path: Path, columns: dict[str, Column], source: Source) -> None:
    """Refuse an export that lacks a component, and doubt one in which two are the same."""
    needed: tuple[str, ...] = TENSOR_COMPONENTS
    if all(block.kind in ("plane-stress", "line") for block in source.mesh.blocks):
        needed = ("xx", "yy", "xy")
    elif not has_kind(source.mesh, "solid", "shell"):
        needed = TENSOR_COMPONENTS[:4]
    if missing := [name for name in needed if name not in columns]:
        raise InputError(
            f"{path}: the components {' '.join(missing)} are missing, both in the table and among "
            f"the files beside it. {_REQUEST}"
        )
    for first, second in combinations(columns, 2):
        values = columns[first].values
        if np.array_equal(values, columns[second].values) and np.ptp(values) > 0:
            source.doubts.append(
                f"The components {first} and {second} are equal at every node. Check the "
                "orientation of each result."
            )


def _tensor_rows(rows: Rows, columns: dict[str, Column], factors: dict[str, float]) -> Rows:
    """Return the rows with the values xx yy zz xy yz xz. Those that a plane model omits are 0."""
    stress = np.zeros((len(rows.node_ids), 6))
    for name, column in columns.items():
        stress[:, TENSOR_COMPONENTS.index(name)] = factors[name] * column.values
    # A node without xx, yy and xy has no stress at all, so its omitted components are not 0.
    stress[np.isnan(stress[:, [0, 1, 3]]).all(axis=1)] = np.nan
    return replace(rows, values=stress)
