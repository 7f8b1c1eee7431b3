"""The local axes in which Abaqus gives the stress of shells and of oriented elements."""

import math
from functools import cache

import numpy as np

from fepost_readers import axes
from fepost_readers.abaqus.axes import STEEP, default_direction, is_near_switch
from fepost_readers.cells import CELL_TYPES
from fepost_readers.deck.listing.host import Host
from fepost_readers.deck.listing.section_axes import section_axes
from fepost_readers.integration import natural_points
from fepost_readers.numbering import ABSENT
from fepost_readers.source import Array, CellBlock

_ALIKE = math.cos(math.radians(10))
_INSIDE = 0.999  # a collapsed cell has no normal right at its corner


def local_cells(host: Host) -> Array:
    return np.asarray((host.is_shell | (host.orientation != ABSENT)) & ~host.is_line)


def at_points(
    host: Host, block: CellBlock, rows: Array, natural: Array, which: int
) -> tuple[Array, Array]:
    """(cells, points, 3, 3), and for each cell whether they are in doubt."""
    triads = section_axes(host, block, rows, natural, which)
    unsure = np.asarray(np.isnan(triads).any(axis=(1, 2, 3)))
    if block.kind != "shell":
        tilted = (np.abs(triads[..., 2, 2]).min(axis=1) < 1 - 1e-6) & (block.kind != "solid")
        return np.where(tilted[:, None, None, None], np.nan, triads), unsure | tilted
    normals = axes.shell_normals(block.type, host.mesh.points[block.nodes[rows]], natural)
    first, swings = default_direction(normals), is_near_switch(normals)
    if host.facts and which != ABSENT:
        chosen = triads[..., (host.facts.sections.orientations[which].normal + 1) % 3, :]
        first = np.where(np.isnan(chosen), first, chosen)
        swings = axes.sines(normals, first) < STEEP
    triads = axes.projected(normals, first)
    return triads, unsure | swings.any(axis=1) | np.isnan(triads).any(axis=(1, 2, 3))


def at_nodes(
    host: Host, block: CellBlock, rows: Array, which: int, has_one_point: bool
) -> tuple[Array, Array]:
    """For components that Abaqus has carried from the integration points, each in its own axes."""
    centre, nodes, points = _places(block.type)
    if has_one_point:
        triads, unsure = at_points(host, block, rows, centre, which)
        return np.repeat(triads, len(nodes), axis=1), unsure
    if block.kind != "shell":
        return at_points(host, block, rows, nodes, which)
    triads, unsure = at_points(host, block, rows, points, which)
    firsts = triads[..., 0, :]
    firsts = firsts * np.sign(np.einsum("cpi,ci->cp", firsts, firsts[:, 0]))[..., None]
    positions = host.mesh.points[block.nodes[rows]]
    normal = axes.shell_normals(block.type, positions, centre)
    mean = axes.projected(normal, firsts.mean(axis=1, keepdims=True))
    flattened = axes.projected(normal, firsts)
    unsure |= ~are_alike(flattened, mean).all(axis=1)
    return axes.projected(axes.shell_normals(block.type, positions, nodes), mean[..., 0, :]), unsure


def are_alike(one: Array, other: Array) -> Array:
    """Whether a shell's stress has much the same components in both: half a turn changes none."""
    cosines = np.einsum("...ij,...ij->...i", one, other)
    is_same = (cosines > _ALIKE).all(axis=-1)
    return np.asarray(is_same | (cosines * (-1, -1, 1) > _ALIKE).all(axis=-1))


@cache
def _places(cell_type: str) -> tuple[Array, Array, Array]:
    """The centre, the nodes, and a shell's integration points."""
    natural, centre = CELL_TYPES[cell_type].natural, CELL_TYPES[cell_type].centre
    points = natural_points(cell_type, len(CELL_TYPES[cell_type].corners))
    return centre, centre + _INSIDE * (natural - centre), centre if points is None else points
