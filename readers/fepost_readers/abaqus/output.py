"""Element output as Abaqus writes it, with a row for each point at which it has a value."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from fepost_readers.source import Array

Position = Literal["element-node", "integration-point", "node", "centroid"]
"""Where output is written. Abaqus has averaged the values at the position "node"."""

POSITIONS: tuple[Position, ...] = get_args(Position)
"""The positions, from the best for the stress at the surface to the worst."""

Face = Literal["top", "bottom"]
BOTTOM_SECTION_POINT = 1
_VALUE_LIMIT = 1e30


@dataclass(frozen=True)
class OutputTable:
    """The values of one variable at one position."""

    owners: Array  # element ids, or node ids at the position "node"
    point_ids: Array  # numbers of integration points, or node ids at the position "element-node"
    section_points: Array  # rising through a shell from BOTTOM_SECTION_POINT, and 0 elsewhere
    values: Array  # (rows, 1), or (rows, 6) as xx yy zz xy yz xz with tensor shear
    axes: Array | None = None  # (rows, 2, 3): the first two local directions, or NaN

    def select(self, mask: Array) -> "OutputTable":
        """Return the marked rows."""
        if mask.all():
            return self
        arrays = {name: array[mask] for name, array in vars(self).items() if array is not None}
        return OutputTable(**arrays)

    def has_axes(self, rows: Array) -> Array:
        """Return for each of these rows whether it has local directions."""
        if self.axes is None:
            return np.zeros(rows.shape, dtype=bool)
        return ~np.isnan(self.axes[:, 0, 0])[rows]


Output = dict[Position, OutputTable]
"""One variable in one frame."""


def concatenate_tables(tables: Sequence[OutputTable]) -> OutputTable:
    """Join tables. If only some have axes, the others get NaN."""
    if len(tables) == 1:
        return tables[0]
    arrays = {
        name: np.concatenate([getattr(table, name) for table in tables])
        for name in ("owners", "point_ids", "section_points", "values")
    }
    if any(table.axes is not None for table in tables):
        axes = [
            np.full((len(table.owners), 2, 3), np.nan) if table.axes is None else table.axes
            for table in tables
        ]
        arrays["axes"] = np.concatenate(axes)
    return OutputTable(**arrays)


def as_tensors(values: Array, columns: Sequence[int], is_strain: bool) -> Array:
    """Return stored components as (rows, 6), with engineering shear strain halved.

    `columns` holds the index of each stored component in xx yy zz xy yz xz. A component that is
    not stored is zero, except the strain through the thickness in plane stress, which is NaN.
    """
    tensors = np.zeros((len(values), 6), dtype=values.dtype)
    tensors[:, 2] = np.nan if is_strain else 0
    tensors[:, columns] = finite_or_nan(values)
    if is_strain:
        tensors[:, 3:] /= 2
    return tensors


def finite_or_nan(values: Array) -> Array:
    """Replace by NaN what is too large for a solver to mean, and would overflow later sums."""
    with np.errstate(invalid="ignore"):
        return np.where(np.abs(values) < _VALUE_LIMIT, values, np.nan)
