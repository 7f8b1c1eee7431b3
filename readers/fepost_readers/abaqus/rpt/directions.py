"""Work out the local axes in which a report gives the stress of shells and oriented elements.

The functions take cells of one block by their node rows `nodes`, and their common row of
`host.orientations`. They return axes (cells, points, 3, 3), and whether each cell's are uncertain.
"""

import math
from functools import cache

import numpy as np

from fepost_readers.abaqus.axes import UNSTABLE_SINE, default_direction, is_near_switch
from fepost_readers.axes import projected_shell_axes, shell_normals, sine_between
from fepost_readers.cells import CELL_TYPES
from fepost_readers.deck.listing.host import HostMesh
from fepost_readers.integration import natural_points
from fepost_readers.numbering import ABSENT
from fepost_readers.source import Array, CellBlock

_ALIGNED_COSINE = math.cos(math.radians(10))
_SHRINK_FACTOR = 0.999  # moves nodes inwards, as a collapsed cell has no normal at its corner


def axes_at_points(
    host: HostMesh, block: CellBlock, nodes: Array, natural: Array, orientation_row: int
) -> tuple[Array, Array]:
    """Return the axes at these natural coordinates."""
    axes = host.section_axes(block, nodes, natural, orientation_row)
    is_unknown = np.asarray(np.isnan(axes).any(axis=(1, 2, 3)))
    if block.kind == "solid":
        return axes, is_unknown
    if block.kind != "shell":  # The third axis of a plane element must be along z.
        is_tilted = np.abs(axes[..., 2, 2]).min(axis=1) < 1 - 1e-6
        return np.where(is_tilted[:, None, None, None], np.nan, axes), is_unknown | is_tilted
    normals = shell_normals(block.type, host.mesh.points[nodes], natural)
    direction = default_direction(normals)
    if orientation_row == ABSENT:
        is_unstable = is_near_switch(normals)
    else:  # Abaqus projects the axis that follows the one of the added rotation.
        oriented = axes[..., (host.orientations[orientation_row].rotation_axis + 1) % 3, :]
        direction = np.where(np.isnan(oriented), direction, oriented)
        is_unstable = sine_between(normals, direction) < UNSTABLE_SINE
    axes = projected_shell_axes(normals, direction)
    return axes, is_unknown | is_unstable.any(axis=1) | np.isnan(axes).any(axis=(1, 2, 3))


def axes_at_nodes(
    host: HostMesh, block: CellBlock, nodes: Array, orientation_row: int, has_one_point: bool
) -> tuple[Array, Array]:
    """Return the axes of values at the nodes.

    Abaqus has extrapolated these from the integration points, each of which has its own axes. For
    a shell, the mean of their first axes is projected onto the surface at each node.
    """
    centre, near_nodes, points = _natural_coordinates(block.type)
    if has_one_point:
        axes, is_uncertain = axes_at_points(host, block, nodes, centre, orientation_row)
        return np.repeat(axes, len(near_nodes), axis=1), is_uncertain
    if block.kind != "shell":
        return axes_at_points(host, block, nodes, near_nodes, orientation_row)
    axes, is_uncertain = axes_at_points(host, block, nodes, points, orientation_row)
    first_axes = axes[..., 0, :]
    signs = np.sign(np.einsum("cpi,ci->cp", first_axes, first_axes[:, 0]))
    first_axes = first_axes * signs[..., None]
    positions = host.mesh.points[nodes]
    centre_normal = shell_normals(block.type, positions, centre)
    mean_axes = projected_shell_axes(centre_normal, first_axes.mean(axis=1, keepdims=True))
    is_uncertain |= ~are_aligned(projected_shell_axes(centre_normal, first_axes), mean_axes).all(
        axis=1
    )
    node_normals = shell_normals(block.type, positions, near_nodes)
    return projected_shell_axes(node_normals, mean_axes[..., 0, :]), is_uncertain


def are_aligned(axes: Array, other_axes: Array) -> Array:
    """Return whether a shell's stress has nearly the same components in both sets of axes.

    Half a turn about the normal changes none of them.
    """
    cosines = np.einsum("...ij,...ij->...i", axes, other_axes)
    is_same = (cosines > _ALIGNED_COSINE).all(axis=-1)
    return is_same | (cosines * (-1, -1, 1) > _ALIGNED_COSINE).all(axis=-1)


@cache
def _natural_coordinates(cell_type: str) -> tuple[Array, Array, Array]:
    """Return the centre, points just inside the nodes, and a shell's integration points."""
    shape = CELL_TYPES[cell_type]
    near_nodes = shape.centre + _SHRINK_FACTOR * (shape.natural - shape.centre)
    points = natural_points(cell_type, len(shape.corners))
    return shape.centre, near_nodes, shape.centre if points is None else points
