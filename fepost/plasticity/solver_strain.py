"""The plastic strain of a solver's own elastic-plastic frames."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from fepost.core.tensors import compliance, trace, von_mises
from fepost.loads.definitions import FrameSequence, LoadDefinition
from fepost.loads.stress_history import StressHistory
from fepost.loads.superposition import Loads
from fepost.loads.unit_stresses import SampledStresses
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


def at_stress_points(model: ModelData) -> Callable[[Field], Array]:
    return lambda field: model.stress_points.values(field, None)


def shows_yield(model: ModelData, frame: int, material: Material, is_plane_stress: bool) -> bool:
    fields = model.fields(frame)
    if "strain" not in fields or fields.keys() & {"plastic_strain", "equivalent_plastic_strain"}:
        return model.has_yielded(frame)
    young, poisson = material.need("young", "poisson")
    stress = model.point_stress(frame)
    elastic = stress * (1 + poisson) / young
    beyond = plastic_strain(model, frame, material, at_stress_points(model), is_plane_stress)
    known = (m for m in model.mesh.materials if m.young and m.poisson is not None)
    softness = [(1 + m.poisson) / (m.young * model.units.megapascals) for m in known]  # type: ignore[operator]
    others = (von_mises(beyond + elastic - each * stress) for each in set(softness))
    least = np.nan_to_num(np.min([von_mises(beyond), *others], axis=0))
    return bool(least.max() > _BEYOND_HOOKE * np.nan_to_num(von_mises(elastic)).max() + 1e-7)


def first_yielded(loads: Loads, material: Material, is_plane_stress: bool) -> str | None:
    """In words. A static frame may have yielded, as it has under a residual stress."""
    for load in loads.definitions:
        for model, frame, _ in () if load.table.static else load.cases:
            if shows_yield(model, frame, material, is_plane_stress):
                is_inferred = not model.has_yielded(frame)
                cause = f" (or young = {material.young:g} is not the solver's)" * is_inferred
                return f"frame {frame} of {model.path.name} has plastic strain{cause}"
    return None


def _are_plain_frames(loads: Sequence[LoadDefinition]) -> bool:
    first = loads[0].table
    return (
        len(loads) == 1
        and isinstance(loads[0], FrameSequence)
        and not first.unloaded
        and first.scale == 1
        and not first.event
    )


def gives_strain(loads: Loads, material: Material, is_plane_stress: bool) -> bool:
    """Whether the cycle is the solver's own, with its strain. Misuse of such frames is refused."""
    cases, has_shells = (
        loads.definitions[0].cases,
        any(b.kind == "shell" for b in loads.model.mesh.blocks),
    )
    is_plain = _are_plain_frames(loads.definitions)
    if is_plain and not has_shells and all(strain_field(c.model, c.frame) for c in cases):
        return True
    if (which := first_yielded(loads, material, is_plane_stress)) is None:
        return False
    if not is_plain:
        raise InputError(
            f"{which}, so it cannot be scaled, added to or unloaded to zero."
            " List the solver's own cycle as the only load: frames = [...]."
        )
    if has_shells:
        raise InputError(f"{which}, which is not read for the faces of shells.")
    raise InputError(f"{which}, but not every frame holds a strain tensor. {_REQUEST}")


class LoadsWithStrain(Loads):
    """Adds each frame's plastic strain, times E, as a further load case, to be averaged as stress."""

    def __init__(self, loads: Loads, material: Material, is_plane_stress: bool) -> None:
        waveform = loads.waveform
        extended = replace(
            waveform,
            cases=2 * waveform.cases,
            factors=np.hstack([waveform.factors, np.zeros_like(waveform.factors)]),
            static=np.hstack([waveform.static, np.zeros_like(waveform.static)]),
        )
        super().__init__(loads.models, loads.definitions, extended)
        self._stress_loads = loads
        self._material = material
        self._is_plane_stress = is_plane_stress
        (self._young,) = material.need("young")

    def _read_cases(self, advance: Callable[[int, int], None]) -> Iterator[Array]:
        yield from self._stress_loads.read(advance)
        for model, frame, _ in self._stress_loads.waveform.cases:
            at_points = at_stress_points(model)
            strain = plastic_strain(model, frame, self._material, at_points, self._is_plane_stress)
            yield self._young * strain[self.models.point_rows(model)]

    def superpose(self, sampled: SampledStresses) -> StressHistory:
        stress, strain = np.split(sampled.stress, 2, axis=1)
        with np.errstate(invalid="ignore", over="ignore"):
            plastic = self._stress_loads.waveform.factors @ strain / self._young
        history = self._stress_loads.superpose(replace(sampled, stress=stress))
        return replace(history, plastic=plastic)
