"""A job's ``[specimen]`` as the origin of its models, with the defaults that it implies."""

from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from fepost.assessment.builder import assessment_material
from fepost.assessment.evaluation import criterion_evaluator
from fepost.averaging.methods import ControlVolume, Method, least_wall, method_of
from fepost.core import plugins
from fepost.core.diagnostics import Diagnostic, doubt, warning
from fepost.core.schema import error_context
from fepost.criteria.energy import CyclicEnergy, for_averaging
from fepost.job.schema import SOLVE, Assess, Job, Load, ModelTable, SpecimenTable
from fepost.materials.material import Material
from fepost.model.data import ModelData
from fepost.model.surface import Plane
from fepost.pipeline.model_provider import ModelProvider
from fepost.plasticity.energies import STABLE_KAPPA
from fepost.specimens.solutions import Solutions, Solved
from fepost.specimens.specimen import Point, Specimen
from fepost_readers.errors import InputError, choose

_INCOMPRESSIBLE, _MONOTONIC = Path("the incompressible solve"), Path("the monotonic solve")
_CYCLIC, _CONTACT = Path("the cyclic solve"), Path("the solve with contact")
_IN_A_REACH = 4  # elements
_CYCLIC_REFINE = 0.6  # energies converge sooner than stress, and each cycle costs
_STABLE_ENERGY, _STABLE_LOOP = 0.8 * STABLE_KAPPA, 0.2 * STABLE_KAPPA
_KT_COMPONENTS = {"axial": 1, "torsion": 4}

ESTIMATED_SAFETY_FACTOR = warning(
    "strength.estimate",
    "the safety factor is an estimate. [strength] solves anew to find the limit load.",
)


def _declared(table: SpecimenTable, job: Job) -> Specimen:
    plugin = plugins.load(plugins.SPECIMENS, table.shape)
    keys = plugins.checked_options(
        plugin, table.model_extra or {}, tuple(SpecimenTable.model_fields)
    )
    if not isinstance(specimen := plugin(job.material, **keys), Specimen):
        raise InputError(f"the plug-in returned {specimen!r}, not a fepost.Specimen.")
    return specimen


def _numbered(load: Load, cases: list[str]) -> Load:
    """Torsion is mode III, unless the load says otherwise."""
    if extra := load.model_fields_set & {"frame", "frames", "file"}:
        raise InputError(f'a specimen has no {min(extra)}. Its loads name a case, such as "axial".')
    case = choose(load.case or "axial", cases, "case")
    keys = {"case": case, "frame": cases.index(case) + 1}
    is_third = case == "torsion" and "mode" not in load.model_fields_set
    return load.model_copy(update=keys | {"mode": 3 if is_third else load.mode})


