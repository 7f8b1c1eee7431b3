"""A meshed specimen, and its solutions as models."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fepost.core.tensors import energy_metric
from fepost.materials.material import Material
from fepost.model.data import ModelData
from fepost.plasticity.law import law_of
from fepost.specimens.cache import Arrays, cached, digest
from fepost.specimens.meshing import INSTALL, make_mesh, mesh_script
from fepost.specimens.specimen import Specimen
from fepost_kernels.plasticity.hardening import Law
from fepost_readers.errors import InputError
from fepost_readers.source import (
    Array,
    CellBlock,
    Field,
    Frame,
    Location,
    Mesh,
    SolverMaterial,
    Source,
)

if TYPE_CHECKING:
    from fepost.specimens.solver.cycling import Schedule, Watch
    from fepost.specimens.solver.discrete import Discrete

_MOST_NODES = {2: 300_000, 3: 60_000}
_NEVER_YIELDS = Law(1e30, np.zeros((0, 3)), np.zeros((0, 3)))
_COLUMNS = {"stress": slice(6), "plastic_strain": slice(6, 12), "plastic_work": slice(12, 13)}


class Solved(NamedTuple):
    model: ModelData
    cycles: Array  # of each frame, with 0 for the first loading
    is_stable: bool


class Solutions:
    """``size`` is that of the root's elements in mm, before ``refine`` divides all sizes."""

    def __init__(
        self,
        specimen: Specimen,
        material: Material,
        size: float,
        refine: float,
        folder: Path | None,
    ) -> None:
        try:
            import skfem  # noqa: F401
        except ImportError:
            raise InputError(f"specimens need scikit-fem and gmsh. {INSTALL}") from None
        self.specimen, self._material, self._folder = specimen, material, folder
        self._young, self._poisson = material.young or 1.0, material.need("poisson")[0]
        text = mesh_script(specimen, float(f"{size / specimen.scale:.9g}"), refine)
        arrays = cached(digest(text), folder, partial(make_mesh, text, specimen.dimension))
        self._points, self._cells = arrays["points"], arrays["cells"]
        if len(self._points) > (most := _MOST_NODES[specimen.dimension]):
            raise InputError(
                f"the mesh has {len(self._points):,} nodes, and {most:,} is the limit."
            )
        held = (
            specimen.analysis,
            specimen.cases,
            specimen.symmetry,
            specimen.crack,
            specimen.contact,
        )
        self._key = digest(self._points, self._cells, held)

    @cached_property
    def system(self) -> "Discrete":
        from fepost.specimens.solver.discrete import Discrete

        return Discrete(
            self.specimen, self._points, self._cells, 4 if self.specimen.dimension == 2 else 2
        )

    def _cached(self, compute: Callable[[], Arrays], *key: object) -> Arrays:
        return cached(digest(self._key, *key), self._folder, compute)

    def _model(self, name: str, frames: list[dict[str, Field]], poisson: float) -> ModelData:
        specimen, count = self.specimen, len(self._cells)
        block = CellBlock(
            "triangle6" if specimen.dimension == 2 else "tetra10",
            self._cells,
            np.arange(count) + 1,
            "solid" if specimen.analysis == "3D" else specimen.analysis,
            np.zeros(count, np.int32),
        )
        points, solid = (
            specimen.scale * self._points,
            SolverMaterial("", self._material.young, poisson),
        )
        mesh = Mesh(points, np.arange(len(points)) + 1, [block], materials=[solid])
        numbered = [Frame(float(n), n, 1, fields) for n, fields in enumerate(frames, start=1)]
        return ModelData(Source("specimen", mesh, numbered), Path(name))

    def _unit_case(self, solve: Callable[[], Arrays], *key: object) -> dict[str, Field]:
        """Solved when it is first read."""

        def load(name: str, factor: float) -> Array:
            return factor * self._cached(solve, *key)[name]

        where: Location = "node" if key[0] == "calculix" else "element-node"
        fields = {"stress": Field(where, "S", partial(load, "stress", 1.0))}
        if self._material.young and key[0] != "incompressible":
            motion = partial(load, "displacement", self.specimen.scale / self._young)
            fields["displacement"] = Field("node", "U", motion)
        return fields

    def elastic(self, name: str, solver: str) -> ModelData:
        """A frame for each case."""

        def solve(case: str) -> Arrays:
            from fepost.specimens.solver.calculix import solve_by_calculix
            from fepost.specimens.solver.elastic import solve_elastic

            chosen = solve_by_calculix if solver == "calculix" else solve_elastic
            return chosen(self.system, case, self._poisson)

        frames = [
            self._unit_case(partial(solve, case), solver, case, self._poisson)
            for case in self.specimen.cases
        ]
        return self._model(name, frames, self._poisson)

    def incompressible(self, name: str) -> ModelData:
        from fepost.specimens.solver.elastic import NEARLY_INCOMPRESSIBLE, solve_incompressible

        def solve(case: str) -> Arrays:
            return solve_incompressible(self.system, case)

        cases = self.specimen.cases
        frames = [self._unit_case(partial(solve, case), "incompressible", case) for case in cases]
        return self._model(name, frames, NEARLY_INCOMPRESSIBLE)

    def cyclic(
        self,
        name: str,
        cases: Sequence[str],
        schedule: "Schedule",
        watches: Sequence["Watch"],
        yields: bool,
    ) -> Solved:
        from fepost.specimens.solver.cycling import solve_cycles
        from fepost.specimens.solver.discrete import Discrete
        from fepost.specimens.solver.newton import Newton

        law = law_of(self._material) if yields else _NEVER_YIELDS
        young = self._material.need("young")[0]
        system = Discrete(self.specimen, self._points, self._cells, 2)  # more points would lock

        def solve() -> Arrays:
            newton = Newton(system, cases, young, self._poisson, law)
            metric = energy_metric(self._poisson) / np.sqrt(2 * young)
            return solve_cycles(newton, schedule, system, watches, metric)

        found = self._cached(solve, cases, young, self._poisson, watches, *law, *schedule)
        names = list(_COLUMNS) if yields else ["stress"]
        frames = [
            {
                n: Field(
                    "element-node", n, partial(system.at_element_nodes, values[:, _COLUMNS[n]])
                )
                for n in names
            }
            for values in found["fields"]
        ]
        model = self._model(name, frames, self._poisson)
        return Solved(model, found["cycle"], bool(found["is_stable"]))
