"""The critical distance and the control radius of a material, from its crack resistance."""

import math

from fepost_readers.errors import InputError, match_name

_MM_PER_M = 1000


def critical_distance(intensity: float, strength: float) -> float:
    """Return the length L of the theory of critical distances.

    ::

        L = (K / strength)^2 / pi

    The point method takes the stress at the depth L / 2, and the line method averages it over 2 L.
    See Taylor, The Theory of Critical Distances, Elsevier (2007).

    For fatigue, give the crack threshold and the plain fatigue limit, both as ranges and at the
    same load ratio. For static failure, give the fracture toughness and the tensile strength.

    Parameters
    ----------
    intensity : float
        The stress intensity factor K in MPa m^0.5: the threshold range, or the toughness.
    strength : float
        The strength of a plain specimen in MPa: the fatigue limit as a range, which is twice the
        amplitude, or the tensile strength.

    Returns
    -------
    float
        L in mm.

    Examples
    --------
    A threshold range of 9.1 MPa m^0.5, and a fatigue limit with an amplitude of 390 MPa:

    >>> round(fepost.critical_distance(9.1, 2 * 390), 4)
    0.0433
    """
    for name, value in (("intensity", intensity), ("strength", strength)):
        if not 0 < value < math.inf:
            raise InputError(f"{name} must be a positive number, not {value}.")
    return _MM_PER_M * (intensity / strength) ** 2 / math.pi


def control_radius(
    intensity: float, strength: float, poisson: float = 0.3, analysis: str = "plane-strain"
) -> float:
    """Return the radius R1 of the control volume for the strain energy density criteria.

    Within this radius of the tip of a crack loaded to K, the mean strain energy density equals that
    of a plain bar loaded to its strength::

        R1 = (1 + nu) (5 - 8 nu) / (4 pi) (K / strength)^2      in plane strain
        R1 = (5 - 3 nu) / (4 pi) (K / strength)^2               in plane stress

    Parameters
    ----------
    intensity : float
        The stress intensity factor K in MPa m^0.5: the threshold range, or the toughness.
    strength : float
        The strength of a plain specimen in MPa: the fatigue limit as a range, at the load ratio of
        the threshold, or the tensile strength.
    poisson : float
        Poisson's ratio nu.
    analysis : "plane-strain" or "plane-stress"
        The state at the crack tip.

    Returns
    -------
    float
        R1 in mm.

    Examples
    --------
    >>> round(fepost.control_radius(9.1, 2 * 390), 4)
    0.0366
    """
    if not -1 < poisson < 0.5:
        raise InputError(f"poisson must lie between -1 and 0.5, not {poisson}.")
    factors = {"plane-strain": (1 + poisson) * (5 - 8 * poisson), "plane-stress": 5 - 3 * poisson}
    factor = factors[match_name(analysis, factors, "analysis")]
    return factor / 4 * critical_distance(intensity, strength)
