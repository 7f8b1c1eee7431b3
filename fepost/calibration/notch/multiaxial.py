"""A plane criterion's two constants with one critical distance (3p) or one for each mode (4p)."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Annotated, Literal

from fepost.calibration.data import Files
from fepost.calibration.limits import with_limits
from fepost.calibration.notch import double_notch
from fepost.calibration.notch.inversion import Problem
from fepost.calibration.notch.job_builder import TestJobBuilder
from fepost.calibration.notch.lives import fit_lives
from fepost.calibration.notch.search import Unknown, Values
from fepost.calibration.notch.strengths import Keys, Strength
from fepost.calibration.notch.tabulated import Form, Tabulated
from fepost.calibration.outcome import Outcome
from fepost.core.schema import spelled
from fepost.criteria.criterion import PlaneRule
from fepost.criteria.limits import shear_modulus
from fepost.materials.material import Material

_LEVEL, _SHAPE = "the level of strength", "the weight of normal stress"
_CARPINTERI = "carpinteri-goodman"
_ADVICE = "It needs a sharp and a blunt notch in tension, and one (3p) or both (4p) in torsion."


# Each gives the constants from a stress, to which strengths are proportional, and a pure number.
def _fatemi_socie(known: Material, torsion: float, ratio: float) -> Values:
    (strength,) = known.need("yield_strength")
    alpha = 2 * ratio * (2 * ratio - 1) * strength / torsion
    return {"alpha": alpha, "beta": torsion / shear_modulus(known)}


def _mwcm(known: Material, torsion: float, share: float) -> Values:
    return {"alpha": share * torsion, "beta": torsion}


def _modified_swt(known: Material, level: float, alpha: float) -> Values:
    return {"alpha": alpha, "beta": level**2 / shear_modulus(known)}


def _carpinteri(known: Material, axial: float, ratio: float) -> Values:
    return {"axial_limit": axial, "torsion_limit": ratio * axial}


# The ranges of that number give tension no credit, and keep Carpinteri's t at or below f.
_CRITERIA: dict[str, tuple[Callable[..., Values], float, float]] = {
    "fatemi-socie": (_fatemi_socie, 0.5, 2.5),
    "mwcm": (_mwcm, 0.0, 0.8),
    "modified-swt": (_modified_swt, 0.0, 1.0),
    _CARPINTERI: (_carpinteri, 0.5, 1.0),
}


class Options(double_notch.Options):
    criterion: Annotated[str, spelled(tuple(_CRITERIA), "criterion")]
    parameters: Literal[3, 4] = 4
    plane_rule: PlaneRule = "surface"
    axis: tuple[float, float, float] | None = None


def fit(options: Options, known: Material, files: Files) -> Outcome:
    criterion, method = options.criterion, options.method
    pair, low, high = _CRITERIA[criterion]
    lengths = {1: "length", 3: "length_iii" if options.parameters == 4 else "length"}
    names = list(dict.fromkeys(lengths.values()))
    own = options.model_dump(
        include={"plane_rule", "axis"}, exclude_none=True, exclude_unset=criterion != _CARPINTERI
    )
    rig = TestJobBuilder(options, known, files, criterion, own, method)

    def constants(values: Values) -> Values:
        return {
            **pair(known, values[_LEVEL], values[_SHAPE]),
            **{n: values[n] for n in names if n in values},
        }

    def keys(found: Values) -> Keys:
        two = {name: value for name, value in found.items() if name not in names}
        return two if criterion == _CARPINTERI else {criterion.replace("-", "_"): two}

    level, shape = double_notch.stress_level(_LEVEL), Unknown(_SHAPE, low, high)
    form = Form(
        lengths, lambda values: keys(constants(values)), level, shape, criterion == _CARPINTERI
    )

    def pose(tests: Sequence[Strength]) -> list[Problem]:
        predictor = partial(Tabulated, rig, tests, form)
        return [Problem(tests, [_SHAPE, _LEVEL, *names], predictor, _ADVICE, constants=constants)]

    def store(found: dict[str, float], tests: Sequence[Strength]) -> tuple[Keys, list[str]]:
        distances = dict.fromkeys(("line", "point", "line_iii", "point_iii"))
        distances |= {name.replace("length", method): found[name] for name in names}
        stored, warnings = with_limits(known, keys(found) | {"critical_distance": distances})
        if known.critical_distance:
            warnings.append("The material's earlier critical distances are replaced.")
        return stored, double_notch.about_intrinsic(tests) + warnings

    outcome = fit_lives(rig, pose, store)
    rule = f', plane_rule = "{options.plane_rule}"' * (criterion == _CARPINTERI)
    return replace(
        outcome, quality=f"{outcome.quality} The lengths are for {criterion}{rule} only."
    )
