"""A finite-element result in mm and MPa."""

import operator
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, SupportsIndex

import numpy as np

from fepost.sites import Sites, worst_of_each
from fepost.tensors import von_mises
from fepost.units import UNITS
from fepost_readers.errors import InputError, choose
from fepost_readers.source import Array, Field, Source


@dataclass(frozen=True)
class Frame:
    """It may stand for its number."""

    number: int  # from 1
    value: float  # time, or frequency
    step: int
    increment: int
    fields: tuple[str, ...]

    def __index__(self) -> int:
        return self.number


class Model:
    """What `fepost.read` returns. A frame's values are read from the file when asked for.

    Public: ``points``, ``node_ids``, ``frames``, ``node_sets``, ``element_sets``, ``warnings``,
    ``stress``, ``displacement``, ``integration_points``, ``to_meshio`` and ``to_pyvista``.
    """

    def __init__(self, source: Source, path: Path, units: str = "mm-MPa") -> None:
        self._source, self._path = source, path
        self._units = UNITS[choose(units, UNITS, "unit system")]
        self._mesh = replace(source.mesh, points=source.mesh.points * self._units.millimetres)
        self.points: Array = self._mesh.points
        self.node_ids: Array = self._mesh.node_ids
        self.frames = tuple(
            Frame(number, frame.value, frame.step, frame.increment, tuple(frame.fields))
            for number, frame in enumerate(source.frames, start=1)
        )
        self._stressed = [each.number for each in self.frames if "stress" in each.fields]
        self._yielded: dict[int, bool] = {}
        self.warnings = [*source.doubts, *source.warnings]

    def __repr__(self) -> str:
        return f"<Model {self._path.name}: {len(self.points)} nodes, {len(self.frames)} frames>"

    @property
    def node_sets(self) -> dict[str, Array]:
        """The solver's numbers, by the name of the set."""
        return {name: self.node_ids[rows] for name, rows in self._mesh.node_sets.items()}

    @property
    def element_sets(self) -> dict[str, Array]:
        ids = np.concatenate([block.ids for block in self._mesh.blocks])
        return {name: ids[rows] for name, rows in self._mesh.cell_sets.items()}

    def stress(self, frame: SupportsIndex = 1, face: Literal["top", "bottom"] = "top") -> Array:
        """(nodes, 6): xx yy zz xy yz xz in MPa, and NaN where there is none. Frames count from 1.

        ``face`` is that of shells. A node that joins materials, or a fold, has a stress for each
        side: this is the one of larger von Mises stress.
        """
        values, sites = self._site_stress(frame), self._sites
        is_top = choose(face, ("top", "bottom"), "face") == "top"
        values = values[: sites.tops] if is_top else sites.bottom_face(values)
        if len(values) == len(self.points):
            return values
        return values[
            worst_of_each(sites.nodes[: sites.tops], np.nan_to_num(von_mises(values), nan=-1))
        ]

    def displacement(self, frame: SupportsIndex = 1) -> Array:
        """(nodes, 3) in mm."""
        field = self._fields(frame).get("displacement")
        if field is None or field.location != "node":
            raise InputError(f"{self._path}: frame {operator.index(frame)} holds no displacement.")
        return np.multiply(field.load(), self._units.millimetres, dtype=np.float64)

    def integration_points(self, frame: SupportsIndex = 1) -> tuple[Array, Array, Array]:
        """Element numbers, point numbers and stress (points, 6), where the file has them."""
        field, points = self._fields(frame).get("stress_points"), self._mesh.integration_points
        if field is None or points is None:
            number = operator.index(frame)
            raise InputError(f"{self._path}: frame {number} holds no integration-point stress.")
        ids = np.concatenate([block.ids for block in self._mesh.blocks])
        stress = np.multiply(field.load(), self._units.megapascals, dtype=np.float64)
        return ids[points.cells], points.numbers, stress

    def to_meshio(self, frame: SupportsIndex | None = None) -> Any:
        """The mesh with its sets, and one frame's stress and displacement (default: the last)."""
        from fepost_readers.neutral import to_meshio

        return to_meshio(self._mesh, self._point_data(frame))

    def to_pyvista(self, frame: SupportsIndex | None = None) -> Any:
        """An UnstructuredGrid, with one frame's stress and displacement (default: the last)."""
        from fepost_readers.vtk.grid import to_grid

        grid = to_grid(self._mesh)
        grid.point_data.update(self._point_data(frame))
        return grid

    def _point_data(self, frame: SupportsIndex | None) -> dict[str, Array]:
        if frame is None and not self.frames:
            return {}
        frame = len(self.frames) if frame is None else frame
        readers: dict[str, Any] = {"stress": self.stress, "displacement": self.displacement}
        return {name: read(frame) for name, read in readers.items() if name in self._fields(frame)}

    def _fields(self, frame: SupportsIndex) -> dict[str, Field]:
        if not self.frames:
            raise InputError(f"{self._path}: the file holds no stress. {self._source.request}")
        try:
            number = operator.index(frame)
        except TypeError:
            raise InputError(f"a frame is a whole number from 1, not {frame!r}.") from None
        if not 1 <= number <= len(self.frames):
            held = "only frame 1" if len(self.frames) == 1 else f"frames 1 to {len(self.frames)}"
            raise InputError(f"{self._path}: frame {number} is out of range. The file has {held}.")
        return self._source.frames[number - 1].fields

    def _stress_field(self, frame: SupportsIndex) -> Field:
        stressed = self._stressed
        if all(block.kind == "line" for block in self._mesh.blocks):
            raise InputError(
                f"{self._path}: the model has only beams, trusses or connectors, whose stress is no"
                " tensor. Mesh the part with solid, plane or shell elements, and ask for stress."
            )
        if not stressed:
            raise InputError(f"{self._path}: the file holds no stress. {self._source.request}")
        fields = self._fields(frame)
        if "stress" not in fields:
            listed = ", ".join(map(str, stressed[:10])) + (", ..." if len(stressed) > 10 else "")
            raise InputError(
                f"{self._path}: frame {operator.index(frame)} holds no stress. These do: {listed}."
            )
        return fields["stress"]

    def _has_yielded(self, frame: int) -> bool:
        if frame not in self._yielded:
            fields = self._fields(frame)
            field = fields.get("equivalent_plastic_strain") or fields.get("plastic_strain")
            pieces = field.pieces() if field else ()
            self._yielded[frame] = any((np.abs(piece) > 1e-7).any() for piece in pieces)
        return self._yielded[frame]

    @cached_property
    def _sites(self) -> Sites:
        every = [frame.fields for frame in self._source.frames]
        by_element = any(f["stress"].location != "node" for f in every if "stress" in f)
        return Sites(self._mesh, by_element, any("stress_bottom" in fields for fields in every))

    def _site_stress(self, frame: SupportsIndex) -> Array:
        field = self._stress_field(frame)
        values = self._sites.values(field, self._fields(frame).get("stress_bottom"))
        return np.multiply(values, self._units.megapascals, out=values)

    def _element_stress(self, frame: SupportsIndex) -> Iterator[Array]:
        return (piece * self._units.megapascals for piece in self._stress_field(frame).pieces())
