"""Read the fields of a report other than stress: displacement, plastic strain and temperature."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from fepost_readers.abaqus.rpt.checks import cut_short_error
from fepost_readers.abaqus.rpt.host import ReportHost
from fepost_readers.abaqus.rpt.tables import ReportTable, has_any_value, read_joined
from fepost_readers.source import Array, Field

_DISPLACEMENT_COLUMNS = ("U1", "U2", "U3")
_TEMPERATURE_COLUMNS = ("NT11", "TEMP")


def other_fields(host: ReportHost, frame_tables: list[ReportTable]) -> dict[str, Field]:
    """Return the fields that the tables of one frame hold besides stress."""
    fields = {}
    nodal_tables = [table for table in frame_tables if table.position == "node"]
    if tables := [table for table in nodal_tables if table.has_any(*_DISPLACEMENT_COLUMNS)]:
        fields["displacement"] = Field("node", "U", partial(_displacement, host, tables))
        for table in tables:
            if table.is_unclosed:
                missing_ids = host.mesh.node_ids[~has_any_value(_displacement(host, tables))]
                if len(missing_ids):
                    raise cut_short_error(host, table, f"node {missing_ids[0]}")
    if tables := [table for table in frame_tables if table.has_any("PEEQ")]:
        load = partial(_largest_in_cells, host, tables, "PEEQ")
        fields["equivalent_plastic_strain"] = Field("cell", "PEEQ", load)
    for column in _TEMPERATURE_COLUMNS:
        if tables := [table for table in frame_tables if table.has_any(column)]:
            load = partial(_largest_in_cells, host, tables, column)
            fields.setdefault("temperature", Field("cell", column, load))
    return fields


def _displacement(host: ReportHost, tables: Sequence[ReportTable]) -> Array:
    """Return (nodes, 3). A component that is not listed is NaN, but a plane model's U3 is zero."""
    displacement = np.full((len(host.mesh.points), 3), np.nan)
    is_plane = not (host.is_shell | host.is_solid).any()
    for table, values in read_joined(tables):
        rows, has_column = values.select(_DISPLACEMENT_COLUMNS)
        has_column[2] |= is_plane
        nodes = host.find_nodes(rows, host.instance_of(table))
        displacement[np.ix_(nodes, has_column)] = rows.values[:, has_column]
    return displacement


def _largest_in_cells(host: ReportHost, tables: Sequence[ReportTable], column: str) -> Array:
    """Return the largest value of each cell over all its points and faces, as (cells, 1)."""
    largest = np.full(host.cell_count, np.nan)
    for table, values in read_joined(tables):
        rows, _ = values.select([column])
        instance = host.instance_of(table)
        if table.position == "node":
            at_nodes = np.full(len(host.mesh.points), np.nan)
            np.fmax.at(at_nodes, host.find_nodes(rows, instance), rows.values[:, 0])
            of_cells = np.fmax.reduceat(at_nodes[host.element_nodes], host.element_node_starts)
            largest = np.fmax(largest, of_cells)
        else:
            rows, cells = host.find_cells(rows, instance)
            np.fmax.at(largest, cells, rows.values[:, 0])
    return largest[:, None]
