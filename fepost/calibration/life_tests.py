"""Read a table of strain-controlled fatigue tests, and split each strain into its two parts."""

from dataclasses import dataclass

import numpy as np

from fepost.calibration.fit_result import Constant, fitted_constant, given_constant
from fepost.calibration.inputs import MAX_STRAIN, MAX_YOUNG, MIN_YOUNG, MeasuredTable
from fepost.tables.headings import comparable_name
from fepost_readers.errors import InputError
from fepost_readers.source import Array

_TOTAL = "strain_amplitude"
_STRESS = "stress_amplitude"
_PLASTIC = "plastic_strain_amplitude"
_AMPLITUDES = f"{_TOTAL}, {_STRESS} and {_PLASTIC}"
ROLES = {
    "cycles": ("cycles to failure", "life", "Nf", "N"),
    "reversals": ("reversals to failure", "2Nf", "2N"),
    _TOTAL: ("total strain amplitude",),
    _STRESS: (),
    _PLASTIC: (),
    "runout": ("runouts",),
}
_RUN_OUT_FLAGS = {"1", "yes", "y", "true", "x", "runout", "ro"}
_FAILURE_FLAGS = {"", "0", "no", "n", "false", "failed", "failure", "broken"}
_SUM_TOLERANCE = 0.15  # the share by which elastic plus plastic strain may miss the total


@dataclass(frozen=True)
class StrainLifeTests:
    """Fully reversed tests. Each array has one entry for each test."""

    young: Constant
    reversals: Array  # 2N
    elastic: Array  # strain amplitudes
    plastic: Array
    has_failed: Array  # False for a run-out


def read_failures(table: MeasuredTable) -> Array:
    """Return for each test whether it failed. Without a column `runout`, all tests did."""
    if not table.has("runout"):
        return np.ones(len(table.raw), bool)
    flags = [comparable_name(text).removesuffix(".0") for text in table.texts("runout")]
    is_unknown = np.array([flag not in _RUN_OUT_FLAGS | _FAILURE_FLAGS for flag in flags])
    table.refuse("runout", is_unknown, "should be yes or no")
    return np.array([flag in _FAILURE_FLAGS for flag in flags])


def _read_reversals(table: MeasuredTable) -> Array:
    """Return the lives in reversals, from a column of either cycles or reversals."""
    role = "reversals" if table.has("reversals") and not table.has("cycles") else "cycles"
    unit = table.unit(role)
    if comparable_name(unit or role) not in (role, "-", "1", *map(comparable_name, ROLES[role])):
        raise table.error(
            f"the column of {role} has the unit '{unit}'. Give plain numbers under the name cycles"
            " or reversals."
        )
    reversals = table.numbers(role) * (2 if role == "cycles" else 1)
    table.refuse(role, reversals < 0.5, "is too short a life")
    return reversals


def _read_strain(table: MeasuredTable, role: str) -> Array:
    """Return strain amplitudes, with NaN for missing ones. A plastic one may be just below 0."""
    if not table.has(role):
        return np.full(len(table.raw), np.nan)
    strain = table.strain(role, optional=True)
    table.refuse(role, strain <= 0 if role == _TOTAL else strain < -1e-4, "is not positive")
    if not table.unit(role):
        hint = f'Give its unit, as in units = {{ {role} = "%" }}, or "-" for a plain strain'
        table.refuse(role, strain > MAX_STRAIN, f"looks like per cent. {hint}")
    return strain


def _fit_young(stress: Array, elastic: Array) -> Constant:
    """Return the mean Young's modulus of the tests that have a stress and an elastic strain."""
    is_complete = np.isfinite(stress) & (elastic > 0)
    if is_complete.sum() < 2:
        raise InputError(f"the fit needs young in [material], or tests with all of {_AMPLITUDES}.")
    moduli = stress[is_complete] / elastic[is_complete]
    young = moduli.mean()
    if not MIN_YOUNG < young < MAX_YOUNG:
        raise InputError(f"the tests give young = {young:.3g} MPa. Check their units.")
    return fitted_constant(young, moduli.std(ddof=1) / np.sqrt(len(moduli)))


def read_tests(table: MeasuredTable, known_young: float | None) -> StrainLifeTests:
    """Read the tests. Each needs two amplitudes out of total strain, stress and plastic strain."""
    if sum(map(table.has, (_TOTAL, _STRESS, _PLASTIC))) < 2:
        raise table.error(
            f"needs two of the columns {_AMPLITUDES}. Say which they are, as in"
            f" columns = {{ {_TOTAL} = 2 }}."
        )
    reversals = _read_reversals(table)
    total = _read_strain(table, _TOTAL)
    plastic = _read_strain(table, _PLASTIC)
    stress = table.stress(_STRESS, optional=True) if table.has(_STRESS) else total * np.nan
    table.refuse(_STRESS, stress <= 0, "is not positive")
    table.refuse(_PLASTIC, plastic >= total, "is not below the strain amplitude")

    young = given_constant(known_young) if known_young else _fit_young(stress, total - plastic)
    elastic = np.where(np.isnan(stress), total - plastic, stress / young.value)
    plastic = np.where(np.isnan(plastic), total - elastic, plastic)

    is_incomplete = np.isnan(elastic + plastic)
    if is_incomplete.any():
        number = table.raw.row_number(int(is_incomplete.argmax()))
        raise InputError(f"{table.raw.source}, row {number}: a test needs two of {_AMPLITUDES}.")
    is_inconsistent = abs(elastic + plastic - total) > _SUM_TOLERANCE * total
    is_inconsistent |= elastic > (1 + _SUM_TOLERANCE) * total
    cause = f"does not agree with the test's strains and young = {young.value:g}. Check the units"
    table.refuse(_STRESS, is_inconsistent, cause)
    if (elastic < 0.2 * plastic).all():
        raise table.error(
            "in every test the plastic strain is over five times the elastic one. Check the units,"
            " and add tests with longer lives."
        )
    return StrainLifeTests(young, reversals, elastic, plastic, read_failures(table))
