"""Each node's localization operator, from a second result on the same mesh."""

from functools import cached_property

import numpy as np

from fepost.core.tensors import SHEAR_TWICE, von_mises
from fepost.loads.superposition import Loads
from fepost.materials.material import Material
from fepost.plasticity.axes import BIAXIAL, Axes
from fepost.plasticity.rules import IdentifiedRule
from fepost.plasticity.solver_strain import at_stress_points, plastic_strain, shows_yield
from fepost_readers.errors import InputError
from fepost_readers.source import Array

_SHEARS = [0, 2]  # the coordinates of a deviator that shear the surface's plane
_SLIGHT = 0.05  # of a deviator: a part that is too small to divide by
_LEAST_FLOW = 0.05  # of the yield strain
_SOUND = 20.0  # how far a modulus may lie from that of a flat surface
_STIFFEST = 3.0  # likewise upwards, for Herbland: a stiffer operator would understate the strain
_SAME_LOAD = 0.05
_INCOMPRESSIBLE = 0.45


class Identification:
    """The second result belongs to the frame of the first load that alternates."""

    def __init__(
        self, rule: IdentifiedRule, loads: Loads, material: Material, is_plane_stress: bool
    ) -> None:
        self._rule, self._loads, self._material = rule, loads, material
        self._is_plane_stress, wave = is_plane_stress, loads.waveform
        self._case = int((wave.amplitudes_and_means()[0] > 0).argmax())
        self._model = model = loads.models.open(rule.file)
        if rule.second == "plastic":
            self._frame = rule.frame or max(model.stressed_frames, default=1)
        else:
            self._frame = rule.frame or (wave.cases[self._case].frame if model.frames[1:] else 1)
        model.stress_field(self._frame)
        self._which = f"frame {self._frame} of {model.path.name}"
        has_yielded = rule.second == "plastic" and shows_yield(
            model, self._frame, material, is_plane_stress
        )
        if rule.second == "plastic" and not has_yielded:
            raise InputError(f"{self._which} shows no plastic strain, which herbland needs.")
        ratios = [m.poisson for m in model.mesh.materials if m.poisson is not None]
        is_first = model is wave.cases[self._case].model and rule.frame is None
        if not has_yielded and (is_first or max(ratios, default=0.5) < _INCOMPRESSIBLE):
            raise InputError(f"{model.path.name} is not a solve with Poisson's ratio near 0.5.")

    @cached_property
    def _stress(self) -> Array:
        return self._model.point_stress(self._frame)[self._loads.models.point_rows(self._model)]

    @cached_property
    def _plastic(self) -> Array:
        model = self._model
        strain = plastic_strain(
            model, self._frame, self._material, at_stress_points(model), self._is_plane_stress
        )
        return strain[self._loads.models.point_rows(model)]

    @cached_property
    def scale(self) -> float:
        """The factor on the elastic frame that the plastic result was solved for.

        The parts that stay elastic carry the same stress in both, which checks it.
        """
        amplitude, middle = (
            each[self._case] for each in self._loads.waveform.amplitudes_and_means()
        )
        stated, elastic = (
            self._rule.scale or amplitude + abs(middle),
            self._loads.unit_stresses[self._case],
        )
        level, flow = von_mises(elastic), von_mises(self._plastic) * self._material.need("young")[0]
        is_elastic = (flow < 0.05 * von_mises(self._stress)) & (level > 0.1 * np.nanmax(level))
        ours, theirs = elastic[is_elastic] * SHEAR_TWICE, self._stress[is_elastic]
        ratios = np.vecdot(ours, theirs) / np.vecdot(ours, elastic[is_elastic])
        if len(ratios) == 0:
            raise InputError(
                f"{self._which} has yielded throughout, so plasticity is not confined."
            )
        # Next to the plastic zone the stress is higher than elastic, so the lower half counts.
        seen = np.sign(np.median(ratios)) * np.quantile(np.abs(ratios), 0.25)
        if abs(abs(seen) / stated - 1) > _SAME_LOAD:
            raise InputError(
                f"{self._which} is at about {abs(seen):.3g} times the elastic frame, not"
                f" {stated:.4g}. Give its exact load as scale, or solve it at the cycle's peak."
            )
        return float(np.copysign(stated, seen))

    def _darlet(self, elastic: Array, incompressible: Array) -> Array:
        """Eq. 14 of Levieil et al.: the operator turns the one stress into the other."""
        shears = elastic[:, _SHEARS], incompressible[:, _SHEARS]
        ratio = elastic[:, BIAXIAL] / incompressible[:, BIAXIAL]
        ratio *= np.vecdot(*shears) / np.vecdot(shears[0], shears[0])
        z = (3 * ratio - 1) / (3 * ratio + 1)
        moduli = self._rule.stiffness * np.column_stack([1.5 * (1 - z), 0.5 * (1 + z)])
        moduli[~((ratio > 1 / _SOUND) & (ratio < _SOUND))] = np.nan
        # z is 0 / 0 in pure shear and under equibiaxial stress, and has no effect on their ratio.
        moduli[_slight(elastic).any(axis=1)] = self._rule.moduli
        return moduli

    def _herbland(self, relief: Array, plastic: Array) -> Array:
        """Eq. 15 with L3333 = L1111, which parts into the two kinds of strain."""
        shear = plastic[:, _SHEARS]
        of_shear = np.vecdot(relief[:, _SHEARS], shear) / np.vecdot(shear, shear)
        moduli = np.column_stack([of_shear, relief[:, BIAXIAL] / plastic[:, BIAXIAL]])
        shares = moduli / self._rule.moduli
        moduli[_slight(plastic)] = np.nan
        young, constants = self._material.need("young", "chaboche")
        is_unsound = (~((shares > 1 / _SOUND) & (shares < _STIFFEST)) & ~_slight(plastic)).any(
            axis=1
        )
        is_unsound |= np.linalg.norm(plastic, axis=1) < _LEAST_FLOW * constants.yield_stress / young
        return np.where(is_unsound[:, None], np.nan, moduli)

    def __call__(self, sites: Array, axes: Axes) -> Array:
        def local(tensors: Array) -> Array:
            return np.einsum("pi,pik->pk", tensors[sites], axes.to_deviator)

        elastic, second = local(self._loads.unit_stresses[self._case]), local(self._stress)
        with np.errstate(divide="ignore", invalid="ignore"):
            if self._rule.second == "incompressible":
                return self._darlet(elastic, second)
            return self._herbland(self.scale * elastic - second, 2 / 3 * local(self._plastic))


def _slight(deviators: Array) -> Array:
    """(points, 2): whether the shear, and whether the equibiaxial part, is next to nothing."""
    parts = np.column_stack([np.hypot(*deviators[:, _SHEARS].T), np.abs(deviators[:, BIAXIAL])])
    return np.asarray(parts < _SLIGHT * np.linalg.norm(deviators, axis=1, keepdims=True))
