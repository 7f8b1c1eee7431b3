"""Chaboche's model at material points, under strain, stress or mixed control."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fepost.core.arrays import histories, numbers
from fepost.materials.material import Material, as_material
from fepost.plasticity.control import Control
from fepost.plasticity.law import law_of
from fepost_kernels.plasticity.hardening import Law
from fepost_kernels.plasticity.history import follow
from fepost_kernels.plasticity.step import ACCUMULATED, WORK, virgin_states
from fepost_kernels.plasticity.tangent import take_steps
from fepost_kernels.threads import in_parallel
from fepost_readers.errors import InputError, choose
from fepost_readers.source import Array

_STEPS_AT_ONCE = 32768  # a quarter of that with the tangent
_COMPONENTS = ("xx", "yy", "zz", "xy", "yz", "xz")


@dataclass(frozen=True)
class Response:
    """A row for each point and step. From a step that fails, all values are NaN."""

    stress: Array
    strain: Array
    plastic_strain: Array
    plastic_work: Array  # since the start, in mJ/mm^3
    accumulated_plastic_strain: Array
    converged: Array  # for each point: whether all its steps have a result
    warnings: list[str]
    tangent: Array | None = None  # (points, steps, 6, 6), if it was asked for


def _given(
    strain: ArrayLike | None, stress: ArrayLike | None, names: Sequence[str] | str | None
) -> tuple[Array, Array]:
    """The history in one array, and which of its components are strains."""
    if strain is None and stress is None:
        raise InputError("give strain, stress, or both with strain_controlled.")
    if strain is None or stress is None:
        if names is not None:
            raise InputError("strain_controlled needs both strain and stress. stress may be 0.")
        name, history = ("stress", stress) if strain is None else ("strain", strain)
        return histories(history, name), np.full(6, name == "strain")
    if names is None:
        raise InputError('with strain and stress, say which counts: strain_controlled=["xx"].')
    names = names.replace(",", " ").split() if isinstance(names, str) else names
    by_strain = np.isin(_COMPONENTS, [choose(str(n), _COMPONENTS, "component") for n in names])
    strains, stresses = histories(strain, "strain"), numbers(stress, "stress")
    try:
        return np.where(by_strain, strains, np.broadcast_to(stresses, strains.shape)), by_strain
    except ValueError:
        raise InputError(f"stress is {stresses.shape}, but strain is {strains.shape}.") from None


def _as_a_solver(law: Law, control: Control, elastic: Array, tangent: Array) -> tuple[Array, ...]:
    change = np.diff(elastic, axis=1, prepend=0.0)
    found = take_steps(law, control.moduli, virgin_states(law, len(elastic)), change)
    control.tangent(found.slopes, tangent)
    return found.plastic, found.scalars[..., ACCUMULATED], found.scalars[..., WORK]


def _failures(given: Array, work: Array) -> list[str]:
    failed = np.flatnonzero(np.isnan(work[:, -1]))
    steps = np.isnan(work[failed]).argmax(axis=1)
    is_missing = ~np.isfinite(given[failed, steps]).all(axis=1)
    causes = {
        "have a missing value": is_missing,
        "do not converge, as the material cannot carry their stress": ~is_missing,
    }
    return [
        f"{mask.sum():,} of {len(work):,} points {cause}. The first is point {failed[mask][0]},"
        f" at step {steps[mask][0]} (counted from 0). Their results are NaN from there on."
        for cause, mask in causes.items()
        if mask.any()
    ]


def _respond(law: Law, control: Control, given: Array, with_tangent: bool) -> Response:
    """A few points at a time, so that intermediate arrays stay in the processor's cache."""
    stress, strain, plastic = (np.empty(given.shape) for _ in range(3))
    accumulated, work = np.empty((2, *given.shape[:2]))
    tangent = np.empty((*given.shape, 6)) if with_tangent else None
    size = max(1, _STEPS_AT_ONCE // given.shape[1] // (4 if with_tangent else 1))

    def task(whole: slice) -> None:
        for first in range(whole.start, min(whole.stop, len(given)), size):
            part = slice(first, min(first + size, whole.stop))
            with np.errstate(invalid="ignore", over="ignore"):
                elastic = control.deviators(given[part])
                flowed, accumulated[part], work[part] = (
                    follow(law, control.moduli, elastic, alone=True)[-3:]
                    if tangent is None
                    else _as_a_solver(law, control, elastic, tangent[part])
                )
            control.fill(given[part], flowed, (stress[part], plastic[part], strain[part]))

    in_parallel(task, len(given))
    converged, warnings = ~np.isnan(work[:, -1]), _failures(given, work)
    return Response(stress, strain, plastic, work, accumulated, converged, warnings, tangent)


def integrate(
    material: Material | str | dict[str, Any],
    strain: ArrayLike | None = None,
    *,
    stress: ArrayLike | None = None,
    strain_controlled: Sequence[str] | str | None = None,
    tangent: bool = False,
) -> Response:
    """Follow a history (points, steps, 6) from the virgin state, straight from step to step.

    The components are xx yy zz xy yz xz, with tensor shear. Give ``strain`` or ``stress``; or both,
    and name the components that follow the strain in ``strain_controlled``.

    With ``tangent``, each step is one undivided step of first order, as in a finite-element solver,
    and ``tangent[..., i, j]`` is the derivative of stress i by the given component j.

    >>> steel = Material(young=200_000, poisson=0.3, chaboche={"yield_stress": 300})
    >>> pull = [[[0.01, 0, 0, 0, 0, 0]]]
    >>> integrate(steel, pull, stress=0, strain_controlled="xx").stress[0, 0, 0].round(6)
    np.float64(300.0)
    """
    material = as_material(material)
    young, poisson, _ = material.need("young", "poisson", "chaboche")
    given, by_strain = _given(strain, stress, strain_controlled)
    return _respond(law_of(material), Control(young, poisson, by_strain), given, tangent)


def integrate_uniaxial(
    material: Material | str | dict[str, Any],
    strain: ArrayLike | None = None,
    *,
    stress: ArrayLike | None = None,
    initial_plastic_strain: float = 0.0,
) -> Response:
    """A test on a plain specimen: a history (steps,) or (tests, steps) of axial strain or stress.

    The results are axial, in the same shape, and exact for any size of step. The specimen starts
    without stress or backstress, at the strain ``initial_plastic_strain``.
    """
    material, name = as_material(material), "strain" if stress is None else "stress"
    young, _ = material.need("young", "chaboche")
    if (strain is None) == (stress is None):
        raise InputError("give strain or stress, and not both.")
    axial = numbers(strain if stress is None else stress, name)
    if axial.ndim not in (1, 2) or axial.shape[-1] == 0:
        raise InputError(f"{name} must be (steps,) or (tests, steps), not {axial.shape}.")
    start = numbers(initial_plastic_strain, "initial_plastic_strain")
    if start.ndim or not np.isfinite(start):
        raise InputError(f"initial_plastic_strain is one number, not {initial_plastic_strain}.")
    modulus, given = young * (name == "strain"), np.atleast_2d(axial).astype(float)
    elastic = np.zeros((*given.shape, 5))
    elastic[..., 0] = modulus * (given - start) if modulus else given
    found = follow(law_of(material), np.full(5, modulus), elastic)
    pull, plastic, work, accumulated = (
        each.reshape(axial.shape)
        for each in (
            found.stress[..., 0],
            found.plastic[..., 0] + start,
            found.work,
            found.accumulated,
        )
    )
    converged, warnings = ~np.isnan(work[..., -1]), _failures(given[..., None], found.work)
    return Response(pull, pull / young + plastic, plastic, work, accumulated, converged, warnings)
