"""Settle what a model's 2D elements stand for."""

from dataclasses import replace

import numpy as np

from fepost.model.boundary_faces import PLANE_KINDS
from fepost_readers.cells import CELL_TYPES
from fepost_readers.errors import InputError
from fepost_readers.source import Array, CellBlock, Kind, Mesh

ANALYSES = ("axisymmetric", "plane-strain", "plane-stress")


def _is_slab(points: Array, block: CellBlock) -> bool:
    """Whether each solid is a plane element, drawn out equally to both sides of z = 0."""
    if not block.type.startswith(("hexahedron", "wedge")):
        return False
    half = len(CELL_TYPES[block.type].corners) // 2
    below, above = points[block.nodes[:, :half]], points[block.nodes[:, half : 2 * half]]
    return np.allclose(below * [1, 1, -1], above, rtol=0, atol=1e-5 * np.abs(above).max())


def _settled(points: Array, block: CellBlock, analysis: Kind | None) -> CellBlock:
    said = block.expanded_from or block.kind
    if said == "plane" and analysis is None:
        raise InputError(
            "the file does not say what its 2D elements stand for. Set analysis (--analysis) to"
            f" {', '.join(ANALYSES[:-1])} or {ANALYSES[-1]}, or keep the deck beside it."
        )
    if analysis in (None, said) or said == "line":
        return block
    if block.kind == "plane":
        return replace(block, kind=analysis or block.kind)
    if said in ("solid", "plane") and analysis != "axisymmetric" and _is_slab(points, block):
        return replace(block, expanded_from=analysis)
    raise InputError(f"analysis is {analysis}, but the file's elements are {said} ones.")


def settle_analysis(mesh: Mesh, analysis: Kind | None) -> Mesh:
    """The mesh, with no block left of the kind ``plane``."""
    blocks = mesh.blocks
    if any(block.kind == "solid" for block in blocks):
        blocks = [replace(b, kind="shell") if b.kind == "plane" else b for b in blocks]
    blocks = [_settled(mesh.points, block, analysis) for block in blocks]
    for block in blocks:
        radii = mesh.points[block.nodes, 0] if block.kind == "axisymmetric" else np.zeros(1)
        if radii.min() < -1e-5 * radii.max():
            raise InputError(
                f"x is the radius of an axisymmetric model, but it reaches {radii.min():g}."
            )
    return replace(mesh, blocks=blocks)


def analysis_name(mesh: Mesh) -> str:
    """For people: ``3D``, ``axisymmetric``, or several joined."""
    kinds = [b.expanded_from if b.expanded_from in PLANE_KINDS else b.kind for b in mesh.blocks]
    names = {"3D" if kind in ("solid", "shell") else str(kind) for kind in kinds if kind != "line"}
    return " and ".join(sorted(names)) or "beams"
