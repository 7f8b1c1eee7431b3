"""A formula as machine code, with the properties that let the evaluation take short cuts."""

import inspect
import math
from collections.abc import Callable, Mapping
from functools import cached_property, lru_cache

import numpy as np
from numba.core.errors import NumbaError

from fepost.criteria.quantities import OF_ENERGY, OF_POINT, ON_PLANE, Term
from fepost_kernels.formula import MOST_CONSTANTS, PLANE_ROWS, compile_formula
from fepost_kernels.scaling import Arguments, first_crossing, values_at
from fepost_readers.errors import InputError, suggestion
from fepost_readers.source import Array

_PROBES = 512
_SIGNED = {
    "normal_mean",
    "normal_max",
    "hydrostatic_mean",
    "hydrostatic_max",
    "average_normal_mean",
    "mesoscopic_peak",
    "energy_stress_mean",
}


class Formula:
    """Get one from `compiled`."""

    def __init__(self, function: Callable[..., float], constants: Mapping[str, float]) -> None:
        names = list(inspect.signature(function).parameters)
        fixed = [name for name in names if name in constants]
        self.on_plane = [name for name in names if name in ON_PLANE]
        self.of_point = [name for name in names if name in OF_POINT]
        self.rows = {name: ON_PLANE[name] for name in self.on_plane}
        self.of_energy = [name for name in names if name in OF_ENERGY]
        others = enumerate(self.of_point + self.of_energy)
        self.rows |= {name: PLANE_ROWS + index for index, name in others}
        self.constants = np.zeros(MOST_CONSTANTS)
        self.constants[: len(fixed)] = [constants[name] for name in fixed]
        slots = tuple(
            self.rows[name] if name in self.rows else ~fixed.index(name) for name in names
        )
        try:
            self._code = compile_formula(function, slots)
        except NumbaError as error:
            raise InputError(f"numba cannot compile the criterion's formula: {error}") from error
        self.address: int = self._code.address

    def _arguments(self, terms: Mapping[str, Term]) -> Arguments:
        count = len(next(iter(terms.values())).slope)
        parts = np.empty((3, len(self.rows), count))
        for index, name in enumerate(self.rows):
            parts[0, index], parts[1, index], parts[2, index] = terms[name]
        return Arguments(np.array(list(self.rows.values()), np.int64), *parts)

    def values(self, terms: Mapping[str, Term], factor: Array) -> Array:
        """NaN wherever a quantity is, whatever the formula makes of it."""
        arguments = self._arguments(terms)
        values = values_at(self.address, self.constants, arguments, factor)
        values[np.isnan(arguments.slope + arguments.offset).any(axis=0)] = np.nan
        return values

    def crossing(self, terms: Mapping[str, Term], limit: float, singular: bool) -> Array:
        arguments = self._arguments(terms)
        return first_crossing(self.address, self.constants, arguments, float(limit), singular)

    @cached_property
    def _probes(self) -> dict[str, Term]:
        """Quantities of all sizes from 0.01 to 100,000 MPa."""
        random = np.random.default_rng(0)
        size = np.geomspace(1e-2, 1e5, _PROBES)
        draws = {name: size * random.normal(size=_PROBES) ** 3 for name in self.rows}
        return {
            name: Term(draw if name in _SIGNED else np.abs(draw)) for name, draw in draws.items()
        }

    @cached_property
    def degree(self) -> float | None:
        """The power by which the formula follows a factor on all stresses, if there is one."""
        one, two = (self.values(self._probes, np.full(_PROBES, factor)) for factor in (1.0, 2.0))
        if not (np.isfinite([one, two]).all() and one.any()):
            return None
        growth = float(np.median(two[one != 0] / one[one != 0]))
        is_power = growth > 1.001 and np.allclose(two, growth * one, rtol=1e-9, atol=0.0)
        return math.log2(growth) if is_power else None

    @cached_property
    def grows_with_shear(self) -> bool:
        ones = np.ones(_PROBES)
        base = self.values(self._probes, ones)
        return all(
            (self.values(self._probes | {name: Term(1.1 * term.slope)}, ones) >= base).all()
            for name, term in self._probes.items()
            if name in ON_PLANE and "shear" in name
        )


@lru_cache(maxsize=256)
def _cached(function: Callable[..., float], constants: tuple[tuple[str, float], ...]) -> Formula:
    return Formula(function, dict(constants))


def compiled(function: Callable[..., float], constants: Mapping[str, float]) -> Formula:
    function = getattr(function, "py_func", function)  # it may be a numba function already
    _check_names(list(inspect.signature(function).parameters), constants)
    return _cached(function, tuple(constants.items()))


def check_arguments(names: list[str], known: list[str]) -> None:
    for name in names:
        if name not in known:
            hint = suggestion(name, known)
            raise InputError(f"the formula's argument '{name}' is no quantity or constant. {hint}")


def _check_names(names: list[str], constants: Mapping[str, float]) -> None:
    quantities = [*ON_PLANE, *OF_POINT, *OF_ENERGY]
    for name, value in constants.items():
        if name in quantities:
            raise InputError(f"the constant '{name}' has the name of a quantity.")
        if not isinstance(value, int | float | np.integer | np.floating) or math.isnan(value):
            raise InputError(f"the constant '{name}' is {value}, not a number.")
    check_arguments(names, [*quantities, *constants])
    if not set(names) & set(quantities):
        raise InputError("the formula names no quantity of the stress.")
    if "mesoscopic_peak" in names and "hydrostatic_weight" not in constants:
        raise InputError("mesoscopic_peak needs the constant hydrostatic_weight.")
    if set(names) & set(OF_ENERGY) and ("poisson" not in constants or set(names) & set(ON_PLANE)):
        raise InputError("an energy stress needs the constant poisson, and goes with no plane.")
    if len(constants) > MOST_CONSTANTS:
        raise InputError(f"a formula takes at most {MOST_CONSTANTS} constants.")
