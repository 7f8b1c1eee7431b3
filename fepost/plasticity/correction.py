"""From elastic cycles to the stable loops that a notch rule gives."""

from collections.abc import Callable
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field, TypeAdapter

from fepost.core import plugins
from fepost.core.diagnostics import doubt
from fepost.core.schema import Count, error_context, plain_errors
from fepost.core.tensors import trace, von_mises
from fepost.loads.stress_history import StressHistory
from fepost.materials.material import Material
from fepost.plasticity.axes import BIAXIAL, Axes, surface_axes
from fepost.plasticity.law import law_of
from fepost.plasticity.rules import IdentifiedRule, NotchRule, inclusion_modulus
from fepost_kernels.plasticity import balance
from fepost_kernels.plasticity.history import REVERSES, follow
from fepost_kernels.plasticity.stable import stabilise
from fepost_readers.errors import InputError
from fepost_readers.source import Array

STEPS, _STEPS_IN_PHASE = 64, 24
NOT_CONVERGED = doubt(
    "plasticity.not-converged", "the plastic correction does not converge, so there is no result."
)
_USUAL_MOST_CYCLES = 1_000_000
_BALANCES = {None: balance.NONE, "neuber": balance.NEUBER, "glinka": balance.GLINKA}

Identified = Callable[[Array, Axes], Array]
"""From sites and their axes to the two moduli (points, 2), NaN where they are not known."""


class StabilisedLoop(NamedTuple):
    loops: StressHistory
    cycles: Array
    ratchet: Array  # how far the plastic strain at the peak has moved since the first loading
    drift: Array  # how far it moved in the last cycle; negative if the loop is stable
    amplitude: Array  # of the equivalent plastic strain


class CyclicResponse(NamedTuple):
    """The first loading, and every step of the cycles after it."""

    stress: Array
    plastic: Array
    work: Array


def _rule(keys: dict[str, Any], material: Material) -> NotchRule:
    options = {key: value for key, value in keys.items() if key not in ("rule", "max_cycles")}
    plugin = plugins.load(plugins.PLASTICITY, keys["rule"])
    rule = plugin(material, **plugins.checked_options(plugin, options, ("rule", "max_cycles")))
    if not isinstance(rule, NotchRule) or rule.balance not in _BALANCES:
        raise InputError(f"the plug-in returned {rule!r}, not a fepost.NotchRule.")
    if not abs(rule.z) < 1.0:
        raise InputError(
            f"z = {rule.z:g}, but |z| must be below 1. Beyond that the operator no longer resists"
            " plastic strain. z is 0.5 at a uniaxial root, and Poisson's ratio in plane strain."
        )
    if not 0.0 < rule.stiffness < np.inf:
        raise InputError(f"the operator's stiffness is {rule.stiffness:g}, and must be positive.")
    return rule


