"""A table of fatigue strengths. Each row is a test on a specimen or on a result file."""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from fepost.calibration.data import Data, Files, Measured, spelling
from fepost.core import plugins
from fepost.core.paths import existing_file
from fepost.core.schema import Count, Number, Positive, Table, error_context
from fepost.job.files import resolve
from fepost.job.schema import SpecimenTable
from fepost_readers.errors import InputError, choose, suggestion

Keys = dict[str, Any]

_ROLES = {
    "name": ("label", "test"),
    "specimen": (),
    "file": (),
    "frame": (),
    "torsion_frame": (),
    **dict.fromkeys(("at", "x", "y", "z"), ()),
    "case": ("load", "loading"),
    "mode": (),
    "ratio": ("load ratio", "stress ratio", "R"),
    "phase": (),
    "biaxiality": ("lambda",),
    "strength": ("fatigue strength", "fatigue limit", "amplitude"),
    "deviation": ("standard deviation", "std", "sd", "st.dev."),
    "life": ("cycles", "Nf"),
}
_TEXTS = ("name", "specimen", "file", "at", "case", "mode", "shape", "analysis", "solver")
_OF_FILES = ("frame", "torsion_frame")
_NOTCH = {"root_radius": "root_radius", "angle": "opening_angle"}  # a file's, for its volume
_PLAIN_UNITS = ("", "-", "1", "deg", "degrees", "\u00b0")
_MODES = {"1": "axial", "I": "axial", "3": "torsion", "III": "torsion"}
_CASES = {"axial": (1,), "torsion": (3,), "combined": (1, 3)}


class StrengthOptions(Table):
    """The keys that all kinds of fit to strengths share."""

    data: Data
    specimen: Keys = {}  # noqa: RUF012
    specimens: dict[str, Keys] = {}  # noqa: RUF012
    model: Keys = {}  # noqa: RUF012
    at: Annotated[tuple[Number, ...], Field(min_length=2, max_length=3)] | None = None
    direction: tuple[Number, ...] | None = None
    life: Positive | None = None
    lengths: tuple[Positive, Positive] | None = None
    draws: Annotated[Count, Field(ge=0, le=100_000)] = 1000
    seed: Annotated[Count, Field(ge=0)] = 0

    @model_validator(mode="after")
    def _sound_ranges(self) -> Self:
        if self.lengths and self.lengths[0] >= self.lengths[1]:
            raise ValueError("lengths is the shortest and the longest to try, in that order.")
        if 0 < self.draws < 20:
            raise ValueError("draws is 0 for no intervals, or at least 20.")
        return self


@dataclass(frozen=True)
class Strength:
    label: str
    origin: Keys  # a job's specimen or model
    at: tuple[float, ...] | None
    notch: Keys  # of a control volume
    loads: tuple[Keys, ...]  # for a strength of 1
    value: float
    deviation: float | None
    life: float | None

    @property
    def modes(self) -> tuple[int, ...]:
        return tuple(load["mode"] for load in self.loads)

    @property
    def ratio(self) -> float:
        return self.loads[0]["ratio"]

    @property
    def is_plain(self) -> bool:
        return self.origin.get("specimen", {}).get("shape") == "plain-bar"


def _keys_of(shape: str) -> list[str]:
    plugin = plugins.load(plugins.SPECIMENS, shape)
    return [*SpecimenTable.model_fields, *plugins.options_of(plugin)]


def _column(table: Measured, role: str) -> list[Any]:
    """With None for a blank cell."""
    if role in _TEXTS:
        return [text or None for text in table.table.texts(table.column(role))]
    if role == "life":
        return table.cycles(role).tolist()
    if spelling(table.unit(role) or "") in _PLAIN_UNITS:
        numbers = table.numbers(role, optional=True)
    elif role in ("angle", "phase", "ratio", "biaxiality"):
        raise InputError(f"{table.table.source}: {role} cannot be in {table.unit(role)}.")
    else:
        numbers = table.length(role, optional=True)
    return [None if math.isnan(number) else number for number in numbers.tolist()]


def _specimen(options: StrengthOptions, cells: Keys, own: Keys) -> Keys:
    if "specimen" in cells:
        if not options.specimens:
            raise InputError("it names a specimen, but the fit has no table specimens.")
        own = options.specimens[choose(cells["specimen"], options.specimens, "specimen")] | own
    if not (shape := (options.specimen | own).get("shape")):
        raise InputError("it has neither a shape nor a file, in the table or in the fit.")
    if extra := [key for key in _OF_FILES if key in cells]:
        raise InputError(f"a specimen has no {extra[0]}.")
    shape = plugins.spelling(plugins.SPECIMENS, str(shape))
    defaults = {key: v for key, v in options.specimen.items() if key in _keys_of(shape)}
    return defaults | own | {"shape": shape}


