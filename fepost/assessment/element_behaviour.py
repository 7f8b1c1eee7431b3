"""Tell how well each element can show a gradient of stress, from its shape and its solver's type.

A linear element whose type the files do not name is taken at its worst.
"""

import re
from typing import NamedTuple

import numpy as np

from fepost.model.data import ModelData
from fepost_readers.cells import CELL_TYPES
from fepost_readers.source import Array, CellBlock

_BENDS_FREELY = re.compile(r".*\dI|SC|CSS|SOLSH")  # incompatible modes, and continuum shells


class Behaviour(NamedTuple):
    """Masks of some cells of one block."""

    is_known: Array  # the files name the type
    has_one_point: Array  # or may have: a brick or a quadrilateral with a single stress
    is_constant: Array  # the stress cannot vary along each of the cell's directions
    locks: Array  # false shear makes it too stiff in bending


def has_cell_stress(model: ModelData) -> bool:
    """Whether the file has only one stress for each element, whatever the solver computed."""
    return model.stress_field(model.stressed_frames[0]).location == "cell"


def cell_behaviour(model: ModelData, block: CellBlock, cells: Array | slice) -> Behaviour:
    """Classify some cells of a block."""
    types = model.mesh.element_types
    index = np.full(len(block.ids), -1) if block.element_type is None else block.element_type
    index = index[cells]
    # The last entry of each table is for the index -1.
    one_point = np.array([*(each.has_one_point for each in types), True])[index]
    bends = np.array([*(bool(_BENDS_FREELY.match(each.name)) for each in types), False])[index]
    is_known = index >= 0
    is_linear = not CELL_TYPES[block.type].quadratic
    is_shell = block.kind == "shell"
    is_brick = block.type.startswith(("hexahedron", "quad")) and not is_shell
    one_point = (one_point & is_linear) | has_cell_stress(model)
    if is_brick:
        bends |= is_known & (one_point | (block.expanded_from in ("shell", "line")))
    return Behaviour(
        is_known,
        has_one_point=one_point & is_brick,
        is_constant=one_point | (is_linear and not is_brick),
        locks=~bends & (is_linear and not is_shell),
    )
