"""A stress criterion on the cycles of a block: damage, life, and the factor for a target life."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np

from fepost.core.diagnostics import Diagnostic, doubt, warning
from fepost.core.tensors import TO_COORDINATES, resolving
from fepost.criteria.criterion import Criterion, CycleCounting
from fepost.criteria.point_results import (
    CriterionInfo,
    Evaluator,
    PointDetails,
    PointResults,
    below_one_if_failed,
)
from fepost.criteria.safety_factor import solve_safety_factor
from fepost.damage.bounds import DamageBound
from fepost.damage.rainflow_matrix import Counted, history_record
from fepost.job.schema import Rainflow
from fepost.loads.duty_cycle import DutyCycle
from fepost.loads.stress_history import StressHistory
from fepost.materials.material import Material, SnCurve
from fepost_kernels.damage import planes, search, severity
from fepost_readers.errors import InputError, choose
from fepost_readers.source import Array

_SIGNALS = {"normal": planes.NORMAL, "signed-von-mises": planes.MISES, "shear": planes.SHEAR}
_MEAN_RULES = ("none", "findley", "goodman", "gerber", "walker")
_SAMPLES_AT_ONCE = 1 << 19  # times the points, where each has channels of its own
_COUNTED_SAMPLES = 60_000  # over all starts: a short block can afford more of them
FEWEST_STARTS = 12
_MATTERS = 0.2  # of the fatigue limit
_SMALL = 0.05  # of the largest amplitude
_HIDDEN = doubt(
    "criterion.signed-von-mises",
    "the signed von Mises stress hides a larger change of the stress. Use normal-stress or findley.",
)


def _rule(counting: CycleCounting, limit: float, holds_mean: bool) -> severity.Rule:
    """Translate the declared mean-stress rule for the kernels."""
    share = 1.0 / limit
    mean_rule = choose(counting.mean_rule, _MEAN_RULES, "mean-stress rule")
    if mean_rule == "findley":
        return severity.Rule(severity.FINDLEY, share, share * counting.constant, False)
    if mean_rule in ("goodman", "gerber"):
        kind = severity.GOODMAN if mean_rule == "goodman" else severity.GERBER
        return severity.Rule(kind, share, 1.0 / counting.constant, holds_mean)
    if mean_rule == "walker":
        return severity.Rule(severity.WALKER, share, float(counting.constant), holds_mean)
    return severity.Rule(severity.PLAIN, share, 0.0, False)


def points_per_chunk(samples: int) -> int:
    """Return how many points with so many samples to count take a few seconds."""
    return max(int(2e7 / samples), 64)


def life_shift(scatter: float | None, survival: float) -> float:
    """The life with that chance of survival, over the median."""
    if survival != 0.5 and scatter is None:
        raise InputError(
            "survival needs the curve's scatter: the standard deviation of log10 life."
        )
    return float(10 ** (-NormalDist().inv_cdf(survival) * (scatter or 0.0)))


@dataclass(frozen=True)
class _Points:
    channels: Array  # (1 or points, channels, samples)
    tensors: Array


class StressDamage(Evaluator):
    def __init__(
        self,
        criterion: Criterion,
        keys: Rainflow,
        material: Material,
        duty_cycle: DutyCycle,
        most_starts: int = 60,
    ) -> None:
        assert criterion.counting
        curve: SnCurve = material.need("sn")[0]
        self.duty_cycle = duty_cycle
        self.most_starts = most_starts
        self.points_per_chunk = points_per_chunk(duty_cycle.channels.shape[1])
        self._signal = _SIGNALS[choose(criterion.counting.signal, _SIGNALS, "counted signal")]
        self._keys = keys
        self._knee = curve.knee_cycles
        self._blocks = keys.blocks or curve.knee_cycles
        # A lower curve has a lower fatigue limit, so the whole of it moves down in stress.
        self._weakening = life_shift(curve.scatter, keys.survival) ** (-1.0 / curve.slope)
        self._rule = _rule(criterion.counting, criterion.limit, keys.mean == "held")
        after = curve.slope_after or curve.slope
        self._curve = severity.Curve(
            curve.slope, curve.slope if math.isinf(after) else after, curve.cutoff_level
        )
        constants = {"blocks": self._blocks, **criterion.constants}
        self.criterion = CriterionInfo(
            criterion.limit, criterion.unit, constants, criterion.warnings
        )

    def _task(self) -> search.Task:
        duty_cycle, samples = self.duty_cycle, self.duty_cycle.channels.shape[1]
        spread = (
            int(np.clip(_COUNTED_SAMPLES // samples, FEWEST_STARTS, self.most_starts))
            if len(duty_cycle.channels) > 1
            else 4
        )
        spans = planes.Block(*duty_cycle.spans(self._keys.residue == "repeat"), self._signal)
        return search.Task(
            spans, self._rule, self._curve, self._knee / self._blocks, spread, 3 + spread // 6
        )

    def _points(self, cycles: StressHistory) -> _Points:
        assert cycles.unit_stresses is not None
        duty_cycle, unit_stresses = (
            self.duty_cycle,
            self._weakening * cycles.unit_stresses @ TO_COORDINATES,
        )
        own, channels = duty_cycle.mix @ unit_stresses, duty_cycle.channels[None]
        changes = np.diff(duty_cycle.channels, axis=1)
        spread = own.swapaxes(1, 2) @ (changes @ changes.T) @ own
        lead = np.linalg.eigh(spread[:, :5, :5])[1][..., -1]
        sense = np.where(np.vecdot(lead, spread[:, :5, 5]) < 0, -1.0, 1.0)[:, None]
        if len(duty_cycle.channels) > 6:
            channels, own = (
                own.swapaxes(1, 2) @ duty_cycle.channels,
                np.tile(np.eye(6), (len(own), 1, 1)),
            )
        fixed = (
            duty_cycle.offset @ unit_stresses,
            cycles.static_or_zero() @ TO_COORDINATES,
            np.pad(sense * lead, [(0, 0), (0, 1)]),
        )
        return _Points(
            np.ascontiguousarray(channels), np.concatenate([np.stack(fixed, axis=1), own], axis=1)
        )

    def _counted(self, cycles: StressHistory) -> tuple[Array, Array]:
        """The kernel's results, and where the signed von Mises stress falls short."""
        found, hides = np.empty((len(cycles), search.WIDTH)), np.zeros(len(cycles), bool)
        is_shared = len(self.duty_cycle.channels) <= 6
        size = (
            len(cycles) + 1
            if is_shared
            else max(1, _SAMPLES_AT_ONCE // self.duty_cycle.channels.shape[1])
        )
        for first in range(0, len(cycles), size):
            rows = np.arange(first, min(first + size, len(cycles)))
            points = self._points(cycles.take(rows))
            found[rows] = search.damage_map(self._task(), points.channels, points.tensors)
            if self._signal == planes.MISES:
                lead = points.tensors[:, planes.LEAD] @ TO_COORDINATES.T
                span = np.ptp(np.vecdot(cycles.stress[rows], lead[:, None]), axis=1)
                swing = self._weakening * math.sqrt(0.75) * span
                is_large = swing * self._rule.per_amplitude > _MATTERS
                hides[rows] = is_large & (found[rows, search.AMPLITUDE] < 0.9 * swing)
                is_open = ~hides[rows] & (found[rows, search.FACTOR] >= 1.0)
                if is_open.any():
                    hides[rows[is_open]] = self._fails_in_shear(cycles.take(rows[is_open]))
        return found, hides

    def _fails_in_shear(self, cycles: StressHistory) -> Array:
        """No change of stress has a von Mises size below root 3 times its shear on any plane."""
        own = self._task()
        rule = severity.Rule(severity.PLAIN, math.sqrt(3) * own.rule.per_amplitude, 0.0, False)
        duty_cycle = own.block._replace(signal=planes.SHEAR)
        task = own._replace(block=duty_cycle, rule=rule, spread=min(own.spread, FEWEST_STARTS))
        bound = DamageBound(task, self.duty_cycle, self._weakening, cycles)
        fails = bound(np.arange(len(cycles)), np.ones(len(cycles))) > task.target
        if fails.any():
            points = self._points(cycles.take(np.flatnonzero(fails)))
            damage = search.damage_map(task, points.channels, points.tensors)[:, search.DAMAGE]
            fails[fails] = damage > task.target * (1 + 1e-6)
        return fails

    def _level(self, damage: Array, largest: Array) -> Array:
        """The utilisation of a constant amplitude that has the same share of its target life."""
        share = damage * self._blocks / self._knee
        slope = np.where(share < 1.0, self._curve.slope_after, self._curve.slope)
        return np.where(damage > 0.0, share ** (1.0 / slope), np.minimum(largest, 1.0))

    def _screened(self, cycles: StressHistory, known: Array) -> tuple[Array, Array]:
        """A mask of the points whose bound is low enough; and results for those from that bound."""
        found = np.full((len(cycles), search.WIDTH), np.nan)
        if not self._keys.screen:
            return np.zeros(len(cycles), bool), found
        some, task = cycles.take(np.flatnonzero(known)), self._task()
        bound = DamageBound(task, self.duty_cycle, self._weakening, some)
        damage = bound(np.arange(len(some)), np.ones(len(some)))
        level, size = (
            self._level(damage, np.zeros(len(some))),
            np.abs(some.stress).max(axis=(1, 2), initial=0.0),
        )
        with np.errstate(divide="ignore"):
            factor = solve_safety_factor(
                lambda r, f: (bound(r, f) / task.target) ** (1 / task.curve.slope),
                level,
                1 / level,
                size,
                1e-6,
            )
        found[known, :3] = np.column_stack([damage, factor, 0 * damage])
        return known & (self._level(found[:, 0], found[:, 2]) < self._keys.screen), found

    def evaluate(self, cycles: StressHistory) -> PointResults:
        assert cycles.unit_stresses is not None
        known = np.isfinite(cycles.unit_stresses.sum(axis=(1, 2)))
        (is_screened, found), hides = self._screened(cycles, known), np.zeros(len(cycles), bool)
        rows = np.flatnonzero(known & ~is_screened)
        found[rows], hides[rows] = self._counted(cycles.take(rows))
        level = self._level(found[:, search.DAMAGE], found[:, search.SEVERITY])
        factor = below_one_if_failed(found[:, search.FACTOR], level)
        normal = found[:, search.NORMAL_AT :][:, :3] * (
            np.nan if self._signal == planes.MISES else 1.0
        )
        with np.errstate(divide="ignore"):
            more = {"life": self._knee / found[:, search.DAMAGE]}
        more |= {"screened": np.where(known, is_screened, np.nan)} if self._keys.screen else {}
        doubts = [_HIDDEN.at(hides & (level <= 1.0))]
        return PointResults(level * self.criterion.limit, level, factor, normal, doubts, more)

    def describe(self, history: StressHistory, values: Mapping[str, Any]) -> PointDetails:
        counted = self.counted(history)
        return PointDetails(
            {"history": history_record(counted, self.duty_cycle)}, [*counted.diagnostics]
        )

    def _about(self, work: planes.Work, damage: Array) -> list[Diagnostic]:
        amplitudes = work.amplitude[: len(damage)]
        if (
            not damage[amplitudes < _SMALL * amplitudes.max(initial=0.0)].sum() > 0.5 * damage.sum()
            or self._rule.kind == severity.PLAIN
        ):
            return []
        advice = ' With rainflow.mean = "held", they count by their amplitude.' * (
            self._signal != planes.SHEAR and not self._rule.holds_mean
        )
        return [
            warning(
                "mean-stress.small-cycles",
                f"most of the worst damage comes from small cycles under a high mean stress.{advice}",
            )
        ]

    def counted(self, one: StressHistory) -> Counted:
        """The cycles of one point."""
        points, task = self._points(one), self._task()
        found, work, each = search.cycles_at(task, points.channels, points.tensors)
        count, at = len(each), work.counter
        normal, direction = found[search.NORMAL_AT :].reshape(2, 3)
        signal: Any = work.signal[: points.channels.shape[2]] / self._weakening
        if self._signal != planes.MISES:
            along = direction if self._signal == planes.SHEAR else normal
            weights = resolving(normal, along)
            assert one.unit_stresses is not None
            signal = (self.duty_cycle.offset + self.duty_cycle.channels.T @ self.duty_cycle.mix) @ (
                one.unit_stresses[0] @ weights
            )
            signal += one.static_or_zero()[0] @ weights
        ends = signal[at.first[:count]], signal[at.second[:count]]
        name = ("normal stress", "signed von Mises stress", "shear stress")[self._signal]
        extra = {"direction": direction.tolist()} if self._signal == planes.SHEAR else {}
        return Counted(
            name,
            "MPa",
            signal,
            *ends,
            at.weight[:count],
            each / self._knee,
            work.sizes[1:],
            extra,
            self._about(work, each * at.weight[:count]),
        )
