"""Fit the constants of a material to tests.

`run` reads a fit file and writes the results. `kinds` lists the kinds of fit, one module for each.
The fits of cyclic plasticity are in `hardening`, and those of notch methods are in `notch`.
"""

from fepost.calibration.run import Calibrated, calibrate

__all__ = ["Calibrated", "calibrate"]
