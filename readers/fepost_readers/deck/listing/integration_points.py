"""Lay out a listing's values at the integration points, and extrapolate them to the nodes."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fepost_readers.deck.element_types import is_reduced
from fepost_readers.deck.listing.host import HostMesh
from fepost_readers.deck.listing.scan import TableRows
from fepost_readers.source import Array, IntegrationPoints, Kind

_POINT_COUNTS = {  # with full and with reduced integration
    "hexahedron": (8, 1),
    "hexahedron20": (27, 8),
    "wedge15": (9, 9),
    "tetra10": (4, 4),
    "quad": (4, 1),
    "quad8": (9, 4),
    "triangle6": (3, 3),
}


@dataclass(frozen=True)
class IntegrationScheme:
    """The integration points of one type of cell, and how to extrapolate from them."""

    numbers: Array  # (points,) the solver's
    natural: Array  # (points, 3) natural coordinates
    top_weights: Array  # (nodes, points): from the points to the nodes of a shell's top face
    bottom_weights: Array  # the same for its bottom face; other cells have equal weights in both


def min_point_counts(host: HostMesh, cell_types: list[str]) -> Array:
    """Return the fewest integration points that each cell can have.

    `cell_types` holds, for each block, the type over which the solver integrates.
    """
    counts = [_POINT_COUNTS.get(name, (1, 1)) for name in cell_types]
    full = host.per_cell([count for count, _ in counts])
    reduced = host.per_cell([count for _, count in counts])
    return np.where(host.has_type(is_reduced), reduced, full) if host.deck else reduced


def count_points(host: HostMesh, rows: TableRows, cells: Array, min_counts: Array) -> Array:
    """Return how many points the rows list for each cell of the mesh. Refuse an incomplete cell.

    The ids of a row are those of an element and a point, and `cells` holds the cell of each row.
    """
    numbers = rows.ids[:, 1]
    host.refuse(rows, numbers > len(numbers), "element {0} has no integration point {1}.")
    counts = np.zeros(host.cell_count, dtype=np.int64)
    np.maximum.at(counts, cells, numbers)
    row_counts = np.bincount(cells, minlength=host.cell_count)
    is_incomplete = (row_counts < counts) | (counts < min_counts)
    cause = "element {0} lacks integration points. The file is cut short, or is of another mesh."
    host.refuse(rows, is_incomplete[cells], cause)
    return counts


class PointLayout:
    """Assigns the rows of a field at the integration points to the cells.

    `counts` holds the number of points of each cell. `find_scheme` takes a cell type, a kind and
    such a number, and returns None if the points' positions are unknown. Such cells get no rows,
    and are marked in `has_unknown_scheme`.
    """

    def __init__(
        self,
        host: HostMesh,
        counts: Array,
        find_scheme: Callable[[str, Kind, int], IntegrationScheme | None],
    ) -> None:
        self.host = host
        self.has_unknown_scheme = host.empty_mask()
        self.groups = []  # cells of one block that share a scheme, and that scheme
        row_counts = np.zeros_like(counts)
        cells = np.flatnonzero(counts)
        for block, _, indices, count in host.group_cells(cells, counts[cells]):
            group = cells[indices]
            if scheme := find_scheme(block.type, block.kind, count):
                self.groups.append((group, scheme))
                row_counts[group] = len(scheme.numbers)
            else:
                self.has_unknown_scheme[group] = True
        self.counts = np.where(self.has_unknown_scheme, 0, counts)
        self.starts = np.concatenate([[0], np.cumsum(row_counts)])  # each cell's first row
        self.size = self.starts[-1]

    def rows(self, cells: Array, scheme: IntegrationScheme) -> Array:
        """Return the rows (cells, points) of cells that have this scheme."""
        return self.starts[cells, None] + np.arange(len(scheme.numbers))

    def integration_points(self) -> IntegrationPoints | None:
        """Describe the rows for the mesh, or return None if there are none."""
        if not self.groups:
            return None
        numbers = np.empty(self.size, np.int32)
        natural = np.empty((self.size, 3))
        for cells, scheme in self.groups:
            rows = self.rows(cells, scheme)
            numbers[rows] = scheme.numbers
            natural[rows] = scheme.natural
        cells = np.repeat(np.arange(self.host.cell_count), np.diff(self.starts))
        return IntegrationPoints(cells, numbers, natural)

    def extrapolate(self, values: Array, bottom: bool) -> Array:
        """Extrapolate a field to the element nodes, on the top or the bottom face of shells."""
        result = np.full((self.host.element_node_count, values.shape[1]), np.nan)
        for cells, scheme in self.groups:
            weights = scheme.bottom_weights if bottom else scheme.top_weights
            element_nodes = self.host.element_node_starts[cells, None] + np.arange(len(weights))
            result[element_nodes] = weights @ values[self.rows(cells, scheme)]
        return result
