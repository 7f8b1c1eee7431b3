"""Fit the constants of the strain energy density criteria M1, M2 and M3 to fatigue strengths.

With the energies W averaged over a control volume whose `radius` is one of the constants:

    W(range)^alpha W(maximum load)^(1 - alpha)
        + delta W(plastic range) + beta W(accumulated plastic) = strength

M1 has no plastic terms, and M2 has delta = 1. In M3 both weights follow the load ratio R:

    delta = tanh(delta1 R + delta2)
    beta = beta1 tanh(beta2 R + beta3) + beta4

The source is Benedetti et al., Int. J. Fatigue 133 (2020) 105397. The fit is by its Eq. 6.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Annotated, Literal

from fepost.calibration.fit_result import FitResult, MaterialKeys
from fepost.calibration.inputs import FitInputs
from fepost.calibration.notch.cyclic_predictor import CyclicPredictor
from fepost.calibration.notch.elastic_predictor import ElasticPredictor, Parametrisation
from fepost.calibration.notch.fit_by_life import fit_by_life
from fepost.calibration.notch.inversion import InverseProblem
from fepost.calibration.notch.job_builder import TestJobBuilder
from fepost.calibration.notch.search import Predictor, Unknown, UnknownValues
from fepost.calibration.notch.strength_tests import StrengthOptions, StrengthTest
from fepost.core.schema import Number, any_spelling_of, error_context
from fepost.materials.material import Material
from fepost_readers.errors import InputError, match_name

_ALPHA = Unknown("alpha", 0.0, 1.0)
_STRENGTH = Unknown("strength", 1e-6, 1e3, power=0.5, usual=(0.3, 1.0))
_CYCLIC_RADIUS_RANGE = (0.005, 0.5)  # mm, for M2 and M3
_BETA = Unknown("beta", -20.0, 20.0, usual=(-0.15, 0.1))
_INSIDE_TANH = Unknown("", -100.0, 100.0, usual=(0.0, 5.0), may_have_no_effect=True)
_PLASTIC_UNKNOWNS = {
    "sed-m1": [],
    "sed-m2": [_BETA],
    "sed-m3": [
        replace(_BETA, name="beta1", may_have_no_effect=True),
        replace(_INSIDE_TANH, name="beta2"),
        replace(_INSIDE_TANH, name="beta3"),
        replace(_BETA, name="beta4", may_have_no_effect=True),
        replace(_INSIDE_TANH, name="delta1"),
        replace(_INSIDE_TANH, name="delta2"),
    ],
}
_ADVICE = (
    "The radius needs two notches, or a notch and a plain bar. Alpha needs two load ratios. A"
    " plastic weight needs a test that yields. Add tests, or give constants under `fixed`."
)


class Options(StrengthOptions):
    """The further keys of the kind "sed". `loop` goes to the criterion."""

    criterion: Annotated[str, any_spelling_of(tuple(_PLASTIC_UNKNOWNS), "criterion")] = "sed-m1"
    method: Literal["circle", "tube", "sphere"] = "circle"
    loop: Literal["half", "full"] | None = None
    fixed: dict[str, Number] = {}  # noqa: RUF012


def _material_keys(criterion: str, values: UnknownValues) -> MaterialKeys:
    """Return the criterion's table of the material. Numbered constants become lists."""
    table = {name: value for name, value in values.items() if not name[-1].isdigit()}
    for name in sorted(values.keys() - table.keys()):
        table.setdefault(name[:-1], []).append(values[name])
    return {"sed" if criterion == "sed-m1" else criterion.replace("-", "_"): table}


def _fixed_values(options: Options, names: list[str]) -> dict[str, float]:
    """Return the constants that the user has fixed, after checking them."""
    fixed = {match_name(name, names, "constant"): value for name, value in options.fixed.items()}
    is_positive = fixed.get("strength", 1) > 0 and fixed.get("radius", 1) > 0
    if not (is_positive and 0 <= fixed.get("alpha", 0) <= 1):
        raise InputError("alpha must lie from 0 to 1, and strength and radius must be positive.")
    if len(fixed) == len(names):
        raise InputError("every constant is fixed, so there is nothing to fit.")
    return fixed


def fit(options: Options, known: Material, inputs: FitInputs) -> FitResult:
    """Fit M1 on elastic stress, or M2 or M3 on cyclic solves."""
    criterion = options.criterion
    is_cyclic = criterion != "sed-m1"
    material_keys = partial(_material_keys, criterion)
    radius = Unknown("radius", *(options.lengths or _CYCLIC_RADIUS_RANGE), is_length=True)
    unknowns = [_ALPHA, _STRENGTH, radius, *_PLASTIC_UNKNOWNS[criterion]]
    names = [unknown.name for unknown in unknowns]
    with error_context("fit.fixed"):
        fixed = _fixed_values(options, names)
    if "radius" in fixed:  # the splines then need only a narrow range around it
        lengths = fixed["radius"] / 1.1, fixed["radius"] * 1.1
        options = options.model_copy(update={"lengths": lengths})
    criterion_options = {"loop": options.loop} if options.loop else {}
    builder = TestJobBuilder(options, known, inputs, criterion, criterion_options, options.method)

    def make_predictor(tests: Sequence[StrengthTest]) -> Predictor:
        if is_cyclic:
            return CyclicPredictor(builder, tests, unknowns, material_keys, fixed)
        parametrisation = Parametrisation(
            {1: "radius", 3: "radius"}, material_keys, level=_STRENGTH, weight=_ALPHA
        )
        return ElasticPredictor(builder, tests, parametrisation)

    def problems_of(tests: Sequence[StrengthTest]) -> list[InverseProblem]:
        return [InverseProblem(tests, names, partial(make_predictor, tests), _ADVICE, fixed)]

    remark = "Each strength is the lowest root." if is_cyclic else ""
    return fit_by_life(builder, problems_of, lambda values, _: (material_keys(values), []), remark)
