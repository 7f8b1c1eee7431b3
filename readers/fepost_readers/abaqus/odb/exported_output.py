"""Read one variable of one frame from the blocks of an export."""

import re

import numpy as np

from fepost_readers.abaqus.axes import quaternion_axes, require_orthonormal
from fepost_readers.abaqus.errors import UnlocatedError
from fepost_readers.abaqus.fields import SCALAR_VARIABLES
from fepost_readers.abaqus.odb.archive import Entry
from fepost_readers.abaqus.odb.exported_model import OdbModel
from fepost_readers.abaqus.output import (
    BOTTOM_SECTION_POINT,
    Output,
    OutputTable,
    Position,
    as_tensors,
    concatenate_tables,
    finite_or_nan,
)
from fepost_readers.components import TENSOR_COMPONENTS, parse_component
from fepost_readers.numbering import ABSENT
from fepost_readers.source import Array

TOP_SECTION_POINT = 10_001
"""Section points are renumbered by their height, so the top face has this number in every shell."""

_POSITIONS: dict[str, Position] = {
    "INTEGRATION_POINT": "integration-point",
    "ELEMENT_NODAL": "element-node",
    "CENTROID": "centroid",
    "NODAL": "node",
}
_COMPONENTS_BY_COUNT = {  # for blocks that do not name theirs
    6: "11 22 33 12 13 23",
    4: "11 22 33 12",
    3: "11 22 12",
    2: "11 12",
    1: "11",
}
_HEIGHT_FRACTION = re.compile(r"fraction\s*=\s*([-+]?\d*\.?\d+(?:e[-+]?\d+)?)", re.IGNORECASE)
_TOTAL_STRAINS = ("E", "LE", "NE")


def read_output(model: OdbModel, variable: str, blocks: list[Entry], place: str) -> Output:
    """Read the blocks of an element variable. `place` names the frame in errors."""
    tables: dict[Position, list[OutputTable]] = {}
    with model.archive.reading(place):
        for block in blocks:
            position = _POSITIONS.get(block["position"])
            if position and block["instance"] in model.node_offsets:
                table = _read_block(model, variable, block, position)
                tables.setdefault(position, []).append(table)
        return {position: concatenate_tables(parts) for position, parts in tables.items()}


def _read_block(model: OdbModel, variable: str, block: Entry, position: Position) -> OutputTable:
    values = model.archive.array(block["values"])
    count = len(values)
    values = values.reshape(count, -1).astype(np.result_type(np.float32, values), copy=False)

    def read_ids(key: str, offset: int = 0) -> Array:
        """Return an id for each row. An element's id may be stored once for all its rows."""
        ids = model.archive.ids(block[key]).ravel()
        if count % len(ids) or (key != "elements" and len(ids) != count):
            raise UnlocatedError(f"{variable} has {count} values for {len(ids)} {key}.")
        return np.repeat(ids + offset, count // len(ids))

    node_offset = model.node_offsets[block["instance"]]
    if position == "node":
        owners = read_ids("nodes", node_offset)
    else:
        owners = read_ids("elements", model.element_offsets[block["instance"]])
    point_ids = owners  # They have no meaning at nodes and centroids.
    if position == "integration-point":
        point_ids = read_ids("points")
    elif position == "element-node":
        point_ids = read_ids("nodes", node_offset)
    section_points = np.full(count, _section_point(block["section"]), dtype=np.int32)
    if variable in SCALAR_VARIABLES:
        scalars = finite_or_nan(values.reshape(count, 1))
        return OutputTable(owners, point_ids, section_points, scalars)

    columns = _tensor_columns(block["components"], values.shape[1])
    if ABSENT in columns:
        tensors = np.full((count, 6), np.nan, dtype=values.dtype)
    else:
        tensors = as_tensors(values, columns, is_strain=variable != "S")
    if variable in _TOTAL_STRAINS and _is_plane_stress(model, owners):
        tensors[tensors[:, 2] == 0, 2] = np.nan  # Abaqus does not compute it, and writes 0.
    axes = _read_axes(model.archive.array(block["axes"]), owners) if "axes" in block else None
    table = OutputTable(owners, point_ids, section_points, tensors, axes)
    is_of_beams = position == "node" and TENSOR_COMPONENTS.index("yy") not in columns
    return table.select(np.full(count, not is_of_beams))


def _is_plane_stress(model: OdbModel, element_ids: Array) -> bool:
    """Return whether the first of these elements is a shell or a plane-stress element."""
    cell = model.cells.rows(element_ids[:1])[0]
    block_row = max(np.searchsorted(model.block_starts, cell, "right") - 1, 0)
    return model.mesh.blocks[block_row].kind in ("plane-stress", "shell")


def _tensor_columns(labels: list[str], count: int) -> list[int]:
    """Return the index of each stored component in xx yy zz xy yz xz, or ABSENT if unknown."""
    if len(labels) != count:
        labels = _COMPONENTS_BY_COUNT.get(count, "? " * count).split()
    return [
        TENSOR_COMPONENTS.index(name) if name else ABSENT for name in map(parse_component, labels)
    ]


def _section_point(point: list | None) -> int:
    """Renumber a section point, given as its number and its description, by its height.

    A point of unknown height keeps its number, and so does not count as the top face.
    """
    if point is None:
        return 0
    number, description = point
    if match := _HEIGHT_FRACTION.search(description):
        height = min(max(float(match[1]), -1.0), 1.0)
        span = TOP_SECTION_POINT - BOTTOM_SECTION_POINT
        return BOTTOM_SECTION_POINT + round((height + 1) / 2 * span)
    return TOP_SECTION_POINT if "SPOS" in description else int(number)


def _read_axes(stored: Array, element_ids: Array) -> Array:
    """Return axes (rows, 2, 3). Bulk data has quaternions, and single values have matrices."""
    stored = finite_or_nan(stored).reshape(len(element_ids), -1)
    width = stored.shape[1]
    if width == 9:
        axes = stored.reshape(-1, 3, 3)[:, :2].astype(float)
    elif width in (2, 4):
        axes = quaternion_axes(stored)
    else:
        raise UnlocatedError(f"local axes of {width} numbers cannot be interpreted.")
    require_orthonormal(axes, element_ids)
    return axes


def read_nodal_output(model: OdbModel, blocks: list[Entry], width: int, place: str) -> Array:
    """Return a nodal variable (nodes, width). A vector is in global axes even under *TRANSFORM."""
    archive = model.archive
    field = np.full((len(model.nodes.ids) + 1, width), np.nan)  # The last row takes ABSENT nodes.
    with archive.reading(place):
        for block in blocks:
            if block["position"] == "NODAL" and block["instance"] in model.node_offsets:
                ids = archive.ids(block["nodes"]) + model.node_offsets[block["instance"]]
                values = finite_or_nan(archive.array(block["values"])).reshape(len(ids), -1)
                field[model.nodes.rows(ids)] = np.pad(
                    values, ((0, 0), (0, width - values.shape[1]))
                )
    return field[:ABSENT]