def _loads(cells: Keys, is_file: bool) -> tuple[Keys, ...]:
    by_mode = "mode" in cells and _MODES[choose(cells["mode"].removesuffix(".0"), _MODES, "mode")]
    case = choose(cells.get("case") or by_mode or "axial", _CASES, "case")
    if by_mode and by_mode != case:
        raise InputError(f"mode {cells['mode']} does not go with the case {case}.")
    loads = [{"mode": m, "ratio": cells.get("ratio", -1.0), "amplitude": 1.0} for m in _CASES[case]]
    if case == "combined":
        loads[1] |= {"amplitude": cells.get("biaxiality", 1.0), "phase": cells.get("phase", 0.0)}
    elif extra := [key for key in ("phase", "biaxiality", "torsion_frame") if cells.get(key)]:
        raise InputError(f'{extra[0]} goes with the case "combined".')
    if not is_file:
        return tuple(load | {"case": _MODES[str(load["mode"])]} for load in loads)
    if case == "combined" and "torsion_frame" not in cells:
        raise InputError("a combined test on a file needs torsion_frame.")
    frames = cells.get("frame", 1), cells.get("torsion_frame")
    return tuple(load | {"frame": frame} for load, frame in zip(loads, frames, strict=False))


def _place(cells: Keys) -> tuple[float, ...] | None:
    if axes := [axis for axis in "xyz" if axis in cells]:
        if "at" in cells or axes[:2] != ["x", "y"]:
            raise InputError("give the place as at, or as x, y and, in 3D, z.")
        return tuple(cells[axis] for axis in axes)
    if (text := cells.get("at")) is None:
        return None
    try:
        return tuple(map(float, re.split(r"[,;]?\s+|;", text.strip("[]() "))))
    except ValueError:
        raise InputError(
            f"at is written like [7 0 0], with decimal points, not '{text}'."
        ) from None


def _setting(options: StrengthOptions, cells: Keys, files: Files) -> tuple[Keys, Any, Keys]:
    """The origin, the place and the notch of a row."""
    own = {key: value for key, value in cells.items() if key not in _ROLES}
    at, is_named = _place(cells), {"specimen", "shape"} & set(cells)
    if "file" not in cells and (is_named or "file" not in options.model):
        return {"specimen": _specimen(options, cells, own)}, at, {}
    if is_named:
        raise InputError("give a specimen or a file, not both.")
    if not (at := at or options.at):
        raise InputError("a test on a file needs the place of its notch: at, or x, y and z.")
    notch = {_NOTCH[key]: own.pop(key) for key in _NOTCH if key in own}
    model = options.model | own | {key: cells[key] for key in ("file",) if key in cells}
    files.note([existing_file(resolve(Path(str(model["file"])), files.fit_file))])
    return {"model": model}, at, notch


def _amplitudes(table: Measured, role: str, on_files: list[bool]) -> list[float]:
    """A specimen's is a stress, and a file's is a factor on its frame."""
    factors = table.numbers(role)
    table.refuse(role, factors <= 0, "is not positive")
    if all(on_files):
        return factors.tolist()
    stresses = table.stress(role)
    if role == "deviation" and not table.unit(role):
        stresses = factors * table.stress("strength") / table.numbers("strength")
    return [float((factors if f else stresses)[row]) for row, f in enumerate(on_files)]


def read_strengths(options: StrengthOptions, files: Files) -> tuple[list[Strength], list[str]]:
    """The tests, and warnings."""
    dimensions = {key: () for shape in plugins.names(plugins.SPECIMENS) for key in _keys_of(shape)}
    for key in options.specimen.keys() - dimensions.keys():
        raise InputError(f"fit.specimen: unknown key '{key}'. {suggestion(key, dimensions)}")
    roles = _ROLES | dimensions
    table = files.open(options.data, roles, "data")
    present = [role for role in roles if table.has(role) and role not in ("strength", "deviation")]
    columns, rows = {role: _column(table, role) for role in present}, []
    for index in range(len(table.table)):
        cells = {role: each[index] for role, each in columns.items() if each[index] is not None}
        number = table.table.row_number(index)
        with error_context(f"{table.table.source}, row {number}"):
            origin, at, notch = _setting(options, cells, files)
            loads = _loads(cells, "model" in origin)
        name = cells.get("name") or cells.get("specimen")
        label = f"row {number}" + (f" ({name})" if name else "")
        rows.append(((label, origin, at, notch, loads), cells.get("life")))
    on_files = ["model" in setting[1] for setting, _ in rows]
    values = _amplitudes(table, "strength", on_files)
    deviations = _amplitudes(table, "deviation", on_files) if table.has("deviation") else None
    idle = ["at is for tests on files. A specimen takes a place only from its row."]
    tests = [
        Strength(*setting, values[index], deviations[index] if deviations else None, life)
        for index, (setting, life) in enumerate(rows)
    ]
    return tests, table.about_unused() + idle * bool(options.at and not any(on_files))
