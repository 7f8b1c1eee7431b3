"""An S-N curve, amplitude = k1 + k2 / N^k3: Eq. 1 and 2 of Benedetti et al. (2022).

A test sets the amplitude and measures the life, so the likelihood is that of the lives. Each
specimen's curve is the median one times a log-normal factor.
"""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field
from scipy.optimize import approx_fprime, least_squares, minimize
from scipy.special import log_ndtr, ndtri

from fepost.calibration.data import Data, Files, Measured
from fepost.calibration.errors import covariance, root_mean_square
from fepost.calibration.life_tests import ROLES as LIFE_ROLES
from fepost.calibration.life_tests import run_outs
from fepost.calibration.limits import with_limits
from fepost.calibration.outcome import Constant, Outcome, fitted, undetermined
from fepost.core.schema import Number, Table
from fepost.materials.material import Material
from fepost.view.charts import Panel, Series
from fepost_readers.errors import InputError
from fepost_readers.source import Array

_AMPLITUDE = "stress_amplitude"
_ROLES = {_AMPLITUDE: ("amplitude",), **{role: LIFE_ROLES[role] for role in ("cycles", "runout")}}
_PERCENTS = (10, 50, 90)
_LEAST_SCATTER = 1e-3  # of the amplitude: exact data have no largest likelihood
_BOUNDS = np.array([(-10, 12), (np.log(1e-3), np.log(3)), (0, 0.999)])
_FEW = 8  # failures

Life = Annotated[Number, Field(ge=1, le=1e15)]


class Options(Table):
    data: Data
    curve: Literal["basquin", "asymptotic"] = "basquin"
    run_outs: Literal["censored", "omitted"] = "censored"
    life: Life | None = None
    lives: tuple[Life, ...] = ()
    probability: Annotated[Number, Field(gt=0, le=0.5)] = 0.5
    case: Literal["axial", "torsion"] = "axial"
    ratio: Annotated[Number, Field(lt=1)] = -1.0


@dataclass(frozen=True)
class _Curve:
    """``vector``: the logarithms of the amplitude at ``pivot`` and of k3, and k1's share there."""

    vector: Array
    pivot: float

    @property
    def constants(self) -> tuple[float, float, float]:
        (level, k3), share = np.exp(self.vector[:2]), self.vector[2:].sum()
        return level * share, level * (1 - share) * self.pivot**k3, k3

    def at(self, cycles: Any) -> Array:
        k1, k2, k3 = self.constants
        return k1 + k2 * np.asarray(cycles, float) ** -k3

    def fall(self, cycles: Any) -> Array:
        """-d log amplitude / d log life."""
        _, k2, k3 = self.constants
        return k3 * k2 * np.asarray(cycles, float) ** -k3 / self.at(cycles)


class _Tests:
    def __init__(self, table: Measured, unknowns: int) -> None:
        self.amplitude, self.cycles = table.stress(_AMPLITUDE), table.cycles("cycles")
        table.refuse(_AMPLITUDE, self.amplitude <= 0, "is not positive")
        self.broke = ~run_outs(table)
        amplitude, cycles = self.amplitude[self.broke], self.cycles[self.broke]
        if len(cycles) <= unknowns or min(len(set(amplitude)), len(set(cycles))) < unknowns:
            raise InputError(
                f"too few data: this curve needs {unknowns + 1} failures at {unknowns} amplitudes,"
                f" and has {len(cycles)} at {len(set(amplitude))}."
            )
        slope = np.polyfit(np.log(amplitude), np.log(cycles), 1)[0]
        if slope > -0.5:
            raise InputError("life does not fall as the amplitude rises. Check the columns.")
        self.pivot = float(np.exp(np.log(cycles).mean()))
        self._level, self._fall = np.log(amplitude).mean(), max(-1 / slope, 2e-3)
        self._unknowns = unknowns

    def _misses(self, curve: _Curve) -> Array:
        return np.log(self.amplitude / curve.at(self.cycles))

    def residuals(self, vector: Array) -> Array:
        """Of the failures, in log life. Their least squares are the largest likelihood."""
        curve = _Curve(vector, self.pivot)
        fall = np.exp(np.log(curve.fall(self.cycles[self.broke])).mean())
        return self._misses(curve)[self.broke] / fall

    def _unlikelihood(self, vector: Array) -> float:
        curve, scatter = _Curve(vector[:-1], self.pivot), np.exp(vector[-1])
        scores, falls = self._misses(curve) / scatter, curve.fall(self.cycles)
        failed = np.log(falls / scatter) - scores**2 / 2
        return float(-np.where(self.broke, failed, log_ndtr(-scores)).sum())

    def fitted(self, censored: bool) -> _Curve:
        count, shares = self._unknowns, (0.0, 0.4, 0.8)[: 1 if self._unknowns == 2 else 3]
        starts = [[self._level, np.log(min(self._fall / (1 - s), 2.5)), s][:count] for s in shares]
        tries = (least_squares(self.residuals, x, bounds=_BOUNDS[:count].T) for x in starts)
        curve = _Curve(min(tries, key=lambda each: each.cost).x, self.pivot)
        if not censored or self.broke.all():
            return curve
        start = [*curve.vector, np.log(np.clip(root_mean_square(self._misses(curve)), 0.01, 1))]
        bounds = [*_BOUNDS[:count], (np.log(_LEAST_SCATTER), 1)]
        found = minimize(self._unlikelihood, start, bounds=bounds, options={"ftol": 1e-13})
        return _Curve(found.x[:-1], self.pivot)


