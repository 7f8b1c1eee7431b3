"""The stress of one frame, from its rows to the element nodes in global axes."""

from functools import cache

import numpy as np

from fepost_readers.abaqus.rpt import directions
from fepost_readers.abaqus.rpt.fit import element_node_slots
from fepost_readers.abaqus.rpt.sheets import Listed, ReportHost
from fepost_readers.abaqus.rpt.tables import Position
from fepost_readers.axes import to_global
from fepost_readers.deck.listing.points import PointLayout, Scheme
from fepost_readers.integration import extrapolation, natural_points
from fepost_readers.severity import severest
from fepost_readers.source import Array, CellBlock

_BEST_FIRST: tuple[Position, ...] = ("element-node", "integration-point", "node", "centroid")
_SAME = 1e-4  # of the largest stress, for values that are listed twice


def scheme(block: CellBlock, count: int) -> Scheme | None:
    return _scheme(block.type, block.kind == "shell", count)


@cache
def _scheme(cell: str, is_shell: bool, count: int) -> Scheme | None:
    """A shell has its points twice: on the top face, and then on the bottom one."""
    natural = natural_points(cell, count)
    if natural is None or (cell, count) == ("hexahedron", 27):  # C3D8S, whose points are its own
        return None
    numbers, weights = np.arange(1, count + 1), extrapolation(cell, count)
    if not is_shell:
        return Scheme(numbers, natural, weights, weights)
    faces = np.vstack([natural + np.array([0, 0, side]) for side in (1, -1)])
    return Scheme(np.tile(numbers, 2), faces, np.kron([1, 0], weights), np.kron([0, 1], weights))


