"""The plastic strain of a solver's own elastic-plastic frames."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from fepost.core.case_array import LoadCaseArray
from fepost.core.tensors import compliance, trace, von_mises
from fepost.job.schema import Load
from fepost.loads.stress_history import MeanEnergy, StressHistory
from fepost.loads.superposition import Loading
from fepost.materials.material import Material
from fepost.model.data import ModelData
from fepost_readers.errors import InputError
from fepost_readers.source import Array, Field

_BEYOND_HOOKE = 0.15  # of the largest elastic strain: more than a slip in the modulus explains
_REQUEST = "Ask the solver for strain: E in CalculiX, E or PE in Abaqus, EPPL in ANSYS."


def strain_field(model: ModelData, frame: int) -> Field | None:
    fields = model.fields(frame)
    return fields.get("plastic_strain") or fields.get("strain")


def plastic_strain(
    model: ModelData,
    frame: int,
    material: Material,
    at: Callable[[Field], Array],
    is_plane_stress: bool,
) -> Array:
    """At the places where ``at`` takes a field. Thermal strain drops out with the trace."""
    if (field := strain_field(model, frame)) is None:
        raise InputError(f"{model.path}: frame {frame} holds no strain tensor. {_REQUEST}")
    strain = np.array(at(field), float)
    if "plastic_strain" not in model.fields(frame):
        stress = at(model.stress_field(frame)) * model.units.megapascals
        strain -= stress @ compliance(*material.need("young", "poisson"))
    if is_plane_stress:  # solvers leave out its strain through the thickness
        strain[:, 2] = -strain[:, 0] - strain[:, 1]
    strain[:, :3] -= trace(strain)[:, None] / 3
    return strain


def at_sites(model: ModelData) -> Callable[[Field], Array]:
    return lambda field: model.stress_points.values(field, None)


def shows_yield(model: ModelData, frame: int, material: Material, is_plane_stress: bool) -> bool:
    fields = model.fields(frame)
    if "strain" not in fields or fields.keys() & {"plastic_strain", "equivalent_plastic_strain"}:
        return model.has_yielded(frame)
    young, poisson = material.need("young", "poisson")
    stress = model.point_stress(frame)
    elastic = stress * (1 + poisson) / young
    beyond = plastic_strain(model, frame, material, at_sites(model), is_plane_stress)
    known = (m for m in model.mesh.materials if m.young and m.poisson is not None)
    softness = [(1 + m.poisson) / (m.young * model.units.megapascals) for m in known]  # type: ignore[operator]
    others = (von_mises(beyond + elastic - each * stress) for each in set(softness))
    least = np.nan_to_num(np.min([von_mises(beyond), *others], axis=0))
    return bool(least.max() > _BEYOND_HOOKE * np.nan_to_num(von_mises(elastic)).max() + 1e-7)


def first_yielded(loading: Loading, material: Material, is_plane_stress: bool) -> str | None:
    """In words. A static frame may have yielded, as it has under a residual stress."""
    for load, cases in zip(loading.loads, loading.used, strict=True):
        for model, frame, _ in () if load.static else cases:
            if shows_yield(model, frame, material, is_plane_stress):
                is_inferred = not model.has_yielded(frame)
                cause = f" (or young = {material.young:g} is not the solver's)" * is_inferred
                return f"frame {frame} of {model.path.name} has plastic strain{cause}"
    return None


def _are_plain_frames(loads: Sequence[Load]) -> bool:
    first = loads[0]
    return (
        len(loads) == 1
        and first.frames is not None
        and not first.unloaded
        and first.scale == 1
        and not first.event
    )


def gives_strain(loading: Loading, material: Material, is_plane_stress: bool) -> bool:
    """Whether the cycle is the solver's own, with its strain. Misuse of such frames is refused."""
    cases, has_shells = loading.used[0], any(b.kind == "shell" for b in loading.model.mesh.blocks)
    is_plain = _are_plain_frames(loading.loads)
    if is_plain and not has_shells and all(strain_field(c.model, c.frame) for c in cases):
        return True
    if (which := first_yielded(loading, material, is_plane_stress)) is None:
        return False
    if not is_plain:
        raise InputError(
            f"{which}, so it cannot be scaled, added to or unloaded to zero."
            " List the solver's own cycle as the only load: frames = [...]."
        )
    if has_shells:
        raise InputError(f"{which}, which is not read for the faces of shells.")
    raise InputError(f"{which}, but not every frame holds a strain tensor. {_REQUEST}")


class LoadingWithStrain(Loading):
    """Each frame's plastic strain, times E, is a further case, so it is averaged as stress is."""

    def __init__(self, loading: Loading, material: Material, is_plane_stress: bool) -> None:
        self.__dict__.update({k: v for k, v in vars(loading).items() if k != "rough_levels"})
        self._elastic, self._material, self._is_plane_stress = loading, material, is_plane_stress
        self._young, wave = material.need("young")[0], loading.waveform
        factors, static = (np.concatenate([a, 0 * a], -1) for a in (wave.factors, wave.static))
        self.waveform = replace(wave, cases=2 * wave.cases, factors=factors, static=static)

    @cached_property
    def unit_stresses(self) -> LoadCaseArray:  # type: ignore[override]
        stress, cases = self._elastic.unit_stresses, self._elastic.waveform.cases
        unit_stresses = LoadCaseArray(2 * len(cases), *stress.shape[1:])
        for index, (model, frame, _) in enumerate(cases):
            strain = plastic_strain(
                model, frame, self._material, at_sites(model), self._is_plane_stress
            )
            unit_stresses.put(index, [stress[index]])
            unit_stresses.put(len(cases) + index, [self._young * strain[self.site_rows(model)]])
        return unit_stresses

    def cycles_of(
        self, unit_stresses: Array, outward: Array | None = None, energy: MeanEnergy | None = None
    ) -> StressHistory:
        stress, strain = np.split(unit_stresses, 2, axis=1)
        with np.errstate(invalid="ignore", over="ignore"):
            plastic = self._elastic.waveform.factors @ strain / self._young
        return replace(self._elastic.cycles_of(stress, outward, energy), plastic=plastic)
