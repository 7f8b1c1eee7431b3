"""Read the tables of a .dat file as fields on a mesh."""

import numpy as np

from fepost_readers.calculix import dat_axes
from fepost_readers.calculix.dat_index import PEEQ, DatTable
from fepost_readers.calculix.dat_points import integration_scheme, solved_type
from fepost_readers.deck.listing.host import HostMesh
from fepost_readers.deck.listing.integration_points import (
    PointLayout,
    count_points,
    min_point_counts,
)
from fepost_readers.deck.listing.scan import TableRows
from fepost_readers.numbering import ABSENT
from fepost_readers.source import Array

_NODAL_WIDTHS = {"displacement": 3, "temperature": 1}
_INCOMPLETE = "The file is cut short or damaged, or the deck has changed since it was solved."


class FieldReader:
    """Reads fields. Each method takes the tables of one quantity in one frame.

    Construction reads one table of each kind, to find the integration points and to check that
    the table is complete.
    """

    def __init__(self, host: HostMesh, tables: list[DatTable]) -> None:
        self.host = host
        self.has_local_displacement = False
        self._min_counts = min_point_counts(host, [solved_type(b.type) for b in host.mesh.blocks])
        self._min_counts[host.is_layered] = 1
        self._first_row_counts: dict[tuple[str, str], int] = {}  # by field and set
        counts = np.zeros(host.cell_count, dtype=np.int64)
        for table in {table.key: table for table in tables}.values():
            if table.field in _NODAL_WIDTHS:
                self.at_nodes([table])
            else:
                *_, table_counts = self._read_element_table(table)
                counts = np.maximum(counts, table_counts)
        self.layout = PointLayout(host, np.where(host.is_layered, 0, counts), integration_scheme)
        # The cells that are printed, but not read.
        self.is_skipped = (host.is_layered & (counts > 0)) | self.layout.has_unknown_scheme

    def _read_element_table(self, table: DatTable) -> tuple[TableRows, Array, Array, Array]:
        """Return the rows, their cells and axes names, and each cell's number of points."""
        host = self.host
        all_rows, axes_names = table.read(host.file)
        rows, cells = host.find_cells(all_rows)
        if len(cells) < len(axes_names):
            axes_names = axes_names[np.searchsorted(all_rows.offsets, rows.offsets)]
        counts = count_points(host, rows, cells, self._min_counts)
        if len(cells) != counts.sum():
            row_counts = np.bincount(cells, minlength=host.cell_count)
            host.refuse(rows, (row_counts > counts)[cells], "element {0} is listed twice.")
        members = host.mesh.cell_sets.get(table.set_name, cells[:0])
        missing = members[(counts[members] == 0) & ~host.is_line[members]]
        self._refuse_incomplete(table, len(cells), "element", host.cells.ids[missing])
        return rows, cells, axes_names, counts

    def _refuse_incomplete(
        self, table: DatTable, row_count: int, entity: str, missing_ids: Array
    ) -> None:
        """Refuse a table that lacks members of its set, unless *MODEL CHANGE may remove them."""
        file = self.host.file
        deck = self.host.deck
        if deck and "MODELCHANGE" in deck.keyword_names:
            return
        if deck and len(missing_ids):
            cause = f"this table lacks {entity} {missing_ids[0]} of the set {table.set_name}."
            raise file.error(table.line.start, f"{cause} {_INCOMPLETE}")
        first_count = self._first_row_counts.setdefault((table.field, table.set_name), row_count)
        if table.line.body_end == file.size and row_count < first_count:
            cause = f"the last table is shorter than the others of the set {table.set_name}."
            raise file.error(table.line.start, f"{cause} {_INCOMPLETE}")

    def at_nodes(self, tables: list[DatTable]) -> Array:
        """Return a nodal field, with NaN where it is not printed in global axes."""
        host = self.host
        values = np.full((len(host.mesh.points), _NODAL_WIDTHS[tables[0].field]), np.nan)
        for table in tables:
            rows, axes_names = table.read(host.file)
            # The mesh of an .frd file may lack nodes of the deck, having put new ones there.
            nodes = host.find_nodes(rows) if host.deck else host.nodes.rows(rows.ids[:, 0])
            is_listed = np.zeros(len(values) + 1, dtype=bool)  # the last entry is ABSENT
            is_listed[nodes] = True
            members = host.mesh.node_sets.get(table.set_name, nodes[:0])
            missing = members[~is_listed[members]]
            self._refuse_incomplete(table, len(nodes), "node", host.nodes.ids[missing])
            is_local = axes_names == b"L"
            self.has_local_displacement |= is_local.any()
            keep = (nodes != ABSENT) & ~is_local
            values[nodes[keep]] = rows.values[keep]
        return values

    def read_points(self, tables: list[DatTable]) -> tuple[Array, Array]:
        """Return a field at the integration points, and a mask of the cells with unknown axes.

        Tensors are rotated to global axes. If an element is printed in both global and local
        axes, its global values are used.
        """
        host = self.host
        layout = self.layout
        is_tensor = tables[0].field != PEEQ
        values = np.full((layout.size, 6 if is_tensor else 1), np.nan)
        is_global, is_local, has_deck_axes = np.zeros((3, host.cell_count), dtype=bool)
        for table in tables:
            rows, cells, axes_names, counts = self._read_element_table(table)
            points = rows.ids[:, 1]
            is_used = layout.counts[cells] > 0
            cause = "element {0} has other integration points than elsewhere in the file."
            host.refuse(rows, is_used & (counts != layout.counts)[cells], cause)
            is_row_local = (axes_names != b"") & is_tensor
            keep = is_used & ~(is_row_local & is_global[cells])
            values[(layout.starts[cells] + points - 1)[keep]] = rows.values[keep]
            is_global[cells[is_used & ~is_row_local]] = True
            is_local[cells[is_used & is_row_local]] = True
            first = is_row_local & (points == 1)
            has_deck_axes[cells[first]] = dat_axes.match_deck(host, cells[first], axes_names[first])
        is_local &= ~is_global
        has_unknown_axes = dat_axes.rotate_to_global(layout, values, is_local & has_deck_axes)
        return values, has_unknown_axes | (is_local & ~has_deck_axes)

    def at_points(self, tables: list[DatTable]) -> Array:
        """Return a field at the integration points."""
        return self.read_points(tables)[0]

    def at_element_nodes(self, tables: list[DatTable], bottom: bool = False) -> Array:
        """Return a field at the element nodes, on the top or the bottom face of shells.

        Equivalent plastic strain is never negative, and for a shell is that of the worse face.
        """
        values = self.at_points(tables)
        result = self.layout.extrapolate(values, bottom)
        if tables[0].field == PEEQ:
            return np.maximum(np.maximum(result, self.layout.extrapolate(values, bottom=True)), 0)
        # In a plane element, yz and xz are only rounding errors between the solid's two halves.
        is_plane = np.repeat(~(self.host.is_shell | self.host.is_solid), self.host.node_counts)
        result[is_plane & ~np.isnan(result[:, 0]), 4:] = 0
        return result
