"""Compile a criterion's formula, and probe it for properties that allow short cuts."""

import inspect
import math
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numba.core.errors import NumbaError

from fepost.criteria.quantities import (
    ENERGY_QUANTITIES,
    PLANE_QUANTITIES,
    POINT_QUANTITIES,
    Quantities,
    ScalableQuantity,
)
from fepost_kernels.formula import MAX_CONSTANTS, PLANE_ROWS, compile_formula
from fepost_kernels.load_factor import FormulaArguments, first_limit_factor, formula_values
from fepost_readers.errors import InputError, suggestion
from fepost_readers.source import Array

_PROBE_COUNT = 512
_MAY_BE_NEGATIVE = {
    "normal_mean",
    "normal_max",
    "hydrostatic_mean",
    "hydrostatic_max",
    "average_normal_mean",
    "mesoscopic_peak",
    "energy_stress_mean",
}


def argument_names(function: Callable[..., Any]) -> list[str]:
    return list(inspect.signature(function).parameters)


class Formula:
    """A formula as machine code. Get one from `compiled`, which checks the names and caches it.

    Attributes
    ----------
    plane_names, point_names, energy_names : the quantities of each kind that the formula takes
    rows : the row of each of them in the table of the kernels
    address, constants : what a kernel needs to call the formula
    """

    def __init__(self, function: Callable[..., float], constants: Mapping[str, float]) -> None:
        names = argument_names(function)
        self.plane_names = [name for name in names if name in PLANE_QUANTITIES]
        self.point_names = [name for name in names if name in POINT_QUANTITIES]
        self.energy_names = [name for name in names if name in ENERGY_QUANTITIES]
        self.rows = {name: PLANE_QUANTITIES[name] for name in self.plane_names}
        for row, name in enumerate(self.point_names + self.energy_names, start=PLANE_ROWS):
            self.rows[name] = row
        slots = dict(self.rows)
        self.constants = np.zeros(MAX_CONSTANTS)
        constant_names = [name for name in names if name in constants]
        for index, name in enumerate(constant_names):
            self.constants[index] = constants[name]
            slots[name] = ~index  # a negative slot marks a constant
        try:
            self._code = compile_formula(function, tuple(slots[name] for name in names))
        except NumbaError as error:
            raise InputError(f"numba cannot compile the criterion's formula: {error}") from error
        self.address: int = self._code.address

    def _arguments(self, quantities: Quantities) -> FormulaArguments:
        points = len(next(iter(quantities.values())).slope)
        slope, offset, transverse = np.empty((3, len(self.rows), points))
        for index, name in enumerate(self.rows):
            slope[index], offset[index], transverse[index] = quantities[name]
        return FormulaArguments(
            np.array(list(self.rows.values()), np.int64), slope, offset, transverse
        )

    def values(self, quantities: Quantities, factor: Array) -> Array:
        """Evaluate the formula at each point's load factor. A NaN quantity always gives NaN."""
        arguments = self._arguments(quantities)
        values = formula_values(self.address, self.constants, arguments, factor)
        values[np.isnan(arguments.slope + arguments.offset).any(axis=0)] = np.nan
        return values

    def factor_at_limit(self, quantities: Quantities, limit: float, singular: bool) -> Array:
        """Return the load factor at which the formula first reaches the limit."""
        arguments = self._arguments(quantities)
        return first_limit_factor(self.address, self.constants, arguments, float(limit), singular)

    @cached_property
    def _probes(self) -> Quantities:
        """Random quantities of all sizes from 0.01 to 100,000 MPa."""
        random = np.random.default_rng(0)
        sizes = np.geomspace(1e-2, 1e5, _PROBE_COUNT)
        probes = {}
        for name in self.rows:
            values = sizes * random.normal(size=_PROBE_COUNT) ** 3
            probes[name] = ScalableQuantity(values if name in _MAY_BE_NEGATIVE else np.abs(values))
        return probes

    @cached_property
    def degree(self) -> float | None:
        """The power n with formula(x stress) = x^n formula(stress), or None if there is none."""
        single = self.values(self._probes, np.ones(_PROBE_COUNT))
        doubled = self.values(self._probes, np.full(_PROBE_COUNT, 2.0))
        if not (np.isfinite([single, doubled]).all() and single.any()):
            return None
        growth = float(np.median(doubled[single != 0] / single[single != 0]))
        is_power = growth > 1.001 and np.allclose(doubled, growth * single, rtol=1e-9, atol=0.0)
        return math.log2(growth) if is_power else None

    @cached_property
    def grows_with_shear(self) -> bool:
        """Whether more shear stress on a plane never lowers the formula."""
        ones = np.ones(_PROBE_COUNT)
        base = self.values(self._probes, ones)
        return all(
            (
                self.values(self._probes | {name: ScalableQuantity(1.1 * probe.slope)}, ones)
                >= base
            ).all()
            for name, probe in self._probes.items()
            if name in PLANE_QUANTITIES and "shear" in name
        )


@lru_cache(maxsize=256)
def _cached(function: Callable[..., float], constants: tuple[tuple[str, float], ...]) -> Formula:
    return Formula(function, dict(constants))


def compiled(function: Callable[..., float], constants: Mapping[str, float]) -> Formula:
    """Check the arguments and constants of a formula, and compile it unless that has been done."""
    function = getattr(function, "py_func", function)  # it may be a numba function already
    _check_names(argument_names(function), constants)
    return _cached(function, tuple(constants.items()))


def check_arguments(names: Iterable[str], known: list[str]) -> None:
    """Raise an InputError for the first of a formula's arguments that is not `known`."""
    for name in names:
        if name not in known:
            raise InputError(
                f"the formula's argument '{name}' is neither a quantity nor a constant."
                f" {suggestion(name, known)}"
            )


def _check_names(names: list[str], constants: Mapping[str, float]) -> None:
    quantities = [*PLANE_QUANTITIES, *POINT_QUANTITIES, *ENERGY_QUANTITIES]
    for name, value in constants.items():
        if name in quantities:
            raise InputError(f"the constant '{name}' has the name of a quantity. Rename it.")
        if not isinstance(value, int | float | np.integer | np.floating) or math.isnan(value):
            raise InputError(f"the constant '{name}' is {value}, not a number.")
    check_arguments(names, [*quantities, *constants])
    used = set(names)
    if used.isdisjoint(quantities):
        raise InputError("the formula names no quantity of the stress.")
    if "mesoscopic_peak" in used and "hydrostatic_weight" not in constants:
        raise InputError("mesoscopic_peak needs the constant hydrostatic_weight.")
    uses_plane = used.intersection(PLANE_QUANTITIES)
    if used.intersection(ENERGY_QUANTITIES) and (uses_plane or "poisson" not in constants):
        raise InputError(
            "a formula with an energy stress needs the constant poisson, and cannot also take a"
            " quantity on a plane."
        )
    if len(constants) > MAX_CONSTANTS:
        raise InputError(f"a formula takes at most {MAX_CONSTANTS} constants.")
