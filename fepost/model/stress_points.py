"""The places that have one stress each: the nodes, and further sides of some of them.

Element values are averaged at a node, but never across materials, between a shell and a solid, or
over a fold in a shell. Such a node has a site for each side. A shell has two faces, which doubles
its sites. An assessment takes the worst site of each node.
"""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from fepost.model.surface import unit
from fepost_kernels.nodal import add_rows
from fepost_readers.cells import CELL_TYPES
from fepost_readers.errors import InputError
from fepost_readers.shapes import jacobians
from fepost_readers.source import Array, CellBlock, Field, Mesh

_SAME_SHEET = math.cos(math.radians(20.0))


def _shell_normals(points: Array, block: CellBlock, cells: Array) -> Array:
    if block.kind != "shell":
        return np.zeros((len(cells), 3))
    return unit(np.cross(*jacobians(block.type, points, block.nodes).transpose(1, 0, 2)))[cells]


def _kinds(block: CellBlock) -> Array:
    return 2 * block.material.astype(np.int32) + (block.kind == "shell")


def _may_split(count: int, blocks: list[CellBlock]) -> Array:
    """A mask of the nodes that join materials or belong to a shell."""
    last, mask = np.empty(count, np.int32), np.zeros(count, dtype=bool)
    for block in blocks:
        last[block.nodes] = _kinds(block)[:, None]
    for block in blocks:
        differs = last[block.nodes] != _kinds(block)[:, None]
        mask[block.nodes[differs | (block.kind == "shell")]] = True
    return mask


def _sides_at(count: int, nodes: Array, kind: Array, normals: Array) -> tuple[Array, Array]:
    """The site of each of these element nodes, and the node of each site."""
    sites, site_nodes, left = nodes.copy(), [np.arange(count)], np.arange(len(nodes))
    leader, site_of = np.empty(count, np.int64), np.arange(count)
    while len(left):
        leader[nodes[left[::-1]]] = left[::-1]
        first = leader[nodes[left]]
        aligned = np.einsum("ij,ij->i", normals[left], normals[first]) > _SAME_SHEET
        joins = (kind[left] == kind[first]) & (aligned | (kind[left] % 2 == 0) | (left == first))
        sites[left[joins]] = site_of[nodes[left[joins]]]
        left = left[~joins]
        again = np.unique(nodes[left])
        site_of[again] = sum(map(len, site_nodes)) + np.arange(len(again))
        site_nodes.append(again)
    return sites, np.concatenate(site_nodes)


def _split_sides(mesh: Mesh) -> tuple[list[Array], Array]:
    """The sites of each block's cells, and the node of each site."""
    count, tables = len(mesh.points), [block.nodes for block in mesh.blocks]
    blocks = {n: b for n, b in enumerate(mesh.blocks) if CELL_TYPES[b.type].dimension > 1}
    kinds = np.concatenate([[0][: not blocks], *map(_kinds, blocks.values())])
    if np.ptp(kinds) == 0 and kinds[0] % 2 == 0:
        return tables, np.arange(count)
    may_split, places, found = _may_split(count, list(blocks.values())), {}, []
    for index, block in blocks.items():
        cells, _ = places[index] = np.nonzero(may_split[block.nodes])
        normals = _shell_normals(mesh.points, block, cells)
        found.append((block.nodes[places[index]], _kinds(block)[cells], normals))
    sites, nodes = _sides_at(count, *map(np.concatenate, zip(*found, strict=True)))
    for index, place in places.items():
        tables[index] = tables[index].copy()
        tables[index][place], sites = np.split(sites, [len(place[0])])
    return tables, nodes


class StressPoints:
    """``nodes`` holds each site's row of the points, and begins with every node in order."""

    def __init__(self, mesh: Mesh, by_element: bool, two_faces: bool) -> None:
        self._mesh, self._by_element = mesh, by_element
        self.nodes = np.arange(len(mesh.points))
        self.of_cells = [block.nodes for block in mesh.blocks]  # the top-face site of each node
        if by_element:
            self.of_cells, self.nodes = _split_sides(mesh)
        self.tops = len(self.nodes)
        shells = [s for s, b in zip(self.of_cells, mesh.blocks, strict=True) if b.kind == "shell"]
        self._bottoms = np.zeros(0, dtype=np.int64)
        if shells and two_faces:
            self._bottoms = np.unique(np.concatenate(shells, axis=None))
        self.nodes = np.concatenate([self.nodes, self.nodes[self._bottoms]])

    @cached_property
    def _of_rows(self) -> Array:
        """The site of each row of a field by element node, and -1 for beams."""
        tables = [
            sites if CELL_TYPES[block.type].dimension > 1 else np.full(sites.shape, -1)
            for sites, block in zip(self.of_cells, self._mesh.blocks, strict=True)
        ]
        rows = tables[0].ravel() if len(tables) == 1 else np.concatenate(tables, axis=None)
        return np.require(rows, np.int32, ["C", "W"])

    def _by_element_node(self, field: Field) -> Iterator[Array]:
        if field.location != "cell":
            yield from field.pieces()
            return
        sizes = np.concatenate([np.full(len(each), each.shape[1]) for each in self.of_cells])
        for piece in field.pieces():
            own, sizes = np.split(sizes, [len(piece)])
            yield np.repeat(piece, own, axis=0)

    def _averaged(self, field: Field) -> Array:
        """An element that was left out of the output does not count."""
        sites, counts, totals = self._of_rows, np.zeros(self.tops), np.zeros(0)
        for piece in self._by_element_node(field):
            totals = totals if totals.size else np.zeros((self.tops, piece.shape[1]))
            own, sites = np.split(sites, [len(piece)])
            if len(own) < len(piece):
                break
            add_rows(
                np.require(piece, np.result_type(piece, "f4"), ["C", "W"]), own, totals, counts
            )
        else:
            if totals.size and len(sites) == 0:
                with np.errstate(invalid="ignore"):
                    return np.divide(totals, counts[:, None], out=totals)
        raise InputError(f"the rows of {field.solver_name} do not fit the elements.")

    def _on_tops(self, field: Field) -> Array:
        if field.location == "node":
            values = np.array(field.load(), dtype=np.float64)
            return values if self.tops == len(values) else values[self.nodes[: self.tops]]
        if not self._by_element or field.location == "integration-point":
            raise InputError(f"{field.solver_name} is not stored as the stress of the first frame.")
        return self._averaged(field)

    def values(self, top: Field, bottom: Field | None) -> Array:
        """A new array (sites, components)."""
        values = self._on_tops(top)
        if len(self._bottoms) == 0:
            return values
        below = self._on_tops(bottom) if bottom else np.full_like(values, np.nan)
        return np.concatenate([values, below[self._bottoms]])

    def bottom_face(self, values: Array) -> Array:
        """The values of the top sites, with those of shells replaced by their bottom face's."""
        result = values[: self.tops].copy()
        result[self._bottoms] = values[self.tops :]
        return result


def worst_of_each(nodes: Array, *severities: Array) -> Array:
    """For each node in rising order, the position of its highest entry. NaN is the highest."""
    if (nodes[1:] > nodes[:-1]).all():
        return np.arange(len(nodes))
    order = np.lexsort((*severities[::-1], nodes))
    return order[np.append(np.diff(nodes[order]) > 0, True)]
