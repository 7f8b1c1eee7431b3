"""What every reader returns: a mesh, and frames whose fields are read when they are asked for."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from numpy.typing import NDArray

Array = NDArray[Any]
PIECE_ROWS = 16384

Kind = Literal["solid", "plane", "plane-stress", "plane-strain", "axisymmetric", "shell", "line"]
"""``plane`` is a flat 2D element of which the file says no more."""

Location = Literal["node", "element-node", "cell", "integration-point"]
"""The rows of a field: one a node; one for each node of each cell, block after block; one a cell;
or one for each of the mesh's integration points."""


@dataclass
class CellBlock:
    """Cells of one type and kind."""

    type: str  # a key of CELL_TYPES
    nodes: Array  # (cells, nodes of the type): rows of the points, not solver numbers
    ids: Array  # (cells,) solver numbers
    kind: Kind
    material: Array  # (cells,) rows of Mesh.materials, -1 where unknown
    expanded_from: Kind | None = None
    """What the solver blew up into these solids. The first two faces are the added ones."""


@dataclass(frozen=True)
class SolverMaterial:
    """Cells with different rows here never share an average, so each part has its own rows."""

    name: str
    young: float | None = None  # in the file's units
    poisson: float | None = None


@dataclass
class IntegrationPoints:
    """The rows of the fields that are kept where the solver computed them."""

    cells: Array  # (points,) rows of the cells, in rising order
    numbers: Array  # (points,) the solver's, within each cell
    natural: Array  # (points, 3) natural coordinates; the third is -1 or 1 on a shell's faces


@dataclass
class Mesh:
    """Cells are counted through the blocks in order."""

    points: Array  # (nodes, 3) float64, in the file's units
    node_ids: Array  # (nodes,) solver numbers
    blocks: list[CellBlock]
    node_sets: dict[str, Array] = field(default_factory=dict)  # rows of the points
    cell_sets: dict[str, Array] = field(default_factory=dict)  # rows of the cells
    materials: list[SolverMaterial] = field(default_factory=list)
    integration_points: IntegrationPoints | None = None


@dataclass(frozen=True)
class Field:
    """``load()`` returns (rows, components) as float32 or float64, with NaN where one is missing.

    Tensors are xx yy zz xy yz xz in global axes, with tensor shear. Vectors have three components.
    """

    location: Location
    solver_name: str
    load: Callable[[], Array]
    stream: Callable[[], Iterator[Array]] | None = None  # the same rows, a few at a time

    def pieces(self) -> Iterator[Array]:
        """The rows in order, few enough at a time for the processor's cache."""
        for values in self.stream() if self.stream else [self.load()]:
            for first in range(0, len(values), PIECE_ROWS):
                yield values[first : first + PIECE_ROWS]


@dataclass(frozen=True)
class Frame:
    """One saved increment, load case or mode.

    The fields that fepost uses are named ``stress``, ``displacement``, ``strain``,
    ``plastic_strain``, ``equivalent_plastic_strain`` and ``plastic_work`` (per volume, in the unit
    of stress). Others keep the solver's name.

    ``stress`` is never by integration point: such values are extrapolated to the element nodes, and
    also kept as ``stress_points``. For shells ``stress`` is that of the top face, towards which
    their nodes turn anticlockwise. ``stress_bottom`` has the same rows, and holds the other face.
    """

    value: float  # time, or frequency
    step: int
    increment: int
    fields: dict[str, Field]
    is_mode: bool = False  # an eigenmode or buckling shape, whose size is arbitrary


@dataclass
class Source:
    """An indexed result file. It holds no open handle, and no field values if it can avoid it."""

    format: str
    mesh: Mesh
    frames: list[Frame]
    request: str = ""  # a sentence on how to ask this solver for stress
    warnings: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)  # warnings that rule out the verdict "safe"
    companions: list[Path] = field(default_factory=list)  # other files that were read
    units: str | None = None  # "mm-MPa", "m-Pa", "in-psi" or other words, if the file says


@dataclass(frozen=True)
class ReadOptions:
    """What the user adds where a file cannot say it."""

    field: str | None = None  # the name of the stress array
    components: tuple[str, ...] | None = None  # of that array in its order, each of xx ... xz once
    mesh: Source | None = None  # for a listing, which has none of its own


@dataclass(frozen=True)
class Reader:
    """A plug-in of the entry-point group ``fepost.readers``."""

    description: str
    suffixes: tuple[str, ...]  # in lower case, with the dot
    open: Callable[[Path, ReadOptions], Source]
    options: tuple[str, ...] = ("field",)  # the ReadOptions that it heeds; others are refused
