"""The charts of a fit to strengths. A test has the same colour in all of them."""

from collections.abc import Mapping, Sequence

import numpy as np

from fepost.calibration.fit_result import Constant
from fepost.calibration.notch.inversion import Inversion
from fepost.view.charts import Panel, Series

_LENGTH_SPAN = 8.0  # the factor on a fitted length that is shown to either side


def _strength_panel(inversions: Sequence[Inversion]) -> Panel:
    """Chart the predicted strengths against the measured ones."""
    pairs = [pair for each in inversions for pair in zip(each.tests, each.predicted, strict=True)]
    strengths = [(test.strength, predicted) for test, predicted in pairs]
    ends = np.array([0.8 * np.min(strengths), 1.15 * np.max(strengths)])
    series = [Series(ends, 0.9 * ends, "within 10 %", "band", 7, 1.1 * ends)]
    for group, (test, predicted) in enumerate(pairs):
        error_bar = test.strength + np.array([-1, 1]) * (test.deviation or 0.0)
        series += [
            Series(error_bar, [predicted, predicted], "", "line", group),
            Series([test.strength], [predicted], test.label, "points", group),
        ]
    return Panel("Measured strength, \u00b1 one deviation", "Predicted", series, "Strengths")


def _length_panel(inversions: Sequence[Inversion]) -> Panel:
    """Chart each strength as all lengths change in proportion, with the other constants held."""
    series: list[Series] = []
    for inversion in inversions:
        lengths = [unknown for unknown in inversion.search.free if unknown.is_length]
        if not lengths:
            continue
        fitted = inversion.values
        factors = np.geomspace(1 / _LENGTH_SPAN, _LENGTH_SPAN, 81)
        for length in lengths:
            scaled = factors * fitted[length.name]
            factors = factors[(length.low <= scaled) & (scaled <= length.high)]
        values = {name: np.full(len(factors), value) for name, value in fitted.items()}
        values |= {length.name: factors * fitted[length.name] for length in lengths}
        curves = inversion.search.predictor.predict(values).T
        for test, curve in zip(inversion.tests, curves, strict=True):
            name = lengths[-1 if test.modes == (3,) else 0].name  # that of mode III comes last
            group = len(series) // 2
            series += [
                Series(values[name], curve, "", "line", group),
                Series([fitted[name]], [test.strength], "", "points", group),
            ]
    title = "Predicted (lines) and measured, at the fitted length"
    return Panel("Length, mm", "Strength", series, title, log_x=True)


def _monte_carlo_panel(inversions: Sequence[Inversion]) -> Panel:
    """Chart the cumulative distribution of each constant over the draws."""
    series = []
    percents = np.linspace(1, 99, 99)
    for inversion in inversions:
        if not inversion.draws:
            continue
        for name, drawn in inversion.draws.constants.items():
            value, _, status = inversion.constants[name]
            if status != "given" and value and len(drawn):
                series.append(Series(np.percentile(drawn / value, percents), percents, name))
    return Panel("Drawn value / fitted value", "Draws below, %", series, "Monte Carlo")


def fit_panels(inversions: Sequence[Inversion]) -> list[Panel]:
    """Return the charts of the fit at one life, without those that have nothing to show."""
    panels = _strength_panel(inversions), _length_panel(inversions), _monte_carlo_panel(inversions)
    return [panel for panel in panels if panel.series]


def life_panel(
    by_life: Mapping[float, Mapping[str, Constant]], chosen: Mapping[str, Constant]
) -> Panel:
    """Chart each constant against the life, relative to its value at the chosen life."""
    series = []
    for group, (name, (value, _, status)) in enumerate(chosen.items()):
        if status != "given" and value:
            lives = [life for life in by_life if name in by_life[life]]
            ratios = [by_life[life][name].value / value for life in lives]
            series += [
                Series(lives, ratios, name, "line", group),
                Series(lives, ratios, "", "points", group),
            ]
    return Panel("Cycles", "Value / the material's value", series, "Constants by life", log_x=True)