def _from_the_peak(cycles: StressHistory) -> Array:
    """(points, steps, 6), ending at the highest stress; of two equal ones, at the tensile."""
    path = cycles.sampled(STEPS)
    least = _STEPS_IN_PHASE if path.shape[1] <= 2 else STEPS
    if (pieces := -(-least // path.shape[1])) > 1:
        shares = (np.arange(pieces) / pieces)[:, None]
        between = path[:, :, None] + shares * (np.roll(path, -1, axis=1) - path)[:, :, None]
        path = between.reshape(len(path), path.shape[1] * pieces, 6)
    peak = (von_mises(path) + 1e-6 * trace(path)).argmax(axis=1)
    order = (peak[:, None] + 1 + np.arange(path.shape[1])) % path.shape[1]
    return np.asarray(path[np.arange(len(path))[:, None], order])


class NotchCorrection:
    """``keys`` are those of ``plasticity``. ``identify`` opens the second result of a rule."""

    def __init__(
        self,
        keys: dict[str, Any],
        material: Material,
        identify: Callable[[IdentifiedRule], Identified] | None = None,
    ) -> None:
        with error_context(f"plasticity {keys['rule']}"):
            self.rule, self.law = _rule(keys, material), law_of(material)
            with error_context("max_cycles"), plain_errors():
                adapter: Any = TypeAdapter(Annotated[Count, Field(ge=1, le=10**9)])
                self.most = adapter.validate_python(keys.get("max_cycles", _USUAL_MOST_CYCLES))
        self.balance = _BALANCES[self.rule.balance]
        self.identified = None
        if identify and isinstance(self.rule, IdentifiedRule):
            self.identified = identify(self.rule)
        self._inner = self.rule.moduli[0] if self.balance else 1.5 * inclusion_modulus(material)

    def yields(self, cycles: StressHistory) -> Array:
        """False where the stress is missing."""
        with np.errstate(invalid="ignore", over="ignore"):
            peak = von_mises(cycles.sampled(STEPS)).max(axis=1)
            peak = np.maximum(peak, von_mises(cycles.static_or_zero()))
        return np.asarray((peak > self.law.yield_stress) & np.isfinite(peak))

    def axes(self, cycles: StressHistory) -> Axes:
        some = cycles.stress[:, :: max(1, cycles.stress.shape[1] // 16)]
        states = np.concatenate([some, cycles.static_or_zero()[:, None]], axis=1)
        return surface_axes(states, cycles.outward)

    def found(self, cycles: StressHistory, axes: Axes) -> Array:
        """The moduli (points, 2) from the second result, or NaN."""
        if self.identified is None or cycles.stress_points is None:
            return np.full((len(cycles), 2), np.nan)
        return self.identified(cycles.stress_points, axes)

    def moduli(self, cycles: StressHistory, axes: Axes, elastic: Array) -> Array:
        """(points, 5). Shear across the surface, which should be nil, is held as that within it."""
        found = self.found(cycles, axes)
        pairs = np.where(np.isnan(found), self.rule.moduli, found)
        pairs[axes.is_inner] = self._inner
        moduli = pairs[:, (np.arange(5) == BIAXIAL).astype(int)]
        if not self.balance:
            return moduli
        # One modulus keeps the stress in proportion. This one also gives it its elastic energy.
        squares = elastic.var(axis=1) + 1e-12 * (elastic**2).mean(axis=1) + 1e-100
        return np.repeat(squares.sum(axis=1) / (squares / moduli).sum(axis=1), 5).reshape(-1, 5)

    def _rules(self, cycles: StressHistory, elastic: Array) -> Array:
        """Glinka's rule follows each branch's own work only where the two branches are alike."""
        rules = np.full(len(cycles), self.balance)
        if self.balance == balance.GLINKA and not cycles.harmonic:
            length = np.linalg.norm(elastic - np.roll(elastic, 1, axis=1), axis=2).sum(axis=1)
            rules[length > 4.0001 * _amplitude(elastic)] = balance.GLINKA_HELD
        return rules

    def stable(self, cycles: StressHistory) -> StabilisedLoop:
        path, axes = _from_the_peak(cycles), self.axes(cycles)
        elastic = path @ axes.to_deviator
        static = (cycles.static_or_zero()[:, None] @ axes.to_deviator)[:, 0]
        moduli = self.moduli(cycles, axes, elastic)
        ends = _chord_ends(elastic) if self.balance else np.zeros(path.shape[:2], bool)
        rules = self._rules(cycles, elastic)
        found = stabilise(self.law, rules, moduli, static, elastic, ends, self.most)
        stress = path + (found.stress - elastic) @ axes.to_stress
        loops = StressHistory(
            stress, outward=cycles.outward, plastic=found.plastic @ axes.to_strain
        )
        return StabilisedLoop(
            loops, found.cycles, found.ratchet, found.drift, _amplitude(found.plastic)
        )

    def course(self, one: StressHistory, count: int) -> tuple[CyclicResponse, int]:
        """Of one point over ``count`` cycles; and the steps in a cycle, as in the first loading."""
        path, axes, static = _from_the_peak(one), self.axes(one), one.static_or_zero()
        steps, cycle = path.shape[1], path @ axes.to_deviator
        moduli = self.moduli(one, axes, cycle)
        first = np.linspace(0 * static, static, 9, axis=1)[:, 1:]
        ramp = np.linspace(static, path[:, -1], steps - 7, axis=1)[:, 1:]
        whole = np.concatenate([first, ramp, np.tile(path, (1, count, 1))], axis=1)
        elastic = whole @ axes.to_deviator
        ends = np.tile(_chord_ends(cycle), count + 1)
        ends[:, : steps - 1] = False
        ends = ends * REVERSES
        found = follow(self.law, moduli, elastic, self._rules(one, cycle)[0], ends)
        stress = whole + (found.stress - elastic) @ axes.to_stress
        return CyclicResponse(stress[0], (found.plastic @ axes.to_strain)[0], found.work[0]), steps


def _chord_ends(path: Array) -> Array:
    """A mask (points, steps) of the step farthest from the last, and of that farthest from it."""
    rows, steps, ends = np.arange(len(path)), np.full(len(path), -1), np.zeros(path.shape[:2], bool)
    for _ in range(2):
        away = path - path[rows, steps][:, None]
        steps = np.vecdot(away, away).argmax(axis=1)
        ends[rows, steps] = True
    return ends


def _amplitude(path: Array) -> Array:
    ends, rows = _chord_ends(path), np.arange(len(path))
    chord = path[rows, ends.argmax(axis=1)] - path[rows, -1 - ends[:, ::-1].argmax(axis=1)]
    return np.asarray(0.5 * np.linalg.norm(chord, axis=1))
