"""Decide what a model's 2D elements stand for: axisymmetry, plane strain or plane stress."""

from dataclasses import replace

import numpy as np

from fepost.model.boundary_faces import PLANE_KINDS
from fepost_readers.cells import CELL_TYPES
from fepost_readers.errors import InputError
from fepost_readers.source import Array, CellBlock, Kind, Mesh

ANALYSES = ("axisymmetric", "plane-strain", "plane-stress")
_RELATIVE_TOLERANCE = 1e-5  # of coordinates


def _is_extruded(points: Array, block: CellBlock) -> bool:
    """Whether every solid of a block is a plane element, extruded equally to each side of z = 0."""
    if not block.type.startswith(("hexahedron", "wedge")):
        return False
    half = len(CELL_TYPES[block.type].corners) // 2
    below = points[block.nodes[:, :half]]
    above = points[block.nodes[:, half : 2 * half]]
    tolerance = _RELATIVE_TOLERANCE * np.abs(above).max()
    return np.allclose(below * [1, 1, -1], above, rtol=0, atol=tolerance)


def _apply_analysis(points: Array, block: CellBlock, analysis: Kind | None) -> CellBlock:
    """Return the block with the user's analysis type. Refuse one that contradicts the file."""
    file_kind = block.expanded_from or block.kind
    if file_kind == "plane" and analysis is None:
        raise InputError(
            "the file does not say what its 2D elements stand for. Set analysis (--analysis) to"
            " axisymmetric, plane-strain or plane-stress, or keep the deck beside the file."
        )
    if analysis is None or file_kind in (analysis, "line"):
        return block
    if block.kind == "plane":
        return replace(block, kind=analysis)
    may_be_expanded = file_kind in ("solid", "plane") and analysis != "axisymmetric"
    if may_be_expanded and _is_extruded(points, block):
        return replace(block, expanded_from=analysis)
    raise InputError(f"analysis is {analysis}, but the file's elements are {file_kind} elements.")


def resolve_analysis_type(mesh: Mesh, analysis: Kind | None) -> Mesh:
    """Return the mesh with a definite kind for each block that the file only calls `plane`.

    Beside solids, such blocks are shells. Otherwise they take `analysis`, the user's choice.
    """
    blocks = mesh.blocks
    if any(block.kind == "solid" for block in blocks):
        blocks = [replace(each, kind="shell") if each.kind == "plane" else each for each in blocks]
    blocks = [_apply_analysis(mesh.points, block, analysis) for block in blocks]
    for block in blocks:
        if block.kind == "axisymmetric":
            radii = mesh.points[block.nodes, 0]
            if radii.min() < -_RELATIVE_TOLERANCE * radii.max():
                raise InputError(
                    f"x is the radius of an axisymmetric model, but it reaches {radii.min():g}."
                )
    return replace(mesh, blocks=blocks)


def analysis_name(mesh: Mesh) -> str:
    """Return the analysis type for display, such as `3D`, `axisymmetric`, or several of them."""
    names = set()
    for block in mesh.blocks:
        kind = block.expanded_from if block.expanded_from in PLANE_KINDS else block.kind
        if kind != "line":
            names.add("3D" if kind in ("solid", "shell") else str(kind))
    return " and ".join(sorted(names)) or "beams"
