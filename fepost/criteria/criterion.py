"""What a criterion plug-in returns."""

import math
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal

PlaneRule = Literal["cone", "in-plane", "surface"]


@dataclass(frozen=True)
class FracturePlane:
    """The critical plane lies ``angle`` radians from the plane of the peak principal stress."""

    angle: float
    rule: PlaneRule = "cone"
    axis: tuple[float, float, float] = (0.0, 1.0, 0.0)


@dataclass(frozen=True)
class CycleCounting:
    """How a stress criterion counts a history: which signal, and with which mean-stress rule.

    `signal` is the "normal" or the "shear" stress on the critical plane, or the "signed-von-mises"
    stress. `mean_rule` turns each counted cycle into an amplitude that is compared with the
    criterion's limit. Its `constant` is Findley's k, the ultimate strength in MPa for "goodman" and
    "gerber", or the exponent for "walker".
    """

    signal: Literal["normal", "shear", "signed-von-mises"]
    mean_rule: Literal["none", "findley", "goodman", "gerber", "walker"] = "none"
    constant: float = 0.0


@dataclass(frozen=True)
class Criterion:
    """``formula <= limit``.

    The formula is a plain function that numba can compile. Each of its arguments is named after
    a quantity of the stress cycle (see docs/plug-ins.md) or after one of the ``constants``.
    ``planes`` says on which plane it is taken: the ``"worst"`` of all, or the worst of those with
    the ``"largest-shear"`` amplitude.

    >>> def left_side(shear_amplitude, normal_max, k):
    ...     return shear_amplitude + k * normal_max
    >>> findley = Criterion(left_side, limit=273.1, constants={"k": 0.322})
    """

    formula: Callable[..., float]
    limit: float
    constants: Mapping[str, float] = field(default_factory=dict)
    _: KW_ONLY
    planes: Literal["worst", "largest-shear"] | FracturePlane = "worst"
    unit: str = "MPa"
    floor: float = -math.inf
    """Results are raised to this. A formula that goes on below it gives the search a slope."""
    singular: bool = False
    """The formula may exceed the limit as the load vanishes; the safety factor lies beyond."""
    same_limit: "Criterion | None" = None
    """A smoother criterion that holds exactly where this one does, for the safety factor."""
    static: bool = False
    """It is for failure under one load, which need not alternate, and it gives no life."""
    warnings: tuple[str, ...] = ()
    cautions: Mapping[str, Callable[..., float]] = field(default_factory=dict)
    """A warning, with a second formula that is positive at the points to which it applies."""
    counting: CycleCounting | None = None
    """How it counts a history. Without this, it takes one cycle only."""


@dataclass(frozen=True)
class StrainCriterion:
    """``left <= right`` for a life of ``cycles``. The life is where the two sides are equal.

    Both are plain functions, for arrays and for numba. Their arguments are named after quantities
    of the loop (see docs/plug-ins.md) or after ``constants``. ``right`` also takes ``reversals``,
    twice the life, and falls as that grows.

    >>> def left(strain_amplitude):
    ...     return strain_amplitude
    >>> def right(reversals):
    ...     return 0.5 * reversals**-0.6
    >>> coffin = StrainCriterion(left, right, cycles=1e4)
    """

    left: Callable[..., Any]
    right: Callable[..., Any]
    cycles: float
    constants: Mapping[str, float] = field(default_factory=dict)
    _: KW_ONLY
    planes: Literal["worst", "largest-shear"] = "largest-shear"
    unit: str = ""
    warnings: tuple[str, ...] = ()
