"""What a run returns, and its HDF5 file."""

import json
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from fepost import hdf5
from fepost.paths import existing_file
from fepost.studies.table import Rows, rows, spot_rows
from fepost_readers.errors import InputError, choose
from fepost_readers.source import Array, Mesh


class Results:
    """``summary`` is what summary.json holds. Fields have a row for each of ``node_ids``.

    Public: those two, ``points`` (mm), ``field_names``, ``field``, ``table``, ``hotspots``,
    ``plot``, ``to_pyvista`` and ``read``.
    """

    def __init__(
        self,
        mesh: Mesh,
        fields: dict[str, Array],
        summary: dict[str, Any],
        details: dict[str, Any] | None = None,
    ) -> None:
        self._mesh, self._fields, self.summary = mesh, fields, summary
        self._details = details or {}  # for the report, and not saved
        self.node_ids: Array = mesh.node_ids
        self.points: Array = mesh.points
        self.field_names = tuple(fields)

    def __repr__(self) -> str:
        return f"<Results of {', '.join(self.summary['assessments'])} on {len(self.points)} nodes>"

    def field(self, name: str) -> Array:
        """Such as ``"plane.utilisation"``. NaN where a node was not assessed or has no stress."""
        is_lacking = not any(each.endswith(".life") for each in self._fields)
        if name.endswith((".life", ".damage")) and is_lacking:
            raise InputError(f"there is no field '{name}', as the material has no S-N curve (sn).")
        return self._fields[choose(name, self._fields, "field")]

    @property
    def table(self) -> list[dict[str, Any]]:
        """The rows of sweep.csv: one for each case and assessment. Without a sweep, one case."""
        return Rows(rows(self.summary), self.summary.get("sweep", {}).get("keys", ()))

    @property
    def hotspots(self) -> list[dict[str, Any]]:
        """One row for each assessment and distinct spot, worst first."""
        return Rows(spot_rows(self.summary))

    def _repr_html_(self) -> str:
        from fepost.view.report.notebook import summary_html

        return summary_html(self.summary)

    def plot(
        self,
        field: str | None = None,
        *,
        screenshot: str | PathLike[str] | None = None,
        revolve: bool = False,
        mirror: bool = False,
    ) -> Any:
        """Show a field on the part, by default the utilisation of the worst assessment.

        It opens the window of ``fepost view``, or saves that as the PNG file ``screenshot``. In a
        notebook, or without a screen, it returns a view that a notebook shows.
        """
        from fepost.view.showing import plot

        return plot(self, field, None if screenshot is None else Path(screenshot), revolve, mirror)

    def to_pyvista(self) -> Any:
        """An UnstructuredGrid with every field that has a value as a point array."""
        from fepost_readers.vtk.grid import to_grid

        grid = to_grid(self._mesh)
        for name, values in self._filled().items():
            grid.point_data.set_array(
                values.astype(np.uint8) if values.dtype == bool else values, name
            )
        return grid

    def _filled(self) -> dict[str, Array]:
        """VTK cannot read back an array of vectors that holds only NaN."""
        return {name: each for name, each in self._fields.items() if not np.isnan(each).all()}

    @classmethod
    def read(cls, path: str | PathLike[str]) -> "Results":
        """From a run's folder, or from its results.h5."""
        path = Path(path)
        with hdf5.opened(
            existing_file(path / "results.h5" if path.is_dir() else path), hdf5.RESULTS
        ) as file:
            summary = json.loads(file["summary"][()])
            return cls(hdf5.read_mesh(file), hdf5.get_all(file["fields"]), summary)

    def _write(self, path: Path) -> None:
        with hdf5.creating(path, hdf5.RESULTS) as file:
            hdf5.write_mesh(file, self._mesh)
            hdf5.put_all(file, "fields", self._fields)
            file["summary"] = json.dumps(self.summary)
