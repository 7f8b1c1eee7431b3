"""Measure the elastic domain at each unloading of a load-unload test, by the offset rule.

A branch yields where it crosses its elastic line, shifted along the strain axis by the offset.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression

from fepost.calibration.hardening.records import StressStrainRecord
from fepost_readers.errors import InputError
from fepost_readers.source import Array

_MODULUS_WINDOW = 0.1, 0.4  # shares of the reference stress, counted from the start of a branch
_DEFAULT_OFFSET = 0.3  # of the elastic strain at the reference stress
# A machine that reverses when it detects yield may stop just short of the offset.
_MIN_SHARE_OF_OFFSET = 0.8
_REFERENCE_ITERATIONS = 4


class Unloading(NamedTuple):
    """The state at one unloading. This is an entry of `levels` in fit.json."""

    plastic_strain: float
    accumulated_plastic_strain: float
    young: float
    radius: float  # half the size of the elastic domain, in MPa
    centre: float


@dataclass(frozen=True)
class ElasticDomains:
    """What the offset rule finds in a load-unload test."""

    young: float  # of the first loading, as is the yield stress
    yield_stress: float
    offset: float
    unloadings: list[Unloading]
    skipped_count: int  # of the unloadings that do not reach the offset line
    tensile_plastic_strain: Array  # the tensile curve, beyond the offset
    tensile_stress: Array

    @property
    def is_growing(self) -> bool:
        return bool(sum(each.radius - self.yield_stress for each in self.unloadings) > 0)


def _offset_yield(
    strain: Array, stress: Array, start_stress: float, reference: float, offset: float | None
) -> tuple[float, float | None]:
    """Return the modulus of a rising branch, and its yield stress or None if it does not yield."""
    low, high = start_stress + reference * np.array(_MODULUS_WINDOW)
    if stress.max() < high:
        return np.nan, None
    in_window = (stress >= low) & (np.maximum.accumulate(stress) <= high)
    if in_window.sum() < 3:
        raise InputError(
            f"only {in_window.sum()} rows of a branch lie between {abs(low):.3g} and"
            f" {abs(high):.3g} MPa, where its modulus is measured. Sample the test more finely."
        )
    compliance, intercept = np.polyfit(stress[in_window], strain[in_window], 1)
    if compliance <= 0:
        raise InputError("the strain is too noisy to measure a modulus.")
    offset = offset or _DEFAULT_OFFSET * reference * compliance
    first = np.argmax(in_window)
    plastic_strain = isotonic_regression((strain - intercept - compliance * stress)[first:]).x
    if plastic_strain[-1] < _MIN_SHARE_OF_OFFSET * offset:
        return 1 / compliance, None
    return 1 / compliance, float(np.interp(offset, plastic_strain, stress[first:]))


def _first_yield(
    record: StressStrainRecord, reference: float | None, offset: float | None
) -> tuple[float, float]:
    """Return the modulus and the yield stress of the first loading.

    Without a `reference` stress, the yield stress itself is the reference, found by iteration.
    """
    rows = record.branches()[0]
    strain = record.strain[rows]
    stress = record.stress[rows]
    if stress[-1] < stress[0]:
        raise InputError("the test must begin in tension.")
    estimate = reference or float(stress.max())
    for _ in range(1 if reference else _REFERENCE_ITERATIONS):
        young, yield_stress = _offset_yield(strain, stress, 0.0, estimate, offset)
        if yield_stress is None:
            raise InputError(
                "the first loading does not reach the offset line. Give a smaller `offset`, or"
                " delete the elastic cycles before the test."
            )
        estimate = reference or yield_stress
    return young, yield_stress or estimate


def _on_tensile_curve(record: StressStrainRecord, plastic: Array, offset: float) -> Array:
    """Return whether each row's plastic strain exceeds all earlier peaks by the offset."""
    is_beyond = np.zeros(len(plastic), bool)
    peak = 0.0
    for rows in record.branches()[::2]:
        is_beyond[rows] = plastic[rows] > peak + offset
        peak = max(peak, plastic[rows][-1])
    return is_beyond


def measure_domains(
    record: StressStrainRecord, reference: float | None, offset: float | None
) -> ElasticDomains:
    """Apply the offset rule to a test. `reference` is an estimate of its elastic limit in MPa."""
    young, yield_stress = _first_yield(record, reference, offset)
    reference = reference or yield_stress
    offset = offset or _DEFAULT_OFFSET * reference / young
    plastic = record.plastic_strain(young)
    accumulated = np.cumsum(abs(np.diff(plastic[record.reversals])))  # to the end of each branch
    branches = record.branches()
    unloadings = []
    skipped_count = 0
    for index in range(1, len(branches), 2):
        rows = branches[index]
        peak = float(record.stress[rows.start])
        modulus, compressive_yield = _offset_yield(
            -record.strain[rows], -record.stress[rows], -peak, reference, offset
        )
        if compressive_yield is not None:
            unloading = Unloading(
                float(plastic[rows.start]),
                float(accumulated[index - 1]),
                float(modulus),
                radius=(peak + compressive_yield) / 2,
                centre=(peak - compressive_yield) / 2,
            )
            unloadings.append(unloading)
        elif rows != branches[-1]:  # a last unloading may just release the specimen
            skipped_count += 1
    is_tensile = _on_tensile_curve(record, plastic, offset)
    return ElasticDomains(
        float(young),
        yield_stress,
        float(offset),
        unloadings,
        skipped_count,
        plastic[is_tensile],
        record.stress[is_tensile],
    )
