"""The face that a plane cuts through a part, with the levels of a field on it."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

import numpy as np
import pyvista

from fepost.model.surface import Plane
from fepost.view.hull import Shape, reflected
from fepost_readers.source import Array, Mesh
from fepost_readers.vtk.grid import to_grid


def _through(points: Array, planes: tuple[Plane, ...]) -> Array:
    for plane in planes:
        points = reflected(points, plane)
    return points


def _slices(
    shape: Shape, levels: Array, origin: Array, normal: Array
) -> Iterator[pyvista.PolyData]:
    """VTK gets only the cells that the plane meets."""
    points, rows, blocks = shape.solid
    heights = (points - origin) @ normal
    for block in blocks:
        is_above = (heights > 0)[block.nodes]
        if (is_cut := is_above.any(axis=1) & ~is_above.all(axis=1)).any():
            used, nodes = np.unique(block.nodes[is_cut], return_inverse=True)
            cut = replace(block, nodes=nodes.reshape(is_cut.sum(), -1), ids=block.ids[is_cut])
            grid = to_grid(Mesh(points[used], used, [cut]))
            grid.point_data["level"] = levels[rows[used]]
            yield grid.slice(normal, origin=origin, generate_triangles=True)


def cut_faces(shape: Shape, levels: Array, origin: Array, normal: Array) -> list[pyvista.PolyData]:
    """One for each block and mirror image. ``level`` is NaN where a node of a cell has none."""
    faces, mirrors = [], shape.mirrors
    for planes in (p for count in range(len(mirrors) + 1) for p in combinations(mirrors, count)):
        start, tip = _through(np.array([origin, origin + normal]), planes[::-1])
        for face in _slices(shape, levels, start, tip - start):
            face.points = _through(np.array(face.points), planes)
            faces += [face] * bool(face.n_cells)
    return faces
