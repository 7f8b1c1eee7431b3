"""Rotate the tensors that a .dat file prints in local axes to global axes."""

import numpy as np

from fepost_readers.axes import axis_to_project, projected_shell_axes, shell_normals, to_global
from fepost_readers.deck.listing.host import HostMesh
from fepost_readers.deck.listing.integration_points import PointLayout
from fepost_readers.numbering import ABSENT
from fepost_readers.source import Array, CellBlock

_PARALLEL_SINE = 3.05e-5  # below this sine to the normal, CalculiX projects z onto a shell, not x


def match_deck(host: HostMesh, cells: Array, axes_names: Array) -> Array:
    """Return for each of these cells whether its printed axes are those that the deck gives it."""
    if host.deck is None:
        return np.zeros(len(cells), dtype=bool)
    deck_names = [*(each.name.encode() for each in host.orientations), b""]  # the last is ABSENT
    # The type of the printed names cuts these off at the same length.
    solid_names = np.array(deck_names, dtype=axes_names.dtype)
    shell_prefixes = np.array([name + b"_SHELL_" for name in deck_names], dtype=axes_names.dtype)
    rows = host.orientation_rows[cells]
    return np.where(
        host.is_bending_shell[cells],
        np.strings.startswith(axes_names, shell_prefixes[rows]),
        axes_names == solid_names[rows],
    )


def rotate_to_global(layout: PointLayout, tensors: Array, is_local: Array) -> Array:
    """Rotate the tensors of the marked cells in place. Return a mask of those with unknown axes."""
    host = layout.host
    has_unknown_axes = host.empty_mask()
    for scheme_cells, scheme in layout.groups:
        cells = scheme_cells[is_local[scheme_cells]]
        keys = 2 * host.orientation_rows[cells] + host.is_bending_shell[cells]
        for block, nodes, indices, key in host.group_cells(cells, keys):
            orientation_row, is_shell = divmod(key, 2)
            if is_shell:
                axes = _shell_axes(host, block, nodes, orientation_row)
            else:
                axes = _section_axes(host, block, nodes, scheme.natural, orientation_row)
            rows = layout.rows(cells[indices], scheme)
            tensors[rows] = to_global(tensors[rows], axes)
            has_unknown_axes[cells[indices]] = np.isnan(axes).any(axis=(1, 2, 3))
    return has_unknown_axes


def _section_axes(
    host: HostMesh, block: CellBlock, nodes: Array, natural: Array, orientation_row: int
) -> Array:
    """Return `HostMesh.section_axes`, or NaN where cylindrical axes cannot be rebuilt.

    They cannot if they have an added rotation, or change through a 2D element's thickness, which
    is unknown.
    """
    axes = host.section_axes(block, nodes, natural, orientation_row)
    orientation = None if orientation_row == ABSENT else host.orientations[orientation_row]
    if orientation is None or orientation.cylinder_axis is None:
        return axes
    _, direction = orientation.cylinder_axis
    has_known_positions = block.kind == "solid" or not natural[:, 2].any()
    is_constant_through_thickness = block.kind.startswith("plane") and not direction[:2].any()
    if (has_known_positions or is_constant_through_thickness) and not orientation.rotation_angle:
        return axes
    return axes * np.nan


def _shell_axes(host: HostMesh, block: CellBlock, nodes: Array, orientation_row: int) -> Array:
    """Return the axes (cells, 1, 3, 3) at the natural origin, which hold for the whole shell."""
    origin = np.zeros((1, 3))
    axes = _section_axes(host, block, nodes, origin, orientation_row)
    normals = shell_normals(block.type, host.mesh.points[nodes], origin)
    return projected_shell_axes(normals, axis_to_project(normals, axes, _PARALLEL_SINE))
