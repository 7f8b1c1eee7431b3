"""A table of strain-controlled fatigue tests, with each strain split into elastic and plastic."""

from dataclasses import dataclass

import numpy as np

from fepost.calibration.data import LARGEST_STRAIN, SOFTEST, STIFFEST, Measured
from fepost.calibration.outcome import Constant, fitted, given
from fepost.tables.headings import key
from fepost_readers.errors import InputError
from fepost_readers.source import Array

TOTAL, STRESS, PLASTIC = "strain_amplitude", "stress_amplitude", "plastic_strain_amplitude"
ROLES = {
    "cycles": ("cycles to failure", "life", "Nf", "N"),
    "reversals": ("reversals to failure", "2Nf", "2N"),
    TOTAL: ("total strain amplitude",),
    STRESS: (),
    PLASTIC: (),
    "runout": ("runouts",),
}
_RAN_OUT = {"1", "yes", "y", "true", "x", "runout", "ro"}
_BROKE = {"", "0", "no", "n", "false", "failed", "failure", "broken"}
_SLACK = 0.15  # of the total strain, by which its parts may miss it


@dataclass(frozen=True)
class LifeTests:
    young: Constant
    reversals: Array
    elastic: Array
    plastic: Array
    ran_out: Array


def run_outs(table: Measured) -> Array:
    if not table.has("runout"):
        return np.zeros(len(table.table), bool)
    flags = [key(text).removesuffix(".0") for text in table.table.texts(table.column("runout"))]
    is_unknown = np.array([flag not in _RAN_OUT | _BROKE for flag in flags])
    table.refuse("runout", is_unknown, "should be yes or no")
    return np.array([flag in _RAN_OUT for flag in flags])


def _reversals(table: Measured) -> Array:
    role = "reversals" if table.has("reversals") and not table.has("cycles") else "cycles"
    unit = key(table.unit(role) or role)
    if unit not in (role, "-", "1", *map(key, ROLES[role])):
        raise InputError(
            f"{table.table.source}: the column of {role} has the unit '{table.unit(role)}'. Give"
            " plain numbers under the name cycles or reversals."
        )
    reversals = table.numbers(role) * (2 if role == "cycles" else 1)
    table.refuse(role, reversals < 0.5, "is too short a life")
    return reversals


def _strain(table: Measured, role: str) -> Array:
    if not table.has(role):
        return np.full(len(table.table), np.nan)
    strain = table.strain(role, optional=True)
    table.refuse(role, strain <= 0 if role == TOTAL else strain < -1e-4, "is not positive")
    if not table.unit(role):
        hint = f'Give its unit, as in units = {{ {role} = "%" }}, or "-" for a plain strain'
        table.refuse(role, strain > LARGEST_STRAIN, f"looks like per cent. {hint}")
    return strain


def _young(young: float | None, stress: Array, elastic: Array) -> Constant:
    if young:
        return given(young)
    known = np.isfinite(stress) & (elastic > 0)
    if known.sum() < 2:
        raise InputError(
            f"needs young in [material], or tests with all of {TOTAL}, {STRESS} and {PLASTIC}."
        )
    moduli = stress[known] / elastic[known]
    if not SOFTEST < moduli.mean() < STIFFEST:
        raise InputError(f"the tests give young = {moduli.mean():.3g} MPa. Check their units.")
    return fitted(moduli.mean(), moduli.std(ddof=1) / np.sqrt(len(moduli)))


def read_tests(table: Measured, young: float | None) -> LifeTests:
    if sum(map(table.has, (TOTAL, STRESS, PLASTIC))) < 2:
        raise InputError(
            f"{table.table.source}: needs two of the columns {TOTAL}, {STRESS} and {PLASTIC}."
            f" Say which they are, as in columns = {{ {TOTAL} = 2 }}."
        )
    reversals, total, plastic = _reversals(table), _strain(table, TOTAL), _strain(table, PLASTIC)
    stress = table.stress(STRESS, optional=True) if table.has(STRESS) else total * np.nan
    table.refuse(STRESS, stress <= 0, "is not positive")
    table.refuse(PLASTIC, plastic >= total, "is not below the strain amplitude")
    modulus = _young(young, stress, total - plastic)
    elastic = np.where(np.isnan(stress), total - plastic, stress / modulus.value)
    plastic = np.where(np.isnan(plastic), total - elastic, plastic)
    for index in np.flatnonzero(np.isnan(elastic + plastic))[:1]:
        raise InputError(
            f"{table.table.source}, row {table.table.row_number(index)}: a test needs two of"
            f" {TOTAL}, {STRESS} and {PLASTIC}."
        )
    cause = f"does not go with the test's strains and young = {modulus.value:g}. Check the units"
    is_off = (abs(elastic + plastic - total) > _SLACK * total) | (elastic > (1 + _SLACK) * total)
    table.refuse(STRESS, is_off, cause)
    if (elastic < 0.2 * plastic).all():
        raise InputError(
            f"{table.table.source}: in every test the plastic strain is over five times the elastic"
            " one. Check the units, and add tests with longer lives."
        )
    return LifeTests(modulus, reversals, elastic, plastic, run_outs(table))
