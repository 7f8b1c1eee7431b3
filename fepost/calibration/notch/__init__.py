"""Fit the constants of notch methods to a table of fatigue strengths.

The kinds of fit are `sed`, `double_notch`, `multiaxial` and `affected_depth`. Each says what its
unknowns are, and hands them to `fit_by_life`. All of them minimise

    sum over the tests of ((predicted strength - measured strength) / standard deviation)^2

A run of the pipeline is too slow for a search. So `search` works on splines of the strengths, from
`elastic_predictor` or `cyclic_predictor`, and `inversion` repeats it until full runs confirm them.
"""
