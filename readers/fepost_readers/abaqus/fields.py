"""Turn element output into fields, in global axes and at the nodes of each cell."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from fepost_readers.abaqus.axes import default_shell_axes, rotate_to_global
from fepost_readers.abaqus.errors import locate_errors
from fepost_readers.abaqus.layout import OutputLayout, UnknownLayoutError, find_layout
from fepost_readers.abaqus.model import AbaqusModel
from fepost_readers.abaqus.output import POSITIONS, Face, Output, OutputTable, Position
from fepost_readers.abaqus.survey import StressCoverage, StressSurvey
from fepost_readers.errors import InputError
from fepost_readers.source import Array, CellBlock, Field, Location

FIELD_NAMES = {
    "S": "stress",
    "E": "strain",
    "LE": "strain",
    "NE": "strain",
    "PE": "plastic_strain",
    "PEEQ": "equivalent_plastic_strain",
    "TEMP": "temperature",
}
SCALAR_VARIABLES = ("PEEQ", "TEMP")
_CELLS_PER_PIECE = 1 << 12

Arrange = Callable[[AbaqusModel, Output], Array]  # puts output into the rows of a field


@dataclass(frozen=True)
class Variable:
    """One output variable in one frame of a file."""

    solver_name: str
    read: Callable[[], Output]
    make_error: Callable[[str], InputError]  # adds the file and the frame to a cause

    def load(self, model: AbaqusModel, arrange: Arrange) -> Array:
        with locate_errors(self.make_error, f"in {self.solver_name}, "):
            return arrange(model, model.ids_to_rows(self.read()))


def element_fields(
    survey: StressSurvey, coverage: StressCoverage, variables: dict[str, Variable]
) -> dict[str, Field]:
    """Return the fields of one frame, which are read when they are asked for.

    Shells add NAME_bottom for each variable, and beams and trusses add their axial stress as S11.
    """
    model = survey.model
    has_bottom = any(map(model.has_two_faces, range(len(model.mesh.blocks))))
    is_line = model.has_kind("line")
    fields = {}

    def add(name: str, location: Location, variable: Variable, arrange: Arrange) -> None:
        fields[name] = Field(location, variable.solver_name, partial(variable.load, model, arrange))

    for name, variable in variables.items():
        if is_line.all() or (name == "stress" and not coverage.on_cells):
            continue
        width = 1 if variable.solver_name in SCALAR_VARIABLES else 6
        add(name, "element-node", variable, partial(_at_element_nodes, width, "top"))
        if has_bottom:
            on_bottom = partial(_at_element_nodes, width, "bottom")
            add(f"{name}_bottom", "element-node", variable, on_bottom)
    if coverage.at_points:
        at_points = partial(_at_points, survey.point_counts)
        add("stress_points", "integration-point", variables["stress"], at_points)
    if coverage.on_lines:
        add("S11", "cell", variables["stress"], _axial_stress)
    return fields


def _usable_layout(
    model: AbaqusModel, block_row: int, position: Position, output: Output, face: Face
) -> OutputLayout | None:
    """Return `find_layout`, or None for lines and for an unknown layout."""
    if position not in output or model.mesh.blocks[block_row].kind == "line":
        return None
    try:
        return find_layout(model, block_row, position, output[position], face)
    except UnknownLayoutError:
        return None


def _global_values(
    points: Array, block: CellBlock, table: OutputTable, layout: OutputLayout
) -> Array:
    """Return the values (cells, points, components) in global axes."""
    values = table.values[layout.rows]
    if values.shape[2] == 1:
        return values
    axes = None if table.axes is None else table.axes[layout.rows]
    has_axes = table.has_axes(layout.rows)
    if block.kind == "shell" and not has_axes.all():
        positions = points[block.nodes[layout.cells]]
        default = default_shell_axes(block.type, positions, layout.natural, layout.to_nodes is None)
        axes = default if axes is None else np.where(has_axes[..., None, None], axes, default)
    if axes is not None:
        rotate_to_global(values.reshape(-1, 6), axes.reshape(-1, 2, 3))
    return values


def _nan_field(block_sizes: list[int], width: int, output: Output) -> tuple[Array, list[Array]]:
    """Return a field of NaN in the precision of the output, and a view of it for each block."""
    dtype = np.result_type(np.float32, *(table.values for table in output.values()))
    field = np.full((sum(block_sizes), width), np.nan, dtype=dtype)
    return field, np.split(field, np.cumsum(block_sizes)[:-1])


def _at_element_nodes(width: int, face: Face, model: AbaqusModel, output: Output) -> Array:
    """Return a row for each element node, from the best position at which the cell has output."""
    blocks = model.mesh.blocks
    field, views = _nan_field([block.nodes.size for block in blocks], width, output)
    for block_row, block in enumerate(blocks):
        by_cell = views[block_row].reshape(*block.nodes.shape, width)
        for position in reversed(POSITIONS):  # A better position overwrites a worse one.
            if layout := _usable_layout(model, block_row, position, output, face):
                values = _global_values(model.mesh.points, block, output[position], layout)
                _extrapolate(values, layout, by_cell)
    return field


def _extrapolate(values: Array, layout: OutputLayout, at_nodes: Array) -> None:
    """Fill `at_nodes` (cells, nodes, components) in pieces, to keep no second field in memory."""
    for start in range(0, len(values), _CELLS_PER_PIECE):
        piece = values[start : start + _CELLS_PER_PIECE]
        cells = layout.cells[start : start + _CELLS_PER_PIECE]
        at_nodes[cells] = piece if layout.to_nodes is None else layout.to_nodes @ piece


def _at_points(point_counts: dict[int, int], model: AbaqusModel, output: Output) -> Array:
    """Return the stress in the rows of the mesh's integration points."""
    blocks = model.mesh.blocks
    block_rows = sorted(point_counts)
    sizes = [len(blocks[row].ids) * len(model.faces(row)) * point_counts[row] for row in block_rows]
    field, views = _nan_field(sizes, 6, output)
    for row, view in zip(block_rows, views, strict=True):
        faces = model.faces(row)
        by_cell = view.reshape(-1, len(faces), point_counts[row], 6)
        for side, face in enumerate(faces):
            if layout := _usable_layout(model, row, "integration-point", output, face):
                by_cell[layout.cells, side] = _global_values(
                    model.mesh.points, blocks[row], output["integration-point"], layout
                )
    return field


def _axial_stress(model: AbaqusModel, output: Output) -> Array:
    """Return, for each beam or truss, the S11 of the largest magnitude among its points."""
    table = output["integration-point"]
    table = table.select(model.has_kind("line")[table.owners])
    order = np.argsort(np.abs(table.values[:, 0]))
    field = np.full((model.cell_count, 1), np.nan)
    field[table.owners[order]] = table.values[order, :1]  # The last one assigned stays.
    return field
