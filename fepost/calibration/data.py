"""The tables that a fit names, and their columns in mm and MPa."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, model_validator

from fepost.core.schema import Count, Table
from fepost.core.units import UNITS
from fepost.job.files import resolve
from fepost.tables import DataTable, from_columns, read_table
from fepost.tables.headings import key
from fepost_readers.errors import InputError, choose
from fepost_readers.source import Array

_PSI = UNITS["in-psi"].megapascals
_STRAINS = {
    **dict.fromkeys(("-", "1", "mm/mm", "m/m", "in/in"), 1.0),
    **dict.fromkeys(("%", "percent", "pct"), 1e-2),
    **dict.fromkeys(("mm/m", "\u2030"), 1e-3),
    **dict.fromkeys(("microstrain", "um/m", "ustrain", "ue", "u\u03b5"), 1e-6),
}
_STRESSES = {"MPa": 1, "N/mm2": 1, "GPa": 1e3, "kPa": 1e-3, "Pa": 1e-6}
_STRESSES |= {"psi": _PSI, "ksi": 1e3 * _PSI}
_CYCLES = dict.fromkeys(("cycles", "-", "1", "N", "Nf"), 1.0)
_HIGHEST_STRESS = 1e4  # MPa
SOFTEST, STIFFEST = 1.5e4, 1.2e6  # MPa: the moduli of metals lie between them
LARGEST_STRAIN = 0.05  # more is taken for per cent
LENGTHS = {"mm": 1.0, "m": 1e3, "in": 25.4, **dict.fromkeys(("um", "micron", "microns"), 1e-3)}

Roles = Mapping[str, Sequence[str]]
"""The columns that a kind of fit knows, each with the other names that it may have."""


class Source(Table):
    """A file, or ``values`` in its place. ``columns`` and ``units`` add what it does not say."""

    file: Path | None = None
    sheet: str | None = None
    values: dict[str, Any] | None = None
    columns: dict[str, str | Count] = {}  # noqa: RUF012
    units: dict[str, str] = {}  # noqa: RUF012

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if (self.file is None) == (self.values is None):
            raise ValueError("needs either file or values.")
        return self


Data = Annotated[Source, BeforeValidator(lambda v: {"file": v} if _is_path(v) else v)]
SeveralData = Annotated[tuple[Data, ...], BeforeValidator(lambda v: [v] if _is_one(v) else v)]


def _is_path(value: Any) -> bool:
    return isinstance(value, str | PathLike)


def _is_one(value: Any) -> bool:
    return _is_path(value) or isinstance(value, dict)


def spelling(unit: str) -> str:
    return key(unit).replace("\u03bc", "u").replace("^", "")


class Measured:
    """A table whose columns go by their roles in the fit."""

    def __init__(self, table: DataTable, source: Source, roles: Roles, label: str) -> None:
        self.table, self.label = table, label
        self._units = {choose(r, roles, "key of units"): u for r, u in source.units.items()}
        self._columns = {choose(r, roles, "key of columns"): c for r, c in source.columns.items()}
        taken = {table.index(column) for column in self._columns.values()}
        for role, others in roles.items():
            free = (n for n in (role, *others) if table.has(n) and table.index(n) not in taken)
            if role not in self._columns and (name := next(free, None)):
                self._columns[role] = name

    def has(self, role: str) -> bool:
        return role in self._columns

    def column(self, role: str) -> str | int:
        if role not in self._columns:
            names = ", ".join(filter(None, self.table.names)) or "no names"
            raise InputError(
                f"{self.table.source}: no column is named {role} (it has {names}). Give its name"
                f" or number, as in columns = {{ {role} = 2 }}."
            )
        return self._columns[role]

    def about_unused(self) -> list[str]:
        """A warning, if the table has columns without a role."""
        used = {self.table.index(column) for column in self._columns.values()}
        names = [name for at, name in enumerate(self.table.names) if name and at not in used]
        return [f"These columns are not used: {', '.join(names)}."] * bool(names)

    def unit(self, role: str) -> str | None:
        return self._units.get(role) or self.table.unit(self.column(role))

    def numbers(self, role: str, optional: bool = False) -> Array:
        return self.table.numbers(self.column(role), optional=optional)

    def strain(self, role: str, optional: bool = False) -> Array:
        return self.numbers(role, optional) * self._factor(role, _STRAINS)

    def length(self, role: str, optional: bool = False) -> Array:
        return self.numbers(role, optional) * self._factor(role, LENGTHS)

    def cycles(self, role: str) -> Array:
        cycles = self.numbers(role) * self._factor(role, _CYCLES)
        self.refuse(role, cycles < 1, "is too short a life")
        return cycles

    def stress(self, role: str, optional: bool = False) -> Array:
        stress = self.numbers(role, optional) * self._factor(role, _STRESSES)
        hint = f'as in units = {{ {role} = "Pa" }}'
        self.refuse(
            role, abs(stress) > _HIGHEST_STRESS, f"is too high for MPa. Give its unit, {hint}"
        )
        return stress

    def refuse(self, role: str, is_wrong: Array, cause: str) -> None:
        """Name the first cell that is wrong."""
        for index in np.flatnonzero(is_wrong)[:1]:
            column = self.column(role)
            cell = self.table.texts(column)[index]
            raise InputError(f"{self.table.place(column, index)}: '{cell}' {cause}.")

    def _factor(self, role: str, factors: Mapping[str, float]) -> float:
        unit = self.unit(role)
        known = {key(name): factor for name, factor in factors.items()}
        spelled = spelling(unit or "")
        if unit and spelled not in known:
            raise InputError(
                f"{self.table.source}: '{unit}' is no unit of {role}. If the column is in one of"
                f' {", ".join(factors)}, say so with units = {{ {role} = "..." }}.'
            )
        return known.get(spelled, 1.0)


class Files:
    """Opens the tables of one fit, and remembers its inputs so that none is overwritten."""

    def __init__(self, fit_file: Path | None) -> None:
        self.fit_file, self.inputs = fit_file, [fit_file] if fit_file else []

    def note(self, paths: Sequence[Path]) -> None:
        """Further files that the fit reads."""
        known = {path.resolve() for path in self.inputs}
        self.inputs += {p.resolve(): p for p in paths if p.resolve() not in known}.values()

    def open(self, source: Source, roles: Roles, place: str) -> Measured:
        """``place`` is the key that holds ``source``, and names a table without a file."""
        if source.file is None:
            return Measured(from_columns(source.values or {}, place), source, roles, place)
        path = resolve(source.file, self.fit_file)
        table = read_table(path, source.sheet)
        self.inputs.append(path)
        return Measured(table, source, roles, ", ".join(filter(None, (path.name, source.sheet))))