class SpecimenProvider(ModelProvider):
    """``job`` is the user's, with a model and frames in place of the specimen and its cases."""

    def __init__(self, job: Job, folder: Path | None) -> None:
        assert job.specimen
        super().__init__(job)
        self._table, self._material, self._folder = job.specimen, job.material, folder
        with error_context("specimen"):
            self._specimen = specimen = _declared(self._table, job)
        with error_context("load"):
            self._loads = tuple(_numbered(load, list(specimen.cases)) for load in job.load)
        self._methods: list[Method] = []
        self._solves: dict[str, Path] = {}  # by assessment, where the elastic one will not do
        self._takes_all: set[str] = set()
        self._cycles: dict[Path, Solved] = {}
        self._watches: list[tuple[tuple[float, ...], float, float, float]] = []
        model = ModelTable(
            file=Path(self._table.shape),
            symmetry=tuple(Plane(axis, 0.0) for axis in specimen.symmetry),
        )
        completed = [self._completed(table) for table in job.assess]
        if specimen.with_wall:
            self._specimen = specimen.with_wall(max(map(least_wall, self._methods), default=0.0))
        tables = tuple(map(self._placed, completed))
        self.job = job.model_copy(update={"model": model, "load": self._loads, "assess": tables})

    def _average(self, table: Assess, material: Material) -> dict[str, Any] | None:
        """A volume takes the notch's own shape, and a sharp root says which way is in."""
        if not table.average:
            return None
        specimen, radius = self._specimen, self._specimen.root_radius
        takes = plugins.options_of(plugins.load(plugins.AVERAGING, table.average["method"]))
        own: dict[str, Any] = {}
        if radius is not None and not table.at and not table.region:
            own = {"root_radius": radius * specimen.scale, "opening_angle": specimen.opening_angle}
            own |= {"direction": specimen.inward} if radius == 0.0 else {}
        keys = {key: value for key, value in own.items() if key in takes} | table.average
        self._methods.append(method_of(keys, material))
        return keys

    def _watch(self, method: Method | None, criterion: Any) -> None:
        """The cyclic solve goes on until what this assessment looks at is stable."""
        specimen, radius, offset = self._specimen, 0.0, 0.0
        if isinstance(method, ControlVolume):
            radius, offset = method.radius / specimen.scale, method.offset / specimen.scale
        centre = tuple(np.subtract(specimen.root, np.multiply(offset, specimen.inward)).tolist())
        is_energy = isinstance(criterion, CyclicEnergy)
        alpha, kappa = (
            (criterion.constants["alpha"], _STABLE_ENERGY) if is_energy else (0.5, _STABLE_LOOP)
        )
        self._watches.append((centre, radius, alpha, kappa))

    def _plasticity(self, keys: dict[str, Any] | None) -> dict[str, Any] | None:
        if keys and "file" in keys:
            raise InputError(
                "a specimen solves its own second result, so plasticity takes no file."
            )
        if keys and keys["rule"] == "darlet" and "z" not in keys:
            return keys | {"file": _INCOMPRESSIBLE}
        if keys and keys["rule"] == "herbland":
            if not all(load.is_wave for load in self._loads):
                raise InputError("herbland needs the peak of a cycle. Under a history, use darlet.")
            return keys | {"file": _MONOTONIC}
        return None if keys and keys["rule"] == SOLVE else keys

    def _completed(self, table: Assess) -> Assess:
        specimen, options = self._specimen, dict(table.model_extra or {})
        with error_context(table.title):
            if table.criterion == "sed-m3" and "ratio" not in options:
                options["ratio"] = nominal_ratio(self._loads)
            material = assessment_material(self.job, table)
            criterion = criterion_evaluator(
                table.criterion, material, options, tuple(Assess.model_fields)
            ).criterion
            if isinstance(criterion, CyclicEnergy):
                self._takes_all.add(table.title)
            if table.title in self._takes_all or (table.plasticity or {}).get("rule") == SOLVE:
                self._solves[table.title] = _CYCLIC
            elif specimen.contact and any(load.mean_and_amplitude()[1] for load in self._loads):
                self._solves[table.title] = _CONTACT
            if table.title in self._solves and table.rainflow:
                raise InputError(
                    "a history needs an elastic specimen: no cyclic solve, and no contact."
                )
            if specimen.root_radius == 0.0 and not (table.average or table.at or table.region):
                raise InputError("the stress at a sharp root has no limit. Set average.")
            keys = {
                "average": self._average(table, for_averaging(material, criterion)),
                "plasticity": self._plasticity(table.plasticity),
            }
            if self._solves.get(table.title) == _CYCLIC:
                self._watch(self._methods[-1] if table.average else None, criterion)
        return table.model_copy(update=options | keys)

    def _placed(self, table: Assess) -> Assess:
        if table.at or table.region:
            return table
        specimen = self._specimen
        places = filter(None, (specimen.root, *specimen.rivals, specimen.remote))
        at = tuple(tuple(specimen.scale * x for x in place) for place in places)
        return table.model_copy(update={"at": at})

    @cached_property
    def _solutions(self) -> Solutions:
        """The elements halve as the averaging asks for it, so that close lengths share a mesh."""
        natural = self._specimen.element_size * self._specimen.scale
        reaches = (
            m.reach if isinstance(m, ControlVolume) else m.least_reach for m in self._methods
        )
        coarser = 2 if self._specimen.dimension == 3 else 1
        wanted = min([natural, *(reach / _IN_A_REACH * coarser for reach in reaches)])
        size = self._table.element_size or natural / 2 ** np.ceil(np.log2(natural / wanted) - 1e-9)
        if size < 1e-4 * natural:
            raise InputError(
                f"elements of {size:.3g} mm are too small for this specimen. Lengths are in mm."
            )
        refine = self._table.refine or (_CYCLIC_REFINE if self._watches else 1.0)
        return Solutions(self._specimen, self._material, size, refine, self._folder)

    def _solved(self, name: Path) -> ModelData:
        from fepost.specimens.schedule import monotonic, schedule
        from fepost.specimens.solver.cycling import Watch

        table = self._table
        if name == _MONOTONIC:
            cases, steps = monotonic(self._loads, 2 * table.steps)
        elif name == _CYCLIC:
            cases, steps = schedule(self._loads, table.steps, table.max_cycles)
        else:
            cases, steps = schedule(self._loads, table.steps, 1)
        watches = [Watch(*each) for each in self._watches]
        self._cycles[name] = self._solutions.cyclic(
            str(name), cases, steps, watches, name != _CONTACT
        )
        return self._cycles[name].model

    def open(self, name: Path) -> ModelData:
        if name not in self.models:
            with error_context("specimen"):
                if name == _INCOMPRESSIBLE:
                    self.models[name] = self._solutions.incompressible(str(name))
                elif name in (_MONOTONIC, _CYCLIC, _CONTACT):
                    self.models[name] = self._solved(name)
                else:
                    self.models[name] = self._solutions.elastic(str(name), self._table.solver)
        return self.models[name]

    def loads_for(self, table: Assess) -> tuple[Load, ...]:
        """A solve's own frames: all for M2 and M3, and its last cycle for the others."""
        if (name := self._solves.get(table.title)) is None:
            return self._loads
        self.open(name)
        cycles = self._cycles[name].cycles
        frames = np.flatnonzero((cycles == cycles[-1]) | (table.title in self._takes_all)) + 1
        return (Load(file=name, frames=tuple(frames.tolist())),)

    def undisturbed(self) -> Point | None:
        remote, scale = self._specimen.remote, self._specimen.scale
        return remote and (scale * remote[0], scale * remote[1], scale * remote[2])

    def check(self, table: Assess) -> list[Diagnostic]:
        diagnostics = []
        if not self.is_linear(table) and not self.job.strength:
            diagnostics.append(ESTIMATED_SAFETY_FACTOR)
        takes_last_cycle = (
            self._solves.get(table.title) == _CYCLIC and table.title not in self._takes_all
        )
        if takes_last_cycle and not self._cycles[_CYCLIC].is_stable:
            message = (
                f"the loop is not stable after {self._table.max_cycles} cycles. Raise"
                " specimen.max_cycles."
            )
            diagnostics.append(doubt("plasticity.not-stabilised", message))
        return diagnostics

    def is_linear(self, table: Assess) -> bool:
        """Whether the safety factor is exact. Contact scales with the load, if all of that does."""
        solve = self._solves.get(table.title)
        return solve is None or (solve == _CONTACT and not any(load.static for load in self._loads))

    def record(self) -> dict[str, Any]:
        specimen, model = self._specimen, self.open(Path(self._table.shape))
        root = np.linalg.norm(
            model.points - np.multiply(specimen.root, specimen.scale), axis=1
        ).argmin()
        factors = {
            f"kt_{case}": None
            if specimen.root_radius == 0.0
            else float(model.nodal_stress(number)[root, _KT_COMPONENTS[case]])
            for number, case in enumerate(specimen.cases, start=1)
            if specimen.dimension == 2 or any(load.case == case for load in self._loads)
        }
        record = (
            self._table.model_dump(mode="json", exclude_none=True) | factors | dict(specimen.facts)
        )
        if _CYCLIC in self._cycles:
            record["cycles_solved"] = int(self._cycles[_CYCLIC].cycles[-1])
        return record


def nominal_ratio(loads: tuple[Load, ...]) -> float:
    """Of the first case that alternates, with all loads of that case."""
    case = next((load.case for load in loads if load.mean_and_amplitude()[1]), None)
    mean, amplitude = np.sum(
        [(0.0, 0.0), *(load.mean_and_amplitude() for load in loads if load.case == case)], axis=0
    )
    low, high = mean - abs(amplitude), mean + abs(amplitude)
    return float(low / high) if high > 0.0 else -1e6
