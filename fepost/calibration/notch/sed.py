"""The constants of the energy criteria M1, M2 and M3: Eq. 6 of Benedetti et al. (2020)."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Annotated, Literal

from fepost.calibration.data import Files
from fepost.calibration.notch.cyclic_terms import CyclicTerms
from fepost.calibration.notch.inversion import Problem
from fepost.calibration.notch.job_builder import TestJobBuilder
from fepost.calibration.notch.lives import fit_lives
from fepost.calibration.notch.search import Predictor, Unknown, Values
from fepost.calibration.notch.strengths import Keys, Strength, StrengthOptions
from fepost.calibration.notch.tabulated import Form, Tabulated
from fepost.calibration.outcome import Outcome
from fepost.core.schema import Number, error_context, spelled
from fepost.materials.material import Material
from fepost_readers.errors import InputError, choose

_ALPHA = Unknown("alpha", 0.0, 1.0)
_STRENGTH = Unknown("strength", 1e-6, 1e3, power=0.5, usual=(0.3, 1.0))
_RADII = (0.005, 0.5)  # mm, of M2 and M3
_WEIGHT = Unknown("beta", -20.0, 20.0, usual=(-0.15, 0.1))
_STEP = Unknown("", -100.0, 100.0, usual=(0.0, 5.0), may_idle=True)
_PLASTIC = {
    "sed-m1": [],
    "sed-m2": [_WEIGHT],
    "sed-m3": [
        replace(_WEIGHT, name="beta1", may_idle=True),
        *(replace(_STEP, name=name) for name in ("beta2", "beta3")),
        replace(_WEIGHT, name="beta4", may_idle=True),
        *(replace(_STEP, name=name) for name in ("delta1", "delta2")),
    ],
}
_ADVICE = (
    "The radius needs two notches or a notch and a plain bar, alpha two load ratios, and a plastic"
    " weight a test that yields. Add tests, or name constants in fixed."
)


class Options(StrengthOptions):
    criterion: Annotated[str, spelled(tuple(_PLASTIC), "criterion")] = "sed-m1"
    method: Literal["circle", "tube", "sphere"] = "circle"
    loop: Literal["half", "full"] | None = None
    fixed: dict[str, Number] = {}  # noqa: RUF012


def _keys(criterion: str, values: Values) -> Keys:
    table = {name: value for name, value in values.items() if not name[-1].isdigit()}
    for name in sorted(values.keys() - table.keys()):
        table.setdefault(name[:-1], []).append(values[name])
    return {"sed" if criterion == "sed-m1" else criterion.replace("-", "_"): table}


def _fixed(options: Options, names: list[str]) -> dict[str, float]:
    fixed = {choose(name, names, "constant"): value for name, value in options.fixed.items()}
    if not 0 <= fixed.get("alpha", 0) <= 1 or min(fixed.get(n, 1) for n in names[1:3]) <= 0:
        raise InputError("alpha lies from 0 to 1, and strength and radius are positive.")
    if len(fixed) == len(names):
        raise InputError("every constant is fixed, so there is nothing to fit.")
    return fixed


def fit(options: Options, known: Material, files: Files) -> Outcome:
    criterion, keys = options.criterion, partial(_keys, options.criterion)
    radius = Unknown("radius", *(options.lengths or _RADII), is_length=True)
    unknowns = [_ALPHA, _STRENGTH, radius, *_PLASTIC[criterion]]
    names = [each.name for each in unknowns]
    with error_context("fit.fixed"):
        fixed = _fixed(options, names)
    if "radius" in fixed:
        options = options.model_copy(
            update={"lengths": (fixed["radius"] / 1.1, fixed["radius"] * 1.1)}
        )
    loop = {"loop": options.loop} if options.loop else {}
    rig = TestJobBuilder(options, known, files, criterion, loop, options.method)

    def predictor(tests: Sequence[Strength]) -> Predictor:
        if criterion != "sed-m1":
            return CyclicTerms(rig, tests, unknowns, keys, fixed)
        return Tabulated(rig, tests, Form({1: "radius", 3: "radius"}, keys, _STRENGTH, _ALPHA))

    def pose(tests: Sequence[Strength]) -> list[Problem]:
        return [Problem(tests, names, partial(predictor, tests), _ADVICE, fixed)]

    outcome = fit_lives(rig, pose, lambda values, _: (keys(values), []))
    lowest = " Each strength is the lowest root." * (criterion != "sed-m1")
    return replace(outcome, quality=outcome.quality + lowest)