def _constants(tests: _Tests, curve: _Curve, life: float) -> dict[str, Constant]:
    """The errors are those that the failures alone would give."""

    def values(vector: Array) -> Array:
        other = _Curve(vector, curve.pivot)
        k1, k2, k3 = other.constants
        return np.array([k1, np.log(k2), k3, other.at(life)])

    jacobian = approx_fprime(curve.vector, tests.residuals, 1e-7)
    spread = covariance(jacobian, tests.residuals(curve.vector), 1.0)
    slopes = approx_fprime(curve.vector, values, 1e-7)
    errors = np.sqrt(np.abs(np.einsum("ij,jk,ik->i", slopes, spread, slopes)))
    (k1, k2, k3), strength = curve.constants, float(curve.at(life))
    return {
        **({"k1": fitted(k1, errors[0])} if len(curve.vector) == 3 else {}),
        "k2": Constant(float(k2), float(k2 * errors[1]), "fitted"),  # it lies far outside the data
        "k3": fitted(k3, errors[2]),
        "strength": fitted(strength, errors[3]),
    }


def _material(
    options: Options, known: Material, limit: float, sn: dict[str, float]
) -> tuple[dict[str, Any], list[str]]:
    if options.ratio == 0:
        return {f"{options.case}_limit_r0": 2 * limit}, []
    if options.ratio != -1:
        return {}, [f"A material has no limit at R = {options.ratio:g}, so it is unchanged."]
    keys, warnings = with_limits(known, {f"{options.case}_limit": limit, "sn": sn})
    other = "torsion_limit" if options.case == "axial" else "axial_limit"
    if getattr(known, other):
        warnings.append(
            f"sn also holds for {other}, which is not fitted here. Check that it is a strength at"
            f" {sn['knee_cycles']:.4g} cycles."
        )
    return keys, warnings


def _warnings(table: Measured, tests: _Tests, life: float) -> list[str]:
    notes, longest = [], tests.cycles == tests.cycles.max()
    if not table.has("runout") and longest.sum() > 1:
        notes.append(
            "The longest lives are equal, like run-outs, but count as failures. Mark run-outs in a"
            " column named runout."
        )
    if not tests.cycles.min() <= life <= tests.cycles.max():
        notes.append(f"The strength at {life:.4g} cycles is extrapolated beyond the tests.")
    if tests.broke.sum() < _FEW:
        notes.append(f"The curve rests on {tests.broke.sum()} failures: its scatter says little.")
    return notes + table.about_unused()


def _panel(
    tests: _Tests, curve: _Curve, scatter: float, limit: float, sn: dict[str, float]
) -> Panel:
    life, lives, broke = sn["knee_cycles"], tests.cycles, tests.broke
    x = np.geomspace(min(lives.min(), life) / 1.5, 1.5 * max(lives.max(), life), 200)
    median, width = curve.at(x), ndtri(0.9) * scatter
    series = [
        Series(x, median, "50 % failed", "line", 0),
        Series(x, median - width, "10 to 90 %", "band", 0, median + width),
        Series(x, limit * (life / x) ** (1 / sn["slope"]), "limit and sn", "dashed", 1),
        Series([life], [limit], "", "points", 1),
        Series(lives[broke], tests.amplitude[broke], "failure", "points", 0),
        Series(lives[~broke], tests.amplitude[~broke], "run-out" * int(not broke.all()), "open", 0),
    ]
    return Panel("Cycles", "Stress amplitude, MPa", series, log_x=True)


def fit(options: Options, known: Material, files: Files) -> Outcome:
    table, unknowns = files.open(options.data, _ROLES, "data"), 2 + (options.curve == "asymptotic")
    tests = _Tests(table, unknowns)
    curve, life = tests.fitted(options.run_outs == "censored"), options.life or tests.cycles.max()
    misses = (tests.amplitude - curve.at(tests.cycles))[tests.broke]
    scatter = float(np.sqrt(misses @ misses / (len(misses) - unknowns)))
    limit = float(curve.at(life) + ndtri(options.probability) * scatter)
    if limit <= 0:
        raise InputError(f"a scatter of {scatter:.3g} MPa leaves no strength at that probability.")
    slope = float(1 / curve.fall(life))  # the tangent, which never lies above the curve
    sn = {"knee_cycles": float(life), "slope": slope, "slope_after": slope}
    keys, warnings = _material(options, known, limit, sn)
    constants = _constants(tests, curve, life) | {"scatter": Constant(scatter)}
    warnings += undetermined(constants, "Add tests over more lives, or fit Basquin's line.")
    strengths = [
        {"life": float(n)}
        | {f"p{p}": float(curve.at(n) + ndtri(p / 100) * scatter) for p in _PERCENTS}
        for n in sorted({life, *options.lives})
    ]
    count = {"failures": len(misses), "run_outs": int((~tests.broke).sum())}
    quality = (
        f"At {life:.4g} cycles and {100 * options.probability:g} % of failures the strength is"
        f" {limit:.4g} MPa, from {count['failures']} failures and {count['run_outs']}"
        f" {options.run_outs} run-outs."
    )
    warnings += _warnings(table, tests, life)
    panels = [_panel(tests, curve, scatter, limit, sn)]
    return Outcome(keys, constants, quality, {"strengths": strengths, **count}, warnings, panels)
