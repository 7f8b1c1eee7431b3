"""Spread a control volume from its first cells, through the faces that lie within it."""

import math
from typing import NamedTuple

import numpy as np

from fepost_kernels.cells import Cells
from fepost_kernels.jit import Array, helper, inline, kernel
from fepost_kernels.lanes import WIDTH, least_lane, like, load, store, where
from fepost_kernels.volumes.boxes import (
    COLUMNS,
    LENGTHS,
    MIDDLE,
    SPAN,
    STRIDES,
    face_point,
    halve,
    length,
)
from fepost_kernels.volumes.lines import Rule, Work, integrate_box, make_work
from fepost_kernels.volumes.shape import Shape, clearance

_LARGEST_BOX = (0.0, 0.0, 0.15, 0.72)  # of the radius, by dimension
_GRAZE = 0.04  # of the radius: how far a volume can reach between the points of a lattice
_DEEPEST = 96
_THICKNESS = np.array([[(min(column, 26) // 9 - 1) / 2 for column in range(COLUMNS)]])


class Pieces(NamedTuple):
    """One row for each cell that a volume reaches; ``ends`` closes each volume's rows."""

    ends: Array
    cell: Array
    faces: Array  # a bit for each face that the volume reaches
    moments: Array


class _Scratch(NamedTuple):
    boxes: Array
    gaps: Array  # (1, COLUMNS) the clearance of each lattice point
    work: Work


@helper
def _whole_cell(cells: Cells, cell: int, shape: Shape, box: Array, dimension: int) -> None:
    kind, axes = cells.type[cell], shape.axes
    for first in range(0, COLUMNS, WIDTH):
        x = y = z = like(0.0, box)
        for index in range(cells.size[kind]):
            weight, node = load(cells.lattice[kind], index, first), cells.nodes[cell, index]
            x = x + weight * (cells.points[node, 0] - shape.centre[0])
            y = y + weight * (cells.points[node, 1] - shape.centre[1])
            z = z + weight * (cells.points[node, 2] - shape.centre[2])
        if dimension == 2:
            z = load(_THICKNESS, 0, first)
        for row in range(3):
            store(box, row, first, axes[row, 0] * x + axes[row, 1] * y + axes[row, 2] * z)
    for axis in range(3):
        box[SPAN, axis], box[SPAN, 3 + axis], box[SPAN, LENGTHS + axis] = 0.0, 1.0, math.inf


@inline
def _least_clearance(shape: Shape, box: Array, gaps: Array) -> float:
    least = like(math.inf, gaps)
    for first in range(0, COLUMNS, WIDTH):
        at = load(box, 0, first), load(box, 1, first), load(box, 2, first)
        gap = clearance(shape, at)
        store(gaps, 0, first, gap)
        least = where(gap < least, gap, least)
    return least_lane(least)


@inline
def _steepest(gaps: Array, dimension: int) -> int:
    best, rise = 0, -1.0
    for axis in range(dimension):
        change = abs(gaps[0, MIDDLE + STRIDES[axis]] - gaps[0, MIDDLE - STRIDES[axis]])
        if change > rise:
            best, rise = axis, change
    return best


@inline
def _faces_reached(box: Array, gaps: Array, graze: float, dimension: int) -> int:
    faces = 0
    for face in range(2 * dimension):
        axis, side = face // 2, face % 2
        if (2 * side - 1) * box[SPAN, axis] + box[SPAN, 3 + axis] == 1.0:
            for index in range(9):
                faces |= (
                    gaps[0, face_point(axis, index) + 2 * side * STRIDES[axis]] < graze
                ) << face
    return faces


@inline
def _integrate_cell(shape: Shape, rule: Rule, scratch: _Scratch) -> int:
    """Halve the first box until it is small beside the radius. Returns the faces reached."""
    faces, top, graze = 0, 0, _GRAZE * shape.radius
    largest = _LARGEST_BOX[rule.dimension] * shape.radius
    while top >= 0:
        box, longest, axis, spread = scratch.boxes[top], 0.0, 0, 0.0
        least = _least_clearance(shape, box, scratch.gaps)
        for each in range(rule.dimension):
            if box[SPAN, LENGTHS + each] > largest:  # halving makes no edge longer
                box[SPAN, LENGTHS + each] = length(box, each)
            edge = box[SPAN, LENGTHS + each]
            spread += 0.3 * edge  # no point is farther from the lattice, even in a bent box
            if edge > longest:
                longest, axis = edge, each
        is_small = not longest > largest or top == _DEEPEST - 1
        if not is_small and least < spread:
            halve(box, scratch.boxes[top + 1], axis)
            top += 1
            continue
        if is_small and least < graze:
            faces |= _faces_reached(box, scratch.gaps, graze, rule.dimension)
            axis = _steepest(scratch.gaps, rule.dimension)
            integrate_box(shape, rule, box, axis, scratch.work)
        top -= 1
    return faces


@inline
def _enqueue(pieces: Pieces, count: int, seen: Array, mark: int, cell: int) -> int:
    """Past the end of ``pieces`` it only counts."""
    if cell < 0 or seen[cell] == mark:
        return count
    seen[cell] = mark
    if count < len(pieces.cell):
        pieces.cell[count] = cell
    return count + 1


@inline
def _collect(sums: Array, moments: Array, row: int) -> None:
    for moment in range(len(sums)):
        s = sums[moment]
        moments[row, moment] = ((s[0] + s[4]) + (s[2] + s[6])) + ((s[1] + s[5]) + (s[3] + s[7]))
        store(sums, moment, 0, 0.0)


@kernel
def _flood(
    cells: Cells,
    rule: Rule,
    shapes: Array,
    starts: Array,
    seeds: Array,
    scratch: _Scratch,
    seen: Array,
    pieces: Pieces,
) -> int:
    """Returns how many of the volumes had room in ``pieces``."""
    row = count = 0
    for index in range(len(shapes)):
        for seed in range(starts[index], starts[index + 1]):
            count = _enqueue(pieces, count, seen, index + 1, seeds[seed])
        while row < count <= len(pieces.cell):
            cell = pieces.cell[row]
            _whole_cell(cells, cell, shapes[index], scratch.boxes[0], rule.dimension)
            pieces.faces[row] = _integrate_cell(shapes[index], rule, scratch)
            _collect(scratch.work.sums, pieces.moments, row)
            for face in range(6):
                if pieces.faces[row] >> face & 1:
                    count = _enqueue(pieces, count, seen, index + 1, cells.neighbours[cell, face])
            row += 1
        if row < count:
            return index
        pieces.ends[index] = count
    return len(shapes)


def flood(
    cells: Cells, rule: Rule, shapes: Array, starts: Array, seeds: Array, room: int
) -> Pieces:
    """The pieces of as many of ``shapes`` as fit in ``room`` rows, and of one at least.

    ``seeds[starts[i] : starts[i + 1]]`` are the first cells of volume i.
    """
    moments = math.prod(rule.powers)
    scratch = _Scratch(np.zeros((_DEEPEST, 4, COLUMNS)), np.zeros((1, COLUMNS)), make_work(moments))
    done = 0
    while not done:
        cell, faces = np.empty((2, room), np.int64)
        pieces = Pieces(np.empty(len(shapes), np.int64), cell, faces, np.empty((room, moments)))
        seen = np.zeros(len(cells.type), np.int32)
        done, room = _flood(cells, rule, shapes, starts, seeds, scratch, seen, pieces), 4 * room
    return Pieces(pieces.ends[:done], *(array[: pieces.ends[done - 1]] for array in pieces[1:]))
