"""McDiarmid's criterion for cracks that grow along the surface, as a fepost plug-in."""

import fepost


def left_side(shear_amplitude: float, normal_max: float, k: float) -> float:
    return shear_amplitude + k * normal_max


def mcdiarmid(material: fepost.Material, weight: float = 0.5) -> fepost.Criterion:
    """Shear amplitude plus peak normal stress over the ultimate, on the plane of largest shear.

    Equation: shear_amplitude + k normal_max <= torsion_limit, with
    k = weight torsion_limit / ultimate.

    Options: `weight` scales the effect of the normal stress. The default is 0.5.
    """
    torsion_limit, ultimate = material.need("torsion_limit", "ultimate")
    return fepost.Criterion(
        left_side,
        limit=torsion_limit,
        constants={"k": weight * torsion_limit / ultimate},
        planes="largest-shear",
    )
