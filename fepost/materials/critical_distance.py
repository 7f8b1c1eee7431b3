"""A material's lengths, from its crack resistance and its plain strength.

For fatigue, give the threshold and the plain limit, both as ranges and at one load ratio. For
static failure, give the toughness and the tensile strength.
"""

import math

from fepost_readers.errors import InputError, choose


def critical_distance(intensity: float, strength: float) -> float:
    """L = (K / strength)^2 / pi in mm, from K in MPa m^0.5 and the strength in MPa.

    >>> round(critical_distance(9.1, 780), 4)
    0.0433
    """
    for name, value in (("intensity", intensity), ("strength", strength)):
        if not 0 < value < math.inf:
            raise InputError(f"{name} must be a positive number, not {value}.")
    return 1000 * (intensity / strength) ** 2 / math.pi


def control_radius(
    intensity: float, strength: float, poisson: float = 0.3, analysis: str = "plane-strain"
) -> float:
    """R1 in mm, within which a crack at K (MPa m^0.5) has the energy of a bar at its strength.

    >>> round(control_radius(9.1, 780), 4)
    0.0366
    """
    if not -1 < poisson < 0.5:
        raise InputError(f"poisson must lie between -1 and 0.5, not {poisson}.")
    shapes = {"plane-strain": (1 + poisson) * (5 - 8 * poisson), "plane-stress": 5 - 3 * poisson}
    return shapes[choose(analysis, shapes, "analysis")] / 4 * critical_distance(intensity, strength)
