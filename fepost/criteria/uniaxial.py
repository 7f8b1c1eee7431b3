"""Criteria that need only the axial fatigue limit: one amplitude, with a mean-stress correction."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Literal

from numba.extending import register_jitable

from fepost.criteria.criterion import CountedSignal, Criterion, CycleCounting
from fepost.materials.material import Material

MeanCorrection = Literal["none", "goodman", "gerber", "walker", "swt"]
_MIN_RESERVE = 1e-6  # keeps the quotient finite where the mean reaches the ultimate strength


@register_jitable
def _goodman_gerber(amplitude: float, mean: float, ultimate: float, power: float) -> float:
    """Correct an amplitude by Goodman (power 1) or Gerber (2). Compression earns no credit."""
    mean_share = max(mean, 0.0) / ultimate
    reserve = 1.0 - (mean_share if power == 1.0 else mean_share * mean_share)
    if reserve <= _MIN_RESERVE:
        return max(amplitude / _MIN_RESERVE, mean)
    return amplitude / reserve


@register_jitable
def _walker(amplitude: float, mean: float, exponent: float) -> float:
    """Correct an amplitude by Walker's rule.

    A wholly compressive cycle gives a negative value, which the criterion's floor raises to zero.
    """
    peak = amplitude + mean
    return peak if peak <= 0.0 else peak ** (1.0 - exponent) * amplitude**exponent


def _normal(normal_amplitude: float) -> float:
    return normal_amplitude


def _normal_goodman_gerber(
    normal_amplitude: float, normal_mean: float, ultimate: float, power: float
) -> float:
    return _goodman_gerber(normal_amplitude, normal_mean, ultimate, power)


def _normal_as_sum(
    normal_amplitude: float, normal_mean: float, ultimate: float, power: float, f: float
) -> float:
    """State Goodman's or Gerber's limit as a sum, on which the safety factor is found.

    The quotient has a pole that is too narrow for a search to be sure of finding it.
    """
    mean_share = max(normal_mean, 0.0) / ultimate
    return normal_amplitude + f * (mean_share if power == 1.0 else mean_share * mean_share)


def _normal_walker(normal_amplitude: float, normal_mean: float, exponent: float) -> float:
    return _walker(normal_amplitude, normal_mean, exponent)


def _mises(deviatoric_amplitude: float) -> float:
    return math.sqrt(3.0) * deviatoric_amplitude


def _mises_goodman_gerber(
    deviatoric_amplitude: float, hydrostatic_mean: float, ultimate: float, power: float
) -> float:
    return _goodman_gerber(
        math.sqrt(3.0) * deviatoric_amplitude, 3.0 * hydrostatic_mean, ultimate, power
    )


def _mises_walker(deviatoric_amplitude: float, hydrostatic_mean: float, exponent: float) -> float:
    return _walker(math.sqrt(3.0) * deviatoric_amplitude, 3.0 * hydrostatic_mean, exponent)


def _corrected(
    material: Material,
    correction: MeanCorrection,
    signal: CountedSignal,
    plain: Callable[..., float],
    goodman_gerber: Callable[..., float],
    walker: Callable[..., float],
) -> Criterion:
    """Declare the criterion with that one of its three formulas which `correction` asks for."""
    (f,) = material.need("axial_limit")
    if correction == "none":
        return Criterion(plain, f, counting=CycleCounting(signal))
    if correction == "goodman" or correction == "gerber":
        (ultimate,) = material.need("ultimate")
        power = 1.0 if correction == "goodman" else 2.0
        constants = {"ultimate": ultimate, "power": power}
        counting = CycleCounting(signal, correction, ultimate)
        return Criterion(goodman_gerber, f, constants, counting=counting)
    exponent = 0.5 if correction == "swt" else material.need("walker_exponent")[0]
    counting = CycleCounting(signal, "walker", exponent)
    return Criterion(walker, f, {"exponent": exponent}, floor=0.0, counting=counting)


def normal_stress(material: Material, mean_correction: MeanCorrection = "none") -> Criterion:
    """The largest normal stress amplitude of all planes, against the axial fatigue limit.

    Equation: normal_amplitude <= axial_limit, on the worst plane. The mean stress is the mean
    normal stress on that plane.

    Options: `mean_correction` replaces the amplitude a by an equivalent one. With the mean m,
    that is a / (1 - m / ultimate) for "goodman", a / (1 - (m / ultimate)^2) for "gerber",
    (a + m)^(1 - walker_exponent) a^walker_exponent for "walker", and sqrt((a + m) a) for "swt".
    Goodman and Gerber give no credit for compression. The default is "none".

    Source: the corrections are those of Goodman (1899), Gerber (1874), Walker (1970), and Smith,
    Watson and Topper (1970).
    """
    criterion = _corrected(
        material, mean_correction, "normal", _normal, _normal_goodman_gerber, _normal_walker
    )
    if criterion.formula is not _normal_goodman_gerber:
        return criterion
    f = criterion.limit
    return replace(
        criterion, same_limit=Criterion(_normal_as_sum, f, {**criterion.constants, "f": f})
    )


def von_mises(material: Material, mean_correction: MeanCorrection = "none") -> Criterion:
    """The von Mises stress amplitude, against the axial fatigue limit.

    Equation: sqrt(3) deviatoric_amplitude <= axial_limit. The mean stress is the trace of the mean
    stress tensor.

    Options: `mean_correction` replaces the amplitude a by an equivalent one. With the mean m,
    that is a / (1 - m / ultimate) for "goodman", a / (1 - (m / ultimate)^2) for "gerber",
    (a + m)^(1 - walker_exponent) a^walker_exponent for "walker", and sqrt((a + m) a) for "swt".
    Goodman and Gerber give no credit for compression. The default is "none".

    Source: the corrections are those of Goodman (1899), Gerber (1874), Walker (1970), and Smith,
    Watson and Topper (1970).
    """
    return _corrected(
        material, mean_correction, "signed-von-mises", _mises, _mises_goodman_gerber, _mises_walker
    )