class FrameStress:
    """While it gathers values, it finds what there is to say about them."""

    def __init__(self, host: ReportHost, layout: PointLayout, listed: list[Listed]) -> None:
        self.host, self.layout, self.listed = host, layout, listed
        self.unsure, self.from_centroid = np.zeros((2, len(host.kinds)), dtype=bool)
        self.conflict: int | None = None  # where a row contradicts another

    def at_nodes(self) -> Array:
        """For a frame that has stress only at nodes, and in global axes."""
        return self._gathered(self._at("node"), len(self.host.mesh.points))

    def at_element_nodes(self, bottom: bool) -> Array:
        """Each cell takes the best position at which it is listed."""
        host, result = self.host, None
        covered = np.zeros(len(host.kinds), dtype=bool)
        for position in filter(self._at, _BEST_FIRST):
            values = self._from(position, bottom)
            has_value = np.logical_or.reduceat(~np.isnan(values).all(axis=1), host.slots[:-1])
            new = has_value & ~covered
            covered |= new
            if position != "integration-point":
                self._turn(values, np.flatnonzero(new & directions.local_cells(host)), position)
            self.from_centroid |= new & (position == "centroid") & ~host.has_one_point
            if result is None:
                result = values
            else:
                np.copyto(result, values, where=np.repeat(new, host.sizes)[:, None])
        return np.full((host.slots[-1], 6), np.nan) if result is None else result

    def at_points(self) -> Array:
        host, layout, pairs = self.host, self.layout, []
        for bottom in (False, True):
            for each in self._at("integration-point"):
                cells = each.targets
                keep = self._shows(each, bottom)[cells] & (layout.counts[cells] > 0)
                keep &= host.is_shell[cells] | (not bottom)
                places = (
                    layout.starts[cells] + bottom * layout.counts[cells] + each.rows.labels[:, 1]
                )
                pairs.append((each, np.flatnonzero(keep), places[keep] - 1))
        values = self._placed(pairs, layout.starts[-1])
        local = directions.local_cells(host)
        for members, places, found in layout.groups():
            cells, rows = members[local[members]], places[local[members]]
            for block, within, part, which in host.groups(cells, host.orientation[cells]):
                triads, unsure = directions.at_points(host, block, within, found.natural, which)
                self.unsure[cells[part]] |= unsure
                values[rows[part]] = to_global(values[rows[part]], triads)
        return values

    def _at(self, position: Position) -> list[Listed]:
        return [each for each in self.listed if each.table.position == position]

    def _shows(self, each: Listed, bottom: bool) -> Array:
        """For each cell, whether these rows are those of the wanted face."""
        host = self.host
        if each.face == "none":
            return np.asarray(~host.bends & ~host.is_line & ~host.is_unread)
        return np.asarray(host.is_membrane | (host.is_shell & ((each.face == "bottom") == bottom)))

    def _from(self, position: Position, bottom: bool) -> Array:
        host, listed = self.host, self._at(position)
        if position == "integration-point":
            return self.layout.at_nodes(self.at_points(), bottom)
        if position == "element-node":
            return self._placed([self._slots(each, bottom) for each in listed], host.slots[-1])
        if position == "centroid":
            keeps = [np.flatnonzero(self._shows(each, bottom)[each.targets]) for each in listed]
            pairs = [(e, keep, e.targets[keep]) for e, keep in zip(listed, keeps, strict=True)]
            return np.repeat(self._placed(pairs, len(host.kinds)), host.sizes, axis=0)
        result = np.full((host.slots[-1], 6), np.nan)
        for side in ("top", "bottom", "none"):
            if sheets := [each for each in listed if each.face == side]:
                slots = np.flatnonzero(np.repeat(self._shows(sheets[0], bottom), host.sizes))
                values = self._gathered(sheets, len(host.mesh.points))[host.slot_nodes[slots]]
                given = ~np.isnan(values).all(axis=1)
                result[slots[given]] = values[given]
        return result

    def _slots(self, each: Listed, bottom: bool) -> tuple[Listed, Array, Array]:
        rows, slots = element_node_slots(self.host, each)
        keep = self._shows(each, bottom)[each.targets[rows]]
        return each, rows[keep], slots[keep]

    def _gathered(self, listed: list[Listed], count: int) -> Array:
        return self._placed([(e, np.arange(len(e.targets)), e.targets) for e in listed], count)

    def _placed(self, pairs: list[tuple[Listed, Array, Array]], count: int) -> Array:
        """Some rows of each sheet in their places. Of two for one place, the worse is kept."""
        result, times = np.full((count, 6), np.nan), np.zeros(count, dtype=np.int64)
        for each, rows, places in pairs:
            result[places] = each.rows.values[rows]
            np.add.at(times, places, 1)
        if times.max(initial=0) > 1:
            again = [(e, rows[times[at] > 1], at[times[at] > 1]) for e, rows, at in pairs]
            values = np.concatenate([each.rows.values[rows] for each, rows, _ in again])
            places = np.concatenate([at for _, _, at in again])
            worst = severest(places, values)
            result[places[worst]] = values[worst]
            limit = _SAME * np.nanmax(np.abs(values), initial=0)
            if (differs := (np.abs(result[places] - values) > limit).any(axis=1)).any():
                offsets = np.concatenate([each.rows.offsets[rows] for each, rows, _ in again])
                self.conflict = int(offsets[differs].min())
        return result

    def _turn(self, values: Array, cells: Array, position: Position) -> None:
        host = self.host
        key = 2 * host.orientation[cells] + (host.has_one_point[cells] | (position == "centroid"))
        found = []
        for block, within, part, code in host.groups(cells, key):
            triads, unsure = directions.at_nodes(host, block, within, code // 2, code % 2 == 1)
            slots = host.slots[cells[part], None] + np.arange(block.nodes.shape[1])
            values[slots] = to_global(values[slots], triads)
            self.unsure[cells[part]] |= unsure
            if position == "node":
                found.append((cells[part], host.slot_nodes[slots], triads))
        if found:
            self._compare_neighbours(found)

    def _compare_neighbours(self, found: list[tuple[Array, Array, Array]]) -> None:
        """An average at a node has known axes only if all the cells around it have the same."""
        host = self.host
        shared = np.empty((len(host.mesh.points), 3, 3))
        for _, nodes, triads in found:
            shared[nodes] = triads
        plain = ~directions.local_cells(host) & ~host.is_line
        is_global = np.zeros(len(shared), dtype=bool)
        is_global[host.slot_nodes[np.repeat(plain, host.sizes)]] = True
        for cells, nodes, triads in found:
            mixed = is_global[nodes] & ~host.is_shell[cells, None]
            self.unsure[cells] |= (mixed | ~directions.are_alike(shared[nodes], triads)).any(axis=1)
